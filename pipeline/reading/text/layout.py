"""Where a file's table is, found from its content: separator, first row, kinds of column."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.reading.containers import limits
from pipeline.reading.headings import Heading, make_headings
from pipeline.reading.text.cells import CellKind, kind_of, parse_number
from pipeline.reading.text.header_rows import SplitLine, find_header, is_time_name
from pipeline.reading.text.lines import SPACES, is_comment, split_line
from rigs.errors import InputError

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", SPACES: "spaces"}
LABVIEW = "LabVIEW Measurement"  # on the first line of such a file
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 600, 200_000  # enough to outweigh any table of settings
_LINES_ABOVE = 60  # the data, among which the header is looked for
_SEPARATOR_WEIGHTS = {SPACES: 0.7, ",": 0.9}  # these also occur inside stamps and numbers
_LABELLED_WEIGHT = 0.1  # a line that starts with a word is most likely a setting
_VALUES = ("number", "stamp")


@dataclass(frozen=True)
class Layout:
    """How the lines below a file's preamble are to be read."""

    separator: str
    decimal: str  # empty where the first rows do not show it
    kinds: tuple[CellKind, ...]
    headings: tuple[Heading, ...] = ()
    header_lines: tuple[str, ...] = ()  # the names, then any units and such
    preamble: tuple[str, ...] = ()  # every line above the data, the header too
    missing: tuple[str, ...] = ()  # the user's own markers
    may_be_cut: bool = True  # a crash or a copy can stop a logger's file in mid-line


def find_layout(text: str, source: str, separator: str | None = None) -> Layout:
    """Lay out the start of a file."""
    lines = text.split("\n")
    sample = _sample(lines)
    if not sample:
        cause = "has a header, but no rows of data" if text.strip() else "is empty"
        raise InputError(f"{source}: {cause}.")
    separator = separator or _separator([lines[index] for index in sample])
    rows = [_row(index, lines[index], separator, source) for index in sample]
    body = _body_below_settings(rows)
    if not body:
        raise InputError(
            f"{source}: has no rows of data: no line holds two numbers, or a time and a number."
        )
    kinds = _column_kinds(body)
    start = body[0].index
    above = [_row(at, lines[at], separator, source) for at in range(start)[-_LINES_ABOVE:]]
    names, units, header = find_header([row for row in above if row.cells], kinds, separator)
    first = max(header) + 1 if header else _first_without_header(above, start, kinds)
    decimal = _decimal_mark(body, separator)
    if header and len(names) < len(kinds):
        _align(names, units, body, kinds, ms_apart=(separator, decimal) == (",", "."))
        if "number" in kinds[len(names) :]:
            cure = " If its numbers hold commas, save it with semicolons or tabs between fields."
            raise InputError(
                f"{source}, line {start + 1}: rows have {len(kinds)} fields, but the header has "
                f"{len(names)} names, so it is not clear which is which. Give every column a name."
                f"{cure if separator == ',' else ''}"
            )
    width = max(len(names), len(kinds)) if header else max(len(row.cells) for row in body)
    kinds += ["empty"] * (width - len(kinds))
    headings = make_headings((names + [""] * width)[:width], (units + [""] * width)[:width])
    header_lines = tuple(lines[index] for index in header)
    return Layout(separator, decimal, tuple(kinds), headings, header_lines, tuple(lines[:first]))


def _sample(lines: Sequence[str]) -> list[int]:
    """The first lines that could be data."""
    names = (index for index, line in enumerate(lines) if line.lstrip('"').startswith("X_Value"))
    sample, size, unlabelled = [], 0, 0
    for index in range(next(names, 0) if LABVIEW in lines[0] else 0, len(lines)):
        if lines[index].strip(" \t,;") and not is_comment(lines[index]):
            sample.append(index)
            size += len(lines[index])
            unlabelled += not lines[index].lstrip('"')[:1].isalpha()  # settings may run on and on
            if unlabelled >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(sample) > 20):
                break
    return sample


def _row(index: int, line: str, separator: str, source: str) -> SplitLine:
    cells = split_line(line, separator)
    if len(cells) > limits.MAX_COLUMNS:
        raise InputError(
            f"{source}, line {index + 1}: has {len(cells):,} columns, past the limit of "
            f"{limits.MAX_COLUMNS:,}. A table has one row for each time, not one column."
        )
    return SplitLine(index, line, cells)


