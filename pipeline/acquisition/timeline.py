"""Samples as rows, on the run's two time axes."""

import contextlib
import math
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field

from drivers.clock import SystemClock
from pipeline.acquisition.sampling import LiveSchedule, Sample, Samples, virtual_samples
from pipeline.acquisition.simulation import VirtualRig
from pipeline.acquisition.station import Station
from pipeline.formats.run.rows import Row

SHORTEST_INTERVAL = 0.01  # s; time stamps have milliseconds

_STEP = 1.0  # s; a smaller disagreement between the two clocks is not worth a note

Rows = Generator[list[Row], None, None]


class Stamps:
    """The `time` column follows the PC's clock, but never runs backward.

    After that clock is set back, the stamps advance at half speed until it has caught up.
    """

    def __init__(self, last: tuple[float, float] | None = None) -> None:
        self._last = last  # the previous row's time and elapsed seconds
        self._offset: float | None = None

    def stamp(self, wall: float, elapsed: float) -> tuple[float, list[str]]:
        """The time to record, and a note if the PC's clock has stepped."""
        offset, notes = wall - elapsed, []
        if self._offset is not None and abs(step := offset - self._offset) > _STEP:
            notes.append(f"the PC's clock stepped by {step:+.1f} s")
        if self._last:
            wall = max(wall, self._last[0] + (elapsed - self._last[1]) / 2)
        self._last, self._offset = (wall, elapsed), offset
        return wall, notes


@dataclass(frozen=True)
class Timeline:
    channels: Sequence[str]  # in the file's order
    interval: float
    duration: float | None
    last: tuple[float, float] | None  # the time and elapsed seconds of the row before these
    notes: list[str] = field(default_factory=list)  # for the next row

    def rows(self, stations: Sequence[Station], virtual: VirtualRig | None) -> Rows:
        """Batches of rows, each to be written with one fsync."""
        if virtual:
            virtual.begin_faults()
        if virtual and virtual.simulation.speed != 1:
            return self._virtual_rows(stations, virtual)
        clock = SystemClock()
        schedule = LiveSchedule(stations, self.interval, clock)

        def wall(seconds: float) -> float:
            return time.time() - (clock.now() - schedule.origin - seconds)

        # No monotonic clock outlives a restart, so the PC's has to bridge the gap.
        first = self.last[1] + max(wall(0) - self.last[0], SHORTEST_INTERVAL) if self.last else 0.0
        if virtual:
            virtual.set_time(first)
        return self._stamped(schedule.samples(self._count(self.duration or math.inf)), first, wall)

    def _virtual_rows(self, stations: Sequence[Station], virtual: VirtualRig) -> Rows:
        start = virtual.simulation.start
        if self.last:
            began, first = (value + self.interval for value in self.last)
        else:
            began, first = start.timestamp() if start else float(int(time.time())), 0.0
        samples = virtual_samples(
            stations,
            self.interval,
            self._count(self.duration or virtual.dewar.steps[-1].end - first),
            virtual.simulation.speed,
            lambda seconds: virtual.set_time(first + seconds),
            SystemClock(),
        )
        return self._stamped(samples, first, lambda seconds: began + seconds)

    def _count(self, duration: float) -> float:
        return duration / self.interval * (1 - 1e-12)  # 0.3 s at 0.1 s is three rows

    def _stamped(self, samples: Samples, first: float, wall: Callable[[float], float]) -> Rows:
        stamps = Stamps(self.last)
        with contextlib.closing(samples):
            for batch in samples:
                yield [
                    self._row(sample, first + sample.seconds, wall(sample.seconds), stamps)
                    for sample in batch
                ]

    def _row(self, sample: Sample, elapsed: float, wall: float, stamps: Stamps) -> Row:
        moment, stepped = stamps.stamp(wall, elapsed)
        troubles = {name: each.trouble for name, each in sample.reports.items() if each.trouble}
        notes = [*self.notes, *stepped, *sample.events]
        notes += [f"{name}: {trouble}" for name, trouble in troubles.items()]
        self.notes.clear()
        values: dict[str, float | None] = dict.fromkeys(self.channels)
        for report in sample.reports.values():
            for name, reading in report.readings.items():
                values[name] = reading.value
                if reading.note:
                    notes.append(f"{name}: {reading.note}")
        return Row(moment, elapsed, values, notes, troubles)
