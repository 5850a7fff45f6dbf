"""Time from stamps: in one column, or split over a date, a clock, AM or PM and a fraction."""

import re
from dataclasses import dataclass, replace
from datetime import timedelta, timezone, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.reading.headings import Heading, folded
from pipeline.reading.notes import Notes
from pipeline.reading.tables import Table
from pipeline.reading.text.header_rows import is_time_name
from pipeline.reading.text.numbers import Numbers
from pipeline.reading.time.counters import find_counters
from pipeline.reading.time.dates import civil_days, resolve_dates
from pipeline.reading.time.ordering import Times
from pipeline.reading.time.stamps import DAY, FORM, NO_ZONE, YEAR_FIRST, Stamps, full_year
from rigs.files.archive import find_zone

_ZONE_IN_NAME = re.compile(r"(?<![a-z])(?:UTC|GMT)(?: ?[+-](?:1[0-4]|0?\d)(?::?[0-5]\d)?)?", re.I)
_FRACTIONS = {"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3}
_FRACTIONS |= {"millitm": 1e-3, "us": 1e-6, "μs": 1e-6, "sec": 1.0, "fractional seconds": 1.0}
_DATE_PARTS = ("year|yr|yyyy|yy|jahr", "month|mon|mo|monat", "day|dd|tag")
_CLOCK_PARTS = ("hours?|hr|hh|h|stunde", "minutes?|min|mm?|mn", "seconds?|sec|ss|s|sekunde")


@dataclass(frozen=True)
class Share:
    """What some columns add to each row's time: days since 1970, or seconds into the day."""

    columns: tuple[Heading, ...]
    values: Times
    stamps: Stamps | None = None
    fractional: bool = False  # days from serials that tell the time of day themselves


def find_shares(
    table: Table, chosen: Heading | None, date_order: str | None, notes: Notes
) -> tuple[Share | None, Share | None]:
    """The days and the clock, from the chosen column and its neighbours or else the first found."""
    columns = {
        heading: stamps
        for heading, column in table.columns.items()
        if (stamps := column if isinstance(column, Stamps) else packed_stamps(heading, column))
    }
    dates = [heading for heading, stamps in columns.items() if stamps.has_dates]
    clocks = [heading for heading, stamps in columns.items() if stamps.has_clock]
    clocks.sort(key=lambda at: (at != chosen, _is_constant(columns[at]), at not in dates))
    dates.sort(key=lambda at: (at not in clocks[:1], at != chosen, at in clocks))
    clock = _clock(table, clocks[0], columns[clocks[0]]) if clocks else _clock_from_parts(table)
    if not dates:
        days_only = _days_from_numbers(table)
        if clock is None and days_only and not days_only.fractional:
            clock = _share_of_day(table)
        return days_only if clock else None, clock
    stamps = columns[dates[0]]
    if clock and clock.columns[0] == dates[0]:  # where a spreadsheet leaves out a midnight
        clock = replace(clock, values=np.nan_to_num(clock.values))
    elif clock := clock or _share_of_day(table):
        stamps = replace(stamps, dates=_filled_down(stamps.dates, 0), clock=clock.values)
    days = resolve_dates(stamps, date_order, table.layout.preamble, notes)
    return Share((dates[0],), days), clock


def find_offsets(days: Share, clock: Share) -> tuple[tzinfo, Times | float] | None:
    """The file's zone and each row's seconds east of UTC, if the stamps or header give them."""
    if clock.stamps and (zoned := clock.stamps.zones != NO_ZONE).any():
        minutes = clock.stamps.zones
        if not zoned.all():
            minutes = _filled_down(minutes, NO_ZONE)
            minutes[minutes == NO_ZONE] = minutes[np.argmax(zoned)]
        return timezone(timedelta(minutes=int(minutes[0]))), minutes.astype(np.float64) * 60
    names = " ".join(f"{one.name} {one.unit}" for one in (*days.columns, *clock.columns))
    if match := _ZONE_IN_NAME.search(names):
        zone = find_zone(match[0])
        return zone, (zone.utcoffset(None) or timedelta()).total_seconds()
    return None


def _is_constant(stamps: Stamps) -> bool:
    """A column that repeats the run's start on every row tells no time."""
    rows = [0, len(stamps) // 3, -1]
    return len(set(zip(stamps.dates[rows], np.nan_to_num(stamps.clock[rows]), strict=True))) == 1


def _filled_down(values: NDArray[Any], empty: int) -> NDArray[Any]:
    rows = np.maximum.accumulate(np.where(values != empty, np.arange(len(values)), 0))
    return values.take(rows)


def packed_stamps(heading: Heading, column: Numbers) -> Stamps | None:
    """Numbers like 20260314 or 20260314080000."""
    ends = column.values[[0, -1]]
    if not (is_time_name(heading.name) or heading.name == "column 1"):
        return None
    for digits in (8, 12, 14):
        first, last = ends // 10.0 ** (digits - 8)
        if all(1970e4 < at < 2100e4 and 1 <= at // 100 % 100 <= 12 for at in (first, last)):
            numbers = np.nan_to_num(column.values, posinf=0, neginf=0) * 10.0 ** (14 - digits)
            date, rest = np.divmod(numbers, 1e6)
            if (date % 100 > 31).mean() > 0.1:
                return None
            dates = np.where((date > 0) & (date < FORM), YEAR_FIRST * FORM + date, 0)
            clock = rest // 10_000 * 3600 + rest // 100 % 100 * 60 + rest % 100
            return Stamps(dates.astype(np.int32), clock, np.full(len(dates), NO_ZONE, np.int16))
    return None


def _clock(table: Table, heading: Heading, stamps: Stamps) -> Share:
    """With AM or PM, or the fraction of a second, from the next column."""
    share = Share((heading,), stamps.clock, stamps)
    headings = list(table.columns)
    for following in headings[headings.index(heading) + 1 :][:1]:
        column = table.columns[following]
        if not isinstance(column, Numbers):
            break
        if len(column.words) > len(column) / 2:
            halves = column.words.str.strip().str.upper().reindex(range(len(column)))
            shifts = halves.map({"AM": 0, "PM": DAY / 2}).to_numpy(np.float64)
            if np.isnan(shifts).mean() < 0.5:
                return Share((heading, following), stamps.clock % (DAY / 2) + shifts, stamps)
        elif (scale := _FRACTIONS.get(folded(following.name))) and not (stamps.clock % 1 > 0).any():
            fraction = np.nan_to_num(column.values) * scale
            if fraction.min() >= 0 and fraction.max() < 1:
                return Share((heading, following), stamps.clock + fraction, stamps)
    return share


def _parts(table: Table, patterns: tuple[str, ...]) -> dict[Heading, Times]:
    """The columns with these names, up to the first that is missing."""
    found = {}
    for pattern in patterns:
        for heading, column in table.columns.items():
            if isinstance(column, Numbers) and re.fullmatch(pattern, folded(heading.bare)):
                found[heading] = column.values
                break
        else:
            break
    return found


def is_part(table: Table, heading: Heading) -> bool:
    """Whether a column is one of year, month, day, hour, minute and second."""
    clock = _clock_from_parts(table)
    return bool(clock and heading in (*clock.columns, *_parts(table, _DATE_PARTS)))


def _clock_from_parts(table: Table) -> Share | None:
    parts = _parts(table, _CLOCK_PARTS)
    if len(parts) < 2:
        return None
    hours, minutes, *seconds = parts.values()
    if (hours % 1 > 0).any() or (minutes >= 60).any():
        return None  # the same elapsed time in two units
    return Share(tuple(parts), hours * 3600 + minutes * 60 + sum(seconds))


def _days_from_numbers(table: Table) -> Share | None:
    if len(parts := _parts(table, _DATE_PARTS)) == 3:
        year, month, day = (
            np.clip(np.nan_to_num(values), 0, 9999).astype(np.int32) for values in parts.values()
        )
        return Share(
            tuple(parts), civil_days(np.where(year < 100, full_year(year), year), month, day)
        )
    for counter in find_counters(table, None):
        if counter.dated and not counter.universal and counter.seconds is not None:
            days, rest = np.divmod(counter.seconds, DAY)
            return Share((counter.heading,), days, fractional=bool((rest > 0).any()))
    return None


def _share_of_day(table: Table) -> Share | None:
    """Beside a date, a time below 1 is a spreadsheet's share of the day."""
    for heading, column in table.columns.items():
        if isinstance(column, Numbers) and is_time_name(heading.name) and not heading.unit:
            values = column.values
            if np.fmin.reduce(values) >= 0 and 0 < np.fmax.reduce(values) < 1:
                return Share((heading,), np.round(values * DAY, 3))
    return None
