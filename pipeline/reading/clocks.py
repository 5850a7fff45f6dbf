"""Which columns tell the time, and what they read on each row."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.reading.counters import Counter, find_counters, read_counter
from pipeline.reading.dates import civil_days, resolve_dates
from pipeline.reading.header_rows import is_time_name
from pipeline.reading.headings import Heading, find_heading, folded
from pipeline.reading.labview import is_labview, labview_times
from pipeline.reading.notes import Notes, Question
from pipeline.reading.numbers import Numbers
from pipeline.reading.ordering import Times, usual_step
from pipeline.reading.stamps import DAY, FORM, NO_ZONE, YEAR_FIRST, Stamps, full_year
from pipeline.reading.tables import Table
from rigs.archive import Archive, find_zone
from rigs.errors import InputError

_ZONE_IN_NAME = re.compile(r"(?<![a-z])(?:UTC|GMT)(?: ?[+-](?:0?\d|1[0-4])(?::?[0-5]\d)?)?", re.I)
_FRACTIONS = {"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3}
_FRACTIONS |= {"millitm": 1e-3, "us": 1e-6, "μs": 1e-6}
_PARTS = {
    "year": "year|yr|yyyy|yy|jahr",
    "month": "month|mon|mo|monat",
    "day": "day|dd|tag",
    "hour": "hours?|hr|hh|h|stunde",
    "minute": "minutes?|min|mn|mi",
    "second": "seconds?|sec|ss|s|sekunde",
}


@dataclass(frozen=True)
class Clock:
    """Each row's time in seconds, NaN where it has none."""

    columns: tuple[Heading, ...]
    times: Times
    dated: bool = False  # counted from 1970, else from a midnight or from the logger's start
    zone: tzinfo | None = None  # if the file gives one, and then `times` are UTC
    period: float | None = None  # after which a clock without a date starts again
    even: bool = False  # counted, so that summer time cannot have touched it


def find_clock(table: Table, archive: Archive, notes: Notes) -> Clock | None:
    """The table's time; None, with a question noted, if it has none that we can be sure of."""
    if archive.interval and not archive.time_column and not _has_stamps(table):
        return Clock((), np.arange(len(table.lines)) * archive.interval.value, even=True)
    chosen = None
    if archive.time_column:
        chosen = find_heading(list(table.columns), archive.time_column, table.source)
    first = next(iter(table.columns))
    if is_labview(table) and chosen in (None, first) and (found := labview_times(table, notes)):
        return Clock((first,), *found, even=True)
    if chosen and isinstance(column := table.columns[chosen], Numbers):
        if np.isnan(column.values).all():
            raise InputError(f"{table.source}: archive.time_column: '{chosen.name}' has no times.")
        if chosen not in _date_parts(table).values() and not _packed_dates(column):
            return _counted(read_counter(chosen, column, archive.time_unit), notes)
    stamped = _stamped(table, chosen, archive, notes)
    counters = [] if chosen else find_counters(table, archive.time_unit)
    if stamped and stamped.dated:
        return _refined(stamped, counters)
    if stamped and not (counters and counters[0].dated):
        return _refined(stamped, counters)
    if counters:
        return _counted(counters[0], notes)
    names = ", ".join(f"'{heading.name}'" for heading in list(table.columns)[:30])
    cure = f"one of {names}. If rows are evenly spaced, set archive.interval instead, as in 10 s"
    notes.questions.append(Question("no column is recognised as time.", "time_column", cure))
    return None


def _has_stamps(table: Table) -> bool:
    return any(isinstance(column, Stamps) for column in table.columns.values())


def _counted(counter: Counter, notes: Notes) -> Clock | None:
    if counter.seconds is None:
        cause = f"the time in '{counter.heading.name}' has no unit."
        notes.questions.append(Question(cause, "time_unit", "s, ms, min, h or d"))
        return None
    zone = UTC if counter.universal else None
    even = counter.universal or not counter.dated
    return Clock((counter.heading,), counter.seconds, counter.dated, zone, even=even)


