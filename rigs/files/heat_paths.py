"""A rig's `heat_paths`: the neck, the supply line and the supports."""

from math import hypot, pi
from typing import Annotated, Self

import pydantic

from rigs.geometry import nudged
from rigs.materials import MATERIALS, MaterialName
from rigs.quantities import Quantity
from rigs.schema import KeyProblem, Length, Section, quantity

_NUDGE = 0.01  # of a standard uncertainty
_LARGEST_WALL = 0.5  # of the diameter


class HeatPath(Section):
    """A tube or a rod from the warm boundary to the liquid, or `count` of them.

    Its section is an `area`, or an outer `diameter` with any `wall`. The boil-off leaves by the
    one that is the `vent`.
    """

    material: Annotated[MaterialName, pydantic.BeforeValidator(lambda name: str(name).lower())]
    length: Length
    diameter: Length | None = None
    wall: Length | None = None
    area: Annotated[Quantity, quantity("area")] | None = None
    count: Annotated[int, pydantic.Field(ge=1)] = 1
    vent: bool = False

    _scale: float = pydantic.PrivateAttr(1.0)  # of its conductance, to find what its error does

    @property
    def section(self) -> float:
        """Of one of them, m²."""
        if self.diameter is None:
            assert self.area  # the check guarantees it
            return self._scale * self.area.value
        wall = self.wall.value if self.wall else self.diameter.value / 2
        return self._scale * pi * wall * (self.diameter.value - wall)

    @property
    def relative_u(self) -> float:
        """Of its conductance, from the material and from the sizes."""
        usual = self.section / self.length.value
        moves = (each.section / each.length.value / usual - 1 for each in nudged(self, _NUDGE))
        return hypot(MATERIALS[self.material].u, *(move / _NUDGE for move in moves))

    def moved(self, by: float) -> "HeatPath":
        """With its conductance raised by so many of its standard uncertainties."""
        copy = self.model_copy()
        copy._scale = 1 + by * self.relative_u
        return copy

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if (self.area is None) == (self.diameter is None):
            raise KeyProblem("diameter", "give either `diameter`, with a tube's `wall`, or `area`.")
        if self.wall and not self.diameter:
            raise KeyProblem("wall", "goes with `diameter`, and not with `area`.")
        if self.wall and self.diameter and self.wall.value > _LARGEST_WALL * self.diameter.value:
            raise KeyProblem("wall", "is thicker than the tube's radius.")
        if self.vent and self.diameter and not self.wall:
            raise KeyProblem("wall", "is required, as a vent is a tube.")
        return self
