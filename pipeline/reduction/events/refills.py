"""Refills, as a flowmeter shows them: a surge of flash gas that comes back by itself."""

from collections.abc import Iterator

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.robust import rolling_median, runs, shifted

# A refill's flash gas lifts the flow by this factor over the level before and the level after.
# Admitting gas to the gap makes an overshoot too, so it then takes the larger factor.
_SURGE, _SURGE_WITH_GAS, _GAS_ADMITTED = 1.3, 2.5, 1.3
_ANSWERED = 0.1  # of a window after a change of pressure, by which the flow has answered it
# Flash gas dies away and a spike does not: the next bin keeps this share of it, beyond the noise.
_TAIL, _TAIL_NOISES, _NOISE_BINS = 0.1, 2.5, 21

Span = tuple[int, int]  # the first bin and the last


def flashes(flow: FloatArray, pressure: FloatArray, heater: FloatArray, window: int) -> list[Span]:
    """Each surge of that shape. The flow is given as the heat that it carries, W.

    A pulse of the heater is a surge of the flow alone. Switching it off is a surge of the flow
    less the heater alone, as the boiling lags. A refill is a surge of both.
    """
    of_flow, heater = _surges(flow, pressure, window), np.nan_to_num(heater)
    if not heater.any():
        return of_flow
    return [
        (start, end)
        for start, end in _surges(flow - heater, pressure, window)
        if _is_near(end, of_flow, window)
        and not _only_falls(flow, heater, slice(max(end - window, 0), end + 1))
    ]


def _only_falls(flow: FloatArray, heater: FloatArray, near: slice) -> bool:
    """Whether the heater was turned down here, and the flow never rose from where that left it."""
    flow, is_higher = flow[near], heater[near] - heater[near][-1] > (_SURGE - 1) * flow[near][-1]
    return bool(is_higher.any() and flow.max() < _SURGE * flow[is_higher][-2:].max())


def _surges(flow: FloatArray, pressure: FloatArray, window: int) -> list[Span]:
    spans = list(_long_surges(flow, pressure, window))
    for start, end in _sudden_surges(flow, pressure, window):
        if not _is_near(end, spans, window):
            spans.append((start, end))
    return sorted(spans)


def _is_near(end: int, others: list[Span], window: int) -> bool:
    return any(abs(end - other) <= window for _, other in others)


def _needed(before: FloatArray, after: FloatArray) -> float:
    """The factor that makes a surge, from the pressures before it and after it."""
    is_admitted = np.fmax.reduce(after) > _GAS_ADMITTED * np.fmin.reduce(before)
    return _SURGE_WITH_GAS if is_admitted else _SURGE


def _long_surges(flow: FloatArray, pressure: FloatArray, window: int) -> Iterator[Span]:
    """Those of two bins or more, above the flow of a whole window before, and of one after."""
    for start, stop in runs(flow > _SURGE * np.abs(rolling_median(flow, 4 * window))):
        before, after = slice(max(start - window, 0), start), slice(stop, stop + window)
        if stop - start < 2 or start == 0 or stop == len(flow):
            continue
        factor = _needed(pressure[before], pressure[start : after.stop])
        around = max(np.median(flow[before]), np.median(flow[after]))
        if np.sort(flow[start:stop])[-2] > factor * around:
            yield start, stop - 1


def _sudden_surges(flow: FloatArray, pressure: FloatArray, window: int) -> Iterator[Span]:
    """Those that jump and die away. They need no level, so they are found beside a step too."""
    # The bin just before may hold the surge's first seconds, so the one before that counts too.
    foot = np.abs(np.minimum(shifted(flow, -1), shifted(flow, -2)))
    jumps = (flow > _SURGE * foot) & _goes_on(flow)
    middle, answered = rolling_median(flow, 3), int(_ANSWERED * window) + 1
    low = np.where(_SURGE * flow < middle, middle, np.minimum(flow, middle))  # but for a wild row
    for start in np.flatnonzero(jumps & (pressure > 0)).tolist():
        before = np.arange(max(start - window // 2 - 1, 0), start - 1)
        earlier = pressure[max(start - window, 0) : start]
        is_falling = (earlier > _GAS_ADMITTED * pressure[start]).any()  # as the gap was pumped
        if not (is_falling or flow[start] > _SURGE * flow[before].max(initial=0) > 0):
            continue  # it only came back from a dip
        factor = _needed(earlier[-answered:], pressure[start : start + 2])
        after = np.arange(start + 1, min(start + window, len(flow)))
        after = after[np.logical_and.accumulate(_GAS_ADMITTED * pressure[after] > pressure[start])]
        back = after[factor * low[after] < flow[start]]
        if not back.size:
            continue
        later = after[after > back[0]][: window // 2]
        is_cycling = jumps[later] & (pressure[later] < _GAS_ADMITTED * pressure[start])
        if not is_cycling.any():
            yield start, int(back[0]) - 1


def _goes_on(flow: FloatArray) -> BoolArray:
    """Whether the next bin bears out a jump in this one, which is otherwise a spike."""
    following, line = shifted(flow, 1), (shifted(flow, -1) + 2 * shifted(flow, 2)) / 3
    noise = rolling_median(np.abs(flow - 2 * following + shifted(flow, 2)), _NOISE_BINS)
    has_tail = following - line > np.maximum(_TAIL * (flow - line), _TAIL_NOISES * noise)
    return has_tail | (following > _SURGE * np.abs(shifted(flow, -2)))
