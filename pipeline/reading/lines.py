"""Lines to cells: quotes, runs of spaces, and counting fields without splitting."""

import csv
import re

import numpy as np
from numpy.typing import NDArray

SPACES = " "  # as a separator: any run of spaces and tabs
_QUOTE, _NEWLINE = ord('"'), ord("\n")
_OPENS = re.compile(rb'(?:^|[,;\t])"(?:[^"]|"")*$')
_CLOSES = re.compile(rb'(?:[^"]|"")*"(?:[,;\t]|$)')
_LONGEST_CELL_LINES = 20


def split_line(line: str, separator: str) -> list[str]:
    """A line's cells, stripped, without the empty ones at its end."""
    if separator == SPACES:
        line = " ".join(line.split())
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def single_spaced(block: bytes) -> bytes:
    block = block.replace(b"\t", b" ")
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    return block.replace(b"\n ", b"\n").removeprefix(b" ")


def mend_quotes(block: bytes) -> bytes:
    """Make every row one line, so that a stray quote cannot swallow the rows after it.

    A quoted cell that runs over several lines is joined, and blank lines keep the numbering.
    """
    if b'"' not in block:
        return block
    characters = np.frombuffer(block + b"\n", np.uint8)
    quotes_before = np.searchsorted(
        np.flatnonzero(characters == _QUOTE), np.flatnonzero(characters == _NEWLINE)
    )
    odd = np.flatnonzero(np.diff(quotes_before, prepend=0) % 2).tolist()
    if not odd:
        return block
    lines = block.split(b"\n")
    for first, last in zip(odd, [*odd[1:], None], strict=True):
        if lines[first].count(b'"') % 2 == 0 or lines[first].startswith(b"#"):
            continue
        if (
            last is not None
            and last - first < _LONGEST_CELL_LINES
            and _OPENS.search(lines[first])
            and _CLOSES.match(lines[last])
        ):
            lines[first : last + 1] = [*[b""] * (last - first), b" ".join(lines[first : last + 1])]
        else:
            before, _, after = lines[first].rpartition(b'"')
            lines[first] = before + (b"" if _OPENS.search(lines[first]) else b"''") + after
    return b"\n".join(lines)


def count_fields(block: bytes, separator: str) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Where each line of a block ends, and how many fields it has."""
    characters = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero(characters == _NEWLINE)
    separators = characters == ord(separator)
    if b'"' in block:
        quotes = characters == _QUOTE
        inside = np.logical_xor.accumulate(quotes)
        if inside[ends].any():  # an odd quote in a comment counts up to its line's end
            quotes[ends] = np.diff(inside[ends], prepend=False)
            inside = np.logical_xor.accumulate(quotes)
        separators &= ~inside
    starts = np.r_[0, ends[:-1] + 1]
    narrowest = np.uint8 if (ends - starts).max() < 256 else np.int32  # three times as fast
    counts = np.add.reduceat(separators.view(np.uint8), starts, dtype=narrowest)
    return ends, counts.astype(np.intp) + 1
