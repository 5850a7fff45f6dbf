"""Text of any shape as named columns."""

from collections.abc import Iterator

from pipeline.reading.notes import ReadingNotes
from pipeline.reading.shapes import captures, labelled, transposed
from pipeline.reading.tables import ParsedTable, parse_table
from pipeline.reading.text.lines import mend_quotes
from pipeline.reading.text.source_text import SourceText
from rigs.files.archive import Archive

_SHAPES = (transposed, labelled, captures)  # the first that is detected is taken


def read_table(
    source: str, blocks: Iterator[bytes], archive: Archive, notes: ReadingNotes, *, is_points: bool
) -> ParsedTable:
    """One shape may hide another, as a terminal's capture hides labelled lines."""
    head = mend_quotes(next(blocks))
    separator = None if notes.dialect.sheet is None else "\t"
    text = SourceText(source, head, blocks, archive, notes, separator, is_points)
    while shape := next((shape for shape in _SHAPES if shape.detect(text)), None):
        text = shape.to_table(text)
    return parse_table(text)
