"""The shapes that heat crosses in one direction, so that their shape factors are exact."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from math import log, pi, sqrt
from typing import Any, Self

import numpy as np

from fits.arrays import FloatArray
from rigs.conduction.elements import Elements, layers
from rigs.shapes.shape import GRADING, Cut, Shape

_LAYERS_PER_CELL = 2  # in one dimension, cells cost next to nothing
_DRAWN = np.linspace(0, 1, 61)


class _Layered(Shape):
    @abstractmethod
    def area_at(self, depth: Any) -> Any:
        """That the heat crosses, m², so far from the cold wall."""

    @property
    def areas(self) -> tuple[float, float]:
        return float(self.area_at(0.0)), float(self.area_at(self.thickness))

    def elements(self, cells: int) -> Elements:
        shares = np.linspace(0, 1, _LAYERS_PER_CELL * cells + 1) ** GRADING
        return layers(self.thickness * shares, self.area_at)


def _cut(r: FloatArray, z: FloatArray, rise: FloatArray) -> Cut:
    r, z, rise = np.broadcast_arrays(r, z, rise)
    return Cut(r, z, rise, middle=len(r) // 2)


@dataclass(frozen=True)
class _Concentric(_Layered):
    inner_diameter: float
    outer_diameter: float

    @property
    def thickness(self) -> float:
        return (self.outer_diameter - self.inner_diameter) / 2

    def with_thickness(self, thickness: float) -> Self:
        return replace(self, outer_diameter=self.inner_diameter + 2 * thickness)


@dataclass(frozen=True)
class Sphere(_Concentric):
    walls, curved_directions = "two spheres", 2

    def shape_factor(self, method: str, *, rough: bool = False) -> float:
        return pi * self.inner_diameter * self.outer_diameter / self.thickness

    def area_at(self, depth: Any) -> Any:
        return pi * (self.inner_diameter + 2 * depth) ** 2

    @property
    def inner_volume(self) -> float:
        return pi / 6 * self.inner_diameter**3

    def cut(self) -> Cut:
        radii, angle = self.inner_diameter / 2 + self.thickness * _DRAWN, pi * _DRAWN[:, None]
        rise = (1 / radii[0] - 1 / radii) / (1 / radii[0] - 1 / radii[-1])
        return _cut(radii * np.sin(angle), radii * np.cos(angle), rise)


@dataclass(frozen=True)
class GuardedCylinder(_Concentric):
    """No heat passes its ends."""

    length: float
    walls, curved_directions = "guarded cylinders", 1

    def shape_factor(self, method: str, *, rough: bool = False) -> float:
        return 2 * pi * self.length / log(self.outer_diameter / self.inner_diameter)

    def area_at(self, depth: Any) -> Any:
        return pi * (self.inner_diameter + 2 * depth) * self.length

    @property
    def inner_volume(self) -> float:
        return pi / 4 * self.inner_diameter**2 * self.length

    def cut(self) -> Cut:
        radii = self.inner_diameter / 2 + self.thickness * _DRAWN
        rise = np.log(radii / radii[0]) / log(radii[-1] / radii[0])
        return _cut(radii, self.length * (0.5 - _DRAWN[:, None]), rise)


@dataclass(frozen=True)
class FlatPlate(_Layered):
    """Its vessel is not described. It is drawn as a disc, with the cold side up."""

    area: float
    depth: float
    walls, curved_directions = "two plates", 0

    def shape_factor(self, method: str, *, rough: bool = False) -> float:
        return self.area / self.depth

    def area_at(self, depth: Any) -> Any:
        return self.area + 0 * depth

    @property
    def inner_volume(self) -> float:
        return 0.0

    @property
    def thickness(self) -> float:
        return self.depth

    def with_thickness(self, thickness: float) -> Self:
        return replace(self, depth=thickness)

    def cut(self) -> Cut:
        return _cut(sqrt(self.area / pi) * _DRAWN[:, None], -self.depth * _DRAWN, _DRAWN)
