"""Time from stamps: in one column, or split over a date, a clock, AM or PM and a fraction."""

import itertools
import re
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fits.arrays import FloatArray
from pipeline.reading.cells.stamps import (
    DAY,
    FORM,
    HOUR,
    NO_YEAR,
    NO_ZONE,
    YEAR_FIRST,
    StampColumn,
    days_from_parts,
)
from pipeline.reading.clock.counters import SERIAL, SERIAL_EPOCH, find_counters
from pipeline.reading.clock.dates import resolve_dates, resolve_yearless
from pipeline.reading.clock.timeline import LogClock
from pipeline.reading.headings import Heading, folded
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.tables import ParsedTable
from pipeline.reading.text.header_rows import is_time_name
from rigs.files.archive import Archive, find_zone

_ZONE_IN_NAME = re.compile(r"(?<![a-z])(?:UTC|GMT)(?: ?[+-](?:1[0-4]|0?\d)(?::?[0-5]\d)?)?", re.I)
_FRACTIONS = {"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3}
_FRACTIONS |= {"millitm": 1e-3, "us": 1e-6, "μs": 1e-6, "sec": 1.0, "fractional seconds": 1.0}
_DATE_PARTS = ("year|yr|yyyy|yy|jahr", "month|mon|mo|monat", "day|dd|tag")
_DAY_NUMBER = (
    r"days?|tag|doy|j?day|day.?of.?(?:the.?)?year|julian(?:.?da(?:y|te))?|day.?(?:no|number)"
)
_TURN = 8 * HOUR  # a step back by so much is a 12-hour clock going round
_SAME_DAY = 0.9  # of the steps; a scale that is read daily about noon shows no such turns
_CLOCK_PARTS = ("hours?|hr|hh|h|stunde", "minutes?|min|mm?|mn", "seconds?|sec|ss|s|sekunde")


@dataclass(frozen=True)
class TimeShare:
    """What some columns add to each row's time: days since 1970, or seconds into the day."""

    columns: tuple[Heading, ...]
    values: FloatArray
    stamps: StampColumn | None = None
    fractional: bool = False  # days from serials that tell the time of day themselves
    dated: bool = True  # else the days count from the log's own first


def find_shares(
    table: ParsedTable, chosen: Heading | None, archive: Archive, notes: ReadingNotes
) -> tuple[TimeShare | None, TimeShare | None]:
    """The days and the clock, from the chosen column and its neighbours or else the first found."""
    columns = {key: one for key, one in table.columns.items() if isinstance(one, StampColumn)}
    dates = [heading for heading, stamps in columns.items() if stamps.has_dates]
    clocks = [heading for heading, stamps in columns.items() if stamps.has_clock]
    clocks.sort(key=lambda at: (at != chosen, _is_constant(columns[at]), at not in dates))
    dates.sort(key=lambda at: (at not in clocks[:1], at != chosen, at in clocks))
    clock = _clock(table, clocks[0], columns[clocks[0]]) if clocks else _clock_from_parts(table)
    if not dates:
        days_only = _days_from_numbers(table)
        if clock is None and days_only and not days_only.fractional:
            clock = _share_of_day(table)
        if clock and not days_only and np.fmax.reduce(clock.values) <= DAY:
            days_only = _days_without_a_date(table, clock, archive, notes)
        return days_only if clock else None, clock
    stamps = columns[dates[0]]
    if clock and clock.columns[0] == dates[0]:  # where a spreadsheet leaves out a midnight
        clock = replace(clock, values=np.nan_to_num(clock.values))
    elif clock := clock or _share_of_day(table) or _seconds_of_day(table, stamps, archive):
        stamps = replace(stamps, dates=_filled_down(stamps.dates, 0), clock=clock.values)
    if stamps.is_yearless:
        days, dated = resolve_yearless(stamps, archive, table.layout.preamble, notes)
        return TimeShare((dates[0],), days, dated=dated), clock
    days = resolve_dates(stamps, archive.date_order, table.layout.preamble, notes)
    return TimeShare((dates[0],), days), clock


def stamp_clock(days: TimeShare, clock: TimeShare | None) -> LogClock | None:
    """Days and clock added up, in UTC if the stamps or their header give a zone."""
    times = days.values * DAY
    if clock is None:  # a date alone will do for a scale that is read daily
        daily = len(np.unique(times)) > len(times) / 2
        return LogClock(days.columns, times, dated=True) if daily else None
    times += _with_afternoons(days.values, clock.values)
    columns = tuple(dict.fromkeys((*days.columns, *clock.columns)))
    if not days.dated:
        return LogClock(columns, times, from_midnight=True)
    zone: tzinfo | None = None
    if clock.stamps and (zoned := clock.stamps.zones != NO_ZONE).any():
        minutes = clock.stamps.zones
        if not zoned.all():
            minutes = _filled_down(minutes, NO_ZONE)
            minutes[minutes == NO_ZONE] = minutes[np.argmax(zoned)]
        zone = timezone(timedelta(minutes=int(minutes[0])))
        times -= minutes.astype(np.float64) * 60
    elif match := _ZONE_IN_NAME.search(" ".join(f"{one.name} {one.unit}" for one in columns)):
        zone = find_zone(match[0])
        times -= (zone.utcoffset(None) or timedelta()).total_seconds()
    return LogClock(columns, times, dated=True, zone=zone)


def _with_afternoons(days: FloatArray, clock: FloatArray) -> FloatArray:
    """A 12-hour clock without AM or PM goes round twice under each date."""
    if np.fmin.reduce(clock) < HOUR or np.fmax.reduce(clock) >= 13 * HOUR:
        return clock
    dial, same_day = clock % (DAY / 2), np.diff(days) == 0
    turns = np.diff(dial) < -_TURN
    past_twelve = same_day & (np.diff(clock) < -_TURN)
    at_midnight = turns & (np.diff(days) == 1) & (clock[1:] >= DAY / 2)
    if not (turns.any() and (past_twelve | at_midnight).any()) or same_day.mean() < _SAME_DAY:
        return clock
    # The first turn is midnight if the date changes with it, and noon if not.
    starts_late = not same_day[np.argmax(turns)]
    afternoon = np.r_[starts_late, np.where(same_day, np.where(turns, 1, np.nan), 0)]
    halves: FloatArray = pd.Series(afternoon).ffill().to_numpy(np.float64)
    return dial + halves * (DAY / 2)


def _is_constant(stamps: StampColumn) -> bool:
    """A column that repeats the run's start on every row tells no time."""
    rows = [0, len(stamps) // 3, -1]
    return len(set(zip(stamps.dates[rows], np.nan_to_num(stamps.clock[rows]), strict=True))) == 1


def _filled_down(values: NDArray[Any], empty: int) -> NDArray[Any]:
    rows = np.maximum.accumulate(np.where(values != empty, np.arange(len(values)), 0))
    return values.take(rows)


def _clock(table: ParsedTable, heading: Heading, stamps: StampColumn) -> TimeShare:
    """With AM or PM, or the fraction of a second, from the next column."""
    following = dict(itertools.pairwise(table.columns)).get(heading)
    if following and (column := table.numbers.get(following)):
        if len(column.words) > len(stamps) / 2:
            halves = column.words.str.strip().str.upper().reindex(range(len(stamps)))
            shifts = halves.map({"AM": 0, "PM": DAY / 2}).to_numpy(np.float64)
            if np.isnan(shifts).mean() < 0.5:
                return TimeShare((heading, following), stamps.clock % (DAY / 2) + shifts, stamps)
        elif (scale := _FRACTIONS.get(folded(following.name))) and not (stamps.clock % 1 > 0).any():
            fraction = np.nan_to_num(column.values) * scale
            if fraction.min() >= 0 and fraction.max() < 1:
                return TimeShare((heading, following), stamps.clock + fraction, stamps)
    for other, column in table.numbers.items():  # further off, it must be seen to order the rows
        if scale := _FRACTIONS.get(folded(other.name)):
            finer = stamps.clock + column.values * scale
            known = np.isfinite(finer)
            clock, steps = stamps.clock[known], np.diff(finer[known]) % DAY
            within = (np.floor(finer[known]) == clock).all() and known.mean() > 0.5
            if within and not np.diff(clock).all() and (steps < DAY / 2).all():
                return TimeShare((heading, other), finer, stamps)
    return TimeShare((heading,), stamps.clock, stamps)


def _parts(table: ParsedTable, patterns: tuple[str, ...]) -> dict[Heading, FloatArray]:
    """The columns with these names, up to the first that is missing."""
    found = {}
    for pattern in patterns:
        named = [
            heading for heading in table.numbers if re.fullmatch(pattern, folded(heading.bare))
        ]
        if not named:
            break
        found[named[0]] = table.numbers[named[0]].values
    return found


def is_part(table: ParsedTable, heading: Heading) -> bool:
    """Whether a column of numbers holds one field of a stamp, such as the hour."""
    clock = _clock_from_parts(table)
    return bool(clock and heading in (*clock.columns, *_parts(table, _DATE_PARTS)))


def _clock_from_parts(table: ParsedTable) -> TimeShare | None:
    for skipped in (0, 1):  # a stopwatch may have no hours
        parts = _parts(table, _CLOCK_PARTS[skipped:])
        fields = list(parts.values())
        # Else they are the same elapsed time in two units.
        if len(fields) > 1 and not ((fields[0] % 1 > 0).any() or (fields[1] >= 60).any()):
            return TimeShare(tuple(parts), np.dot((HOUR, 60, 1)[skipped:][: len(fields)], fields))
    return None


def _days_from_numbers(table: ParsedTable) -> TimeShare | None:
    if len(parts := _parts(table, _DATE_PARTS)) == 3:
        return TimeShare(tuple(parts), days_from_parts(*parts.values()))
    for counter in find_counters(table, None):
        if counter.dated and not counter.universal and counter.seconds is not None:
            days, rest = np.divmod(counter.seconds, DAY)
            return TimeShare((counter.heading,), days, fractional=bool((rest > 0).any()))
    return None


def _days_without_a_date(
    table: ParsedTable, clock: TimeShare, archive: Archive, notes: ReadingNotes
) -> TimeShare | None:
    """From a month and a day, from a year and the day of it, or from a count of days."""
    if len(parts := _parts(table, _DATE_PARTS[1:])) == 2:
        month, day = (np.clip(np.nan_to_num(part), 0, 99) for part in parts.values())
        dates = (YEAR_FIRST * FORM + NO_YEAR * 10_000 + month * 100 + day).astype(np.int32)
        stamps = StampColumn(dates, clock.values, np.full(len(dates), NO_ZONE, np.int16))
        days, dated = resolve_yearless(stamps, archive, table.layout.preamble, notes)
        return TimeShare(tuple(parts), days, dated=dated)
    numbers, (first, *others) = _parts(table, (_DAY_NUMBER,)), table.columns
    if first.is_nameless and first in table.numbers and clock.columns[0] in others[:1]:
        serials = table.numbers[first].values
        if SERIAL[0] < serials[0] < SERIAL[1] and (serials[1:] >= serials[:-1]).all():
            numbers = {first: serials}
    for heading, number in numbers.items():
        if not (np.isfinite(number) & (number == np.round(number))).all():
            return None
        if SERIAL[0] < number[0] < SERIAL[1]:
            return TimeShare((heading,), number - SERIAL_EPOCH)
        for year_heading, year in _parts(table, _DATE_PARTS[:1]).items():
            new_year = days_from_parts(year, np.ones_like(year), np.ones_like(year))
            return TimeShare((year_heading, heading), new_year + number - 1)
        if (np.diff(number) >= 0).all() and number[-1] > number[0]:
            return TimeShare((heading,), number - number[0], dated=False)
    return None


def _seconds_of_day(table: ParsedTable, dates: StampColumn, archive: Archive) -> TimeShare | None:
    """Elapsed time that does not keep up with the dates beside it counts from each midnight."""
    for counter in find_counters(table, archive.time_unit)[:1]:
        seconds = counter.seconds
        if seconds is not None and 0 <= np.fmin.reduce(seconds) <= np.fmax.reduce(seconds) <= DAY:
            days = resolve_dates(dates, archive.date_order, (), ReadingNotes())
            if (np.diff(days) * DAY - np.diff(seconds) > DAY).any():
                return TimeShare((counter.heading,), seconds)
    return None


def _share_of_day(table: ParsedTable) -> TimeShare | None:
    """Beside a date, a time below 1 is a spreadsheet's share of the day."""
    for heading, column in table.numbers.items():
        if is_time_name(heading.name) and not heading.unit:
            values = column.values
            if np.fmin.reduce(values) >= 0 and 0 < np.fmax.reduce(values) < 1:
                return TimeShare((heading,), np.round(values * DAY, 3))
    return None
