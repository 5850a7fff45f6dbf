"""How much transient a step's drift could be hiding.

An overshoot that decays while the pressure creeps up makes a flat flow, and no test on the flow
can see it. A transient of time constant τ that cancels a drift of the rate d has ``d τ`` left.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from pipeline.reduction.robust import robust_sigma, rolling_median
from pipeline.reduction.settling.step_signal import StepSignal
from pipeline.reduction.signals.series import Series
from rigs.files.rig import Rig

_CLEAR = 4.0  # standard errors; a gauge's noise is correlated, so fewer may be chance
_SMALLEST_CREEP = 0.002  # of the pressure
_FREE_MOLECULES = 4.4  # W/m²/K/Pa, hydrogen's: no gas carries more across an empty gap
_OTHER_PRESSURE = 2.0  # another step tells the slope of k(P) if it is this factor away
_STEEPER_BELOW = 3.0  # k(P) is concave, so a step at a higher pressure understates that slope
_DELAY = 0.5  # of the time to settle: a slab's far face is 1.6 τ late, and it settles in 3 to 4 τ
_WALL_WEIGHT = 1.8  # k at the warm wall over k_eff, where radiation and contact share the heat


@dataclass(frozen=True)
class Drift:
    """What moves in a step whose conditions count as held."""

    creep: float  # of ln P over its later half, per second
    heat_rate: float  # the most that this does to the heat: relative, per second
    wall_lag: float  # relative, at most: the heat that arrives left the warm wall earlier
    delay: float  # s: how much earlier

    @staticmethod
    def of(signal: StepSignal, run: Sequence[StepSignal], series: Series, rig: Rig) -> "Drift":
        """`run` is all the signals of the run, this one too."""
        late = _later_half(signal)
        late = late[series.conditions.pressure[late] > 0]
        creep = _clear_slope(
            series.time[late], np.log(series.conditions.pressure[late]), signal.window
        )
        heat_rate = abs(creep) * _steepest(signal, run, rig) if creep else 0.0
        if not signal.per_kelvin:
            return Drift(creep, heat_rate, 0.0, 0.0)
        # Diffusion quickens in proportion to k_eff.
        delay = _DELAY * max(other.settling * min(1.0, other.level / signal.level) for other in run)
        return Drift(creep, heat_rate, _wall_lag(signal, delay, series), delay)


def _clear_slope(time: FloatArray, values: FloatArray, window: int) -> float:
    """0 unless it stands clear of the noise. A burst does not count."""
    if len(time) < 4:
        return 0.0
    time, smooth = time - time.mean(), rolling_median(values, min(window, len(values) // 3))
    slope = float(time @ (smooth - smooth[0]) / (time @ time))
    noise = robust_sigma(values - smooth.mean() - slope * time)
    least = max(_CLEAR * noise / np.sqrt(time @ time), _SMALLEST_CREEP / np.ptp(time))
    return slope if abs(slope) > least else 0.0


def _steepest(signal: StepSignal, others: Sequence[StepSignal], rig: Rig) -> float:
    """An upper bound on ``d ln k / d ln P``."""
    if not (rig.geometry and signal.per_kelvin):
        return 1.0
    bounds = [1.0, _FREE_MOLECULES * signal.pressure * rig.geometry.inner_area / signal.level]
    apart = [
        other
        for other in others
        if other.per_kelvin
        and abs(np.log(other.pressure / signal.pressure)) > np.log(_OTHER_PRESSURE)
    ]
    lower = [other for other in apart if other.pressure < signal.pressure]
    if apart:
        other = min(lower or apart, key=lambda other: abs(other.pressure - signal.pressure))
        secant = abs((other.level / signal.level - 1) / (other.pressure / signal.pressure - 1))
        bounds.append(secant if lower else _STEEPER_BELOW * secant)
    return min(bounds)


def _wall_lag(signal: StepSignal, delay: float, series: Series) -> float:
    warm = pd.Series(series.conditions.warm[: signal.bins[-1] + 1])
    felt = warm.ewm(alpha=1 - np.exp(-series.spacing / max(delay, series.spacing))).mean()
    behind = (felt - warm).rolling(signal.window, min_periods=1).mean().abs()
    difference = series.balance.temperature_difference[signal.bins[-1]]
    return float(_WALL_WEIGHT * behind[_later_half(signal)].max() / difference)


def _later_half(signal: StepSignal) -> IntArray:
    return signal.bins[-max(len(signal.bins) // 2, signal.window) :]
