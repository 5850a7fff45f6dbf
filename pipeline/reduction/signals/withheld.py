"""The share of the heat that superheating liquid withholds, from the bursts that give it back.

A burst's mass belongs to the time since the one before. One burst tells that share poorly, as a few
rows must catch it and it may give back only a part, so it is averaged over its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reduction.robust import rolling_median

TRAIN = 5  # so many bursts show a rhythm; with fewer, their mass is spread over the whole log
_WIDE, _NARROW = 6.0, 1.5  # usual intervals, over which the share is averaged, and is checked
_UNCANCELLED = 0.35  # of the variance, at least
_SMOOTH = 9  # bins
_OVERDUE = 3.0  # usual intervals without a burst, beyond which nothing more is being withheld


@dataclass(frozen=True)
class Share:
    """Of the calm flow, and its standard uncertainty, at some times, s."""

    time: FloatArray
    value: FloatArray
    u: FloatArray
    largest: float = 0.0  # the most that one surge held, in seconds of the calm flow

    def at(self, time: FloatArray) -> FloatArray:
        return np.interp(time, self.time, self.value)

    def u_at(self, time: FloatArray) -> FloatArray:
        return np.interp(time, self.time, self.u)


NO_SHARE = Share(np.zeros(1), np.zeros(1), np.zeros(1))


def even_share(lengths: FloatArray, duration: float) -> Share:
    """Of surges that each carry so many seconds of the calm flow, over a log's duration, s."""
    value = np.array([lengths.sum() / duration])
    return Share(np.zeros(1), value, value / np.sqrt(len(lengths) + 1), lengths.max(initial=0.0))


def withheld_share(
    time: FloatArray, calm: FloatArray, starts: IntArray, masses: FloatArray, is_seen: BoolArray
) -> Share:
    """From the calm flow, kg/s, at each time, and each burst's first bin and mass, kg.

    A mass is NaN where it is unknown. A stretch that is not `is_seen`, such as a refill, may or may
    not have freed what was withheld, so the next burst tells no share.
    """
    is_known, onsets = np.isfinite(masses), time[starts]
    lengths = (masses / rolling_median(calm, _SMOOTH)[starts])[is_known]
    is_known[1:] &= np.diff(np.cumsum(~is_seen)[starts]) == 0
    if is_known[1:].sum() < TRAIN - 1:
        return even_share(lengths, float(np.gradient(time)[is_seen].sum()))
    boiled = np.r_[0, np.cumsum(np.diff(time) * (calm[1:] + calm[:-1]) / 2)]
    shares, intervals = masses[1:] / np.diff(np.interp(onsets, time, boiled)), np.diff(onsets)
    shares[~is_known[1:]] = np.nan
    usual = float(np.mean(np.minimum(intervals, 3 * np.median(intervals))))

    cells = np.arange(time[0], time[-1] + usual / 8, usual / 8)
    local = np.r_[np.nan, shares, np.nan][np.searchsorted(onsets, cells)]
    local[np.maximum(onsets[0] - cells, cells - onsets[-1]) > _OVERDUE * usual] = 0.0
    weights = np.where(is_known[1:], intervals, 0.0)
    deviations = np.nan_to_num(shares - np.nansum(shares * weights) / weights.sum()) * weights
    # What one burst leaves, the next gives back, so much of their scatter cancels in a mean.
    squares = deviations @ deviations
    squares = max(squares + 2 * deviations[1:] @ deviations[:-1], _UNCANCELLED * squares)
    scatter = np.sqrt(squares / (is_known[1:].sum() - 1)) / usual

    def averaged(reach: float) -> tuple[FloatArray, FloatArray]:
        """With its standard error. Each usual interval gives one value."""
        half = int(8 * 4 * reach)
        bell = np.exp(-((np.arange(-half, half + 1) / 8 / reach) ** 2) / 2)

        def summed(values: FloatArray, kernel: FloatArray) -> FloatArray:
            return np.convolve(values, kernel)[half : half + len(cells)]

        known = np.isfinite(local) * 1.0
        total = summed(known, bell) + 1e-12
        count = np.maximum(total**2 / (summed(known, bell**2) + 1e-24) / 8, 1.0)
        return summed(np.nan_to_num(local), bell) / total, scatter / np.sqrt(count)

    (wide, u_wide), (narrow, u_narrow) = averaged(_WIDE), averaged(_NARROW)
    has_changed = np.maximum((narrow - wide) ** 2 - u_narrow**2, 0.0)
    return Share(cells, wide, np.sqrt(u_wide**2 + has_changed), float(lengths.max()))
