"""The state of a run, its alarms and its events, for the logger's terminal and the live page."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fits.messages import worded
from pipeline.live import wording
from pipeline.live.alarms import Latch, Pulse
from pipeline.live.channels import ChannelWatch, Happening
from pipeline.live.events import RunEvent
from pipeline.live.follower import Rows, RunFollower
from pipeline.live.liquid import LiquidLeft, liquid_left
from pipeline.live.tracker import Tracker
from pipeline.reduction.analysis import Step
from pipeline.reduction.annotations import Annotations
from pipeline.reduction.events.event import spans_of
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.signals.readings import si_readings
from pipeline.reduction.signals.totals import Totals
from pipeline.render.units import ChosenUnits, DisplayUnits
from rigs.errors import InputError
from rigs.files.specimen import parse_specimen

# A verdict that has only just turned may turn back, and a script acts on it at once. So it must
# stand for this share of a steady window, in which the conduction fit is renewed.
_CONFIRMATION = 1 / 4
_MOVED = 1.5  # a gauge that is off the step's pressure by this factor need not wait for a bin
_LOGGER_BACK = 2.0  # s of rows, after which the logger's next stop is another event
_REFILLED = 300.0  # s of the run, likewise for the liquid


@dataclass(frozen=True)
class Snapshot:
    k_eff: float | None  # now, W/m/K
    status: str  # the present step's, or "waiting" or "changing"
    state: str
    alarms: tuple[str, ...] = ()
    is_ready: bool = False  # to move to the next pressure
    liquid: LiquidLeft | None = None
    warnings: tuple[str, ...] = ()

    @property
    def alarm(self) -> str | None:
        return " ".join(self.alarms) or None

    @property
    def liquid_text(self) -> str:
        return wording.liquid_text(self.liquid) if self.liquid else ""


class RunMonitor:
    """Follows a run file and its notes. `refresh` reads only what is new, and tells `on_event`.

    The logger's own monitor `is_logger`, and so knows better than to ask whether it has stopped.
    """

    def __init__(
        self,
        path: Path,
        on_event: Callable[[RunEvent], None] = lambda event: None,
        *,
        is_logger: bool = False,
        units: ChosenUnits | None = None,
    ) -> None:
        self.path, self._on_event, self._is_logger = Path(path), on_event, is_logger
        self.on_rows: Callable[[Rows], None] = lambda rows: None
        self.chosen_units = units or {}
        self._stopped = Latch(_LOGGER_BACK)
        self._start_over()

    def _start_over(self) -> None:
        self.follower = RunFollower(self.path)
        self.header = header = self.follower.header
        self.units = DisplayUnits.of(header.rig.pressure_unit, self.chosen_units)
        specimen = header.specimen and parse_specimen(header.specimen, str(self.path))
        rig = header.rig.in_gas(specimen.gas) if specimen else header.rig
        self.tracker, self._totals = Tracker(rig, header.interval), Totals(rig)
        self.latest: Rows | None = None
        self.annotations = Annotations()
        self.present: Step | None = None  # the step that is being held, with its best point
        self._pulse = Pulse(header.interval)
        self._channels = ChannelWatch(rig, header.interval)
        self._is_opened = False
        self._is_low, self._low = False, Latch(_REFILLED)
        self._not_ready_at = self._announced_at = -math.inf
        self._failure: str | None = None

    def refresh(self) -> Snapshot:
        is_history, unreadable = not self._is_opened, []
        try:
            is_history = self._read()
        except (OSError, InputError) as error:
            unreadable.append(f"The run file cannot be read: {error}")
        now = float(self.latest.seconds[-1]) if self.latest else 0.0
        age = self._pulse.age  # before the reduction, which may take longer than our patience
        has_stopped = age > self._pulse.patience and bool(unreadable or not self._is_logger)
        if self._stopped.update(has_stopped, time.monotonic()) and has_stopped:
            message = " ".join([wording.stopped(age), *unreadable])
            self._on_event(RunEvent("logger-stopped", time.time(), self.path, message))
        self._reduce()
        happenings = self._channels.take_happenings(is_history=is_history)
        lost = self._channels.alarms(age if has_stopped else 0.0)
        liquid = liquid_left(self.tracker, now)
        self.present = self._present_step()
        low = self._liquid_alarm(liquid, now, happenings)
        alarms = [*unreadable, *([wording.stopped(age)] if has_stopped else []), *lost, *low]

        status, state, is_ready = self._verdict(now, lost, alarms)
        if is_ready and self._is_new_step():
            happenings.append(("ready", now, state))
        for name, elapsed, message in happenings:
            self._on_event(
                RunEvent(name, (self.follower.origin or 0) + elapsed, self.path, message)
            )
        warnings = (*self._channels.warnings(), *worded(self.annotations.messages))
        k_eff = None if lost else self._k_eff()
        return Snapshot(k_eff, status, state, tuple(alarms), is_ready, liquid, warnings)

    def _is_new_step(self) -> bool:
        """Whether the present step is yet to be announced, which it then counts as.

        A step is known by a time well inside it. The next one starts with a whole bin, and so
        before the announcement if a script acts on that at once.
        """
        step = self.tracker.current[-1]
        if step.start <= self._announced_at:
            return False
        window = self.header.rig.steady.window.value
        self._announced_at = max((step.start + step.end) / 2, step.end - window)
        return True

    def _read(self) -> bool:
        """Take in the new rows and notes. True if those rows were there before we came."""
        if self.follower.was_replaced():
            self._start_over()
        rig, before = self.header.rig, self.latest
        for rows in self.follower.new_rows():
            readings = si_readings(rows.seconds, rows.source, rig)
            self._pulse.add(rows.seconds)
            self._channels.add(rows, readings, self._pulse.spacing)
            self.tracker.add(rows.seconds, self._totals.as_flows(rows.seconds, readings))
            self.on_rows(rows)
            self.latest = rows
        modified, is_history = self.path.stat().st_mtime, not self._is_opened
        stamp = self.latest.last_moment if self.latest else None
        if is_history:
            self._pulse.opened(modified, stamp, simulated=self.header.simulated)
        elif self.latest is not before:
            self._pulse.grew(modified, stamp)
        self._is_opened = True
        self.annotations = self.follower.annotations()
        self.tracker.annotate(
            spans_of(self.annotations.exclusions, "excluded"), self.annotations.refills
        )
        return is_history

    def _reduce(self) -> None:
        try:
            if self.tracker.reduce():
                self._failure = None
                if self.tracker.series:
                    self._channels.check_trust(self.tracker.series, self.tracker.bin_ends)
        except Exception as error:  # the alarms must outlive a fault of ours
            self._failure = f"No verdict: the reduction failed ({type(error).__name__}: {error})."

    def _liquid_alarm(
        self, liquid: LiquidLeft | None, now: float, happenings: list[Happening]
    ) -> list[str]:
        self._is_low = liquid is not None and liquid.is_low(was_low=self._is_low)
        alarms = []
        if liquid and self._is_low:
            alarms.append(wording.low(liquid))
        elif self.present and self.present.ran_dry:
            alarms.append(wording.RAN_DRY)
        if self._low.update(bool(alarms), now) and alarms:
            happenings.append(("liquid-low", now, alarms[0]))
        return alarms

    def _k_eff(self) -> float | None:
        series, shape = self.tracker.series or self.tracker.first_look(), self.tracker.shape
        if series is None or shape is None:
            return None
        # Two readings of a scale are too close to give a rate.
        count = series.bins_in(self.header.rig.steady.window.value) if series.from_inventory else 1
        conductance = series.balance.heat / series.balance.temperature_difference
        value = float(np.mean(conductance[-count:])) / shape.value
        return value if math.isfinite(value) else None

    def _present_step(self) -> Step | None:
        series, steps = self.tracker.series, self.tracker.current
        if series is None or not steps or steps[-1].end < series.last[-1]:
            return None
        step, best = steps[-1], self.tracker.steps[-1]
        pressures = np.array([step.point.pressure, self.tracker.last_pressure])
        pressures += series.gauge.resolution  # one digit of a coarse gauge is no change
        if pressures.max() > _MOVED * pressures.min():
            return None
        return best if best.end > step.start and not step.ran_dry else step

    def _verdict(self, now: float, lost: list[str], alarms: list[str]) -> tuple[str, str, bool]:
        """The status, the state in words, and whether the step has been held long enough."""
        rig, series, step = self.header.rig, self.tracker.series, self.present
        window = rig.steady.window.value
        is_known = step is not None and not (lost or self._failure or step.ran_dry)
        is_enough = is_known and step and _is_enough(step.estimate, rig.steady.tolerance.value)
        if not is_enough and self.latest:
            self._not_ready_at = now
        if self._failure or lost:
            return "waiting", self._failure or f"No verdict. {' '.join(lost)}", False
        if series is None or (step is None and series.last[-1] < window):
            return "waiting", wording.TOO_EARLY, False
        if step is None:
            return "changing", wording.CHANGING, False
        if step.ran_dry:
            return "unsettled", wording.RAN_DRY, False
        held = self.tracker.current[-1]
        is_masked = held.masked and max(end for _, end in held.masked) >= held.end - series.spacing
        masking = " A refill or disturbance is being masked." if is_masked else ""
        point = step.point
        if not is_enough:
            return point.status, wording.not_yet(point, self.units) + masking, False
        is_ready = not alarms and now - self._not_ready_at >= _CONFIRMATION * window
        advice = "See to the alarm first." if alarms else "Checking that it holds."
        state = f"{wording.found(point, self.units)} {wording.MOVE_ON if is_ready else advice}"
        return point.status, state + masking, is_ready


def _is_enough(estimate: Estimate, tolerance: float) -> bool:
    """Whether a step has been held long enough for its point."""
    if estimate.status != "modelled" or len(estimate.signal.bins) < estimate.signal.window:
        return estimate.status == "steady"
    return estimate.u <= tolerance * (estimate.value or 0.0) or abs(estimate.remainder) <= tolerance
