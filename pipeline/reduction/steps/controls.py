"""Steps: the stretches over which the vacuum, the heater and the warm boundary were held."""

import itertools

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.robust import (
    local_noise,
    robust_sigma,
    rolling_median,
    runs,
    shifted,
    typical_spacing,
)
from pipeline.reduction.signals.series import Series
from pipeline.reduction.steps.flow import split_by_flow
from rigs.files.rig import Rig

_SMALLEST_LOG_PRESSURE_STEP = 0.08  # a gauge wanders by less
_SMALLEST_WARM_STEP = 1.5  # K; a room drifts by less in minutes
_SMALLEST_HEATER_STEP = 0.01  # of the boil-off's heat
_DIGITS_IN_A_STEP = 1.3  # so one digit of a coarse gauge is no step
# A change is sought over these shares of the steady window, and must be so many smallest steps.
_SPANS = ((1 / 6, 1.0), (1 / 2, 1.8), (2.0, 6.0))
_CHANGE_SIGMAS = 6  # among thousands of bins, noise reaches four or five
_NOISE_SPANS = 30  # over which a change's noise is taken
_EDGE_SIGMAS, _EDGE_SHARE = 4, 1 / 6  # a plateau ends beyond its noise and this much of a step
_RAMP_STEPS, _RAMP_SIGMAS = 1.5, 4  # a ramp climbs so many smallest steps a window, clearly
_SHORTEST_STEP = 0.95 / 3  # of the window, less a bin's slack; a shorter pause is part of a ramp
_BRIEF, _SAME_FLOW = 3, 0.05  # windows that a dropout may last; and if longer, a flow that goes on
_LONGEST_DROPOUT = 12 * 3600.0  # s; after a longer one, the rig's history is unknown

Span = tuple[int, int]


def find_steps(series: Series, rig: Rig) -> list[slice]:
    """Each step's bins in the series, in order. Ramps lie between them."""
    window, conditions = rig.steady.window.value, series.conditions
    heat = float(np.percentile(np.abs(series.balance.vented), 25))
    offset = _DIGITS_IN_A_STEP * series.gauge.resolution / _SMALLEST_LOG_PRESSURE_STEP
    pressure = conditions.pressure + offset
    gauged = np.log(pressure) if series.gauge.continuous else np.zeros(len(pressure))
    controls = [
        (gauged, _SMALLEST_LOG_PRESSURE_STEP),
        (conditions.warm, _SMALLEST_WARM_STEP),
        (conditions.heater, max(_SMALLEST_HEATER_STEP * heat, 1e-9)),
    ]
    held = np.ones(len(series.time), bool)
    starts = np.diff(series.time, prepend=-np.inf) > max(_LONGEST_DROPOUT, 10 * series.spacing)
    for values, smallest in controls:
        known = values[~np.isnan(values)]
        if known.size == 0 or (known.size == len(values) and np.ptp(known) < smallest):
            continue
        plateaus = _plateaus(values, smallest, series, window)
        unread = _blind_stretches(values, plateaus, series.bins_in(window, at_least=3))
        inside = np.zeros(len(held), bool)
        for start, stop in plateaus + unread:
            inside[start:stop] = True
        # A step goes on without its other channels, but without the gauge it may be another.
        starts[[start for start, _ in plateaus + (unread if values is gauged else [])]] = True
        held &= inside

    steps: list[slice] = []
    for start, stop in runs(held):
        cuts = [start, *(start + 1 + np.flatnonzero(starts[start + 1 : stop])).tolist(), stop]
        for step in (slice(*ends) for ends in itertools.pairwise(cuts)):
            unseen = np.isnan(pressure[step]).all() or series.gauge.pinned[step].mean() > 0.5
            blind = unseen or not series.gauge.continuous
            steps += split_by_flow(step, series, rig) if blind else [step]
    steps = [step for step in steps if _is_long_enough(series.time[step], window)]
    return [step for n, step in enumerate(steps) if not _is_dropout(n, steps, series, window)]


def _is_dropout(number: int, steps: list[slice], series: Series, window: float) -> bool:
    """Whether a step is only the part of a neighbour in which the gauge was briefly blind."""
    step, gauged = steps[number], ~np.isnan(series.conditions.pressure)
    is_between = gauged[: step.start].any() and gauged[step.stop :].any()
    if not (series.gauge.continuous and is_between) or gauged[step].any():
        return False
    if np.ptp(series.time[step]) < _BRIEF * window:
        return True
    count = series.bins_in(window if series.from_inventory else window / 6)
    flow = series.bridged_flow

    def joins(before: slice, after: slice) -> bool:
        ends = np.median(flow[before][-count:]), np.median(flow[after][:count])
        is_read = gauged[before].any() or gauged[after].any()
        return bool(is_read and abs(ends[1] - ends[0]) <= _SAME_FLOW * abs(ends[0]))

    return any(joins(*pair) for pair in itertools.pairwise(steps[max(number - 1, 0) : number + 2]))


