"""A clock's readings as a log's time axis."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, tzinfo

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from pipeline.reading.cells.stamps import DAY
from pipeline.reading.clock.ordering import is_newest_first, put_in_order, without_lone_ends
from pipeline.reading.clock.zones import to_utc, unwrap, without_summer_time
from pipeline.reading.headings import Heading
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.tables import ParsedTable
from rigs.errors import InputError
from rigs.files.archive import Archive

_Ordered = tuple[FloatArray, IntArray, tzinfo | None]
_LATEST = 7e9  # s from 1970: the year 2191
_ROWS_TO_A_STAMP = 1.5  # up to this, a logger that writes once a minute merely jitters


@dataclass(frozen=True)
class LogClock:
    """Each row's time in seconds, NaN where it has none."""

    columns: tuple[Heading, ...]
    times: FloatArray
    dated: bool = False  # counted from 1970, else from a midnight or from the logger's start
    zone: tzinfo | None = None  # if the file gives one, and then `times` are UTC
    period: float | None = None  # after which a clock without a date starts again
    even: bool = False  # counted, so that summer time cannot have touched it
    from_midnight: bool = False  # days and a clock, but no date


def make_timeline(
    clock: LogClock,
    table: ParsedTable,
    archive: Archive,
    notes: ReadingNotes,
    series: IntArray | None = None,
) -> tuple[pd.Timestamp | None, FloatArray, IntArray | slice]:
    """The log's start, the seconds since then, and the table's rows that they belong to.

    In a long table, `series` numbers each row's channel, and each is put in order by itself.
    """
    times, lines = clock.times, table.lines
    timed = np.abs(times) < _LATEST
    if np.count_nonzero(timed) < len(timed) / 2:
        names = " and ".join(f"'{heading.name}'" for heading in clock.columns)
        raise InputError(
            f"{table.source}, line {lines[np.argmin(timed)]}: the time in {names} cannot be read, "
            "here and on most rows. Write it like 2026-03-14 08:00:00, or name another column "
            "as archive.time_column in the rig file."
        )
    if not timed.all():
        notes.drop(lines[~timed], "with no readable time")
        times, lines = times[timed], lines[timed]
    in_order = functools.partial(_in_order, clock=clock, table=table, archive=archive, notes=notes)
    if series is not None and (clock.dated or is_stacked(series[timed])):
        times, lines, zone = _merged(times, lines, series[timed], clock.period, in_order)
    else:  # without dates, only the order of all the rows shows a midnight or a restart
        times, lines, zone = in_order(times, lines)
    if series is None:
        _warn_if_coarse(times, notes)
    dated = clock.dated or archive.start
    start = pd.Timestamp(round(times[0] * 1e6), unit="us") if dated else None
    if start and zone:
        start = start.tz_localize(UTC).tz_convert(archive.zone or zone)
    # A slice spares copying every column of a log that is in order already.
    rows = slice(None) if lines is table.lines else np.searchsorted(table.lines, lines)
    seconds = times - times[0]
    return start, np.round(seconds, 6, out=seconds), rows


def _in_order(
    times: FloatArray,
    lines: IntArray,
    clock: LogClock,
    table: ParsedTable,
    archive: Archive,
    notes: ReadingNotes,
) -> _Ordered:
    """Times that never decrease, their lines, and the zone if they are now in UTC."""
    if is_newest_first(times, clock.period):
        times, lines = times[::-1], lines[::-1]
        notes.dialect.newest_first = True
        if clock.even and not clock.dated:
            notes.warn(
                "its time runs backward, so the rows are taken as newest first. If it counts "
                "down, set archive.time_column or archive.interval in the rig file."
            )
    if clock.period:
        times = unwrap(times, clock.period)
    zone, dated, even = clock.zone, clock.dated, clock.even
    if not dated and (given := archive.start):
        zero = given.replace(tzinfo=UTC).timestamp()
        # A clock takes only its date from the setting; one that starts from zero is a stopwatch.
        by_the_clock = clock.from_midnight or (clock.period == DAY and times[0] > 0)
        times = times + (zero // DAY * DAY if by_the_clock else zero)
        dated, even, zone = True, even or not by_the_clock, given.tzinfo
        if offset := given.utcoffset():
            times -= offset.total_seconds()
    if dated and zone is None and (zone := archive.zone):
        utc = to_utc(times[:1] if even else times, zone, lines, notes)
        times = times + (utc - times[0]) if even else utc
    elif zone is None and not even and (dated or times[0] > 0):
        times = without_summer_time(times, lines, dated, notes)
    times, lines = put_in_order(times, lines, table, clock.dated, notes)
    if clock.dated:
        times, lines = without_lone_ends(times, lines, notes)
    return times, lines, zone


def is_stacked(series: IntArray) -> bool:
    """Whether one series follows another, and none comes again."""
    return bool(np.count_nonzero(np.diff(series)) < len(np.unique(series)))


def _merged(
    times: FloatArray,
    lines: IntArray,
    series: IntArray,
    period: float | None,
    in_order: Callable[[FloatArray, IntArray], _Ordered],
) -> _Ordered:
    order = np.argsort(series, kind="stable")
    parts: list[tuple[FloatArray, IntArray]] = []
    for rows in np.split(order, np.flatnonzero(np.diff(series[order])) + 1):
        own_times, own_lines, zone = in_order(times[rows], lines[rows])
        if period and parts:  # this one may start on the other side of midnight
            own_times -= period * round((own_times[0] - parts[0][0][0]) / period)
        parts.append((own_times, own_lines))
    times, lines = (np.concatenate(part) for part in zip(*parts, strict=True))
    order = np.argsort(times, kind="stable")
    return times[order], lines[order], zone


def _warn_if_coarse(times: FloatArray, notes: ReadingNotes) -> None:
    sample = times[:10_000]
    distinct = np.unique(sample)
    if len(sample) > max(_ROWS_TO_A_STAMP * len(distinct), 5) and (np.diff(distinct) >= 60).all():
        notes.warn(
            f"about {len(sample) / len(distinct):.0f} rows share each time stamp. A spreadsheet "
            "drops the seconds when it saves a CSV file: use the original if you have it."
        )
