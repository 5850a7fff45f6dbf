"""How much liquid has boiled off since the vessel was last full."""

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.robust import rolling_median, runs

# A refill's flash gas lifts the flow by this factor over the level before and the level after.
# Admitting gas to the gap makes an overshoot too, so it then takes the larger factor.
_SURGE, _SURGE_WITH_GAS, _GAS_ADMITTED = 1.3, 2.5, 1.3
_SHORTEST_SURGE = 2  # entries; one may be a spike


def boiled_by_flow(
    time: FloatArray, evaporation: FloatArray, refills: list[int], before: float
) -> FloatArray:
    """The integral of the evaporation, kg, from `before` at first and from 0 after each refill."""
    smooth = rolling_median(evaporation, 3)
    boiled = before + np.cumsum(np.diff(time, prepend=time[0]) * smooth)
    for entry in refills:
        boiled[entry:] -= boiled[entry]
    return boiled


def boiled_by_inventory(lost: FloatArray, window: int, before: float) -> FloatArray:
    """The same from what a scale or level gauge lost in each entry, kg. It sees a part refill."""
    net = before + rolling_median(np.cumsum(lost), window)  # without knocks
    return np.asarray(net - np.minimum.accumulate(np.minimum(net, 0.0)))  # never over full


def refill_ends(flow: FloatArray, pressure: FloatArray, window: int) -> list[int]:
    """The last entry of each surge of the flow that comes back by itself."""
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