def _is_long_enough(time: FloatArray, window: float) -> bool:
    return len(time) >= 3 and len(time) * typical_spacing(time) >= _SHORTEST_STEP * window


def _plateaus(values: FloatArray, smallest: float, series: Series, window: float) -> list[Span]:
    """Stretches where one control is level, but for noise, slow drift and brief excursions."""
    index = np.flatnonzero(~np.isnan(values))
    level = values[index]
    sparseness = len(values) / len(index) if np.median(np.diff(index, append=0)) > 1 else 1.0

    def count(seconds: float, at_least: int = 3) -> int:
        return series.bins_in(seconds / sparseness, at_least)

    found = _level_runs(level, smallest, [(count(share * window), n) for share, n in _SPANS])
    found = [(a, b) for a, b in found if _is_long_enough(series.time[index[a:b]], window)]
    found = [(a, b) for a, b in found if not _is_ramp(level[a:b], count(window), smallest)]
    edge = count(window / 3)
    merged: list[Span] = []
    for start, stop in found:
        if merged and start - merged[-1][1] <= 2 * count(window):
            before = level[max(merged[-1][0], merged[-1][1] - edge) : merged[-1][1]]
            after = level[start : min(stop, start + 3 * edge)][-edge:]
            if abs(np.median(after) - np.median(before)) < smallest:  # it came back
                start = merged.pop()[0]
        merged.append((start, stop))
    # The flow may answer a change before the control shows it, so stop one bin early.
    stops = [index[-1] + 1 if stop == len(index) else index[stop - 1] for _, stop in merged]
    return [(int(index[start]), int(stop)) for (start, _), stop in zip(merged, stops, strict=True)]


def _is_ramp(level: FloatArray, window: int, smallest: float) -> bool:
    """Whether a stretch too short for the slower searches is still clearly moving at its end."""
    if not 3 < len(level) < 4 * window:
        return False
    late = rolling_median(level, 3)[-max(len(level) // 2, min(len(level), window // 2), 4) :]
    position = np.arange(len(late)) - (len(late) - 1) / 2
    slope = position @ late / (position @ position)
    u_slope = np.std(late - slope * position, ddof=2) / np.sqrt(position @ position)
    return bool(abs(slope) > max(_RAMP_STEPS * smallest / window, _RAMP_SIGMAS * u_slope))


def _level_runs(level: FloatArray, smallest: float, spans: list[tuple[int, float]]) -> list[Span]:
    """Find the sharpest changes first, then slower ones inside what is left."""
    smooth = rolling_median(level, 3)
    found = [(0, len(level))]
    for count, multiple in spans:
        found = [
            (start + a, start + b)
            for start, stop in found
            for a, b in _calm_runs(smooth[start:stop], count, multiple * smallest, smallest)
        ]
    return found


def _calm_runs(level: FloatArray, count: int, threshold: float, smallest: float) -> list[Span]:
    """Stretches in which no change over `count` bins passes the threshold and the noise."""
    if len(level) < 2 * count or np.ptp(level) <= threshold:
        return [(0, len(level))]
    median = rolling_median(level, count)
    half = count // 2 + 1
    change = shifted(median, half) - shifted(median, -half)
    if np.abs(change).max() <= threshold:
        return [(0, len(level))]
    noise = local_noise(change, 2 * half, _NOISE_SPANS * count)
    cores = runs(np.abs(change) <= np.maximum(threshold, _CHANGE_SIGMAS * noise))
    cores = [(a, b) for a, b in cores if b - a >= min(half, len(level))]
    limits = [0, *itertools.chain(*cores), len(level)]
    grown: list[Span] = []
    for number, (start, stop) in enumerate(cores):
        floor = grown[-1][1] if grown else 0
        if start > 0:  # its start is the end of the reversed level
            n = len(level)
            start = n - _edge(level[::-1], n - stop, n - start, n - floor, half, smallest)
        if stop < len(level):
            stop = _edge(level, start, stop, limits[2 * number + 3], half, smallest)
        grown.append((start, stop))
    return grown


def _edge(level: FloatArray, start: int, stop: int, limit: int, half: int, smallest: float) -> int:
    """Where the level of the core ``[start, stop)`` really ends, which may be before or after."""
    inner = level[max(start, stop - 6 * half) : stop]
    centre = np.median(inner)
    band = max(_EDGE_SIGMAS * robust_sigma(inner - centre), _EDGE_SHARE * smallest)
    away: BoolArray = np.abs(level - centre) > band
    while stop > start + 1 and away[stop - 1]:
        stop -= 1
    while stop < limit and not away[stop]:
        stop += 1
    return stop


def _blind_stretches(values: FloatArray, plateaus: list[Span], shortest: int) -> list[Span]:
    """Long stretches with a control's channel off or out of range, which no plateau spans."""
    return [
        (start, stop)
        for start, stop in runs(np.isnan(values))
        if stop - start >= shortest and not any(a < start and stop <= b for a, b in plateaus)
    ]
