"""The one search for a run's events. Nothing after it looks for a refill or a dry vessel."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, IntArray
from pipeline.reduction.events.event import Event, bins_of
from pipeline.reduction.events.lasting import DRY, dry_spells, lasting_shift, late_bump
from pipeline.reduction.events.refills import refill_ends
from pipeline.reduction.events.strays import flow_strays
from pipeline.reduction.robust import rolling_median, runs
from pipeline.reduction.signals.conductance import conductance_of, course, pace_of
from pipeline.reduction.signals.inventory import inventory_disturbances, smoothed_loss_rate
from pipeline.reduction.signals.series import Series, with_liquid
from pipeline.reduction.steps.controls import find_steps
from rigs.files.rig import Rig


@dataclass(frozen=True)
class Course:
    """What a run did."""

    series: Series  # with the liquid that its refills leave
    steps: list[slice]  # the bins over which the conditions were held
    events: list[Event]  # in order of time


def find_events(
    series: Series, rig: Rig, noted: Sequence[float] = (), boiled_before: float = 0.0
) -> Course:
    """Refills come first, as the liquid that is left enters the heat in which the rest is sought.

    `noted` are the times, s, at which someone saw the vessel full, whether or not the flow surged.
    It is `boiled_before` kg short of full at the first bin.
    """
    window, time = series.bins_in(rig.steady.window.value, at_least=3), series.time
    refills = np.searchsorted(time, [at for at in noted if time[0] < at <= time[-1]]).tolist()
    if not series.from_inventory:
        state = series.conditions
        refills += refill_ends(series.balance.metered, state.pressure, state.heater, window)
    series = with_liquid(series, rig, sorted(refills), boiled_before)

    steps = find_steps(series, rig)
    spells = _dry_spells(series, steps, rig, window)
    steps = [part for step in steps for part in _cut(step, [stop for _, stop in spells])]
    events = [Event.of("dry", series, start, stop - 1) for start, stop in spells]
    is_dry, between = bins_of(events, series, "dry"), np.ones(len(time), bool)
    for step in steps:
        events += events_in_step(step, series, rig, is_dry)
        between[step] = False
    events += _as_events(
        _strays_of_run(series, window) & between & ~is_dry, np.arange(len(time)), series
    )
    return Course(series, steps, sorted(_named(event, time[refills]) for event in events))


def events_in_step(step: slice, series: Series, rig: Rig, is_dry: BoolArray) -> Iterator[Event]:
    """Those of its wet part, against its own smooth course."""
    _, window = pace_of(step, series, rig)
    bins = np.arange(step.start, step.stop)[~is_dry[step]]
    if not bins.size or not (found := conductance_of(bins, window, series, rig)):
        return
    if series.from_inventory:
        yield from _as_events(
            inventory_disturbances(series.bridged_flow[found.bins], window), found.bins, series
        )
        return
    # A later shift may be a refill that the step's end cut short.
    shift = None if is_dry[step].any() else lasting_shift(series.bridged_flow[step], window)
    if shift and shift[0] < len(bins) - 3 * window:
        yield Event.of("shift", series, bins[shift[0]], bins[-1], shift[1] - 1)
    bins, flow = found.bins, found.as_metered
    strays, unreturned = flow_strays(flow, course(series.time[bins], flow))
    yield from _as_events(strays, bins, series)
    if bump := late_bump(flow, window, rig.steady.tolerance.value):
        yield Event.of("bump", series, bins[-bump[0] :][0], bins[-1], bump[1])
    elif unreturned:
        yield Event.of("departure", series, bins[-unreturned], bins[-1])


def _strays_of_run(series: Series, window: int) -> BoolArray:
    """For the ramps between the steps, which have no course of their own."""
    flow = series.bridged_flow
    if series.from_inventory:
        return inventory_disturbances(flow, window)
    usual = rolling_median(flow, 2 * window)
    return flow_strays(flow / np.where(usual > 0, usual, np.inf), np.ones(len(flow)))[0]


def _as_events(strays: BoolArray, bins: IntArray, series: Series) -> Iterator[Event]:
    for start, stop in runs(strays):
        own = bins[start:stop]
        # A knock on a scale gives back what it took.
        has_gained = series.from_inventory and series.conditions.mass_flow[own].sum() < 0
        yield Event.of("refill" if has_gained else "stray", series, own[0], own[-1])


def _named(event: Event, refills: Sequence[float]) -> Event:
    holds_refill = event.kind == "stray" and any(event.start <= at <= event.end for at in refills)
    return dataclasses.replace(event, kind="refill") if holds_refill else event


def _dry_spells(
    series: Series, steps: Sequence[slice], rig: Rig, window: int
) -> list[tuple[int, int]]:
    per_flow = rig.fluid.saturation(series.conditions.vent_pressure).latent_heat
    heat, falls = series.bridged_flow * per_flow, []
    smooth = series.smoothed(heat, window)
    for step in steps:
        _, count = pace_of(step, series, rig)
        flow = smoothed_loss_rate(heat[step], count) if series.from_inventory else heat[step]
        # Up to its lowest, as the vessel may have been refilled before the step ended.
        least = smooth[step].min()
        lowest = np.flatnonzero(smooth[step] <= least + DRY * abs(least))[-1]
        shift = lasting_shift(flow[: lowest + 1], count)
        if shift and shift[1] < DRY:
            falls.append(step.start + shift[0])
    return [
        *dry_spells(smooth, series.conditions.heater, series.conditions.pressure, falls, window)
    ]


def _cut(step: slice, at: Sequence[int]) -> list[slice]:
    cuts = [step.start, *(cut for cut in at if step.start < cut < step.stop), step.stop]
    return [slice(*ends) for ends in itertools.pairwise(cuts)]
