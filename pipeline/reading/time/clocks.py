"""Which columns tell the time, and what they read on each row."""

import re
from dataclasses import dataclass, replace
from datetime import UTC, tzinfo

import numpy as np

from pipeline.reading.headings import Heading, find_heading
from pipeline.reading.notes import Notes, Question
from pipeline.reading.tables import Table
from pipeline.reading.text.numbers import Numbers
from pipeline.reading.time.counters import Counter, find_counters, read_counter
from pipeline.reading.time.labview import is_labview, labview_times
from pipeline.reading.time.ordering import Times
from pipeline.reading.time.split_time import (
    Share,
    find_offsets,
    find_shares,
    is_part,
    packed_stamps,
)
from pipeline.reading.time.stamps import DAY
from rigs.errors import InputError
from rigs.files.archive import Archive
from rigs.units import identify_unit

_HOUR = 3600


@dataclass(frozen=True)
class Clock:
    """Each row's time in seconds, NaN where it has none."""

    columns: tuple[Heading, ...]
    times: Times
    dated: bool = False  # counted from 1970, else from a midnight or from the logger's start
    zone: tzinfo | None = None  # if the file gives one, and then `times` are UTC
    period: float | None = None  # after which a clock without a date starts again
    even: bool = False  # counted, so that summer time cannot have touched it


def find_clock(table: Table, archive: Archive, notes: Notes) -> Clock | None:
    """The table's time; None, with a question noted, if it has none that we can be sure of."""
    chosen = None
    if archive.time_column:
        chosen = find_heading(list(table.columns), archive.time_column, table.source)
    elif archive.interval and "stamp" not in table.layout.kinds:
        times = np.arange(len(table.lines), dtype=np.float64)
        times *= archive.interval.value
        return Clock((), times, even=True)
    first = next(iter(table.columns))
    stamped_labview = chosen is None and "stamp" in table.layout.kinds
    by_segments = is_labview(table) and chosen in (None, first) and not stamped_labview
    if by_segments and (found := labview_times(table, notes)):
        return Clock((first,), *found, even=True)
    if chosen and isinstance(column := table.columns[chosen], Numbers):
        if np.isnan(column.values).all():
            example = "".join(f", such as '{word[:40]}'" for word in column.words.head(1))
            raise InputError(
                f"{table.source}: archive.time_column: '{chosen.name}' holds no times that can be "
                f"read{example}. Write them like 2026-03-14 08:00:00."
            )
        if not is_part(table, chosen) and not packed_stamps(chosen, column):
            return _counted(read_counter(chosen, column, archive.time_unit), notes)
    counters = find_counters(table, archive.time_unit)
    own_notes = Notes()
    stamped = _stamped(table, chosen, archive, own_notes)
    # A count since 1970 needs no answer to what the stamps beside it leave open.
    if counters and counters[0].universal and not chosen:
        stamped = stamped if stamped and stamped.dated and not own_notes.questions else None
    if stamped:
        notes.include(own_notes)
        return _refined(stamped, counters)
    if counters:
        return _counted(counters[0], notes)
    names = ", ".join(f"'{heading.name}'" for heading in list(table.columns)[:30])
    cure = f"one of {names}. If rows are evenly spaced, set archive.interval instead, as in 10 s"
    notes.questions.append(Question("no column is recognised as time.", "time_column", cure))
    return None


def _counted(counter: Counter, notes: Notes) -> Clock | None:
    if counter.seconds is None:
        cause = f"the time in '{counter.heading.name}' has no unit."
        notes.questions.append(Question(cause, "time_unit", "s, ms, min, h or d"))
        return None
    if counter.since_1904:
        notes.warnings.append(
            f"'{counter.heading.name}' is taken as LabVIEW's seconds since 1904. With another "
            "origin, the dates are wrong but the intervals are right."
        )
    zone = UTC if counter.universal else None
    even = counter.universal or not counter.dated
    return Clock((counter.heading,), counter.seconds, counter.dated, zone, even=even)


def _stamped(table: Table, chosen: Heading | None, archive: Archive, notes: Notes) -> Clock | None:
    days, clock = find_shares(table, chosen, archive.date_order, notes)
    if days is None:
        return _dateless(clock, archive, notes) if clock else None
    times = days.values * DAY
    if clock is None:  # a date alone will do for a scale that is read daily
        daily = len(np.unique(times)) > len(times) / 2
        return Clock(days.columns, times, dated=True) if daily else None
    times += clock.values
    zone = None
    if found := find_offsets(days, clock):
        zone, offsets = found
        times -= offsets
    return Clock(tuple(dict.fromkeys((*days.columns, *clock.columns))), times, True, zone)


def _dateless(share: Share, archive: Archive, notes: Notes) -> Clock:
    clock, heading = share.values, share.columns[0]
    if share.stamps and share.stamps.two_fields and not (clock % 60 > 0).any():
        said = f"{heading.name} {heading.unit}".lower()
        unit = identify_unit(archive.time_unit or heading.unit or "", "time")
        turns_at_60 = np.fmax.reduce(clock) < 60 * _HOUR and (np.diff(clock) < -2 * DAY).any()
        if (unit and unit.scale < _HOUR) or re.search(r"(?<![h:m])m+:s", said) or turns_at_60:
            clock = clock / 60
        elif unit is None and "h:m" not in said:
            notes.warnings.append(
                f"'{heading.name}' is read as hours and minutes. If it is minutes and seconds, "
                "set archive.time_unit in the rig file to min."
            )
    low, high, steps = np.fmin.reduce(clock), np.fmax.reduce(clock), np.abs(np.diff(clock))
    if high < _HOUR and (steps > _HOUR - 100).any():  # a spreadsheet has dropped the hours
        return Clock(share.columns, clock, period=_HOUR)
    if low >= _HOUR and high < 13 * _HOUR and (steps > 11.5 * _HOUR).any():  # no AM or PM
        return Clock(share.columns, clock % (DAY / 2), period=DAY / 2)
    return Clock(share.columns, clock, period=DAY)


def _refined(stamped: Clock, counters: list[Counter]) -> Clock:
    """Take the steps from a counter that keeps pace with the stamps and is finer or steadier."""
    for counter in counters:
        seconds = counter.seconds
        if seconds is None or counter.heading in stamped.columns or len(seconds) < 2:
            continue
        lead = stamped.times - seconds
        steps, stamp_steps = np.diff(seconds), np.diff(stamped.times)
        stalls, stamp_stalls = np.count_nonzero(steps == 0), np.count_nonzero(stamp_steps <= 0)
        better = stalls < stamp_stalls or (counter.universal and stalls == stamp_stalls)
        if not better or np.isnan(lead).any() or (steps < 0).any():
            continue
        resolution = 1 if (stamped.times % 60).any() else 60
        # Whole hours between the two are summer time or midnight, which the counter is free of.
        slip = (lead - lead[0] + _HOUR / 2) % _HOUR - _HOUR / 2
        hours = np.count_nonzero(np.abs(stamp_steps - steps) > _HOUR / 2)
        if np.ptp(slip) <= resolution + 1 and hours <= 2 + (seconds[-1] - seconds[0]) / DAY:
            columns = (*stamped.columns, counter.heading)
            return replace(
                stamped, columns=columns, times=seconds + lead[0], period=None, even=True
            )
    return stamped
