"""Windows that the user picks by hand."""

import dataclasses
import re
from collections.abc import Sequence
from datetime import UTC, datetime, time

import numpy as np
import pandas as pd
from dateutil.tz import tzlocal

from fits.readable import duration
from pipeline.reading.logs import Log
from pipeline.reduction.analysis import Step, describe_step, masked_entries
from pipeline.reduction.exclusions import Exclusion, Omission
from pipeline.reduction.findings import Finding, Why
from pipeline.reduction.settling.noise import u_of_plain_mean
from pipeline.reduction.settling.step_signal import track_stretch
from pipeline.reduction.settling.verdict import Verdict, is_settled
from pipeline.reduction.signals.bins import FEWEST_BINS, bin_channels, bin_width
from pipeline.reduction.signals.readings import Readings
from pipeline.reduction.signals.series import Series, build_series
from rigs.errors import InputError
from rigs.files.quantities import parse_quantity
from rigs.files.rig import Rig
from rigs.shape_factors import ShapeFactor

# Shares of a window: it lies within a step, and touches no other.
_WITHIN, _TOUCHES = 0.8, 0.02
_FORMS = (
    "Write START..END, each an ISO time (2026-03-14T18:00), a clock time (18:00, 18:00+09:00) "
    "or the time since the first row (2.5h)."
)


def parse_window(text: str, log: Log, option: str = "--window") -> tuple[float, float]:
    """Seconds from the log's first row. Errors name the `option`."""
    ends = text.split("..")
    try:
        if len(ends) != 2:
            raise InputError(_FORMS)
        # Release 1.0.0 read --window as UTC, so commands that were saved since must go on doing so.
        start, end = (parse_time(end.strip(), log, as_utc=option == "--window") for end in ends)
        if start >= end:
            raise InputError("it must start before it ends.")
        if np.count_nonzero((log.seconds >= start) & (log.seconds <= end)) < 3:
            begins = f"starts at {log.start} and " if log.start else ""
            lasts = duration(log.seconds[-1])
            raise InputError(f"it holds fewer than three rows. The log {begins}lasts {lasts}.")
    except InputError as error:
        raise InputError(f"{option} {text}: {error}") from None
    return start, end


def parse_exclusion(given: Exclusion | Omission | str, log: Log) -> Exclusion:
    """The part of a stretch that lies in the log."""
    if isinstance(given, Exclusion):
        return given
    given = Omission(given) if isinstance(given, str) else given
    start, end = parse_window(given.window, log, "exclude")
    return Exclusion(max(start, 0.0), min(end, float(log.seconds[-1])), given.why)


def step_at(text: str, steps: Sequence[Step], log: Log) -> Step:
    """The step that holds a time; of several, as in a slow leak, the one whose point is nearest."""
    try:
        moment = parse_time(text.strip(), log)
    except InputError as error:
        raise InputError(f"drop {text}: {error}") from None
    if holding := [step for step in steps if step.start <= moment <= step.end]:
        return min(holding, key=lambda step: abs(step.point.elapsed_end - moment))
    spans = ", ".join(f"{step.start / 3600:.1f} to {step.end / 3600:.1f} h" for step in steps)
    raise InputError(f"drop {text}: no step holds that time. The steps are: {spans or 'none'}.")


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


def _require_offset(text: str, moment: datetime) -> None:
    local = moment.replace(tzinfo=tzlocal())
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


def manual_step(
    span: tuple[float, float],
    log: Log,
    readings: dict[str, Readings],
    whole: Series,
    steps: list[Step],
    rig: Rig,
    shape: ShapeFactor | None,
) -> Step:
    """The plain mean over a window, with what the automatic steps know about its transient."""
    rows = slice(
        int(np.searchsorted(log.seconds, span[0])),
        int(np.searchsorted(log.seconds, span[1], side="right")),
    )
    seconds = log.seconds[rows]
    excerpt = {name: channel[rows] for name, channel in readings.items()}
    width = min(bin_width(rig), max(seconds[-1] - seconds[0], 1e-6) / FEWEST_BINS)
    binned = bin_channels(seconds, excerpt, rig, width)
    series = build_series(binned, rig, whole=whole)
    stretch = slice(0, len(series.time))
    track = track_stretch(stretch, series, rig, masked_entries(series, steps))
    if track is None or len(track.entries) < 2:
        raise InputError(
            f"--window: nothing usable is left between {duration(span[0])} and "
            f"{duration(span[1])} into the log, once refills and bad readings are masked."
        )
    own = {"noise": u_of_plain_mean(track.blocks(series), track.values), "transient": 0.0}
    verdict = Verdict("manual", None, track, track.entries, own)
    verdict = _with_transient(verdict, float(seconds[0]), float(seconds[-1]), steps, rig)
    return describe_step(stretch, verdict, series, rig, shape)


def _with_transient(
    verdict: Verdict, start: float, end: float, steps: list[Step], rig: Rig
) -> Verdict:
    def overlap(step: Step) -> float:
        return max(min(end, step.end) - max(start, step.start), 0.0) / max(end - start, 1e-9)

    step = max(steps, key=overlap, default=None)
    if step is None or step.verdict.transient is None:
        return dataclasses.replace(verdict, reason=Finding(Why.WINDOW_TOO_SHORT))
    if overlap(step) < _WITHIN or sum(overlap(other) > _TOUCHES for other in steps) > 1:
        return dataclasses.replace(verdict, reason=Finding(Why.WINDOW_SPANS_CHANGE))
    remainder, u = step.verdict.transient.remainder(start, end)
    if start < step.verdict.transient.origin:  # before the fitted part, the data must speak
        mean = np.mean(verdict.track.values) * verdict.track.level / step.verdict.track.level
        remainder = float(mean) - step.verdict.transient.limit
    u_transient = float(np.hypot(remainder, u)) * step.verdict.track.level / verdict.track.level
    settled = is_settled(remainder, u, rig.steady.tolerance.value)
    return dataclasses.replace(
        verdict,
        reason=None if settled else Finding(Why.WINDOW_TRANSIENT, remainder=remainder),
        own=verdict.own | {"transient": u_transient},
        remainder=remainder,
        u_remainder=u,
    )
