"""The step method: whether a step has settled by its own data, and on what value."""

import dataclasses
from collections.abc import Sequence
from math import hypot

import numpy as np

from fits.arrays import IntArray
from fits.models.radiation import black_conductance
from fits.points import Status
from pipeline.reduction.settling.drift import Drift
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.settling.objections import lack, objection
from pipeline.reduction.settling.pumping import hidden_undershoot
from pipeline.reduction.settling.step_signal import StepSignal
from pipeline.reduction.settling.transient import Transient, fit_transient
from pipeline.reduction.signals.series import Series
from pipeline.reduction.wording import Why
from rigs.files.rig import Rig

# The start of a step has fast modes and the end of the ramp in it. The fit begins at the first
# of these shares of the step from which it describes the early data as well as the late.
_SKIPS = (0.04, 0.15, 0.3, 0.5)
_MISFIT = 1.7  # early residuals over late ones; correlated noise alone seldom gives more
_MIMICKED = 1 / 2  # of a step's length: a decay this slow can cancel a steady drift throughout
_INSULATION_WINDOWS = 4.0  # however short the step, heat takes hours to soak through
_WALL_MATTERS = 1 / 3  # of the tolerance; less is within what a steady step may have left
_RULED_OUT = 2.5  # standard uncertainties: one chance in 160
_NEXT_TO_NONE = 1 / 5  # of the tolerance: data with less transient join a steady point's window
# An early answer needs a small uncertainty, a small remainder, and enough of the decay in sight.
_EARLY_U, _EARLY_REMAINDER, _EARLY_TIME_CONSTANTS, _EARLY_WINDOWS = 0.025, 0.15, 2.0, 1.5
_LARGEST_UNDERSHOOT = 5  # tolerances
_REMEMBERED = 8  # steps; older ones were at pressures too different to tell how slow this one is


def is_settled(remainder: float, u: float, tolerance: float) -> bool:
    """The remainder is within half the tolerance, and is known to within the tolerance.

    The second test is a little stricter than that: at the limit, twice the tolerance would still
    be quite possible, so the uncertainty must also rule that out.
    """
    size = abs(remainder)
    return size <= tolerance / 2 and size + _RULED_OUT * u <= 2 * tolerance


def estimate_steps(
    signals: Sequence[StepSignal], series: Series, rig: Rig, earlier: Sequence[Estimate] = ()
) -> list[Estimate]:
    """One for each step. `earlier` ones of the same run tell how slow the rig is."""
    known, run = list(earlier), [*(estimate.signal for estimate in earlier), *signals]
    for signal in signals:
        expected = _expected_time_constant(signal, known[-_REMEMBERED:])
        drift = Drift.of(signal, run, series, rig)
        estimate = _estimate(signal, series, rig, expected, drift)
        if estimate.status != "steady" and estimate.transient:
            estimate = _as_radiating(signal, series, rig, expected, drift) or estimate
        undershoot = hidden_undershoot(signal, known[-_REMEMBERED:])
        known.append(_with_undershoot(estimate, undershoot, rig.steady.tolerance.value))
    return known[len(earlier) :]


def _as_radiating(
    signal: StepSignal, series: Series, rig: Rig, expected: float, drift: Drift
) -> Estimate | None:
    """The estimate, if the step is steady once k_eff follows the wall as radiation does, at once.

    That is so in an empty gap, where half a kelvin on the wall is half a per cent of k_eff.
    """
    warm, cold = series.smoothed(series.conditions.warm, signal.window), series.balance.cold
    law = black_conductance(warm, cold) / black_conductance(warm, cold)[signal.bins[-1]]
    moved = np.ptp(law[signal.bins])
    if drift.creep or not (
        signal.per_kelvin and moved > _WALL_MATTERS * rig.steady.tolerance.value
    ):
        return None
    flattened = dataclasses.replace(signal, values=signal.values / law[signal.bins])
    estimate = _estimate(flattened, series, rig, expected, drift)
    if estimate.status != "steady" or estimate.limit is None:
        return None
    limit = estimate.limit * float(law[estimate.window].mean())
    return dataclasses.replace(estimate, signal=signal, limit=limit)


def _with_undershoot(estimate: Estimate, undershoot: float, tolerance: float) -> Estimate:
    own = estimate.own | {"late_gas": undershoot} if undershoot else estimate.own
    if undershoot <= tolerance or estimate.status == "unsettled":
        return dataclasses.replace(estimate, own=own)
    reason = Why.PUMPED_DOWN(size=undershoot)
    if undershoot > _LARGEST_UNDERSHOOT * tolerance:
        estimate = dataclasses.replace(estimate, status="unsettled", limit=None)
    else:
        estimate = dataclasses.replace(estimate, status="extrapolated")
    return dataclasses.replace(estimate, own=own, reason=reason, is_held=False, time_left=np.nan)


def _expected_time_constant(signal: StepSignal, earlier: Sequence[Estimate]) -> float:
    """The least that earlier steps suggest, s. Diffusion quickens in proportion to k_eff."""
    suggested = [
        each.transient.seen_time_constant * min(1.0, each.signal.level / signal.level)
        for each in earlier
        if each.transient and signal.per_kelvin and each.signal.per_kelvin
    ]
    return min(filter(None, suggested), default=0.0)


