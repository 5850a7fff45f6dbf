"""When a channel or the logger has gone silent, and when it is back for good."""

import math
import time
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray
from rigs.files.rig import Rig

_MISSED_ROWS, _SLACK = 3, 4.0  # an alarm waits for so many rows, and seconds for a slow disk
_SILENCE = 30.0  # s; an instrument that is reconnecting is back sooner
_LONGEST_SILENCE = 600.0  # s that pass for a slow instrument's usual pace, at most
_BACK_FOR = 15.0  # s of readings end a first alarm
_USUAL = 9  # of the last spacings, whose median is the usual one
# An alarm that returns within an hour must stay away four times as long before it is over.
_RELAPSE, _GROWTH, _LONGEST_HOLD = 3600.0, 4, 1800.0
_OTHER_CLOCK = 86400.0  # s between a row's stamp and its file's: the stamp is then a virtual one


class Latch:
    """An alarm that rises at once and falls only after a calm, so that it does not flap."""

    def __init__(self, hold: float) -> None:
        self.is_raised = False
        self._first_hold = self._hold = hold
        self._calm_since = self._lowered = -math.inf

    def trouble(self, start: float, end: float) -> bool:
        """Note a stretch of trouble, s. True if that raised the alarm."""
        self._calm_since = end
        if self.is_raised:
            return False
        longer = max(min(_GROWTH * self._hold, _LONGEST_HOLD), self._first_hold)
        self._hold = longer if start - self._lowered < _RELAPSE else self._first_hold
        self.is_raised = True
        return True

    def calm(self, now: float) -> bool:
        """Note that all was well from the last trouble until now, s. True if that lowered it."""
        if not self.is_raised or now - self._calm_since < self._hold:
            return False
        self.is_raised, self._lowered = False, now
        return True

    def update(self, is_bad: bool, now: float) -> bool:
        """True if it rose or fell."""
        return self.trouble(now, now) if is_bad else self.calm(now)


def needs(rig: Rig) -> list[tuple[str, ...]]:
    """Groups of channels, each of which the result needs one of."""

    def logged(channels: list[str]) -> tuple[str, ...]:
        return tuple(name for name in channels if rig.channels[name].constant is None)

    roles = [list(rig.with_role(role)) for role in ("vacuum", "warm", "cold", "barometer")]
    groups = [list(rig.rate_channels), *roles, *([name] for name in rig.with_role("heater"))]
    return [logged(group) for group in groups if group and len(logged(group)) == len(group)]


@dataclass(frozen=True)
class Change:
    """Channels were lost or came back. Times are the run's `elapsed`, s."""

    names: tuple[str, ...]
    is_lost: bool
    time: float
    since: float  # their last reading before the loss


class Silence:
    """Whether rows come without a reading of any of some channels.

    It counts rows, so that the time for which a logger was off is not blamed on an instrument.
    """

    def __init__(self, names: tuple[str, ...], interval: float) -> None:
        self.names = names
        self.latch = Latch(max(_BACK_FOR, (_MISSED_ROWS - 1) * interval))
        self.is_silent = False  # at the last row; the latch may be raised for a while longer
        self.last_read = math.nan  # s; the first row's time until there is a reading
        self.read_since = -math.inf  # the end of the last silence
        self._lost_at = math.nan
        self._empty = 0  # rows since the last reading
        self._strides = np.empty(0)  # rows from one reading to the next

    def add(self, seconds: FloatArray, is_read: BoolArray, spacing: float) -> list[Change]:
        """Take in new rows, which are `spacing` seconds apart."""
        read = np.flatnonzero(is_read)
        before = seconds[0] if math.isnan(self.last_read) else self.last_read
        edges = np.r_[before, seconds[read], seconds[-1]]
        empty = np.diff(np.r_[-1 - self._empty, read, len(seconds)]) - 1
        self._strides = np.r_[self._strides, empty[:-1] + 1][-_USUAL:]
        usual = float(np.median(self._strides)) if len(self._strides) > _MISSED_ROWS else 1.0
        patience = min(max(_SILENCE, _MISSED_ROWS * usual * spacing), _LONGEST_SILENCE)
        is_long = empty >= max(patience / spacing, _MISSED_ROWS)
        is_long[0] |= self.is_silent

        changes = []
        for gap in np.flatnonzero(is_long):
            start, end = float(edges[gap]), float(edges[gap + 1])
            if self.latch.calm(start):
                changes.append(Change(self.names, False, start, self._lost_at))
            if self.latch.trouble(start, end):
                self._lost_at = start
                changes.append(Change(self.names, True, end, start))
            self.read_since = end
        self._empty, self.last_read = int(empty[-1]), float(edges[-2])
        self.is_silent = bool(is_long[-1])
        if self.latch.calm(self.last_read):
            changes.append(Change(self.names, False, self.last_read, self._lost_at))
        return changes


class Pulse:
    """How old the last row is, and whether that is too old."""

    def __init__(self, interval: float) -> None:
        self.spacing = self._interval = interval  # a resumed run may have another than its header
        self._recent = np.empty(0)
        self._written = time.time()
        self._seen = -math.inf  # when the file last grew before our eyes, on the monotonic clock

    @property
    def age(self) -> float:
        """Seconds. The monotonic clock alone would miss the time for which this PC slept."""
        seen = time.monotonic() - self._seen if math.isfinite(self._seen) else 0.0
        return max(time.time() - self._written, seen)

    @property
    def patience(self) -> float:
        return _MISSED_ROWS * max(self.spacing, self._interval) + _SLACK

    def add(self, seconds: FloatArray) -> None:
        self._recent = np.r_[self._recent, seconds[-_USUAL:]][-_USUAL:]
        if len(self._recent) > _MISSED_ROWS:
            self.spacing = float(np.median(np.diff(self._recent))) or self._interval

    def opened(self, modified: float, stamp: float | None, *, simulated: bool) -> None:
        """Date the rows that were there already, from the file's time and the last row's own.

        The row's is the better one, as copying a file or adding to it renews the file's. But a
        simulated row may be on a virtual clock.
        """
        now = time.time()
        if stamp is None or stamp > now + _SLACK or (simulated and modified - stamp > _OTHER_CLOCK):
            self._written = min(modified, now)
        else:
            self._written = min(stamp, modified) if simulated else stamp

    def grew(self, modified: float, stamp: float | None) -> None:
        """Date new rows. A file that keeps growing is alive, even if its clocks are behind ours."""
        now, keeps_growing = time.time(), time.monotonic() - self._seen < self.patience
        dated = max(modified, stamp) if stamp and stamp <= now else modified
        self._written = now if keeps_growing else min(dated, now)
        self._seen = time.monotonic()
