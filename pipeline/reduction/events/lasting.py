"""Moves of the boil-off that do not come back by themselves: bumps, shifts and a dry vessel."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fits.arrays import FloatArray
from pipeline.reduction.robust import robust_sigma, rolling_median, shifted, trailing_range

# A level flow has moved for good beyond both of these, if its unrest was a small part of that.
_SHIFT_SIGMAS, _SMALLEST_SHIFT, _LEVEL_BEFORE = 6, 0.05, 1 / 4
# A late bump is sought in so many windows, against the level of so many before them. It is beyond
# that level's unrest and this share of the tolerance, and smaller than such a shift.
_BUMP_WINDOWS, _LEVEL_WINDOWS, _BUMP_SIGMAS, _SMALLEST_BUMP = 3, 12, 4.5, 0.6
# It is a drift instead, if the trend of so many windows before it leads to this share of it.
_TREND_WINDOWS, _FORESEEN = 4, 1 / 4
DRY = 0.3  # of the earlier boil-off; the neck of an empty vessel still breathes a little
# Windows. Before a collapse, the pressure has not fallen for so long, and no refill lasts as long.
_BEFORE_COLLAPSE = 3
_SHORTEST_SPELL = 2  # windows; a flow that is back sooner only went past the meter


def late_bump(flow: FloatArray, window: int, tolerance: float) -> tuple[int, float] | None:
    """A small move late in a flow that had long been level: its bins to the end, and its size.

    The step's course would bend to follow it, and its point would come from there.
    """
    recent = min(_BUMP_WINDOWS * window, len(flow) // 4)
    first = max(len(flow) - recent - _LEVEL_WINDOWS * window, len(flow) // 4)
    if recent < window or not flow.any():
        return None
    smooth = rolling_median(flow, window // 2)
    level = float(np.median(smooth[first:-recent]))
    unrest = robust_sigma(smooth[first:-recent] / level - 1)
    late = smooth[-recent:] / level - 1
    late[-(window // 4) or -1 :] = late[-(window // 4) - 1]  # the last medians are of too few
    peak = int(np.argmax(np.abs(late)))
    size = float(late[peak])
    if not max(_BUMP_SIGMAS * unrest, _SMALLEST_BUMP * tolerance) < abs(size) < _SMALLEST_SHIFT:
        return None
    before = smooth[first:-recent][-_TREND_WINDOWS * window :] / level - 1
    trend = np.polyfit(np.arange(-len(before), 0), before, 1)
    if np.polyval(trend, peak) / size > _FORESEEN:
        return None
    calm = np.flatnonzero((smooth[first : len(flow) - recent + peak] / level - 1) / size < 1 / 4)
    return len(flow) - first - int(calm[-1]) + window // 3, size


def lasting_shift(flow: FloatArray, window: int) -> tuple[int, float] | None:
    """Where a boil-off that had been level moves for good, and its final share of that level."""
    if len(flow) < 4 * window:
        return None
    level, final = rolling_median(flow, 2 * window), float(np.median(flow[-(window // 2 + 1) :]))
    level[-window:] = final  # a collapse near the end is too short to move that median
    unrest = trailing_range(level, 2 * window)
    ahead = shifted(level, window) - level
    noise = robust_sigma(np.diff(ahead[::window]))
    size = np.maximum(_SMALLEST_SHIFT * level, _SHIFT_SIGMAS * noise)
    lasting = np.minimum(np.abs(ahead), (final - level) * np.sign(ahead))
    found = np.flatnonzero((level > 0) & (lasting > size) & (unrest < _LEVEL_BEFORE * lasting))
    found = found[found >= 3 * window]  # before that, a flat start may be a delayed response
    if not found.size:
        return None
    start = int(found[0])
    distance = np.abs(rolling_median(flow, 5) - level[start])
    near = distance[start : start + 2 * window] < size[start] / 2
    leaves = start + int(np.flatnonzero(near).max(initial=0)) - window // 3
    return leaves, final / level[start]


def dry_spells(
    smooth: FloatArray, heater: FloatArray, pressure: FloatArray, falls: Sequence[int], window: int
) -> Iterator[tuple[int, int]]:
    """The (start, stop) of each stretch in which the vessel was empty.

    Parameters
    ----------
    smooth, heater
        The boil-off's heat without its refills, and the heater's, W.
    pressure
        In the gap, Pa; NaN where it is unknown.
    falls
        Where a level step falls below `DRY` for good, however slowly. A step that was never level
        shows only a sudden collapse, which neither the heater nor the pumps explain.
    """
    span, heater = _BEFORE_COLLAPSE * window, np.nan_to_num(heater)
    lowest = shifted(pd.Series(smooth - heater).rolling(span).min().to_numpy(), -window)
    highest = pd.Series(pressure).rolling(span + window, min_periods=1).max().to_numpy()
    collapsed = (lowest > 0) & (
        smooth < DRY * (lowest + np.minimum(heater, shifted(heater, -window)))
    )
    sudden = np.flatnonzero(collapsed & (pressure > highest / 2)) - window
    unseen = [at for at in sudden.tolist() if all(abs(at - fall) > span for fall in falls)]
    stop = 0
    for start in sorted([*falls, *unseen]):
        if start < stop:
            continue
        half = (smooth[start] - heater[start] + heater[start:]) / 2  # of the boil-off that is due
        is_low = smooth[start:] < half
        is_back = ~is_low & np.logical_or.accumulate(is_low)
        stop = start + int(np.argmax(is_back)) if is_back.any() else len(smooth)
        if stop == len(smooth) or is_low[: stop - start].sum() >= _SHORTEST_SPELL * window:
            yield start, stop
