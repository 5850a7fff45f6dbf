"""Refills, spikes and their tails within one step."""

import numpy as np

from pipeline.reduction.robust import (
    BoolArray,
    FloatArray,
    robust_sigma,
    rolling_median,
    runs,
)

_OUTLIER_SIGMAS = 5.0
_SMALLEST_OUTLIER = 0.01  # relative
_SMALLEST_TAIL = 0.0005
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
    deviation = np.abs(loss_rate - usual)
    # A coarse display moves by one digit now and then; only those moves show its noise.
    moves = deviation[deviation > 1e-6 * np.abs(usual)]
    noise = float(np.percentile(moves, 60)) if moves.size > len(loss_rate) / 50 else 0.0
    limit = np.maximum(10 * noise, 0.2 * np.abs(usual))
    filling = loss_rate < -limit
    masked = filling | (deviation > limit)
    for start, stop in runs(filling):
        gained = -loss_rate[max(start - 1, 0) : stop + 1].sum()
        if gained > limit[start]:  # not a knock, which gives back what it took
            masked[max(start - 1, 0) : stop + window * 2 // 3] = True  # fresh liquid boils harder
    return masked


def dry_from(flow: FloatArray, window: int) -> int:
    """Where a level boil-off collapses for good, as when the liquid runs out; else its length."""
    if len(flow) < 2 * window:
        return len(flow)
    smooth = rolling_median(flow, window // 3)
    highest_after = np.maximum.accumulate(smooth[::-1])[::-1]
    earlier, before, after = (
        smooth[: -2 * window],
        smooth[window:-window],
        highest_after[2 * window :],
    )
    level = (np.abs(before - earlier) < 0.1 * before) & (after < 0.15 * before)
    if not level.any():
        return len(flow)
    start = int(np.argmax(level)) + window
    return start + max(int(np.argmax(smooth[start:] < 0.9 * smooth[start])) - window // 3, 0)
