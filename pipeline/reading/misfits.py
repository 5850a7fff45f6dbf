"""Columns that hold numbers, but not one sensor's readings on the log's time axis."""

import re

import numpy as np

from pipeline.reading.headings import folded
from pipeline.reading.tables import ParsedTable
from pipeline.reading.time.ordering import usual_step
from pipeline.reading.time.timeline import LogClock

_SELECTOR = re.compile(r"ch(?:an(?:nel)?)?|kanal|sensor|tag|variable|name|_field|entity_id")
_READING = re.compile(r"_?value|reading|wert|messwert|state|data")


def find_misfits(table: ParsedTable, clock: LogClock | None) -> dict[str, str]:
    """Why a column must not be used, by its name."""
    return _channels_in_turn(table) | (_on_another_clock(table, clock) if clock else {})


def _channels_in_turn(table: ParsedTable) -> dict[str, str]:
    for heading, column in table.numbers.items():
        if _SELECTOR.fullmatch(folded(heading.bare)):
            cells = column.words.to_numpy() if column.is_text else column.values[column.values > 0]
            if 1 < len(set(cells)) <= len(cells) / 2:
                return {
                    other.name: f"'{other.name}' holds the readings of several channels, told "
                    f"apart by '{heading.name}'. Export the log with one column for each channel."
                    for other in table.columns
                    if _READING.fullmatch(folded(other.bare))
                }
    return {}


def _on_another_clock(table: ParsedTable, clock: LogClock) -> dict[str, str]:
    """Some exports put each channel after a time column of its own."""
    numbers = table.numbers
    if len(clock.columns) != 1 or clock.columns[0] not in numbers:
        return {}
    axis, times = clock.columns[0], numbers[clock.columns[0]].values
    faults, other_time = {}, None
    for heading in table.columns:
        if heading.bare == axis.bare and heading in numbers:
            apart = (
                0 if heading == axis else np.fmax.reduce(np.abs(numbers[heading].values - times))
            )
            differs = heading.unit == axis.unit and apart > 2 * usual_step(times)
            other_time = heading if differs else None
        elif other_time:
            faults[heading.name] = (
                f"'{heading.name}' follows '{other_time.name}', whose times differ from the log's. "
                "Save it with its time as a file of its own, and join the two."
            )
    return faults
