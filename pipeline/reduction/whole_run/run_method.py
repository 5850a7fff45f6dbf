"""The conduction fit as a method: the bins that it takes, and its estimate for each window."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fits.arrays import BoolArray
from fits.messages import Message
from pipeline.reduction.events.event import MASKED, Event, bins_of, spans_of
from pipeline.reduction.robust import runs
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.settling.step_signal import StepSignal
from pipeline.reduction.signals.series import Series, with_vent_drop, with_withheld
from pipeline.reduction.whole_run.fit import RunFit, RunFitter
from pipeline.reduction.whole_run.history import gauge_course
from pipeline.reduction.whole_run.points import fitted_estimates
from pipeline.reduction.whole_run.self_test import refutation, untested
from pipeline.reduction.whole_run.sweeps import swept_windows
from pipeline.reduction.wording import OfRunFit, Why
from rigs.conduction.solver import NotConverged
from rigs.files.rig import Rig

_SKIPPED = 1800.0  # s at the log's start, in which the vessel's own metal may be cooling
_FEWEST_WINDOWS, _FEWEST_BINS = 3, 24  # of usable data
# These say that a step's data are bad, and not that its transient is hard to judge.
_BAD_DATA = (Why.NO_BOIL_OFF, Why.OVERCORRECTED, Why.WALLS_DISAGREE, Why.DISTURBED, Why.UNRECOVERED)


@dataclass(frozen=True)
class RunEstimates:
    """There are none, and no `fit`, unless it was needed and describes the log."""

    messages: tuple[Message, ...] = ()
    fit: RunFit | None = None
    estimates: list[Estimate] = field(default_factory=list)  # of steps and of swept windows


def can_fit(rig: Rig) -> bool:
    """Whether the rig has a geometry, a warm boundary and a logged gauge."""
    logs_gauge = any(gauge.constant is None for gauge in rig.with_role("vacuum").values())
    return bool(rig.geometry and rig.with_role("warm") and logs_gauge)


def estimate_run(
    steps: Sequence[Estimate], series: Series, events: Sequence[Event], rig: Rig
) -> RunEstimates:
    """Fit the whole log. The step method's `steps` tell where data are bad, and test the fit."""
    window = series.bins_in(rig.steady.window.value, at_least=3)
    allowed = _allowed(steps, series, events, window)
    usable = allowed & ~bins_of(events, series, *MASKED)
    needed = max(_FEWEST_WINDOWS * window, _FEWEST_BINS)
    said = _unreached(steps, series, events)
    if usable.sum() < needed:
        short = OfRunFit.TOO_LITTLE(
            needed=needed * series.spacing, usable=usable.sum() * series.spacing
        )
        return RunEstimates((short,) if any(step.limit is None for step in steps) else ())
    log_pressure = gauge_course(series)
    steps_in_reach = [step for step in steps if _ends_in(step.signal, allowed)]
    swept = swept_windows(steps, log_pressure, usable, series, events, rig)
    if all(step.is_held for step in steps_in_reach) and not (swept or rig.with_role("interior")):
        return RunEstimates(said)  # as the fit has nothing to add
    is_refill = bins_of(events, series, "refill")
    if series.from_inventory:  # a knock hides any burst too
        is_refill |= bins_of(events, series, "stray")
    is_moving = bool(swept) or any(step.creeps for step in steps)
    try:
        fit = RunFitter(series, rig, log_pressure, usable, allowed, is_moving).fit(is_refill)
    except (NotConverged, np.linalg.LinAlgError):
        return RunEstimates((OfRunFit.NO_FIT(),))
    if objection := refutation(fit):
        return RunEstimates((objection,))

    covered = [step for step in steps_in_reach if _is_covered(step.signal, fit.used)]
    windows = [(step.signal, step.creeps) for step in covered] + [(each, True) for each in swept]
    windows.sort(key=lambda each: each[0].bins[-1])
    estimates = fitted_estimates(windows, fit, series, rig.steady.tolerance.value)
    if not is_moving and (objection := untested(fit, covered, estimates)):
        return RunEstimates((objection,))
    return RunEstimates(said, fit, estimates)


def as_fitted(series: Series, fit: RunFit, rig: Rig) -> tuple[Series, Series]:
    """The run without its bursts' tails; and that with the fit's own share of bursts and drop."""
    better = series
    if fit.bursts and fit.bursts.is_burst.any():
        calm = series.conditions.mass_flow - fit.bursts.tails() * fit.bursts.calm
        series = series.changed(rig, mass_flow=calm)
        better = with_withheld(series, fit.bursts.share(), rig)
    drop = None if series.vent_drop else fit.vent_drop
    with_drop = with_vent_drop(better, drop, rig)
    return series, better if _cold_sensor_denies(better, with_drop, fit.used) else with_drop


def _cold_sensor_denies(without: Series, with_drop: Series, used: BoolArray) -> bool:
    """A meter or a gap can be sluggish too. Only a drop warms the liquid as the flow rises."""
    boiling, cold = without.balance.saturation_temperature, without.conditions.cold
    known = used & np.isfinite(cold) & without.is_read.get("cold", False)
    rise = (with_drop.balance.saturation_temperature - boiling)[known]
    return bool(rise.any() and np.polyfit(rise, (cold - boiling)[known], 1)[0] < 1 / 2)


def _allowed(
    steps: Sequence[Estimate], series: Series, events: Sequence[Event], window: int
) -> BoolArray:
    """Bins with a heat, walls and a true pressure. A dry vessel warms up, so they end there."""
    allowed = np.isfinite(series.balance.heat / series.balance.temperature_difference)
    allowed &= (series.time > series.time[0] + _SKIPPED) & ~series.gauge.pinned
    allowed &= ~series.excluded & ~bins_of(events, series, "bump") & series.gauge.continuous
    allowed &= ~np.logical_or.accumulate(bins_of(events, series, "dry"))
    for start, stop in runs(~(series.conditions.pressure > 0)):
        if stop - start > window // 3:  # a shorter dropout is bridged
            allowed[start:stop] = False
    for step in steps:
        if step.reason and step.reason.code in _BAD_DATA:
            allowed[step.signal.stretch] = False
    return allowed


def _unreached(
    steps: Sequence[Estimate], series: Series, events: Sequence[Event]
) -> tuple[Message, ...]:
    dry = min(spans_of(events, "dry"), default=(np.inf,))[0]
    is_missed = any(step.limit is None and series.time[step.window[0]] >= dry for step in steps)
    return (OfRunFit.ENDS_DRY(time=dry),) if is_missed else ()


def _ends_in(signal: StepSignal, allowed: BoolArray) -> bool:
    """Whether most of the step's last window is allowed."""
    last = signal.bins[-signal.window :]
    return bool(allowed[last].sum() > len(last) / 2)


def _is_covered(signal: StepSignal, used: BoolArray) -> bool:
    if signal.has_departed and used[signal.departed].mean() < 0.5:
        return False  # the fit cannot explain that either
    return bool(used[signal.bins].sum() >= min(len(signal.bins), signal.window) / 2)
