"""One block of a table's lines as columns, with every line that is not data set aside."""

import io
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.reading.text.cells import COMMON_MISSING, Kind
from pipeline.reading.text.layout import Layout, is_comment
from pipeline.reading.text.lines import SPACES, count_fields, requoted, single_spaced, split_line
from pipeline.reading.text.numbers import Numbers, parse_numbers
from pipeline.reading.time.stamps import STAMP_DTYPE, Stamps, parse_stamps

_ROWS_COMPARED = 100
_FRACTION = re.compile(r"[.,].*")


@dataclass(frozen=True)
class Settings:
    decimal: str
    missing: tuple[str, ...]
    labels: frozenset[int]  # columns to keep as written
    may_be_cut: bool  # a crash or a copy can stop a logger's file in mid-line


@dataclass(frozen=True)
class Part:
    """Lines are counted from the start of the block, from 0."""

    columns: list[Numbers | Stamps]
    lines: NDArray[np.intp]
    line_count: int
    asides: dict[int, str]  # comments, repeated headers, footers and the like
    overlong: list[int]
    cut: list[int]  # lines that seem to stop in the middle of their last cell
    unfinished: int | None  # a last line with no line end and too few fields


def parse_block(block: bytes, layout: Layout, settings: Settings) -> Part:
    try:
        return _parse(block, layout, settings)
    except pd.errors.ParserError:
        return _parse(requoted(block, layout.separator), layout, settings)


def _parse(block: bytes, layout: Layout, settings: Settings) -> Part:
    width = len(layout.kinds)
    open_ended = not block.endswith(b"\n")
    block = single_spaced(block) if layout.separator == SPACES else block
    lines = _Lines(block + b"\n" * open_ended, layout.separator, width)
    asides = {index: lines.text(index) for index in _obvious_asides(lines, layout)}
    overlong = [index for index in lines.wider_than(width) if index not in asides]
    skipped = [*asides, *overlong]
    unfinished = None
    last = len(lines) - 1
    shortened = last > 0 and lines.fields[last] < min(lines.fields[last - 1], width)
    if settings.may_be_cut and open_ended and shortened and last not in asides:
        skipped.append(unfinished := last)
    frame = _read(lines, skipped, layout, settings)
    columns: list[Numbers | Stamps] = [
        parse_stamps(frame[index].to_numpy())
        if kind == "stamp"
        else parse_numbers(frame[index], settings.decimal, verbatim=index in settings.labels)
        for index, kind in enumerate(layout.kinds)
    ]
    data = _is_data(columns, layout)
    data[skipped] = False
    for index in set(np.flatnonzero(~data & ~lines.blank).tolist()) - set(skipped):
        if split_line(text := lines.text(index), layout.separator):
            asides[index] = text
    cut = _blank_cut_cells(columns, lines, data, open_ended) if settings.may_be_cut else []
    if not data.all():
        columns = [column[data] for column in columns]
    return Part(columns, np.flatnonzero(data), len(lines), asides, overlong, cut, unfinished)


class _Lines:
    def __init__(self, block: bytes, separator: str, width: int) -> None:
        self.block, self.separator = block, separator
        self.ends, self.fields = count_fields(block, separator, width)
        self.starts = np.r_[0, self.ends[:-1] + 1]
        self.blank = self.ends == self.starts

    def __len__(self) -> int:
        return len(self.ends)

    def text(self, index: int) -> str:
        return self.block[self.starts[index] : self.ends[index]].decode(errors="replace")

    def cells(self, index: int) -> list[str]:
        return split_line(self.text(index), self.separator)

    def wider_than(self, width: int) -> list[int]:
        """Lines with something in a field past this many."""
        rows = np.flatnonzero(self.fields > width)
        characters = np.frombuffer(self.block, np.uint8)
        spare = self.fields[rows] - width
        bare = spare <= 3
        for back in (1, 2, 3):  # the usual case, separators that end the line, without a loop
            bare &= (spare < back) | (characters[self.ends[rows] - back] == ord(self.separator))
        return [index for index in rows[~bare].tolist() if len(self.cells(index)) > width]

    def without(self, rows: list[int]) -> list[bytes]:
        """The block in pieces, with these lines left blank."""
        pieces, position = [], 0
        for index in sorted(rows):
            pieces.append(self.block[position : self.starts[index]])
            position = self.ends[index]
        return [*pieces, self.block[position:]]


def _obvious_asides(lines: _Lines, layout: Layout) -> list[int]:
    """Comments, and lines from above the data again, which would slow every column down."""
    characters = np.frombuffer(lines.block, np.uint8)
    first = characters[lines.starts]
    quoted = np.flatnonzero(first == ord('"'))
    first[quoted] = characters[lines.starts[quoted] + 1]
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


