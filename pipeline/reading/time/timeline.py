"""A clock's readings as a log's time axis."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.reading.notes import Notes
from pipeline.reading.time.clocks import Clock
from pipeline.reading.time.ordering import Rows, Times, is_newest_first, put_in_order
from pipeline.reading.time.stamps import DAY
from pipeline.reading.time.zones import to_utc, unwrap, without_summer_time
from rigs.errors import InputError
from rigs.files.archive import Archive

_LATEST = 7e9  # s from 1970: the year 2191


@dataclass(frozen=True)
class Timeline:
    start: pd.Timestamp | None
    seconds: Times
    rows: Rows | None  # of the table, in time order; None for all of them as they stand


def make_timeline(
    clock: Clock,
    lines: Rows,
    fingerprints: Callable[[], NDArray[np.uint64]],
    archive: Archive,
    notes: Notes,
    source: str,
) -> Timeline:
    """`fingerprints` gives a hash of each row's values, should copies have to be found."""
    times, rows = clock.times, None
    timed = np.abs(times) < _LATEST
    if not timed.all():
        if np.count_nonzero(timed) < len(timed) / 2:
            names = " and ".join(f"'{heading.name}'" for heading in clock.columns)
            raise InputError(
                f"{source}, line {lines[np.argmin(timed)]}: the time in {names} cannot be read, "
                "here and on most rows. Write it like 2026-03-14 08:00:00, or name another column "
                "as archive.time_column in the rig file."
            )
        notes.drop(lines[~timed], "with no readable time")
        rows = np.flatnonzero(timed)
    if is_newest_first(times, clock.period):
        rows = np.flatnonzero(timed)[::-1]
        notes.understood["order"] = "newest first"
    if rows is not None:
        times, lines = times[rows], lines[rows]
    if clock.period:
        times = unwrap(times, clock.period)
    zone, dated, even = clock.zone, clock.dated, clock.even
    if not dated and archive.start:
        given = archive.start
        zero = given.replace(tzinfo=UTC).timestamp()
        # A clock takes only its date from the setting; one that starts from zero is a stopwatch.
        by_the_clock = clock.period == DAY and times[0] > 0
        times = times + (zero // DAY * DAY if by_the_clock else zero)
        dated, even, zone = True, even or not by_the_clock, given.tzinfo
        if offset := given.utcoffset():
            times -= offset.total_seconds()
    if dated and zone is None and archive.zone:
        if even:
            times = times + (to_utc(times[:1], archive.zone, lines, notes) - times[0])
        else:
            times = to_utc(times, archive.zone, lines, notes)
        zone = archive.zone
    elif zone is None and not even and (dated or times[0] > 0):
        times = without_summer_time(times, lines, dated, notes)

    def own_fingerprints() -> NDArray[np.uint64]:
        return fingerprints() if rows is None else fingerprints()[rows]

    ordered = put_in_order(times, lines, own_fingerprints, clock.dated, notes)
    times = ordered.times
    _warn_if_coarse(times, notes)
    start = None
    if dated:
        start = pd.Timestamp(round(times[0] * 1e6), unit="us")
        if zone:
            start = start.tz_localize(UTC).tz_convert(archive.zone or zone)
    if ordered.rows is not None:
        rows = ordered.rows if rows is None else rows[ordered.rows]
    seconds = times - times[0]
    return Timeline(start, np.round(seconds, 6, out=seconds), rows)


def _warn_if_coarse(times: Times, notes: Notes) -> None:
    sample = times[:10_000]
    distinct = np.unique(sample)
    if len(sample) > max(1.5 * len(distinct), 5) and (np.diff(distinct) >= 60).all():
        notes.warnings.append(
            f"about {len(sample) / len(distinct):.0f} rows share each time stamp. A spreadsheet "
            "drops the seconds when it saves a CSV file: use the original if you have it."
        )
