"""The time that each row stands for, so that a mean flow is mass over time."""

import numpy as np

from fits.arrays import FloatArray

_SAME_PACE = 0.05  # relative: intervals this alike come from the logger's clock
_RECURRING = 10  # so many long intervals are the logger's habit, and fewer are dropouts


def row_weights(seconds: FloatArray) -> tuple[FloatArray, FloatArray] | None:
    """Each row's time and each shared interval, over the usual one; None if the rows are even.

    Between two rows at the logger's own pace, the flow moved at some unknown time, so they share
    the interval. A row off that pace was written because the flow moved, as by a dead band, so the
    earlier value held until then. A dropout counts as one usual interval.

    >>> row_weights(np.array([0.0, 10, 20, 30, 35, 45]))[0].tolist()
    [1.0, 1.0, 1.0, 1.0, 1.0, 0.5]
    """
    intervals = np.diff(seconds)
    if not intervals.any():
        return None
    usual, rank = float(np.median(intervals[intervals > 0])), min(_RECURRING, len(intervals) // 2)
    longest = max(np.partition(intervals, -rank)[-rank], usual)
    intervals = np.where(intervals > 2 * longest, usual, intervals)
    if np.ptp(intervals) <= _SAME_PACE * usual:
        return None
    repeats = np.abs(np.diff(intervals)) <= _SAME_PACE * intervals[1:]
    is_paced = np.r_[True, repeats] | np.r_[repeats, False]
    to_later = np.where(is_paced, intervals / 2, 0.0)
    weights = np.r_[intervals - to_later, usual / 2] + np.r_[usual / 2, to_later]
    return np.maximum(weights / usual, 1e-6), 2 * to_later / usual  # a repeated stamp still counts
