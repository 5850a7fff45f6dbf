"""Statistics of series with outliers and holes."""

import numpy as np
import pandas as pd

from fits.arrays import BoolArray, FloatArray

SIGMA_PER_MAD = 1.4826  # for Gaussian noise


def robust_sigma(deviations: FloatArray) -> float:
    """The standard deviation of values centred on zero, unmoved by outliers."""
    finite = deviations[np.isfinite(deviations)]
    return SIGMA_PER_MAD * float(np.median(np.abs(finite))) if finite.size else 0.0


def rolling_median(values: FloatArray, count: int) -> FloatArray:
    """The centred median of about `count` values. It keeps edges sharp and drops bumps."""
    window = pd.Series(values).rolling(count | 1, center=True, min_periods=1)
    return np.array(window.median(), dtype=float)


def trailing_range(values: FloatArray, count: int) -> FloatArray:
    """How far apart the last `count` values lie; NaN until there are so many."""
    past = pd.Series(values).rolling(count)
    return np.asarray(past.max() - past.min(), dtype=float)


def shifted(values: FloatArray, by: int) -> FloatArray:
    """``values[i + by]``, held at the ends."""
    return values[np.clip(np.arange(len(values)) + by, 0, len(values) - 1)]


def local_noise(change: FloatArray, lag: int, count: int) -> FloatArray:
    """The noise of changes over `lag` bins, among the nearest `count`.

    It is read from their curvature, so cycling counts as noise and a steady ramp does not.
    """
    curvature = np.abs(change - shifted(change, lag))
    return rolling_median(curvature, count) * float(SIGMA_PER_MAD / np.sqrt(3))


def runs(flags: BoolArray) -> list[tuple[int, int]]:
    """The (start, stop) of each run of true values.

    >>> runs(np.array([True, False, True, True]))
    [(0, 1), (2, 4)]
    """
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def typical_spacing(time: FloatArray) -> float:
    return float(np.median(np.diff(time))) if len(time) > 1 else 0.0


def bridge(wanted: FloatArray, time: FloatArray, values: FloatArray, reach: float) -> FloatArray:
    """Interpolate across dropouts of up to twice `reach` or the usual spacing, and else give NaN.

    Beyond the first and the last reading, a value holds for one such spacing only.
    """
    if not len(time):
        return np.full(len(wanted), np.nan)
    spacing = typical_spacing(time)
    after = np.searchsorted(time, wanted).clip(0, len(time) - 1)
    is_inside = (wanted > time[0]) & (wanted < time[-1])
    is_bridged = is_inside & (time[after] - time[after - 1] <= 2 * max(reach, spacing))
    known = is_bridged | (distance_to(time, wanted) <= max(spacing, typical_spacing(wanted)))
    return np.where(known, np.interp(wanted, time, values), np.nan)


def distance_to(time: FloatArray, wanted: FloatArray) -> FloatArray:
    """From each wanted time to the nearest of the others."""
    after = np.searchsorted(time, wanted).clip(0, len(time) - 1)
    sides = np.abs(time[np.array([after, (after - 1).clip(0)])] - wanted)
    return np.asarray(sides.min(axis=0))
