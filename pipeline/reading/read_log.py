"""A file or a DataFrame as a log: its container, its shape, its clock, and the checks."""

import contextlib
import itertools
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fits.arrays import FloatArray, IntArray
from pipeline.formats.run.header import RunHeader, parse_header
from pipeline.reading.cells.markers import mask_markers
from pipeline.reading.cells.numbers import NO_ROWS
from pipeline.reading.cells.stamps import DAY, StampColumn
from pipeline.reading.checks import (
    check_later_headers,
    check_names,
    check_rows,
    check_short_rows,
    check_turns,
)
from pipeline.reading.clock.clocks import find_clock
from pipeline.reading.clock.dates import resolve_dates
from pipeline.reading.clock.packed import with_packed_stamps
from pipeline.reading.clock.timeline import LogClock, make_timeline
from pipeline.reading.clock.unused import check_dates, on_another_clock
from pipeline.reading.containers.source import is_tdms, read_blocks
from pipeline.reading.frames import FRAME, frame_table
from pipeline.reading.logs import ColumnNotes, Log, channel_column, source_of, unit_doubts
from pipeline.reading.notes import Question, ReadingNotes, at, counted
from pipeline.reading.run_files import run_clock, run_table
from pipeline.reading.shapes import long
from pipeline.reading.shapes.ordinary import read_table
from pipeline.reading.stated_units import (
    settle_units,
    units_in_preamble,
    with_unit_columns,
)
from pipeline.reading.tables import ParsedTable
from rigs.errors import InputError
from rigs.files.archive import Archive
from rigs.files.rig import Rig, as_rig

_SIMULATED = "# SIMULATED"


def read_log(
    path: str | PathLike[str] | pd.DataFrame,
    rig: Rig | Mapping[str, Any] | str | PathLike[str] | None = None,
) -> Log:
    """Read a run file or another logger's export.

    Parameters
    ----------
    path
        Text, gzipped text, a workbook or a TDMS file. Or a DataFrame with a time column or a
        DatetimeIndex, and headers such as ``Flow [sccm]``.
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
    log, notes = survey_log(path if isinstance(path, pd.DataFrame) else Path(path), as_rig(rig))
    if notes.questions:
        raise InputError("\n".join(f"{source_of(log)}: {question}" for question in notes.questions))
    return log


def as_log(given: Log | str | PathLike[str] | pd.DataFrame, rig: Rig | None) -> Log:
    """The log, read if need be, with a warning for each unit of the rig's that it puts in doubt."""
    log = given if isinstance(given, Log) else read_log(given, rig)
    warnings = list(log.warnings)
    for name, channel in rig.channels.items() if rig and not log.header else ():
        if channel.value is None and channel.role != "monitor":
            with contextlib.suppress(InputError):  # which is for `Log.column` to raise
                warnings += unit_doubts(log, channel_column(log, name, channel).name, channel)
    return replace(log, warnings=tuple(dict.fromkeys(warnings)))


def survey_log(given: Path | pd.DataFrame, rig: Rig | None) -> tuple[Log, ReadingNotes]:
    """All that can be understood of a log, even where a question about it stays open.

    While the notes hold a question, the log's times may be a guess, or NaN.
    """
    notes, archive = ReadingNotes(), rig.archive if rig else Archive()
    table, header = _open(given, archive, notes)
    check_later_headers(table)
    check_rows(table, notes)
    if header:
        clock, archive = run_clock(table, notes), Archive()
        _check_clock(table, clock, archive, notes)
        timed = _Timed(settle_units(table), *make_timeline(clock, table, archive, notes))
    else:
        timed = _foreign(table, archive, notes)
    paths = (given,) if isinstance(given, Path) else ()
    return _as_log(paths, timed, header, archive, notes), notes


class _Timed(NamedTuple):
    """A table with a column for each channel, and its time axis."""

    table: ParsedTable
    start: pd.Timestamp | None
    seconds: FloatArray
    rows: IntArray | slice = slice(None)  # of the table, that belong to the seconds


