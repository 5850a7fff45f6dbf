"""Taking one column of numbers from a log."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.reading.headings import Heading, find_heading, split_heading, units_differ
from rigs.errors import InputError


@dataclass(frozen=True)
class Column:
    """A column's numbers, in the file's unit, and the rows where it was overloaded or open."""

    name: str
    unit: str | None
    values: NDArray[np.float64]
    overloads: NDArray[np.intp]


@dataclass(frozen=True)
class ColumnNotes:
    """What the reader knows of a column beyond its values."""

    heading: Heading
    overloads: NDArray[np.intp] = field(default_factory=lambda: np.empty(0, np.intp))
    fault: str | None = None  # why it must not be used; until it is, that troubles nobody
    is_time: bool = False


def describe_columns(
    table: pd.DataFrame, known: Mapping[str, ColumnNotes]
) -> dict[str, ColumnNotes]:
    """Notes on every column, also on one that was added to the table after reading."""
    return {name: known.get(name) or ColumnNotes(split_heading(name)) for name in table.columns}


def find_column(
    table: pd.DataFrame, known: Mapping[str, ColumnNotes], name: str, unit: str | None, source: str
) -> Column:
    columns = describe_columns(table, known)
    heading = find_heading([notes.heading for notes in columns.values()], name, source)
    notes, cells = columns[heading.name], table[heading.name]
    if notes.fault:
        raise InputError(f"{source}: {notes.fault}")
    if cells.dtype.kind not in "fiu":
        example = "".join(f", such as '{str(cell)[:40]}'" for cell in cells.dropna().head(1))
        raise InputError(f"{source}: '{heading.name}' holds no numbers but text or times{example}.")
    if units_differ(heading.unit, unit):
        raise InputError(
            f"{source}: the file gives '{heading.name}' in {heading.unit}, but the rig says "
            f"{unit}. Correct the rig's unit, or its column."
        )
    return Column(heading.name, heading.unit, cells.to_numpy(np.float64), notes.overloads)
