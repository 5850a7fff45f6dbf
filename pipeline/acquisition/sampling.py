"""The schedule. Sample n is due n intervals after the first, so no delay adds up."""

import dataclasses
import math
import threading
import time
from collections.abc import Generator, Sequence

from drivers.clock import SystemClock
from pipeline.acquisition.rows import RowMaker
from pipeline.acquisition.simulation import VirtualRig, lockstep_rows
from pipeline.acquisition.station import Poll, Station
from pipeline.formats.run.rows import Row

SHORTEST_INTERVAL = 0.01  # s; time stamps have milliseconds

_NAP = 0.05  # s between looks at whether to stop, or to reconnect
_BATCH = 500  # rows that a fast clock writes with one fsync
_OLDEST_CARRIED = 60.0  # s; an older reading spans a sleep of the PC, and is no slow answer
_LAST_WAIT = 2.0  # s for a port's thread to end, so that a hung one cannot hold up the exit


Rows = Generator[list[Row], None, None]  # in batches, each to be written with one fsync


def _row_count(duration: float, interval: float) -> float:
    return duration / interval * (1 - 1e-12)  # 0.3 s at 0.1 s is three rows


def _events(stations: Sequence[Station]) -> list[str]:
    return [station.events.popleft() for station in stations for _ in range(len(station.events))]


class LiveSchedule:
    """Each port is polled by a thread that keeps the time by itself.

    So neither a dead instrument nor a slow disk delays a sample. A row is complete when every
    connected instrument has answered, or when the next is due.
    """

    def __init__(self, stations: Sequence[Station], interval: float, maker: RowMaker) -> None:
        self._stations, self._interval, self._clock = stations, interval, SystemClock()
        self._links = {link.instrument.name: link for each in stations for link in each.links}
        self._arrived = threading.Condition()
        self._inbox: dict[int, dict[str, Poll]] = {}
        self._open_tick = 0  # earlier rows are gone
        self._maker, self._origin = maker, self._clock.now() + _NAP
        self.first_elapsed = 0.0
        if maker.last:  # no monotonic clock outlives a restart, so the PC's bridges the gap
            gap = self._wall_time(self._origin) - maker.last[0]
            self.first_elapsed = maker.last[1] + max(gap, SHORTEST_INTERVAL)

    def _wall_time(self, moment: float) -> float:
        """A moment of the monotonic clock by the PC's, as that is set at present."""
        return time.time() - (self._clock.now() - moment)

    def _tick_now(self) -> int:
        return math.floor((self._clock.now() - self._origin) / self._interval)

    def _due(self, tick: int) -> float:
        return self._origin + tick * self._interval

    def rows(self, duration: float) -> Rows:
        """Each row by itself, for `duration` seconds or until logging is stopped."""
        threads = [
            threading.Thread(target=self._work, args=(station,), daemon=True)
            for station in self._stations
        ]
        try:
            for thread in threads:
                thread.start()
            missed = 0
            while (tick := self._open_tick) < _row_count(duration, self._interval):
                with self._arrived:
                    if not self._await_row(tick):
                        return
                    polls, self._open_tick = self._inbox.pop(tick, {}), tick + 1
                    if not polls and self._tick_now() > tick + 1:  # the PC slept or stalled
                        self._open_tick = min([*self._inbox, self._tick_now()])
                        missed += self._open_tick - tick
                        continue
                yield [self._row(tick, polls, missed)]
                missed = 0
        finally:
            for station in self._stations:
                station.retire()
            for thread in threads:
                if thread.is_alive():
                    thread.join(_LAST_WAIT)

    def _await_row(self, tick: int) -> bool:
        """False if logging was stopped first."""
        while not self._stations[0].stopped:
            wait, polls = self._due(tick) - self._clock.now(), self._inbox.get(tick, {})
            if wait <= 0:
                wait += self._interval
                awaited = (
                    name not in polls and not link.error for name, link in self._links.items()
                )
                if wait <= 0 or not any(awaited):
                    return True
            self._arrived.wait(min(wait, 0.2))
        return False

    def _row(self, tick: int, polls: dict[str, Poll], missed: int) -> Row:
        due = self._due(tick)
        on_time = [poll.started for poll in polls.values() if poll.started >= due]
        for name, link in self._links.items():
            polls.setdefault(name, Poll(due, trouble=link.trouble or "no reply in time"))
        events = _events(self._stations)
        if missed:
            events.insert(0, f"no samples for {missed * self._interval:.6g} s: the PC was paused")
        asked = min(on_time, default=due)
        elapsed = self.first_elapsed + (asked - self._origin)
        return self._maker.row(self._wall_time(asked), elapsed, polls, events)

    def _work(self, station: Station) -> None:
        tick, slow = 0, set[str]()
        while not station.stopped:
            if (wait := self._due(tick) - self._clock.now()) > 0:
                self._clock.sleep(min(wait, _NAP))
                if wait > 2 * _NAP:
                    station.mend()
                continue
            tick = last = max(tick, self._tick_now())
            for name, poll in station.poll():
                last = self._post(tick, name, poll, slow)
            station.mend()
            tick = max(last + 1, round((self._clock.now() - self._origin) / self._interval))

    def _post(self, tick: int, name: str, poll: Poll, slow: set[str]) -> int:
        """Hand a poll to its row, and return the row that is due now.

        One that missed its row is dropped. But an instrument that misses it time after time is
        just slower than the interval, and its readings go into the row in which they arrive.
        """
        with self._arrived:
            now, age = max(self._tick_now(), tick), self._clock.now() - poll.started
            keep = now == tick or (name in slow and age < _OLDEST_CARRIED)
            if now > tick and poll.readings:
                slow.add(name)
                late = {
                    channel: dataclasses.replace(got, note=got.note or f"asked for {age:.2g} s ago")
                    for channel, got in poll.readings.items()
                }
                poll = dataclasses.replace(poll, readings=late)
            else:
                slow.discard(name)
            if keep and now >= self._open_tick:
                self._inbox.setdefault(now, {})[name] = poll
            self._arrived.notify()
        return now


