"""The one interface of every kind of insulation, and the gap that it fills."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fits.arrays import FloatArray
from fits.constants import torr
from fits.errors import ModelError

Parts = dict[str, FloatArray]

DEFAULT_WARM, DEFAULT_COLD = 293.0, 77.0
HIGH_VACUUM, NO_VACUUM = 1e-3 * torr, 100 * torr  # ASTM C740


@dataclass(frozen=True)
class Gap:
    """The space between the cold inner wall and the warm outer one, in SI."""

    shape_factor: float
    inner_area: float
    outer_area: float
    thickness: float
    curved_directions: int = 2  # 0 for plates, 1 for long cylinders, 2 for closed vessels

    def shield_areas(self, count: int) -> FloatArray:
        """The areas of so many surfaces, evenly spaced between the walls."""
        power = self.curved_directions or 1
        ends = self.inner_area ** (1 / power), self.outer_area ** (1 / power)
        return np.linspace(ends[0], ends[1], count + 2)[1:-1] ** power


@dataclass(frozen=True)
class Conditions:
    """Gas pressures, Pa, and boundary temperatures, K, as checked arrays of one shape."""

    pressure: FloatArray
    warm: FloatArray
    cold: FloatArray
    gap: Gap | None = None

    @classmethod
    def of(
        cls, pressure: ArrayLike, warm: ArrayLike, cold: ArrayLike, gap: Gap | None = None
    ) -> "Conditions":
        arrays = np.broadcast_arrays(*(np.asarray(x, dtype=float) for x in (pressure, warm, cold)))
        if np.any(arrays[0] < 0):
            raise ModelError("a pressure is negative. Give absolute pressures.")
        if np.any(arrays[1] <= 0) or np.any(arrays[2] <= 0):
            raise ModelError("a boundary temperature is not above 0 K.")
        return cls(arrays[0], arrays[1], arrays[2], gap)

    @property
    def mean_temperature(self) -> FloatArray:
        return (self.warm + self.cold) / 2

    @property
    def required_gap(self) -> Gap:
        if self.gap is None:
            raise ModelError(
                "an empty gap and MLI have no conductivity of their own, so they need a rig with "
                "a geometry (--rig)."
            )
        return self.gap


class Insulation(ABC):
    """A material's model. Each kind is a frozen dataclass of SI values."""

    needs_gap: ClassVar[bool] = False

    @abstractmethod
    def parts(self, at: Conditions) -> Parts:
        """Each mechanism's share of k_eff, W/m/K. They add up to it."""

    @abstractmethod
    def warnings(self, at: Conditions) -> list[str]:
        """Where these conditions are beyond the model."""

    @abstractmethod
    def assumptions(self) -> dict[str, str]:
        """The settings in use, in words, for a report."""

    def covers(self, pressure: FloatArray) -> NDArray[np.bool_]:
        """Whether the model describes the material at each pressure."""
        return np.ones_like(pressure, dtype=bool)

    def total(self, at: Conditions) -> FloatArray:
        return np.asarray(sum(self.parts(at).values()))

    def conductivity(
        self,
        pressure: ArrayLike,
        warm: ArrayLike = DEFAULT_WARM,
        cold: ArrayLike = DEFAULT_COLD,
        gap: Gap | None = None,
    ) -> FloatArray:
        """k_eff, W/m/K, at these pressures, Pa, and boundary temperatures, K."""
        return self.total(Conditions.of(pressure, warm, cold, gap))


def require_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < np.inf:
            raise ModelError(f"{name} must be above zero, not {value:g}.")


def require_fraction(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value <= 1:
            raise ModelError(f"{name} must be above 0 and at most 1, not {value:g}.")
