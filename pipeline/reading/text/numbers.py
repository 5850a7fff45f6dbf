"""A column's cells as numbers: at full speed where they are plain, one by one where not."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.reading.text.cells import Number, parse_number
from rigs.units import identify_unit

_NO_ROWS = np.empty(0, np.intp)
_NO_WORDS = pd.Series([], _NO_ROWS, dtype=object)


@dataclass(frozen=True)
class Numbers:
    """Values (infinite for an overload), and what was odd about some of their cells."""

    values: NDArray[np.float64]
    words: "pd.Series[str]" = field(default_factory=lambda: _NO_WORDS)  # by row
    either: NDArray[np.intp] = field(default_factory=lambda: _NO_ROWS)  # like 1,234, other mark
    units: dict[str, NDArray[np.intp]] = field(default_factory=dict)  # rows like "12 g"
    other_mark: bool = False  # some cell surely has the decimal mark that the file does not
    grouped: bool = False

    def __len__(self) -> int:
        return len(self.values)

    @property
    def is_text(self) -> bool:
        """A gauge that reads "off" for most of a run is still a column of numbers."""
        words = len(self.words)
        return words > 0 and words > 100 * int(np.count_nonzero(~np.isnan(self.values)))

    def as_text(self) -> NDArray[np.object_]:
        cells = np.full(len(self), None, object)
        numbered = ~np.isnan(self.values)
        cells[numbered] = [f"{value:g}" for value in self.values[numbered]]
        cells[self.words.index] = self.words.to_numpy()
        return cells

    def without(self, row: int) -> "Numbers":
        values = self.values.copy()
        values[row] = np.nan
        return replace(self, values=values)

    def __getitem__(self, kept: NDArray[np.bool_]) -> "Numbers":
        if not (len(self.words) or len(self.either) or self.units):
            return replace(self, values=self.values[kept])
        moved = np.cumsum(kept) - 1

        def move(rows: NDArray[np.intp]) -> NDArray[np.intp]:
            return moved[rows[kept[rows]]]

        rows = self.words.index.to_numpy(np.intp)
        return Numbers(
            self.values[kept],
            self.words[kept[rows]].set_axis(move(rows)),
            move(self.either),
            {unit: move(rows) for unit, rows in self.units.items() if kept[rows].any()},
            self.other_mark,
            self.grouped,
        )


class GrowingNumbers:
    """Takes in a column block by block, so that each block's memory serves the next."""

    def __init__(self) -> None:
        self._values = bytearray()
        self._oddities: list[tuple[Numbers, int]] = []  # each block's, with its first row

    def add(self, part: Numbers) -> None:
        self._oddities.append((replace(part, values=np.empty(0)), len(self._values) // 8))
        self._values += np.ascontiguousarray(part.values).data

    def whole(self) -> Numbers:
        placed = self._oddities
        parts = [part for part, _ in placed]
        words = [one.words.set_axis(one.words.index + at) for one, at in placed if len(one.words)]
        return Numbers(
            np.frombuffer(self._values, np.float64),
            pd.concat(words) if words else _NO_WORDS,
            np.concatenate([part.either + at for part, at in placed]),
            {
                unit: np.concatenate([part.units.get(unit, _NO_ROWS) + at for part, at in placed])
                for unit in dict.fromkeys(unit for part in parts for unit in part.units)
            },
            any(part.other_mark for part in parts),
            any(part.grouped for part in parts),
        )


def parse_numbers(cells: "pd.Series[str]", decimal: str, *, verbatim: bool) -> Numbers:
    """Finish a column that pandas has tried to read with this decimal mark."""
    if cells.dtype.kind in "fiub":
        return Numbers(cells.to_numpy(np.float64))
    if isinstance(cells.dtype, pd.CategoricalDtype):
        codes, found = cells.cat.codes.to_numpy(np.intp), cells.cat.categories.to_numpy()
    else:
        codes, found = pd.factorize(cells.to_numpy(object))
    texts = [str(text) for text in found]
    other = "," if decimal == "." else "."
    values = np.full(len(texts) + 1, np.nan)  # the last is for empty cells, whose code is -1
    odd: dict[int, Number | None] = {}
    for code, text in enumerate(texts):
        try:
            if other in text or "_" in text:
                raise ValueError
            values[code] = float(text.replace(decimal, "."))
        except ValueError:
            odd[code] = number = parse_number(text)
            values[code] = number.value if number else np.nan
    numbers = {code: number for code, number in odd.items() if number}

    def rows(chosen: Sequence[int]) -> NDArray[np.intp]:
        return np.flatnonzero(np.isin(codes, chosen)) if chosen else _NO_ROWS

    word_rows = rows(range(len(texts)) if verbatim else list(odd.keys() - numbers.keys()))
    return Numbers(
        values[codes],
        pd.Series(np.array(texts, object)[codes[word_rows]], word_rows, dtype=object),
        rows([code for code, cell in numbers.items() if cell.either and cell.mark == other]),
        {
            unit: rows([code for code, cell in numbers.items() if cell.unit == unit])
            for unit in dict.fromkeys(cell.unit for cell in numbers.values() if cell.unit)
        },
        any(cell.mark == other and not cell.either for cell in numbers.values()),
        any(cell.grouped and cell.mark == decimal for cell in numbers.values()),
    )


def unify_units(column: Numbers, declared: str | None) -> tuple[str | None, str | None]:
    """Bring cells like ``12 g`` to one unit, in place. Gives that unit, and any that cannot be."""
    target = declared or next(iter(column.units), None)
    for spelling, rows in column.units.items():
        unit = identify_unit(spelling)
        goal = identify_unit(target or "", unit.kind) if unit else None
        if unit is None or goal is None:
            return target, spelling
        if unit != goal:
            column.values[rows] = goal.from_si(unit.to_si(column.values[rows]))
    return target, None
