"""Dates and clocks in a file that its time axis does not account for."""

import itertools
import re

import numpy as np
import pandas as pd

from pipeline.reading.cells.numbers import NumberColumn
from pipeline.reading.cells.spellings import MONTH, WEEKDAY
from pipeline.reading.cells.stamps import DAY, HOUR, StampColumn
from pipeline.reading.clock.counters import SERIAL
from pipeline.reading.clock.dates import dates_in_text
from pipeline.reading.clock.ordering import usual_step
from pipeline.reading.clock.timeline import LogClock
from pipeline.reading.headings import Heading, folded
from pipeline.reading.notes import ReadingNotes, at
from pipeline.reading.tables import ParsedTable
from pipeline.reading.text.header_rows import is_time_name
from rigs.files.archive import Archive

_DATE_LIKE = re.compile(
    rf"(?:{MONTH}|{WEEKDAY})\W*\d|\d\W*{MONTH}|^\W*(?:{MONTH}|{WEEKDAY})\W*$"
    r"|^\W*\d{1,4}([-/.])\d\d?(?:\1\d{1,4})?\W*$|\d[年月]",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"date|datum|fecha|day|doy|month")
_YEARS = (1990, 2100)


def check_dates(table: ParsedTable, clock: LogClock, archive: Archive, notes: ReadingNotes) -> None:
    """A clock alone cannot show a pause of a day, so no date beside it may go unread."""
    if not clock.period:
        return
    _check_dates_between_rows(table, clock, notes)
    for heading, column in table.numbers.items():
        if heading in clock.columns or not _looks_like_a_date(table, heading):
            continue
        cells = column.as_text() if column.is_text else column.values
        first = str(column.words.iloc[0]).strip() if column.is_text else f"{cells[0]:.10g}"
        known = np.flatnonzero(pd.notna(cells))
        changes = known[1:][cells[known[1:]] != cells[known[:-1]]]
        cause = f"'{heading.name}' looks like a date, such as '{first[:40]}', but cannot be read."
        midnights = np.abs(clock.times[changes] - clock.times[changes - 1]) > DAY / 2
        if midnights.all() or archive.time_column:
            notes.warn(
                f"{cause} Only the clock is used, so a pause of a day or more would be missed. "
                "Write dates like 2026-03-14."
            )
        else:
            where = at(table.lines[changes[~midnights]])
            cause += f" It changes at {where}, where the clock shows no midnight."
            choices = (
                f"'{clock.columns[0].name}', to use the clock alone. Or write dates like 2026-03-14"
            )
            notes.ask(cause, "time_column", choices)
        return


def _check_dates_between_rows(table: ParsedTable, clock: LogClock, notes: ReadingNotes) -> None:
    known = dates_in_text("\n".join(table.layout.preamble[:200]))
    for line, text in table.asides.items():
        if line < table.lines[-1] and (dates := dates_in_text(text[:200])):
            if known and not any(one in known for one in dates):
                row = int(np.searchsorted(table.lines, line))
                if not clock.times[row] < clock.times[row - 1] - DAY / 2:  # just past midnight
                    notes.warn(
                        f"line {line} gives a new date, but only the clock is used, so a pause of "
                        "a day or more is missed. Split the file there, or date every row."
                    )
                    return
            known = dates


def _looks_like_a_date(table: ParsedTable, heading: Heading) -> bool:
    column = table.numbers[heading]
    if column.is_text and _DATE_LIKE.search(str(column.words.iloc[0])[:100]):
        return True
    if column.is_empty or not heading.is_nameless:
        return not column.is_empty and bool(_DATE_NAME.fullmatch(folded(heading.bare)))
    # Without a name: a whole number that seldom changes and never falls, of a date's size.
    if not np.isfinite(column.values).all():
        return False
    steps, first = np.diff(column.values), column.values[0]
    if first % 1 or not (steps >= 0).all() or not 0 < np.count_nonzero(steps) < len(steps) / 3:
        return False
    before = dict(zip(list(table.columns)[1:], table.columns, strict=False)).get(heading)
    year = table.numbers[before].values[0] if before in table.numbers else 0
    after_a_year = _YEARS[0] <= year <= _YEARS[1] and first <= 366
    packed = _YEARS[0] <= first // 10_000 <= _YEARS[1]
    return bool(after_a_year or packed or SERIAL[0] < first < SERIAL[1])


def on_another_clock(table: ParsedTable, clock: LogClock) -> dict[str, str]:
    """Some exports put each channel after a time column of its own. Gives each one's fault."""
    if len(clock.columns) != 1:
        return {}
    axis, faults, other_time, after_readings = clock.columns[0], {}, None, False
    paired = {time for time, after in itertools.pairwise(table.columns) if _times(time, after)}
    for heading, column in table.columns.items():
        alike = heading.bare == axis.bare or {heading, axis} <= paired
        if isinstance(column, StampColumn) or alike:
            differs = (
                heading != axis
                and (alike or after_readings)
                and _runs_apart(table, heading, clock, alike)
            )
            other_time = heading if differs else None
        elif other_time:
            faults[heading.name] = (
                f"'{heading.name}' follows '{other_time.name}', whose times differ from the log's. "
                "Save it with its time as a file of its own, and join the two."
            )
        else:
            after_readings |= not column.is_text
    return faults


def _times(time: Heading, reading: Heading) -> bool:
    """Whether a time is named after the reading beside it, as ``load_time`` is after ``load``."""
    words = set(re.findall(r"[^\W_]+", folded(time.bare)))
    own = {word for word in words if not is_time_name(word)}
    named = set(re.findall(r"[^\W_]+", folded(reading.bare)))
    return set() < own < words and own <= named and not is_time_name(reading.bare)


def _runs_apart(table: ParsedTable, heading: Heading, clock: LogClock, alike: bool) -> bool:
    """Under another name, the same time in another zone or a date of calibration is no clock."""
    axis, other = table.columns[clock.columns[0]], table.columns[heading]
    if isinstance(axis, NumberColumn) and isinstance(other, NumberColumn):
        apart = np.fmax.reduce(np.abs(other.values - axis.values))
        return heading.unit == clock.columns[0].unit and apart > 2 * usual_step(axis.values)
    if not (isinstance(axis, StampColumn) and isinstance(other, StampColumn)):
        return False
    lead = (other.clock - axis.clock + DAY / 2) % DAY - DAY / 2
    steps = np.diff(other.clock[~np.isnan(other.clock)])
    if not len(steps) or np.mean(steps != 0) < 0.5:
        return False
    if not alike:
        lead = (lead - lead[np.argmax(~np.isnan(lead))] + HOUR / 2) % HOUR - HOUR / 2
    return bool(np.fmax.reduce(np.abs(lead)) > 2 * usual_step(clock.times))
