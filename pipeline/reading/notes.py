"""What the reader has to say about a file besides its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from fits.arrays import IntArray


@dataclass(frozen=True)
class Question:
    """Something that the file leaves open, and the `archive` setting that answers it."""

    cause: str
    setting: str
    choices: str

    def __str__(self) -> str:
        return f"{self.cause} Set archive.{self.setting} in the rig file: {self.choices}."


Shape = Literal["transposed", "capture", "labelled", "long"]


@dataclass
class Dialect:
    """How a file is written, as far as that has been found. None does not apply to it."""

    encoding: str | None = None
    sheet: str | None = None  # of a workbook, or the group of a TDMS file
    separator: str | None = None  # by its name, such as "tab"
    decimal_mark: Literal["point", "comma"] | None = None
    shapes: list[Shape] = field(default_factory=list)  # that were made an ordinary table, in turn
    name_columns: tuple[str, ...] = ()  # of a long table
    time_columns: tuple[str, ...] | None = None  # empty if the rows are evenly spaced
    date_order: str | None = None
    newest_first: bool = False


@dataclass
class ReadingNotes:
    """Collected while one file is read. With an open question, it can only be inspected."""

    dialect: Dialect = field(default_factory=Dialect)
    warnings: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)  # for whoever misses a column
    dropped: int = 0

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)

    def ask(self, cause: str, setting: str, choices: str) -> None:
        self.questions.append(Question(cause, setting, choices))

    def include(self, other: "ReadingNotes") -> None:
        """Take over the notes of a trial, as of a layout or a clock, that was kept."""
        self.dialect.date_order = other.dialect.date_order or self.dialect.date_order
        self.warnings += other.warnings
        self.questions += other.questions

    def drop(self, lines: list[int] | IntArray, reason: str) -> None:
        """Count the rows on these lines as dropped, and warn of it."""
        if len(lines):
            self.dropped += len(lines)
            self.warn(f"dropped {counted(len(lines), 'row')} {reason} ({at(lines)}).")


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in ``1,200 rows``."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def at(lines: list[int] | IntArray) -> str:
    """The first few of some line numbers.

    >>> at([7]), at([7, 8, 9, 12])
    ('line 7', 'lines 7, 8, 9, ...')
    """
    return f"line {lines[0]}" if len(lines) == 1 else f"lines {first_few(lines, 3)}"


def first_few(items: Sequence[object] | IntArray, most: int) -> str:
    """Items with commas between them, and dots in place of those past `most`."""
    return ", ".join(map(str, items[:most])) + (", ..." if len(items) > most else "")
