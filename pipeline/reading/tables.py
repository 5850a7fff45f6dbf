"""The one reader: any file to named columns. Logs and point tables both start here."""

import itertools
import os
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipeline.reading.containers import limits
from pipeline.reading.headings import Heading, folded, is_unit, unit_text, units_differ
from pipeline.reading.notes import Notes, Question, at
from pipeline.reading.text.body import Part, Settings, parse_block
from pipeline.reading.text.cells import kind_of
from pipeline.reading.text.layout import SEPARATORS, Layout, find_layout, is_comment
from pipeline.reading.text.lines import mend_quotes, split_line
from pipeline.reading.text.numbers import GrowingNumbers, Numbers, unify_units
from pipeline.reading.time.stamps import GrowingStamps, Stamps
from rigs.errors import InputError
from rigs.files.archive import Archive

_MARKS = {"point": ".", "comma": ","}
_THREADS = min(os.cpu_count() or 1, 4)


@dataclass(frozen=True)
class Table:
    """A file's rows of data, column by column, in the file's order."""

    source: str
    layout: Layout
    columns: dict[Heading, Numbers | Stamps]
    lines: NDArray[np.intp]  # of each row, from 1
    asides: dict[int, str]  # by line: what stands among or below the rows, but is no data
    unusable: dict[str, Question | str]  # by column name: why its numbers cannot be trusted


def read_table(
    path: Path,
    blocks: Iterator[bytes],
    archive: Archive,
    notes: Notes,
    *,
    logged: bool,
    verbatim: Collection[str] = (),
) -> Table:
    """Read a file's blocks.

    A `logged` file may stop in mid-line, where a typed one does not. Columns named in `verbatim`
    are labels, to be kept as they are written.
    """
    source = str(path)
    blocks = _open_end_joined(blocks)
    head = mend_quotes(next(blocks, b""))
    workbook = "sheet" in notes.understood
    layout = find_layout(head.decode(errors="replace"), source, "\t" if workbook else None)
    kinds = zip(layout.headings, layout.kinds, strict=True)
    labels = frozenset(
        at for at, (heading, _) in enumerate(kinds) if folded(heading.name) in verbatim
    )
    layout = replace(
        layout,
        kinds=tuple("text" if at in labels else kind for at, kind in enumerate(layout.kinds)),
    )
    declared = _MARKS.get(archive.decimal_mark or "")
    decimal = layout.decimal or declared or "."
    if not workbook:
        notes.understood["separator"] = SEPARATORS[layout.separator]
        notes.understood["decimal_mark"] = "point" if decimal == "." else "comma"
    settings = Settings(decimal, archive.missing, labels, may_be_cut=logged and not workbook)
    rows = head.split(b"\n", len(layout.preamble))[-1]
    blocks = _bounded(itertools.chain([rows], blocks), layout, source)
    parts = _in_parallel(lambda block: parse_block(mend_quotes(block), layout, settings), blocks)
    table = _joined(parts, layout, source, notes, logged)
    _check_asides(table)
    return _settle_numbers(table, decimal, declared)


