"""The pressure that the meter and its line add to the vessel's."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.robust import rolling_median
from rigs.files.rig import Rig

_LAG = 10  # bins, within which the flow's steps show and the weather hardly moves
_FILLING = 30  # bins at the start, in which the flow moves too fast for a bin's mean to show it
_EXPLAINED = 0.8  # of the variance of a barometer's moves, if it sits upstream of the meter


@dataclass(frozen=True)
class VentDrop:
    """``Δp = linear · m + quadratic · m²``, Pa, for a vented mass flow m, kg/s."""

    source: Literal["declared", "barometer", "fitted"]
    linear: float
    quadratic: float = 0.0
    u: float = 0.0  # relative

    def at(self, mass_flow: FloatArray) -> FloatArray:
        flow = np.maximum(mass_flow, 0.0)
        return np.asarray((self.linear + self.quadratic * flow) * flow)


def known_drop(flow: FloatArray, barometer: FloatArray | None, rig: Rig) -> VentDrop | None:
    """As a barometer shows it whose moves follow the flow's; or else as the rig declares it."""
    if barometer is not None and len(flow) > _FILLING + 3 * _LAG and flow[_FILLING:].any():
        flow, barometer = flow[_FILLING:], barometer[_FILLING:]
        largest = np.abs(flow).max()
        share, pressure = flow / largest, rolling_median(barometer, 5)
        powers = np.column_stack([share, share**2])
        moves, rises = powers[_LAG:] - powers[:-_LAG], pressure[_LAG:] - pressure[:-_LAG]
        linear, quadratic = np.linalg.lstsq(moves, rises)[0]
        unexplained = np.sum((rises - moves @ (linear, quadratic)) ** 2)
        if linear + quadratic > 0 and unexplained < (1 - _EXPLAINED) * np.sum(rises**2):
            return VentDrop("barometer", linear / largest, quadratic / largest**2)
    if declared := rig.vent_drop:
        drop, at = declared.pressure, declared.at
        u = np.hypot(drop.u / drop.value, at.u / at.value)
        return VentDrop("declared", drop.value / rig.mass_flow_of(at), u=float(u))
    return None
