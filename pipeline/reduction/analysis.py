"""From a run's events to its points. `reduce` and the live views share this."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.reduction.choice import choose
from pipeline.reduction.events.event import MASKED, Event, bins_of, spans_of
from pipeline.reduction.events.search import Course
from pipeline.reduction.mass_check import checked
from pipeline.reduction.point import Point, make_point
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.settling.step_method import estimate_steps
from pipeline.reduction.settling.step_signal import step_signal
from pipeline.reduction.signals.series import Series
from pipeline.reduction.whole_run.fit import RunFit
from pipeline.reduction.whole_run.run_method import as_fitted
from rigs.files.rig import Rig


@dataclass(frozen=True)
class Step:
    """One step or window, with the evidence for its point. Times are in seconds."""

    start: float
    end: float
    point: Point
    overload_share: float  # of the boil-off readings in the point's window
    warm_spread: float  # K, in that window
    gauge_pinned: bool
    estimate: Estimate

    @property
    def masked(self) -> list[tuple[float, float]]:
        """Its refills and strays."""
        return spans_of(self.estimate.signal.events, *MASKED)

    @property
    def ran_dry(self) -> bool:
        return self.estimate.signal.event("dry") is not None


def own_estimates(course: Course, rig: Rig, earlier: Sequence[Estimate] = ()) -> list[Estimate]:
    """What each step gives by itself, after any `earlier` ones of the same run."""
    signals = [step_signal(step, course.series, course.events, rig) for step in course.steps]
    return estimate_steps([signal for signal in signals if signal], course.series, rig, earlier)


def chosen_estimates(
    own: Sequence[Estimate], fitted: Sequence[Estimate], tolerance: float
) -> list[Estimate]:
    """The better of the two for each step, and the fit's for a swept window, in order of time."""
    by_signal = {id(estimate.signal): estimate for estimate in fitted}
    chosen = [choose(each, by_signal.pop(id(each.signal), None), tolerance) for each in own]
    return sorted([*chosen, *by_signal.values()], key=lambda estimate: estimate.window[-1])


def with_fit(
    estimates: Sequence[Estimate], series: Series, fit: RunFit | None, rig: Rig
) -> tuple[list[Estimate], Series, RunFit | None]:
    """With what the conduction fit found of the bursts and the vent, which both methods take."""
    if fit is None:
        return list(estimates), series, None
    before, after = as_fitted(series, fit, rig)
    then, now = (run.balance.heat / run.balance.temperature_difference for run in (before, after))

    def carried(estimate: Estimate) -> Estimate:
        if estimate.limit is None or not estimate.signal.per_kelvin:
            return estimate
        factor = now[estimate.window].mean() / then[estimate.window].mean()
        return dataclasses.replace(estimate, limit=estimate.limit * float(factor))

    fit = dataclasses.replace(fit, heat=fit.heat + after.balance.heat - before.balance.heat)
    return [carried(each) for each in estimates], after, fit


def events_with_fit(events: Sequence[Event], series: Series, fit: RunFit | None) -> list[Event]:
    """Without the strays that were only fast transients, and with the bursts beside a step."""
    if fit is None:
        return list(events)
    listed = bins_of(events, series, "burst", "surge", "refill")
    spans = [(a, b) for a, b in fit.bursts.spans if b < len(listed)] if fit.bursts else []
    bursts = [Event.of("burst", series, a, b - 1) for a, b in spans if not listed[a:b].any()]
    known = fit.used | bins_of([*events, *bursts], series, "burst")

    def is_explained(event: Event) -> bool:
        own = bins_of([event], series, "stray", "departure")
        return bool(known[own].sum() > own.sum() / 2)

    return sorted([*bursts, *(event for event in events if not is_explained(event))])


def describe_step(estimate: Estimate, series: Series, rig: Rig) -> Step:
    """The estimate's point, and what the warnings and figures need of it."""
    estimate = checked(estimate, series, rig)
    stretch, window = estimate.signal.stretch, estimate.window
    return Step(
        start=float(series.first[stretch.start]),
        end=float(series.last[stretch.stop - 1]),
        point=make_point(estimate, series, rig),
        overload_share=float(series.overload_share[window].mean()),
        warm_spread=float(np.median(series.warm_spread[window])),
        gauge_pinned=bool(series.gauge.pinned[window].all()),
        estimate=estimate,
    )
