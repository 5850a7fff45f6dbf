"""Run files, which a spreadsheet may have saved again, and so are read like any table."""

import itertools
import re
from collections.abc import Iterator
from datetime import UTC
from pathlib import Path

import numpy as np

from fits.arrays import BoolArray
from pipeline.formats.run.header import ELAPSED, STATUS, TIME, RunHeader, parse_header
from pipeline.formats.run.rows import finished_rows
from pipeline.reading.containers.source import read_blocks
from pipeline.reading.headings import find_heading
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.tables import ParsedTable
from pipeline.reading.time.clocks import find_clock
from pipeline.reading.time.timeline import LogClock
from rigs.errors import InputError
from rigs.files.archive import Archive

_ROW = re.compile(rb'^[^#\n]*\d:\d\d|^"?\d', re.MULTILINE)  # with a clock, or a number first


def open_log(
    path: Path, archive: Archive, notes: ReadingNotes
) -> tuple[Iterator[bytes], RunHeader | None]:
    """A log's blocks, and its header if it is a run file."""
    blocks = read_blocks(path, archive, notes)
    head = next(blocks)
    header = parse_header(head.decode(errors="replace"), str(path))
    blocks = itertools.chain([head], blocks)
    if header is None:
        return blocks, None
    if not _ROW.search(finished_rows(head, header)):
        raise InputError(f"{path}: is a run file with no rows yet. Let the logger record some.")
    return (finished_rows(block, header) for block in blocks), header


def run_clock(table: ParsedTable, notes: ReadingNotes) -> LogClock:
    """The PC's clock may be set during a run, so it gives only the start."""
    wall = find_clock(table, Archive(time_column=TIME), notes)
    heading = find_heading(table.columns, ELAPSED, table.source)
    if not (elapsed := table.numbers.get(heading)):
        raise InputError(f"{table.source}: '{ELAPSED}' does not hold seconds. Restore a copy.")
    seconds = np.where(_is_foreign(table), np.nan, elapsed.values)
    both = np.flatnonzero(np.isfinite(wall.times + seconds)) if wall and wall.dated else ()
    if wall is None or not len(both):
        return LogClock((heading,), seconds, even=True)
    first = both[np.argmin(seconds[both])]
    times = seconds + (wall.times[first] - seconds[first])
    return LogClock((*wall.columns, heading), times, dated=True, zone=UTC, even=True)


def _is_foreign(table: ParsedTable) -> BoolArray:
    """Lines that another program appended, which reach neither the last channel nor the status."""
    *_, channel, status = [None, *table.numbers.items()]
    if not (channel and status and status[0].name == STATUS):
        return np.zeros(len(table.lines), bool)
    is_short = np.isnan(channel[1].values) & np.isnan(status[1].values)
    is_short[status[1].words.index] = False
    return is_short if len(status[1].words) > len(is_short) / 2 else np.zeros_like(is_short)
