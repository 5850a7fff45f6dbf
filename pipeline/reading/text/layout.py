"""Where a file's table is, found from its content: separator, first row, kinds of column."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.reading.containers import limits
from pipeline.reading.headings import Heading, make_headings
from pipeline.reading.text.cells import Kind, kind_of, parse_number
from pipeline.reading.text.header_rows import Row, find_header, is_time_name
from pipeline.reading.text.lines import SPACES, split_line
from rigs.errors import InputError

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", SPACES: "spaces"}
_SAMPLE_LINES = 600
_SAMPLE_CHARACTERS = 200_000
_VALUES = ("number", "stamp")


@dataclass(frozen=True)
class Layout:
    separator: str
    decimal: str | None  # None where the first rows do not show it
    headings: tuple[Heading, ...]
    kinds: tuple[Kind, ...]
    named: bool  # False for a table without a header
    header_lines: tuple[str, ...]  # the names, then any units and such
    preamble: tuple[str, ...]  # every line above the data, the header too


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
    above = [
        _row(index, lines[index], separator, source)
        for index in range(max(body[0].index - 60, 0), body[0].index)
    ]
    header = find_header([row for row in above if row.cells], kinds, separator)
    first = header.last + 1 if header else _first_without_header(above, body[0], kinds)
    names, units = (list(header.names), list(header.units)) if header else ([], [])
    if header:
        _align(names, units, body, kinds, separator, source)
    width = max(len(names), len(kinds), 0 if header else max(len(row.cells) for row in body))
    return Layout(
        separator=separator,
        decimal=_decimal_mark(body, separator),
        headings=make_headings(_padded(names, width), _padded(units, width)),
        kinds=(*kinds, *["empty"] * (width - len(kinds))),  # type: ignore[arg-type]
        named=bool(header),
        header_lines=tuple(lines[index] for index in header.lines) if header else (),
        preamble=tuple(lines[:first]),
    )


def _padded(cells: list[str], width: int) -> list[str]:
    return (cells + [""] * width)[:width]


def _sample(lines: Sequence[str]) -> list[int]:
    """The first lines that could be data."""
    labview = "LabVIEW Measurement" in lines[0]
    names = (index for index, line in enumerate(lines) if line.lstrip('"').startswith("X_Value"))
    sample, size, unlabelled = [], 0, 0
    for index in range(next(names, 0) if labview else 0, len(lines)):
        if lines[index].strip(" \t,;") and not is_comment(lines[index]):
            sample.append(index)
            size += len(lines[index])
            unlabelled += not lines[index].lstrip('"')[:1].isalpha()  # settings may run on and on
            if unlabelled >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(sample) > 20):
                break
    return sample


def is_comment(line: str) -> bool:
    """A row may also start with a spreadsheet's error, such as #N/A."""
    return line.startswith(("#", '"#')) and not re.match(r'"?#(N/A|[A-Z/0]+[!?])', line)


def _row(index: int, line: str, separator: str, source: str) -> Row:
    cells = split_line(line, separator)
    if len(cells) > limits.MAX_COLUMNS:
        raise InputError(
            f"{source}, line {index + 1}: has {len(cells):,} columns, past the limit of "
            f"{limits.MAX_COLUMNS:,}. A table has one row for each time, not one column."
        )
    return Row(index, line, cells, [kind_of(cell) for cell in cells])


