"""The fit's test of itself: whether any part of the log is unlike what the rest predicts.

Both tests take `left`, the inverse of the covariance of the noise and the priors together, and
`pull`, its product with the misfit. So what the parameters could have absorbed does not count.
"""

from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray

_STRETCH = 3 * 3600.0  # s
_LUCK = 1.0  # standard deviations: there are many more moments for a jump than stretches


@dataclass(frozen=True)
class Misfit:
    """Where the fit is off. Times are in s."""

    start: float
    end: float
    size: float  # relative to the boil-off
    sigmas: float  # how far it is beyond chance


def worst_misfit(
    time: FloatArray, residual: FloatArray, pull: FloatArray, left: FloatArray
) -> Misfit:
    """Of the stretches of a few hours, and of the jumps."""
    misfits = [_largest_jump(time, pull, left)]
    for start in np.arange(time[0], time[-1], _STRETCH / 2):
        own = np.flatnonzero((time >= start) & (time < start + _STRETCH))
        if len(own):
            sigmas = chance_sigmas(pull[own], left[np.ix_(own, own)])
            size = max(residual[own], key=abs)
            misfits.append(Misfit(time[own[0]], time[own[-1]], size, sigmas))
    return max(misfits, key=lambda misfit: misfit.sigmas)


def chance_sigmas(pull: FloatArray, left: FloatArray) -> float:
    """How far these rows' χ² is beyond chance. Wilson and Hilferty's cube root makes it normal."""
    count, chi_square = len(pull), abs(float(pull @ np.linalg.solve(left, pull)))
    return float(((chi_square / count) ** (1 / 3) - 1 + 2 / (9 * count)) * np.sqrt(4.5 * count))


def _largest_jump(time: FloatArray, pull: FloatArray, left: FloatArray) -> Misfit:
    """A lasting change of the flow by one factor, as from a leak in the vent line."""
    after = np.triu(np.ones_like(left))[1:]
    weight = np.sum(after @ left * after, axis=1)
    sizes = after @ pull / weight
    sigmas = np.abs(sizes) * np.sqrt(weight)
    n = int(np.argmax(sigmas))
    return Misfit(time[n], time[n + 1], sizes[n], sigmas[n] - _LUCK)
