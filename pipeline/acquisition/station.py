"""One port and its instruments: connecting, polling and recovering. No failure escapes it."""

import contextlib
import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from threading import Event

from drivers.clock import Clock, SystemClock
from drivers.errors import PortError, ReplyError, SetupError
from drivers.line import Line
from drivers.protocol import Description, Reading
from drivers.simulators.base import SERIAL
from drivers.transport import Port, open_port
from rigs.agreement import check_agreement, conversion
from rigs.cryogens import Cryogen
from rigs.files.instruments import Instrument, build_instruments, by_port, missing_extras, source_of
from rigs.files.rig import Rig

_SOUND_SERIAL = re.compile(r"[\w/#.-]+", re.ASCII)
_BACKOFF = 0.1  # s, doubled for each failed try
_LONGEST_BACKOFF = 5.0  # s
_LONGEST_UNPLUGGED = 1.0  # s; trying an absent port holds nothing up
_LONGEST_ON_A_BUS = 30.0  # s; each try at a dead instrument holds up the others on its port
_REOPEN_AFTER = 3  # failed tries. Opening resets some boards, so it is not the first resort.


@dataclass(frozen=True)
class Poll:
    """One poll of one instrument: readings by channel, or the cause of their absence."""

    started: float
    readings: Mapping[str, Reading] = field(default_factory=dict)
    trouble: str = ""


class Link:
    """What is known of one instrument."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.error: Exception | None = ReplyError("not connected yet")
        self.description: Description | None = None
        self.warnings: list[str] = []
        self.failures = 0  # since the last good poll
        self.retry_at = -math.inf
        self._channels = [
            (name, source_of(channel).name, conversion(instrument, channel))
            for name, channel in instrument.channels.items()
        ]

    @property
    def identity(self) -> str | None:
        return self.description.identity if self.description else None

    @property
    def is_simulated(self) -> bool:
        """A simulator also gives itself away, in case its port was copied into a rig by hand."""
        return self.instrument.simulated or SERIAL in (self.identity or "")

    @property
    def trouble(self) -> str:
        """Why it gives no readings, short enough for a row's status; empty if it is well."""
        error = self.error
        if error is None:
            return ""
        if isinstance(error, SetupError):
            return f"contradicts the rig: {str(error).partition('. ')[0]}"
        known = isinstance(error, ReplyError | PortError)
        return str(error) if known else f"the driver failed: {error!r}"

    def by_channel(self, by_source: Mapping[str, Reading]) -> dict[str, Reading]:
        """A driver's readings in the units that the channels record."""
        readings = {}
        for name, source, units in self._channels:
            reading = by_source[source]
            if reading.value is None or not math.isfinite(reading.value):
                reading = Reading(None, reading.note or "no value")
            elif units:
                reading = Reading(units[1].from_si(units[0].to_si(reading.value)), reading.note)
            readings[name] = reading
        return readings


class Station:
    """Only one thread uses a station, though others may look at its `links` and `events`."""

    def __init__(
        self,
        instruments: Sequence[Instrument],
        cryogen: Cryogen,
        open_port: Callable[[], Port],
        clock: Clock,
        stop: Event,
    ) -> None:
        self.links = [Link(instrument) for instrument in instruments]
        self.events: deque[str] = deque(maxlen=20)
        self.clock, self._stop = clock, stop
        self._cryogen, self._open_port = cryogen, open_port
        self._line: Line | None = None
        self._retired = False

    @property
    def stopped(self) -> bool:
        return self._retired or self._stop.is_set()

    def retire(self) -> None:
        """Make whichever thread is using it give up soon."""
        self._retired = True

    def start(self) -> None:
        """Connect for the first time. An odd reply may be left from an earlier program."""
        for link in self.links:
            self._connect(link)
            if link.error and not isinstance(link.error, PortError) and link.trouble != "no reply":
                self._connect(link)
        self.events.clear()

    def mend(self) -> None:
        """Try to bring back each instrument that failed, if its turn has come."""
        for link in self.links:
            if link.error and link.retry_at <= self.clock.now():
                self._connect(link)

    def poll(self) -> Iterator[tuple[str, Poll]]:
        """Read each instrument in turn, and yield its name and what it gave."""
        for link in self.links:
            started, instrument = self.clock.now(), link.instrument
            readings = {}
            if self._line and not link.error:
                try:
                    answer = self._line.run(instrument.driver.read(), instrument.line.timeout)
                    readings, link.failures = link.by_channel(answer), 0
                except Exception as error:  # a thread that died would look like a healthy one
                    self._fail(link, error)
            yield instrument.name, Poll(started, readings, link.trouble)

    def close(self) -> None:
        line, self._line = self._line, None
        if line:
            line.close()

    def _connect(self, link: Link) -> None:
        instrument, before = link.instrument, link.description
        try:
            if self._line is None:
                port = self._open_port()
                self._line = Line(port, self.clock, lambda: self.stopped, instrument.line)
            description = self._line.run(instrument.driver.connect(), instrument.line.timeout)
            # Adapters can swap names. A serial number with noise in it is none to hold it to.
            if (
                before
                and _SOUND_SERIAL.fullmatch(before.serial)
                and description.serial != before.serial
            ):
                raise SetupError(f"it is now {description.identity}, not {before.identity}.")
            link.warnings = check_agreement(instrument, description, self._cryogen)
        except Exception as error:
            self._fail(link, error)
            return
        link.description, link.error = description, None
        first_news = [f"connected to {description.identity}", *link.warnings]
        news = ["reconnected"] if before else first_news
        self.events.extend(f"{instrument.name}: {text}" for text in news)

    def _fail(self, link: Link, error: Exception) -> None:
        link.error = error.with_traceback(None)
        error.__context__ = None  # a chain of them would grow for as long as the fault lasts
        link.failures += 1
        others_well = any(not other.error for other in self.links)
        longest = _LONGEST_ON_A_BUS if others_well else _LONGEST_BACKOFF
        wait = _BACKOFF * 2 ** min(link.failures, 10) if link.failures > 1 else 0.0
        if isinstance(error, PortError):
            # Let go at once: while the handle is open, a replugged adapter gets another name.
            self.close()
            wait = min(wait, _LONGEST_UNPLUGGED)
            for other in self.links:
                other.error = error
        elif not others_well and link.failures % _REOPEN_AFTER == 0:
            self.close()
        link.retry_at = self.clock.now() + min(wait, longest)


def runnable_instruments(rig: Rig, *, ports: bool = True) -> list[Instrument]:
    """A rig's instruments, unless a library is missing for them or, with `ports`, for a port."""
    instruments = build_instruments(rig.instruments, rig.channels)
    if missing := missing_extras(instruments, ports=ports):
        raise SetupError("\n".join(f"{rig.source}: {text}" for text in missing))
    return instruments


def real_stations(rig: Rig, stop: Event) -> list[Station]:
    """One for each port that the rig reads. None is opened yet."""

    def station(sharing: list[Instrument]) -> Station:
        port, line = sharing[0].port, sharing[0].line
        return Station(sharing, rig.cryogen, lambda: open_port(port, line), SystemClock(), stop)

    return [station(sharing) for sharing in by_port(runnable_instruments(rig)).values()]


@contextlib.contextmanager
def started(stations: Sequence[Station]) -> Iterator[list[Link]]:
    """Connect all ports side by side, and close them afterwards."""
    with ThreadPoolExecutor(len(stations) or 1) as pool:
        try:
            list(pool.map(Station.start, stations))
            yield [link for station in stations for link in station.links]
        finally:
            for station in stations:
                station.retire()
            list(pool.map(Station.close, stations))
