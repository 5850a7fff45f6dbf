"""Whether a column says which channel a row belongs to, or only remarks on the row.

A name and a flag look alike, so the evidence is in the header, the times and the readings.
"""

import functools
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reading.cells.kinds import is_flag, is_value_name
from pipeline.reading.cells.numbers import NumberColumn
from pipeline.reading.cells.spellings import MONTH, WEEKDAY
from pipeline.reading.clock.timeline import LogClock
from pipeline.reading.headings import Heading, folded, unit_text
from pipeline.reading.notes import first_few
from pipeline.reading.text.alignment import REMARK_NAME
from rigs.units import identify_unit

SERIES_TITLE = "series title"  # heads the titles of stacked series, which only times can confirm
_NAME = re.compile(
    r"_?(?:(?:ch|chan|channel|kanal|canal|sensor|probe|tags?|var|variable|field|series|trace|metric"
    r"|signal|pv|param|parameter|quantity|measurement|messstelle|device|entity|item|point|topic|key"
    r"|node|source|input)[ _.-]?(?:name|id|no\.?|nr\.?|number|#)?|name|id|label|(?:series )?title)"
)
_STATE = re.compile(r"stat|severity|quality|valid|mode|phase|step|stage|range|stable|valve|level")
_FILLED = 0.9  # of the rows with readings: a name stands on all of them, and an event on few
_MOST = 0.8
_OFTEN = 0.25  # of the rows; no switch is thrown so often
_JUMP = 4  # times a channel's own change, by which the readings of two channels differ
_FEWEST = 3  # times that a thing must happen to be no accident
_GLANCE = 200  # rows that show whether a column of numbers could be one of names


@dataclass(frozen=True)
class RowLabels:
    """Each row's place in a list of names."""

    codes: IntArray
    names: list[str]

    def within(self, finer: "RowLabels") -> "RowLabels":
        """Each of these labels, subdivided."""
        count = len(finer.names)
        codes, pairs = pd.factorize(self.codes * count + finer.codes)
        names = [
            f"{self.names[pair // count]} {finer.names[pair % count]}".strip() for pair in pairs
        ]
        return RowLabels(codes, names)


@dataclass(frozen=True)
class LabelVerdict:
    """The columns whose readings a label tells apart; or a doubt that only a setting can settle."""

    shared: tuple[Heading, ...] = ()
    doubtful: bool = False
    examples: str = ""


def is_name_header(heading: Heading) -> bool:
    """Whether a header is one that exports give their column of names."""
    return not heading.unit and bool(_NAME.fullmatch(folded(heading.bare)))


def row_labels(column: NumberColumn) -> RowLabels:
    """A column's cells as names. ``101`` and ``4K`` were taken for numbers, but may be names."""
    cells = np.full(len(column.values), "", object)
    numbered = np.flatnonzero(~np.isnan(column.values))
    codes, values = pd.factorize(column.values[numbered])
    cells[numbered] = np.array(
        [f"{value:.17g}" if value > 1e15 else f"{value:.15g}" for value in values], object
    )[codes]
    for unit, rows in column.units.items():
        cells[rows] += unit
    cells[column.words.index] = column.words.to_numpy()
    codes, names = pd.factorize(cells)
    merged, stripped = pd.factorize(np.array([name.strip() for name in names], object))
    return RowLabels(merged[codes], list(stripped))


