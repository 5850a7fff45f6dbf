"""Where a file's table is, found from its content: separator, first row, kinds of column."""

import itertools
import math
import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from pipeline.reading import limits
from pipeline.reading.cells.kinds import CellKind, parse_number
from pipeline.reading.headings import Heading, make_headings
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.text.alignment import REMARK_NAME, find_stamp_span, is_padded, name_fields
from pipeline.reading.text.header_rows import SplitLine, find_header, is_time_name
from pipeline.reading.text.lines import SPACES, TABS, split_line, with_signs_joined
from pipeline.reading.text.separators import find_separator, has_decimal_commas, sample_lines
from rigs.errors import InputError
from rigs.files.archive import Archive

_LINES_ABOVE = 60  # the data, among which the header is looked for
_ROWS_COMPARED = 10  # with a first line that may be cut
_OUTNUMBERED = 4  # times: so many lone readings make the few other rows a banner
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
    stamp_span: range = range(0)  # neighbouring fields that spell one stamp
    full_row: str = ""  # one row as it is written, with all the usual fields


def find_layout(
    lines: Sequence[str], source: str, separator: str | None, archive: Archive, notes: ReadingNotes
) -> Layout:
    """Lay out the start of a file. A `separator` is given where we joined the cells ourselves."""
    sample = sample_lines(lines)
    if not sample:
        cause = "has a header, but no rows of data" if any(map(str.strip, lines)) else "is empty"
        raise InputError(f"{source}: {cause}.")
    sampled = [lines[index] for index in sample]
    may_be_padded, separator = separator is None, separator or find_separator(sampled)
    if separator == "," and has_decimal_commas(sampled, archive.decimal_mark, notes):
        separator = ";"
    elif separator == SPACES:
        plus = "\n".join(sampled[-_LINES_ABOVE:])
        lines = with_signs_joined("\n".join(lines[: sample[-1] + 1]), plus).split("\n")
    rows = [_row(index, lines[index], separator, source) for index in sample]
    body = _body_below_settings(rows)
    body = _lone_readings(rows, body) or body
    if not body:
        raise InputError(
            f"{source}: has no rows of data: no line holds two numbers, or a time and a number. "
            f"Line {sample[-1] + 1} is '{lines[sample[-1]].strip()[:80]}'. Write times like "
            "2026-03-14 08:00:00, and numbers without other text."
        )
    kinds, start = _column_kinds(body), body[0].index
    above = [_row(at, lines[at], separator, source) for at in range(start)[-_LINES_ABOVE:]]
    filled = [row for row in above if row.cells]
    names, _, _ = find_header(filled, kinds, separator)
    if separator == "\t" and may_be_padded:
        padded_names = filled[-1].cells if filled and TABS in filled[-1].line else []
        if is_padded(names or padded_names, body):
            return find_layout(lines, source, TABS, archive, notes)
    decimal, span = _decimal_mark(body, separator), find_stamp_span(body)
    if len(names) >= len(kinds) and "text" not in kinds[span.start : span.stop]:
        span = range(0)  # the header says what each of these numbers is
    try:
        names, units, header = name_fields(
            filled, body, kinds, span, (separator, decimal), archive.names, notes
        )
    except InputError as error:
        raise InputError(f"{source}, line {start + 1}: {error}") from None
    numbered = bool(header) and len(split_line(lines[header[0]], separator)) != len(kinds)
    if not header and _numbers_the_columns(body):
        names, header, numbered = names or body[0].cells, [start], True
    if separator == "," and not (decimal or span or archive.decimal_mark):
        _warn_of_split_numbers(body, names, notes)
    first = max(header) + 1 if header else _first_without_header(above, start, kinds)
    if not header and _lacks_its_start(_row(first, lines[first], separator, source), body):
        notes.warn(f"left out line {first + 1}, whose start looks cut off.")
        first += 1
    kinds[span.start : span.stop] = ["stamp"] * len(span)
    width = max(len(names), len(kinds)) if names else max(len(row.cells) for row in body)
    if names and separator != SPACES:  # where any message may start with a number
        width = max([width, *(len(row.cells) for row in body if _has_notes(row, kinds, width))])
    kinds += ["empty"] * (width - len(kinds))
    headings = make_headings((names + [""] * width)[:width], (units + [""] * width)[:width])
    if kinds[0] == "empty" and REMARK_NAME.search(headings[0].name):
        kinds[0] = "text"  # or a remark would pass for a message in place of a row
    if numbered and separator != TABS:
        # Where the names had to be matched to the fields, a column's number finds it too.
        headings = tuple(one.also(f"column {at}") for at, one in enumerate(headings, 1))
    return Layout(
        separator,
        decimal,
        tuple(kinds),
        headings,
        header_lines=tuple(lines[index] for index in header),
        preamble=tuple(lines[:first]),
        stamp_span=span,
        full_row=next((row.line for row in body if len(row.cells) == width), body[0].line),
    )


