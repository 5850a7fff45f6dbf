"""The reduction of a growing run, at a cost that does not grow with it.

Finished steps are reduced once and kept. Only the stretch since then is reduced again, and the
conduction fit replaces their points where it can.
"""

import contextlib
import math
from collections.abc import Sequence

import numpy as np

from fits.arrays import FloatArray
from fits.messages import Message
from pipeline.live.fitted import LiveFit
from pipeline.reduction.analysis import Step, describe_step, own_estimates
from pipeline.reduction.cautions import gas_cautions, point_cautions
from pipeline.reduction.events.event import Event, Past
from pipeline.reduction.events.search import Course, find_events
from pipeline.reduction.signals.bins import Bins, bin_channels, bin_number, bin_width
from pipeline.reduction.signals.readings import Readings, is_merged
from pipeline.reduction.signals.series import Series, build_series
from pipeline.reduction.whole_run.run_method import can_fit
from rigs.errors import InputError
from rigs.files.channels import Role
from rigs.files.rig import Rig

_PIECE = 1000  # bins; the run is kept in pieces, so that adding to it copies little
_LATEST = 3  # bins or rows, whose median no single one can spoil
_OPEN_BINS, _COARSEST = 1500, 4  # a very long step is judged on its last four days, in wider bins
_FINISHED_AFTER = 4  # steady windows into the next step, when no merging can undo the boundary

Binned = dict[str, Bins]


def _joined(old: Binned, new: Binned) -> Binned:
    return {name: Bins.joined([old[name], bins]) for name, bins in new.items()} if old else new


def _regrouped(binned: Binned, width: float) -> Binned:
    return {name: bins.regrouped(width) for name, bins in binned.items()}


