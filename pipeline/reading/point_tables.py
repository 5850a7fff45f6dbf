"""Tables of points, written by `reduce`, typed by hand or exported by a plot digitiser."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fits.arrays import BoolArray
from fits.points import LABELS, SHARED, unit_of
from pipeline.formats.points import ALIASES, FORMAT_VERSION, VERSION, quantity_of
from pipeline.reading.cells.kinds import kind_of
from pipeline.reading.cells.markers import OVERLOAD
from pipeline.reading.checks import check_later_headers, stray_lines
from pipeline.reading.containers.source import read_blocks
from pipeline.reading.frames import FRAME
from pipeline.reading.headings import Heading, folded, split_heading, units_differ
from pipeline.reading.notes import Question, ReadingNotes
from pipeline.reading.shapes.ordinary import read_table
from pipeline.reading.stated_units import settle_units
from pipeline.reading.tables import POINT_LABELS, ParsedTable
from pipeline.reading.text.alignment import REMARK_NAME
from pipeline.reading.text.lines import split_line
from rigs.errors import InputError
from rigs.files.archive import Archive
from rigs.schema import check_format_version
from rigs.units import Kind, Unit, find_unit, identify_unit, unit_names

_SUMMARY = re.compile(
    r"(?:grand |sub)?totals?|sum|summe|mean|average|avg|median|std(?:[ ._]*(?:d?ev|err)\S*|\.)?",
    re.I,
)
_APOSTROPHE = re.compile(r"(^|[;,])'(?=[\s\"]*[=+\-@])")
_CURES = {
    "decimal_mark": "Write such numbers with a decimal point and no thousands separator.",
    "sheet": "Save the sheet of points as a file of its own.",
}


def read_points(
    path: str | PathLike[str] | pd.DataFrame, units: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """Read a table of points.

    Parameters
    ----------
    path
        A text table, a workbook or a DataFrame with headers such as ``pressure [torr]``. A
        result's `points`, and what this function returned, are in SI and need no units.
    units
        Units for columns that state none, as in ``{"pressure": "torr", "k_eff": "mW/m/K"}``.
        For a table without a header, these are its columns in order.

    Returns
    -------
    DataFrame
        In SI, with bare column names. ``attrs["warnings"]`` lists the rows that were dropped,
        and ``attrs["pressure_unit"]`` is the unit that the file has its pressures in.
    """
    notes, units = ReadingNotes(), units or {}
    is_marked = isinstance(path, pd.DataFrame) and "pressure_unit" in path.attrs
    if isinstance(path, pd.DataFrame):
        is_bare = not any(split_heading(str(name)).unit for name in path.columns)
        if (is_marked or _is_ours(path.columns)) and is_bare and not units:
            points = path.copy()
            points.attrs = {"pressure_unit": "Pa", **path.attrs, "warnings": []}
            return points
        blocks, path = iter([path.to_csv(index=False, lineterminator="\n").encode()]), FRAME
    else:
        blocks = read_blocks(Path(path), Archive(), notes)
    table = settle_units(read_table(str(Path(path)), blocks, Archive(), notes, is_points=True))
    check_later_headers(table)
    if notes.questions:
        raise InputError(f"{path}: {_explained(notes.questions[0])}")
    names = _names(table, units)
    if is_marked or _is_ours(names.values()):
        bare = [name for heading, name in names.items() if heading.name == name]
        units = {name: unit for name in bare if (unit := unit_of(name))} | dict(units)
    for heading, column in table.numbers.items():
        if names[heading] == VERSION:
            for version in np.unique(column.values[~np.isnan(column.values)]):
                check_format_version(version, FORMAT_VERSION, str(path))
    kept = _rows_of_points(table, names, notes)
    rows = {heading: column[kept] for heading, column in table.columns.items()}
    table = replace(table, columns=rows, lines=table.lines[kept])
    columns = {names[key]: _values(table, key, names[key], units) for key in table.numbers}
    for heading, name in names.items():
        if quantity_of(name) and _is_relative(heading, name, units.get(name)):
            whole = "k_eff" if quantity_of(name) == "conductivity" else name.removeprefix("u_")
            columns[name] = columns[name] * columns.get(whole, np.nan)
    points = pd.DataFrame(columns)
    points.attrs["warnings"] = [f"{path}: {warning}" for warning in notes.warnings]
    for heading, name in names.items():
        if name == "pressure":
            points.attrs["pressure_unit"] = heading.unit or units.get(name)
    return points


def _is_ours(names: Iterable[str]) -> bool:
    """Whether a table has all the labels of a reduction's, whose bare columns are in SI."""
    return set(LABELS) - set(names) <= {"method"}  # which older tables lack


def _explained(fault: Question | str) -> str:
    return f"{fault.cause} {_CURES[fault.setting]}" if isinstance(fault, Question) else fault


