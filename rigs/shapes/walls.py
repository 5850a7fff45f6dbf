"""A vessel's wall: a cylinder with two ends, as an outline in (r, z)."""

import functools
from dataclasses import dataclass
from math import asin, pi, sqrt
from typing import Literal

import numpy as np

from fits.arrays import FloatArray

EndKind = Literal["flat", "torispherical", "ellipsoidal", "hemispherical"]
_CROWN, _KNUCKLE = 1.0, 0.1  # in diameters, of DIN 28011
_POINTS = 1000  # on an arc, whose chords are then within a millionth of its radius


@dataclass(frozen=True)
class End:
    """A torispherical one may have radii of its own, m."""

    kind: EndKind = "flat"
    crown: float | None = None
    knuckle: float | None = None

    def radii(self, diameter: float) -> tuple[float, float]:
        """Of a torispherical end's crown and knuckle, m."""
        return self.crown or _CROWN * diameter, self.knuckle or _KNUCKLE * diameter

    def depth(self, diameter: float) -> float:
        """From the rim to the crown, m.

        >>> round(End("torispherical").depth(1.0), 4)
        0.1938
        """
        if self.kind != "torispherical":
            return diameter * {"flat": 0.0, "ellipsoidal": 1 / 4, "hemispherical": 1 / 2}[self.kind]
        crown, knuckle = self.radii(diameter)
        return crown - sqrt((crown - knuckle) ** 2 - (diameter / 2 - knuckle) ** 2)

    def outline(self, diameter: float) -> tuple[FloatArray, FloatArray]:
        """The radius and the distance below the crown, m, from the axis to the rim."""
        radius, depth = diameter / 2, self.depth(diameter)
        if self.kind == "flat":
            return np.array([0.0, radius]), np.zeros(2)
        if self.kind != "torispherical":
            angle = np.linspace(0, pi / 2, _POINTS)
            return radius * np.sin(angle), depth * (1 - np.cos(angle))
        crown, knuckle = self.radii(diameter)
        joint = asin((radius - knuckle) / (crown - knuckle))
        inner, outer = np.linspace(0, joint, _POINTS), np.linspace(joint, pi / 2, _POINTS)[1:]
        r = np.r_[crown * np.sin(inner), radius - knuckle * (1 - np.sin(outer))]
        return r, np.r_[crown * (1 - np.cos(inner)), depth - knuckle * np.cos(outer)]

    def grown(self, diameter: float, by: float) -> "End":
        """That of a wall which lies so many metres further out."""
        if self.kind != "torispherical":
            return self
        return End(self.kind, *(radius + by for radius in self.radii(diameter)))


@dataclass(frozen=True)
class Wall:
    """The `height` is from crown to crown, and `centre` is the z of its middle. All are in m."""

    diameter: float
    height: float
    top: End = End()
    bottom: End = End()
    centre: float = 0.0

    @property
    def is_flat(self) -> bool:
        return self.top.kind == self.bottom.kind == "flat"

    @property
    def side(self) -> float:
        """The length of its cylindrical part; negative if the ends do not fit."""
        return self.height - self.top.depth(self.diameter) - self.bottom.depth(self.diameter)

    def profile(self, end: Literal["top", "bottom"]) -> tuple[FloatArray, FloatArray]:
        """The r and the z of one end, from the axis to the rim."""
        r, below = (self.top if end == "top" else self.bottom).outline(self.diameter)
        return r, self.centre + (self.height / 2 - below) * (1 if end == "top" else -1)

    @functools.cached_property
    def outline(self) -> FloatArray:
        """A row of r and z for each corner, from the top of the axis to its bottom."""
        top, bottom = np.transpose(self.profile("top")), np.transpose(self.profile("bottom"))
        points = np.vstack([top, bottom[::-1]])
        is_new = np.r_[True, np.hypot(*np.diff(points, axis=0).T) > 1e-12 * self.height]
        return np.asarray(points[is_new])

    @property
    def area(self) -> float:
        """Of the cones between those corners, m²."""
        r, z = self.outline.T
        return float(pi * (r[1:] + r[:-1]) @ np.hypot(np.diff(r), np.diff(z)))

    @property
    def volume(self) -> float:
        """Likewise, m³."""
        r, z = self.outline.T
        return float(pi / 3 * (r[1:] ** 2 + r[1:] * r[:-1] + r[:-1] ** 2) @ -np.diff(z))

    def clearance(self, outer: "Wall", end: Literal["top", "bottom"]) -> float:
        """The least height between this end and that of a wider wall, m; negative if they cross."""
        r, z = self.profile(end)
        return float(np.min((np.interp(r, *outer.profile(end)) - z) * (1 if end == "top" else -1)))

    def grown(self, by: float) -> "Wall":
        """The wall around an even layer that is so many metres thick."""
        ends = self.top.grown(self.diameter, by), self.bottom.grown(self.diameter, by)
        return Wall(self.diameter + 2 * by, self.height + 2 * by, *ends, self.centre)
