"""The heat of gas that sticks to the cold grains, or leaves them, long after the gauge has moved.

Nobody knows a powder's isotherm, so the fit takes this heat for one of its errors. Each band of
pressure, and each of a few delays, is a shape that it may have.
"""

from collections.abc import Sequence

import numpy as np

from fits.arrays import FloatArray

_DELAYS = (1800.0, 3600.0, 7200.0)  # s
_BAND = 2.0  # in ln P


def late_heats(time: FloatArray, log_pressure: FloatArray) -> FloatArray:
    """A column for each shape, 1/s: the heat, for each joule that one e-fold of pressure frees."""
    middles = np.arange(log_pressure.min() - _BAND, log_pressure.max() + 1.5 * _BAND, _BAND)
    covered = _BAND * np.tanh((log_pressure[:, None] - middles) / _BAND) / len(_DELAYS) ** 0.5
    covered = np.column_stack([covered, covered.sum(axis=1)])  # as all bands have the same sign
    return delayed_rates(time, covered, _DELAYS)


def delayed_rates(time: FloatArray, columns: FloatArray, delays: Sequence[float]) -> FloatArray:
    """The rates, per s, of stores that follow each column with each of these time constants, s."""
    from scipy.linalg import solve_banded

    moves, shapes = np.diff(columns, axis=0, prepend=columns[:1]), []
    for delay in delays:
        kept = np.exp(-np.diff(time, append=time[-1]) / delay)
        shapes.append(solve_banded((1, 0), np.array([np.ones(len(time)), -kept]), moves) / delay)
    return np.hstack(shapes)
