"""Surges of the boil-off that come back by themselves, and the gas that each one holds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from pipeline.reduction.events.refills import flashes
from pipeline.reduction.robust import rolling_median, runs, shifted
from pipeline.reduction.signals.inventory import blurred, inventory_disturbances
from pipeline.reduction.signals.series import Series

_SIGMAS, _DIGITS = 8, 2.5  # a move is beyond the noise, and beyond the rounding
SMALLEST_SURGE = 0.03  # of the calm flow
_NOISE_BINS = 241
_QUIETEST, _PER_SIGMA = 0.3, 0.385  # a quantile, and its |x| for a standard normal x
SIDE = 5  # bins, which tell the level before a surge or after it
_BACK, _SAME_LEVEL = 0.1, 0.15  # of the calm flow: a surge is over; and its sides are alike
_GATHERED, _READINGS = 3, 15  # bins of a scale, over which a loss is sought; and on each side of it
_LONGEST = 4  # steady windows
_MOVED = 1.3  # a factor in the pressure, which may explain a rise


@dataclass(frozen=True)
class Surge:
    """The bins from `start` up to `stop`."""

    start: int
    stop: int
    mass: float  # kg beyond the calm flow
    calm: float  # kg/s
    is_clear: bool  # the flow is the same on both sides, so that its mass is known
    is_single: bool = False  # one row or bin
    refill_end: int | None = None  # if it has the shape of a refill

    @property
    def length(self) -> float:
        """Its mass, in seconds of the calm flow."""
        return self.mass / self.calm if self.calm > 0 else np.inf


def smallest_move(flow: FloatArray, share: float, digit: float, on_scale: bool) -> FloatArray:
    """At each bin, what is more than noise. The quietest bins tell that, as pulses may be many.

    A meter's noise grows with the flow, and a scale's does not.
    """
    level = pd.Series(np.abs(flow)).rolling(3 * SIDE, center=True, min_periods=1).mean()
    slope = flow - shifted(flow, 1)
    moves = pd.DataFrame(np.abs([slope / 2**0.5, (slope - shifted(slope, 1)) / 6**0.5]).T)
    if on_scale:
        noise = moves.quantile(_QUIETEST).min() + 0 * level
    else:
        near = moves.div(level, axis=0).rolling(_NOISE_BINS, center=True, min_periods=1)
        noise = near.quantile(_QUIETEST).min(axis=1).fillna(0.0) * level
    least = np.maximum(_SIGMAS * noise / _PER_SIGMA, share * level)
    return np.asarray(np.maximum(least, _DIGITS * digit))


def find_surges(series: Series, window: int) -> list[Surge]:
    """In order of time. One that the heater or the gap's pressure explains is none."""
    if series.from_inventory:
        return list(_sudden_losses(_undisturbed(series, window), series, window))
    flow, state = series.bridged_flow, series.conditions
    flashing = flashes(series.balance.metered, state.pressure, state.heater, window)
    ends = [end for _, end in flashing]
    spans = list(surge_spans(flow, series, window, series.digit))
    for start, end in flashing:
        if not any(first <= end < stop for first, stop in spans):  # it lies beside a step
            spans = [span for span in spans if span[1] <= start or span[0] > end]
            spans.append((max(start - 1, 0), min(end + 1 + window // 6, len(flow))))
    surges = [_measured(start, stop, ends, series) for start, stop in sorted(spans)]
    # Any other may be a transient that the next step cut short, or only the way back from a dip.
    return [s for s in surges if s.mass > 0 and (s.is_clear or s.refill_end is not None)]


def surge_spans(
    flow: FloatArray, series: Series, window: int, digit: float
) -> Iterator[tuple[int, int]]:
    """The (start, stop) of each sudden rise of a flow that mostly comes back."""
    least, state = (
        smallest_move(flow, SMALLEST_SURGE, digit, series.from_inventory),
        series.conditions,
    )
    back_to = 2 * SIDE + _GATHERED if series.from_inventory else SIDE  # the calm flow
    before = shifted(rolling_median(flow, SIDE), -back_to)
    if series.from_inventory:  # whose loss over a few bins is no noisier than that over one
        flow = np.convolve(flow, np.ones(_GATHERED) / _GATHERED, "same")
        before = shifted(blurred(flow, 4 * SIDE), -back_to)
        least = np.maximum(least / 2, _DIGITS * digit) / _GATHERED
        least = np.maximum(least, SMALLEST_SURGE * before)
    is_risen = flow - before > shifted(least, -2 * SIDE)
    fronts = [start for start, _ in runs(is_risen) if start > SIDE]
    stop = 0
    for front, following in zip(fronts, [*fronts[1:], len(flow)], strict=False):
        excess = flow[front : min(following - 1, front + _LONGEST * window)] - before[front]
        if front < stop or not excess.size:
            continue
        peak = int(np.argmax(excess[: window // 3 + 1]))
        earlier = before[front] - before[max(front - back_to, 0)]
        if earlier * (1 + peak / back_to) > excess[peak] / 2:  # it was rising already
            continue
        near = slice(max(front - back_to, 0), front + peak + 2)
        is_heated = np.ptp(state.heater[near]) > SMALLEST_SURGE * series.balance.vented[front]
        pressure = state.pressure[near]
        if is_heated or np.fmax.reduce(pressure) > _MOVED * np.fmin.reduce(pressure):
            continue
        back = np.flatnonzero(excess[peak:] < min(_BACK * abs(before[front]), excess[peak] / 3))
        if not back.size:  # the next step or the next surge came first
            back = np.flatnonzero(excess[peak:][:window] < excess[peak] / 2) + window // 6
        if not back.size and front + window // 3 >= len(flow):  # or the log's end did
            back = np.array([len(flow) - front - peak])
        if back.size:
            length = peak + int(back[0])
            # A margin takes in its first seconds and its tail. A single wild row has neither.
            margin = int(length > 1 or series.from_inventory)
            stop = min(front + length + margin * (window // 6), following - (following < len(flow)))
            yield front - margin, stop


def _measured(start: int, stop: int, refills: Sequence[int], series: Series) -> Surge:
    flow = series.bridged_flow
    sides = [flow[max(start - SIDE, 0) : max(start, 1)], flow[min(stop, len(flow) - 1) :][:SIDE]]
    before, after = (float(np.median(side)) for side in sides)
    low, high = sorted((before, after))
    is_back = after - before <= (flow[start:stop].max() - before) / 3  # and no small step
    is_clear = bool(is_back and high - low <= _SAME_LEVEL * high and stop < len(flow) - 1)
    end = next((end for end in refills if start <= end < stop), None)
    calm, over = (low + high) / 2, stop
    if not is_clear:  # beside a step, it reaches as far as the valley between the two
        since = start if end is None else end
        over = since + int(np.argmin(flow[since : stop + 1]))
        calm = max(before, float(flow[over]))
    mass = float((flow[start:over] - calm) @ series.seconds[start:over])
    return Surge(start, stop, mass, calm, is_clear, stop - start == 1, end)


def has_gained(bins: IntArray, series: Series) -> bool:
    """Whether a scale ends these bins clearly heavier. A knock gives back what it took."""
    losses = series.logged_flow * series.seconds
    return bool(-losses[bins].sum() > _SIGMAS * np.median(np.abs(losses)) + _DIGITS * series.digit)


def _undisturbed(series: Series, window: int) -> FloatArray:
    """A scale's flow without its refills and knocks."""
    flow, usual = series.bridged_flow.copy(), series.smoothed_flow(window)
    for start, stop in runs(inventory_disturbances(flow, window, series.grain)):
        moves = (flow - usual)[start:stop]
        if has_gained(np.arange(start, stop), series):  # hard boiling follows a refill
            flow[start : stop + window] = usual[start : stop + window]
        elif moves.sum() < np.abs(moves).sum() / 2:
            flow[start:stop] = usual[start:stop]
    return flow


def _sudden_losses(flow: FloatArray, series: Series, window: int) -> Iterator[Surge]:
    """Where a scale that falls at this rate, kg/s, drops at once, and stays lower."""
    lost, time = (np.r_[0, np.cumsum(each * series.seconds)] for each in (flow, 1.0))
    for start, stop in surge_spans(flow, series, window, series.grain):
        # Lines through the readings on each side tell the step between them, and its noise.
        sides = slice(max(start - _READINGS, 0), start), slice(stop, stop + _READINGS)
        if min(len(time[side]) for side in sides) < SIDE:
            continue
        before, after = (_line(time[side], lost[side]) for side in sides)
        calm, (begin, end) = (before.rate + after.rate) / 2, time[[start, stop]]
        mass = after.at(end) - before.at(begin) - calm * (end - begin)
        kink = abs(after.rate - before.rate) * (end - begin) / 2  # a step may hide there too
        if mass > kink + _SIGMAS / 2 * np.hypot(before.scatter, after.scatter):
            yield Surge(start, stop, mass, calm, is_clear=True)


@dataclass(frozen=True)
class _Line:
    rate: float
    offset: float
    scatter: float

    def at(self, time: float) -> float:
        return self.offset + self.rate * time


def _line(time: FloatArray, values: FloatArray) -> _Line:
    rate, offset = np.polyfit(time, values, 1)
    return _Line(rate, offset, float(np.std(values - offset - rate * time, ddof=2)))
