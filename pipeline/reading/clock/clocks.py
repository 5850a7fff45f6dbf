"""Which columns tell the time, and what they read on each row."""

import re
from dataclasses import replace
from datetime import UTC

import numpy as np

from fits.arrays import FloatArray
from pipeline.reading.cells.kinds import kind_of
from pipeline.reading.cells.stamps import DAY, HOUR
from pipeline.reading.clock.counters import TimeCounter, find_counters, read_counter
from pipeline.reading.clock.labview import is_labview, labview_clock
from pipeline.reading.clock.origins import other_origin
from pipeline.reading.clock.split_time import TimeShare, find_shares, is_part, stamp_clock
from pipeline.reading.clock.timeline import LogClock
from pipeline.reading.headings import find_heading
from pipeline.reading.notes import ReadingNotes, first_few
from pipeline.reading.tables import ParsedTable
from pipeline.reading.text.lines import split_line
from rigs.errors import InputError
from rigs.files.archive import Archive
from rigs.units import identify_unit


def find_clock(table: ParsedTable, archive: Archive, notes: ReadingNotes) -> LogClock | None:
    """The table's time; None, with a question noted, if it has none that we can be sure of."""
    chosen = None
    if archive.time_column:
        chosen = find_heading(table.columns, archive.time_column, table.source)
    elif archive.interval and "stamp" not in table.layout.kinds:
        return LogClock((), _row_numbers(table) * archive.interval.value, even=True)
    by_x = chosen == next(iter(table.columns)) if chosen else "stamp" not in table.layout.kinds
    if by_x and is_labview(table) and (clock := labview_clock(table, notes)):
        return clock
    if chosen and (column := table.numbers.get(chosen)):
        if np.isnan(column.values).all():
            example = "".join(f", such as '{word[:40]}'" for word in column.words.head(1))
            raise InputError(
                f"{table.source}: archive.time_column: '{chosen.name}' holds no times that can be "
                f"read{example}. Write them like 2026-03-14 08:00:00."
            )
        if not is_part(table, chosen):
            return _counted(read_counter(chosen, column, archive.time_unit), table, archive, notes)
    counters = find_counters(table, archive.time_unit)
    own_notes = ReadingNotes()
    days, time_of_day = find_shares(table, chosen, archive, own_notes)
    if days:
        stamped = stamp_clock(days, time_of_day)
    else:
        stamped = _dateless(time_of_day, archive, own_notes) if time_of_day else None
    # A count since 1970 needs no answer to what the stamps beside it leave open.
    if counters and counters[0].universal and not chosen:
        stamped = stamped if stamped and stamped.dated and not own_notes.questions else None
    if stamped:
        notes.include(own_notes)
        return _refined(stamped, counters)
    if counters:
        return _counted(counters[0], table, archive, notes)
    names = first_few([f"'{heading.name}'" for heading in table.columns], 30)
    cure = f"one of {names}. If rows are evenly spaced, set archive.interval instead, as in 10 s"
    notes.ask("no column is recognised as time.", "time_column", cure)
    return None


def _row_numbers(table: ParsedTable) -> FloatArray:
    """A row whose readings are all missing, such as ``NaN``, still took its turn."""
    missed = [
        line
        for line, text in sorted(table.asides.items())
        if re.search(r"[^\W_]", text)
        and all(kind_of(cell) == "empty" for cell in split_line(text, table.layout.separator))
    ]
    return np.arange(len(table.lines), dtype=np.float64) + np.searchsorted(missed, table.lines)


def _counted(
    counter: TimeCounter, table: ParsedTable, archive: Archive, notes: ReadingNotes
) -> LogClock | None:
    if counter.seconds is None:
        cause = f"the time in '{counter.heading.name}' has no unit."
        choices = "s, ms, min, h or d"
        if (np.diff(table.numbers[counter.heading].values) == 1).all():
            choices += ". If it only numbers the rows, set archive.time_column or archive.interval"
        notes.ask(cause, "time_unit", choices)
        return None
    if (local := other_origin(counter, table.layout.preamble, archive, notes)) is not None:
        return LogClock((counter.heading,), local, dated=True)
    zone = UTC if counter.universal else None
    even = counter.universal or not counter.dated
    return LogClock((counter.heading,), counter.seconds, counter.dated, zone, even=even)


def _dateless(share: TimeShare, archive: Archive, notes: ReadingNotes) -> LogClock:
    clock, heading = share.values, share.columns[0]
    if share.stamps and share.stamps.two_fields and not (clock % 60 > 0).any():
        header = f"{heading.name} {heading.unit}".lower()
        unit = identify_unit(archive.time_unit or heading.unit or "", "time")
        turns_at_60 = np.fmax.reduce(clock) < 60 * HOUR and (np.diff(clock) < -2 * DAY).any()
        if (unit and unit.scale < HOUR) or re.search(r"(?<![h:m])m+:s", header) or turns_at_60:
            clock = clock / 60
        elif unit is None and "h:m" not in header:
            notes.warn(
                f"'{heading.name}' is read as hours and minutes. If it is minutes and seconds, "
                "set archive.time_unit in the rig file to min."
            )
    low, high, steps = np.fmin.reduce(clock), np.fmax.reduce(clock), np.abs(np.diff(clock))
    if high < HOUR and (steps > HOUR - 100).any():  # a spreadsheet has dropped the hours
        return LogClock(share.columns, clock, period=HOUR)
    if low >= HOUR and high < 13 * HOUR and (steps > 11.5 * HOUR).any():  # no AM or PM
        return LogClock(share.columns, clock % (DAY / 2), period=DAY / 2)
    return LogClock(share.columns, clock, period=DAY)


def _refined(stamped: LogClock, counters: list[TimeCounter]) -> LogClock:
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
        slip = (lead - lead[0] + HOUR / 2) % HOUR - HOUR / 2
        hours = np.count_nonzero(np.abs(stamp_steps - steps) > HOUR / 2)
        if np.ptp(slip) <= resolution + 1 and hours <= 2 + (seconds[-1] - seconds[0]) / DAY:
            columns = (*stamped.columns, counter.heading)
            return replace(
                stamped, columns=columns, times=seconds + lead[0], period=None, even=True
            )
    return stamped
