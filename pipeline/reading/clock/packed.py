"""Stamps that are written without colons, and so were taken for numbers or for dates."""

import re
from dataclasses import replace

import numpy as np

from fits.arrays import FloatArray
from pipeline.reading.cells.numbers import NumberColumn
from pipeline.reading.cells.stamps import FORM, HOUR, NO_ZONE, SHORT_YEAR, YEAR_FIRST, StampColumn
from pipeline.reading.headings import Heading
from pipeline.reading.tables import ParsedTable
from pipeline.reading.text.header_rows import is_time_name
from rigs.units import identify_unit

_ROWS_JUDGED = 2000
_UNEVEN = 0.25  # of the usual step
_CLEARLY = 4  # times as many uneven steps rule a reading out
_NO_MONTH = 0.01  # of the rows: a minute is zero so often, and a month never
_MIDNIGHT = 2400  # as hhmm


def with_packed_stamps(table: ParsedTable) -> ParsedTable:
    """Read ``20260314``, ``20260314080000``, ``080000``, ``0800`` and ``08.00.00`` as stamps."""
    columns = {
        heading: _unpacked(heading, column) or column for heading, column in table.columns.items()
    }
    return replace(table, columns=columns)


def _unpacked(heading: Heading, column: NumberColumn | StampColumn) -> StampColumn | None:
    if isinstance(column, StampColumn):
        if column.dates[0] // FORM != SHORT_YEAR or not np.isnan(column.clock).all():
            return None
        hours_and_minutes, seconds = np.divmod(column.dates % FORM, 10_000)
        digits = np.where(column.dates > 0, hours_and_minutes * 100 + seconds, np.nan)
        surely = bool(np.mean(digits // 100 % 100 == 0) > _NO_MONTH)
        return _clock(_seconds(digits)) if _is_clock(digits, surely=surely) else None
    spelled = bool(re.search(r"hh.?mm|hour.?min", heading.name, re.IGNORECASE))
    if not (spelled or is_time_name(heading.name) or heading.name == "column 1"):
        return None
    if stamps := _dates(column.values):
        return stamps
    if (unit := identify_unit(heading.unit or "", "time")) and unit.scale < 60:
        return None
    digits, sample = column.values, column.values[:_ROWS_JUDGED]
    if (
        (np.floor(sample) < sample).any()
        and (np.round(sample, 2) == sample).all()
        and np.nanmax(digits) < 24
    ):
        digits = np.round(digits * 100)  # as a person writes 9.05
    if not _is_clock(digits, surely=spelled):
        return None
    if np.nanmax(digits) <= _MIDNIGHT and "ss" not in heading.name.lower():
        return replace(_clock(_seconds(digits * 100)), two_fields=True)
    return _clock(_seconds(digits))


def _dates(values: FloatArray) -> StampColumn | None:
    for digits in (8, 12, 14):
        ends = np.nan_to_num(values[[0, -1]], posinf=0, neginf=0) // 10.0 ** (digits - 8)
        if all(1970e4 < date < 2100e4 and 1 <= date // 100 % 100 <= 12 for date in ends):
            numbers = np.nan_to_num(values, posinf=0, neginf=0) * 10.0 ** (14 - digits)
            date, rest = np.divmod(numbers, 1e6)
            if (date % 100 > 31).mean() > 0.1:  # a count that only starts and ends like a date
                return None
            dates = np.where((date > 0) & (date < FORM), YEAR_FIRST * FORM + date, 0)
            return replace(_clock(_seconds(rest)), dates=dates.astype(np.int32))
    return None


def _is_clock(digits: FloatArray, *, surely: bool) -> bool:
    """Read as a count, a clock leaps from 59 to 100; read as a clock, it runs evenly."""
    sample = digits[:_ROWS_JUDGED]
    sample = sample[np.isfinite(sample)]
    fits = (sample >= 0) & (sample <= _MIDNIGHT * 100) & (sample % 100 < 60)
    if len(sample) < 3 or not (fits & (sample // 100 % 100 < 60)).all():
        return False
    return surely or _CLEARLY * _uneven_steps(_seconds(sample)) < _uneven_steps(sample)


def _uneven_steps(times: FloatArray) -> int:
    steps = np.diff(times)
    usual = np.sort(steps)[len(steps) // 2]
    return int(np.count_nonzero(np.abs(steps - usual) > max(_UNEVEN * abs(usual), 1)))


def _seconds(hhmmss: FloatArray) -> FloatArray:
    hhmmss = np.where(np.isinf(hhmmss), np.nan, hhmmss)
    return hhmmss // 10_000 * HOUR + hhmmss // 100 % 100 * 60 + hhmmss % 100


def _clock(seconds: FloatArray) -> StampColumn:
    count = len(seconds)
    return StampColumn(np.zeros(count, np.int32), seconds, np.full(count, NO_ZONE, np.int16))
