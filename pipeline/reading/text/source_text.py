"""A file's lines on their way to a table."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from pipeline.reading.notes import ReadingNotes
from pipeline.reading.text.layout import Layout, find_layout
from rigs.errors import InputError
from rigs.files.archive import Archive


@dataclass
class SourceText:
    """Its first block shows how it is laid out, and the others can be read only once."""

    source: str
    head: bytes
    rest: Iterator[bytes]
    archive: Archive
    notes: ReadingNotes
    separator: str | None = None  # where we joined the cells ourselves, as a workbook's
    is_points: bool = False  # which cannot stop in mid-line, and whose labels stay as written
    known: Layout | None = None  # given where it need not be found
    asides: dict[int, str] = field(default_factory=dict)  # lines that a shape took out

    @functools.cached_property
    def lines(self) -> list[str]:
        return self.head.decode(errors="replace").split("\n")

    @functools.cached_property
    def trial(self) -> tuple[Layout | InputError, ReadingNotes]:
        """Its layout as an ordinary table, or why it has none; and what to say if it is one."""
        notes = ReadingNotes()
        # Pairs of whole numbers are points, whatever their order.
        archive = Archive(decimal_mark="point") if self.is_points else self.archive
        try:
            found = self.known or find_layout(
                self.lines, self.source, self.separator, archive, notes
            )
        except InputError as refusal:
            return refusal, notes
        return found, notes

    @property
    def layout(self) -> Layout | None:
        return found if isinstance(found := self.trial[0], Layout) else None

    def blocks(self) -> Iterator[bytes]:
        return itertools.chain([self.head], self.rest)

    def whole(self, most_lines: int) -> bytes | None:
        """All of it, unless it has more lines than that. Nothing is used up."""
        taken, count = [], self.head.count(b"\n")
        while count <= most_lines and (more := next(self.rest, b"")):
            taken.append(more)
            count += more.count(b"\n")
        self.rest = itertools.chain(taken, self.rest)
        return b"".join([self.head, *taken]) if count <= most_lines else None

    def rewritten(self, blocks: Iterator[bytes]) -> "SourceText":
        return replace(self, head=next(blocks), rest=blocks)