class Tracker:
    def __init__(self, rig: Rig, interval: float) -> None:
        self.rig = rig
        self.shape = rig.shape_factor
        self.finished: list[Step] = []
        self.current: list[Step] = []
        self.series: Series | None = None  # of the open stretch
        self.messages: list[Message] = []
        self._width, self._interval = bin_width(rig), interval
        self._pieces: list[Binned] = []  # of the whole run
        self._open: Binned = {}
        self._exclusions: Sequence[tuple[float, float]] = ()
        self._refills: Sequence[float] = ()
        self._pressures = np.empty(0)  # of the last rows, Pa
        self._fit = LiveFit(rig)
        self._boiled_off = np.zeros((2, 1))  # times, s, and the kg short of full then
        self._coarseness = 1
        self._unbinned: tuple[FloatArray, dict[str, Readings]] | None = None
        self._outdated = False
        self._events: list[Event] = []  # of the open stretch

    @property
    def steps(self) -> list[Step]:
        """All of the run's, each with its best point."""
        return self._fit.chosen([*self.finished, *self.current])

    @property
    def events(self) -> list[Event]:
        """Those of the finished steps, and all that the open stretch has."""
        earlier = {event for step in self.finished for event in step.estimate.signal.events}
        end = self.finished[-1].end if self.finished else -math.inf
        return [*sorted(earlier), *(event for event in self._events if event.start > end)]

    @property
    def last_pressure(self) -> float:
        """Pa; NaN if the last rows have none. Gauges with ranges tell only that of the last bin."""
        if self.series and any(map(is_merged, self.rig.with_role("vacuum").values())):
            return float(self.series.conditions.pressure[-1])
        return float(np.median(self._pressures)) if self._pressures.size else math.nan

    @property
    def bin_ends(self) -> FloatArray:
        """Of the open stretch, s."""
        return self._open[self.rig.rate_channel].last

    def latest(self, role: Role) -> float:
        """The reading of the last few bins, in SI; NaN if there is none."""
        names = [name for name in self.rig.with_role(role) if name in self._open]
        means = self._open[names[0]].mean[-_LATEST:] if names else np.empty(0)
        means = means[~np.isnan(means)]
        return float(np.median(means)) if means.size else math.nan

    def add(self, seconds: FloatArray, readings: dict[str, Readings]) -> None:
        for name in self.rig.with_role("vacuum").keys() & readings.keys():
            self._pressures = np.r_[self._pressures, readings[name].values[-_LATEST:]][-_LATEST:]
        if self._unbinned:
            seconds = np.concatenate([self._unbinned[0], seconds])
            readings = {name: self._unbinned[1][name] + new for name, new in readings.items()}
        number = bin_number(seconds, self._width)
        whole = int(np.searchsorted(number, number[-1]))  # the last bin may still grow
        self._unbinned = seconds[whole:], {name: rows[whole:] for name, rows in readings.items()}
        if whole:
            complete = {name: rows[:whole] for name, rows in readings.items()}
            new = bin_channels(seconds[:whole], complete, self.rig, self._width, is_even=True)
            self._open, self._outdated = _joined(self._open, new), True
            has_room = self._pieces and len(self._pieces[-1][self.rig.rate_channel].first) < _PIECE
            self._pieces.append(_joined(self._pieces.pop(), new) if has_room else new)

    def _since(self, time: float) -> Binned:
        rate = self.rig.rate_channel
        pieces = [piece for piece in self._pieces if piece[rate].last[-1] >= time]
        joined = {name: Bins.joined([piece[name] for piece in pieces]) for name in pieces[0]}
        return {name: bins[bins.last >= time] for name, bins in joined.items()}

    def annotate(self, exclusions: Sequence[tuple[float, float]], refills: Sequence[float]) -> None:
        """Take the notes' stretches and refills, s, and open every step that they change."""
        changed = [*set(exclusions) ^ set(self._exclusions)]
        changed += [(time, time) for time in set(refills) ^ set(self._refills)]
        self._exclusions, self._refills = exclusions, refills
        if not (changed and self._pieces):
            return
        earliest = min(changed)[0] - self.rig.steady.window.value
        self.finished = [step for step in self.finished if step.end < earliest]
        self._open = self._since(
            np.nextafter(self.finished[-1].end, np.inf) if self.finished else 0
        )
        self._coarseness, self._outdated = 1, True
        self._fit.forget(changed)

    def first_look(self) -> Series | None:
        """The rows themselves, until there are enough bins."""
        if self._unbinned is None or self._unbinned[0][-1] > _LATEST * self._width:
            return None
        try:
            return build_series(bin_channels(*self._unbinned, self.rig, self._interval), self.rig)
        except InputError:
            return None

    def reduce(self) -> bool:
        """Bring the steps up to date. False if no bin was completed since the last time."""
        if not self._outdated:
            return False
        self._outdated = False
        binned = self._open
        if self._coarseness > 1:
            binned = _regrouped(binned, self._width * self._coarseness)
        try:
            course = self._course(binned)
        except InputError as error:
            self.series, self.current, self.messages = (
                None,
                [],
                [error.message.about("No result yet")],
            )
        else:
            self.series, self._events = course.series, course.events
            own = own_estimates(course, self.rig, [step.estimate for step in self.finished])
            self.current = [describe_step(estimate, self.series, self.rig) for estimate in own]
            self._finish_old_steps(float(self.series.last[-1]))
            self._follow_liquid(self.series)
            self._refit(float(self.series.last[-1]))
            steps = self.steps
            cautions = point_cautions(steps, self.series, self.rig) if steps else []
            of_gas = gas_cautions(course.events, self.series)
            self.messages = [*self.series.messages, *of_gas, *self._fit.messages, *cautions]
        kept = slice(-_OPEN_BINS * _COARSEST, None)
        self._open = {name: bins[kept] for name, bins in self._open.items()}
        self._coarseness = math.ceil(len(self._open[self.rig.rate_channel].first) / _OPEN_BINS)
        return True

    def _course(self, binned: Binned) -> Course:
        rate = binned[self.rig.rate_channel]
        start = np.fmin.reduce(rate.time, initial=rate.last[-1])  # of the first reading
        before = float(np.interp(start, *self._boiled_off)) if rate.first[0] > self._width else 0.0
        past = Past(before, [event for event in self.events if event.end < start])
        return find_events(binned, self.rig, self._exclusions, self._refills, past)

    def _follow_liquid(self, series: Series) -> None:
        """What a series says of its own start came from here, and is not taken back."""
        time = series.time + series.seconds / 2 if series.from_inventory else series.time
        kept = self._boiled_off[:, self._boiled_off[0] < time[0] + self.rig.steady.window.value]
        new = np.array([time, series.conditions.boiled_off])
        self._boiled_off = np.hstack([kept, new[:, time > kept[0, -1]]])

    def _refit(self, now: float) -> None:
        if can_fit(self.rig) and self._fit.is_due(now):
            with contextlib.suppress(InputError):  # the open stretch's warnings name the cause
                self._fit.refit(self._course(self._since(self._fit.start(now, self.finished))))

    def _finish_old_steps(self, now: float) -> None:
        settled_boundary = now - _FINISHED_AFTER * self.rig.steady.window.value
        while len(self.current) > 1 and self.current[1].start < settled_boundary:
            self.finished.append(self.current.pop(0))
        if self.finished:
            end = self.finished[-1].end
            self._open = {name: bins[bins.first > end] for name, bins in self._open.items()}
