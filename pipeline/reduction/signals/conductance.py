"""A stretch of the run as one quantity that is proportional to k_eff, and its smooth course."""

from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray, IntArray
from pipeline.reduction.robust import robust_sigma, rolling_median, typical_spacing
from pipeline.reduction.signals.series import Series
from rigs.files.rig import Rig

_ENOUGH_WINDOWS = 3  # of a long step, in which a channel that was then lost gave readings
_COURSE_TIME_CONSTANTS = np.array([0.03, 0.08, 0.2, 0.6])  # in lengths of the step
_FEWEST_FOR_A_COURSE = 12  # bins, for its five coefficients
# Rounds of reweighting. Least absolute deviations find the bulk of the data; Cauchy weights of
# this width then drop the rest.
_BULK_ROUNDS, _CAUCHY_ROUNDS, _CAUCHY_SIGMAS = 8, 6, 3


@dataclass(frozen=True)
class Conductance:
    """The heat over the temperature difference, W/K; or the heat, W, where there is none."""

    bins: IntArray  # that have a value, and that nobody left out
    values: FloatArray
    gross: FloatArray  # the same of the whole boil-off
    per_kelvin: bool
    lacks: str | None  # the role without whose readings there is no k_eff
    unread_end: int  # bins at the end that lack one

    @property
    def as_metered(self) -> FloatArray:
        """Noise is a share of the whole boil-off, of which the insulation's may be a small part."""
        return self.values + float(np.median(self.gross - self.values))


def pace_of(stretch: slice, series: Series, rig: Rig) -> tuple[float, int]:
    """Seconds between bins, and bins in a steady window. Loggers get reset, so late in it."""
    time = series.time[stretch]
    spacing = typical_spacing(time[len(time) // 2 :]) or series.spacing
    return spacing, max(round(rig.steady.window.value / spacing), series.resolving(stretch), 3)


def conductance_of(bins: IntArray, window: int, series: Series, rig: Rig) -> Conductance | None:
    """None if no bin has a value."""
    heat, difference = series.balance.heat[bins], series.balance.temperature_difference[bins]
    vented = series.balance.vented[bins]

    def is_enough(values: FloatArray) -> bool:
        return bool(np.isfinite(values).sum() >= min(len(values) / 2, _ENOUGH_WINDOWS * window))

    lacks = None if is_enough(heat) else "heater"
    per_kelvin = rig.geometry is not None and is_enough(heat / difference)
    if rig.geometry and rig.with_role("warm") and not is_enough(series.conditions.warm[bins]):
        lacks = "warm"
    divisor = difference if per_kelvin else 1.0
    values = (heat if is_enough(heat) else vented) / divisor
    known = np.isfinite(values) & ~series.excluded[bins]
    if not known.any():
        return None
    unread_end = int(np.argmax(np.isfinite(values)[::-1]))
    return Conductance(
        bins[known], values[known], (vented / divisor)[known], per_kelvin, lacks, unread_end
    )


def course(time: FloatArray, values: FloatArray) -> FloatArray:
    """A smooth transient through the values that ignores bumps: flexible early, stiff late."""
    if len(values) < _FEWEST_FOR_A_COURSE:
        return rolling_median(values, 5)
    elapsed = (time - time[0]) / (time[-1] - time[0])
    basis = np.column_stack(
        [np.ones(len(time)), np.exp(-elapsed[:, None] / _COURSE_TIME_CONSTANTS)]
    )
    fitted = rolling_median(values, len(values) // 4)
    for stage in range(_BULK_ROUNDS + _CAUCHY_ROUNDS):
        scale = noise_scale(fitted)
        misfit = (values - fitted) / scale
        sigma = max(robust_sigma(misfit), 1e-4)
        if stage < _BULK_ROUNDS:
            weights = 1 / np.hypot(misfit, sigma)
        else:
            weights = 1 / (1 + (misfit / sigma / _CAUCHY_SIGMAS) ** 2)
        weighted = basis.T * (weights / scale**2)
        fitted = basis @ np.linalg.lstsq(weighted @ basis, weighted @ values, rcond=1e-13)[0]
    return fitted


def noise_scale(fitted: FloatArray) -> FloatArray:
    """Noise grows with the flow, but is not assumed to shrink below that of the final level."""
    final = abs(float(np.median(fitted[-max(len(fitted) // 5, 1) :])))
    return np.maximum(np.abs(fitted), final or 1.0)
