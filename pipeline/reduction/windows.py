"""Times and stretches as users type them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, time

import numpy as np
import pandas as pd

from fits.messages import setting
from fits.readable import duration
from pipeline.reading.logs import Log
from pipeline.reduction.analysis import Step
from pipeline.reduction.events.event import Event, Omission
from rigs.errors import InputError
from rigs.quantities import parse_quantity

_FORMS = (
    "Write START..END, each an ISO time (2026-03-14T18:00), a clock time (18:00, 18:00+09:00) "
    "or the time since the first row (2.5h)."
)


def parse_window(text: str, log: Log, option: str = "windows") -> tuple[float, float]:
    """Seconds from the log's first row. Errors name the `option`."""
    ends = text.split("..")
    try:
        if len(ends) != 2:
            raise InputError(_FORMS)
        # Release 1.0.0 read a window as UTC, so commands that were saved since must go on doing so.
        start, end = (parse_time(end.strip(), log, as_utc=option == "windows") for end in ends)
        if start >= end:
            raise InputError("it must start before it ends.")
        if np.count_nonzero((log.seconds >= start) & (log.seconds <= end)) < 3:
            begins = f"starts at {log.start} and " if log.start else ""
            lasts = duration(log.seconds[-1])
            raise InputError(f"it holds fewer than three rows. The log {begins}lasts {lasts}.")
    except InputError as error:
        raise error.about(setting(option, text)) from None
    return start, end


def parse_exclusion(given: Omission, log: Log) -> Event:
    """The part of a stretch that lies in the log."""
    start, end = parse_window(given.window, log, "exclude")
    return Event(max(start, 0.0), min(end, float(log.seconds[-1])), "excluded", why=given.why)


def step_at(text: str, steps: Sequence[Step], log: Log) -> Step:
    """The step that holds a time; of several, as in a slow leak, the one whose point is nearest."""
    try:
        moment = parse_time(text.strip(), log)
    except InputError as error:
        raise error.about(setting("drop", text)) from None
    if holding := [step for step in steps if step.start <= moment <= step.end]:
        return min(holding, key=lambda step: abs(step.point.elapsed_end - moment))
    spans = ", ".join(f"{step.start / 3600:.1f} to {step.end / 3600:.1f} h" for step in steps)
    cause = f"no step holds that time. The steps are: {spans or 'none'}."
    raise InputError(cause).about(setting("drop", text))


def parse_time(text: str, log: Log, *, as_utc: bool = False) -> float:
    """Seconds from the log's first row.

    A run file is in UTC, but its live page shows this PC's clock. Where the two differ, a time in
    a run file needs its offset, unless it is to be read `as_utc`.
    """
    is_date = re.match(r"\d{4}-\d\d-\d\d", text)
    is_clock = re.fullmatch(r"\d\d?(:\d\d){1,2}(Z|[+-]\d\d(:?\d\d)?)?", text)
    if not (is_date or is_clock):
        try:
            return parse_quantity(text, "time").value
        except InputError:
            raise InputError(f"'{text}' is not understood. {_FORMS}") from None
    if log.start is None:
        raise InputError("this log has no dates. Give the time since its first row, as in 2h..3h.")
    start = log.start.tz_convert(UTC) if log.header and log.start.tz else log.start
    length = float(log.seconds[-1])
    try:
        moments = [datetime.fromisoformat(text)] if is_date else _on_each_day(text, start, length)
        times = [_since_start(moment, start) for moment in moments]
    except ValueError as error:
        raise InputError(f"'{text}': {error}") from None
    inside = [n for n, seconds in enumerate(times) if 0 <= seconds <= length]
    nearest = int(np.argmin(np.abs(np.array(times) - length / 2)))
    if log.header and start.tz and not as_utc:
        _require_offset(text, moments[nearest])
    if len(inside) > 1:
        raise InputError(
            f"the log passes {text} on several days. Add the date: {moments[inside[0]]:%F}T{text}."
        )
    return times[nearest]


def _on_each_day(text: str, start: pd.Timestamp, length: float) -> list[datetime]:
    clock = time.fromisoformat(text if text[2] == ":" else f"0{text}")
    if clock.tzinfo and start.tz:
        start = start.tz_convert(clock.tzinfo)
    days = pd.date_range(start.date(), (start + pd.Timedelta(seconds=length)).date())
    return [datetime.combine(day, clock) for day in days]


def on_this_pc(moment: datetime) -> datetime:
    """In this PC's time zone, which a moment that names none is taken to be in."""
    return moment.astimezone()


def _require_offset(text: str, moment: datetime) -> None:
    local = on_this_pc(moment)
    if moment.tzinfo is None and local.utcoffset():
        text, offset = text if ":" in text else f"{moment:%FT%H:%M}", f"{local:%z}"
        raise InputError(
            f"'{text}' could be two moments. Write {text}{offset[:3]}:{offset[3:]} for this PC's "
            f"clock, which the live page shows, or {text}Z for UTC, which the run file has."
        )


def _since_start(moment: datetime, start: pd.Timestamp) -> float:
    stamp = pd.Timestamp(moment)
    if stamp.tz is not None and start.tz is None:
        raise InputError(
            "the log's time zone is unknown. Drop the offset, or set archive.timezone."
        )
    if stamp.tz is None and start.tz is not None:
        stamp = stamp.tz_localize(start.tz)
    return (stamp - start).total_seconds()
