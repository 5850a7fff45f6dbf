"""The liquid in the vessel: what has boiled off since it was full, and the rate on a scale."""

import numpy as np
import pandas as pd

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.robust import robust_sigma, rolling_median, runs

# An inventory is disturbed where its loss rate is off by all of these.
_KNOCK_SIGMAS, _SMALLEST_KNOCK, _DIGITS = 10, 0.2, 3.5
_SLOW_FILL = 9  # bins over which a fill too slow to show in one adds up
_LONGEST_LEAD_IN, _LEAD_IN_SIGMAS = 2, 5.0  # windows; and how far it is from the level
_EDGE = 5  # bins on each side of a refill, which tell the level there


def boiled_by_flow(
    time: FloatArray, evaporation: FloatArray, refills: list[int], before: float
) -> FloatArray:
    """The integral of the evaporation, kg, from `before` at first and from 0 after each refill."""
    smooth = rolling_median(evaporation, 3)
    boiled = before + np.cumsum(np.diff(time, prepend=time[0]) * smooth)
    for full in refills:
        boiled[full:] -= boiled[full]
    return boiled


def boiled_by_inventory(lost: FloatArray, window: int, before: float) -> FloatArray:
    """The same from what a scale or level gauge lost in each bin, kg. It sees a part refill."""
    # A median drops knocks. On a slope it lags at the ends and at a refill, so that is taken out.
    rate = pd.Series(lost).rolling(window // 3 | 1, center=True, min_periods=1).mean()
    slope = np.cumsum(rolling_median(rate.to_numpy(), 2 * window))
    net = before + slope + rolling_median(np.cumsum(lost) - slope, window)
    return np.asarray(net - np.minimum.accumulate(np.minimum(net, 0.0)))  # never over full


def inventory_disturbances(loss_rate: FloatArray, window: int, grain: float) -> BoolArray:
    """Refills and knocks, in the differences of a scale's or a level gauge's readings.

    `grain` is what one digit makes of such a difference.
    """
    usual = rolling_median(loss_rate, window)
    # A coarse display falls by one digit now and then; only those falls show its noise.
    falls = (loss_rate - usual)[loss_rate - usual > 1e-6 * np.abs(usual)]
    noise = float(np.percentile(falls, 60)) if falls.size else 0.0
    limit = np.maximum(max(_KNOCK_SIGMAS * noise, _DIGITS * grain), _SMALLEST_KNOCK * np.abs(usual))
    rise = -np.convolve(loss_rate, np.ones(min(_SLOW_FILL, len(loss_rate))), "same")
    filling = (loss_rate < -limit) | ((loss_rate < 0) & (rise > limit))
    masked = filling | (np.abs(loss_rate - usual) > limit)
    for start, stop in runs(filling):
        gained = -loss_rate[max(start - _EDGE, 0) : stop + _EDGE].sum()
        if gained > limit[start]:  # not a knock, which gives back what it took
            # The transfer line's warm gas comes first, and fresh liquid boils harder afterwards.
            masked[_lead_in(loss_rate, start, window) : stop + window * 2 // 3] = True
    return masked


def _lead_in(loss_rate: FloatArray, refill: int, window: int) -> int:
    """Where the loss rate leaves its level before a refill; else just before that refill."""
    count, searched = max(window // 3, 1), _LONGEST_LEAD_IN * window
    before = loss_rate[max(refill - searched - 4 * window, 0) : max(refill - 1, 0)]
    if len(before) > searched + window + count:
        means = np.convolve(before, np.ones(count) / count, "valid")
        earlier, late = means[:-searched], means[-searched:]
        level = np.median(earlier)
        limit = max(_SMALLEST_KNOCK * abs(level), _LEAD_IN_SIGMAS * robust_sigma(earlier - level))
        usual = np.flatnonzero(np.abs(late - level) <= limit)
        if usual.size and usual[-1] < searched - 1:  # it left that level, and stayed away
            return refill - searched + int(usual[-1]) - count
    return max(refill - 1, 0)


def smoothed_loss_rate(loss_rate: FloatArray, window: int, grain: float) -> FloatArray:
    """A scale's or level gauge's rate without its refills, blurred by half a window each way."""
    is_disturbed = inventory_disturbances(loss_rate, window, grain)
    return blurred(np.where(is_disturbed, np.nan, loss_rate), window)


def blurred(loss_rate: FloatArray, window: int) -> FloatArray:
    """Over half a window each way, and bridged where it is NaN."""
    usable = pd.Series(loss_rate)
    for _ in range(2):
        usable = usable.rolling(window // 2 | 1, center=True, min_periods=window // 4 + 1).mean()
    return np.asarray(usable.interpolate(limit_direction="both").fillna(0.0), dtype=float)
