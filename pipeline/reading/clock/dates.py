"""Day, month and year: settled once for a file, or asked for."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from pipeline.reading.cells.stamps import (
    DAY,
    LOCAL_DATES,
    NO_YEAR,
    StampColumn,
    days_from_parts,
    days_in_order,
    parse_stamps,
)
from pipeline.reading.notes import ReadingNotes
from rigs.files.archive import Archive

_ORDERS = ("dmy", "mdy", "ymd")
_NEXT_DAYS = 4  # a log that pauses for a weekend still runs on
_HALF_YEAR = 183  # days: a date that goes back further has passed New Year
_LEAP_YEAR = 2000  # any will do, where only the intervals matter
_DATE_IN_TEXT = re.compile(
    r"(?<![\d.])(?:\d{4}|\d\d?)([-/.])\d\d?\1(?:\d{4}|\d\d)(?!\d|\.\d)"
    r"|\b\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}|\b[A-Za-z]{3,9} \d\d?,? \d{4}"
)
# BenchLink names a recording after its start, month first whatever the PC's own order.
_MONTH_FIRST_NAME = re.compile(r'^"?Name:"?\W+Data .*?(\d\d?/\d\d?/\d{4})', re.MULTILINE)


def resolve_dates(
    stamps: StampColumn, order: str | None, preamble: Sequence[str], notes: ReadingNotes
) -> FloatArray:
    """Each row's days since 1970. An open order is noted, and the likeliest one is used."""
    starts = np.flatnonzero(np.r_[True, stamps.dates[1:] != stamps.dates[:-1]])
    lengths = np.diff(starts, append=len(stamps))
    dates = stamps.dates[starts]
    readings = {name: days_in_order(dates, name) for name in _ORDERS}
    if (dates < LOCAL_DATES).all():
        return np.repeat(readings["ymd"], lengths)
    failures = {name: lengths[np.isnan(days)].sum() for name, days in readings.items()}
    # One garbled stamp must not settle the order for all the others.
    tolerated = min(failures.values()) + min(len(stamps) // 200, 2)
    possible = [name for name in _ORDERS if failures[name] <= tolerated]
    example = _written(int(dates[dates >= LOCAL_DATES][0]))
    likely = _by_spacing(possible, readings, stamps, starts)
    chosen = [order] if order in possible else _by_preamble(likely, readings, preamble) or likely
    days = readings[chosen[0]]
    if order is not None and order not in possible:
        wrong = _written(int(dates[np.isnan(readings[order]) & ~np.isnan(days)][0]))
        cause = f"the date {wrong} cannot be in the order {order}."
        notes.ask(cause, "date_order", " or ".join(chosen))
    elif any(not np.array_equal(days, readings[name], equal_nan=True) for name in chosen):
        choices = " or ".join(f"{name} (it starts on {_first(readings[name])})" for name in chosen)
        cause = f"dates like {example} can be read in more than one order."
        notes.ask(cause, "date_order", choices)
    else:
        notes.dialect.date_order = chosen[0]
        if order and order not in likely:
            notes.warn(
                f"read as {order}, its dates jump by weeks or more at midnight, and as "
                f"{likely[0]} they do not. Check archive.date_order."
            )
    return np.repeat(days, lengths)


def _written(date: int) -> str:
    written = f"{date // 1_000_000 % 100:02}/{date // 10_000 % 100:02}/{date % 10_000:02}"
    return written.removesuffix(f"/{NO_YEAR}")


def _first(days: FloatArray) -> str:
    known = days[~np.isnan(days)]
    first = str(np.datetime64(int(known[0]), "D")) if len(known) else "no date"
    return first.removeprefix(f"{NO_YEAR}-")


def _by_spacing(
    orders: list[str], readings: dict[str, FloatArray], stamps: StampColumn, starts: IntArray
) -> list[str]:
    """A log that runs on from one date into the next has moved by a day, not by a month."""
    clock_steps = np.nan_to_num(stamps.clock[starts[1:]] - stamps.clock[starts[1:] - 1]) / DAY
    steps = {name: np.abs(np.diff(readings[name]) + clock_steps) for name in orders}
    next_days = {name: np.count_nonzero(steps[name] < _NEXT_DAYS) for name in orders}
    return [name for name in orders if next_days[name] == max(next_days.values())]


def _by_preamble(
    orders: list[str], readings: dict[str, FloatArray], preamble: Sequence[str]
) -> list[str]:
    """The orders under which the log has a day that its preamble spells out beyond doubt."""
    text = "\n".join(preamble[:200])
    certain = set[float]()
    if match := _MONTH_FIRST_NAME.search(text):
        certain.add(days_in_order(parse_stamps([match[1].encode()]).dates, "mdy")[0])
    certain.update(*(meanings for meanings in dates_in_text(text) if len(meanings) == 1))
    return [name for name in orders if certain.intersection(readings[name])]


def dates_in_text(text: str) -> list[set[float]]:
    """For each date that is written somewhere in the text, the days since 1970 that it can mean."""
    dates = parse_stamps([match[0].encode() for match in _DATE_IN_TEXT.finditer(text)]).dates
    readings = zip(*(days_in_order(dates, name) for name in _ORDERS), strict=True)
    return [{day for day in days if not np.isnan(day)} for days in readings]


def resolve_yearless(
    stamps: StampColumn, archive: Archive, preamble: Sequence[str], notes: ReadingNotes
) -> tuple[FloatArray, bool]:
    """Each row's day, and whether the year is known. If not, days count from the first row's.

    The year is that of `archive.start`, or of a date in the preamble on which the log begins.
    """
    own_notes = ReadingNotes()
    days = resolve_dates(stamps, archive.date_order, (), own_notes)
    first = days[np.argmax(~np.isnan(days))]
    if np.isnan(first):
        return days, True
    steps = np.diff(pd.Series(days).ffill().fillna(first), prepend=first)
    years: IntArray = np.cumsum(steps < -_HALF_YEAR) - np.cumsum(steps > _HALF_YEAR)
    years -= years.min()
    calendar = pd.to_datetime(days, unit="D")
    month, day = calendar.month.to_numpy(np.float64), calendar.day.to_numpy(np.float64)

    def counted_from(year: int) -> FloatArray:
        return days_from_parts(year + years.astype(np.float64), month, day)

    stated = {one for meanings in dates_in_text("\n".join(preamble[:200])) for one in meanings}
    fitting = {
        own
        for one in stated
        if np.fmin.reduce(counted_from(own := pd.Timestamp(one, unit="D").year)) - one in (0, 1)
    }
    year = archive.start.year if archive.start else fitting.pop() if len(fitting) == 1 else None
    if year or steps.any():  # within one day, the order of day and month changes no interval
        notes.include(own_notes)
    if year:
        return counted_from(year), True
    leap_days = years[(month == 2) & (day == 29)]
    # Three common years follow a leap year.
    days = counted_from(_LEAP_YEAR - int(leap_days[0]) if len(leap_days) else _LEAP_YEAR + 1)
    over_february = (month[1:] > 2) != (month[:-1] > 2)
    pauses = np.abs(np.diff(days * DAY + stamps.clock))[over_february & (np.diff(years) == 0)]
    if not len(leap_days) and (pauses > DAY / 2).any():
        cause = "its dates have no year, and it pauses at the end of February."
        notes.ask(cause, "start", "the first row's date, as in 2026-02-27")
    return days - np.fmin.reduce(days), False
