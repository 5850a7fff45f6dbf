"""The state of a run in words and numbers, for the logger's terminal and the live page."""

import math
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pipeline.live.follower import Rows, RunFollower
from pipeline.live.tracker import Tracker
from pipeline.readable import duration, with_uncertainty
from pipeline.reduction.point import Point
from pipeline.reduction.signals.readings import si_readings

_MISSED_ROWS, _SLACK = 3, 4.0  # an alarm waits for so many rows, and seconds for a slow disk
_METER_SILENCE = 30.0  # s; a meter that is reconnecting is back sooner
_WAIT_STEP = 300  # s; a time left is known no better


@dataclass(frozen=True)
class Snapshot:
    k_eff: float | None  # now, W/m/K
    status: str  # the present step's, or "waiting" or "changing"
    state: str
    alarm: str | None  # set when data have stopped


class RunMonitor:
    """Follows a run file. `refresh` reads only what is new."""

    def __init__(self, path: Path) -> None:
        self.path = Path(path)
        self._start_over()

    def _start_over(self) -> None:
        self._follower = RunFollower(self.path)
        self.header = self._follower.header
        self.tracker = Tracker(self.header.rig, self.header.interval)
        self.latest: Rows | None = None
        self._patience = _MISSED_ROWS * self.header.interval + _SLACK
        self._boil_off_seen = 0.0
        self._grew: float | None = None  # when the file last did, on the monotonic clock

    def refresh(self) -> Snapshot:
        if self._follower.was_replaced():
            self._start_over()
        rig, grew = self.header.rig, False
        for rows in self._follower.new_rows():
            readings = si_readings(rows.seconds, rows.source, rig)
            self.tracker.add(rows.seconds, readings)
            read = rows.seconds[~np.isnan(readings[rig.rate_channel].values)]
            self._boil_off_seen = float(read.max(initial=self._boil_off_seen))
            self.latest, grew = rows, True
        if self._grew is None:  # only the file's own age can tell how old its first rows are
            self._grew = time.monotonic() - max(time.time() - self.path.stat().st_mtime, 0.0)
        elif grew:
            self._grew = time.monotonic()
        self.tracker.reduce()
        if silent := self._boil_off_silence():
            return Snapshot(None, "waiting", silent, self._row_silence() or silent)
        return Snapshot(self._k_eff(), *self._state(), self._row_silence())

    def _row_silence(self) -> str | None:
        age = time.monotonic() - (self._grew or 0.0)
        if age <= self._patience:
            return None
        return f"No new data for {duration(round(age))}. Has the logger stopped?"

    def _boil_off_silence(self) -> str | None:
        age = self.latest.seconds[-1] - self._boil_off_seen if self.latest else 0.0
        if age <= max(self._patience, _METER_SILENCE):
            return None
        return f"No reading of '{self.header.rig.rate_channel}' for {duration(round(age))}."

    def _k_eff(self) -> float | None:
        series, shape = self.tracker.series or self.tracker.overview(), self.tracker.shape
        if series is None or shape is None:
            return None
        # Two readings of a scale are too close to give a rate.
        count = series.bins_in(self.header.rig.steady.window.value) if series.from_inventory else 1
        conductance = series.balance.heat / series.balance.temperature_difference
        value = float(np.mean(conductance[-count:])) / shape.value
        return value if math.isfinite(value) else None

    def _state(self) -> tuple[str, str]:
        series, steps = self.tracker.series, self.tracker.current
        window = self.header.rig.steady.window.value
        if series is None or (not steps and series.last[-1] < window):
            return "waiting", "Too early to tell: collecting the first data."
        if not steps or steps[-1].end < series.last[-1]:
            return "changing", "The conditions are changing. Waiting for them to hold."
        step = steps[-1]
        if step.ran_dry:
            return "unsettled", "The boil-off has collapsed. Has the liquid run out?"
        disturbed = step.masked and step.masked[-1][1] >= step.end - series.spacing
        masking = " A refill or disturbance is being masked." if disturbed else ""
        best = self.tracker.steps[-1] if self.tracker.steps[-1].end > step.start else step
        point = best.point
        if best.verdict.is_enough(self.header.rig.steady.tolerance.value):
            found = f"{point.status.capitalize()} at {point_text(point)}."
            return point.status, f"{found} You can move to the next step.{masking}"
        known = math.isfinite(point.time_left)
        wait = duration(max(round(point.time_left / _WAIT_STEP), 1) * _WAIT_STEP) if known else ""
        if point.status in ("extrapolated", "modelled"):
            until = f" Steady in about {wait}." if known else ""
            return point.status, f"Settling toward {point_text(point)}.{until}{masking}"
        until = f" Steady in very roughly {wait}." if known else ""
        return "unsettled", f"Not steady: {point.reason}.{until}{masking}"


def point_text(point: Point) -> str:
    """Its k_eff, or its heat where the rig gives no k_eff."""
    if math.isfinite(point.k_eff):
        return f"{with_uncertainty(point.k_eff * 1e3, point.u_k_eff * 1e3)} mW/m/K"
    return f"{with_uncertainty(point.heat, point.u_heat)} W"
