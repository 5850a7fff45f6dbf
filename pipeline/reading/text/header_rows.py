"""Which of the rows above the data holds the names, and which the units."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.reading.cells.kinds import CellKind, kind_of
from pipeline.reading.headings import FOREIGN_UNIT, is_unit, unit_text
from pipeline.reading.text.lines import SPACES, split_line

_TIME_NAME = re.compile(
    r"time(?!r|out)|(?<!up)date|stamp|elapsed|epoch|unix|clock|zeit|datum|temps\b|heure|tiempo|fecha"
    r"|\bhora|\btempo\b|tijd|\btid\b|czas|время|дата|時間|時刻|日時|日付|时间|日期|시간"
    r"|^(?:(?-i:t)|ts|utc|x_value|duration)$",
    re.IGNORECASE,
)
_UNIT_LABEL = re.compile(r"(?:y_)?units?(?:_label)?:?|einheit(?:en)?:?|単位", re.IGNORECASE)
_COMMENT_SIGN = re.compile(r"^\s*(?:#+|%|//|!)\s*(?=[^\s,;#])")
_GAPS_BETWEEN_NAMES = (r"\s{2,}|\t|\s*[,;]\s*", r"\s+(?![\s(\[])")  # wide, or before no unit
_BRACKETED = re.compile(r"\[[^\d\s\]][^\s\]]*\]")
_NAME_WEIGHTS = {"text": 1.0, "number": 0.6}  # a channel may be named by its number
_TIME_WEIGHT = 1.5  # a name for the time outweighs one more word, but not two
_TALLEST = 12  # rows in a header


@dataclass(frozen=True)
class SplitLine:
    """A line near the start of a file, with its index from 0."""

    index: int
    line: str
    cells: list[str]

    @functools.cached_property
    def kinds(self) -> list[CellKind]:
        return [kind_of(cell) for cell in self.cells]


def is_time_name(name: str) -> bool:
    """Whether a column's name speaks of time, in any of a dozen languages."""
    return bool(_TIME_NAME.search(name))


def find_header(
    above: Sequence[SplitLine], kinds: Sequence[CellKind], separator: str
) -> tuple[list[str], list[str], list[int]]:
    """The names, the units and the header's lines, the names' first; all empty if it has none."""
    rows = [as_header(row, kinds, separator) for row in above]
    wide = [index for index, row in enumerate(rows) if _is_wide(row, kinds)]
    if not wide:
        return [], [], []
    # A row of units may be nearly empty, but still has all its fields.
    full = [at for at, row in enumerate(rows) if row.line.count(separator) >= len(kinds) - 1]
    top = wide[-1]
    while (top - 1 in wide or top - 1 in full) and wide[-1] - top < _TALLEST:
        top -= 1
    block = [rows[index] for index in wide if index >= top]
    distinct = [len(set(row.cells[: len(kinds)]) - {""}) for row in block]
    # Names may look like units too, but then no row above them is nearly as varied.
    candidates = [
        row
        for index, row in enumerate(block)
        if not _is_unit_row(row, kinds) or all(n < distinct[index] - 1 for n in distinct[:index])
    ]
    names = max(reversed(candidates), key=lambda row: _name_score(row, kinds))
    below = [row for row in rows if row.index > names.index and _could_be_header(row, kinds)]
    below = below[:_TALLEST]
    labelled = [row for row in rows[-_TALLEST:] if _is_labelled_units(row) and row is not names]
    units = max([*below, *labelled], key=lambda row: _unit_count(row, kinds), default=None)
    if units and not (_unit_count(units, kinds) or units in labelled or units.cells[0] == "TS"):
        units = None  # TS is the unit that Campbell's loggers give a time stamp
    unit_cells = list(units.cells) if units else []
    if units in labelled:
        unit_cells = ["" if _UNIT_LABEL.fullmatch(cell) else cell for cell in unit_cells]
    own = [row for row in below if row is units or (row in block and "number" not in row.kinds)]
    return list(names.cells), unit_cells, [row.index for row in (names, *own)]


