"""A rig's `parasitic_heat`: one value, or one that follows the liquid's level."""

import itertools
from typing import Annotated, Any, Self

import numpy as np
import pydantic
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from rigs.errors import InputError
from rigs.quantities import Quantity
from rigs.schema import KeyProblem, Section, quantity

_HEAT = quantity("power", sign="not negative")
_Level = Annotated[Quantity, quantity("fraction", sign="not negative")]
_FORM = "give two or more pairs of a level and a heat, as in [[40 %, 0.08 W], [100 %, 0.15 W]]."


class HeatByLevel(Section):
    """Heats at some shares of `full_mass`, with straight lines between and beyond them."""

    by_level: tuple[tuple[_Level, Annotated[Quantity, _HEAT]], ...]

    @pydantic.field_validator("by_level", mode="before")
    @classmethod
    def _check_form(cls, given: Any) -> Any:
        is_table = isinstance(given, list | tuple) and len(given) > 1
        if not (is_table and all(isinstance(row, list | tuple) and len(row) == 2 for row in given)):
            raise InputError(_FORM)
        return given

    @pydantic.model_validator(mode="after")
    def _check_levels(self) -> Self:
        if self.levels[-1] > 1:
            raise KeyProblem("by_level", "a level is a share of full_mass, so at most 100 %.")
        if any(low == high for low, high in itertools.pairwise(self.levels)):
            raise KeyProblem("by_level", "has one level twice.")
        return self

    @property
    def levels(self) -> list[float]:
        """From the lowest to the highest."""
        return sorted(level.value for level, _ in self.by_level)

    @property
    def u(self) -> float:
        """The largest of the heats' uncertainties, W."""
        return max(heat.u for _, heat in self.by_level)

    def moved(self, by: float) -> "HeatByLevel":
        """With every heat raised by so many of its standard uncertainties."""
        rows = tuple((level, heat.moved(by)) for level, heat in self.by_level)
        return self.model_copy(update={"by_level": rows})

    def at(self, share: ArrayLike) -> FloatArray:
        """The heat, W, when this share of `full_mass` is left."""
        levels, heats = np.array(sorted((x.value, heat.value) for x, heat in self.by_level)).T
        below = np.clip(np.searchsorted(levels, share) - 1, 0, len(levels) - 2)
        slope = (np.diff(heats) / np.diff(levels))[below]
        return np.asarray(np.maximum(heats[below] + slope * (share - levels[below]), 0.0))


def _parse(given: Any) -> Quantity | HeatByLevel:
    if isinstance(given, dict | HeatByLevel):
        return HeatByLevel.model_validate(given)
    parsed: Quantity = _HEAT.func(given)  # type: ignore[call-arg]
    return parsed


ParasiticHeat = Annotated[Quantity | HeatByLevel, pydantic.PlainValidator(_parse)]
