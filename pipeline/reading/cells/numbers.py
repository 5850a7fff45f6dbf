"""A column's cells as numbers: at full speed where they are plain, one by one where not."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reading.cells.kinds import Number, parse_number

_WORDS_TO_A_NUMBER = 100  # in a column of text, a number is an accident
NO_ROWS = np.empty(0, np.intp)
_NO_WORDS = pd.Series([], NO_ROWS, dtype=object)


@dataclass(frozen=True)
class NumberColumn:
    """Values (infinite for an overload), and what was odd about some of their cells."""

    values: FloatArray
    words: "pd.Series[str]" = field(default_factory=lambda: _NO_WORDS)  # by row
    either: IntArray = field(default_factory=lambda: NO_ROWS)  # like 1,234, other mark
    units: dict[str, IntArray] = field(default_factory=dict)  # rows like "12 g"
    other_mark: bool = False  # some cell surely has the decimal mark that the file does not
    grouped: bool = False  # some cell surely has a thousands separator

    @property
    def is_text(self) -> bool:
        """A gauge that reads "off" for most of a run is still a column of numbers."""
        words = len(self.words)
        return words > 0 and words > _WORDS_TO_A_NUMBER * int(np.sum(~np.isnan(self.values)))

    @property
    def is_empty(self) -> bool:
        return bool(
            not len(self.words) and np.isnan(self.values[0]) and np.isnan(self.values).all()
        )

    def as_text(self) -> NDArray[np.object_]:
        cells = np.full(len(self.values), None, object)
        numbered = ~np.isnan(self.values)
        cells[numbered] = [f"{value:g}" for value in self.values[numbered]]
        cells[self.words.index] = self.words.to_numpy()
        return cells

    def __getitem__(self, kept: BoolArray) -> "NumberColumn":
        if not (len(self.words) or len(self.either) or self.units):
            return replace(self, values=self.values[kept])
        rows = np.flatnonzero(kept)
        return self.placed(rows, np.arange(len(rows)), len(rows))

    def placed(self, rows: IntArray, targets: IntArray, length: int) -> "NumberColumn":
        """A column of this length, empty but for these rows' cells at their targets."""
        values = np.full(length, np.nan)
        values[targets] = self.values[rows]
        if not (len(self.words) or len(self.either) or self.units):
            return replace(self, values=values)
        moved = np.full(len(self.values), -1)
        moved[rows] = targets

        def move(own: IntArray) -> IntArray:
            return moved[own][moved[own] >= 0]

        worded = self.words.index.to_numpy(np.intp)
        words = self.words[moved[worded] >= 0].set_axis(move(worded))
        units = {unit: kept for unit, own in self.units.items() if len(kept := move(own))}
        return replace(self, values=values, words=words, either=move(self.either), units=units)


class GrowingNumbers:
    """Takes in a column block by block, so that each block's memory serves the next."""

    def __init__(self) -> None:
        self._values = bytearray()
        self._oddities: list[tuple[NumberColumn, int]] = []  # each block's, with its first row

    def add(self, part: NumberColumn) -> None:
        self._oddities.append((replace(part, values=np.empty(0)), len(self._values) // 8))
        self._values += np.ascontiguousarray(part.values).data

    def whole(self) -> NumberColumn:
        placed = self._oddities
        parts = [part for part, _ in placed]
        words = [one.words.set_axis(one.words.index + at) for one, at in placed if len(one.words)]
        return NumberColumn(
            np.frombuffer(self._values, np.float64),
            pd.concat(words) if words else _NO_WORDS,
            np.concatenate([part.either + at for part, at in placed]),
            {
                unit: np.concatenate([part.units.get(unit, NO_ROWS) + at for part, at in placed])
                for unit in dict.fromkeys(unit for part in parts for unit in part.units)
            },
            any(part.other_mark for part in parts),
            any(part.grouped for part in parts),
        )


def parse_numbers(cells: "pd.Series[str]", decimal: str, *, verbatim: bool) -> NumberColumn:
    """Finish a column that pandas has tried to read with this decimal mark."""
    if cells.dtype.kind in "fiub":
        return NumberColumn(cells.to_numpy(np.float64))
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

    def rows(chosen: Sequence[int]) -> IntArray:
        return np.flatnonzero(np.isin(codes, chosen)) if chosen else NO_ROWS

    word_rows = rows(range(len(texts)) if verbatim else list(odd.keys() - numbers.keys()))
    return NumberColumn(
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
