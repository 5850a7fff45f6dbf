"""Reading a file or a DataFrame as a log: each check and step, in order."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fits.arrays import FloatArray, IntArray
from pipeline.formats.run.header import RunHeader
from pipeline.reading.checks import (
    check_later_headers,
    check_names,
    check_rows,
    check_short_rows,
    check_turns,
)
from pipeline.reading.containers.source import is_tdms
from pipeline.reading.frames import FRAME, frame_table
from pipeline.reading.logs import ColumnNotes, Log, channel_column, source_of, unit_doubts
from pipeline.reading.long_tables import (
    find_channels,
    spread,
    turns,
    with_series_name,
    with_spellings_merged,
)
from pipeline.reading.notes import Question, ReadingNotes, at, counted
from pipeline.reading.run_files import open_log, run_clock
from pipeline.reading.stated_units import (
    settle_units,
    units_in_preamble,
    with_unit_columns,
)
from pipeline.reading.tables import LABELLED, ParsedTable, read_table
from pipeline.reading.text.markers import mask_markers
from pipeline.reading.text.numbers import NO_ROWS
from pipeline.reading.time.clocks import find_clock
from pipeline.reading.time.dates import resolve_dates
from pipeline.reading.time.packed import with_packed_stamps
from pipeline.reading.time.stamps import DAY, StampColumn
from pipeline.reading.time.timeline import LogClock, make_timeline
from pipeline.reading.time.unused import check_dates, on_another_clock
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


def _read(
    given: Path | pd.DataFrame, archive: Archive, notes: ReadingNotes
) -> tuple[ParsedTable, RunHeader | None]:
    if isinstance(given, pd.DataFrame):
        return frame_table(given, FRAME, archive), None
    if is_tdms(given):
        from pipeline.reading.containers.tdms import tdms_frame

        return frame_table(tdms_frame(given, archive.sheet, notes), str(given), archive), None
    blocks, header = open_log(given, archive, notes)
    archive = Archive(channels_in="columns") if header else archive
    return read_table(str(given), blocks, archive, notes, typed=False), header


def _on_time_axis(
    table: ParsedTable, clock: LogClock | None, archive: Archive, notes: ReadingNotes
) -> tuple[ParsedTable, pd.Timestamp | None, FloatArray, IntArray | slice]:
    """With a column for each channel; and its start, its seconds and their rows."""
    long = find_channels(table, clock, archive, notes)
    codes = long.channels.codes if long else None
    timed = clock
    if codes is not None and not (clock and clock.columns):
        step = archive.interval.value if archive.interval else 1.0
        timed = LogClock((), turns(codes) * step, even=True)
    if timed is None:
        return with_series_name(table, ()), None, np.full(len(table.lines), np.nan), slice(None)
    start, seconds, rows = make_timeline(timed, table, archive, notes, codes)
    if long is None:
        return with_series_name(table, timed.columns), start, seconds, rows
    table, seconds = spread(table, long, timed.columns, np.arange(len(table.lines))[rows], seconds)
    return (
        (table, start, seconds, slice(None))
        if clock
        else (table, None, seconds * np.nan, slice(None))
    )


def survey_log(given: Path | pd.DataFrame, rig: Rig | None) -> tuple[Log, ReadingNotes]:
    """All that can be understood of a log, even where a question about it stays open.

    While the notes hold a question, the log's times may be a guess, or NaN.
    """
    notes, archive = ReadingNotes(), rig.archive if rig else Archive()
    table, header = _read(given, archive, notes)
    check_later_headers(table)
    check_rows(table, notes)
    clock: LogClock | None
    if header:
        archive, clock = Archive(name_column=()), run_clock(table, notes)
    else:
        check_names(table, archive, notes)
        table = with_unit_columns(table)
        table = settle_units(table, only_time=True)
        unpacked = with_packed_stamps(table)
        clock = find_clock(unpacked, archive, notes)
        table.columns.update({one: unpacked.columns[one] for one in clock.columns} if clock else {})
    time_names = [heading.name for heading in clock.columns] if clock else []
    faults = map(table.unusable.get, time_names)
    notes.questions += [fault for fault in faults if isinstance(fault, Question)]
    if clock:
        check_dates(table, clock, archive, notes)
        table.unusable.update(on_another_clock(table, clock))
        notes.understood["time"] = " + ".join(time_names) or "archive.interval"
    table, start, seconds, rows = _on_time_axis(table, clock, archive, notes)
    table = settle_units(table)
    labelled = notes.understood.get("separator") == LABELLED
    if labelled or "names" in notes.understood:
        table = with_spellings_merged(table)
    elif not header:
        check_short_rows(table, clock, notes)
    if archive.name_column is None and not header:
        check_turns(table, notes, is_plain=not labelled and bool(np.diff(seconds[:99]).all()))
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
    paths = (given,) if isinstance(given, Path) else ()
    warnings, hints = tuple(notes.warnings), tuple(notes.hints)
    simulated = any(line.lstrip('"').startswith(_SIMULATED) for line in table.layout.preamble[:1])
    return Log(paths, frame, seconds, start, header, warnings, columns, hints, simulated), notes


def _moments(stamps: StampColumn, notes: ReadingNotes) -> NDArray[Any]:
    """Stamps as they are written, without their zone."""
    if not stamps.has_dates or stamps.is_yearless:
        return np.round(stamps.clock * 1e6).astype("timedelta64[us]")
    seconds = resolve_dates(stamps, notes.understood.get("date_order"), (), ReadingNotes())
    seconds *= DAY
    np.add(seconds, stamps.clock, out=seconds, where=~np.isnan(stamps.clock))
    seconds *= 1e6
    return np.round(seconds, out=seconds).astype("datetime64[us]")