def _read(lines: _Lines, skipped: list[int], layout: Layout, settings: Settings) -> pd.DataFrame:
    width = len(layout.kinds)
    # A first line of the full width stops pandas from sizing the table by a short row.
    header = layout.separator.join(f"c{index}" for index in range(width)).encode() + b"\n"
    spaced = layout.separator.encode() + b" "
    quoted = b'"' in lines.block
    padded = spaced in (lines.block if quoted else lines.block[:4096])
    frame = pd.read_csv(
        io.BytesIO(b"".join([header, *lines.without(skipped)])),
        sep=layout.separator,
        decimal=settings.decimal,
        usecols=range(width) if quoted or lines.fields.max() > width else None,  # slow
        index_col=False,
        dtype={
            index: dtype
            for index, kind in enumerate(layout.kinds)
            if (dtype := _dtype(index, kind, layout, settings))
        },
        na_values=[*COMMON_MISSING, *settings.missing],
        keep_default_na=False,
        skip_blank_lines=False,
        skipinitialspace=padded,
        low_memory=False,
    )
    if len(frame) != len(lines):
        raise pd.errors.ParserError("a quote runs on past its line")
    return frame.set_axis(range(width), axis="columns")


def _dtype(index: int, kind: Kind, layout: Layout, settings: Settings) -> str | None:
    """None lets pandas try for numbers."""
    if kind == "stamp":
        return STAMP_DTYPE
    if kind == "text":  # categories are quicker, but turn "007" into 7
        return "category" if settings.decimal == "." and index not in settings.labels else "object"
    return "object" if settings.decimal == layout.separator else None


def _is_data(columns: list[Numbers | Stamps], layout: Layout) -> NDArray[np.bool_]:
    """Rows with a stamp; in a table without stamps, rows with a number and no label before it."""
    stamped = [column.present for column in columns if isinstance(column, Stamps)]
    numbered = (~np.isnan(column.values) for column in columns if isinstance(column, Numbers))
    if stamped and all(rows.all() for rows in stamped[:1]):
        return stamped[0]
    data: NDArray[np.bool_] = np.logical_or.reduce(list(numbered) or stamped)
    if isinstance(first := columns[0], Numbers) and layout.kinds[0] != "text":
        data[first.words.index.to_numpy(np.intp)] = False
    for rows in stamped:
        data |= rows
    return data


def _blank_cut_cells(
    columns: list[Numbers | Stamps], lines: _Lines, data: NDArray[np.bool_], open_ended: bool
) -> list[int]:
    """Empty the last cell of a rare short line, or an open last line, if it looks cut."""
    usual = np.partition(lines.fields, len(lines) // 2)[len(lines) // 2]
    suspects = np.flatnonzero(data & (lines.fields < usual)).tolist()
    if len(suspects) > 3 + len(lines) / 1000:
        suspects = []
    if open_ended and data[-1] and len(lines) - 1 not in suspects:
        suspects.append(len(lines) - 1)
    cut = []
    for index in suspects:
        cells = lines.cells(index)
        place = len(cells) - 1
        earlier = (
            lines.cells(row) for row in range(max(index - _ROWS_COMPARED, 0), index) if data[row]
        )
        others = [row[place] for row in earlier if len(row) > place and row[place]]
        if len(cells) < lines.fields[index] or len(others) < 3 or place >= len(columns):
            continue
        column = columns[place]
        if isinstance(column, Stamps):
            if len(cells[-1]) >= min(map(len, others)):
                continue
            column.dates[index], column.clock[index] = 0, np.nan
        elif _looks_cut(
            cells[-1], others, column.values[max(index - _ROWS_COMPARED, 0) : index + 1]
        ):
            columns[place] = column.without(index)
        else:
            continue
        cut.append(index)
    return cut


def _looks_cut(cell: str, others: list[str], values: NDArray[np.float64]) -> bool:
    """Shorter than all before it, and either out of a fixed format or far from their values."""
    *earlier, value = values[~np.isnan(values)] if not np.isnan(values[-1]) else [np.nan]
    if not earlier or len(cell.lstrip("+-")) >= min(len(other.lstrip("+-")) for other in others):
        return False
    tails = {len("".join(_FRACTION.findall(other))) for other in others}
    tail = len("".join(_FRACTION.findall(cell)))
    if len(tails) == 1 and tails != {0} and len(set(others)) > 1:
        return tail < tails.pop()
    spread = max(earlier) - min(earlier)
    return not min(earlier) - spread <= value <= max(earlier) + spread
