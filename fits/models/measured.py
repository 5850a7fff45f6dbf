"""A measured curve of k_eff against pressure, interpolated and never extrapolated."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import BoolArray, FloatArray
from fits.errors import ModelError
from fits.models.declarations import Key
from fits.models.insulation import Conditions, Insulation, Parts

_ROUNDING = 1e-9  # a pressure that went through another unit still counts as an end point


def interpolate_curve(pressure: ArrayLike, nodes: ArrayLike, values: ArrayLike) -> FloatArray:
    """Straight lines on log-log axes between rising `nodes`, and NaN outside them.

    >>> interpolate_curve([10, 1000], [1, 100], [0.001, 0.004]).round(6).tolist()
    [0.002, nan]
    """
    pressure, nodes, values = (np.asarray(x, dtype=float) for x in (pressure, nodes, values))
    result = np.interp(pressure, nodes, values)  # stays for the stretch up from a node at 0 Pa
    if (positive := nodes > 0).any():
        first = nodes[positive][0]
        logs = np.log(np.maximum(pressure, first)), np.log(nodes[positive])
        curve = np.exp(np.interp(*logs, np.log(values[positive])))
        result = np.where(pressure >= first, curve, result)
    inside = (pressure >= nodes[0] * (1 - _ROUNDING)) & (pressure <= nodes[-1] * (1 + _ROUNDING))
    return np.where(inside, result, np.nan)


@dataclass(frozen=True)
class Measured(Insulation):
    """A measured curve, which is interpolated on log-log axes and is NaN beyond its ends.

    Attributes
    ----------
    pressures
        Pa, in any order. Points at one pressure are averaged.
    conductivities
        k_eff at each, W/m/K.
    warm, cold
        The test's boundary temperatures, K, if they are known.
    """

    pressures: tuple[float, ...]
    conductivities: tuple[float, ...]
    warm: float | None = None
    cold: float | None = None

    specimen_keys: ClassVar = {"curve": Key("curve")}

    @classmethod
    def from_specimen(cls, values: Mapping[str, Any]) -> "Measured":
        curve = values.get("curve", [])
        if not curve and not values["points"]:
            raise ModelError("points: a measured curve needs a table of points, or a 'curve'.")
        pressures = tuple(pressure for pressure, _ in curve)
        return cls(pressures, tuple(k for _, k in curve), values.get("warm"), values.get("cold"))

    @property
    def awaits_points(self) -> bool:
        return not self.pressures

    @property
    def listed_pressures(self) -> tuple[float, ...]:
        return min(self.pressures), max(self.pressures)

    def _curve(self) -> tuple[FloatArray, FloatArray]:
        if not self.pressures:
            raise ModelError(
                "the measured curve has no points yet. List them under 'curve' in the specimen "
                "file, or in Python call specimen.with_curve(pipeline.read_points(...))."
            )
        nodes, index = np.unique(self.pressures, return_inverse=True)
        return nodes, np.bincount(index, self.conductivities) / np.bincount(index)

    def parts(self, at: Conditions) -> Parts:
        return {"total": interpolate_curve(at.pressure, *self._curve())}

    def covers(self, pressure: FloatArray) -> BoolArray:
        return np.isfinite(interpolate_curve(pressure, *self._curve()))

    @property
    def pressure_range(self) -> str:
        """Where the curve has values, in words."""
        return f"{min(self.pressures):.4g} to {max(self.pressures):.4g} Pa"

    def warnings(self, at: Conditions) -> list[str]:
        found = []
        if not self.covers(at.pressure).all():
            found.append(f"The curve gives no value outside its range, {self.pressure_range}.")
        for wall, known in (("warm", self.warm), ("cold", self.cold)):
            if known and at.leaves(wall, [known]):
                found.append(
                    f"The curve was measured with the {wall} boundary at {known:.4g} K, and is "
                    "used unchanged at another temperature."
                )
        return found

    def assumptions(self) -> dict[str, str]:
        return {
            "model": "measured curve, interpolated on log-log axes",
            "points": f"{len(self.pressures)}, from {self.pressure_range}",
        }