def _stamped(table: Table, chosen: Heading | None, archive: Archive, notes: Notes) -> Clock | None:
    """Time from stamps, which may be split over a date, a clock and a fraction."""
    columns = {
        heading: stamps
        for heading, column in table.columns.items()
        if (stamps := column if isinstance(column, Stamps) else _as_dates(heading, column))
    }
    order = sorted(columns, key=lambda heading: (heading != chosen, _is_constant(columns[heading])))
    dates = [heading for heading in order if columns[heading].has_dates]
    clocks = [heading for heading in order if columns[heading].has_clock]
    whole = [
        heading for heading in dates if heading in clocks and not _is_constant(columns[heading])
    ]
    if whole and (chosen is None or chosen not in clocks or chosen in whole):
        dates = clocks = whole
    elif clocks and not columns[clocks[0]].has_dates:
        dates = [heading for heading in dates if heading not in clocks or heading in whole] or dates
    parts = _date_parts(table)
    used = [*dates[:1], *clocks[:1]]
    clock, days, zone = None, None, None
    if clocks:
        clock = _twelve_hours(table, clocks[0], columns[clocks[0]].clock)
    elif "hour" in parts and "minute" in parts:
        named = [name for name in ("hour", "minute", "second") if name in parts]
        clock = sum(_values(table, parts[name]) * 60 ** (2 - at) for at, name in enumerate(named))
        used += [parts[name] for name in named]
    if dates:
        stamps = columns[dates[0]]
        if clock is not None and clocks[:1] != dates[:1]:
            stamps = replace(stamps, dates=_filled_down(stamps.dates), clock=clock)
        elif clock is not None:
            clock = np.nan_to_num(clock)  # spreadsheets leave out a midnight
        days = resolve_dates(stamps, archive.date_order, table.layout.preamble, notes)
    elif {"year", "month", "day"} <= parts.keys():
        used += [parts[name] for name in ("year", "month", "day")]
        year, month, day = (
            np.clip(np.nan_to_num(_values(table, heading)), 0, 9999).astype(np.int32)
            for heading in used[-3:]
        )
        days = civil_days(np.where(year < 100, full_year(year), year), month, day)
    elif clock is not None and (serial := _serial_dates(table)):
        used.insert(0, serial[0])
        days = serial[1]
    if clock is None:
        if days is None or (usual_step(days) and len(np.unique(days)) > len(days) / 2):
            return None if days is None else Clock(tuple(used), days * DAY, dated=True)
        return _date_and_number(table, used, days, archive)
    if clocks and (fraction := _fraction(table, clocks[0], clock)):
        used.append(fraction[0])
        clock = clock + fraction[1]
    used = list(dict.fromkeys(used))
    if days is None:
        return _dateless(table, used, clock, archive, notes)
    times = days * DAY + clock
    zones = columns[clocks[0]].zones if clocks else np.array([NO_ZONE], np.int16)
    if (zones != NO_ZONE).any():
        minutes = _filled_down(zones, NO_ZONE)
        minutes[minutes == NO_ZONE] = zones[np.argmax(zones != NO_ZONE)]
        times -= minutes * 60.0
        zone = timezone(timedelta(minutes=int(minutes[0])))
    elif named_zone := _ZONE_IN_NAME.search(" ".join(f"{h.name} {h.unit}" for h in used)):
        zone = find_zone(named_zone[0])
        times -= (zone.utcoffset(None) or timedelta()).total_seconds()
    return Clock(tuple(used), times, True, zone)


def _values(table: Table, heading: Heading) -> Times:
    column = table.columns[heading]
    return column.values if isinstance(column, Numbers) else column.clock


