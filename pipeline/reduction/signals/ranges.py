"""Which of several meters or gauges to believe, when each is right only within its range.

Outside it an instrument may read anything, even a value within it. So each reading within a range
is a claim, on which the others that could see such a value vote.
"""

import numpy as np

from fits.arrays import BoolArray, FloatArray

_TAPER = 0.2  # in the logarithm of a reading: a weight fades over so much of each end of a range
_LEAST_WEIGHT = 1e-6


def believed(
    values: FloatArray, limits: FloatArray, is_inside: BoolArray, is_stuck: BoolArray, alike: float
) -> tuple[BoolArray, FloatArray]:
    """Which readings count, and the votes for the one that leads at each time.

    Arrays have a row for each instrument, and a column for each time; `limits` has its two ends.
    Readings agree if they are within the factor `alike`. With equal votes the highest range leads,
    as an instrument below its range reads little, and one above it can read anything.

    >>> values, limits = np.array([[0.01], [500.0]]), np.array([[1e-6, 0.3], [0.2, 1e3]])
    >>> believed(values, limits, values > 0, values < 0, 3.0)[0].tolist()
    [[False], [True]]
    """
    low, high = limits.T[:, :, None, None]
    voter, claim, times = values[:, None], values[None], np.arange(values.shape[1])
    covers = (low < claim) & (claim < high) & np.isfinite(voter)
    agrees = (voter < alike * claim) & (claim < alike * voter)
    others = ~np.eye(len(values), dtype=bool)[..., None]
    votes = np.sum(np.where(agrees, 1.0, -1.0) * (covers & others), axis=0)
    rank = np.argsort(np.argsort(limits[:, 1]))[:, None] / len(values)
    leader = np.argmax(np.where(is_inside, votes - is_stuck / 2 + rank / 2, -np.inf), axis=0)
    return is_inside & (covers & agrees)[:, leader, times], votes[leader, times]


def shares_of(
    values: FloatArray, limits: FloatArray, u: FloatArray, counts: BoolArray
) -> FloatArray:
    """By the inverse variance, and fading toward the ends of a range so that nothing jumps."""
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.fmin(np.log(values / limits[:, :1]), np.log(limits[:, 1:] / values))
        weights = np.where(counts, (np.minimum(room / _TAPER, 1) ** 2 + _LEAST_WEIGHT) / u**2, 0.0)
        return np.asarray(np.nan_to_num(weights / weights.sum(axis=0)))