def judge_labels(
    heading: Heading,
    column: NumberColumn,
    channels: RowLabels,
    readings: Mapping[Heading, FloatArray],
    clock: LogClock | None,
) -> LabelVerdict:
    """Whether a column tells apart rows that the `channels` found so far do not."""
    named = is_name_header(heading)
    one_value = sum(is_value_name(one.bare) for one in readings) == 1
    numeric = len(column.words) == 0
    if not readings:
        return LabelVerdict()
    if not _could_name(heading, column, named or heading.is_nameless or one_value):
        return _by_turns(heading, column, channels, readings)
    labels = row_labels(column)
    times = clock.times if clock and clock.columns else None
    read = np.logical_or.reduce([~np.isnan(values) for values in readings.values()])
    read |= named and one_value  # a switch's readings are words
    rows = np.flatnonzero(read if times is None else read & ~np.isnan(times))
    if len(rows) < _FEWEST or not _are_names(labels, rows, named):
        return _by_turns(heading, column, channels, readings)
    rows = rows[np.argsort(channels.codes[rows], kind="stable")]
    groups, codes = channels.codes[rows], channels.within(labels).codes[rows]
    changes = np.flatnonzero((np.diff(codes) != 0) & (np.diff(groups) == 0)) + 1
    if not len(changes):
        return LabelVerdict()
    count = len(np.unique(codes))
    few, every = count <= len(rows) / 2, LabelVerdict(tuple(readings))

    @functools.cache
    def jumping() -> tuple[Heading, ...]:
        return tuple(
            key for key, values in readings.items() if few and _jumps(values[rows], codes, changes)
        )

    if clock and times is not None:
        # A column of numbers may merely count the rows within each second.
        if _share_times(times[rows], groups, codes) and (named or not numeric or jumping()):
            return every
        stacked = few and _cover_the_same_time(times[rows], codes, changes)
        if stacked and (named or not numeric or jumping()):
            # Elapsed time also starts again with each phase of a run.
            return every if clock.dated or named or one_value else _doubt(labels)
    if not few or heading.bare == SERIES_TITLE:
        return LabelVerdict()
    often, returns = len(changes) >= _OFTEN * len(rows), len(changes) >= count
    if named and (one_value or often):
        return every
    if named and returns and jumping():
        return LabelVerdict(jumping())  # a scanner that dwells on each channel
    if _in_turn(codes, count):
        alone = len(readings) == 1 and not numeric
        return every if alone or (heading.is_nameless and jumping()) else LabelVerdict(jumping())
    if numeric or not (heading.is_nameless or one_value):  # its header accounts for it
        return _doubt(labels) if named and returns and len(readings) == 1 else LabelVerdict()
    if jumping() and _come_singly(codes):
        return every
    return _doubt(labels) if jumping() or (often and len(changes) > 3 * _FEWEST) else LabelVerdict()


def _by_turns(
    heading: Heading,
    column: NumberColumn,
    channels: RowLabels,
    readings: Mapping[Heading, FloatArray],
) -> LabelVerdict:
    """Whatever its header, a label names channels if it goes round and the readings follow it."""
    first = np.arange(min(len(column.values), _GLANCE))
    values = column.values[first]
    if heading.unit or len(channels.names) > 1 or (np.floor(values) < values).any():
        return LabelVerdict()
    labels = row_labels(column.placed(first, first, len(first)))
    count = len(labels.names)
    if "" in labels.names or count > len(first) / _FEWEST or not _in_turn(labels.codes, count):
        return LabelVerdict()
    changes = np.flatnonzero(np.diff(labels.codes)) + 1
    following = [key for key, one in readings.items() if _jumps(one[first], labels.codes, changes)]
    return LabelVerdict(tuple(following))


def _doubt(labels: RowLabels) -> LabelVerdict:
    return LabelVerdict((), True, first_few([f"'{name[:40]}'" for name in labels.names], 3))


def _could_name(heading: Heading, column: NumberColumn, numbers_too: bool) -> bool:
    """At a glance, since every column of every log is asked."""
    name = folded(heading.bare)
    if not is_name_header(heading) and (REMARK_NAME.search(name) or _STATE.search(name)):
        return False
    if is_value_name(heading.bare) or heading.unit:
        return False
    step = len(column.values) // _GLANCE + 1
    glance = np.r_[column.values[:_GLANCE], column.values[::step]]
    glance = glance[~np.isnan(glance)]
    whole = bool((glance == np.round(glance)).all())
    if len(column.words) > _OFTEN * len(column.values):
        return whole or is_name_header(heading)
    repeating = 1 < len(np.unique(glance)) + len(column.words[:1]) <= len(glance) / 2
    return numbers_too and whole and repeating


