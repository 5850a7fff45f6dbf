"""A table for a paper. Its numbers are rounded once, so every format shows the same digits."""

from collections.abc import Sequence
from dataclasses import dataclass

from fits.readable import MISSING, Rounded
from pipeline.render.blocks import Table

Cell = str | Rounded | None


@dataclass(frozen=True)
class PaperColumn:
    name: str
    cells: Sequence[Cell]
    unit: str = ""
    symbol: str = ""  # in LaTeX, in place of the name
    in_latex: bool = True  # False where a printed page needs no such column

    @property
    def is_text(self) -> bool:
        return not any(isinstance(cell, Rounded) for cell in self.cells)

    def heading(self, prefix: str = "") -> str:
        return prefix + (f"{self.name} [{self.unit}]" if self.unit else self.name)


@dataclass(frozen=True)
class PaperTable:
    """Saved as table-`name`.csv and .tex, and as the sheet `name` of tables.xlsx."""

    name: str
    caption: str
    columns: Sequence[PaperColumn]
    grouped_by: int = 0  # the first so many columns head their rows in LaTeX, to save width

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))

    def split(self) -> dict[str, list[Cell]]:
        """The cells by heading, with each uncertainty in a column of its own."""
        found: dict[str, list[Cell]] = {}
        for column in self.columns:
            pairs = [c.apart() if isinstance(c, Rounded) else (c, None) for c in column.cells]
            found[column.heading()] = [value for value, _ in pairs]
            if any(u for _, u in pairs):
                found[column.heading("u_")] = [u for _, u in pairs]
        return found

    def as_block(self, title: str = "") -> Table:
        rows = [[MISSING if cell is None else str(cell) for cell in row] for row in self.rows]
        return Table([column.heading() for column in self.columns], rows, title, self.caption)
