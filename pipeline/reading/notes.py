"""What the reader has to say about a file besides its numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Question:
    """Something that the file leaves open, and the `archive` setting that answers it."""

    cause: str
    setting: str
    choices: str

    def __str__(self) -> str:
        return f"{self.cause} Set archive.{self.setting} in the rig file: {self.choices}."


@dataclass
class Notes:
    """Collected while one file is read. With an open question, it can only be inspected."""

    understood: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    dropped: int = 0

    def include(self, other: "Notes") -> None:
        self.understood |= other.understood
        self.warnings += other.warnings
        self.questions += other.questions

    def drop(self, lines: Sequence[int] | NDArray[np.integer], reason: str) -> None:
        if len(lines):
            self.dropped += len(lines)
            self.warnings.append(f"dropped {counted(len(lines), 'row')} {reason} ({at(lines)}).")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def at(lines: Sequence[int] | NDArray[np.integer]) -> str:
    """The first few of some line numbers.

    >>> at([7]), at([7, 8, 9, 12])
    ('line 7', 'lines 7, 8, 9, ...')
    """
    shown = ", ".join(str(line) for line in lines[:3])
    return f"line{'s' * (len(lines) > 1)} {shown}{', ...' * (len(lines) > 3)}"
