"""Tables with a row for each channel, turned so that they have one for each time."""

import itertools
import statistics
from collections.abc import Sequence
from dataclasses import replace

from pipeline.reading import limits
from pipeline.reading.cells.kinds import kind_of, parse_number
from pipeline.reading.headings import is_unit
from pipeline.reading.text.alignment import rises_evenly
from pipeline.reading.text.header_rows import is_time_name
from pipeline.reading.text.lines import is_comment, split_line
from pipeline.reading.text.separators import LABVIEW, find_separator
from pipeline.reading.text.source_text import SourceText
from rigs.errors import InputError

_MOST_CHANNELS = 300  # a file with more has its times in rows, unless a setting says otherwise
_MOST_TITLES = 5  # for each channel
_CELLS_TRIED = 50
_FEWEST_TIMES = 3  # under a label that says so
_FEWEST_READINGS = 8  # in a row, before its numbers alone can show which way time runs
_SMOOTHER = 5  # times: one channel's readings differ far less than two channels do


def detect(text: SourceText) -> bool:
    """Whether its channels are in rows."""
    stated = text.archive.channels_in
    if text.is_points or stated == "columns" or text.notes.dialect.shapes:
        return False
    if (content := text.whole(limits.MAX_COLUMNS if stated else _MOST_CHANNELS)) is None:
        if stated:
            cause = "has more lines than there can be channels. Remove archive.channels_in."
            raise InputError(f"{text.source}: {cause}")
        return False
    _, rows, first = _split(content, text.separator)
    if stated or not rows or LABVIEW.encode() in content[:100]:
        return bool(stated and rows)
    labels, channels = zip(*rows[first:], strict=True)
    # One overlong row does not make titles of the ordinary rows above it.
    above = [(label, _values(cells[:_CELLS_TRIED])) for label, cells in rows[:first]]
    has_rows = any(values and not label for label, values in above) or first > _MOST_TITLES * len(
        labels
    )
    return not has_rows and _runs_along_rows(labels, channels)


def to_table(text: SourceText) -> SourceText:
    """As tab-separated lines, with any titles above them."""
    lines, rows, first = _split(b"".join(text.blocks()), text.separator)
    labels, channels = zip(*rows[first:], strict=True)
    table = [*([labels] if any(labels) else []), *itertools.zip_longest(*channels, fillvalue="")]
    titles = [f"# {line}" for line in lines[:first]]
    text.notes.dialect.shapes.append("transposed")
    turned = "\n".join([*titles, *map("\t".join, table), ""]).encode()
    return replace(text, head=turned, rest=iter(()), separator="\t")


def _split(
    content: bytes, separator: str | None
) -> tuple[list[str], list[tuple[str, list[str]]], int]:
    """The lines, each one's label and cells, and how many of them are titles."""
    lines = content.decode(errors="replace").split("\n")
    lines = [line for line in lines if line.strip(" \t,;") and not is_comment(line)]
    if not lines:
        return [], [], 0
    separator = separator or find_separator(lines)
    rows = [_with_label(split_line(line, separator)) for line in lines]
    longest = max(len(cells) for _, cells in rows)
    return lines, rows, next(at for at, (_, cells) in enumerate(rows) if 2 * len(cells) >= longest)


def _with_label(cells: list[str]) -> tuple[str, list[str]]:
    """The words that a row starts with, and the rest."""
    kinds = [kind_of(cell) for cell in cells[:4]]
    count = next((at for at, kind in enumerate(kinds) if kind != "text"), len(kinds))
    if not count and cells and not cells[0]:  # the corner above the labels
        count = 1
    name, *more = cells[:count] or [""]
    return " ".join(
        [name.rstrip(":="), *(f"[{one}]" if is_unit(one) else one for one in more)]
    ).replace("\t", " ").strip(), cells[count:]


def _runs_along_rows(labels: Sequence[str], channels: Sequence[list[str]]) -> bool:
    kinds = [[kind_of(cell) for cell in cells[:_CELLS_TRIED]] for cells in channels]
    length = len(channels[0])
    if length < _FEWEST_TIMES or any(own.count("text") > len(own) / 2 for own in kinds):
        return False  # a header
    timed = [set(own) == {"stamp"} for own in kinds]
    if any("stamp" in own and not whole for own, whole in zip(kinds, timed, strict=True)):
        return False
    if any(timed):
        return not all(timed) and any(
            len(set(cells)) > length / 2 for cells in itertools.compress(channels, timed)
        )
    named = [label for label in labels if label]
    if len(set(named)) < len(named) or 0 < len(named) < len(labels) - 1:
        return False  # a long table, or a header of channel numbers
    rows = [_values(cells[:_CELLS_TRIED]) for cells in channels]
    rising = all(later > earlier for earlier, later in itertools.pairwise(rows[0]))
    if len(named) > 1 and is_time_name(labels[0]) and rising:
        return True
    if length < max(_FEWEST_READINGS, 2 * len(channels)):
        return False
    if rises_evenly(channels[0][:_CELLS_TRIED]):
        return True
    along = [_usual_change(row) for row in rows]
    if len(rows) == 1:
        return len(set(channels[0])) > 1
    across = [_usual_change(column) for column in zip(*rows, strict=False)]
    if not across:
        return False
    # The row of times changes by much, so it is left out where the others can be judged alone.
    return _SMOOTHER * statistics.median_low(along[rising:]) < statistics.median(across)


def _values(cells: Sequence[str]) -> list[float]:
    numbers = (parse_number(cell) for cell in cells if kind_of(cell) == "number")
    return [number.value for number in numbers if number]


def _usual_change(values: Sequence[float]) -> float:
    changes = [abs(later - earlier) for earlier, later in itertools.pairwise(values)]
    return statistics.fmean(changes) if changes else 0.0
