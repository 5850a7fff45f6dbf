"""The one search for a run's events. Nothing after it looks for a refill or a dry vessel."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reduction.events.event import Event, Kind, Past, bins_of
from pipeline.reduction.events.lasting import DRY, dry_spells, lasting_shift, late_bump
from pipeline.reduction.events.naming import kind_on_scale, name_surges, real_rows
from pipeline.reduction.events.pulses import merged_starts, pulsings
from pipeline.reduction.events.strays import flow_strays
from pipeline.reduction.events.surges import Surge, find_surges
from pipeline.reduction.neck import with_vent_cooling
from pipeline.reduction.robust import rolling_median, runs
from pipeline.reduction.signals.bins import Bins
from pipeline.reduction.signals.conductance import conductance_of, course, pace_of
from pipeline.reduction.signals.inventory import inventory_disturbances, smoothed_loss_rate
from pipeline.reduction.signals.series import (
    Series,
    build_series,
    with_liquid,
    with_vent_drop,
    with_withheld,
)
from pipeline.reduction.signals.withheld import even_share, withheld_share
from pipeline.reduction.steps.controls import find_steps
from pipeline.reduction.vent import known_drop
from rigs.files.rig import Rig

# These are masked as they were measured. Other surges are left to the search for strays.
_OWN_MASK: tuple[Kind, ...] = ("burst", "surge")
_NO_PAST = Past()


@dataclass(frozen=True)
class Course:
    """What a run did."""

    series: Series  # with the liquid that its refills leave
    steps: list[slice]  # the bins over which the conditions were held
    events: list[Event]  # in order of time


def find_events(
    binned: dict[str, Bins],
    rig: Rig,
    excluded: Sequence[tuple[float, float]] = (),
    noted: Sequence[float] = (),
    past: Past = _NO_PAST,
) -> Course:
    """Pulses and surges come first, as they enter the heat in which the rest is sought.

    `excluded` are the stretches, s, that someone left out, and `noted` the times at which someone
    saw the vessel full.
    """
    series, events = _in_whole_cycles(binned, rig, excluded)
    time, whole = series.time, slice(0, len(series.time))
    window = series.bins_in(rig.steady.window.value, at_least=max(series.resolving(whole), 3))
    refills = np.searchsorted(time, [at for at in noted if time[0] < at <= time[-1]]).tolist()
    surges = find_surges(series, window)
    named = list(zip(surges, name_surges(surges, series, rig, refills, past), strict=True))
    refills += [each.refill_end for each, kind in named if kind == "refill" and each.refill_end]
    series = _with_gas_of(named, with_liquid(series, rig, sorted(refills), past.boiled_off), rig)
    series = with_vent_cooling(series, rig)
    barometer = series.conditions.vent_pressure if series.has_barometer else None
    series = with_vent_drop(series, known_drop(series.calm_flow, barometer, rig), rig)
    masks = [Event.of(kind, series, s.start, s.stop - 1) for s, kind in named if kind in _OWN_MASK]

    own = [each for each, kind in named if kind in _OWN_MASK]
    calm = _without(own, series.bridged_flow, 1 + series.withheld.at(time))
    steps = find_steps(series.changed(rig, mass_flow=calm), rig)
    spells = _dry_spells(series, steps, rig, window)
    steps = [part for step in steps for part in _cut(step, [stop for _, stop in spells])]
    events += [Event.of("dry", series, start, stop - 1) for start, stop in spells]
    is_dry, between = bins_of(events, series, "dry"), np.ones(len(time), bool)
    is_burst = bins_of(masks, series, *_OWN_MASK)
    for step in steps:
        events += events_in_step(step, series, rig, is_dry, is_burst)
        between[step] = False
    on_ramps = _strays_of_run(series, window) & between & ~is_dry & ~is_burst
    events += _as_events(on_ramps, np.arange(len(time)), series)
    events = [_named(each, time[refills]) for each in events]
    is_listed = bins_of(events, series, "refill")
    for each, kind in named:  # beside a step or a burst, a refill may be no stray
        if kind == "refill" and not is_listed[each.start : each.stop].any():
            masks.append(Event.of(kind, series, each.start, each.stop - 1))
    return Course(series, steps, sorted([*masks, *events]))


def _in_whole_cycles(
    binned: dict[str, Bins], rig: Rig, excluded: Sequence[tuple[float, float]]
) -> tuple[Series, list[Event]]:
    """The run with its bins merged wherever the flow pulses, and those stretches."""
    series = build_series(binned, rig, excluded=excluded)
    found = list(pulsings(series, series.bins_in(rig.steady.window.value, at_least=3)))
    if not found:
        return series, []
    starts = merged_starts(binned[rig.rate_channel].first, found)
    parts = [(each.start, each.edges[0]) for each in found]
    parts += [(each.edges[-1], each.end) for each in found]
    lost = [(start, np.nextafter(end, 0)) for start, end in parts if start < end]
    merged = {name: bins.grouped(starts) for name, bins in binned.items()}
    events = [Event(each.start, each.end, "pulses") for each in found]
    return build_series(merged, rig, excluded=[*excluded, *lost]), events


def _with_gas_of(named: Sequence[tuple[Surge, Kind]], series: Series, rig: Rig) -> Series:
    """With the bursts' gas spread over the calm flow, and that of the undecided surges in doubt."""
    if doubtful := [min(each.length, 1e9) for each, kind in named if kind == "surge"]:
        share = even_share(np.array(doubtful), float(series.seconds.sum()))
        series = dataclasses.replace(series, in_doubt=share)
    if not (bursts := [each for each, kind in named if kind == "burst"]):
        return series
    starts = np.array([each.start for each in bursts])
    masses = np.array([each.mass if each.is_clear else np.nan for each in bursts])
    calm = _without([each for each, _ in named], series.bridged_flow)
    is_seen = ~series.excluded
    for each, kind in named:
        is_seen[each.start : each.stop] &= kind != "refill"
    share = withheld_share(series.time, calm, starts, masses, is_seen)
    return with_withheld(series, share, rig)


