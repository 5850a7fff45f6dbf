"""A fit's k_eff in chosen windows, with the errors that those points have in common."""

from collections.abc import Sequence
from math import hypot

import numpy as np

from fits.arrays import FloatArray, IntArray
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.settling.step_signal import StepSignal
from pipeline.reduction.signals.series import Series
from pipeline.reduction.whole_run.fit import RunFit
from pipeline.reduction.whole_run.history import gauge_noise
from pipeline.reduction.wording import Why

_UNSEEN_MODEL_ERROR = 0.02  # of the stored heat: a part that the fit absorbs leaves no residual
_POINT_ERROR = 0.0015  # relative, of each point by itself: smooth curves miss k(T, P) a little
# The largest relative uncertainty of a modelled point. Where the pressure is held, waiting gives a
# better one.
_PINNED, _PINNED_IF_MOVING = 0.025, 0.05
_MOST_STORED = 1.0  # and the most heat from storage, over its steady heat
_STEADY_U = 0.6  # of the tolerance, so that a steady point is not off by twice the tolerance
_SAME_PRESSURE = 0.1  # in ln P; a steady window reaches back no further
_NUDGE = 0.01  # in ln P
_WIDER = 2.0  # times the uncertainty, for a fit that is in doubt
_SHARED_TERMS = 2
_SLOWEST_WAIT = 48 * 3600.0  # s


def fitted_estimates(
    signals: Sequence[tuple[StepSignal, bool]], fit: RunFit, series: Series, tolerance: float
) -> list[Estimate]:
    """The fit's k_eff at each window's own pressure and walls.

    Each signal comes with whether its pressure moves. One that is not pinned down has no limit.
    """
    if not signals:
        return []
    model, time, of_gap = fit.model.gap, series.time, fit.parameters[fit.model.of_gap]
    stored = fit.heat / fit.model.steady_heat(fit.parameters) - 1
    windows = [_window(signal, stored, series, tolerance) for signal, _ in signals]
    means = [series.mean_conditions(window) for window in windows]
    log_pressure = np.log([series.mean_pressure(window) for window in windows])
    cold = [series.balance.cold[window].mean() for window in windows]
    walls = np.column_stack([cold, [mean.warm[0] for mean in means]])

    def log_steady(parameters: FloatArray) -> FloatArray:
        return np.log(model.steady_heat_at(parameters, log_pressure, walls))

    steady = np.exp(log_steady(of_gap))
    slopes = np.zeros((len(signals), len(fit.parameters)))
    slopes[:, fit.model.of_gap] = model.gradient(log_steady, of_gap)
    heat = np.array([fit.heat[window].mean() for window in windows])
    in_window = [fit.derivatives[window].mean(axis=0) for window in windows]
    remainder = heat / steady - 1
    remainder_slopes = (in_window - heat[:, None] * slopes) / steady[:, None]
    covariances = {term: slopes @ each @ slopes.T for term, each in fit.covariances.items()}
    covariances["transient"] += np.outer(remainder, remainder) * _UNSEEN_MODEL_ERROR**2
    covariances["transient"] += np.eye(len(signals)) * _POINT_ERROR**2
    # The gauge's noise leaves each step's pressure a little unsure, and k with it.
    steepness = np.log(model.steady_heat_at(of_gap, log_pressure + _NUDGE, walls) / steady)
    noise = gauge_noise(series)
    unsure = [np.nanmedian(noise[window]) / np.sqrt(len(window)) for window in windows]
    covariances["noise"] += np.diag((steepness / _NUDGE * unsure) ** 2)
    widening = _WIDER if fit.in_doubt else 1.0
    covariances = {term: widening**2 * each for term, each in covariances.items()}
    covariance = np.sum(list(covariances.values()), axis=0)
    of_parameters = np.sum(list(fit.covariances.values()), axis=0)
    u_remainder = np.sqrt(np.sum(remainder_slopes @ of_parameters * remainder_slopes, axis=1))
    u, shared = np.sqrt(np.diag(covariance)), common_factors(covariance)
    own_share = 1 - (shared**2).sum(axis=1) / u**2

    fitted = []
    for n, (signal, is_moving) in enumerate(signals):
        if not (
            u[n] <= (_PINNED_IF_MOVING if is_moving else _PINNED)
            and abs(remainder[n]) <= _MOST_STORED
        ):
            own = {
                "noise": float(np.std(signal.values)),
                "transient": hypot(remainder[n], u_remainder[n]),
            }
            fitted.append(
                Estimate("conduction fit", "unsettled", Why.SWEPT(), signal, signal.bins, own)
            )
            continue
        limit = steady[n] / np.ptp(walls[n]) / signal.level
        parts = {term: np.sqrt(each[n, n]) for term, each in covariances.items()}
        is_steady = (
            abs(remainder[n]) + u_remainder[n] <= tolerance
            and u[n] <= _STEADY_U * tolerance
            and series.withheld.u_at(time[windows[n]]).mean() <= tolerance
        )
        fitted.append(
            Estimate(
                method="conduction fit",
                signal=signal,
                status="steady" if is_steady else "modelled",
                reason=None,
                window=windows[n],
                limit=limit,
                own={term: limit * part * np.sqrt(own_share[n]) for term, part in parts.items()},
                shared={f"run_fit_{m}": limit * term for m, term in enumerate(shared[n], 1)},
                u_weather=limit * parts.get("weather", 0.0),
                remainder=remainder[n],
                u_remainder=u_remainder[n],
                time_left=0.0 if is_steady else _wait(signal, stored, time, tolerance),
                in_doubt=fit.in_doubt,
            )
        )
    return fitted


def _window(signal: StepSignal, stored: FloatArray, series: Series, tolerance: float) -> IntArray:
    """The last steady window, and as much before it as is settled at about the same pressure."""
    bins, count = signal.bins, signal.window
    pressure = series.conditions.pressure[bins] / series.mean_pressure(bins[-count:])
    differs = (np.abs(stored[bins]) > tolerance / 2) | (abs(np.log(pressure)) > _SAME_PRESSURE)
    first = np.flatnonzero(differs).max(initial=-1) + 1
    return bins[min(first, max(len(bins) - count, 0)) :]


def _wait(signal: StepSignal, stored: FloatArray, time: FloatArray, tolerance: float) -> float:
    """Seconds until the stored heat is within the tolerance, at its present rate of decay."""
    window = signal.bins[-signal.window :]
    then, now = stored[window[[0, -1]]]
    if not (then / now > 1 and abs(now) > tolerance / 2):
        return float("nan")
    wait = np.ptp(time[window]) * np.log(abs(now) / (tolerance / 2)) / np.log(then / now)
    return float(wait) if wait < _SLOWEST_WAIT else float("nan")


def common_factors(covariance: FloatArray) -> FloatArray:
    """Columns L such that ``L Lᵀ`` and a diagonal make up about this covariance.

    They are the correlation's largest principal components, less the mean of the others.

    >>> common_factors(np.array([[1.0, 0.36], [0.36, 1.0]])).round(3).tolist()
    [[0.6], [0.6]]
    """
    u = np.sqrt(np.diag(covariance))
    variances, directions = np.linalg.eigh(covariance / np.outer(u, u))
    rest = max(len(u) - _SHARED_TERMS, 1)
    factors = directions[:, rest:] * np.sqrt(variances[rest:] - variances[:rest].mean())
    return np.asarray((factors * np.where(factors.sum(axis=0) < 0, -1, 1))[:, ::-1] * u[:, None])
