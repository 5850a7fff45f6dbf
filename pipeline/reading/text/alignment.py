"""Which name belongs to which field, where a header and its rows do not simply line up."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import replace

from pipeline.reading.cells.kinds import CellKind, kind_of, parse_number
from pipeline.reading.cells.spellings import MONTH, STAMP_IN_TEXT, WEEKDAY, find_spelling
from pipeline.reading.headings import folded, is_unit, split_heading, unit_text
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.text.header_rows import SplitLine, find_header, is_time_name
from pipeline.reading.text.lines import SPACES, TABS, split_line
from rigs.errors import InputError
from rigs.units import identify_unit

# Columns that loggers leave empty, and often leave out of their rows.
REMARK_NAME = re.compile(
    r"comment|note|remark|event|alarm|status|mark|flag|message|annotat|info|error|kommentar"
    r"|bemerk|notiz|remarque|coment",
    re.IGNORECASE,
)
_DATE_NAME = re.compile(r"date|datum|day|tag|fecha|data|дата|日付|日期")
_CLOCK_NAME = re.compile(r"time|clock|(?:uhr)?zeit|heure|hora|ora|tijd|время|時刻|时间")
_PART_NAME = re.compile(r"(?:week)?day|dow|mon(?:th)?|year|yr|tag|monat|jahr|am/pm|zone|tz")
_COUNTER_NAME = re.compile(r"#|n|i|x|no\.?|nr\.?|id|index|idx|scan|sample|record|number|step|count")
_YEAR = r"(?:19[7-9]\d|20\d\d)"
_SPACED_STAMP = (
    rf"(?:{_YEAR} (?:0?[1-9]|1[0-2]) [0-3]?\d|[0-3]?\d [0-3]?\d {_YEAR}) "
    r"[0-2]?\d(?::\d\d(?::\d\d)?| [0-5]?\d [0-5]?\d)(?:\.\d+)?(?: [AP]M)?"
)
_STAMP: list[CellKind] = ["stamp"]
_LONGEST_SPAN = 8  # fields, as in Mon Mar 17 9:00:00 AM EST 2031
_ROWS_TRIED = 20
_MOST = 0.9  # of the rows; the others may be damaged
_EVEN = 0.5  # of the usual step, by which a clock's steps may differ


def find_stamp_span(body: Sequence[SplitLine]) -> range:
    """The neighbouring fields over which a date in words, or without a year, is split."""
    rows = [row.cells for row in body[:: len(body) // _ROWS_TRIED + 1]]
    cells = rows[len(rows) // 2]
    if any(kind_of(cell) == "stamp" and _is_whole_date(cell) for cell in cells):
        return range(0)
    spans = [
        range(start, stop)
        for start, cell in enumerate(cells)
        if re.search(rf"{MONTH}|{WEEKDAY}|^\d\d?(?:\D|$)|^{_YEAR}$", cell, re.IGNORECASE)
        for stop in range(start + 2, min(start + _LONGEST_SPAN, len(cells)) + 1)
    ]
    for span in sorted(spans, key=len, reverse=True):
        if _is_split_stamp(cells[span.start : span.stop]):
            found = sum(_is_split_stamp(row[span.start : span.stop]) for row in rows)
            if found >= _MOST * len(rows):
                return span
    return range(0)


def _is_split_stamp(cells: Sequence[str]) -> bool:
    text = " ".join(cells).strip("[]")
    spelling = all(cells) and find_spelling(text)
    if not spelling:
        return False
    years = re.findall(r"(?<![\d.:,+-])\d{4}\b", text)
    plausible = all(re.fullmatch(_YEAR, year) for year in years)  # else it is a reading
    dated = spelling.month or "a" in spelling.widths
    pattern = f"{_SPACED_STAMP}|{STAMP_IN_TEXT}"
    return bool(dated and plausible and re.fullmatch(pattern, text, re.IGNORECASE))


def _is_whole_date(cell: str) -> bool:
    spelling = find_spelling(cell)
    return bool(spelling and {"year", "c"} & spelling.widths.keys())


def _names_each_part(names: Sequence[str], span: range) -> bool:
    """Whether a header has a name for every field of a split stamp."""
    own = [folded(name) for name in names[span.start : span.stop]]
    return len(own) == len(span) and all(
        not name or is_time_name(name) or _PART_NAME.fullmatch(name) for name in own
    )


def is_padded(names: Sequence[str], body: Sequence[SplitLine]) -> bool:
    """Whether runs of tabs only line the columns up, and stand for no empty cells."""
    places = [tuple(at for at, cell in enumerate(row.cells) if cell) for row in body]
    named = tuple(at for at, name in enumerate(names) if name)
    width = len(named) if names else max(map(len, places))
    full = [(row, own) for row, own in zip(body, places, strict=True) if len(own) == width]
    if len(full) < len(body) / 2:
        return False
    if names:
        unnamed = {at for _, own in full for at in own} - set(named)
        dry = any(not REMARK_NAME.search(names[at]) for at in set(named) - set(full[0][1]))
        return len(unnamed - {0}) > 0 and (dry or len({own for _, own in full}) > 1)
    # Without names, only the look of the rows tells padding from channels that take turns.
    return len({own for _, own in full}) > 1 and any(
        len({_starts(row.line, size) for row, _ in full}) == 1 for size in (4, 8)
    )


def _starts(line: str, tab_size: int) -> tuple[int, ...]:
    cells = split_line(line, TABS)
    shown, starts = line.expandtabs(tab_size), [0]
    for before, cell in itertools.pairwise(cells):
        starts.append(shown.find(cell, starts[-1] + len(before)))
    return tuple(starts)


def name_fields(
    above: Sequence[SplitLine],
    body: Sequence[SplitLine],
    kinds: Sequence[CellKind],
    span: range,
    marks: tuple[str, str],
    given: Sequence[str],
    notes: ReadingNotes,
) -> tuple[list[str], list[str], list[int]]:
    """Each field's name and unit, and the header's lines; all empty if the table has no names.

    `marks` are the separator and the decimal mark, and `given` the names from `archive.names`.
    """
    separator = marks[0]
    names, units, header = _header(above, kinds, span, separator)
    if not (names := list(given) or names):
        return [], [], []
    if span:
        body = [replace(row, cells=_joined(row.cells, span)) for row in body]
        kinds = [*kinds[: span.start], "stamp", *kinds[span.stop :]]
    fields = max(len(row.cells) for row in body)
    if separator not in (SPACES, TABS):  # empty fields at the end count too
        fields = max(row.line.count(separator) for row in body) + 1 - len(span[1:])
    places: list[int | str] = list(range(len(names)))
    if len(names) < len(kinds):
        places = _with_missing_names(names, body, kinds, notes, ms_apart=marks == (",", "."))
    elif len(names) > fields:
        places = _without_spare_names(names, body[0], fields)
    if "number" in kinds[len(places) :]:
        cure = " If its numbers hold commas, save it with semicolons or tabs between fields."
        raise InputError(
            f"rows have {len(kinds)} fields, but {'archive.names' if given else 'the header'} has "
            f"{len(places)} names, so it is not clear which is which. Give every column a name, in "
            f"the file or as archive.names in the rig file.{cure if separator == ',' else ''}"
        )
    places[span.start + 1 : span.start + 1] = [""] * len(span[1:])
    units += [""] * len(names)
    return (
        [names[at] if isinstance(at, int) else at for at in places],
        [units[at] if isinstance(at, int) else "" for at in places],
        header,
    )


def _joined(cells: Sequence[str], span: range) -> list[str]:
    whole = " ".join(filter(None, cells[span.start : span.stop]))
    return [*cells[: span.start], whole, *cells[span.stop :]]


def _header(
    above: Sequence[SplitLine], kinds: Sequence[CellKind], span: range, separator: str
) -> tuple[list[str], list[str], list[int]]:
    """A split stamp may have a name for each field, for its date and its clock, or just one."""
    if not span:
        return find_header(above, kinds, separator)
    for count in (len(span), 2, 1):
        own = range(span.start, span.start + count)
        tried: list[CellKind] = [*kinds[: span.start], *(_STAMP * count), *kinds[span.stop :]]
        names, units, header = find_header(above, tried, separator)
        if len(names) >= len(tried) and _names_each_part(names, own):
            return _joined(names, own), _joined(units, own), header
    return names, units, header


def _with_missing_names(
    names: Sequence[str],
    body: Sequence[SplitLine],
    kinds: Sequence[CellKind],
    notes: ReadingNotes,
    *,
    ms_apart: bool,
) -> list[int | str]:
    """For each field, its place in the header, or a name of our own.

    With `ms_apart`, a comma is no decimal mark, so it splits the milliseconds off a stamp.
    """
    places: list[int | str] = list(range(len(names)))

    def name(index: int) -> str:
        place = places[index] if index < len(places) else ""
        return names[place] if isinstance(place, int) else place

    def cells(index: int) -> list[str]:
        return [row.cells[index] for row in body if index < len(row.cells)]

    indent = next(at for at, kind in enumerate([*kinds, "text"]) if kind != "empty")
    if (
        names[0]
        and not REMARK_NAME.search(names[0])
        and not any(map(any, map(cells, range(indent))))
    ):
        places[:0] = [""] * min(indent, len(kinds) - len(names))  # rows start with the separator
    if len(places) < len(kinds) and kinds[0] != "stamp" == kinds[1] and is_time_name(name(0)):
        places.insert(0, "")  # row numbers without a name
    for index in range(len(kinds) - 1):
        if not index < len(places) < len(kinds):
            continue
        following = cells(index + 1)
        if kinds[index] == "number" and _are_units(following) and index + 1 < len(places):
            places.insert(index + 1, "")
        elif kinds[index] != "stamp":
            continue
        elif kinds[index + 1] == "stamp" and not is_time_name(name(index + 1)):
            places.insert(index + 1, "")  # one name for the date and the clock
        elif all(cell.upper() in ("AM", "PM") for cell in following):
            places.insert(index + 1, "AM/PM")
        elif ms_apart and all(re.fullmatch(r"\d{3}", cell) for cell in following):
            places.insert(index + 1, "ms")  # 08:00:00,250
    if len(places) != len(kinds) - 1 or is_time_name(name(0)):
        return places
    if kinds[0] == "stamp":
        return ["", *places]  # the time has no name
    numbers = kinds[0] == kinds[-1] == "number"
    counts = _tells_time(name(0)) or _COUNTER_NAME.fullmatch(folded(name(0)))
    if numbers and not counts and rises_evenly(cells(0)):
        notes.warn(
            "its rows have one field more than its header has names. The first rises evenly, so it "
            "is taken as the one without a name. If that is wrong, give every column's name as "
            "archive.names in the rig file."
        )
        return ["", *places]
    return places


def _without_spare_names(names: Sequence[str], row: SplitLine, fields: int) -> list[int | str]:
    """The names that have a field, if leaving out those that name none makes the numbers agree."""
    places: dict[int, int | str] = {at: at for at in range(len(names))}
    labelled = names[0].endswith(":") and not names[1].endswith(":")
    if labelled or (names[0] in ("", "#", "%") and _tells_time(names[1])):
        del places[0]  # a comment sign, or "Columns:"
    for at, (name, following) in enumerate(itertools.pairwise(names)):
        cell = "".join(row.cells[at : at + 1])
        both = re.search(r"\d[ T]+\d+:", cell) and "stamp" not in row.kinds[at + 1 : at + 2]
        if both and _DATE_NAME.fullmatch(folded(name)) and _CLOCK_NAME.fullmatch(folded(following)):
            places.pop(at, None)  # one field holds both
    # A name such as H also spells a unit, so units join their names only while some are spare.
    if sum(not REMARK_NAME.search(names[at]) for at in places) > fields:
        for at, (name, following) in enumerate(itertools.pairwise(names)):
            if at in places and is_unit(following) and not is_time_name(following):
                places[at] = f"{name}, {following}"
                places.pop(at + 1, None)
    kept = list(places.values())
    remarks = all(isinstance(at, int) and REMARK_NAME.search(names[at]) for at in kept[fields:])
    spare = any(not REMARK_NAME.search(name) for name in names[fields:])
    return kept if spare and remarks and len(kept) >= fields else list(range(len(names)))


def _tells_time(name: str) -> bool:
    heading = split_heading(name)
    return is_time_name(heading.bare) or bool(identify_unit(heading.unit or name, "time"))


def _are_units(cells: Sequence[str]) -> bool:
    return all(kind_of(cell) == "text" and is_unit(unit_text(cell)) for cell in set(cells))


def rises_evenly(cells: Sequence[str]) -> bool:
    """Whether numbers rise in even steps, as a clock or a row number does."""
    values = [number.value for cell in cells if (number := parse_number(cell))]
    steps = sorted(later - earlier for earlier, later in itertools.pairwise(values))
    usual = steps[len(steps) // 2] if len(steps) > 2 else 0
    return usual > 0 and sum(abs(step - usual) < _EVEN * usual for step in steps) > _MOST * len(
        steps
    )