def _is_constant(stamps: Stamps) -> bool:
    """A column that repeats the run's start on every row tells no time."""
    ends = [0, len(stamps) // 2, -1]
    same = len(set(stamps.dates[ends])) == 1 and len(set(np.nan_to_num(stamps.clock[ends]))) == 1
    return same and len(stamps) > 1


def _filled_down(values: NDArray[Any], empty: int = 0) -> NDArray[Any]:
    return values[np.maximum.accumulate(np.where(values != empty, np.arange(len(values)), 0))]


def _packed_dates(column: Numbers) -> int:
    """The digits in numbers like 20260314 or 20260314080000, else 0."""
    ends = column.values[[0, -1]]
    for digits in (8, 12, 14):
        if ((ends >= 1970 * 10.0 ** (digits - 4)) & (ends < 2100 * 10.0 ** (digits - 4))).all():
            return digits
    return 0


def _as_dates(heading: Heading, column: Numbers) -> Stamps | None:
    digits = _packed_dates(column)
    if not digits or not (is_time_name(heading.name) or heading.name == "column 1"):
        return None
    date, rest = np.divmod(np.nan_to_num(column.values, posinf=0) * 10.0 ** (14 - digits), 1e6)
    if not (1 <= date[0] // 100 % 100 <= 12 and 1 <= date[0] % 100 <= 31):
        return None
    dates = np.where((date > 0) & (date < FORM), YEAR_FIRST * FORM + date, 0).astype(np.int32)
    clock = rest // 10_000 * 3600 + rest // 100 % 100 * 60 + rest % 100
    return Stamps(dates, clock, np.full(len(dates), NO_ZONE, np.int16))


def _date_parts(table: Table) -> dict[str, Heading]:
    """Columns named year, month and so on, where there are enough of them to tell a time."""
    parts = {
        part: heading
        for heading, column in reversed(table.columns.items())
        for part, names in _PARTS.items()
        if isinstance(column, Numbers) and re.fullmatch(names, folded(heading.bare))
    }
    if (
        "hour" in parts
        and "minute" in parts
        and np.nanmax(_values(table, parts["minute"]), initial=0) < 60
    ):
        whole = _values(table, parts["hour"])[:100] % 1 == 0
        if whole.any() and not (_values(table, parts["hour"])[:100] % 1 > 0).any():
            return parts
    return {part: parts[part] for part in ("year", "month", "day") if part in parts}


def _serial_dates(table: Table) -> tuple[Heading, Times] | None:
    for counter in find_counters(table, None):
        if counter.dated and not counter.universal and counter.seconds is not None:
            return counter.heading, np.floor(counter.seconds / DAY)
    return None


def _date_and_number(
    table: Table, used: list[Heading], days: Times, archive: Archive
) -> Clock | None:
    """Beside a date, a time below 1 is a spreadsheet's share of the day."""
    for counter in find_counters(table, archive.time_unit):
        values = _values(table, counter.heading)
        if counter.seconds is None and np.nanmin(values) >= 0 and np.nanmax(values) < 1:
            return Clock((*used, counter.heading), days * DAY + np.round(values * DAY, 3), True)
    return None


def _next_column(table: Table, heading: Heading) -> tuple[Heading, Numbers] | None:
    headings = list(table.columns)
    for following in headings[headings.index(heading) + 1 :][:1]:
        if isinstance(column := table.columns[following], Numbers):
            return following, column
    return None


def _twelve_hours(table: Table, heading: Heading, clock: Times) -> Times:
    """AM and PM in a column of their own."""
    following = _next_column(table, heading)
    if following is None or len(following[1].words) < len(clock) / 2:
        return clock
    halves = following[1].words.str.strip().str.upper().reindex(range(len(clock)))
    shifts = halves.map({"AM": 0, "PM": DAY / 2}).to_numpy(np.float64)
    return clock if np.isnan(shifts).mean() > 0.5 else clock % (DAY / 2) + shifts


def _fraction(table: Table, heading: Heading, clock: Times) -> tuple[Heading, Times] | None:
    following = _next_column(table, heading)
    if following is None or folded(following[0].name) not in _FRACTIONS or (clock % 1 > 0).any():
        return None
    seconds = np.nan_to_num(following[1].values) * _FRACTIONS[folded(following[0].name)]
    return (following[0], seconds) if seconds.min() >= 0 and seconds.max() < 1 else None


def _dateless(
    table: Table, used: list[Heading], clock: Times, archive: Archive, notes: Notes
) -> Clock:
    column = table.columns[used[0]]
    if isinstance(column, Stamps) and column.two_fields and not (clock % 60 > 0).any():
        said = f"{used[0].name} {used[0].unit}".lower()
        turns_at_60 = DAY < np.nanmax(clock) < 60 * 3600 and (np.diff(clock) < -2 * DAY).any()
        if archive.time_unit in ("s", "min") or re.search(r"(?<![h:])m+:s", said) or turns_at_60:
            clock = clock / 60
        elif archive.time_unit is None and "h:m" not in said:
            notes.warnings.append(
                f"'{used[0].name}' is read as hours and minutes. If it is minutes and seconds, "
                "set archive.time_unit in the rig file to min."
            )
    hourly = np.nanmax(clock) < 3600 and (np.diff(clock) < -3500).any()
    twelve = np.nanmin(clock) >= 3600 and np.nanmax(clock) < 13 * 3600
    if twelve and (np.diff(clock) < -11.5 * 3600).any():  # 12:59 to 1:00, with no AM or PM
        return Clock(tuple(used), clock % (DAY / 2), period=DAY / 2)
    return Clock(tuple(used), clock, period=3600 if hourly else DAY)


def _refined(stamped: Clock, counters: list[Counter]) -> Clock:
    """Take the steps from a counter that keeps pace with the stamps and is finer or steadier."""
    for counter in counters:
        seconds = counter.seconds
        if seconds is None or counter.heading in stamped.columns or len(seconds) < 2:
            continue
        if np.isnan(seconds).any() or np.isnan(stamped.times).any():
            continue
        steps, stamp_steps = np.diff(seconds), np.diff(stamped.times)
        finer = np.count_nonzero(steps <= 0) < np.count_nonzero(stamp_steps <= 0)
        if (steps < 0).any() or not (finer or counter.universal):
            continue
        if np.count_nonzero(steps == 0) > np.count_nonzero(stamp_steps == 0):
            continue
        resolution = 60 if not (stamped.times % 60).any() else 1
        lead = stamped.times - seconds
        # Whole hours between the two are summer time or midnight, which the counter is free of.
        slip = (lead - lead[0] + 1800) % 3600 - 1800
        if np.ptp(slip) <= resolution + 1 and np.abs(stamp_steps - steps).mean() < resolution + 60:
            times = seconds + lead[0]
            return replace(
                stamped,
                columns=(*stamped.columns, counter.heading),
                times=times,
                period=None,
                even=True,
            )
    return stamped
