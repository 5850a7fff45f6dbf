"""Which entries and steps the fit takes on, and when it gives way to the step method."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.findings import Finding, Why
from pipeline.reduction.robust import rolling_median, runs, shifted
from pipeline.reduction.settling.step_signal import DRY, track_stretch
from pipeline.reduction.settling.verdict import Verdict
from pipeline.reduction.signals.series import Series
from pipeline.reduction.steps.disturbances import (
    flow_disturbances,
    inventory_disturbances,
    smoothed_loss_rate,
)
from pipeline.reduction.whole_run.fit import RunFit, RunFitter
from pipeline.reduction.whole_run.history import gauge_course
from pipeline.reduction.whole_run.points import fitted_verdicts
from rigs.conduction.solver import NotConverged
from rigs.files.rig import Rig

Judged = list[tuple[slice, Verdict]]

_SKIPPED = 1800.0  # s at the log's start, in which the vessel's own metal may be cooling
_FEWEST_WINDOWS, _FEWEST_ENTRIES = 3, 24  # of usable data
# In standard deviations, of the worst stretch's χ² and of any parameter from its prior. Beyond the
# first, the fit is in doubt, and beyond the second it does not describe the log.
_DOUBTFUL, _REFUTED = 2.8, 4.5
# Where a step's own answer is so many standard deviations away, less than that raises a doubt.
_CONTRADICTED, _DOUBTFUL_IF_CONTRADICTED = 3.0, 2.3
_AGREES = 2.0  # times a step's own uncertainty
_WIDER = 2.0  # times the uncertainty, for a fit that is in doubt
_SHORT_LAG = 300.0  # s
# These say that a step's data are bad, and not that its transient is hard to judge.
_BAD_DATA = (Why.NO_BOIL_OFF, Why.OVERCORRECTED, Why.WALLS_DISAGREE, Why.DISTURBED, Why.UNRECOVERED)
_HALF_DECADE = np.log(10) / 2
_SWEPT = 0.3  # of a half decade, to each side of a point; a step that creeps moves by less


@dataclass(frozen=True)
class WholeRun:
    """The steps after the fit, and the fit if it described the log."""

    judged: Judged
    fit: RunFit | None = None
    findings: tuple[Finding, ...] = ()


def can_fit(rig: Rig) -> bool:
    """Whether the rig has a geometry, a warm boundary and a logged gauge."""
    logs_gauge = any(gauge.constant is None for gauge in rig.with_role("vacuum").values())
    return bool(rig.geometry and rig.with_role("warm") and logs_gauge)


def judge_whole_run(judged: Judged, series: Series, rig: Rig) -> WholeRun:
    """The step method's verdicts, replaced and added to wherever the conduction fit can."""
    window = series.bins_in(rig.steady.window.value, at_least=3)
    allowed = _allowed(judged, series, window)
    usable = allowed & ~_disturbed(judged, series, window)
    if usable.sum() < max(_FEWEST_WINDOWS * window, _FEWEST_ENTRIES):
        return WholeRun(judged)
    log_pressure = gauge_course(series)
    is_swept = bool(_crossings(judged, log_pressure, series, rig, ~usable))
    within_reach = [verdict for _, verdict in judged if _ends_in(verdict, allowed)]
    if all(verdict.is_held for verdict in within_reach) and not is_swept:  # the fit cannot help
        return WholeRun(judged)
    try:
        fit = RunFitter(series, rig, log_pressure, usable).fit(usable, allowed)
    except (NotConverged, np.linalg.LinAlgError):
        return WholeRun(judged, findings=(Finding(Why.NO_FIT),))
    if fit.worst.sigmas > _REFUTED:
        return WholeRun(judged, findings=(Finding(Why.MISFIT, **vars(fit.worst)),))
    if fit.strain > _REFUTED or not fit.is_plausible:
        return WholeRun(judged, findings=(Finding(Why.NO_FIT),))

    tolerance = rig.steady.tolerance.value
    crossings = _crossings(judged, log_pressure, series, rig, ~fit.used)
    every = sorted(judged + crossings, key=lambda each: each[1].window[-1])
    doubt, is_held = max(fit.worst.sigmas, fit.strain), not any(each.creeps for _, each in every)
    in_doubt = doubt > _DOUBTFUL
    # With a long lag, conduction can mimic any sluggish rig. Only a moving pressure tests that.
    if is_held and (in_doubt or fit.longest_lag > _SHORT_LAG):
        return WholeRun(judged, findings=(Finding(Why.UNCONVINCING),))
    taken = [n for n, step in enumerate(every) if _is_covered(*step, fit.used, allowed)]
    verdicts, widening = [every[n][1] for n in taken], _WIDER if in_doubt else 1.0
    fitted = fitted_verdicts(verdicts, fit, series, tolerance, widening) if taken else []
    if is_held and doubt > _DOUBTFUL_IF_CONTRADICTED and any(map(_contradict, verdicts, fitted)):
        return WholeRun(judged, findings=(Finding(Why.UNCONVINCING),))
    for n, verdict in zip(taken, fitted, strict=True):
        stretch, own = every[n]
        every[n] = stretch, _chosen(own, verdict, in_doubt, tolerance)
    return WholeRun(every, fit)


