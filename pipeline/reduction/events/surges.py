"""Surges of the boil-off that come back by themselves, and what each one is.

Gas that left the vessel is heat, unless a cause is known. docs/method.md has the rule as a table.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fits.arrays import FloatArray
from pipeline.reduction.events.event import Kind
from pipeline.reduction.events.refills import refill_ends
from pipeline.reduction.robust import rolling_median, runs, shifted
from pipeline.reduction.signals.inventory import blurred, inventory_disturbances
from pipeline.reduction.signals.series import Series
from pipeline.reduction.signals.withheld import TRAIN
from rigs.files.rig import Rig

_SIGMAS, _SMALLEST, _DIGITS = 8, 0.03, 2.5  # a move is beyond the noise, this share, and so many
_NOISE_BINS = 241
_QUIETEST, _PER_SIGMA = 0.3, 0.385  # a quantile, and its |x| for a standard normal x
_SIDE = 5  # bins, which tell the level before a surge or after it
_BACK, _SAME_LEVEL = 0.1, 0.15  # of the calm flow: a surge is over; and its sides are alike
_GATHERED = 3
_LONGEST = 4  # steady windows
_MOVED = 1.3  # a factor in the pressure, which may explain a rise
# Bursts come in a train: `TRAIN` or more, or so many single rows, usually no further apart.
_SINGLE_ROWS, _APART = 8, 4 * 3600.0  # s
_FILLER = 5400.0  # s; large surges that are further apart may be those of an automatic filler
_LARGE = 420.0  # s of the calm flow. Liquid withholds a few per cent for an hour or two.
_STANDS_OUT, _FAR_LARGER = 2.0, 3.0
_IMPOSSIBLE = 30.0  # times the calm flow, in a single row
_MUCH_GONE, _NEARLY_FULL = 1 / 3, 0.1  # of the liquid, boiled off since the last fill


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
    level = pd.Series(np.abs(flow)).rolling(3 * _SIDE, center=True, min_periods=1).mean()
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
        return list(_sudden_losses(series, window))
    flow, state = series.bridged_flow, series.conditions
    ends = refill_ends(series.balance.metered, state.pressure, state.heater, window)
    spans = list(surge_spans(flow, series, window, series.digit))
    for end in ends:
        if not any(start <= end < stop for start, stop in spans):  # it lies beside a step
            is_above = flow[max(end - window, 0) : end] > flow[min(end + 1, len(flow) - 1)]
            start = end - int(np.logical_and.accumulate(is_above[::-1]).sum())
            spans = [span for span in spans if span[1] <= start or span[0] > end]
            spans.append((max(start - 1, 0), min(end + 1 + window // 6, len(flow))))
    return [_measured(start, stop, ends, series) for start, stop in sorted(spans)]


def surge_spans(
    flow: FloatArray, series: Series, window: int, digit: float
) -> Iterator[tuple[int, int]]:
    """The (start, stop) of each sudden rise of a flow that mostly comes back."""
    least, state = smallest_move(flow, _SMALLEST, digit, series.from_inventory), series.conditions
    before = shifted(rolling_median(flow, _SIDE), -_SIDE)
    if series.from_inventory:  # whose loss over a few bins is no noisier than that over one
        flow, least = (
            np.convolve(flow, np.ones(_GATHERED) / _GATHERED, "same"),
            least / _GATHERED / 2,
        )
        before = shifted(blurred(flow, 4 * _SIDE), -2 * _SIDE - _GATHERED)
        least = np.maximum(least, _DIGITS * digit / _GATHERED)
    fronts = [
        start for start, _ in runs(flow - before > shifted(least, -2 * _SIDE)) if start > _SIDE
    ]
    stop = 0
    for front, following in zip(fronts, [*fronts[1:], len(flow)], strict=False):
        excess = flow[front : min(following - 1, front + _LONGEST * window)] - before[front]
        if front < stop or not excess.size:
            continue
        peak = int(np.argmax(excess[: window // 3 + 1]))
        near = slice(front - _SIDE, front + peak + 2)
        is_heated = np.ptp(state.heater[near]) > _SMALLEST * series.balance.vented[front]
        if is_heated or np.fmax.reduce(state.pressure[near]) > _MOVED * np.fmin.reduce(
            state.pressure[near]
        ):
            continue
        back = np.flatnonzero(excess[peak:] < min(_BACK * abs(before[front]), excess[peak] / 3))
        if not back.size:  # the next step or the next surge came first
            back = np.flatnonzero(excess[peak:][:window] < excess[peak] / 2) + window // 6
        if back.size:
            length = peak + int(back[0])
            margin = (
                0 if length == 1 and not series.from_inventory else 1
            )  # for its first seconds, and its tail
            stop = min(front + length + margin * (window // 6), following - 1)
            yield front - margin, stop


def _measured(start: int, stop: int, refills: Sequence[int], series: Series) -> Surge:
    flow = series.bridged_flow
    sides = [flow[max(start - _SIDE, 0) : max(start, 1)], flow[min(stop, len(flow) - 1) :][:_SIDE]]
    low, high = sorted(float(np.median(side)) for side in sides)
    is_clear = high - low <= _SAME_LEVEL * high and stop < len(flow) - 1
    calm = (low + high) / 2 if is_clear else high
    excess = flow[start:stop] - calm
    mass = float((excess if is_clear else excess.clip(0)) @ series.seconds[start:stop])
    end = next((end for end in refills if start <= end < stop), None)
    return Surge(start, stop, max(mass, 0.0), calm, is_clear, stop - start == 1, end)


def _sudden_losses(series: Series, window: int) -> Iterator[Surge]:
    """On a scale. A refill gains, and a knock gives back what it took."""
    flow, calm = series.bridged_flow.copy(), series.smoothed_flow(window)
    for start, stop in runs(inventory_disturbances(flow, window, series.grain)):
        moves = (flow - calm)[start:stop]
        if moves.sum() < np.abs(moves).sum() / 2:
            flow[start:stop] = calm[start:stop]
    for start, stop in surge_spans(flow, series, window, series.grain):
        near = slice(max(start - _GATHERED, 0), stop + _GATHERED)
        sides = flow[max(start - 2 * _SIDE, 0) : start], flow[stop - 1 :][: 2 * _SIDE]
        low, high = sorted(float(side.mean()) for side in sides)
        lost = np.cumsum((flow[near] - (low + high) / 2) * series.seconds[near])
        if lost[-1] > np.ptp(lost) / 2:
            mass = float((flow[start:stop] - (low + high) / 2) @ series.seconds[start:stop])
            yield Surge(start, stop, mass, (low + high) / 2, high - low <= 2 * _SAME_LEVEL * high)


def name_surges(
    surges: Sequence[Surge], series: Series, rig: Rig, noted: Sequence[int], before: float
) -> list[Kind]:
    """Each is a refill, a burst, a stray, or a surge that cannot be told from either of the first.

    The vessel was seen full at the `noted` bins, and is `before` kg short of full at first.
    """
    boiled = np.cumsum(series.calm_flow * series.seconds)
    starts, lengths = [each.start for each in surges], np.array([each.length for each in surges])
    singles = np.array([each.is_single for each in surges], dtype=bool)
    has_train = _is_train(series.time[starts][~singles], TRAIN)
    rows_count = has_train or _is_train(series.time[starts][singles], _SINGLE_ROWS)
    fellows = ~singles if has_train else singles
    cycles = np.diff(boiled[starts], prepend=0.0)  # kg since the surge before
    # Over two cycles, as a burst may give back what the one before had left.
    masses = np.array([each.mass for each in surges])
    shares = (masses + shifted(masses, -1)) / np.maximum(cycles + shifted(cycles, -1), 1e-12)
    usual_length, usual_share = (
        np.median(x[fellows]) if rows_count else 1 for x in (lengths, shares)
    )
    full, window = _capacity(series, rig), series.bins_in(rig.steady.window.value)

    rows_matter = lengths[singles].sum() > rig.steady.tolerance.value * series.seconds.sum()
    may_be_filler = usual_length > _STANDS_OUT * _LARGE and not _is_train(
        series.time[starts], TRAIN, _FILLER
    )
    kinds: list[Kind] = []
    filled = [(0, -before), *((at, boiled[at]) for at in noted)]
    for surge, share, cycle in zip(surges, shares, cycles, strict=True):
        gone = (boiled[surge.start] - max(at for at in filled if at[0] <= surge.start)[1]) / full
        stands_out = min(share / usual_share, surge.length / usual_length) > _STANDS_OUT
        is_member = has_train and not stands_out and not cycle / full >= _MUCH_GONE
        is_full = rig.full_mass is not None and gone < _NEARLY_FULL
        is_large = surge.length > _LARGE * (_FAR_LARGER if is_full else 1)
        may_be_refill = surge.refill_end is not None
        if series.from_inventory:
            kinds.append("stray" if is_large and not is_member else "burst")
        elif any(surge.start - window // 3 <= at <= surge.stop + window for at in noted):
            kinds.append("refill")
        elif surge.start <= _SIDE:  # with no calm before it, it belongs to the first fill
            kinds.append("stray")
        elif surge.is_single and not may_be_refill:
            is_possible = surge.length < _IMPOSSIBLE * series.seconds[surge.start]
            is_rare = singles.sum() < TRAIN or not (is_possible and rows_matter)
            kinds.append("burst" if rows_count and is_possible else "stray" if is_rare else "surge")
        elif is_member:
            kinds.append("surge" if may_be_filler else "burst")
        elif may_be_refill and (is_large or gone >= _MUCH_GONE):
            kinds.append("refill")
            filled.append((surge.stop, boiled[surge.stop - 1]))
        elif has_train or (may_be_refill and rig.full_mass and surge.length <= _LARGE):
            kinds.append("burst")
        else:
            kinds.append("surge")
    return kinds


def _is_train(onsets: FloatArray, fewest: int, apart: float = _APART) -> bool:
    return len(onsets) >= fewest and bool(np.median(np.diff(onsets)) <= apart)


def _capacity(series: Series, rig: Rig) -> float:
    """The liquid after a fill, kg, as far as the rig tells; else NaN."""
    if given := rig.full_mass or rig.liquid_mass:
        return given.value
    liquid = rig.fluid.saturation(float(series.conditions.vent_pressure[0]))
    volume = rig.geometry.inner_volume if rig.geometry else 0.0
    return volume * float(liquid.liquid_density) or np.nan