def virtual_rows(
    stations: Sequence[Station],
    virtual: VirtualRig,
    interval: float,
    duration: float | None,
    maker: RowMaker,
) -> Rows:
    """Rows from stations on virtual clocks, for `duration` seconds or until the last step ends."""
    start, speed = virtual.simulation.start, virtual.simulation.speed
    if maker.last:
        first_time, first_elapsed = maker.last[0] + interval, maker.last[1] + interval
    else:
        first_time, first_elapsed = start.timestamp() if start else math.floor(time.time()), 0.0
    is_led = virtual.simulation.lockstep or virtual.simulation.by_hand
    most = min(lockstep_rows(virtual.rig, interval), _BATCH) if is_led else _BATCH
    clock, origins = SystemClock(), [station.clock.now() for station in stations]
    began, tick, batch = clock.now(), 0, list[Row]()
    while not stations[0].stopped:
        if tick >= _row_count(duration or virtual.dewar.end - first_elapsed, interval):
            break
        seconds = tick * interval
        wait = seconds / speed - (clock.now() - began)
        if batch and (wait > 0 or len(batch) >= most):
            yield batch
            batch = []
        elif wait > 0:
            clock.sleep(min(wait, _NAP))
        else:
            virtual.set_time(elapsed := first_elapsed + seconds)
            polls: dict[str, Poll] = {}
            for station, origin in zip(stations, origins, strict=True):
                station.clock.sleep(origin + seconds - station.clock.now())
                station.mend()
                polls.update(station.poll())
            batch.append(maker.row(first_time + seconds, elapsed, polls, _events(stations)))
            tick += 1
    if batch:
        yield batch
