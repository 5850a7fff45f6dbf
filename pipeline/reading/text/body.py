"""One block of a table's lines as columns, with every line that is not data set aside."""

import functools
import io
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reading.cells.kinds import COMMON_MISSING
from pipeline.reading.cells.numbers import NumberColumn, parse_numbers
from pipeline.reading.cells.stamps import STAMP_DTYPE, StampColumn, parse_stamps
from pipeline.reading.text.layout import Layout
from pipeline.reading.text.lines import (
    SPACES,
    TABS,
    BlockLines,
    is_comment,
    mend_quotes,
    requoted,
    with_gaps_marked,
    with_signs_joined,
)

_ROWS_COMPARED = 100  # with a cell that may be cut: enough to show its format and its range
_FRACTION = re.compile(r"[.,].*")


@dataclass(frozen=True)
class ParsedBlock:
    """Lines are counted from the start of the block, from 0."""

    columns: list[NumberColumn | StampColumn]
    lines: IntArray
    line_count: int
    asides: dict[int, str]  # comments, repeated headers, footers and the like
    overlong: list[int]
    cut: list[int]  # lines that seem to stop in the middle of their last cell
    unfinished: list[int]  # the last line, if it has no line end and too few fields


def parse_block(block: bytes, layout: Layout) -> ParsedBlock:
    """Lines below a table's header, as one column for each of the layout's."""
    block = mend_quotes(block)
    try:
        return _parse(block, layout)
    except pd.errors.ParserError:
        return _parse(requoted(block, layout.separator), layout)


def _parse(block: bytes, layout: Layout) -> ParsedBlock:
    open_ended = not block.endswith(b"\n")
    block = block + b"\n" if open_ended else block
    if layout.separator == SPACES and b"- " in block:
        block = with_signs_joined(block.decode(errors="replace"), layout.full_row).encode()
    lines = BlockLines(block, layout.separator, len(layout.kinds))
    if layout.separator in (SPACES, TABS) and (
        marked := with_gaps_marked(block, lines, layout.full_row, layout.separator)
    ):
        lines = BlockLines(marked, layout.separator, len(layout.kinds))
    asides = {index: lines.text(index) for index in _obvious_asides(lines, layout)}
    overlong = [index for index in lines.overlong() if index not in asides]
    last = len(lines) - 1
    short = last > 0 and lines.fields[last] < min(lines.fields[last - 1], lines.width)
    unfinished = [last] if layout.may_be_cut and open_ended and short and last not in asides else []
    skipped = [*asides, *overlong, *unfinished]
    columns = _columns(_read(lines, skipped, layout), layout)
    data = _is_data(columns, layout)
    data[skipped] = False
    others = set(np.flatnonzero(~data & (lines.ends > lines.starts)).tolist()) - set(skipped)
    asides |= {index: lines.text(index) for index in others if lines.cells(index)}
    cut = _blank_cut_cells(columns, lines, data, open_ended) if layout.may_be_cut else []
    if not data.all():
        columns = [column[data] for column in columns]
    return ParsedBlock(columns, np.flatnonzero(data), len(lines), asides, overlong, cut, unfinished)


def _columns(frame: pd.DataFrame, layout: Layout) -> list[NumberColumn | StampColumn]:
    """The fields of a split stamp each get the whole of it."""
    fields, span = [cells for _, cells in frame.items()], layout.stamp_span
    whole = None
    if span:
        parts = [np.strings.strip(np.asarray(fields[at], STAMP_DTYPE)) for at in span]
        whole = parse_stamps(functools.reduce(lambda text, part: text + b" " + part, parts))
    return [
        whole
        if whole is not None and index in span
        else parse_stamps(cells.to_numpy())
        if kind == "stamp"
        else parse_numbers(cells, layout.decimal, verbatim=kind == "label")
        for index, (kind, cells) in enumerate(zip(layout.kinds, fields, strict=True))
    ]


def _obvious_asides(lines: BlockLines, layout: Layout) -> list[int]:
    """Comments, and lines from above the data again, which would slow every column down."""
    first = lines.characters[lines.starts]
    quoted = np.flatnonzero(first == ord('"'))
    first[quoted] = lines.characters[lines.starts[quoted] + 1]
    known = {line.strip() for line in layout.preamble} - {""}
    initials = [line.lstrip('"').encode()[0] for line in known if line.strip('"')]
    wanted = np.zeros(256, bool)
    wanted[[ord("#"), *initials]] = True
    wanted[list(b'0123456789+-." \t,;')] = False
    return [
        index
        for index in np.flatnonzero(wanted[first]).tolist()
        if (text := lines.text(index)).strip() in known or is_comment(text)
    ]