def _contradict(own: Verdict, fitted: Verdict) -> bool:
    if own.limit is None or fitted.limit is None:
        return False
    return abs(fitted.limit - own.limit) > _CONTRADICTED * hypot(own.u, fitted.u)


def _chosen(own: Verdict, fitted: Verdict, in_doubt: bool, tolerance: float) -> Verdict:
    """The fit's answer; or the step's own, which assumes less, if that is as good."""
    if own.limit is None or fitted.limit is None:
        return fitted
    if in_doubt:
        return own
    # One step cannot show the meter's slow drift, so the fit may know better than its u suggests.
    agrees = abs(fitted.limit - own.limit) <= min(tolerance * own.limit, _AGREES * own.u)
    return own if own.is_held and agrees else fitted


def _allowed(judged: Judged, series: Series, window: int) -> BoolArray:
    """Entries with a heat, walls and a true pressure, until the vessel runs dry."""
    if not series.gauge.continuous:
        return np.zeros(len(series.time), bool)
    allowed = np.isfinite(series.balance.heat / series.balance.temperature_difference)
    allowed &= (series.time > series.time[0] + _SKIPPED) & ~series.gauge.pinned
    allowed &= ~series.excluded
    for start, stop in runs(~(series.conditions.pressure > 0)):
        if stop - start > window // 3:  # a shorter dropout is bridged
            allowed[start:stop] = False
    allowed[_dry_from(series, window) :] = False
    for stretch, verdict in judged:
        if verdict.reason and verdict.reason.why in _BAD_DATA:
            allowed[stretch] = False
        if verdict.track.bump.length:
            allowed[verdict.track.entries[-1] + 1 : stretch.stop] = False
        if verdict.track.ran_dry:
            allowed[verdict.track.entries[-1] + 1 :] = False
    return allowed


def _dry_from(series: Series, window: int) -> int:
    """Where the boil-off collapses although the pressure has not fallen; else the series' end."""
    smooth = smoothed_loss_rate if series.from_inventory else rolling_median
    flow, pressure = smooth(series.bridged_flow, 2 * window), series.conditions.pressure
    collapses = flow < DRY * shifted(flow, -window)
    collapses &= pressure > np.fmax.accumulate(np.nan_to_num(pressure)) / 2
    collapses &= series.time > series.time[0] + 4 * _SKIPPED  # a cool-down falls as fast
    return max(int(np.argmax(collapses)) - window, 0) if collapses.any() else len(flow)


def _disturbed(judged: Judged, series: Series, window: int) -> BoolArray:
    """Refills and spikes, within the steps and between them."""
    flow = series.bridged_flow
    if series.from_inventory:
        return inventory_disturbances(flow, window)
    course = rolling_median(flow, 2 * window)
    disturbed, _ = flow_disturbances(
        flow / np.where(course > 0, course, np.inf), np.ones(len(flow))
    )
    for stretch, verdict in judged:
        disturbed[stretch] = False
        disturbed[verdict.track.masked] = True
    return disturbed


def _is_covered(stretch: slice, verdict: Verdict, used: BoolArray, allowed: BoolArray) -> bool:
    left_course = verdict.reason and verdict.reason.why is Why.LEFT_COURSE
    if left_course and used[stretch][-verdict.track.outlying_end :].mean() < 0.5:
        return False  # the fit cannot explain that either
    entries = verdict.track.entries
    enough = min(len(entries), verdict.track.window) / 2
    return _ends_in(verdict, allowed) and bool(used[entries].sum() >= enough)


def _ends_in(verdict: Verdict, allowed: BoolArray) -> bool:
    """Whether most of the step's last window is allowed."""
    last = verdict.track.entries[-verdict.track.window :]
    return bool(allowed[last].sum() > len(last) / 2)


def _crossings(
    judged: Judged, log_pressure: FloatArray, series: Series, rig: Rig, disturbed: BoolArray
) -> Judged:
    """A window wherever the pressure passes slowly through a whole half decade, in Pa."""
    time, window = series.time, rig.steady.window.value
    halves, found = log_pressure / _HALF_DECADE, []
    nearest = np.round(halves)
    for level in np.unique(nearest):
        for start, stop in runs(nearest == level):
            middle = start + int(np.argmin(np.abs(halves[start:stop] - level)))
            ends = halves[start] - level, halves[stop - 1] - level
            is_slow = min(time[middle] - time[start], time[stop - 1] - time[middle]) >= window / 2
            is_through = ends[0] * ends[1] < 0 and min(map(abs, ends)) > _SWEPT
            if is_slow and is_through and not _has_point(judged, start, stop):
                calm = start + np.flatnonzero(~disturbed[start:stop])
                near = calm[np.argsort(np.abs(calm - middle))[: series.bins_in(window)]]
                stretch = slice(int(near.min(initial=middle)), int(near.max(initial=middle)) + 1)
                if track := track_stretch(stretch, series, rig, disturbed):
                    reason, own = Finding(Why.SWEPT), {"noise": np.nan, "transient": np.nan}
                    found.append(
                        (
                            stretch,
                            Verdict("unsettled", reason, track, track.entries, own, creeps=True),
                        )
                    )
    return found


def _has_point(judged: Sequence[tuple[slice, Verdict]], start: int, stop: int) -> bool:
    return any(start <= verdict.window[-1] < stop for _, verdict in judged)
