"""Day, month and year: settled once for a file, or asked for."""

import re
from collections.abc import Sequence

import numpy as np

from fits.arrays import FloatArray, IntArray
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.time.stamps import DAY, LOCAL_DATES, StampColumn, days_in_order, parse_stamps

_ORDERS = ("dmy", "mdy", "ymd")
_NEXT_DAYS = 4  # a log that pauses for a weekend still runs on
_DATE_IN_TEXT = re.compile(
    r"(?<![\d.])(?:\d{4}|\d\d?)([-/.])\d\d?\1(?:\d{4}|\d\d)(?!\d|\.\d)"
    r"|\b\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}|\b[A-Za-z]{3,9} \d\d?,? \d{4}"
)
# BenchLink names a recording after its start, month first whatever the PC's own order.
_MONTH_FIRST_NAME = re.compile(r'"?Name:"?\W+Data .*?(\d\d?/\d\d?/\d{4})')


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
        notes.understood["date_order"] = chosen[0]
        if order and order not in likely:
            notes.warn(
                f"read as {order}, its dates jump by weeks or more at midnight, and as "
                f"{likely[0]} they do not. Check archive.date_order."
            )
    return np.repeat(days, lengths)


def _written(date: int) -> str:
    return f"{date // 1_000_000 % 100:02}/{date // 10_000 % 100:02}/{date % 10_000:02}"


def _first(days: FloatArray) -> str:
    known = days[~np.isnan(days)]
    return str(np.datetime64(int(known[0]), "D")) if len(known) else "no date"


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
    if match := _MONTH_FIRST_NAME.match(text):
        certain.add(days_in_order(parse_stamps([match[1].encode()]).dates, "mdy")[0])
    dates = parse_stamps([match[0].encode() for match in _DATE_IN_TEXT.finditer(text)]).dates
    for days in zip(*(days_in_order(dates, name) for name in _ORDERS), strict=True):
        if len(meanings := {day for day in days if not np.isnan(day)}) == 1:
            certain |= meanings
    return [name for name in orders if certain.intersection(readings[name])]
