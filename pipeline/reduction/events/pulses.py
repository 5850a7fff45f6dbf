"""Gas that leaves in pulses, as through a relief valve.

No single bin then shows the boil-off, and the median of many is wrong. So the bins are merged
until each holds whole cycles.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray, IntArray
from pipeline.reduction.events.surges import smallest_move
from pipeline.reduction.robust import rolling_median, runs
from pipeline.reduction.signals.series import Series

_SMALLEST = 0.05  # of the flow, from a trough to a peak
_FEWEST_REGULAR, _FEWEST_IRREGULAR = 5, 8  # cycles
_PAUSE = 10  # usual cycles without a pulse, which end the pulsing
_REGULAR = 0.3  # three cycles in four are this near the one before in length
_FEW_BINS, _LONGEST_CYCLE = 10, 8  # bins; and steady windows, or three times those bins
_BRIEF, _MOSTLY_CALM = 0.25, 0.85  # of its cycle's time is in a burst, and of its mass is not
_PULSES_IN_A_BIN, _FEWEST_BINS = 3, 16
_HELD, _FEW_DRIVEN = 1.3, 0.15  # the pressure moves by more than this factor in so few cycles


@dataclass(frozen=True)
class Pulsing:
    """Times are in s. The parts of cycles between `start` and `end` and the `edges` are lost."""

    start: float
    edges: FloatArray  # of the merged bins
    end: float


def pulsings(series: Series, window: int) -> Iterator[Pulsing]:
    """Each stretch of cycles, but for bursts with a long calm between them."""
    flow, first = series.logged_flow, series.time if series.from_inventory else series.first
    digit = series.grain if series.from_inventory else series.digit
    rises = _rises(flow, smallest_move(flow, _SMALLEST, digit, series.from_inventory))
    lengths = np.diff(first[rises])
    for begin, stop in runs(lengths <= _PAUSE * rolling_median(lengths, 31)):
        fronts, own = rises[begin : stop + 1], lengths[begin:stop]
        if len(own) < _FEWEST_REGULAR:
            continue
        is_regular = np.percentile(np.abs(np.diff(own)) / own[1:], 75) <= _REGULAR
        if not _is_pulsing(fronts, bool(is_regular), series, window):
            continue
        span = own.sum()
        if is_regular:
            most = max(len(own) // _FEWEST_BINS, 1)
            each = int(np.clip(np.ceil(window * series.spacing / 3 / np.median(own)), 1, most))
            edges = first[fronts[::each]]
        else:  # a bin that began with a pulse would be short just when the flow is high
            count = max(len(own) // _PULSES_IN_A_BIN, _FEWEST_BINS)
            edges = first[fronts[0]] + np.linspace(0, span, count + 1)
        reach = 2 * max(span / (len(edges) - 1), own.max())  # a pause at either end is theirs too
        start = series.first[0] if edges[0] - series.first[0] < reach else edges[0]
        end = np.nextafter(series.last[-1], np.inf)
        end = end if end - edges[-1] < reach else edges[-1]
        yield Pulsing(float(start), edges, float(end))


def _is_pulsing(fronts: IntArray, is_regular: bool, series: Series, window: int) -> bool:
    cycles = [slice(*ends) for ends in itertools.pairwise(fronts)]
    usual, flow = np.mean(np.diff(fronts)), series.logged_flow
    if not (is_regular or len(cycles) >= _FEWEST_IRREGULAR):
        return False
    if _driven_share(fronts, series) > _FEW_DRIVEN:
        return False
    if usual < _FEW_BINS or usual <= window:
        return True
    high = np.median([np.mean(flow[c] > (flow[c].max() + flow[c].min()) / 2) for c in cycles])
    calm = np.median([np.percentile(flow[c], 25) - _MOSTLY_CALM * flow[c].mean() for c in cycles])
    if high <= _BRIEF:
        return bool(calm < 0 and usual <= 2 * window)
    is_short = usual <= max(_LONGEST_CYCLE * window, 3 * _FEW_BINS)
    return bool(is_regular and is_short)


def _driven_share(fronts: IntArray, series: Series) -> float:
    """Of the cycles, those in which the gap's pressure or the heater moved."""

    def extremes(values: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.fmin.reduceat(values, fronts)[:-1], np.fmax.reduceat(values, fronts)[:-1]

    (lowest, highest), (least, most) = map(
        extremes, (series.conditions.pressure, series.conditions.heater)
    )
    heat = np.add.reduceat(series.balance.vented, fronts)[:-1] / np.diff(fronts)
    return float(np.mean((highest > _HELD * lowest) | (most - least > _SMALLEST * heat)))


def _rises(flow: FloatArray, least: FloatArray) -> IntArray:
    """The last bin below half height before each peak that stands `least` above both sides."""
    turns = np.flatnonzero(np.diff(np.sign(np.diff(flow)), prepend=2, append=2))
    found, trough, peak = [], 0, None
    for n, value, move in zip(turns.tolist(), flow[turns], least[turns], strict=True):
        if peak is None:
            if value < flow[trough]:
                trough = n
            elif value - flow[trough] > move:
                peak = n
        elif value > flow[peak]:
            peak = n
        elif flow[peak] - value > move:
            is_low = flow[trough:peak] < (flow[trough] + flow[peak]) / 2
            found.append(trough + int(np.flatnonzero(is_low)[-1]))
            trough, peak = n, None
    return np.array(found, dtype=np.intp)


def merged_starts(first: FloatArray, found: list[Pulsing]) -> IntArray:
    """Which bins, of those that start at these times, start a merged one."""
    starts = np.ones(len(first), bool)
    for each in found:
        starts[(first > each.start) & (first < each.end)] = False
    for each in found:
        starts[np.searchsorted(first, each.edges).clip(0, len(first) - 1)] = True
    return np.flatnonzero(starts)
