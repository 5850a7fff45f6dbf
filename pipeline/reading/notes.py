"""What the reader has to say about a file besides its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from fits.arrays import IntArray


@dataclass(frozen=True)
class Question:
    """Something that the file leaves open, and the `archive` setting that answers it."""

    cause: str
    setting: str
    choices: str

    def __str__(self) -> str:
        return f"{self.cause} Set archive.{self.setting} in the rig file: {self.choices}."


@dataclass
class ReadingNotes:
    """Collected while one file is read. With an open question, it can only be inspected."""

    understood: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    hints: list[str] = field(default_factory=list)  # for whoever misses a column
    dropped: int = 0

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)

    def ask(self, cause: str, setting: str, choices: str) -> None:
        self.questions.append(Question(cause, setting, choices))

    def include(self, other: "ReadingNotes") -> None:
        self.understood |= other.understood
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
