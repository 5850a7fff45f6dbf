"""Long tables, whose channels share one column of readings, spread into a column for each.

The times are the best evidence of one, so this shape is looked for once the clock is known.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from pipeline.reading import limits
from pipeline.reading.cells.kinds import is_value_name
from pipeline.reading.cells.numbers import NumberColumn
from pipeline.reading.cells.stamps import StampColumn
from pipeline.reading.clock.timeline import LogClock, is_stacked
from pipeline.reading.headings import Heading, find_heading, folded, make_headings, split_heading
from pipeline.reading.notes import ReadingNotes, first_few
from pipeline.reading.shapes.name_columns import (
    SERIES_TITLE,
    RowLabels,
    is_name_header,
    judge_labels,
    row_labels,
)
from pipeline.reading.stated_units import is_unit_header
from pipeline.reading.tables import ParsedTable
from rigs.errors import InputError
from rigs.files.archive import Archive

_RARE = 0.25  # of a channel's readings: a spelling that has more is a channel of its own
_TITLE = re.compile(
    r"\W*(name|tags?|channel|pv|series|sensor|signal)\s*[:=][\s,;]*(.*?)[\s,;]*", re.I
)


@dataclass(frozen=True)
class LongTable:
    """Which channel each row of a table belongs to."""

    channels: RowLabels
    name_columns: tuple[Heading, ...]
    shared: tuple[Heading, ...]  # the columns that hold several channels' readings


def detect(
    table: ParsedTable, clock: LogClock | None, archive: Archive, notes: ReadingNotes
) -> LongTable | None:
    """None for an ordinary table."""
    timing = clock.columns if clock else ()
    others = {key: one for key, one in table.numbers.items() if key not in timing}
    readings = {key: one.values for key, one in others.items() if not (one.is_text or one.is_empty)}
    channels = RowLabels(np.zeros(len(table.lines), np.intp), [""])
    chosen, shared = list[Heading](), set[Heading]()
    if archive.name_column is not None:
        for name in archive.name_column:
            chosen.append(find_heading(others, name, table.source))
            channels = channels.within(row_labels(others[chosen[-1]]))
        shared = set(readings)
    else:
        candidates = others | _titles(table, clock)

        def rank(at: Heading) -> tuple[bool, ...]:
            """Words name a channel better than its number does, and that better than its unit."""
            return is_unit_header(at), at in readings, not is_name_header(at)

        for heading in sorted(candidates, key=rank):
            rest = {key: one for key, one in readings.items() if key not in (heading, *chosen)}
            verdict = judge_labels(heading, candidates[heading], channels, rest, clock)
            if verdict.shared:
                chosen.append(heading)
                channels = channels.within(row_labels(candidates[heading]))
                shared |= set(verdict.shared)
            elif verdict.doubtful:
                notes.warn(
                    f"'{heading.name}' changes between {verdict.examples}, and so do the readings. "
                    f"They are read as one channel's. If it names several, set archive.name_column "
                    f"in the rig file to '{heading.name}'; if not, to []."
                )
    spread = tuple(heading for heading in readings if heading in shared and heading not in chosen)
    if not (chosen and spread):
        return None
    told = " and ".join(f"'{heading.name}'" for heading in chosen)
    notes.dialect.shapes.append("long")
    notes.dialect.name_columns = tuple(heading.name for heading in chosen)
    notes.hints.append(
        f"Its rows are told apart by {told}. If they are all one channel's, set "
        "archive.name_column in the rig file to []."
    )
    return LongTable(channels, tuple(chosen), spread)


def _titles(table: ParsedTable, clock: LogClock | None) -> dict[Heading, NumberColumn]:
    """Where each series stands under a title such as ``# Name: Load``, a column of the titles."""
    titles: dict[int, list[str]] = {}
    for line, text in [*enumerate(table.layout.preamble, 1), *table.asides.items()]:
        match = _TITLE.fullmatch(text[:200]) if table.asides else None
        # Without dates, a mere name may be that of a run that follows on.
        if match and ((clock and clock.dated) or match[1].lower() != "name"):
            titles.setdefault(int(np.searchsorted(table.lines, line)), []).append(match[2])
    if len(titles) < 2 or 0 not in titles:
        return {}
    names = np.array([" ".join(parts) for parts in titles.values()], object)
    words = np.repeat(names, np.diff([*titles, len(table.lines)]))
    column = NumberColumn(np.full(len(words), np.nan), pd.Series(words, dtype=object))
    return {Heading("the title above each series", SERIES_TITLE, None): column}


def with_series_name(table: ParsedTable, timing: tuple[Heading, ...]) -> ParsedTable:
    """A long table of one series keeps its header, but is also found by that series' name."""
    if len(table.columns) == 1:
        return replace(
            table, columns={key.also("column 1"): one for key, one in table.columns.items()}
        )
    readings = [key for key, one in table.numbers.items() if not (one.is_text or one.is_empty)]
    readings = [key for key in readings if key not in timing]
    values = [key for key in readings if is_value_name(key.bare)] or [
        key for key in readings if key.is_nameless and len(readings) == 1
    ]
    if len(values) != 1:
        return table
    names = [
        str(one.words.iloc[0]).strip()
        for key, one in table.numbers.items()
        if one.is_text and (is_name_header(key) or key.is_nameless) and one.words.nunique() == 1
    ]
    found = values[0].also(*names, *(split_heading(name).bare for name in names))
    found = replace(
        found, unit=found.unit or next((split_heading(one).unit for one in names), None)
    )
    columns = {found if key == values[0] else key: one for key, one in table.columns.items()}
    return replace(table, columns=columns)


