"""Time in a LabVIEW measurement file, whose segments each state their own start and step."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from pipeline.reading.notes import Notes, Question
from pipeline.reading.tables import Table
from pipeline.reading.text.cells import parse_number
from pipeline.reading.text.lines import split_line
from pipeline.reading.text.numbers import Numbers
from pipeline.reading.time.dates import resolve_dates
from pipeline.reading.time.stamps import DAY, parse_stamps

_KEYS = ("Date", "Time", "X0", "Delta_X")


def is_labview(table: Table) -> bool:
    preamble = table.layout.preamble
    return bool(preamble) and "LabVIEW Measurement" in preamble[0]


def labview_times(table: Table, notes: Notes) -> tuple[NDArray[np.float64], bool] | None:
    """Each row's time, and whether it is counted from 1970; None if the file does not say."""
    first = next(iter(table.columns.values()))
    segments = list(_segments(table))
    if not isinstance(first, Numbers) or not segments:
        return None
    has_x = not np.isnan(first.values).all()
    starts = np.searchsorted(table.lines, [line for line, _ in segments])
    origins = _origins([keys for _, keys in segments])
    dated = bool((origins > 0).all())  # a waveform without a time is dated 1904
    times = np.full(len(table.lines), np.nan)
    previous = None
    for (_, keys), origin, start, end in zip(
        segments, origins, starts, [*starts[1:], len(times)], strict=True
    ):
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
        cause = "X starts again in every block of rows, so it is no time axis."
        notes.questions.append(Question(cause, "interval", "the time between rows, as in 1 s"))
        return times[0] + np.arange(len(times), dtype=np.float64), dated
    if has_x and np.nanmin(first.values) > 1e9:
        return None  # absolute after all, in LabVIEW's own epoch
    if not has_x and segments[0][1].get("Delta_X", "").rstrip("0.,") == "1":
        notes.warnings.append(
            "has no X values, and its Delta_X of 1 s is also what LabVIEW writes when it does not "
            "know the step. If that is wrong, set archive.interval in the rig file."
        )
    return times, dated


def _segments(table: Table) -> Iterator[tuple[int, dict[str, str]]]:
    """The line of each segment's end of header, with the first channel's settings."""
    keys: dict[str, str] = {}
    separator = table.layout.separator
    for line, text in [*enumerate(table.layout.preamble, 1), *table.asides.items()]:
        key, *values = split_line(text, separator) or [""]
        if key in _KEYS and values:
            keys = keys | {key: values[0]}
        elif key.startswith("***End_of_Header"):
            yield line, keys


def _origins(segments: list[dict[str, str]]) -> NDArray[np.float64]:
    cells = [f"{keys.get('Date')} {keys.get('Time')}".encode() for keys in segments]
    stamps = parse_stamps(np.array(cells, "S"))
    notes = Notes()
    days = resolve_dates(stamps, None, (), notes)
    return days * DAY + stamps.clock + (np.nan if notes.questions else 0)
