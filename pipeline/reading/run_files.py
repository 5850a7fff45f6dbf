"""Our own run files. The live views read a growing one by the same rules."""

import re
from collections.abc import Iterator
from datetime import UTC

import numpy as np

from fits.arrays import BoolArray
from pipeline.formats.run.header import ELAPSED, OPENING, STATUS, TIME, RunHeader, column_line
from pipeline.formats.run.rows import cell_kinds, finished_rows
from pipeline.reading.cells.numbers import NumberColumn
from pipeline.reading.clock.clocks import find_clock
from pipeline.reading.clock.timeline import LogClock
from pipeline.reading.headings import find_heading, make_headings
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.tables import ParsedTable, parse_table
from pipeline.reading.text.layout import Layout
from pipeline.reading.text.lines import mend_quotes, split_line
from pipeline.reading.text.source_text import SourceText
from rigs.errors import InputError
from rigs.files.archive import Archive

_ROW = re.compile(rb'^[^#\n]*\d:\d\d|^"?\d', re.MULTILINE)  # with a clock, or a number first


def _layout(head: bytes, header: RunHeader) -> Layout | None:
    """Of a file as the logger wrote it; None if a spreadsheet has saved it again."""
    names = column_line(header)
    above, found, _ = head.partition(f"\n{names}\n".encode())
    if not found:
        return None
    preamble = (*above.decode(errors="replace").split("\n"), names)
    cells = split_line(names, ",")
    headings = make_headings(cells, [""] * len(cells))
    return Layout(",", ".", cell_kinds(header), headings, (names,), preamble)


def run_table(
    source: str, head: bytes, rest: Iterator[bytes], header: RunHeader, notes: ReadingNotes
) -> ParsedTable:
    """Its whole rows. No shape is looked for, and its layout only if it was saved again."""
    head, rest = finished_rows(head, header), (finished_rows(block, header) for block in rest)
    if not _ROW.search(head):
        raise InputError(f"{source}: is a run file with no rows yet. Let the logger record some.")
    separator = None if notes.dialect.sheet is None else "\t"
    known = _layout(head, header) if head.startswith(OPENING.encode()) else None
    return parse_table(
        SourceText(source, mend_quotes(head), rest, Archive(), notes, separator, known=known)
    )


def is_foreign(last_channel: NumberColumn, status: NumberColumn) -> BoolArray:
    """Lines that another program appended, which reach neither the last channel nor the status."""
    is_short = np.isnan(last_channel.values) & np.isnan(status.values)
    is_short[status.words.index] = False
    return is_short


def run_clock(table: ParsedTable, notes: ReadingNotes) -> LogClock:
    """The PC's clock may be set during a run, so it gives only the start."""
    wall = find_clock(table, Archive(time_column=TIME), notes)
    heading = find_heading(table.columns, ELAPSED, table.source)
    if not (elapsed := table.numbers.get(heading)):
        raise InputError(f"{table.source}: '{ELAPSED}' does not hold seconds. Restore a copy.")
    seconds = np.where(_foreign_rows(table), np.nan, elapsed.values)
    both = np.flatnonzero(np.isfinite(wall.times + seconds)) if wall and wall.dated else ()
    if wall is None or not len(both):
        return LogClock((heading,), seconds, even=True)
    first = both[np.argmin(seconds[both])]
    times = seconds + (wall.times[first] - seconds[first])
    return LogClock((*wall.columns, heading), times, dated=True, zone=UTC, even=True)


def _foreign_rows(table: ParsedTable) -> BoolArray:
    """None can be told where the statuses were deleted."""
    *_, channel, status = [None, *table.numbers.items()]
    if (
        channel
        and status
        and status[0].name == STATUS
        and len(status[1].words) > len(table.lines) / 2
    ):
        return is_foreign(channel[1], status[1])
    return np.zeros(len(table.lines), bool)
