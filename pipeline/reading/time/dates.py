"""Day, month and year: settled once for a file, or asked for."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pipeline.reading.notes import Notes, Question
from pipeline.reading.time.stamps import (
    DAY,
    FORM,
    SHORT_YEAR,
    YEAR_FIRST,
    YEAR_LAST,
    Stamps,
    full_year,
    parse_stamps,
)

Days = NDArray[np.float64]  # since 1970, NaN for a date that does not exist

_ORDERS = ("dmy", "mdy", "ymd")
_DATE_IN_TEXT = re.compile(
    r"(?<![\d.])(?:\d{4}|\d\d?)([-/.])\d\d?\1(?:\d{4}|\d\d)(?!\d|\.\d)"
    r"|\b\d\d?[- ][A-Za-z]{3,9}[- ]\d{4}|\b[A-Za-z]{3,9} \d\d?,? \d{4}"
)
# BenchLink names a recording after its start, month first whatever the PC's own order.
_MONTH_FIRST_NAME = re.compile(r'"?Name:"?\W+Data .*?(\d\d?/\d\d?/\d{4})')


def civil_days(year: NDArray[np.int32], month: NDArray[np.int32], day: NDArray[np.int32]) -> Days:
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    start = first.astype("datetime64[D]").astype(np.int64)
    length = (first + 1).astype("datetime64[D]").astype(np.int64) - start
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)
    return np.where(valid & (year >= 1890) & (year < 2200), start + day - 1, np.nan)


def _days(dates: NDArray[np.int32], order: str) -> Days:
    form, digits = np.divmod(dates, FORM)
    a, b, c = digits // 1_000_000, digits // 10_000 % 100, digits % 10_000
    year = np.where(form == SHORT_YEAR, full_year(c), c)
    if order == "ymd":
        local = np.where(form == SHORT_YEAR, civil_days(full_year(a), b, c), np.nan)
    else:
        local = civil_days(year, b, a) if order == "dmy" else civil_days(year, a, b)
    iso = civil_days(digits // 10_000, digits // 100 % 100, digits % 100)
    return np.where(form == YEAR_FIRST, iso, np.where(form >= YEAR_LAST, local, np.nan))


def resolve_dates(stamps: Stamps, order: str | None, preamble: Sequence[str], notes: Notes) -> Days:
    """Each row's day. Where the order stays open, that is noted and the likeliest one is used."""
    starts = np.flatnonzero(np.r_[True, stamps.dates[1:] != stamps.dates[:-1]])
    lengths = np.diff(starts, append=len(stamps))
    dates = stamps.dates[starts]
    readings = {name: _days(dates, name) for name in _ORDERS}
    if (dates < YEAR_LAST * FORM).all():
        return np.repeat(readings["ymd"], lengths)
    failures = {name: lengths[np.isnan(days)].sum() for name, days in readings.items()}
    # One garbled stamp must not settle the order for all the others.
    tolerated = min(failures.values()) + min(len(stamps) // 200, 2)
    possible = [name for name in _ORDERS if failures[name] <= tolerated]
    example = _written(int(dates[dates >= YEAR_LAST * FORM][0]))
    if order in possible:
        chosen = [order]
    else:
        chosen = _by_spacing(possible, readings, stamps, starts)
        chosen = _by_preamble(chosen, readings, preamble) or chosen
    days = readings[chosen[0]]
    if order is not None and order not in possible:
        wrong = _written(int(dates[np.isnan(readings[order]) & ~np.isnan(days)][0]))
        cause = f"the date {wrong} cannot be in the order {order}."
        notes.questions.append(Question(cause, "date_order", " or ".join(chosen)))
    elif any(not np.array_equal(days, readings[name], equal_nan=True) for name in chosen):
        choices = " or ".join(f"{name} (it starts on {_first(readings[name])})" for name in chosen)
        cause = f"dates like {example} can be read in more than one order."
        notes.questions.append(Question(cause, "date_order", choices))
    else:
        notes.understood["date_order"] = chosen[0]
        likely = _by_spacing(possible, readings, stamps, starts)
        if order and order not in likely:
            notes.warnings.append(
                f"read as {order}, its dates jump by weeks or more at midnight, and as "
                f"{likely[0]} they do not. Check archive.date_order."
            )
    return np.repeat(days, lengths)


def _written(date: int) -> str:
    return f"{date // 1_000_000 % 100:02}/{date // 10_000 % 100:02}/{date % 10_000:02}"


def _first(days: Days) -> str:
    known = days[~np.isnan(days)]
    return str(np.datetime64(int(known[0]), "D")) if len(known) else "no date"


def _by_spacing(
    orders: list[str], readings: dict[str, Days], stamps: Stamps, starts: NDArray[np.intp]
) -> list[str]:
    """A log that runs on from one date into the next has moved by a day, not by a month."""
    clock_steps = np.nan_to_num(stamps.clock[starts[1:]] - stamps.clock[starts[1:] - 1]) / DAY
    next_days = {
        name: np.count_nonzero(np.abs(np.diff(readings[name]) + clock_steps) < 4) for name in orders
    }
    return [name for name in orders if next_days[name] == max(next_days.values())]


def _by_preamble(
    orders: list[str], readings: dict[str, Days], preamble: Sequence[str]
) -> list[str]:
    """The orders under which the log has a day that its preamble spells out beyond doubt."""
    text = "\n".join(preamble[:200])
    certain: set[float] = set()
    if match := _MONTH_FIRST_NAME.match(text):
        certain.add(_days(_dates([match[1]]), "mdy")[0])
    dates = _dates([match[0] for match in _DATE_IN_TEXT.finditer(text)])
    for days in zip(*(_days(dates, name) for name in _ORDERS), strict=True):
        if len(meanings := {day for day in days if not np.isnan(day)}) == 1:
            certain |= meanings
    return [name for name in orders if certain.intersection(readings[name])]


def _dates(cells: list[str]) -> NDArray[np.int32]:
    return parse_stamps(np.array([cell.encode() for cell in cells], "S")).dates
