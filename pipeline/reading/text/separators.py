"""What parts a file's fields, judged from its first lines."""

import itertools
import re
from collections.abc import Sequence

from pipeline.reading import limits
from pipeline.reading.cells.kinds import kind_of, parse_number
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.text.lines import SPACES, TABS, is_comment, split_line

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", SPACES: "spaces"}
SEPARATOR_NAMES = SEPARATORS | {TABS: "tabs"}
LABVIEW = "LabVIEW Measurement"  # on the first line of such a file
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 600, 200_000  # enough to outweigh any table of settings
_SEPARATOR_WEIGHTS = {SPACES: 0.7, ",": 0.9}  # these also occur inside stamps and numbers
_LABELLED_WEIGHT = 0.1  # a line that starts with a word is most likely a setting
_LONE_WEIGHT = 0.001  # a line that is one bare number may be a row that ends early
_WITH_UNIT = re.compile(r"[-+]? *[\d.]+(?:[eE][-+]?\d+)? *[^\W\d].*")
_COMMA_NUMBER = re.compile(r" *([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)(?: *[^\W\d]\w*)?[ ;]*")
_NAME = re.compile(r"[^\W\d][^,:=]{0,30}")
_MOST = 0.9  # of the lines; the others may be messages


def sample_lines(lines: Sequence[str]) -> list[int]:
    """The first lines that could be data."""
    names = (index for index, line in enumerate(lines) if line.lstrip('"').startswith("X_Value"))
    sample, size, unlabelled = [], 0, 0
    for index in range(next(names, 0) if lines and LABVIEW in lines[0] else 0, len(lines)):
        if lines[index].strip(" \t,;") and not is_comment(lines[index]):
            sample.append(index)
            size += len(lines[index])
            unlabelled += not lines[index].lstrip('"')[:1].isalpha()  # settings may run on and on
            if unlabelled >= _SAMPLE_LINES or (size > _SAMPLE_CHARACTERS and len(sample) > 20):
                break
    return sample


def find_separator(lines: Sequence[str]) -> str:
    """The one that turns most of the text into values. Names may hold any of them."""
    lines = [*lines[:: len(lines) // 50 + 1], *lines[-3:]]

    def score(separator: str) -> float:
        rows = [split_line(line, separator) for line in lines]
        lone = sum(
            len(cells[0]) * (1 if _WITH_UNIT.fullmatch(cells[0]) else _LONE_WEIGHT)
            for cells in rows
            if len(cells) == 1 and re.match(r"[-+ .]*\d", cells[0]) and parse_number(cells[0])
        )
        rows = [cells for cells in rows if len(cells) > 1]
        if separator == SPACES:  # unless they only break up a stamp that we cannot read
            rows = [cells for cells in rows if not any(map(_holds_separator, cells))]
        covered = sum(
            (len(cell) + 1) * (_LABELLED_WEIGHT if kind_of(cells[0]) == "text" else 1)
            for cells in rows
            for cell in cells[: limits.MAX_COLUMNS]
            if cell and kind_of(cell) != "text"
        )
        return covered * _SEPARATOR_WEIGHTS.get(separator, 1.0) + lone

    return max(SEPARATORS, key=score)


def _holds_separator(cell: str) -> bool:
    return bool(re.search(r"[,;|][-+]?\d", cell)) and kind_of(cell) == "text"


def has_decimal_commas(lines: Sequence[str], declared: str | None, notes: ReadingNotes) -> bool:
    """Whether lines like ``812,40`` are one column, and not two."""
    matches = [_COMMA_NUMBER.fullmatch(line) for line in lines]
    first = next((at for at, match in enumerate(matches) if match), len(lines))
    numbers = [match for match in matches if match]
    if len(numbers) < max(_MOST * (len(lines) - first), 3) or declared == "point":
        return False
    if first and "," in lines[first - 1]:
        return False  # two names
    wholes = [int(match[1][:18]) for match in numbers]
    if declared is None and all(later > earlier for earlier, later in itertools.pairwise(wholes)):
        return False  # the first is the time
    named = first and _NAME.fullmatch(lines[first - 1])
    if declared or named or any(re.match(r"0\d|\d+[eE]", match[2]) for match in numbers):
        return True
    notes.warn(
        f"lines like '{numbers[0][0].strip()}' are read as two columns. If each is one number, "
        "set archive.decimal_mark in the rig file to comma; if not, to point."
    )
    return False