def _separator(lines: Sequence[str]) -> str:
    """The one that turns most of the text into values. Names may hold any of them."""
    lines = [*lines[:: len(lines) // 50 + 1], *lines[-3:]]

    def score(separator: str) -> float:
        rows = [cells for line in lines if len(cells := split_line(line, separator)) > 1]
        if separator == SPACES:  # unless they only break up a stamp that we cannot read
            rows = [cells for cells in rows if not any(map(_holds_separator, cells))]
        covered = sum(
            (len(cell) + 1) * (_LABELLED_WEIGHT if kind_of(cells[0]) == "text" else 1)
            for cells in rows
            for cell in cells[: limits.MAX_COLUMNS]
            if cell and kind_of(cell) != "text"
        )
        return covered * _SEPARATOR_WEIGHTS.get(separator, 1.0)

    return max(SEPARATORS, key=score)


def _holds_separator(cell: str) -> bool:
    return bool(re.search(r"[,;|][-+]?\d", cell)) and kind_of(cell) == "text"


def _body_below_settings(rows: Sequence[SplitLine]) -> list[SplitLine]:
    """A table of channel settings can outweigh a short log, but it has no column of time."""
    body = _body(rows)
    if not body or "stamp" in body[0].kinds:
        return body
    for position, row in enumerate(rows):
        wordy = row.kinds.count("text") > max(len(row.kinds) / 2, 1)
        if wordy and any(map(is_time_name, row.cells)):
            later = _body(rows[position:]) if row.index > body[0].index else []
            return later if later and _column_kinds(later) != _column_kinds(body) else body
    return body


def _body(rows: Sequence[SplitLine]) -> list[SplitLine]:
    """The rows of the commonest pattern, from where they first run unbroken."""
    groups = defaultdict(list)
    weights = defaultdict[object, float](float)
    for position, row in enumerate(rows):
        values = sum(kind in _VALUES for kind in row.kinds)
        stamps = tuple(index for index, kind in enumerate(row.kinds) if kind == "stamp")
        texts = row.kinds.count("text")
        if not values or (values < 2 and texts) or len(row.cells) < 2:
            continue
        pattern = (stamps[:1], row.kinds[0] == "text")
        groups[pattern].append(position)
        # Tables of settings are labelled, wordy, and come before the data.
        weight = values**2 / (values + texts) * (1 + position / len(rows))
        weights[pattern] += weight * (2 if stamps else 1) / (3 if pattern[1] else 1)
    if not groups:
        return []
    positions = groups[max(groups, key=lambda pattern: weights[pattern])]
    kinds = _column_kinds([rows[position] for position in positions])
    positions = [position for position in positions if _fits(rows[position], kinds)] or positions
    runs = (index for index, at in enumerate(positions[:-2]) if positions[index + 2] == at + 2)
    start = next(runs, 0)
    # Earlier rows belong too, unless a header stands between that is not one repeated.
    above = {row.line for row in rows[: positions[0]]}
    while start:
        between = rows[positions[start - 1] + 1 : positions[start]]
        headers = {row.line for row in between if _could_head(row, kinds)}
        if headers and not headers & above:
            break
        start -= 1
    return [rows[position] for position in positions[start:]]


def _fits(row: SplitLine, kinds: Sequence[CellKind]) -> bool:
    found = [own for own, usual in zip(row.kinds, kinds, strict=False) if usual in _VALUES]
    return found.count("text") <= len(found) / 2


def _could_head(row: SplitLine, kinds: Sequence[CellKind]) -> bool:
    return len(row.cells) > max(len(kinds) / 2, 1) and "text" in row.kinds


def _column_kinds(body: Sequence[SplitLine]) -> list[CellKind]:
    widths = sorted(len(row.cells) for row in body)
    kinds: list[CellKind] = []
    for index in range(widths[len(widths) // 2]):
        found = Counter(row.kinds[index] for row in body if index < len(row.kinds))
        if found["stamp"] > max(found["number"], found["text"] / 2):
            kinds.append("stamp")
        elif found["number"] > found["text"] / 2:
            kinds.append("number")
        else:
            kinds.append("text" if found["text"] else "empty")
    return kinds


def _first_without_header(above: Sequence[SplitLine], index: int, kinds: Sequence[CellKind]) -> int:
    """The data reach up from `index` for as long as the lines start alike."""
    for row in reversed(above):
        if row.cells and (row.kinds[0] != kinds[0] or kinds[0] == "text"):
            break
        index = row.index
    return index


def _align(
    names: list[str],
    units: list[str],
    body: list[SplitLine],
    kinds: list[CellKind],
    *,
    ms_apart: bool,
) -> None:
    """Where rows have more fields than the header, give each name to its own column.

    With `ms_apart`, a comma is no decimal mark, so it splits the milliseconds off a stamp.
    """

    def insert(index: int, name: str) -> None:
        names.insert(index, name)
        units.insert(index, "")

    if kinds[0] != "stamp" and kinds[1] == "stamp" and is_time_name(names[0]):
        insert(0, "")  # row numbers without a name
    for index in range(len(kinds) - 1):
        if kinds[index] != "stamp" or not index < len(names) < len(kinds):
            continue
        following = [row.cells[index + 1] for row in body if index + 1 < len(row.cells)]
        if kinds[index + 1] == "stamp" and not is_time_name("".join(names[index + 1 :][:1])):
            insert(index + 1, "")  # one name for the date and the clock
        elif all(cell.upper() in ("AM", "PM") for cell in following):
            insert(index + 1, "AM/PM")
        elif ms_apart and all(re.fullmatch(r"\d{3}", cell) for cell in following):
            insert(index + 1, "ms")  # 08:00:00,250
    if not is_time_name(names[0]) and kinds[0] == "stamp" and len(names) == len(kinds) - 1:
        insert(0, "")


def _decimal_mark(body: Sequence[SplitLine], separator: str) -> str:
    shapes = Counter(
        re.sub(r"[2-9]", "1", cell)
        for row in body[:: len(body) // 100 + 1]
        for cell, kind in zip(row.cells, row.kinds, strict=True)
        if kind == "number"
    )
    sure, unsure = Counter[str](), Counter[str]()
    for shape, count in shapes.items():
        if (number := parse_number(shape)) and number.mark:
            (unsure if number.either else sure)[number.mark] += count
    if sure:
        return sure.most_common(1)[0][0]
    if separator == "," and unsure["."]:
        return "."
    # Semicolons are what programs write where the comma marks decimals.
    return "," if separator == ";" and unsure[","] and not unsure["."] else ""
