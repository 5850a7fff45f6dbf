"""The schedule. Sample n is due n intervals after the first, so no delay adds up."""

import dataclasses
import math
import threading
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass

from drivers.clock import Clock
from pipeline.acquisition.station import Report, Station

_NAP = 0.05  # s between looks at whether to stop, or to reconnect
_BATCH = 500  # rows that a fast clock writes with one fsync
_OLDEST_CARRIED = 60.0  # s


@dataclass(frozen=True)
class Sample:
    seconds: float  # since the first one was due
    reports: Mapping[str, Report]  # by instrument
    events: Sequence[str]


Samples = Generator[list[Sample], None, None]


def _events(stations: Sequence[Station]) -> list[str]:
    return [station.events.popleft() for station in stations for _ in range(len(station.events))]


class LiveSchedule:
    """Each port is polled by a thread that keeps the time by itself.

    So neither a dead instrument nor a slow disk delays a sample. A row is complete when every
    connected instrument has answered, or when the next is due.
    """

    def __init__(self, stations: Sequence[Station], interval: float, clock: Clock) -> None:
        self._stations, self._interval, self._clock = stations, interval, clock
        self._links = {link.instrument.name: link for each in stations for link in each.links}
        self._arrived = threading.Condition()
        self._inbox: dict[int, dict[str, Report]] = {}
        self._open_tick = 0  # earlier rows are gone
        self.origin = clock.now() + _NAP

    def _tick_now(self) -> int:
        return math.floor((self._clock.now() - self.origin) / self._interval)

    def _due(self, tick: int) -> float:
        return self.origin + tick * self._interval

    def samples(self, count: float) -> Samples:
        threads = [
            threading.Thread(target=self._work, args=(station,), daemon=True)
            for station in self._stations
        ]
        try:
            for thread in threads:
                thread.start()
            missed = 0
            while (tick := self._open_tick) < count:
                with self._arrived:
                    if not self._await_row(tick):
                        return
                    reports, self._open_tick = self._inbox.pop(tick, {}), tick + 1
                    if not reports and self._tick_now() > tick + 1:  # the PC slept or stalled
                        self._open_tick = min([*self._inbox, self._tick_now()])
                        missed += self._open_tick - tick
                        continue
                yield [self._sample(tick, reports, missed)]
                missed = 0
        finally:
            for station in self._stations:
                station.retire()
            for thread in threads:
                if thread.is_alive():
                    thread.join(2.0)

    def _await_row(self, tick: int) -> bool:
        """False if logging was stopped first."""
        while not self._stations[0].stopped:
            wait, reports = self._due(tick) - self._clock.now(), self._inbox.get(tick, {})
            if wait <= 0:
                wait += self._interval
                awaited = (
                    name not in reports and not link.error for name, link in self._links.items()
                )
                if wait <= 0 or not any(awaited):
                    return True
            self._arrived.wait(min(wait, 0.2))
        return False

    def _sample(self, tick: int, reports: dict[str, Report], missed: int) -> Sample:
        due = self._due(tick)
        on_time = [report.started for report in reports.values() if report.started >= due]
        for name, link in self._links.items():
            reports.setdefault(name, Report(due, trouble=link.trouble or "no reply in time"))
        events = _events(self._stations)
        if missed:
            events.insert(0, f"no samples for {missed * self._interval:.6g} s: the PC was paused")
        return Sample(min(on_time, default=due) - self.origin, reports, events)

    def _work(self, station: Station) -> None:
        tick, slow = 0, set[str]()
        while not station.stopped:
            if (wait := self._due(tick) - self._clock.now()) > 0:
                self._clock.sleep(min(wait, _NAP))
                if wait > 2 * _NAP:
                    station.mend()
                continue
            tick = last = max(tick, self._tick_now())
            for name, report in station.poll():
                last = self._post(tick, name, report, slow)
            station.mend()
            tick = max(last + 1, round((self._clock.now() - self.origin) / self._interval))

    def _post(self, tick: int, name: str, report: Report, slow: set[str]) -> int:
        """Hand a report to its row, and return the row that is due now.

        One that missed its row is dropped. But an instrument that misses it time after time is
        just slower than the interval, and its readings go into the row in which they arrive.
        """
        with self._arrived:
            now, age = max(self._tick_now(), tick), self._clock.now() - report.started
            keep = now == tick or (name in slow and age < _OLDEST_CARRIED)
            if now > tick and report.readings:
                slow.add(name)
                late = {
                    channel: dataclasses.replace(got, note=got.note or f"asked for {age:.2g} s ago")
                    for channel, got in report.readings.items()
                }
                report = dataclasses.replace(report, readings=late)
            else:
                slow.discard(name)
            if keep and now >= self._open_tick:
                self._inbox.setdefault(now, {})[name] = report
            self._arrived.notify()
        return now


def virtual_samples(
    stations: Sequence[Station],
    interval: float,
    count: float,
    speed: float,
    set_time: Callable[[float], None],
    clock: Clock,
) -> Samples:
    """Samples from stations on virtual clocks, `speed` times as fast as the real `clock`."""
    began, tick, batch = clock.now(), 0, list[Sample]()
    origins = [station.clock.now() for station in stations]
    while tick < count and not stations[0].stopped:
        seconds = tick * interval
        wait = seconds / speed - (clock.now() - began)
        if batch and (wait > 0 or len(batch) >= _BATCH):
            yield batch
            batch = []
        elif wait > 0:
            clock.sleep(min(wait, _NAP))
        else:
            set_time(seconds)
            reports: dict[str, Report] = {}
            for station, origin in zip(stations, origins, strict=True):
                station.clock.sleep(origin + seconds - station.clock.now())
                station.mend()
                reports.update(station.poll())
            batch.append(Sample(seconds, reports, _events(stations)))
            tick += 1
    if batch:
        yield batch
