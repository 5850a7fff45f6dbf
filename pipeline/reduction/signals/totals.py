"""A gas meter's running total, as the flow since its last change."""

import dataclasses

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.signals.readings import Readings
from rigs.files.rig import Rig

_STARTED_OVER = 0.5  # of the total before it. A smaller fall is the instrument's noise.


class Totals:
    """It remembers each meter's last change, so a growing log can pass through piece by piece."""

    def __init__(self, rig: Rig) -> None:
        self._last = {name: np.empty((2, 0)) for name in rig.with_role("total")}

    def as_flows(self, seconds: FloatArray, readings: dict[str, Readings]) -> dict[str, Readings]:
        """The readings, with each total in kg turned into kg/s."""
        return readings | {name: self._flow(name, seconds, readings[name]) for name in self._last}

    def _flow(self, name: str, seconds: FloatArray, total: Readings) -> Readings:
        """Where it wrapped or was reset, nobody knows what passed, so that row has no flow."""
        earlier, rows = self._last[name], np.flatnonzero(~np.isnan(total.values))
        time, mass = np.hstack([earlier, [seconds[rows], total.values[rows]]])
        rows = np.r_[np.full(earlier.shape[1], -1), rows]
        is_new = np.diff(mass, prepend=np.nan) != 0
        is_new[is_new] = np.diff(time[is_new], prepend=-np.inf) > 0
        time, mass, rows = time[is_new], mass[is_new], rows[is_new]
        self._last[name] = np.array([time[-1:], mass[-1:]])
        goes_on = np.diff(mass) > -_STARTED_OVER * np.abs(mass[:-1])
        flow, spans = np.full((2, len(seconds)), np.nan)
        spans[rows[1:]] = np.diff(time)
        flow[rows[1:][goes_on]] = (np.diff(mass) / np.diff(time))[goes_on]
        return dataclasses.replace(total, values=flow, spans=spans)
