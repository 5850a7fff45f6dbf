"""What every shape of a gap can tell. Lengths are in m."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from fits.arrays import FloatArray
from rigs.conduction.elements import Elements

GRADING = 1.7  # cells shrink toward the cold wall, where a cool-down is steepest


@dataclass(frozen=True)
class Cut:
    """The gap to the right of the axis. Each row runs from the cold wall to the warm one."""

    r: FloatArray
    z: FloatArray
    rise: FloatArray  # the steady ``∫ k dT`` from the cold wall, as a share of the whole
    middle: int  # the row in which thermometers sit

    @property
    def depths(self) -> FloatArray:
        """Along that row, from the cold wall."""
        r, z = self.r[self.middle], self.z[self.middle]
        return np.asarray(np.hypot(r - r[0], z - z[0]))

    def place(self, depth: float) -> tuple[float, float]:
        """The r and the z of a thermometer."""
        r, z = (np.interp(depth, self.depths, each[self.middle]) for each in (self.r, self.z))
        return float(r), float(z)

    def rise_at(self, depth: FloatArray) -> FloatArray:
        from scipy.interpolate import CubicSpline

        return np.asarray(CubicSpline(self.depths, self.rise[self.middle])(depth))


class Shape(ABC):
    """The cold inner wall and the warm outer one."""

    walls: ClassVar[str]  # in words, as in "between two spheres"
    curved_directions: ClassVar[int]
    methods: ClassVar[tuple[str, ...]] = ("exact",)  # by which its shape factor is known

    @abstractmethod
    def shape_factor(self, method: str, *, rough: bool = False) -> float:
        """S, so that ``Q = k S ΔT``. A `rough` one is quick, and good enough for a slope."""

    @property
    @abstractmethod
    def areas(self) -> tuple[float, float]:
        """Of the inner wall and the outer one, m²."""

    @property
    @abstractmethod
    def inner_volume(self) -> float:
        """What the cold wall encloses, m³."""

    @property
    @abstractmethod
    def thickness(self) -> float:
        """The distance between the walls; in a vessel, between their sides."""

    @abstractmethod
    def with_thickness(self, thickness: float) -> Self:
        """The same inner wall, in an even layer."""

    @abstractmethod
    def elements(self, cells: int) -> Elements:
        """For transient conduction, with so many cells across the gap."""

    @abstractmethod
    def cut(self) -> Cut:
        """Its section, with the steady solution."""
