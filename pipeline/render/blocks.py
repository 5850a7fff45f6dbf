"""What a result is made of. The terminal and the HTML report show the same blocks."""

import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from fits.messages import Message
from fits.readable import MISSING, Rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Or a blank. No date, hash, list or file's name is one.
_NUMBER = re.compile(r"$|–|[-+−(<≤ ]*\d[\d.]*(e[-+]?\d+)?($|[ )][^,]*$)")


class Hyperlink(str):
    """Text that a page links to `target`, a path relative to the report. It stands for any text."""

    target: str

    def __new__(cls, text: str, target: str = "") -> Self:
        link = super().__new__(cls, text)
        link.target = target or text
        return link


class Heading(str):
    """A column's ``name [unit]``, with what a printed table needs. It stands for any heading."""

    name: str
    unit: str
    symbol: str  # in LaTeX, in place of the name
    in_latex: bool  # False where a printed page needs no such column

    def __new__(cls, name: str, unit: str = "", symbol: str = "", in_latex: bool = True) -> Self:
        heading = super().__new__(cls, f"{name} [{unit}]" if unit else name)
        heading.name, heading.unit, heading.symbol, heading.in_latex = name, unit, symbol, in_latex
        return heading


Cell = str | Rounded | None  # a number is rounded once, so every format shows the same digits


@dataclass(frozen=True)
class Table:
    """For the terminal, a report and a paper. Columns of numbers are aligned to the right."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    title: str = ""  # a paper's is saved as table-`title`.csv and .tex
    note: str = ""  # a paper's caption
    grouped_by: int = 0  # the first so many columns head their rows in LaTeX, to save width

    @staticmethod
    def of_columns(
        columns: Mapping[Any, Sequence[Cell]], title: str = "", note: str = "", grouped_by: int = 0
    ) -> "Table":
        rows = list(zip(*columns.values(), strict=True))
        return Table(list(columns), rows, title, note, grouped_by)

    @functools.cached_property
    def texts(self) -> list[list[str]]:
        """The rows as they are read."""
        return [[c if isinstance(c, str) else str(c or MISSING) for c in row] for row in self.rows]

    def cells(self, column: int) -> list[Cell]:
        return [row[column] for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        return all(_NUMBER.match(row[column]) for row in self.texts)


@dataclass(frozen=True)
class Facts:
    """Labels with their plain-text values."""

    items: Mapping[str, str]
    title: str = ""


@dataclass(frozen=True)
class Picture:
    """A figure, saved beside the report as `name`.png, .svg and .pdf."""

    name: str
    figure: "Figure"
    caption: str


Block = str | Table | Facts | Picture  # a string is a paragraph


@dataclass(frozen=True)
class Chapter:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Report:
    """The result first, then the warnings, then the evidence."""

    title: str
    result: Sequence[Block]
    warnings: Sequence[Message]
    evidence: Sequence[Chapter]
    simulated: bool = False
    subtitle: str = ""  # such as the rig and the date
    tables: Sequence[Table] = ()  # for a paper: saved beside it, and listed
    links: Sequence[Hyperlink] = ()  # to related reports, under the title
