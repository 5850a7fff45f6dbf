"""Refills, as a flowmeter shows them: a surge of flash gas that comes back by itself."""

import numpy as np
import pandas as pd

from fits.arrays import FloatArray
from pipeline.reduction.robust import rolling_median, runs, shifted

# A refill's flash gas lifts the flow by this factor over the level before and the level after.
# Admitting gas to the gap makes an overshoot too, so it then takes the larger factor.
_SURGE, _SURGE_WITH_GAS, _GAS_ADMITTED = 1.3, 2.5, 1.3
_SHORTEST_SURGE = 2  # bins; one may be a spike
_HELD = 3  # bins after a change of pressure, by which the flow has answered it


def refill_ends(flow: FloatArray, pressure: FloatArray, window: int) -> list[int]:
    """The last bin of each surge of the flow that comes back by itself."""
    ends = _surges_on_a_level(flow, pressure, window)
    for end in _surges_beside_a_step(flow, pressure, window):
        if all(abs(end - other) > window for other in ends):
            ends.append(end)
    return sorted(ends)


def _surges_on_a_level(flow: FloatArray, pressure: FloatArray, window: int) -> list[int]:
    """Those that stand above the flow of a whole window before, and of one after."""
    ends = []
    for start, stop in runs(flow > _SURGE * np.abs(rolling_median(flow, 4 * window))):
        before, after = slice(max(start - window, 0), start), slice(stop, stop + window)
        if stop - start < _SHORTEST_SURGE or start == 0 or stop == len(flow):
            continue
        admitted = np.fmax.reduce(pressure[start : after.stop]) / np.fmin.reduce(pressure[before])
        factor = _SURGE_WITH_GAS if admitted > _GAS_ADMITTED else _SURGE
        around = max(np.median(flow[before]), np.median(flow[after]))
        if np.sort(flow[start:stop])[-_SHORTEST_SURGE] > factor * around:
            ends.append(stop - 1)
    return ends


def _surges_beside_a_step(flow: FloatArray, pressure: FloatArray, window: int) -> list[int]:
    """Those that start at once while the gauge stands still, and end before it moves again.

    The flow has no level near a step, but only a refill makes it jump without the gauge.
    """
    gauge = pd.Series(pressure).rolling(_HELD + _SHORTEST_SURGE)
    spread = shifted((gauge.max() / gauge.min()).to_numpy(), _SHORTEST_SURGE - 1)
    height = np.minimum(flow, shifted(flow, 1))
    jumps = height > _SURGE * np.abs(shifted(flow, -2))
    smooth, ends = rolling_median(flow, 3), []
    for first, stop in runs(spread <= _GAS_ADMITTED):  # not where the gauge is unknown
        for start in first + np.flatnonzero(jumps[first:stop]):
            # The bin just before may hold the surge's first seconds.
            before = flow[max(start - window // 2, first - _HELD, 0) : start - 1]
            later = smooth[start + 1 : min(start + window, stop + 1)]
            back = np.flatnonzero(_SURGE * later < height[start])
            if back.size and before.size and height[start] > _SURGE * before.max() > 0:
                end = int(start + back[0])
                if not jumps[end + 1 : min(end + window // 2, stop)].any():  # else it cycles
                    ends.append(end)
    return ends