def as_header(row: SplitLine, kinds: Sequence[CellKind], separator: str) -> SplitLine:
    """Split a row as names: without a comment sign, and keeping a name's own spaces."""
    line, width = row.line, len(kinds)
    # Before a tab, # may be the name of the rows' numbers.
    in_place = "stamp" in kinds and any(map(is_time_name, row.cells[kinds.index("stamp") :][:1]))
    if not re.match(r"[#%]\t", line) or (len(row.cells) > width and not in_place):
        line = _COMMENT_SIGN.sub("", line)
    cells = split_line(line, separator)
    if separator == SPACES and '"' not in line:
        readings = [cells, *(re.split(gap, line.strip()) for gap in _GAPS_BETWEEN_NAMES)]
        by_units = (re.split(r"(?<=[)\]])\s+", line.strip()), _with_their_units(readings[-1]))
        readings += [names for names in by_units if len(names) == width]
        cells = min(readings, key=lambda names: (len(names) > width, abs(len(names) - width)))
    elif len(cells) == 1:  # typed by hand, above rows that a program separated
        readings = [split_line(line, other) for other in ",;\t"]
        if is_time_name(line) and ":" not in line:
            readings += [re.split(gap, line.strip()) for gap in _GAPS_BETWEEN_NAMES]
        cells = next((names for names in readings if len(names) == width), cells)
    if line.lower().lstrip('"').startswith("sep="):
        cells = []
    return SplitLine(row.index, line, cells)


def _with_their_units(words: Sequence[str]) -> list[str]:
    """``Load g Wall K`` is two names."""
    names: list[str] = []
    for word in words:
        if names and is_unit(word) and not names[-1].endswith("]"):
            names[-1] += f" [{word}]"
        else:
            names.append(word)
    return names


def _could_be_header(row: SplitLine, kinds: Sequence[CellKind]) -> bool:
    """Not a sparse row of data, nor a rule of dashes."""
    pairs = list(zip(row.kinds, kinds, strict=False))
    if not any(row.cells) or ("stamp", "stamp") in pairs:
        return False
    if "stamp" in kinds:
        return "text" in row.kinds or row.kinds.count("number") > 1
    words = any(own == "text" and usual != "text" for own, usual in pairs)
    return words and (kinds[0], row.kinds[0]) != ("number", "number")


def _is_wide(row: SplitLine, kinds: Sequence[CellKind]) -> bool:
    filled = sum(bool(cell) for cell in row.cells[: len(kinds)])
    needed = sum(kind != "empty" for kind in kinds)
    sparse_names = len(row.cells) == len(kinds) and filled >= needed - 1
    if len(kinds) == 1 and re.search(r"\d:\d\d|\W{4}", row.line.strip(" \t,;")):
        return False  # over a single column, any line could be its name, but not a banner
    if len(row.cells) > 1 and row.cells[0].endswith((":", "=")) and row.kinds[1] != "text":
        return False  # "Interval:", 20
    return (filled >= max(needed / 2, 2) or sparse_names) and _could_be_header(row, kinds)


def _is_labelled_units(row: SplitLine) -> bool:
    return bool(_UNIT_LABEL.fullmatch(next(filter(None, row.cells), "")))


def _unit_count(row: SplitLine, kinds: Sequence[CellKind]) -> int:
    """Square brackets show a unit, even one that we do not know, but in a row of names."""
    names = any(map(is_time_name, row.cells))
    return sum(
        is_unit(unit_text(cell))
        or bool(FOREIGN_UNIT.fullmatch(cell) or (_BRACKETED.fullmatch(cell) and not names))
        for cell in row.cells[: len(kinds)]
        if cell
    )


def _is_unit_row(row: SplitLine, kinds: Sequence[CellKind]) -> bool:
    filled = sum(bool(cell) for cell in row.cells[: len(kinds)])
    return _unit_count(row, kinds) >= filled / 3 or _is_labelled_units(row)


def _name_score(row: SplitLine, kinds: Sequence[CellKind]) -> float:
    """Names are distinct words, as many as there are columns, and one speaks of time."""
    # A table of settings may be wider than the data, so names over empty columns do not count.
    fields = zip(row.cells, row.kinds, kinds, strict=False)
    cells = {cell: own for cell, own, usual in fields if usual != "empty"}
    words = sum(_NAME_WEIGHTS.get(kind, 0.0) for kind in cells.values())
    timed = any(
        is_time_name(cell) and cell != "TS" and (kind == "stamp" or "stamp" not in kinds)
        for cell, kind in zip(row.cells, kinds, strict=False)
    )
    return words + (_TIME_WEIGHT if timed else 0) + (1 if len(row.cells) >= len(kinds) else 0)