def _estimate(
    signal: StepSignal, series: Series, rig: Rig, expected: float, drift: Drift
) -> Estimate:
    """`expected` is the time constant, s, that the run's earlier steps suggest, or 0."""
    tolerance, window = rig.steady.tolerance.value, signal.bins[-signal.window :]
    start, end = series.time[window[[0, -1]]]
    soak = _INSULATION_WINDOWS * signal.window * signal.spacing if signal.per_kelvin else 0.0
    lagging = drift.wall_lag if drift.wall_lag > _WALL_MATTERS * tolerance else 0.0
    is_adrift = bool(drift.creep or lagging)
    slowest = max(soak, expected, drift.delay if is_adrift else 0.0)  # plausible time constant
    transient = _fit(signal, series, slowest)
    if transient is None:
        spread = float(np.std(signal.values[-signal.window :])) or float("nan")
        own = {"noise": spread, "transient": 0.0}
        return Estimate("steps", "unsettled", lack(signal) or Why.TOO_FEW(), signal, window, own)
    remainder, u_remainder = transient.remainder(start, end)
    reason = lack(signal) or objection(signal, transient, series, tolerance, expected)
    held = float(np.ptp(series.time[signal.bins]))
    hidden = drift.heat_rate * max(slowest, _MIMICKED * held)
    if not reason and hidden > tolerance:
        reason = Why.DRIFT_HIDES(hourly=drift.creep * 3600, hidden=hidden)
    elif not reason and (hidden + lagging > tolerance or (is_adrift and held < drift.delay)):
        reason = Why.SLOW_AND_ADRIFT(delay=drift.delay)
    status: Status = "unsettled"
    if reason:
        wait = float("nan")
    elif is_settled(remainder, u_remainder, tolerance) and transient.u_limit <= 2 * tolerance:
        status, wait = "steady", 0.0
        window = _settled_bins(signal, transient, series, tolerance)
    else:
        wait = _time_left(transient, end, rig.steady.window.value, tolerance)
        reason = Why.TRANSIENT(remainder=remainder, u=u_remainder)
        # A drift that bends the flow a little moves its extrapolation a lot.
        if hidden + lagging <= tolerance / 2 and _is_pinned(transient, remainder, signal, series):
            status = "extrapolated"
        elif abs(remainder) <= tolerance / 2:
            reason = Why.TOO_NOISY(size=transient.u_limit)
    u_mean = transient.u_of_mean(series.time[window[0]])
    if status == "unsettled":
        u_transient = float(np.hypot(remainder, u_remainder))
    else:
        u_mean = min(u_mean, transient.u_limit)
        u_transient = float(np.sqrt(transient.u_limit**2 - u_mean**2))
    return Estimate(
        method="steps",
        status=status,
        reason=reason,
        signal=signal,
        window=window,
        own={"noise": u_mean, "transient": hypot(u_transient, hidden / 2, lagging)},
        limit=None if status == "unsettled" else transient.limit,
        remainder=remainder,
        u_remainder=u_remainder,
        time_left=wait,
        transient=transient,
        creeps=bool(drift.creep),
        is_held=status == "steady" and not is_adrift,
    )


def _fit(signal: StepSignal, series: Series, plausible: float) -> Transient | None:
    transient = None
    for share in _SKIPS:
        skip = round(share * len(signal.bins))
        if transient and len(signal.bins) - skip < signal.window:
            break
        blocks = signal.blocks(series, skip)
        transient = fit_transient(blocks, signal.values[skip:], plausible) or transient
        if transient is None or transient.misfit < _MISFIT:
            break
    return transient


def _is_pinned(transient: Transient, remainder: float, signal: StepSignal, series: Series) -> bool:
    return bool(
        len(signal.bins) >= _EARLY_WINDOWS * signal.window
        and transient.u_limit <= _EARLY_U * transient.limit
        and abs(remainder) <= _EARLY_REMAINDER * transient.limit
        and np.ptp(series.time[signal.bins]) >= _EARLY_TIME_CONSTANTS * transient.time_constant
    )


def _settled_bins(
    signal: StepSignal, transient: Transient, series: Series, tolerance: float
) -> IntArray:
    """The last window, and as much before it as has next to no transient left."""
    time = series.time[signal.bins]
    first = len(time) - signal.window
    for earlier in map(int, np.linspace(first, np.searchsorted(time, transient.origin), 24)):
        if abs(transient.remainder(time[earlier], time[earlier])[0]) > _NEXT_TO_NONE * tolerance:
            break
        first = min(first, earlier)
    return signal.bins[first:]


def _time_left(transient: Transient, now: float, window: float, tolerance: float) -> float:
    """Seconds until a window's remainder is expected within half the tolerance; NaN if unknown."""
    for wait in (np.geomspace(0.01, 10, 60) * (now - transient.origin)).tolist():
        if is_settled(*transient.remainder(now + wait - window, now + wait), tolerance):
            return float(wait)
    return float("nan")
