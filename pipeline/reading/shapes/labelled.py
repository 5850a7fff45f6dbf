"""Logs whose lines name their own readings, as an ordinary table with a column for each name."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from pipeline.reading import limits
from pipeline.reading.cells.kinds import CellKind, is_value_name
from pipeline.reading.headings import Heading, make_headings, unit_text
from pipeline.reading.shapes.pairs import LineField, LineShape, line_shape
from pipeline.reading.text.header_rows import is_time_name
from pipeline.reading.text.layout import Layout
from pipeline.reading.text.lines import SPACES, is_comment, split_line, with_minus_joined
from pipeline.reading.text.separators import sample_lines
from pipeline.reading.text.source_text import SourceText
from rigs.errors import InputError

_DIGITS_AS_ONES = str.maketrans("023456789", "1" * 9)
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}  # East Asian forms of ASCII
_AS_ASCII = _FULL_WIDTH | {ord("\N{MINUS SIGN}"): ord("-")}
_LINES_JUDGED = 60  # at the end of the sample, where the preamble's own settings have ended
_LONGEST_LINE = 20_000  # characters; ten times a status line of a whole cryostat
_WORD = re.compile(r"(?:(?<!\d)[^\W\d]|[^\W\deETZ])[^\W\d]*")  # no part of a number or an ISO stamp
_TITLE, _TITLE_SHARE = "title", 0.02  # of the lines: a title comes in every round
_MOST_RECIPES = 20_000  # kept at once, so that odd lines cannot fill the memory
_UNIX_DIGITS = 10
_MAIN_SHARE = 0.95  # of a label's readings: the device that gives so many needs no mention

_Key = tuple[str, str]  # a device or other context, and a label


def _parse(line: str, decimal: str) -> LineShape:
    return line_shape(
        line.translate(_DIGITS_AS_ONES) if len(line) <= _LONGEST_LINE else "", decimal
    )


def _decimal_mark(lines: Sequence[str], layout: Layout | None) -> str:
    """A comma between digits marks decimals, unless commas part the fields or points mark them."""
    text = "\n".join(lines)
    points = len(re.findall(r"(?<![\d.:])\d+\.\d+(?![\d.:]|,\d)", text)) > len(lines) / 4
    parting = re.search(r"[^\W\d]\w*,[-+]?\d+,[^\W\d]|\d,\d+,\d", text) and "=" not in text
    semicolons = layout is not None and layout.separator == ";"
    return "," if re.search(r"\d,\d", text) and (semicolons or not (points or parting)) else "."


def detect(text: SourceText) -> bool:
    """Whether most lines name their readings."""
    if text.is_points or text.archive.names or text.known:
        return False
    lines, layout = text.lines, text.layout
    headed = layout is not None and _has_header(layout)
    below = lines[len(layout.preamble) :] if layout and headed else lines
    judged = [below[index] for index in sample_lines(below)[-_LINES_JUDGED:]]
    words = max((len(_WORD.findall(line)) for line in judged), default=0)
    numbered = (
        layout.kinds.count("number") if layout and headed and "number" in layout.kinds[1:] else 0
    )
    if words <= numbered:  # spares an ordinary table the search for labels
        return False
    decimal = _decimal_mark(judged, layout)
    shapes = [(line, _parse(line, decimal)) for line in judged]
    shapes = [(line, shape) for line, shape in shapes if _numbers(shape)]
    labels = [
        [line[one.label] for one in _numbers(shape) if one.is_labelled] for line, shape in shapes
    ]
    marked = any(one.marked for _, shape in shapes for one in _numbers(shape))
    if max(map(len, labels), default=0) <= max(numbered, headed and not marked):
        return False
    counts = Counter(label for own in labels for label in set(own))
    # One word before a number may be a flag. It is left to the rules for long tables, if it can be.
    ragged = (
        not (layout and layout.separator != SPACES)
        and len({len(one.split()) for one in counts}) > 1
    )
    named = [
        _names_its_readings(shape, own, ragged=ragged) and any(counts[label] > 1 for label in own)
        for (_, shape), own in zip(shapes, labels, strict=True)
    ]
    return sum(named) > len(named) / 2 and any(named[-3:])


def to_table(text: SourceText) -> SourceText:
    """With a column for each name."""
    log = _LabelledLog(text.lines, text.layout, text.source)
    for block in text.blocks():
        log.add(block)
    layout, rows = log.finish()
    text.notes.dialect.shapes.append("labelled")
    head = b"\n" * len(layout.preamble) + next(rows, b"")
    return replace(text, head=head, rest=rows, known=layout, asides=log.asides)


def _has_header(layout: Layout) -> bool:
    """Any message has as many words as some row has fields, and ``name,value`` names nothing."""
    headings = layout.headings
    if not layout.header_lines or sum(is_value_name(one.bare) for one in headings) > 1:
        return False
    telling = any(one.unit or is_time_name(one.name) for one in headings)
    return telling or (layout.separator != SPACES and len(headings) > 1)


def _numbers(shape: LineShape) -> list[LineField]:
    return [one for one in shape.fields if one.kind == "number"]


def _names_its_readings(shape: LineShape, labels: list[str], *, ragged: bool) -> bool:
    numbers = _numbers(shape)
    counted_first = not numbers[0].is_labelled  # the time, perhaps
    others = sum(not one.is_labelled and not _is_unix_time(one) for one in numbers[1:])
    if marked := sum(one.marked for one in numbers):
        # In "Load: 1.5, 2.5" a label leads the numbers; in "Rack:1 09:00 2.5" it is a name.
        leads = numbers[0].marked and shape.fields[-len(numbers) :] == tuple(numbers)
        return marked > others or leads
    dangling = shape.ends_in_text or (counted_first and numbers[-1].unit.stop > 0)
    distinct = len(set(labels)) == len(labels) > (0 if ragged else 1)
    return distinct and not others and not dangling


def _is_unix_time(one: LineField) -> bool:
    return one.kind == "number" and one.value.stop - one.value.start >= _UNIX_DIGITS


@dataclass
class _LabelledColumn:
    index: int
    unit: str
    kinds: Counter[CellKind] = field(default_factory=Counter)
    places: set[int] = field(default_factory=set)  # among the fields of an ordinary table


@dataclass
class _Recipe:
    """Where the cells are, on all the lines that have the same shape and the same words."""

    cells: list[tuple[int, slice, str]]  # the column, the value, and any unit unlike the column's
    stamps: list[int]
    kinds: list[tuple[_LabelledColumn, CellKind]]
    uses: int = 0


class _LabelledLog:
    """Takes in a file's blocks, and gives them back as tab-separated rows on the same lines."""

    def __init__(self, head: Sequence[str], layout: Layout | None, source: str) -> None:
        sampled = sample_lines(head)
        sample = [head[index] for index in sampled]
        self._decimal = _decimal_mark(sample[-_LINES_JUDGED:], layout)
        self._separator = layout.separator if layout else SPACES
        self._source = source
        self._columns: dict[_Key, _LabelledColumn] = {}
        self._recipes: dict[tuple[object, ...], _Recipe] = {}
        self._lines: list[str] = []
        self._row: dict[int, str] = {}
        self._row_line = 0
        self._open_ended = False
        self.asides: dict[int, str] = {}
        # A number in a message is no reading. Its label gives it away by not coming again.
        self._seen = Counter[_Key]()
        self._seen.update([key for line in sample for key, _ in self._keyed(line)])
        wordy = Counter(
            line for line in sample if [key for key, _ in self._keyed(line)] == [("", _TITLE)]
        )
        self._titles = {
            line for line, count in wordy.items() if count >= _TITLE_SHARE * len(sample) + 2
        }
        self._titles = self._titles if len(self._titles) > 1 else set()
        self._sampled = sampled[-1] + 1
        self._first = self._first_of_data(head)

    def _first_of_data(self, head: Sequence[str]) -> int:
        """A line with a usual label ends the preamble even if it gives no row, so it is missed."""
        usual = {label for (_, label), count in self._seen.items() if count > 2} - {"", _TITLE}
        for at, line in enumerate(head):
            keyed = self._keyed(line)
            labels = {label for (_, label), one in keyed if one.marked and one.kind == "number"}
            if self._is_data(line, keyed) or (labels & usual and not is_comment(line)):
                return at
        return 0

    def _keyed(self, line: str) -> list[tuple[_Key, LineField]]:
        shape = _parse(line, self._decimal)
        # A label that has lost its reading is no device's name.
        context = " ".join(line[part] for part in shape.context if not self._seen["", line[part]])
        keyed: dict[_Key, LineField] = {}
        if not shape.fields and re.search(r"[^\W\d]", line):
            # A title over each device's lines makes a column, like a long table's names.
            return [(("", _TITLE), LineField("text", slice(0, len(line))))]
        label, is_first = "", True
        for one in shape.fields:
            own = " ".join(line[one.label].split())
            if one.kind == "stamp":
                key = ("", own)
            elif not own and label and _is_unix_time(one):
                key = ("", "time")
            else:
                label = own or label
                key = (context if label else "", label)
            if one.marked and is_first and one.kind == "number":
                # In "Cell A T=4 P=2" the second reading is Cell A's too.
                context, is_first = f"{context} {label.rpartition(' ')[0]}".strip(), False
            stem, count = key[1] or one.kind, 1
            while key in keyed:
                count += 1
                key = (key[0], f"{stem} #{count}")
            keyed[key] = one
        return list(keyed.items())

    def _is_data(self, line: str, keyed: list[tuple[_Key, LineField]]) -> bool:
        if not keyed or is_comment(line):
            return False
        shape = _parse(line, self._decimal)
        if not shape.fields:
            return line in self._titles
        if all(one.kind == "stamp" for one in shape.fields):
            return not (shape.context or shape.ends_in_text) and self._seen[keyed[0][0]] > 1
        marked = any(one.marked for one in _numbers(shape))
        return any(self._seen[key] > 1 for key, one in keyed if marked or one.kind != "stamp")

    def add(self, block: bytes) -> None:
        text = with_minus_joined(block.decode(errors="replace"))
        *lines, last = (text if text.isascii() else text.translate(_AS_ASCII)).split("\n")
        for line in lines:
            self._add_line(line)
        if last:
            self._open_ended = True
            self._add_line(last)
        width = len(self._columns)
        if width > limits.MAX_COLUMNS or width * len(self._lines) > limits.spread_cells(
            len(self._lines)
        ):
            raise InputError(
                f"{self._source}: has {width:,} names for its readings, which is past the limit on "
                "columns or on cells (rows × columns). Keep the lines that you need."
            )

    def _add_line(self, line: str) -> None:
        number = len(self._lines)
        self._lines.append("")
        shape = _parse(line, self._decimal)
        known = (shape, *[line[part] for part in shape.words]) if shape.fields else (line,)
        recipe = None if self._open_ended or is_comment(line) else self._recipes.get(known)
        if recipe := recipe or self._new_recipe(line, number, known):
            recipe.uses += 1
            line = line.replace("\t", " ").replace('"', " ")
            cells = {at: line[value] + unit for at, value, unit in recipe.cells}
            self._add_cells(cells, recipe.stamps, number)
        elif number < self._first or re.search(r"\w", line):
            self.asides[number + 1] = line

    def _new_recipe(self, line: str, number: int, known: tuple[object, ...]) -> _Recipe | None:
        keyed = self._keyed(line)
        if number >= self._sampled:
            self._seen.update(key for key, _ in keyed)
        if not self._is_data(line, keyed):
            return None
        if len(self._recipes) > _MOST_RECIPES or known in self._recipes:
            self._count_kinds()
        recipe = self._recipes[known] = _Recipe([], [], [])
        for key, one in keyed:
            may_be_cut = self._open_ended and one.unit.stop == len(line)
            unit = "" if may_be_cut else unit_text(line[one.unit])
            column = self._columns.setdefault(key, _LabelledColumn(len(self._columns), unit))
            if number < self._sampled or not column.places:
                column.places |= self._places(line, one)
            recipe.cells.append(
                (column.index, one.value, "" if unit in ("", column.unit) else f" {unit}")
            )
            recipe.kinds.append((column, one.kind))
            if one.kind == "stamp":
                recipe.stamps.append(column.index)
        return recipe

    def _count_kinds(self) -> None:
        for recipe in self._recipes.values():
            for column, kind in recipe.kinds:
                column.kinds[kind] += recipe.uses
        self._recipes.clear()

    def _add_cells(self, cells: dict[int, str], stamps: list[int], number: int) -> None:
        same_time = {at for at in stamps if self._row.get(at) == cells[at]}
        # A record may run over several lines. It ends where a name comes again, or the first one.
        if (cells.keys() - same_time) & {0, *self._row} or not self._row:
            self._end_row()
        self._row |= cells
        self._row_line = number

    def _places(self, line: str, one: LineField) -> set[int]:
        """The field's number in an ordinary table, if it is a field of its own there."""
        before = split_line(line[: one.value.start] + "x", self._separator)
        return {len(before)} if before[-1] == "x" or not one.is_labelled else set()

    def _end_row(self) -> None:
        if row := self._row:
            self._lines[self._row_line] = "\t".join([row.get(at, "") for at in range(max(row) + 1)])
        self._row = {}

    def finish(self) -> tuple[Layout, Iterator[bytes]]:
        """The table's layout, and its lines below the preamble."""
        self._end_row()
        self._count_kinds()
        if not self._columns:
            raise InputError(f"{self._source}: has no rows of data: no label comes twice.")
        preamble = tuple(self.asides.pop(line, "") for line in range(1, self._first + 1))
        kinds = tuple(_kind(column.kinds) for column in self._columns.values())
        layout = Layout("\t", self._decimal, kinds, self._headings(), (), preamble)
        return layout, self._blocks(self._lines[self._first :], len(kinds))

    def _headings(self) -> tuple[Heading, ...]:
        totals = Counter[str]()
        for (_, label), column in self._columns.items():
            totals[label] += column.kinds.total()
        names, aliases = [], []
        for (context, label), column in self._columns.items():
            numbered = [f"column {place}" for place in sorted(column.places)]
            full = f"{context} {label}".strip()
            if not re.sub(r"^(?:stamp|number) #\d+$", "", label):
                names.append(numbered[0])
            else:
                names.append(label if column.kinds.total() >= _MAIN_SHARE * totals[label] else full)
            aliases.append((full, *numbered))
        units = [column.unit for column in self._columns.values()]
        return tuple(
            replace(heading, unit=heading.unit or unit or None).also(*own)
            for heading, unit, own in zip(make_headings(names, units), units, aliases, strict=True)
        )

    def _blocks(self, lines: list[str], width: int) -> Iterator[bytes]:
        step = limits.MAX_BLOCK_CELLS // 100 // width + 1
        for start in range(0, len(lines), step):
            rows = [
                line and line + "\t" * (width - 1 - line.count("\t"))
                for line in lines[start : start + step]
            ]
            if self._open_ended and start + step >= len(lines):
                yield "\n".join([*rows[:-1], lines[-1]]).encode()
            else:
                yield "\n".join([*rows, ""]).encode()


def _kind(kinds: Counter[CellKind]) -> CellKind:
    return "number" if kinds["number"] and not kinds["stamp"] else kinds.most_common(1)[0][0]