def _read(lines: BlockLines, skipped: list[int], layout: Layout) -> pd.DataFrame:
    width = lines.width
    # A first line of the full width stops pandas from sizing the table by a short row.
    header = lines.separator.join(f"c{index}" for index in range(width)).encode() + b"\n"
    spaced = lines.separator.encode() + b" "
    quoted = b'"' in lines.block
    padded = spaced in (lines.block if quoted else lines.block[:4096])
    # Categories are quicker than objects, but turn "007" into 7.
    text = "category" if layout.decimal == "." else "object"
    dtypes = {"stamp": STAMP_DTYPE, "text": text, "label": "object"}
    if layout.decimal == layout.separator:  # pandas cannot try for numbers
        dtypes |= {"number": "object", "empty": "object"}
    frame = pd.read_csv(
        io.BytesIO(b"".join([header, *lines.without(skipped)])),
        sep=lines.separator,
        decimal=layout.decimal,
        usecols=range(width) if quoted or lines.fields.max() > width else None,  # slow
        index_col=False,
        dtype={index: dtypes[kind] for index, kind in enumerate(layout.kinds) if kind in dtypes},
        na_values=[*COMMON_MISSING, *layout.missing],
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=padded,
        low_memory=False,
    )
    if len(frame) != len(lines):
        raise pd.errors.ParserError("a quote runs on past its line")
    return frame


def _is_data(columns: list[NumberColumn | StampColumn], layout: Layout) -> BoolArray:
    """Rows with a stamp; in a table without stamps, rows with a number and no label before it."""
    stamped = [column.present for column in columns if isinstance(column, StampColumn)]
    numbered = (~np.isnan(column.values) for column in columns if isinstance(column, NumberColumn))
    if stamped and stamped[0].all():
        return stamped[0]
    data: BoolArray = np.logical_or.reduce(list(numbered) or stamped)
    if isinstance(first := columns[0], NumberColumn) and layout.kinds[0] not in ("text", "label"):
        data[first.words.index.to_numpy(np.intp)] = False
    for rows in stamped:
        data |= rows
    return data


def _blank_cut_cells(
    columns: list[NumberColumn | StampColumn], lines: BlockLines, data: BoolArray, open_ended: bool
) -> list[int]:
    """Empty the last cell of a rare short line, or an open last line, if it looks cut."""
    usual = np.partition(lines.fields, len(lines) // 2)[len(lines) // 2]
    suspects = np.flatnonzero(data & (lines.fields < usual)).tolist()
    if len(suspects) > 3 + len(lines) / 1000:  # so many are the logger's habit, not damage
        suspects = []
    if open_ended and data[-1] and len(lines) - 1 not in suspects:
        suspects.append(len(lines) - 1)
    cut = []
    for index in suspects:
        cells = lines.cells(index)
        place, first = len(cells) - 1, max(index - _ROWS_COMPARED, 0)
        earlier = (lines.cells(row) for row in range(first, index) if data[row])
        others = [row[place] for row in earlier if len(row) > place and row[place]]
        if len(cells) < lines.fields[index] or len(others) < 3 or place >= len(columns):
            continue
        column = columns[place]
        if isinstance(column, StampColumn):
            if len(cells[-1]) < min(map(len, others)):
                column.dates[index], column.clock[index] = 0, np.nan
                cut.append(index)
        elif _looks_cut(cells[-1], others, column.values[first:index], column.values[index]):
            values = column.values.copy()  # pandas' own may be read-only
            values[index] = np.nan
            columns[place] = replace(column, values=values)
            cut.append(index)
    return cut


def _looks_cut(cell: str, others: list[str], earlier: FloatArray, value: float) -> bool:
    """Shorter than all before it, and either out of a fixed format or far from their values."""
    earlier = earlier[~np.isnan(earlier)]
    shorter = len(cell.lstrip("+-")) < min(len(other.lstrip("+-")) for other in others)
    if not shorter or np.isnan(value) or not len(earlier):
        return False
    tails = {len("".join(_FRACTION.findall(other))) for other in others}
    tail = len("".join(_FRACTION.findall(cell)))
    if len(tails) == 1 and tails != {0} and len(set(others)) > 1:
        return tail < tails.pop()
    spread = max(earlier) - min(earlier)
    return not min(earlier) - spread <= value <= max(earlier) + spread