def _lacks_its_start(first: SplitLine, body: Sequence[SplitLine]) -> bool:
    """A capture may begin in mid-line. That line is the shortest, and starts far from the rest."""
    rest = [row for row in body if row.index > first.index][:_ROWS_COMPARED]
    if len(rest) < _ROWS_COMPARED or any(len(row.line) <= len(first.line) for row in rest):
        return False
    numbers = [parse_number("".join(row.cells[:1])) for row in (first, *rest)]
    own, *values = [number.value if number else math.nan for number in numbers]
    margin = _ROWS_COMPARED * (max(values) - min(values))
    return 0 < margin < abs(own - values[0])


def _numbers_the_columns(body: Sequence[SplitLine]) -> bool:
    """Whether the first row is a header such as ``,0,1`` or ``101,102,103`` above fractions."""
    first, *rest = body
    cells = [cell for cell in first.cells if cell]
    if len(first.cells) < 3 or not all(re.fullmatch(r"[0-9]{1,4}", cell) for cell in cells):
        return False
    counting = len(cells) > 1 and all(int(b) == int(a) + 1 for a, b in itertools.pairwise(cells))
    return counting and all(re.search(r"\d[.,]\d", " ".join(row.cells)) for row in rest or [first])


def _warn_of_split_numbers(
    body: Sequence[SplitLine], names: Sequence[str], notes: ReadingNotes
) -> None:
    """Where commas mark decimals too, ``812,05`` falls in two. No count is written like 05."""
    for row in body:
        for at, (whole, rest) in enumerate(itertools.pairwise(row.cells), 1):
            unnamed = at >= len(names) or REMARK_NAME.search(names[at])
            if unnamed and re.fullmatch(r"-?(?:0|[1-9]\d*),0\d+", f"{whole},{rest}"):
                notes.warn(
                    f"'{whole},{rest}' (line {row.index + 1}) is read as two columns. If it is one "
                    "number, save the file with semicolons or tabs between fields; if not, set "
                    "archive.decimal_mark in the rig file to point."
                )
                return


def _has_notes(row: SplitLine, kinds: Sequence[CellKind], width: int) -> bool:
    """Whether a sound row goes on past the table with words, or after an empty cell."""
    return row.kinds[:width] == list(kinds) and row.kinds[width : width + 1] in (
        ["text"],
        ["empty"],
    )


def _lone_readings(rows: Sequence[SplitLine], body: Sequence[SplitLine]) -> list[SplitLine]:
    """Rows with one number each, as a balance prints them, if there is no table beside them."""
    if len(body) > 2 and not all("text" in row.kinds for row in body):
        return []
    lone = [row for row in rows if row.kinds.count("number") == 1 and "stamp" not in row.kinds]
    if len(body) > 2:
        lone = [row for row in lone if row.index > body[0].index]

    def words(row: SplitLine) -> tuple[str, ...]:
        return tuple(
            cell for cell, kind in zip(row.cells, row.kinds, strict=True) if kind == "text"
        )

    counts = Counter(map(words, lone))  # a setting's label comes only once
    lone = [row for row in lone if counts[words(row)] > 1]
    places = Counter(row.kinds.index("number") for row in lone)
    lone = [row for row in lone if row.kinds.index("number") == places.most_common(1)[0][0]]
    return lone if len(lone) > _OUTNUMBERED * len(body) else []


def _row(index: int, line: str, separator: str, source: str) -> SplitLine:
    cells = split_line(line, separator)
    if len(cells) > limits.MAX_COLUMNS:
        raise InputError(
            f"{source}, line {index + 1}: has {len(cells):,} columns, past the limit of "
            f"{limits.MAX_COLUMNS:,}. If it has a row for each channel, set archive.channels_in "
            "in the rig file to rows."
        )
    return SplitLine(index, line, cells)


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
        pattern = (stamps[-1:], row.kinds[0] == "text")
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