def _are_names(labels: RowLabels, rows: IntArray, named: bool) -> bool:
    counts = np.bincount(labels.codes[rows], minlength=len(labels.names))
    filled = sum(count for count, name in zip(counts, labels.names, strict=True) if name)
    if filled < _FILLED * len(rows):
        return False
    words = [name for name in labels.names[:_GLANCE] if name]
    kinds = {unit.kind if (unit := identify_unit(unit_text(word))) else None for word in words}
    rescaled = len(kinds) == 1 and None not in kinds and max(map(len, words)) > 1  # g, then kg
    dates = all(re.search(f"{MONTH}|{WEEKDAY}", word, re.IGNORECASE) for word in words)
    return named or not (rescaled or dates or sum(map(is_flag, words)) >= len(words) / 2)


def _share_times(times: FloatArray, groups: IntArray, codes: IntArray) -> bool:
    """Whether rows of the same time usually differ in their label."""
    if (np.diff(times) > 0).all():
        return False
    order = np.lexsort((times, groups))
    starts = np.flatnonzero(
        np.r_[True, (np.diff(times[order]) != 0) | (np.diff(groups[order]) != 0)]
    )
    crowded = np.diff(starts, append=len(order)) > 1
    mixed = np.minimum.reduceat(codes[order], starts) < np.maximum.reduceat(codes[order], starts)
    # Where one state ends and the next begins, a logger may write a row for each.
    enough = mixed.sum() >= min(_FEWEST, len(starts)) and (
        mixed.sum() >= np.bincount(codes)[np.unique(codes)].min() / 2
    )
    return bool(enough and mixed.sum() >= _MOST * crowded.sum())


def _cover_the_same_time(times: FloatArray, codes: IntArray, changes: IntArray) -> bool:
    """Whether time goes back with each new label, into the stretch that the last one covered."""
    steps = np.diff(times)
    forward = 1 if np.count_nonzero(steps > 0) >= np.count_nonzero(steps < 0) else -1
    spans = pd.Series(times).groupby(codes).agg(["min", "max"])
    before, after = (spans.loc[codes[rows]].to_numpy() for rows in (changes - 1, changes))
    overlap = np.minimum(before[:, 1], after[:, 1]) - np.maximum(before[:, 0], after[:, 0])
    shorter = np.minimum(np.ptp(before, axis=1), np.ptp(after, axis=1))
    return bool(np.mean((forward * steps[changes - 1] < 0) & (overlap >= shorter / 2)) >= 0.5)


def _in_turn(codes: IntArray, count: int) -> bool:
    """Whether the labels come round in a fixed order, one row each."""
    recurs: BoolArray = codes[count:] == codes[:-count]
    return bool(
        len(recurs) >= _FEWEST and min(recurs.mean(), np.mean(np.diff(codes) != 0)) >= _MOST
    )


def _come_singly(codes: IntArray) -> bool:
    """Whether some label comes again and again for a row or two, as a slow channel's does."""
    starts = np.flatnonzero(np.r_[True, np.diff(codes) != 0])
    lengths = pd.Series(np.diff(starts, append=len(codes))).groupby(codes[starts])
    return bool(((lengths.size() >= _FEWEST) & (lengths.median() <= 2)).any())


def _jumps(values: FloatArray, codes: IntArray, changes: IntArray) -> bool:
    """Whether readings differ far more where the label changes than under one label."""
    with np.errstate(invalid="ignore"):
        across = np.abs(values[changes] - values[changes - 1])
        along = pd.Series(values).groupby(codes).diff().abs().to_numpy()
    across, back = across[np.isfinite(across)], along[changes][np.isfinite(along[changes])]
    along = back if len(back) >= _FEWEST else along[np.isfinite(along)]
    if not (len(across) and len(along)):
        return False
    # A few changes may fall on large steps by chance, so they must beat nearly all of them.
    usual = np.median(along) if len(back) >= _FEWEST else np.quantile(along, 0.95)
    return bool(np.median(across) > _JUMP * usual)
