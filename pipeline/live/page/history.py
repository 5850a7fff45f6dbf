"""Any stretch of a run, thinned for drawing at a cost that does not grow with the run.

Summaries are kept at widths that double. Finer detail is read from the file when it is asked for.
"""

import contextlib
import math
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray
from pipeline.figures.traces import Trace
from pipeline.live.follower import Rows, RunFollower
from pipeline.reduction.robust import distance_to, typical_spacing
from pipeline.reduction.signals.bins import bin_width
from rigs.errors import InputError

MOST_DRAWN = 900  # about one for each pixel of the page's charts
_FINEST = 32  # rows in a summary, at least
_MOST_READ = 8000  # rows; a longer stretch has enough summaries to draw
_REACH = 2.5  # spacings, over which a derived value stands for the rows near it
_OVERLOAD = 1e30

# A table's axes are the entries, these four, and the time followed by each channel.
_COUNT, _SUM, _LOW, _HIGH = range(4)


def _table(rows: Rows) -> FloatArray:
    values = np.column_stack([rows.seconds, *rows.values.values()])
    is_read = np.abs(values) < _OVERLOAD
    values = np.where(is_read, values, np.nan)
    return np.stack([is_read, np.where(is_read, values, 0.0), values, values], axis=1)


def _merged(table: FloatArray, width: float) -> FloatArray:
    starts = np.flatnonzero(np.diff(np.floor(table[:, _LOW, 0] / width), prepend=-np.inf))
    merged = np.empty((len(starts), *table.shape[1:]))
    for part, combine in ((_COUNT, np.add), (_SUM, np.add), (_LOW, np.fmin), (_HIGH, np.fmax)):
        merged[:, part] = combine.reduceat(table[:, part], starts)
    return merged


def _within(table: FloatArray, start: float, end: float) -> FloatArray:
    """With one more entry on each side, so that a line reaches the chart's edges."""
    first = bisect_left(table[:, _HIGH, 0], start) - 1
    return table[max(first, 0) : bisect_right(table[:, _LOW, 0], end) + 1]


class _Level:
    """The run's summaries at one width, s."""

    def __init__(self, width: float, first: FloatArray) -> None:
        self.width, self._room = width, _merged(first, width)
        self.table = self._room[:]

    def add(self, new: FloatArray) -> None:
        kept = len(self.table) - 1  # the last may still grow
        tail = _merged(np.concatenate([self.table[kept:], new]), self.width)
        if (size := kept + len(tail)) > len(self._room):
            self._room = np.concatenate([self.table, np.empty((size, *tail.shape[1:]))])
        self._room[kept:size] = tail
        self.table = self._room[:size]


@dataclass(frozen=True)
class Thinned:
    """Entries of one or more rows each. Times are in s, and values as logged."""

    time: FloatArray
    first: FloatArray
    last: FloatArray
    rows: int  # in the largest entry
    mean: dict[str, FloatArray]
    low: dict[str, FloatArray]
    high: dict[str, FloatArray]


class History:
    """One thread adds, and any may read."""

    def __init__(self, follower: RunFollower) -> None:
        self.follower = follower
        self._levels: list[_Level] = []
        self._lock = threading.Lock()
        self._derived: tuple[FloatArray, dict[str, FloatArray]] = np.empty(0), {}

    def add(self, rows: Rows) -> None:
        finest = _FINEST * self.follower.header.interval
        new = _merged(_table(rows), finest)
        with self._lock:
            for level in self._levels:
                level.add(new)
            self._levels = self._levels or [_Level(finest, new)]
            while len((top := self._levels[-1]).table) > MOST_DRAWN:
                self._levels.append(_Level(2 * top.width, top.table))

    def between(self, start: float, end: float) -> Thinned:
        """The rows of a stretch, s, each by itself if there are few enough."""
        names = list(self.follower.header.columns)
        with self._lock:
            tables = [_within(level.table, start, end) for level in self._levels]
            table = next((each.copy() for each in tables if len(each) <= MOST_DRAWN), None)
        if table is None:
            table = np.empty((0, 4, 1 + len(names)))
        elif table[1:-1, _COUNT, 0].sum() <= _MOST_READ:
            with contextlib.suppress(OSError, InputError):  # the banner says that the file has gone
                rows = self.follower.rows_between(table[0, _LOW, 0], table[-1, _HIGH, 0])
                table = _within(_table(rows), start, end) if rows else table
            if len(table) > MOST_DRAWN:
                width = np.ptp(table[:, _LOW, 0]) / (MOST_DRAWN - 1)
                table = _merged(table, 2.0 ** math.ceil(math.log2(width or 1.0)))  # holds still
        count = table[:, _COUNT]
        mean = table[:, _SUM] / np.where(count > 0, count, np.nan)
        parts = (mean, table[:, _LOW], table[:, _HIGH])
        time, first, last = (part[:, 0] for part in parts)
        named = (dict(zip(names, part.T[1:], strict=True)) for part in parts)
        return Thinned(time, first, last, int(count[:, 0].max(initial=0)), *named)

    def derive(self, time: FloatArray, lines: Sequence[Trace]) -> None:
        """Replace what the reduction made of the run, from the first of these times on."""
        earlier, old = self._derived
        kept, new = int(np.searchsorted(earlier, time[0])), {t.label: t.values for t in lines}
        unknown = np.full(max(kept, len(time)), np.nan)
        joined = {
            label: np.r_[old.get(label, unknown)[:kept], new.get(label, unknown)[: len(time)]]
            for label in new | old
        }
        self._derived = np.r_[earlier[:kept], time], joined

    def line(self, label: str, since: float) -> tuple[FloatArray, FloatArray]:
        """The times, s, and the values of one of those lines."""
        time, lines = self._derived
        first = np.searchsorted(time, since) if label in lines else len(time)
        return time[first:], lines.get(label, time)[first:]

    def derived(self, drawn: Thinned) -> list[Trace]:
        """Those lines at the drawn entries: the mean within each, or else the nearest value."""
        time, lines = self._derived
        if not (len(time) and len(drawn.time)):
            return []
        edges = np.searchsorted(time, np.append(drawn.first, drawn.last[-1]))
        span = slice(max(edges[0] - 1, 0), edges[-1] + 1)
        time, edges = time[span], edges - span.start
        nearest = np.searchsorted((time[1:] + time[:-1]) / 2, drawn.time)
        spacing = max(typical_spacing(time), bin_width(self.follower.header.rig))
        is_near = distance_to(time, drawn.time) <= _REACH * spacing
        found = []
        for label, whole in lines.items():
            values = whole[span]
            is_known = np.isfinite(values)
            totals = np.cumsum(
                [np.r_[0, is_known], np.r_[0, np.where(is_known, values, 0)]], axis=1
            )
            count, total = np.diff(totals[:, edges])
            held = np.where(is_near, values[nearest], np.nan)
            found.append(Trace(label, np.where(count > 0, total / np.maximum(count, 1), held)))
        return found