def _open_end_joined(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """A last line with no line end is judged beside the lines before it."""
    held = b""
    for block in filter(None, blocks):
        if held and block.endswith(b"\n"):
            yield held
            held = b""
        held += block
    if held:
        yield held


def _bounded(blocks: Iterator[bytes], layout: Layout, source: str) -> Iterator[bytes]:
    """Short rows under a wide header take far more room in memory than on disk."""
    width, cells = len(layout.kinds), 0
    for block in blocks:
        own = width * block.count(b"\n") if width > 20 else 0
        cells += own
        if cells > limits.MAX_CELLS or own > limits.MAX_CELLS / 20:
            raise InputError(f"{source}: is past the limit on cells (rows × columns). Split it.")
        yield block


def _in_parallel(parse: Callable[[bytes], Part], blocks: Iterator[bytes]) -> Iterator[Part]:
    """In order, and with only a few blocks in memory at a time."""
    with ThreadPoolExecutor(_THREADS) as pool:
        running: deque[Future[Part]] = deque()
        for block in blocks:
            running.append(pool.submit(parse, block))
            if len(running) > _THREADS:
                yield running.popleft().result()
        for future in running:
            yield future.result()


def _joined(
    parts: Iterator[Part], layout: Layout, source: str, notes: Notes, logged: bool
) -> Table:
    growing: list[Any] = [
        GrowingStamps() if kind == "stamp" else GrowingNumbers() for kind in layout.kinds
    ]
    placed, first_line, row_lines = [], len(layout.preamble) + 1, bytearray()
    for part in parts:
        for column, piece in zip(growing, part.columns, strict=True):
            column.add(piece)
        row_lines += (part.lines + first_line).data
        placed.append((replace(part, columns=[], lines=part.lines[:0].copy()), first_line))
        first_line += part.line_count
    if not row_lines:
        raise InputError(f"{source}: has a header, but no rows of data.")
    lines = np.frombuffer(row_lines, np.intp)
    overlong = [line + start for part, start in placed for line in part.overlong]
    if len(overlong) > (2 + len(lines) / 20 if logged else 0):
        raise InputError(
            f"{source}, {at(overlong)}: more fields than the header has names. "
            "Give every column a name, and put numbers or text that hold the separator in quotes."
        )
    notes.drop(overlong, "with more fields than the header")
    unfinished = [start + part.unfinished for part, start in placed if part.unfinished is not None]
    notes.drop(unfinished, "left unfinished at the end of the file")
    if cut := [line + start for part, start in placed for line in part.cut]:
        notes.warnings.append(f"left out the last cell of {at(cut)}, which looks cut off.")
    columns = {head: column.whole() for head, column in zip(layout.headings, growing, strict=True)}
    asides = {line + start: text for part, start in placed for line, text in part.asides.items()}
    return Table(source, layout, columns, lines, dict(sorted(asides.items())), {})


def stray_lines(table: Table) -> list[int]:
    """The asides that are neither comments nor the header again."""
    header = {line.strip() for line in table.layout.header_lines}
    return [
        line
        for line, text in table.asides.items()
        if not is_comment(text) and text.strip() not in header
    ]


def _check_asides(table: Table) -> None:
    """Refuse a later header that differs: the rows below it would land in the wrong columns."""
    layout = table.layout
    if not layout.named:
        return
    own = [folded(cell) for cell in split_line(layout.header_lines[0], layout.separator)]
    names = set(own) | {folded(heading.bare) for heading in layout.headings}
    seen = {line.strip() for line in layout.preamble}
    for line, text in table.asides.items():
        if line > table.lines[-1] or text.strip() in seen or is_comment(text):
            continue
        seen.add(text.strip())
        cells = split_line(text, layout.separator)
        found = [folded(cell) for cell in cells]
        wordy = len(cells) > 1 and sum(kind_of(cell) == "text" for cell in cells) > len(cells) / 2
        shared = len(names.intersection(found) - {""})
        renamed = found != own and wordy and (shared > 1 or (shared and len(found) == len(own)))
        rescaled = any(
            is_unit(unit_text(cell)) and units_differ(unit_text(cell), heading.unit)
            for cell, heading in zip(cells, layout.headings, strict=False)
        )
        if renamed or (rescaled and len(cells) >= len(own) - 1):
            raise InputError(
                f"{table.source}, line {line}: the columns change here, to '{text[:200]}'. "
                "Split the file at this line."
            )


def _settle_numbers(table: Table, decimal: str, declared: str | None) -> Table:
    """Decide cells like ``1,234`` and ``12 g``, now that the whole of each column is known."""
    layout = table.layout
    numeric = [column for column in table.columns.values() if isinstance(column, Numbers)]
    shown_late = layout.decimal is None and any(column.other_mark for column in numeric)
    # Some files mix the two marks, so a mark that differs from the file's needs more evidence.
    thousands = (
        declared == decimal
        or any(column.grouped for column in numeric)
        or (layout.separator == "," and layout.decimal == ".")
    )
    columns, unusable = {}, dict[str, Question | str]()
    for heading, column in table.columns.items():
        if isinstance(column, Numbers) and (len(column.either) or column.units):
            if len(column.either) and not (column.other_mark or shown_late):
                if thousands:
                    column.values[column.either] = np.round(column.values[column.either] * 1000)
                elif declared is None:
                    unusable[heading.name] = _mark_question(table, heading, column, decimal)
            unit, stranger = unify_units(column, heading.unit)
            heading = replace(heading, unit=unit)
            if stranger:
                unusable[heading.name] = (
                    f"'{heading.name}' is in {unit}, but has cells in {stranger} "
                    f"({at(table.lines[column.units[stranger]])}). Give it one unit."
                )
        columns[heading] = column
    return replace(table, columns=columns, unusable=unusable)


def _mark_question(table: Table, heading: Heading, column: Numbers, decimal: str) -> Question:
    row = column.either[0]
    cell = f"{column.values[row]:.3f}".replace(".", "," if decimal == "." else ".")
    return Question(
        f"in '{heading.name}', the mark in {cell} (line {table.lines[row]}) could stand for "
        "decimals or for thousands.",
        "decimal_mark",
        "comma or point",
    )