def _separator(lines: Sequence[str]) -> str:
    """The one that turns most of the text into values. Names may hold any of them."""
    lines = [*lines[:: len(lines) // 50 + 1], *lines[-3:]]

    def score(separator: str) -> float:
        rows = [cells for line in lines if len(cells := split_line(line, separator)) > 1]
        if separator == SPACES:  # unless they only break up a stamp that we cannot read
            rows = [cells for cells in rows if not any(map(_holds_separator, cells))]
        covered = sum(
            (len(cell) + 1) * (0.1 if kind_of(cells[0]) == "text" else 1)  # a setting, most likely
            for cells in rows
            for cell in cells[: limits.MAX_COLUMNS]
            if cell and kind_of(cell) != "text"
        )
        # Spaces and commas also occur inside stamps and numbers.
        return covered * {SPACES: 0.7, ",": 0.9}.get(separator, 1.0)

    return max(SEPARATORS, key=score)


def _holds_separator(cell: str) -> bool:
    return bool(re.search(r"[,;|][-+]?\d", cell)) and kind_of(cell) == "text"


def _body_below_settings(rows: Sequence[Row]) -> list[Row]:
    """A table of channel settings can outweigh a short log, but it has no column of time."""
    body = _body(rows)
    headers = (
        position
        for position, row in enumerate(rows)
        if row.kinds.count("text") > max(len(row.kinds) / 2, 1)
        and any(map(is_time_name, row.cells))
    )
    position = next(headers, None)
    if not body or position is None or "stamp" in body[0].kinds:
        return body
    if rows[position].index > body[0].index and (later := _body(rows[position:])):
        return later if _column_kinds(later) != _column_kinds(body) else body
    return body


def _body(rows: Sequence[Row]) -> list[Row]:
    """The rows of the commonest pattern, from where they first run unbroken."""
    groups = defaultdict(list)
    weights: Counter[object] = Counter()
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
        weights[pattern] += weight * (2 if stamps else 1) / (3 if pattern[1] else 1)  # type: ignore[assignment]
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


def _fits(row: Row, kinds: Sequence[Kind]) -> bool:
    found = [own for own, usual in zip(row.kinds, kinds, strict=False) if usual in _VALUES]
    return found.count("text") <= len(found) / 2


def _could_head(row: Row, kinds: Sequence[Kind]) -> bool:
    return len(row.cells) > max(len(kinds) / 2, 1) and "text" in row.kinds


def _column_kinds(body: Sequence[Row]) -> list[Kind]:
    widths = sorted(len(row.cells) for row in body)
    kinds: list[Kind] = []
    for index in range(widths[len(widths) // 2]):
        found = Counter(row.kinds[index] for row in body if index < len(row.kinds))
        if found["stamp"] > max(found["number"], found["text"] / 2):
            kinds.append("stamp")
        elif found["number"] > found["text"] / 2:
            kinds.append("number")
        else:
            kinds.append("text" if found["text"] else "empty")
    return kinds


def _first_without_header(above: Sequence[Row], first: Row, kinds: Sequence[Kind]) -> int:
    index = first.index
    for row in reversed(above):
        if row.cells and (row.kinds[0] != kinds[0] or kinds[0] == "text"):
            break
        index = row.index
    return index


def _align(
    names: list[str],
    units: list[str],
    body: Sequence[Row],
    kinds: Sequence[Kind],
    separator: str,
    source: str,
) -> None:
    """Where rows have more fields than the header, give each name to its own column."""

    def insert(index: int, name: str) -> None:
        names.insert(index, name)
        units.insert(index, "")

    def cells(index: int) -> list[str]:
        return [row.cells[index] for row in body if index < len(row.cells)]

    if len(names) >= len(kinds):
        return
    commas_are_not_decimal = separator == "," and _decimal_mark(body, separator) == "."
    if kinds[0] != "stamp" and kinds[1] == "stamp" and is_time_name(names[0]):
        insert(0, "")  # row numbers without a name
    for index in range(len(kinds) - 1):
        if kinds[index] != "stamp" or not index < len(names) < len(kinds):
            continue
        following = cells(index + 1)
        if kinds[index + 1] == "stamp" and not is_time_name("".join(names[index + 1 :][:1])):
            insert(index + 1, "")  # one name for the date and the clock
        elif all(cell.upper() in ("AM", "PM") for cell in following):
            insert(index + 1, "AM/PM")
        elif commas_are_not_decimal and all(re.fullmatch(r"\d{3}", cell) for cell in following):
            insert(index + 1, "ms")  # 08:00:00,250
    if not is_time_name(names[0]) and kinds[0] == "stamp" and len(names) == len(kinds) - 1:
        insert(0, "")
    if "number" in kinds[len(names) :]:
        cure = "Give every column a name."
        if separator == ",":
            cure += " If its numbers hold commas, save it with semicolons or tabs between fields."
        raise InputError(
            f"{source}, line {body[0].index + 1}: rows have {len(kinds)} fields, but the header "
            f"has {len(names)} names, so it is not clear which is which. {cure}"
        )


def _decimal_mark(body: Sequence[Row], separator: str) -> str | None:
    shapes = Counter(
        re.sub(r"[2-9]", "1", cell)
        for row in body[:: len(body) // 100 + 1]
        for cell, kind in zip(row.cells, row.kinds, strict=True)
        if kind == "number"
    )
    sure: Counter[str] = Counter()
    unsure: Counter[str] = Counter()
    for shape, count in shapes.items():
        if (number := parse_number(shape)) and number.mark:
            (unsure if number.either else sure)[number.mark] += count
    if sure:
        return sure.most_common(1)[0][0]
    if separator == "," and unsure["."]:
        return "."
    # Semicolons are what programs write where the comma marks decimals.
    return "," if separator == ";" and unsure[","] and not unsure["."] else None