def with_spellings_merged(table: ParsedTable) -> ParsedTable:
    """A name that a few rows spell with another case, accent form or full stop is one channel."""
    columns, usual = dict(table.columns), dict[tuple[str, str | None], NumberColumn]()
    read = {key: ~np.isnan(one.values) for key, one in table.numbers.items() if not one.is_text}
    counts: dict[tuple[str, str | None], int] = {}
    for heading in sorted(read, key=lambda key: -np.count_nonzero(read[key])):
        column, count = table.numbers[heading], int(np.count_nonzero(read[heading]))
        name = (folded(heading.name).rstrip("."), heading.unit)
        main = usual.setdefault(name, column)
        rare = count <= _RARE * counts.setdefault(name, count) and len(name[0]) > 1  # t is not T
        sound = heading.name not in table.unusable and not len(column.words)
        if main is not column and rare and sound and np.isnan(main.values[read[heading]]).all():
            main.values[read[heading]] = column.values[read[heading]]
            del columns[heading]
    return replace(table, columns=columns)


def turns(codes: IntArray) -> FloatArray:
    """Which round of readings each row belongs to, in a long table that has no time."""
    if is_stacked(codes):
        return np.asarray(pd.Series(codes).groupby(codes).cumcount(), np.float64)
    rounds = np.zeros(len(codes))
    seen = set[int]()
    for row, code in enumerate(codes.tolist()):
        if row and (code in seen or code == codes[0]):
            rounds[row], seen = 1, set()
        seen.add(code)
    return np.cumsum(rounds, dtype=np.float64)


def to_table(
    table: ParsedTable,
    long: LongTable,
    timing: tuple[Heading, ...],
    rows: IntArray,
    seconds: FloatArray,
) -> tuple[ParsedTable, FloatArray]:
    """The table with a row for each time, and those times. `rows` belong to `seconds`."""
    codes = long.channels.codes[rows]
    # A channel that is read twice within one stamp gets a second row.
    moments = np.cumsum(np.diff(seconds, prepend=seconds[0]) > 0)
    again = (
        pd.Series(codes).groupby(moments * len(long.channels.names) + codes).cumcount().to_numpy()
    )
    _, firsts, targets = np.unique(
        moments * (again.max() + 1) + again, return_index=True, return_inverse=True
    )
    order = np.argsort(codes, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    shared = _worth_spreading(table, long)
    width = len(groups) * len(shared)
    if width > limits.MAX_COLUMNS or width * len(firsts) > limits.spread_cells(len(rows)):
        raise InputError(
            f"{table.source}: has {len(groups):,} channels, such as "
            f"{first_few(long.channels.names, 3)}, which is past the limit on columns or on cells "
            "(rows × columns). Export fewer."
        )
    columns: dict[Heading, NumberColumn | StampColumn] = {
        heading: column.placed(rows[firsts], np.arange(len(firsts)), len(firsts))
        if isinstance(column, NumberColumn)
        else column[rows[firsts]]
        for heading, column in table.columns.items()
        if heading in timing or _stands_alone(heading, column, long)
    }
    main = [one for one in shared if is_value_name(one.bare)] or shared
    parts = [(group, heading) for group in groups for heading in shared]
    labels = [long.channels.names[codes[group[0]]] or "unnamed" for group, _ in parts]
    names = [
        label if main == [heading] else f"{label} {heading.name}"
        for label, (_, heading) in zip(labels, parts, strict=True)
    ]
    taken = [heading.name for heading in columns]
    headings = make_headings([*taken, *names], [""] * (len(taken) + len(names)))[len(taken) :]
    unusable = dict(table.unusable)
    for named, label, (group, heading) in zip(headings, labels, parts, strict=True):
        aliases = [f"{label} {heading.bare}", re.sub(r"(?<=\d)(?=\D)", " ", label, count=1)]
        unit = (named.unit if main == [heading] else None) or heading.unit
        column = table.numbers[heading].placed(rows[group], targets[group], len(firsts))
        columns[replace(named, unit=unit).also(*aliases)] = column
        if heading.name in table.unusable and len(column.either):
            unusable[named.name] = table.unusable[heading.name]
    lines = table.lines[rows[firsts]]
    return replace(table, columns=columns, lines=lines, unusable=unusable), seconds[firsts]


def _stands_alone(heading: Heading, column: NumberColumn | StampColumn, long: LongTable) -> bool:
    """A reading that belongs to no one channel, such as the flow beside a scanned thermometer."""
    is_reading = isinstance(column, NumberColumn) and not (column.is_text or column.is_empty)
    return is_reading and heading not in (*long.shared, *long.name_columns)


def _worth_spreading(table: ParsedTable, long: LongTable) -> list[Heading]:
    """Beside a column of values, a number that is fixed for each channel only describes it."""
    if not any(is_value_name(heading.bare) for heading in long.shared):
        return list(long.shared)
    return [
        heading
        for heading in long.shared
        if is_value_name(heading.bare)
        or pd.Series(table.numbers[heading].values).groupby(long.channels.codes).nunique().max() > 1
    ]
