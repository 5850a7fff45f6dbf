"""Which of the rows above the data holds the names, and which the units."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.reading.headings import is_unit, unit_text
from pipeline.reading.text.cells import Kind, kind_of
from pipeline.reading.text.lines import SPACES, split_line

_TIME_NAME = re.compile(
    r"time(?!r|out)|(?<!up)date|stamp|elapsed|epoch|unix|clock|zeit|datum|temps\b|heure|tiempo|fecha"
    r"|\bhora|\btempo\b|tijd|\btid\b|czas|время|дата|時間|時刻|日時|日付|时间|日期|시간"
    r"|^(?:(?-i:t)|ts|utc|x_value|duration)$",
    re.IGNORECASE,
)
_UNIT_LABEL = re.compile(r"(?:y_)?units?(?:_label)?:?|einheit(?:en)?:?|単位", re.IGNORECASE)
_COMMENT_SIGN = re.compile(r"^\s*(?:#+|%|//|!)\s*(?=[^\s,;#])")
_TALLEST = 12  # rows in a header


@dataclass(frozen=True)
class Row:
    index: int
    line: str
    cells: list[str]
    kinds: list[Kind]


@dataclass(frozen=True)
class Header:
    names: list[str]
    units: list[str]
    lines: list[int]  # the names' line first
    last: int


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(name))


def find_header(above: Sequence[Row], kinds: Sequence[Kind], separator: str) -> Header | None:
    """The header among the rows above the first row of data, if there is one."""
    rows = [_as_header(row, len(kinds), separator) for row in above]
    wide = [index for index, row in enumerate(rows) if _is_wide(row, kinds)]
    if not wide:
        return None
    # A row of units may be nearly empty, but still has all its fields.
    full = [at for at, row in enumerate(rows) if row.line.count(separator) >= len(kinds) - 1]
    top = wide[-1]
    while (top - 1 in wide or top - 1 in full) and wide[-1] - top < _TALLEST:
        top -= 1
    block = [rows[index] for index in wide if index >= top]
    candidates = [
        row
        for index, row in enumerate(block)
        if not (
            _is_unit_row(row, kinds)
            and any(_distinct(other, kinds) >= _distinct(row, kinds) - 1 for other in block[:index])
        )
    ]
    names = max(reversed(candidates), key=lambda row: _name_score(row, kinds))
    below = [row for row in rows if row.index > names.index and _could_be_header(row, kinds)]
    below = below[:_TALLEST]
    labelled = [row for row in rows[-_TALLEST:] if _is_labelled_units(row) and row is not names]
    units = max([*below, *labelled], key=lambda row: _unit_count(row, kinds), default=None)
    if units and not (_unit_count(units, kinds) or units in labelled or units.cells[0] == "TS"):
        units = None
    unit_cells = list(units.cells) if units else []
    if units in labelled:
        unit_cells = ["" if _UNIT_LABEL.fullmatch(cell) else cell for cell in unit_cells]
    own = [row for row in below if row is units or (row in block and "number" not in row.kinds)]
    return Header(
        names=names.cells,
        units=unit_cells,
        lines=[row.index for row in (names, *own)],
        last=max(row.index for row in (names, *own)),
    )


def _as_header(row: Row, width: int, separator: str) -> Row:
    """Split a row as names: without a comment sign, and keeping a name's own spaces."""
    line = row.line
    if not re.match(r"[#%]\t", line) or len(row.cells) > width:
        line = _COMMENT_SIGN.sub("", line)
    cells = split_line(line, separator)
    if separator == SPACES and '"' not in line:
        readings = (
            cells,
            re.split(r"\s{2,}|\t|\s*[,;]\s*", line.strip()),
            re.split(r"\s+(?![\s(\[])", line.strip()),
        )
        cells = min(readings, key=lambda names: (len(names) > width, abs(len(names) - width)))
    elif len(cells) == 1:  # typed by hand, above rows that a program separated
        readings_ = (split_line(line, other) for other in ",;\t")
        cells = next((names for names in readings_ if len(names) == width), cells)
    if line.lower().lstrip('"').startswith("sep="):
        cells = []
    return Row(row.index, line, cells, [kind_of(cell) for cell in cells])


def _could_be_header(row: Row, kinds: Sequence[Kind]) -> bool:
    """Not a sparse row of data, nor a rule of dashes."""
    pairs = list(zip(row.kinds, kinds, strict=False))
    if not any(row.cells) or ("stamp", "stamp") in pairs:
        return False
    if "stamp" in kinds:
        return "text" in row.kinds or row.kinds.count("number") > 1
    words = any(own == "text" and usual != "text" for own, usual in pairs)
    return words and (kinds[0], row.kinds[0]) != ("number", "number")


def _is_wide(row: Row, kinds: Sequence[Kind]) -> bool:
    filled = sum(bool(cell) for cell in row.cells[: len(kinds)])
    needed = sum(kind != "empty" for kind in kinds)
    sparse_names = len(row.cells) == len(kinds) and filled >= needed - 1
    if len(row.cells) > 1 and row.cells[0].endswith((":", "=")) and row.kinds[1] != "text":
        return False  # "Interval:", 20
    return (filled >= max(needed / 2, 2) or sparse_names) and _could_be_header(row, kinds)


def _is_labelled_units(row: Row) -> bool:
    return bool(_UNIT_LABEL.fullmatch(next(filter(None, row.cells), "")))


def _distinct(row: Row, kinds: Sequence[Kind]) -> int:
    return len(set(row.cells[: len(kinds)]) - {""})


def _unit_count(row: Row, kinds: Sequence[Kind]) -> int:
    return sum(is_unit(unit_text(cell)) for cell in row.cells[: len(kinds)] if cell)


def _is_unit_row(row: Row, kinds: Sequence[Kind]) -> bool:
    filled = sum(bool(cell) for cell in row.cells[: len(kinds)])
    return _unit_count(row, kinds) >= filled / 3 or _is_labelled_units(row)


def _name_score(row: Row, kinds: Sequence[Kind]) -> float:
    """Names are distinct words, as many as there are columns, and one speaks of time."""
    cells = dict(zip(row.cells[: len(kinds)], row.kinds, strict=False))
    words = sum({"text": 1.0, "number": 0.6}.get(kind, 0.0) for kind in cells.values())
    timed = any(
        is_time_name(cell) and cell != "TS" and (kind == "stamp" or "stamp" not in kinds)
        for cell, kind in zip(row.cells, kinds, strict=False)
    )
    return words + 1.5 * timed + (len(row.cells) >= len(kinds))
