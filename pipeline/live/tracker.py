"""The reduction of a growing run, at a cost that does not grow with it.

Finished steps are reduced once and kept. Only the stretch since then is reduced again, and the
conduction fit replaces their points where it can.
"""

import contextlib
import math

import numpy as np

from fits.arrays import FloatArray
from pipeline.live.fitted import REMEMBERED, LiveFit, merged
from pipeline.reduction.analysis import Step, describe_step, judge_steps
from pipeline.reduction.cautions import point_cautions
from pipeline.reduction.signals.bins import Bins, bin_channels, bin_number, bin_width
from pipeline.reduction.signals.readings import Readings
from pipeline.reduction.signals.series import Series, build_series
from pipeline.reduction.whole_run.judging import can_fit
from rigs.errors import InputError
from rigs.files.rig import Rig

_OVERVIEW_BINS = 900  # about one for each pixel of the page's charts
_OPEN_BINS, _COARSEST = 1500, 4  # a very long step is judged on its last four days, in wider bins
_FINISHED_AFTER = 4  # steady windows into the next step, when no merging can undo the boundary

Binned = dict[str, Bins]


def _joined(old: Binned, new: Binned) -> Binned:
    return {name: Bins.joined([old[name], bins]) for name, bins in new.items()} if old else new


def _regrouped(binned: Binned, width: float) -> Binned:
    return {name: bins.regrouped(width) for name, bins in binned.items()}


def _since(binned: Binned, time: float) -> Binned:
    return {name: bins[bins.last >= time] for name, bins in binned.items()}


class Tracker:
    def __init__(self, rig: Rig, interval: float) -> None:
        self.rig = rig
        self.shape = rig.shape_factor
        self.finished: list[Step] = []
        self.current: list[Step] = []
        self.series: Series | None = None  # of the open stretch
        self.warnings: list[str] = []
        self._width, self._overview_width = bin_width(rig), interval
        self._overview: Binned = {}
        self._open: Binned = {}
        self._recent: Binned = {}  # what the conduction fit may use
        self._fit = LiveFit(rig)
        self._boiled_off = np.zeros((2, 1))  # times, s, and the kg short of full then
        self._coarseness = 1
        self._unbinned: tuple[FloatArray, dict[str, Readings]] | None = None
        self._outdated = False

    @property
    def steps(self) -> list[Step]:
        """All of the run's, each with its best point."""
        return merged(self._fit.steps, [*self.finished, *self.current])

    def add(self, seconds: FloatArray, readings: dict[str, Readings]) -> None:
        while seconds[-1] / self._overview_width > _OVERVIEW_BINS:
            self._overview_width *= 2
        new = bin_channels(seconds, readings, self.rig, self._overview_width)
        self._overview = _regrouped(_joined(self._overview, new), self._overview_width)

        if self._unbinned:
            seconds = np.concatenate([self._unbinned[0], seconds])
            readings = {name: self._unbinned[1][name] + new for name, new in readings.items()}
        number = bin_number(seconds, self._width)
        whole = int(np.searchsorted(number, number[-1]))  # the last bin may still grow
        self._unbinned = seconds[whole:], {name: rows[whole:] for name, rows in readings.items()}
        if whole:
            complete = {name: rows[:whole] for name, rows in readings.items()}
            new = bin_channels(seconds[:whole], complete, self.rig, self._width)
            self._open, self._outdated = _joined(self._open, new), True
            self._recent = _joined(self._recent, new)

    def overview(self) -> Series | None:
        """The whole run, thinned to a size that can be drawn."""
        try:
            return build_series(self._overview, self.rig) if self._overview else None
        except InputError:
            return None

    def reduce(self) -> None:
        """Bring the steps up to date, if a bin was completed since the last time."""
        if not self._outdated:
            return
        self._outdated = False
        binned = self._open
        if self._coarseness > 1:
            binned = _regrouped(binned, self._width * self._coarseness)
        try:
            self.series = self._series(binned)
        except InputError as error:
            self.series, self.current, self.warnings = None, [], [f"No result yet: {error}"]
        else:
            judged = judge_steps(self.series, self.rig, [step.verdict for step in self.finished])
            self.current = [
                describe_step(*each, self.series, self.rig, self.shape) for each in judged
            ]
            self._finish_old_steps(float(self.series.last[-1]))
            self._follow_liquid(self.series)
            self._refit(float(self.series.last[-1]))
            steps = self.steps
            cautions = point_cautions(steps, self.series, self.rig) if steps else []
            self.warnings = [*map(str, self.series.findings + self._fit.findings), *cautions]
        kept = slice(-_OPEN_BINS * _COARSEST, None)
        self._open = {name: bins[kept] for name, bins in self._open.items()}
        self._coarseness = math.ceil(len(self._open[self.rig.rate_channel].first) / _OPEN_BINS)

    def _series(self, binned: Binned) -> Series:
        start = binned[self.rig.rate_channel].first[0]
        return build_series(binned, self.rig, boiled_before=np.interp(start, *self._boiled_off))

    def _follow_liquid(self, series: Series) -> None:
        time = self._boiled_off[0]
        kept = (time < series.time[0]) & (time > series.time[-1] - REMEMBERED)
        new = np.array([series.time, series.conditions.boiled_off])
        self._boiled_off = np.hstack([self._boiled_off[:, kept], new])

    def _refit(self, now: float) -> None:
        start = self._fit.start(now, self.finished)
        self._recent = _since(self._recent, start)
        if can_fit(self.rig) and self._fit.is_due(now):
            with contextlib.suppress(InputError):  # the open stretch's warnings name the cause
                self._fit.refit(self._series(self._recent))

    def _finish_old_steps(self, now: float) -> None:
        settled_boundary = now - _FINISHED_AFTER * self.rig.steady.window.value
        while len(self.current) > 1 and self.current[1].start < settled_boundary:
            self.finished.append(self.current.pop(0))
        if self.finished:
            end = self.finished[-1].end
            self._open = {name: bins[bins.first > end] for name, bins in self._open.items()}
