"""A log: a file's columns on one time axis, and how a rig's channel finds its own."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from fits.readable import duration
from fits.summary import Summarised, Summary
from pipeline.formats.run.header import RunHeader
from pipeline.reading.cells.numbers import NO_ROWS
from pipeline.reading.frames import FRAME
from pipeline.reading.headings import (
    Heading,
    find_heading,
    first_present,
    split_heading,
    units_differ,
)
from pipeline.reading.stated_units import (
    hinted_unit,
    unknown_unit,
)
from rigs.errors import InputError
from rigs.files.channels import Channel


@dataclass(frozen=True)
class Column:
    """A column's numbers, in the file's unit, and the rows where it was overloaded or open."""

    name: str
    unit: str | None
    values: FloatArray
    overloads: IntArray


@dataclass(frozen=True)
class ColumnNotes:
    """What the reader knows of a column beyond its values."""

    heading: Heading
    overloads: IntArray
    fault: str | None = None  # why it must not be used; until it is, that troubles nobody
    is_time: bool = False
    unit_settings: tuple[str, ...] = ()  # units that the preamble names, for no one column


@dataclass(frozen=True, repr=False)
class Log(Summarised):
    """A log in time order: row ``i`` was recorded at ``start + seconds[i]``.

    Attributes
    ----------
    paths
        The files that it was read from; none for a DataFrame.
    table
        The file's columns in the file's units, with NaN for what is missing or overloaded.
    seconds
        From the first row. It never decreases.
    start
        None if the file has no dates, and with a time zone only if that is known.
    header
        What one of our own run files says about itself.
    warnings
        What was dropped or mended.
    """

    paths: tuple[Path, ...]
    table: pd.DataFrame
    seconds: FloatArray
    start: pd.Timestamp | None
    header: RunHeader | None
    warnings: tuple[str, ...]
    _columns: Mapping[str, ColumnNotes] = field(default_factory=dict, repr=False)
    _hints: tuple[str, ...] = field(default=(), repr=False)  # for whoever misses a column
    _labelled_simulated: bool = field(default=False, repr=False)  # by its first line

    def _summary(self) -> Summary:
        numbers = self.table.select_dtypes("number")
        columns: dict[str, list[Any]] = {"column": list(numbers), "readings": list(numbers.count())}
        columns |= {"least": list(numbers.min()), "most": list(numbers.max())}
        since = f" from {self.start:%Y-%m-%d %H:%M}" if self.start else ""
        span = duration(float(self.seconds.max(initial=0)))
        title = f"{source_of(self)}, {len(self.table)} rows over {span}{since}"
        return Summary(title, columns, self.warnings)

    def column(self, name: str, unit: str | None = None) -> Column:
        """One column of numbers.

        Parameters
        ----------
        name
            Its header, with or without the unit.
        unit
            The unit that it is expected in. It is checked against the header, never converted to.

        Returns
        -------
        Column
            Its `name`, `unit` and `values`, and the rows of its `overloads`.

        Raises
        ------
        InputError
            If there is not exactly one such column, or if the file contradicts `unit`.
        """
        columns, source = column_notes(self), source_of(self)
        headings = [notes.heading for notes in columns.values()]
        try:
            heading = find_heading(headings, name, source)
        except InputError as error:
            raise InputError(" ".join([str(error), *self._hints])) from None
        name, notes, cells = heading.name, columns[heading.name], self.table[heading.name]
        if notes.fault:
            raise InputError(f"{source}: {notes.fault}")
        if cells.dtype.kind not in "fiu":
            example = "".join(f", such as '{str(cell)[:40]}'" for cell in cells.dropna().head(1))
            raise InputError(f"{source}: '{name}' holds no numbers but text or times{example}.")
        if units_differ(heading.unit, unit):
            raise InputError(
                f"{source}: the file gives '{name}' in {heading.unit}, but the rig says {unit}. "
                "Correct the rig's unit, or its column."
            )
        if unknown_unit(heading, unit, headings) == "surely":
            raise InputError(f"{source}: {_unchecked(heading, unit)}")
        return Column(name, heading.unit, cells.to_numpy(np.float64), notes.overloads)


def _unchecked(heading: Heading, unit: str | None) -> str:
    return (
        f"the file gives '{heading.name}' in '{heading.unit}', a unit that boiloff does not know, "
        f'so the rig\'s {unit} cannot be checked. Give the channel logged_unit: "{heading.unit}", '
        f"and the gain that turns it into {unit} (1 if it is the same)."
    )


def source_of(log: Log) -> str:
    """The log's files, as messages name them."""
    return " + ".join(map(str, log.paths)) or FRAME


def is_simulated(log: Log) -> bool:
    """Whether the log says so, in a run file's header or in any other file's first line."""
    return log._labelled_simulated or bool(log.header and log.header.simulated)


def column_notes(log: Log) -> dict[str, ColumnNotes]:
    """Notes on every column, also on one that was added to the table after reading."""
    known = log._columns
    return {
        name: known.get(name) or ColumnNotes(split_heading(name), NO_ROWS)
        for name in log.table.columns
    }


def channel_column(log: Log, name: str, channel: Channel) -> Column:
    """A channel's column: by a run file's own label, else by the rig's `column`, else by `name`."""
    label = log.header.labels.get(name) if log.header else None
    headings = [notes.heading for notes in column_notes(log).values()]
    header = label or first_present(headings, channel.columns or [name], source_of(log))
    return log.column(header, channel.recorded_unit)


def unit_doubts(log: Log, name: str, channel: Channel) -> Iterator[str]:
    """Warnings where the file hints that a column is not in its channel's unit."""
    columns, unit = column_notes(log), channel.recorded_unit
    heading, headings = columns[name].heading, [notes.heading for notes in columns.values()]
    if unknown_unit(heading, unit, headings) == "perhaps":
        yield f"If it is no mere label, {_unchecked(heading, unit)}"
    if hinted := hinted_unit(heading, unit, headings, columns[name].unit_settings):
        yield f"'{name}' is read in the rig's {unit}, but the file speaks of {hinted}. Check it."
