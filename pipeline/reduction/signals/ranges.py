"""Which of several meters or gauges to believe, when each is right only within its range.

Outside it an instrument may read anything, even a value within it. So each reading within a range
is a claim, which another denies if it could see such a value, and reads otherwise.
"""

from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray

_TAPER = 0.2  # in the logarithm of a reading: a weight fades over so much of each end of a range
_LEAST_WEIGHT = 1e-6


@dataclass(frozen=True)
class Verdict:
    """Arrays have a row for each instrument, and a column for each time."""

    in_range: BoolArray  # by its own reading, and by the one that leads
    counts: BoolArray  # and it agrees with that
    is_denied: BoolArray  # for each time: the lead is the only claim, and another denies it


def believed(
    values: FloatArray, limits: FloatArray, is_inside: BoolArray, is_stuck: BoolArray, alike: float
) -> Verdict:
    """`limits` has each one's two ends. Readings agree if they are within the factor `alike`.

    The claim with the fewest denials leads. Of equal ones that is the highest range's, as an
    instrument below its range reads little, and one above it can read anything.

    >>> values, limits = np.array([[0.01], [500.0]]), np.array([[1e-6, 0.3], [0.2, 1e3]])
    >>> believed(values, limits, values > 0, values < 0, 3.0).counts.tolist()
    [[False], [True]]
    """
    low, high = limits.T[:, :, None, None]
    witness, claim, times = values[:, None], values[None], np.arange(values.shape[1])
    covers = (low < claim) & (claim < high) & np.isfinite(witness)
    agrees = (witness < alike * claim) & (claim < alike * witness)
    denials = np.sum(covers & ~agrees, axis=0)
    rank = np.argsort(np.argsort(limits[:, 1]))[:, None] / len(values)
    leader = np.argmax(np.where(is_inside, (rank - is_stuck) / 2 - denials, -np.inf), axis=0)
    in_range = is_inside & covers[:, leader, times] & (~is_stuck | is_stuck[leader, times])
    is_denied = (denials[leader, times] > 0) & (is_inside.sum(axis=0) == 1)
    return Verdict(in_range, in_range & agrees[:, leader, times], is_denied)


def shares_of(
    values: FloatArray, limits: FloatArray, u: FloatArray, counts: BoolArray
) -> FloatArray:
    """By the inverse variance, and fading toward the ends of a range so that nothing jumps."""
    with np.errstate(divide="ignore", invalid="ignore"):
        room = np.fmin(np.log(values / limits[:, :1]), np.log(limits[:, 1:] / values))
        weights = np.where(counts, (np.minimum(room / _TAPER, 1) ** 2 + _LEAST_WEIGHT) / u**2, 0.0)
        return np.asarray(np.nan_to_num(weights / weights.sum(axis=0)))
