"""A DataFrame as a table, which then goes the way of any file's."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pipeline.reading.cells.kinds import CellKind, kind_of
from pipeline.reading.cells.numbers import NumberColumn, parse_numbers
from pipeline.reading.cells.stamps import FORM, NO_ZONE, YEAR_FIRST, StampColumn, parse_stamps
from pipeline.reading.headings import is_unit, make_headings, split_heading, unit_text
from pipeline.reading.tables import MARKS, ParsedTable, settle_thousands
from pipeline.reading.text.layout import Layout
from rigs.errors import InputError
from rigs.files.archive import Archive

FRAME = "DataFrame"  # in messages and results, in place of a file's name
_CELLS_JUDGED = 100


def frame_table(frame: pd.DataFrame, source: str, archive: Archive) -> ParsedTable:
    """Its rows are numbered as the lines of its CSV file would be. The frame is not changed."""
    named = _named_columns(frame)
    first = [unit_text(str(cells.iloc[0])) if len(cells) else "" for _, cells in named]
    has_units = any(map(is_unit, first)) and not {"number", "stamp"} & set(map(kind_of, first))
    units = [cell if has_units and kind_of(cell) == "text" else "" for cell in first]
    top = 1 if has_units else 0
    lines = np.arange(top, len(frame)) + 2
    if not (named and len(lines)):
        raise InputError(f"{source}: has no rows of data.")
    declared = MARKS.get(archive.decimal_mark or "")
    columns = [_column(cells.iloc[top:], declared or ".", archive) for _, cells in named]
    headings = make_headings([name for name, _ in named], units)
    if archive.names:
        if len(archive.names) != len(named):
            raise InputError(f"{source}: has {len(named)} columns, so archive.names needs as many.")
        headings = make_headings(archive.names, units)
    kinds: list[CellKind] = [
        "stamp" if isinstance(one, StampColumn) else "number" for one in columns
    ]
    layout = Layout("", declared or ".", tuple(kinds), headings)
    table = ParsedTable(source, layout, dict(zip(headings, columns, strict=True)), lines, {}, {})
    return settle_thousands(table, "", declared)


def _named_columns(frame: pd.DataFrame) -> list[tuple[str, "pd.Series[Any]"]]:
    """The index comes first, unless it only numbers the rows or repeats a column."""
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    numbered = isinstance(frame.columns, pd.RangeIndex)
    named = [
        (_name(level.name), level.to_series())
        for level in levels
        if (level.name not in frame.columns if level.name else level.dtype.kind not in "iu")
    ]
    named += [("" if numbered else _name(label), cells) for label, cells in frame.items()]
    return [
        (f"{split_heading(name).bare or 'elapsed'} [s]", cells.dt.total_seconds())
        if cells.dtype.kind == "m"
        else (name, cells)
        for name, cells in named
    ]


def _name(label: object) -> str:
    """Of several levels, one may be the unit."""
    levels = [
        "" if one is None else str(one) for one in (label if isinstance(label, tuple) else [label])
    ]
    name, *more = [one for one in levels if not re.fullmatch(r"Unnamed: \d+\w*|", one)] or [""]
    return " ".join(
        [name, *(f"[{unit_text(one)}]" if is_unit(unit_text(one)) else one for one in more)]
    )


def _column(cells: "pd.Series[Any]", decimal: str, archive: Archive) -> NumberColumn | StampColumn:
    if cells.dtype.kind in "fiub":
        return NumberColumn(cells.to_numpy(np.float64, copy=True, na_value=np.nan))
    if cells.dtype.kind == "M":
        return _stamps(pd.DatetimeIndex(cells))
    texts = cells.astype(object).map(str, na_action="ignore").reset_index(drop=True)
    texts = texts.where(~texts.isin(archive.missing))
    kinds = [kind_of(text) for text in texts.dropna().head(_CELLS_JUDGED)]
    if kinds.count("stamp") > len(kinds) / 2:
        return parse_stamps([text.encode(errors="replace") for text in texts.fillna("")])
    return parse_numbers(texts.astype(object), decimal, verbatim=False)


def _stamps(moments: pd.DatetimeIndex) -> StampColumn:
    local = moments.tz_localize(None)
    dates = YEAR_FIRST * FORM + local.year * 10_000.0 + local.month * 100 + local.day
    clock = ((local - local.normalize()) / pd.Timedelta(seconds=1)).to_numpy(np.float64)
    zones = np.full(len(local), NO_ZONE, np.float64)
    if moments.tz:
        zones = ((local - moments.tz_convert(None)) / pd.Timedelta(minutes=1)).to_numpy(np.float64)
    return StampColumn(
        np.nan_to_num(dates.to_numpy(np.float64)).astype(np.int32),
        clock.copy(),
        np.nan_to_num(zones, nan=NO_ZONE).astype(np.int16),
    )
