"""An ordinary table as named columns. Logs and point tables both pass through here."""

import itertools
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fits.arrays import IntArray
from fits.points import LABELS
from pipeline.reading import limits
from pipeline.reading.cells.numbers import GrowingNumbers, NumberColumn
from pipeline.reading.cells.stamps import GrowingStamps, StampColumn
from pipeline.reading.headings import Heading, folded
from pipeline.reading.notes import Question, ReadingNotes, at
from pipeline.reading.text.body import ParsedBlock, parse_block
from pipeline.reading.text.layout import Layout
from pipeline.reading.text.separators import SEPARATOR_NAMES
from pipeline.reading.text.source_text import SourceText
from rigs.errors import InputError

POINT_LABELS = (*LABELS, "name")
MARKS = {"point": ".", "comma": ","}
_THREADS = min(os.cpu_count() or 1, 4)
_MISHAPS = 0.05  # of a log's rows: if more are too long, it is the header that is wrong
_WIDE = 20  # columns; a narrower table cannot be much larger in memory than on disk


@dataclass(frozen=True)
class ParsedTable:
    """A file's rows of data, column by column, in the file's order."""

    source: str
    layout: Layout
    columns: dict[Heading, NumberColumn | StampColumn]
    lines: IntArray  # of each row, from 1
    asides: dict[int, str]  # by line: what stands among or below the rows, but is no data
    unusable: dict[str, Question | str]  # by column name: why its numbers cannot be trusted

    @property
    def numbers(self) -> dict[Heading, NumberColumn]:
        """Every column but those of stamps."""
        return {key: one for key, one in self.columns.items() if isinstance(one, NumberColumn)}


def parse_table(text: SourceText) -> ParsedTable:
    """Read all of its blocks."""
    layout, own_notes = text.trial
    if isinstance(layout, InputError):
        raise layout
    source, archive, notes, typed = text.source, text.archive, text.notes, text.is_points
    notes.include(own_notes)
    workbook = notes.dialect.sheet is not None
    blocks = itertools.chain([text.head.split(b"\n", len(layout.preamble))[-1]], text.rest)
    shown, declared = layout.decimal, MARKS.get(archive.decimal_mark or "")
    layout = replace(
        layout,
        decimal=shown or declared or ".",
        kinds=tuple(
            "label" if typed and folded(heading.name) in POINT_LABELS else kind
            for heading, kind in zip(layout.headings, layout.kinds, strict=True)
        ),
        missing=archive.missing,
        may_be_cut=not (typed or workbook),
    )
    if not workbook:
        notes.dialect.separator = SEPARATOR_NAMES[layout.separator]
        notes.dialect.decimal_mark = "point" if layout.decimal == "." else "comma"
    table = _joined(_parsed(blocks, layout, source), layout, source, notes, typed)
    table.asides.update(text.asides)
    return settle_thousands(table, shown, declared)


def _parsed(blocks: Iterator[bytes], layout: Layout, source: str) -> Iterator[ParsedBlock]:
    """In parallel but in order, and with only a few blocks in memory at a time."""
    width, cells = len(layout.kinds), 0
    with ThreadPoolExecutor(_THREADS) as pool:
        running = []
        for block in blocks:
            own = width * block.count(b"\n") if width > _WIDE else 0
            cells += own
            if cells > limits.MAX_CELLS or own > limits.MAX_BLOCK_CELLS:
                raise InputError(
                    f"{source}: is past the limit on cells (rows × columns). Split it."
                )
            running.append(pool.submit(parse_block, block, layout))
            if len(running) > _THREADS:
                yield running.pop(0).result()
        yield from (future.result() for future in running)


def _joined(
    blocks: Iterator[ParsedBlock], layout: Layout, source: str, notes: ReadingNotes, typed: bool
) -> ParsedTable:
    growing: list[Any] = [
        GrowingStamps() if kind == "stamp" else GrowingNumbers() for kind in layout.kinds
    ]
    first_line, row_lines = len(layout.preamble) + 1, bytearray()
    asides, overlong, unfinished, cut = dict[int, str](), [], [], []
    for block in blocks:
        for column, piece in zip(growing, block.columns, strict=True):
            column.add(piece)
        row_lines += (first_line + block.lines).data
        asides |= {first_line + line: text for line, text in sorted(block.asides.items())}
        overlong += [first_line + line for line in block.overlong]
        unfinished += [first_line + line for line in block.unfinished]
        cut += [first_line + line for line in block.cut]
        first_line += block.line_count
    if not row_lines:
        raise InputError(f"{source}: has a header, but no rows of data.")
    lines = np.frombuffer(row_lines, np.intp)
    if len(overlong) > (0 if typed else 2 + _MISHAPS * len(lines)):
        raise InputError(
            f"{source}, {at(overlong)}: more fields than the header has names. "
            "Give every column a name, in the file or as archive.names in the rig file, and put "
            "numbers or text that hold the separator in quotes."
        )
    notes.drop(overlong, "with more fields than the header")
    notes.drop(unfinished, "left unfinished at the end of the file")
    if cut:
        notes.warn(f"left out the last cell of {at(cut)}, which looks cut off.")
    span, headings = layout.stamp_span, list(layout.headings)
    if span:  # its fields make one column, which any of their names finds
        names = [headings[at].name for at in span]
        headings[span.start] = headings[span.start].also(*names, *names[0].split())
    columns = {
        heading: column.whole()
        for index, (heading, column) in enumerate(zip(headings, growing, strict=True))
        if index not in span[1:]
    }
    return ParsedTable(source, layout, columns, lines, asides, {})


def settle_thousands(table: ParsedTable, shown: str, declared: str | None) -> ParsedTable:
    """Decide cells like ``1,234``, now that the whole of each column is known.

    `shown` is the decimal mark that the first rows show, and `declared` is the archive's.
    """
    decimal, numeric = table.layout.decimal, table.numbers.values()
    shown_late = not shown and any(column.other_mark for column in numeric)
    # Some files mix the two marks, so a mark that differs from the file's needs more evidence.
    grouped = any(column.grouped for column in numeric)
    thousands = declared == decimal or grouped or (table.layout.separator, shown) == (",", ".")
    for heading, column in table.numbers.items():
        if len(either := column.either) and not (column.other_mark or shown_late):
            if thousands:
                column.values[either] = np.round(column.values[either] * 1000)
            elif declared is None:
                cell = f"{column.values[either[0]]:.3f}".replace(
                    ".", "," if decimal == "." else "."
                )
                cause = (
                    f"in '{heading.name}', the mark in {cell} (line {table.lines[either[0]]}) "
                    "could stand for decimals or for thousands."
                )
                table.unusable[heading.name] = Question(cause, "decimal_mark", "comma or point")
    return table
