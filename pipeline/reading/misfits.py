"""Columns that hold numbers, but not one sensor's readings on the log's time axis."""

import re

import numpy as np

from pipeline.reading.headings import folded
from pipeline.reading.tables import Table
from pipeline.reading.text.numbers import Numbers
from pipeline.reading.time.clocks import Clock
from pipeline.reading.time.ordering import usual_step

_SELECTOR = re.compile(r"ch(?:an(?:nel)?)?|kanal|sensor|tag|variable|name|_field|entity_id")
_READING = re.compile(r"_?value|reading|wert|messwert|state|data")


def find_misfits(table: Table, clock: Clock | None) -> dict[str, str]:
    """Why a column must not be used, by its name."""
    return _channels_in_turn(table) | (_on_another_clock(table, clock) if clock else {})


def _channels_in_turn(table: Table) -> dict[str, str]:
    for heading, column in table.columns.items():
        if isinstance(column, Numbers) and _SELECTOR.fullmatch(folded(heading.bare)):
            cells = column.words.to_numpy() if column.is_text else column.values[column.values > 0]
            if 1 < len(set(cells)) <= len(cells) / 2:
                return {
                    other.name: f"'{other.name}' holds the readings of several channels, told "
                    f"apart by '{heading.name}'. Export the log with one column for each channel."
                    for other in table.columns
                    if _READING.fullmatch(folded(other.bare))
                }
    return {}


def _on_another_clock(table: Table, clock: Clock) -> dict[str, str]:
    """Some exports put each channel after a time column of its own."""
    if len(clock.columns) != 1 or not isinstance(axis := table.columns[clock.columns[0]], Numbers):
        return {}
    faults, stranger = {}, None
    for heading, column in table.columns.items():
        if heading.bare == clock.columns[0].bare and isinstance(column, Numbers):
            same_unit = heading.unit == clock.columns[0].unit
            apart = column is not axis and np.fmax.reduce(np.abs(column.values - axis.values))
            stranger = heading if same_unit and apart > 2 * usual_step(axis.values) else None
        elif stranger:
            faults[heading.name] = (
                f"'{heading.name}' follows '{stranger.name}', whose times differ from the log's. "
                "Save it with its time as a file of its own, and join the two."
            )
    return faults
