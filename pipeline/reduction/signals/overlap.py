"""What two instruments tell of each other where both are within their ranges.

Each reads ``true + gain · θ₁ · reading + zero · θ₂``, where `gain` and `zero` are its declared
uncertainties, and each θ is a standard normal error. Their differences are linear in those, so
least squares gives the best θ, and with that the better instrument corrects the poorer.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.robust import robust_sigma

_LEVELS_PER_DECADE, _FEWEST_BINS = 8, 5
_CORRELATED = 5  # bins, over which an instrument's noise is
_NOT_LINEAR = 0.1  # of the declared uncertainty: what no gain and zero describe
CONTRADICTION = 3.0  # standard uncertainties


@dataclass(frozen=True)
class Difference:
    """Between two instruments, by their numbers, at one level."""

    pair: tuple[int, int]
    level: float
    size: float  # the first less the second, over the level
    sigmas: float  # in their declared uncertainties


@dataclass(frozen=True)
class Comparison:
    """θ has the gain and then the zero of each instrument."""

    theta: FloatArray  # the best estimate
    left: FloatArray  # what remains of each θ's error: a column for +1 of each true one
    noise: FloatArray  # the covariance that the comparison adds
    worst: list[Difference]  # of each pair that was compared


def slopes(declared: FloatArray, shares: FloatArray, reading: float) -> FloatArray:
    """What each θ does to a mean of the instruments with these shares."""
    return np.asarray(shares[:, None] * declared * [reading, 1.0]).ravel()


def compare(
    values: FloatArray, is_inside: BoolArray, declared: FloatArray, alike: float
) -> Comparison:
    """`declared` has a row of gain and zero for each. Beyond `alike`, nothing is corrected."""
    count, rows, worst = len(values), [], []
    for pair in itertools.combinations(range(count), 2):
        first, second = values[list(pair)][:, is_inside[list(pair)].all(axis=0)]
        levels, found = np.round(_LEVELS_PER_DECADE * np.log10((first + second) / 2)), []
        for own in (levels == level for level in np.unique(levels)):
            if own.sum() < _FEWEST_BINS:
                continue
            level, apart = np.median((first + second)[own]) / 2, (first - second)[own]
            size = float(np.median(apart))
            slope = slopes(declared, np.subtract(*np.eye(count)[list(pair)]), level)
            variance = robust_sigma(apart - size) ** 2 * _CORRELATED / own.sum()
            variance += _NOT_LINEAR**2 * slope @ slope
            sigmas = abs(size) / np.sqrt(slope @ slope + variance)
            found.append(Difference(pair, float(level), size / level, float(sigmas)))
            if abs(size) / level < 2 * (alike - 1) / (alike + 1):
                rows.append([size, variance, *slope])
        worst += sorted(found, key=lambda each: each.sigmas)[-1:]
    table = np.reshape(rows, (-1, 2 + 2 * count))
    sizes, noise, design = table[:, 0], np.diag(table[:, 1]), table[:, 2:]
    gain = design.T @ np.linalg.inv(design @ design.T + noise)
    # Instruments that contradict their declarations get uncertainties that cover the difference.
    sigmas = max((each.sigmas for each in worst), default=0.0)
    widening = sigmas / 2 if sigmas > CONTRADICTION else 1.0
    left = widening * (np.eye(2 * count) - gain @ design)
    return Comparison(gain @ sizes, left, gain @ noise @ gain.T, worst)
