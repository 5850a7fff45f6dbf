"""What a result is made of. The terminal and the HTML report show the same blocks."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pipeline.render.paper_table import PaperTable

# Or a blank. No date, hash, list or file's name is one.
_NUMBER = re.compile(r"$|–|[-+−(<≤ ]*\d[\d.]*(e[-+]?\d+)?($|[ )][^,]*$)")


class Hyperlink(str):
    """Text that a page links to `target`, a path relative to the report. It stands for any text."""

    target: str

    def __new__(cls, text: str, target: str = "") -> Self:
        link = super().__new__(cls, text)
        link.target = target or text
        return link


@dataclass(frozen=True)
class Table:
    """Rows of plain text. Columns of numbers are aligned to the right."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    title: str = ""
    note: str = ""

    def is_numeric(self, column: int) -> bool:
        return all(_NUMBER.match(row[column]) for row in self.rows)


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
    warnings: Sequence[str]
    evidence: Sequence[Chapter]
    simulated: bool = False
    subtitle: str = ""  # such as the rig and the date
    tables: "Sequence[PaperTable]" = ()  # saved beside it, and listed
    links: Sequence[Hyperlink] = ()  # to related reports, under the title
