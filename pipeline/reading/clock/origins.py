"""Where a count of seconds starts. Its size suggests 1970 or 1904, but the preamble may know."""

import re
from collections.abc import Sequence
from datetime import UTC, date

import numpy as np

from fits.arrays import FloatArray
from pipeline.reading.cells.stamps import DAY, HOUR, parse_stamps
from pipeline.reading.clock.counters import LABVIEW_EPOCH, TimeCounter
from pipeline.reading.clock.dates import dates_in_text
from pipeline.reading.notes import ReadingNotes
from rigs.files.archive import Archive

# In seconds from 1970: spreadsheets and Windows, NTP, GPS, EPICS, real-time clock chips.
_ORIGINS = [
    (date(*day) - date(1970, 1, 1)).days * DAY
    for day in ((1899, 12, 30), (1900, 1, 1), (1980, 1, 6), (1990, 1, 1), (2000, 1, 1))
]
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?", re.IGNORECASE)
_COUNT = re.compile(r"(?<![\d.])\d{6,10}(?:\.\d+)?(?!\d)")
_ZONES_APART = 14 * HOUR  # at most, between a count in UTC and a date in local time
_CLOCK_RESOLUTION = 60  # s; a preamble often gives only the minute
_LATEST_ORIGIN = 2001  # an `archive.start` after this year is meant for logs without dates


def other_origin(
    counter: TimeCounter, preamble: Sequence[str], archive: Archive, notes: ReadingNotes
) -> FloatArray | None:
    """The count as local time since 1970, if it starts elsewhere than its size suggests."""
    if counter.seconds is None or not counter.universal:
        return None
    assumed = -LABVIEW_EPOCH if counter.since_1904 else 0
    counts = counter.seconds - assumed
    first = float(np.fmin.reduce(counts))
    if archive.start and archive.start.year <= _LATEST_ORIGIN:
        origin = archive.start.replace(tzinfo=UTC).timestamp()
        return None if origin == assumed else counts + origin
    lines = preamble[:200]
    days = {day for meanings in dates_in_text("\n".join(lines)) for day in meanings}

    def starts_on_a_stated_day(origin: float, slack: float) -> bool:
        return any(-slack <= first + origin - day * DAY < DAY + slack for day in days)

    if starts_on_a_stated_day(assumed, _ZONES_APART):
        return None
    fitting = [origin for origin in _ORIGINS if starts_on_a_stated_day(origin, 0)]
    if origins := _implied_origins(lines, first) or fitting:
        if len(origins) == 1:
            return counts + origins[0]
        cause = f"the preamble gives '{counter.heading.name}' more than one origin."
        notes.ask(cause, "start", "the time at which its count was zero, as in 1899-12-30")
    elif counter.since_1904:
        notes.warn(
            f"'{counter.heading.name}' is taken as LabVIEW's seconds since 1904. With another "
            "origin, the dates are wrong but the intervals are right. Give it as archive.start."
        )
    return None


def _implied_origins(lines: Sequence[str], first: float) -> list[float]:
    """From a line that gives one moment both as a count and as a date with a time."""
    for line in lines:
        counts = [count for count in map(float, _COUNT.findall(line)) if abs(count - first) < DAY]
        if counts and (dates := dates_in_text(line)) and (clock := _CLOCK.search(line)):
            seconds = parse_stamps([clock[0].encode()]).clock[0]
            origins = [float(day * DAY + seconds - counts[0]) for day in dates[0]]
            known = [
                float(one)
                for one in _ORIGINS
                if any(abs(one - origin) <= _CLOCK_RESOLUTION for origin in origins)
            ]
            return known or origins
    return []
