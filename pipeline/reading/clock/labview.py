"""Time in a LabVIEW measurement file, whose segments each state their own start and step."""

import itertools

import numpy as np

from fits.arrays import FloatArray
from pipeline.reading.cells.kinds import parse_number
from pipeline.reading.cells.stamps import DAY, parse_stamps
from pipeline.reading.clock.dates import resolve_dates
from pipeline.reading.clock.ordering import ask_for_interval
from pipeline.reading.clock.timeline import LogClock
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.tables import ParsedTable
from pipeline.reading.text.lines import split_line
from pipeline.reading.text.separators import LABVIEW

_KEYS = ("Date", "Time", "X0", "Delta_X")


def is_labview(table: ParsedTable) -> bool:
    """Whether the file says so on its first line."""
    return any(LABVIEW in line for line in table.layout.preamble[:1])


def labview_clock(table: ParsedTable, notes: ReadingNotes) -> LogClock | None:
    """Each row's time; None if the segments do not give it."""
    heading = next(iter(table.columns))
    first = table.numbers.get(heading)
    segments = _segments(table)
    if not first or not segments:
        return None
    has_x = not np.isnan(first.values).all()
    starts = np.searchsorted(table.lines, list(segments))
    spans = itertools.pairwise([*starts, len(table.lines)])
    origins = _origins(segments)
    dated = bool((origins > 0).all())  # a waveform without a time is dated 1904
    times = np.full(len(table.lines), np.nan)
    previous = None
    for keys, origin, (start, end) in zip(segments.values(), origins, spans, strict=True):
        if start == end:
            continue
        x0, step = (parse_number(keys.get(key) or "?") for key in ("X0", "Delta_X"))
        if has_x:
            x = first.values[start:end]
        elif step and step.value > 0:
            x = np.nan_to_num(x0.value if x0 else 0) + step.value * np.arange(end - start)
        else:
            return None
        # Where X runs on through the segments, it already holds the time between them.
        if previous is None or not x[0] > previous:
            zero = origin if dated else 0.0
        previous = x[-1]
        times[start:end] = zero + x
    steps = np.diff(times)
    if has_x and (np.count_nonzero(steps < 0) > 2 or (len(steps) > 1 and not steps.any())):
        ask_for_interval("X", notes)
        times = times[0] + np.arange(len(times))
    elif has_x and np.nanmin(first.values) > 1e9:
        return None  # absolute after all, in LabVIEW's own epoch
    elif not has_x and next(iter(segments.values())).get("Delta_X", "").rstrip("0.,") == "1":
        notes.warn(
            "has no X values, and its Delta_X of 1 s is also what LabVIEW writes when it does not "
            "know the step. If that is wrong, set archive.interval in the rig file."
        )
    return LogClock((heading,), times, dated, even=True)


def _segments(table: ParsedTable) -> dict[int, dict[str, str]]:
    """The first channel's settings in each segment, by the line where its header ends."""
    segments, keys = {}, dict[str, str]()
    for line, text in [*enumerate(table.layout.preamble, 1), *table.asides.items()]:
        key, *values = split_line(text, table.layout.separator) or [""]
        if key in _KEYS and values:
            keys[key] = values[0]
        elif key.startswith("***End_of_Header"):
            segments[line] = keys.copy()
    return segments


def _origins(segments: dict[int, dict[str, str]]) -> FloatArray:
    cells = [f"{keys.get('Date')} {keys.get('Time')}".encode() for keys in segments.values()]
    stamps, notes = parse_stamps(cells), ReadingNotes()
    days = resolve_dates(stamps, None, (), notes)
    return days * DAY + stamps.clock + (np.nan if notes.questions else 0)
