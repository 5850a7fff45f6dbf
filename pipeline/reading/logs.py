"""A log: a file's columns on one time axis."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fits.arrays import FloatArray, IntArray
from pipeline.formats.run.header import RunHeader
from pipeline.reading.headings import (
    Heading,
    find_heading,
    first_present,
    split_heading,
    units_differ,
)
from pipeline.reading.misfits import find_misfits
from pipeline.reading.notes import Question, ReadingNotes, at, counted
from pipeline.reading.run_files import open_log, run_clock
from pipeline.reading.tables import ParsedTable, read_table, stray_lines
from pipeline.reading.text.markers import mask_markers
from pipeline.reading.text.numbers import NO_ROWS
from pipeline.reading.time.clocks import find_clock
from pipeline.reading.time.dates import resolve_dates
from pipeline.reading.time.labview import is_labview
from pipeline.reading.time.stamps import DAY, StampColumn
from pipeline.reading.time.timeline import make_timeline
from rigs.errors import InputError
from rigs.files.archive import Archive
from rigs.files.channels import Channel
from rigs.files.rig import Rig, as_rig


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


@dataclass(frozen=True)
class Log:
    """A log in time order: row ``i`` was recorded at ``start + seconds[i]``.

    Attributes
    ----------
    paths
        The files that it was read from.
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
        heading = find_heading([notes.heading for notes in columns.values()], name, source)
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
        return Column(name, heading.unit, cells.to_numpy(np.float64), notes.overloads)


def source_of(log: Log) -> str:
    """The log's files, as messages name them."""
    return " + ".join(map(str, log.paths))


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


def read_log(path: str | PathLike[str], rig: Rig | str | PathLike[str] | None = None) -> Log:
    """Read a run file or another logger's export.

    Parameters
    ----------
    path
        Text, gzipped text or an .xlsx workbook.
    rig
        A rig or its file, whose `archive` settles what the log leaves ambiguous.

    Returns
    -------
    Log
        In time order, and in the file's own units.

    Raises
    ------
    InputError
        If the file cannot be read, or only with a setting, which the message names.
    """
    log, notes = survey_log(Path(path), as_rig(rig))
    if notes.questions:
        raise InputError("\n".join(f"{path}: {question}" for question in notes.questions))
    return log


def survey_log(path: Path, rig: Rig | None) -> tuple[Log, ReadingNotes]:
    """All that can be understood of a log, even where a question about it stays open.

    While the notes hold a question, the log's times may be a guess, or NaN.
    """
    notes, archive = ReadingNotes(), rig.archive if rig else Archive()
    blocks, header = open_log(path, archive, notes)
    archive = Archive() if header else archive
    table = read_table(str(path), blocks, archive, notes, typed=False)
    _note_strays(table, notes)
    clock = run_clock(table, notes) if header else find_clock(table, archive, notes)
    time_names = [heading.name for heading in clock.columns] if clock else []
    faults = map(table.unusable.get, time_names)
    notes.questions += [fault for fault in faults if isinstance(fault, Question)]
    if clock:
        start, seconds, rows = make_timeline(clock, table, archive, notes)
        notes.understood["time"] = " + ".join(time_names) or "archive.interval"
    else:
        start, seconds, rows = None, np.full(len(table.lines), np.nan), slice(None)
    unusable = {name: str(fault) for name, fault in table.unusable.items()}
    unusable |= find_misfits(table, clock)
    cells, columns = dict[str, Any](), {}
    for heading in list(table.columns):
        column = table.columns.pop(heading)  # so that only one column at a time is held twice
        name, overloads = heading.name, NO_ROWS
        if isinstance(column, StampColumn):
            cells[name] = _moments(column, notes)[rows]
        elif column.is_text:
            cells[name] = pd.Series(column.as_text()[rows], dtype=object)
        else:
            cells[name] = column.values[rows]
            overloads = mask_markers(cells[name], archive.missing)
            if len(words := column.words):
                notes.warn(
                    f"'{name}' has text in place of a number in {counted(len(words), 'row')}, such "
                    f"as '{words.iloc[0][:40]}' ({at(table.lines[words.index])}). "
                    "It counts as missing."
                )
        columns[name] = ColumnNotes(heading, overloads, unusable.get(name), name in time_names)
    frame = pd.DataFrame(cells, copy=False)
    return Log((path,), frame, seconds, start, header, tuple(notes.warnings), columns), notes


def _note_strays(table: ParsedTable, notes: ReadingNotes) -> None:
    lines = stray_lines(table)
    if is_labview(table):  # its segment headers are no loss
        lines = [line for line in lines if not re.match(r'"?[A-Za-z*]', table.asides[line])]
    if lines:
        notes.drop(lines, f"with no data, such as '{table.asides[lines[0]].strip()[:60]}'")


def _moments(stamps: StampColumn, notes: ReadingNotes) -> NDArray[Any]:
    """Stamps as they are written, without their zone."""
    if not stamps.has_dates:
        return np.round(stamps.clock * 1e6).astype("timedelta64[us]")
    seconds = resolve_dates(stamps, notes.understood.get("date_order"), (), ReadingNotes())
    seconds *= DAY
    np.add(seconds, stamps.clock, out=seconds, where=~np.isnan(stamps.clock))
    seconds *= 1e6
    return np.round(seconds, out=seconds).astype("datetime64[us]")
