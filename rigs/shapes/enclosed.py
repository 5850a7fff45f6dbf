"""A closed cylinder inside another, with ends of any kind.

`teertstra` is the general form of Teertstra et al. (2005). It sees only the gap's volume, so it is
low where the gap is uneven. `jin2014` is eq. 10 of Jin et al. (2014): the same for flat-ended
cylinders as tall as they are wide. `fem` solves Laplace's equation.
"""

import functools
from dataclasses import dataclass, replace
from math import pi, sqrt
from typing import Self

from rigs.conduction.elements import Elements, curved_grid, flat_ended
from rigs.shapes.rays import ray_grid
from rigs.shapes.shape import GRADING, Cut, Shape
from rigs.shapes.walls import Wall

_CELLS, _ROUGH, _DRAWN = 16, 6, 10
_AT_CORNERS = 3  # the grading toward them, where the flux is singular


@dataclass(frozen=True)
class EnclosedCylinder(Shape):
    """
    >>> round(EnclosedCylinder(Wall(0.2, 0.4), Wall(0.3, 0.5)).shape_factor("teertstra"), 4)
    7.9203
    """

    inner: Wall
    outer: Wall
    walls, curved_directions = "two closed cylinders", 2
    methods = ("teertstra", "jin2014", "fem")

    def shape_factor(self, method: str, *, rough: bool = False) -> float:
        inner, outer = self.inner, self.outer
        if method == "fem":
            return _solved(self, _ROUGH if rough else _CELLS)
        if method == "jin2014":
            gap = 2 / sqrt(6) * ((outer.diameter / inner.diameter) ** 3 - 1)
        else:
            gap = 6 * sqrt(pi) * (outer.volume - inner.volume) / inner.area**1.5
        aspect = inner.height / inner.diameter
        unbounded = (3.1915 + 2.7726 * aspect**0.76) / sqrt(1 + 2 * aspect)
        thin_gap = 2 * sqrt(pi) / ((1 + gap) ** (1 / 3) - 1)
        return float(sqrt(inner.area) * (thin_gap + unbounded))

    @property
    def areas(self) -> tuple[float, float]:
        return self.inner.area, self.outer.area

    @property
    def inner_volume(self) -> float:
        return self.inner.volume

    @property
    def thickness(self) -> float:
        return (self.outer.diameter - self.inner.diameter) / 2

    def with_thickness(self, thickness: float) -> Self:
        inner = replace(self.inner, centre=0.0)
        return replace(self, inner=inner, outer=inner.grown(thickness))

    def elements(self, cells: int) -> Elements:
        return self.meshed(cells, max(cells - 2, 1), GRADING)

    def meshed(self, across: int, along: int, grading: float) -> Elements:
        """With so many cells across the gap, and along half an inner wall."""
        inner, outer = self.inner, self.outer
        if not (inner.is_flat and outer.is_flat):
            return curved_grid(*ray_grid(inner, outer, across, along + 1, grading))
        sizes = inner.diameter, inner.height, outer.diameter, outer.height, inner.centre
        return flat_ended(*sizes, across=across, along=along, grading=grading)

    def cut(self) -> Cut:
        return _cut(self)


@functools.lru_cache(256)
def _solved(shape: EnclosedCylinder, cells: int) -> float:
    return shape.meshed(cells, cells, _AT_CORNERS).shape_factor


@functools.lru_cache(8)
def _cut(shape: EnclosedCylinder) -> Cut:
    (r, z), middle = grid = ray_grid(shape.inner, shape.outer, _DRAWN, _DRAWN, 2.0)
    return Cut(r, z, 1 - curved_grid(*grid).theta.reshape(r.shape), middle)