def _open(
    given: Path | pd.DataFrame, archive: Archive, notes: ReadingNotes
) -> tuple[ParsedTable, RunHeader | None]:
    """Its table, and its header if it is a run file."""
    if isinstance(given, pd.DataFrame):
        return frame_table(given, FRAME, archive), None
    if is_tdms(given):
        from pipeline.reading.containers.tdms import tdms_frame

        return frame_table(tdms_frame(given, archive.sheet, notes), str(given), archive), None
    source, blocks = str(given), read_blocks(given, archive, notes)
    head = next(blocks)
    if header := parse_header(head.decode(errors="replace"), source):
        return run_table(source, head, blocks, header, notes), header
    blocks = itertools.chain([head], blocks)
    return read_table(source, blocks, archive, notes, is_points=False), None


def _foreign(table: ParsedTable, archive: Archive, notes: ReadingNotes) -> _Timed:
    """Another logger's table, whose clock, channels and units must all be found."""
    check_names(table, archive, notes)
    table = settle_units(with_unit_columns(table), only_time=True)
    unpacked = with_packed_stamps(table)
    if clock := find_clock(unpacked, archive, notes):
        table.columns.update({heading: unpacked.columns[heading] for heading in clock.columns})
        _check_clock(table, clock, archive, notes)
    timed = _on_time_axis(table, clock, archive, notes)
    table, shapes = settle_units(timed.table), notes.dialect.shapes
    if "labelled" in shapes or "long" in shapes:
        table = long.with_spellings_merged(table)
    else:
        check_short_rows(table, clock, notes)
    if archive.name_column is None:
        is_plain = "labelled" not in shapes and bool(np.diff(timed.seconds[:99]).all())
        check_turns(table, notes, is_plain=is_plain)
    return timed._replace(table=table)


def _check_clock(
    table: ParsedTable, clock: LogClock, archive: Archive, notes: ReadingNotes
) -> None:
    names = notes.dialect.time_columns = tuple(heading.name for heading in clock.columns)
    notes.questions += [
        fault for fault in map(table.unusable.get, names) if isinstance(fault, Question)
    ]
    check_dates(table, clock, archive, notes)
    table.unusable.update(on_another_clock(table, clock))


def _on_time_axis(
    table: ParsedTable, clock: LogClock | None, archive: Archive, notes: ReadingNotes
) -> _Timed:
    """Without a clock, the seconds are NaN."""
    if (found := long.detect(table, clock, archive, notes)) is None:
        named = long.with_series_name(table, clock.columns if clock else ())
        if clock is None:
            return _Timed(named, None, np.full(len(table.lines), np.nan))
        return _Timed(named, *make_timeline(clock, table, archive, notes))
    codes, step = found.channels.codes, archive.interval.value if archive.interval else 1.0
    timed = clock if clock and clock.columns else LogClock((), long.turns(codes) * step, even=True)
    start, seconds, rows = make_timeline(timed, table, archive, notes, codes)
    rows = np.arange(len(table.lines))[rows]
    table, seconds = long.to_table(table, found, timed.columns, rows, seconds)
    return _Timed(table, start, seconds) if clock else _Timed(table, None, seconds * np.nan)


def _as_log(
    paths: tuple[Path, ...],
    timed: _Timed,
    header: RunHeader | None,
    archive: Archive,
    notes: ReadingNotes,
) -> Log:
    (table, start, seconds, rows), time_names = timed, notes.dialect.time_columns or ()
    unusable = {name: str(fault) for name, fault in table.unusable.items()}
    settings = units_in_preamble(table.layout.preamble)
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
        columns[name] = ColumnNotes(
            heading, overloads, unusable.get(name), name in time_names, settings
        )
    frame = pd.DataFrame(cells, copy=False)
    warnings, hints = tuple(notes.warnings), tuple(notes.hints)
    simulated = any(
        line.lstrip('"').upper().startswith(_SIMULATED) for line in table.layout.preamble[:1]
    )
    return Log(paths, frame, seconds, start, header, warnings, columns, hints, simulated)


def _moments(stamps: StampColumn, notes: ReadingNotes) -> NDArray[Any]:
    """Stamps as they are written, without their zone."""
    if not stamps.has_dates or stamps.is_yearless:
        return np.round(stamps.clock * 1e6).astype("timedelta64[us]")
    seconds = resolve_dates(stamps, notes.dialect.date_order, (), ReadingNotes())
    seconds *= DAY
    np.add(seconds, stamps.clock, out=seconds, where=~np.isnan(stamps.clock))
    seconds *= 1e6
    return np.round(seconds, out=seconds).astype("datetime64[us]")
