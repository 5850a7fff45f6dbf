"""A terminal's capture, whose stamps stand before or above what the instrument sent."""

import functools
import re
from collections.abc import Callable, Sequence

from pipeline.reading.cells.kinds import kind_of
from pipeline.reading.cells.spellings import STAMP_IN_TEXT
from pipeline.reading.text.layout import Layout
from pipeline.reading.text.lines import split_line
from pipeline.reading.text.separators import find_separator, sample_lines
from pipeline.reading.text.source_text import SourceText

_STAMP = rf"((?>{STAMP_IN_TEXT}))"
# As in "[09:00:00.123] 812.4,294.2" or "09:00:00.123 -> 812.4,294.2".
_BEFORE = rf"(?im)^ *(?:\[([^\]\n]*\d:\d[^\]\n]*)\]|{_STAMP})(?: *->|:)?[ \t]+([^\s,;].*)"
# As a balance prints: a stamp, or a date and a clock, and then the reading, each on its own line.
_ABOVE = rf"(?im)^ *{_STAMP} *\n(?: *{_STAMP} *\n)?+(.*\d.*)"
_LIST = re.compile(r"\d(?:\]| ->) [-+\d]+,\d+[.,]\d")  # whose commas could pass for thousands marks
_LINES_JUDGED = 60
_MOST = 0.8  # of the lines; the others may be messages


def detect(text: SourceText) -> bool:
    """A capture's records may be joined first, and its stamps parted off after that."""
    may_be = not (text.separator or text.known) and text.notes.dialect.shapes.count("capture") < 2
    return may_be and _find_mender(text.lines, text.layout) is not None


def to_table(text: SourceText) -> SourceText:
    """As ordinary rows on the same lines."""
    mend = _find_mender(text.lines, text.layout)
    assert mend
    text.notes.dialect.shapes.append("capture")
    return text.rewritten(mend(block.decode(errors="replace")).encode() for block in text.blocks())


def _find_mender(lines: Sequence[str], layout: Layout | None) -> Callable[[str], str] | None:
    """None if it is no capture. `layout` is the text's as an ordinary table."""
    sample = [lines[index] for index in sample_lines(lines)]
    text, count = "\n".join(sample[-_LINES_JUDGED:]), len(sample[-_LINES_JUDGED:])
    if layout and {"stamp", "number"} <= set(layout.kinds) and not _LIST.search(text):
        return None
    records = [one for one in re.finditer(_ABOVE, text) if kind_of(one[3]) != "stamp"]
    if sum(one[0].count("\n") + 1 for one in records) > _MOST * count:
        # If a reading comes first, each stamp may as well belong to the reading above it.
        first = next((kind for kind in map(kind_of, sample) if kind in ("stamp", "number")), None)
        return _with_records_joined if first == "stamp" else None
    sent = [one[3] for one in re.finditer(_BEFORE, text)]
    if len(sent) > _MOST * count and (separator := find_separator(sent)) in ",;":
        header = _header(sample, separator)
        return functools.partial(_with_stamps_as_fields, separator=separator, header=header)
    return None


def _with_records_joined(text: str) -> str:
    return re.sub(_ABOVE, lambda one: "\n" * one[0].count("\n") + one[0].replace("\n", " "), text)


def _header(lines: Sequence[str], separator: str) -> str | None:
    """The words that were sent last before the first row of numbers."""
    header = None
    for line in re.finditer(_BEFORE, "\n".join(lines)):
        kinds = [kind_of(cell) for cell in split_line(line[3], separator)]
        if len(kinds) > 1:
            if "number" in kinds:
                break
            header = line[3]
    return header


def _with_stamps_as_fields(text: str, separator: str, header: str | None) -> str:
    """The header is stamped too, and there the stamp gives way to a name."""
    return re.sub(
        _BEFORE,
        lambda one: f"{'Time' if one[3] == header else one[1] or one[2]}{separator}{one[3]}",
        text,
    )