def _names(table: ParsedTable, units: Mapping[str, str]) -> dict[Heading, str]:
    headings = list(table.columns)
    if not table.layout.header_lines:
        if len(units) != len(headings):
            raise InputError(
                f"{table.source}: has {len(headings)} columns and no header. Add a first line "
                "such as 'pressure [torr],k_eff [mW/m/K]', or give each column's unit, in order, "
                "under `units` in the specimen file."
            )
        return dict(zip(headings, units, strict=True))
    plain = {heading: re.sub(r"[ -]", "_", folded(heading.bare)) for heading in headings}
    names: dict[Heading, str] = {}
    for heading, name in plain.items():
        if name in ALIASES and ALIASES[name] not in (*plain.values(), *names.values()):
            name = ALIASES[name]
        known = quantity_of(name) or name in (*POINT_LABELS, VERSION)
        if name.startswith(SHARED) and heading.bare.startswith(SHARED):
            name = heading.bare  # the term may be a channel's name, with its own case
        if known and name in names.values():
            raise InputError(f"{table.source}: has two columns for {name}. Keep one.")
        names[heading] = name if known or name not in names.values() else heading.name
    if len(units) == len(headings) and not set(units) & set(names.values()):
        return dict(zip(headings, units, strict=True))  # a digitiser's "x,y"
    return names


def _rows_of_points(
    table: ParsedTable, names: Mapping[Heading, str], notes: ReadingNotes
) -> BoolArray:
    """Leave out totals and notes, but refuse a point that is only mistyped."""
    strays, first = stray_lines(table), next(iter(table.columns))
    for line in strays:
        label, *cells = split_line(table.asides[line], table.layout.separator)
        mistyped = "number" in map(kind_of, cells) and not _SUMMARY.fullmatch(label.rstrip(":"))
        if mistyped and quantity_of(names[first]):
            raise _not_a_number(table, line, first, label)
    kept = ~_summaries(table, names)
    notes.drop(sorted([*strays, *table.lines[~kept]]), "that hold no point")
    return kept


def _summaries(table: ParsedTable, names: Mapping[Heading, str]) -> BoolArray:
    """Rows that start with a word such as "Mean". A remark does not, and a name comes again."""
    found, has_begun = np.zeros((2, len(table.lines)), bool)
    for heading, column in table.numbers.items():
        words, rows = column.words.str.strip(" :"), column.words.index.to_numpy(np.intp)
        if len(words) and not (names[heading] == "reason" or REMARK_NAME.search(heading.name)):
            is_repeat = (words.to_numpy()[1:] == words.to_numpy()[:-1]) & (np.diff(rows) == 1)
            is_name = np.r_[False, is_repeat] | np.r_[is_repeat, False]
            found[rows] |= (
                words.str.fullmatch(_SUMMARY).to_numpy(bool) & ~is_name & ~has_begun[rows]
            )
        has_begun |= ~np.isnan(column.values)
        has_begun[rows] = True
    return found


def _not_a_number(table: ParsedTable, line: int, heading: Heading, cell: str) -> InputError:
    return InputError(
        f"{table.source}, line {line}: '{cell[:60]}' under '{heading.name}' is not a number. "
        "Correct it, or start the line with # to leave the point out."
    )


def _values(table: ParsedTable, heading: Heading, name: str, units: Mapping[str, str]) -> Any:
    """A column as text or in SI. An uncertainty in % is still a fraction."""
    column, kind, given = table.numbers[heading], quantity_of(name), units.get(name)
    if name in POINT_LABELS or (kind is None and len(column.words)):
        # Without the apostrophes that keep a spreadsheet from running a cell.
        cells = [cell and _APOSTROPHE.sub(r"\1", cell.strip()) for cell in column.as_text()]
        return np.array(cells, object)
    if len(words := column.words):
        raise _not_a_number(table, table.lines[words.index[0]], heading, words.iloc[0])
    if kind is None:
        unit = identify_unit(heading.unit or given or "")
        return unit.to_si(column.values) if unit else column.values
    if fault := table.unusable.get(heading.name):
        raise InputError(f"{table.source}: {_explained(fault)}")
    if len(infinite := table.lines[np.abs(column.values) >= OVERLOAD]):
        raise _not_a_number(table, infinite[0], heading, "infinity")
    if np.isnan(column.values).all():
        return column.values
    if _is_relative(heading, name, given):
        return column.values / 100
    unit = _unit(table, heading, name, kind, given)
    return column.values * unit.scale if name.startswith("u_") else unit.to_si(column.values)


def _is_relative(heading: Heading, name: str, given: str | None) -> bool:
    return name.startswith("u_") and (heading.unit or given) == "%"


def _unit(table: ParsedTable, heading: Heading, name: str, kind: Kind, given: str | None) -> Unit:
    where = f"{table.source}: the column '{heading.name}'"
    if units_differ(heading.unit, given):
        raise InputError(f"{where} is in {heading.unit}, but `units` says {given}. Correct one.")
    if not (spelling := heading.unit or given):
        known = unit_names(kind)
        raise InputError(
            f"{where} has no unit. Head it like '{name} [{known[0]}]', with one of: "
            f"{', '.join(known)}."
        )
    try:
        return find_unit(spelling, kind)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
