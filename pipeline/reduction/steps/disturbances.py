"""Refills, spikes and their tails within one step."""

import numpy as np
import pandas as pd

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.robust import robust_sigma, rolling_median, runs, shifted

_OUTLIER_SIGMAS = 5.0
_SMALLEST_OUTLIER = 0.01  # relative
_SMALLEST_TAIL = 0.0005
_SMALLEST_SHIFT = 0.05
_COURSE_TIME_CONSTANTS = np.array([0.03, 0.08, 0.2, 0.6])  # in lengths of the step


def course(time: FloatArray, values: FloatArray) -> FloatArray:
    """A smooth transient through the values that ignores bumps: supple early, stiff late."""
    if len(values) < 12:
        return rolling_median(values, 5)
    elapsed = (time - time[0]) / (time[-1] - time[0])
    basis = np.column_stack(
        [np.ones(len(time)), np.exp(-elapsed[:, None] / _COURSE_TIME_CONSTANTS)]
    )
    fitted = rolling_median(values, len(values) // 4)
    for stage in range(14):
        scale = noise_scale(fitted)
        misfit = (values - fitted) / scale
        sigma = max(robust_sigma(misfit), 1e-4)
        # Least absolute deviations find the bulk of the data; Cauchy weights then drop the rest.
        weights = 1 / np.hypot(misfit, sigma) if stage < 8 else 1 / (1 + (misfit / sigma / 3) ** 2)
        weighted = basis.T * (weights / scale**2)
        fitted = basis @ np.linalg.lstsq(weighted @ basis, weighted @ values, rcond=1e-13)[0]
    return fitted


def noise_scale(fitted: FloatArray) -> FloatArray:
    """Noise grows with the flow, but is not assumed to shrink below that of the final level."""
    final = abs(float(np.median(fitted[-max(len(fitted) // 5, 1) :])))
    return np.maximum(np.abs(fitted), final or 1.0)


def flow_disturbances(values: FloatArray, fitted: FloatArray) -> tuple[BoolArray, int]:
    """Entries that stray from the step's course, each with the tail that follows it.

    Also how many entries at the end have strayed and show no sign of coming back.
    """
    misfit = (values - fitted) / noise_scale(fitted)
    # A coarse meter repeats one value, which would pass for a signal without noise.
    sigma = max(robust_sigma(misfit), float(np.percentile(np.abs(misfit), 70)))
    strays = np.abs(misfit) > max(_OUTLIER_SIGMAS * sigma, _SMALLEST_OUTLIER)
    smooth = rolling_median(misfit, 3)
    masked, astray = np.zeros(len(values), bool), 0
    for start, stop in runs(strays):
        if stop == len(values) and abs(smooth[-1]) > 0.3 * np.abs(smooth[start:]).max():
            astray = stop - start
        if stop - start > 1:
            side, quiet = np.sign(misfit[stop - 1]), max(sigma / 2, _SMALLEST_TAIL)
            back = np.flatnonzero(smooth[stop:] * side < quiet)
            stop = stop + int(back[0]) if back.size else len(values)
            stop += (stop - start) // 2  # what is left of the tail is lost in the noise
            start -= 1
        masked[max(start, 0) : stop] = True
    return masked, astray


def inventory_disturbances(loss_rate: FloatArray, window: int) -> BoolArray:
    """Refills and knocks, in the differences of a scale's or a level gauge's readings."""
    usual = rolling_median(loss_rate, window)
    # A coarse display falls by one digit now and then; only those falls show its noise.
    falls = (loss_rate - usual)[loss_rate - usual > 1e-6 * np.abs(usual)]
    noise = float(np.percentile(falls, 60)) if falls.size else 0.0
    limit = np.maximum(10 * noise, 0.2 * np.abs(usual))
    rise = -np.convolve(loss_rate, np.ones(min(9, len(loss_rate))), "same")  # a slow fill adds up
    filling = (loss_rate < -limit) | ((loss_rate < 0) & (rise > limit))
    masked = filling | (np.abs(loss_rate - usual) > limit)
    for start, stop in runs(filling):
        gained = -loss_rate[max(start - 5, 0) : stop + 5].sum()
        if gained > limit[start]:  # not a knock, which gives back what it took
            masked[max(start - 1, 0) : stop + window * 2 // 3] = True  # fresh liquid boils harder
    return masked


def smoothed_loss_rate(loss_rate: FloatArray, window: int) -> FloatArray:
    """A scale's or level gauge's rate without its refills, blurred by half a window each way."""
    usable = pd.Series(loss_rate).mask(inventory_disturbances(loss_rate, window))
    for _ in range(2):
        usable = usable.rolling(window // 2 | 1, center=True, min_periods=window // 4 + 1).mean()
    return np.asarray(usable.interpolate(limit_direction="both").fillna(0.0), dtype=float)


def lasting_shift(flow: FloatArray, window: int) -> tuple[int, float] | None:
    """Where a boil-off that had been level moves for good, and its final share of that level."""
    if len(flow) < 4 * window:
        return None
    level, final = rolling_median(flow, 2 * window), float(np.median(flow[-(window // 2 + 1) :]))
    level[-window:] = final  # a collapse near the end is too short to move that median
    past = pd.Series(level).rolling(2 * window)
    unrest = (past.max() - past.min()).to_numpy()
    ahead = shifted(level, window) - level
    size = np.maximum(_SMALLEST_SHIFT * level, 6 * robust_sigma(np.diff(ahead[::window])))
    lasting = np.minimum(np.abs(ahead), (final - level) * np.sign(ahead))
    found = np.flatnonzero((level > 0) & (lasting > size) & (unrest < lasting / 4))
    found = found[found >= 3 * window]  # before that, a flat start may be a delayed response
    if not found.size:
        return None
    start = int(found[0])
    near = (
        np.abs(rolling_median(flow, 5) - level[start])[start : start + 2 * window] < size[start] / 2
    )
    leaves = start + int(np.flatnonzero(near).max(initial=0)) - window // 3
    return leaves, final / level[start]


def unrecovered(misfit: FloatArray, masked: BoolArray) -> float:
    """With repeated refills: how far above its level before one the flow is when the mask ends."""
    rises = [
        np.median(misfit[stop : stop + 5]) - np.median(misfit[start - 5 : start])
        for start, stop in runs(masked)
        if stop - start > 4 and start >= 5 and stop <= len(misfit) - 5
    ]
    noise = robust_sigma(np.diff(misfit))
    return float(np.median(rises)) if len(rises) > 1 and np.median(rises) > 3 * noise else 0.0
