"""Time as a plain number: elapsed, Unix, LabVIEW's or a spreadsheet's serial."""

import re
from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray
from pipeline.reading.cells.numbers import NumberColumn
from pipeline.reading.cells.stamps import DAY
from pipeline.reading.clock.ordering import usual_step
from pipeline.reading.headings import Heading
from pipeline.reading.tables import ParsedTable
from pipeline.reading.text.header_rows import is_time_name
from rigs.units import Unit, identify_unit

_UNIX = (6e8, 2.6e9)  # s: 1989 to 2052
_UNIX_UNSTATED = 1e9  # s: 2001; less may as well be a board's milliseconds, or .NET's ticks
LABVIEW_EPOCH = 2_082_844_800  # s from 1904 to 1970
SERIAL = (32_000, 56_000)  # days: 1987 to 2053
_SERIAL_STEP = 0.05  # days; with longer steps, such numbers are more likely elapsed time
_ROWS_JUDGED = 50_000
SERIAL_EPOCH = 25_569  # the serial of 1970-01-01


@dataclass(frozen=True)
class TimeCounter:
    """A column of numbers that tells time."""

    heading: Heading
    seconds: FloatArray | None  # None where nothing gives the unit
    dated: bool = False
    universal: bool = False  # UTC, where a serial is local time
    since_1904: bool = False


def find_counters(table: ParsedTable, time_unit: str | None) -> list[TimeCounter]:
    """The numeric columns that tell time, the most telling first."""
    counters = []
    alone = sum(not column.is_text for column in table.numbers.values()) == 1  # the reading
    for index, (heading, column) in enumerate(table.columns.items()):
        unit = _stated_unit(heading)
        named = bool(unit) or (is_time_name(heading.bare) and not identify_unit(heading.unit or ""))
        nameless = heading.is_nameless and index in (0, len(table.columns) - 1) and not alone
        if isinstance(column, NumberColumn) and (named or nameless) and _runs_on(column.values):
            counter = read_counter(heading, column, time_unit)
            if named or counter.universal or index == 0:
                counters.append(counter)
    if len(counters) < 2:
        return counters
    return sorted(counters, key=lambda one: _rank(one, table.numbers[one.heading].values))


def _rank(counter: TimeCounter, values: FloatArray) -> tuple[int, ...]:
    """Other durations stand still, count down or start again, where the log's own time runs on."""
    name, steps = counter.heading.bare, np.diff(values[:_ROWS_JUDGED])
    return (
        not counter.universal,
        not counter.dated,
        not is_time_name(name),
        int(np.count_nonzero(steps > 0) < len(steps) / 2),
        len(re.findall(r"[^\W_]{2,}", name)) > 2,  # as in "valve open time"
        counter.seconds is None,
        int(np.count_nonzero(steps < 0)),
    )


def _runs_on(values: FloatArray) -> bool:
    """Whether most rows have a value, and the values mostly move one way."""
    sample = values[:_ROWS_JUDGED]
    known = sample[np.isfinite(sample)]
    if len(known) <= len(sample) / 2:
        return False
    up, down = np.count_nonzero(np.diff(known) > 0), np.count_nonzero(np.diff(known) < 0)
    return bool(max(up, down) > 2 * min(up, down) or len(known) == 1 or known[0] >= SERIAL[0])


def _stated_unit(heading: Heading) -> Unit | None:
    """From ``t (s)``, ``elapsed_s``, ``TimeMs`` or plain ``seconds``."""
    if heading.unit:
        return identify_unit(heading.unit, "time")
    words = re.findall(r"[A-Z]?[a-zµμ]+|[A-Z]+", heading.bare)
    if len(words) == 1 and len(words[0]) > 1 and words[0].lower() not in ("min", "us", "day"):
        return identify_unit(words[0], "time")
    if len(words) > 1 and any(is_time_name(word) for word in words):
        units = (identify_unit(word, "time") for word in reversed(words) if word.lower() != "day")
        # In "T_min" the T is a temperature.
        return None if "T" in words else next(filter(None, units), None)
    return None


def read_counter(heading: Heading, column: NumberColumn, time_unit: str | None) -> TimeCounter:
    """An epoch is known by the size of its numbers. Elapsed time needs its unit stated."""
    values = np.where(np.isinf(column.values), np.nan, column.values)
    sample = values[~np.isnan(values)][:1001]
    typical = float(np.median(sample)) if len(sample) else 0.0
    stated = _stated_unit(heading)
    unit = stated or identify_unit(time_unit or "", "time")
    for scale in (stated.scale,) if stated else (1.0, 1e-3, 1e-6, 1e-9):
        if unit and unit.scale < scale:
            continue  # a count of milliseconds gets this large within weeks
        for epoch in (0, LABVIEW_EPOCH) if scale == 1 else (0,):
            if (_UNIX[0] if unit or epoch else _UNIX_UNSTATED) < typical * scale - epoch < _UNIX[1]:
                return TimeCounter(
                    heading, values * scale - epoch, True, True, since_1904=epoch > 0
                )
    if SERIAL[0] < typical < SERIAL[1]:
        in_days = unit is None or unit.scale == DAY
        by_date = re.search("date|datum", heading.name, re.IGNORECASE) and not stated
        if by_date or (in_days and 0 < usual_step(sample) < _SERIAL_STEP):
            return TimeCounter(heading, _serial_seconds(values), dated=True)
    return TimeCounter(heading, unit.to_si(values) if unit else None)


def _serial_seconds(serials: FloatArray) -> FloatArray:
    """Whole seconds, where the serials differ from them only by their own rounding."""
    seconds = (serials - SERIAL_EPOCH) * DAY
    sample = serials[~np.isnan(serials)][:1000]
    decimals = next((n for n in range(5, 9) if (np.round(sample, n) == sample).all()), 8)
    whole = np.round(seconds)
    if np.nanmax(np.abs(seconds - whole)) <= 0.51 * DAY / 10**decimals:  # half the last digit
        return whole
    return np.round(seconds, 3)
