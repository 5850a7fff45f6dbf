"""The heat of gas that sticks to the cold grains, or leaves them, long after the gauge has moved.

Nobody knows a powder's isotherm, so the fit takes this heat for one of its errors. Each band of
pressure, and each of a few delays, is a shape that it may have.
"""

import numpy as np

from fits.arrays import FloatArray

_DELAYS = (1800.0, 3600.0, 7200.0)  # s
_BAND = 2.0  # in ln P


def late_heats(time: FloatArray, log_pressure: FloatArray) -> FloatArray:
    """A column for each shape, 1/s: the heat, for each joule that one e-fold of pressure frees."""
    from scipy.linalg import solve_banded

    middles = np.arange(log_pressure.min() - _BAND, log_pressure.max() + 1.5 * _BAND, _BAND)
    covered = _BAND * np.tanh((log_pressure[:, None] - middles) / _BAND) / len(_DELAYS) ** 0.5
    covered = np.column_stack([covered, covered.sum(axis=1)])  # as all bands have the same sign
    moves, shapes = np.diff(covered, axis=0, prepend=covered[:1]), []
    for delay in _DELAYS:
        kept = np.exp(-np.diff(time, append=time[-1]) / delay)
        shapes.append(solve_banded((1, 0), np.array([np.ones(len(time)), -kept]), moves) / delay)
    return np.hstack(shapes)
