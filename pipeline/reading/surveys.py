"""All that can be understood of a log, even where a question about it stays open."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.formats.run.header import ELAPSED, TIME, RunHeader, parse_header
from pipeline.reading.columns import ColumnNotes
from pipeline.reading.containers.source import read_blocks
from pipeline.reading.headings import find_heading
from pipeline.reading.misfits import find_misfits
from pipeline.reading.notes import Notes, Question, at, counted
from pipeline.reading.tables import Table, read_table, stray_lines
from pipeline.reading.text.markers import mask_markers
from pipeline.reading.text.numbers import Numbers
from pipeline.reading.time.clocks import Clock, find_clock
from pipeline.reading.time.dates import resolve_dates
from pipeline.reading.time.labview import is_labview
from pipeline.reading.time.ordering import Rows, Times
from pipeline.reading.time.stamps import DAY, Stamps
from pipeline.reading.time.timeline import make_timeline
from rigs.errors import InputError
from rigs.files.archive import Archive


@dataclass(frozen=True)
class Survey:
    table: pd.DataFrame
    columns: dict[str, ColumnNotes]
    seconds: Times | None  # None if no time axis was found
    start: pd.Timestamp | None
    header: RunHeader | None
    notes: Notes


def survey_log(path: Path, archive: Archive | None) -> Survey:
    notes = Notes()
    archive = archive or Archive()
    blocks, header = _open(path, archive, notes)
    if header:
        archive = Archive()
    table = read_table(path, blocks, archive, notes, logged=True)
    _note_strays(table, notes)
    clock = _run_clock(table, notes) if header else find_clock(table, archive, notes)
    seconds, start, rows = None, None, None
    time_columns = clock.columns if clock else ()
    faults = (table.unusable.get(heading.name) for heading in time_columns)
    notes.questions += [fault for fault in faults if isinstance(fault, Question)]
    if clock:
        timeline = make_timeline(
            clock, table.lines, lambda: _fingerprints(table), archive, notes, table.source
        )
        seconds, start, rows = timeline.seconds, timeline.start, timeline.rows
        names = " + ".join(heading.name for heading in time_columns)
        notes.understood["time"] = names or "archive.interval"
    unusable = table.unusable | find_misfits(table, clock)
    cells: dict[str, Any] = {}
    columns = {}
    for heading in list(table.columns):
        column = table.columns.pop(heading)  # so that only one column at a time is held twice
        fault = unusable.get(heading.name)
        own = ColumnNotes(
            heading, fault=str(fault) if fault else None, is_time=heading in time_columns
        )
        if isinstance(column, Stamps):
            cells[heading.name] = _in_order(_moments(column, notes), rows)
        elif column.is_text:
            cells[heading.name] = pd.Series(_in_order(column.as_text(), rows), dtype=object)
        else:
            _note_words(heading.name, column, table.lines, notes)
            cells[heading.name] = values = _in_order(column.values, rows)
            own = replace(own, overloads=mask_markers(values, archive.missing))
        columns[heading.name] = own
    return Survey(pd.DataFrame(cells, copy=False), columns, seconds, start, header, notes)


def _open(path: Path, archive: Archive, notes: Notes) -> tuple[Iterator[bytes], RunHeader | None]:
    blocks = read_blocks(path, archive, notes)
    head = next(blocks, b"")
    header = parse_header(head.decode(errors="replace"), str(path))
    blocks = itertools.chain([head], blocks)
    return (_finished_rows(blocks, header, path) if header else blocks), header


def _finished_rows(blocks: Iterator[bytes], header: RunHeader, path: Path) -> Iterator[bytes]:
    """A row of a run file is whole once it has reached its last column, which is text."""
    found = False
    for block in blocks:
        cut = block.rfind(b"\n") + 1
        if max(block.count(mark, cut) for mark in b",;\t") < len(header.columns) + 2:
            block = block[:cut]
        found = found or bool(re.search(rb"^[^#\n]*\d:\d\d|^\"?\d", block, re.MULTILINE))
        yield block
    if not found:
        raise InputError(f"{path}: is a run file with no rows yet. Let the logger record some.")


def _run_clock(table: Table, notes: Notes) -> Clock | None:
    """The PC's clock may be set during a run, so it gives only the start."""
    headings = list(table.columns)
    wall = find_clock(table, Archive(time_column=TIME), notes)
    heading = find_heading(headings, ELAPSED, table.source)
    elapsed = table.columns[heading]
    if not isinstance(elapsed, Numbers):
        raise InputError(f"{table.source}: '{ELAPSED}' does not hold seconds. Restore a copy.")
    both = np.flatnonzero(np.isfinite(wall.times + elapsed.values)) if wall and wall.dated else ()
    if wall is None or not len(both):
        return Clock((heading,), elapsed.values, even=True)
    first = both[np.argmin(elapsed.values[both])]
    times = elapsed.values + (wall.times[first] - elapsed.values[first])
    return Clock((*wall.columns, heading), times, dated=True, zone=UTC, even=True)


def _note_strays(table: Table, notes: Notes) -> None:
    lines = stray_lines(table)
    if is_labview(table):  # its segment headers are no loss
        lines = [line for line in lines if not re.match(r'"?[A-Za-z*]', table.asides[line])]
    if lines:
        notes.drop(lines, f"with no data, such as '{table.asides[lines[0]].strip()[:60]}'")


def _note_words(name: str, column: Numbers, lines: Rows, notes: Notes) -> None:
    if len(words := column.words):
        notes.warnings.append(
            f"'{name}' has text in place of a number in {counted(len(words), 'row')}, such as "
            f"'{words.iloc[0][:40]}' ({at(lines[words.index])}). It counts as missing."
        )


def _fingerprints(table: Table) -> NDArray[np.uint64]:
    hashes = np.zeros(len(table.lines), np.uint64)
    for column in table.columns.values():
        if isinstance(column, Numbers):
            hashes = hashes * np.uint64(1_000_003) + pd.util.hash_array(column.values)
    return hashes


def _in_order(cells: NDArray[Any], rows: Rows | None) -> NDArray[Any]:
    return cells if rows is None else cells[rows]


def _moments(stamps: Stamps, notes: Notes) -> NDArray[Any]:
    """Stamps as they are written, without their zone."""
    if not stamps.has_dates:
        return np.round(stamps.clock * 1e6).astype("timedelta64[us]")
    seconds = resolve_dates(stamps, notes.understood.get("date_order"), (), Notes())
    seconds *= DAY
    np.add(seconds, stamps.clock, out=seconds, where=~np.isnan(stamps.clock))
    seconds *= 1e6
    return np.round(seconds, out=seconds).astype("datetime64[us]")