def _without(
    surges: Sequence[Surge], flow: FloatArray, factor: FloatArray | None = None
) -> FloatArray:
    """The flow with the calm one in place of each surge, raised by any factor at each bin."""
    flow = flow.copy()
    for each in surges:
        flow[each.start : each.stop] = each.calm * (1.0 if factor is None else factor[each.start])
    return flow


def events_in_step(
    step: slice, series: Series, rig: Rig, is_dry: BoolArray, is_burst: BoolArray
) -> Iterator[Event]:
    """Those of its wet part between the bursts, against its own smooth course."""
    _, window = pace_of(step, series, rig)
    bins = np.arange(step.start, step.stop)[~(is_dry | is_burst)[step]]
    if not bins.size or not (found := conductance_of(bins, window, series, rig)):
        return
    if series.from_inventory:
        knocks = inventory_disturbances(series.bridged_flow[found.bins], window, series.grain)
        yield from _as_events(knocks, found.bins, series)
        return
    # A later shift may be a refill that the step's end cut short.
    shift = None if is_dry[step].any() else lasting_shift(series.bridged_flow[bins], window)
    if shift and shift[0] < len(bins) - 3 * window:
        yield Event.of("shift", series, bins[shift[0]], bins[-1], shift[1] - 1)
    bins, flow = found.bins, found.as_metered
    smooth, tolerance = course(series.time[bins], flow), rig.steady.tolerance.value
    strays, unreturned = flow_strays(flow, smooth)
    is_counted = bool(rig.with_role("total"))  # whose odd rows are its digits, and all real
    strays &= ~real_rows(strays, flow, smooth, None if is_counted else tolerance)
    yield from _as_events(strays, bins, series)
    if bump := late_bump(flow, window, tolerance):
        yield Event.of("bump", series, bins[-bump[0] :][0], bins[-1], bump[1])
    elif unreturned:
        yield Event.of("departure", series, bins[-unreturned], bins[-1])


def _strays_of_run(series: Series, window: int) -> BoolArray:
    """For the ramps between the steps, which have no course of their own."""
    flow = series.bridged_flow
    if series.from_inventory:
        return inventory_disturbances(flow, window, series.grain)
    usual = rolling_median(flow, 2 * window)
    return flow_strays(flow / np.where(usual > 0, usual, np.inf), np.ones(len(flow)))[0]


def _as_events(strays: BoolArray, bins: IntArray, series: Series) -> Iterator[Event]:
    for start, stop in runs(strays):
        own = bins[start:stop]
        if kind := kind_on_scale(own, series) if series.from_inventory else "stray":
            yield Event.of(kind, series, own[0], own[-1])


def _named(event: Event, refills: Sequence[float]) -> Event:
    """A stray's mask takes in the whole tail, so it stands for the refill that it holds."""
    holds_refill = event.kind == "stray" and any(event.start <= at <= event.end for at in refills)
    return dataclasses.replace(event, kind="refill") if holds_refill else event


def _dry_spells(
    series: Series, steps: Sequence[slice], rig: Rig, window: int
) -> list[tuple[int, int]]:
    per_flow = rig.fluid.saturation(series.conditions.vent_pressure).latent_heat
    heat, falls = series.bridged_flow * per_flow, []
    smooth = series.smoothed_flow(window) * per_flow
    for step in steps:
        _, count = pace_of(step, series, rig)
        flow = heat[step]
        if series.from_inventory:
            flow = smoothed_loss_rate(flow, count, series.grain * per_flow[0])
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
