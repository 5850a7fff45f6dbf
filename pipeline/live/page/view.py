"""What the live page shows, as plain data in the units that it shows."""

import threading
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from fits.errors import ModelError
from fits.messages import without_settings, worded
from fits.readable import duration, significant
from pipeline.figures.traces import traces
from pipeline.formats.notes import Note
from pipeline.formats.run.rows import OK
from pipeline.live.follower import Rows
from pipeline.live.liquid import LiquidLeft
from pipeline.live.monitor import RunMonitor, Snapshot
from pipeline.live.page.charts import close_up, or_null, timeline
from pipeline.live.page.history import History
from pipeline.live.wording import liquid_text, point_text
from pipeline.reduction.analysis import Step
from pipeline.reduction.cautions import rig_cautions
from pipeline.reduction.events.event import NAMES
from pipeline.reduction.signals.series import Series
from pipeline.render.units import DisplayUnits
from rigs.errors import InputError
from rigs.files.channels import METER_ROLES
from rigs.files.specimen import Specimen, parse_specimen

_NOTE_KEYS = {"number", "text", "start", "end", "refilled", "order"}
_OLDEST = 60.0  # s; no conduction fit takes so long


@dataclass(frozen=True)
class _Published:
    state: dict[str, Any]
    masks: list[tuple[float, float]]
    notes: tuple[Note, ...]  # those that its points rest on
    time: float  # on the monotonic clock


class LiveView:
    """`update` may take seconds. `latest` never waits for it, and any thread may call either."""

    def __init__(self, monitor: RunMonitor, specimen: Specimen | None = None) -> None:
        self.monitor, self._chosen = monitor, specimen
        monitor.on_rows = self._add
        self._lock = threading.Lock()
        self._published: _Published | None = None
        self._start_over()

    def _start_over(self) -> None:
        stored, source = self.monitor.header.specimen, str(self.monitor.path)
        self._specimen = self._chosen or (parse_specimen(stored, source) if stored else None)
        self._history = History(self.monitor.follower)
        self._drawn: Series | None = None
        self._model: dict[str, Any] | None = None

    def _add(self, rows: Rows | None) -> None:
        if self._history.follower is not self.monitor.follower:
            self._start_over()
        if rows:
            self._history.add(rows)

    @property
    def now(self) -> float:
        """The last row's `elapsed`, s."""
        latest = self.monitor.latest
        return float(latest.seconds[-1]) if latest else 0.0

    def update(self) -> None:
        """Follow the run to its last row."""
        with self._lock:
            snapshot = self.monitor.refresh()
            self._add(None)
            tracker = self.monitor.tracker
            steps, series = tracker.steps, tracker.series or tracker.first_look()
            if series is not None and series is not self._drawn:
                lines = traces(
                    series,
                    [span for step in steps for span in step.masked],
                    tracker.rig,
                    units=self.monitor.units,
                )
                self._history.derive(series.time, lines)
                self._drawn, self._model = series, self._curve(series)
            masks = [span for step in steps for span in step.masked]
            masks += [(each.start, each.end) for each in self.monitor.annotations.exclusions]
            state, notes = self._state(snapshot, steps), self.monitor.annotations.notes
            self._published = _Published(state, masks, notes, time.monotonic())

    def latest(self, span: tuple[float, float] | None = None) -> dict[str, Any]:
        """The state at the last update, with the charts of a stretch, s, or of the whole run."""
        if (published := self._published) is None:
            return {"alarm": None}
        notes = self.monitor.follower.annotations().notes
        state = published.state | {
            "now": self.now,
            "notes": [note.model_dump(include=_NOTE_KEYS) for note in notes],
            "is_behind_notes": notes != published.notes,
        }
        if (age := time.monotonic() - published.time) > _OLDEST:
            old = f"The run was last looked at {duration(round(age))} ago. What is shown is old."
            state |= {"alarm": old, "alarms": [old], "state": "No verdict.", "ready": False}
        return state | timeline(self._history, span, published.masks, self.monitor.chosen_units)

    def _state(self, snapshot: Snapshot, steps: list[Step]) -> dict[str, Any]:
        monitor = self.monitor
        tracker, latest, rig = monitor.tracker, monitor.latest, monitor.header.rig
        readings = [
            [name, significant(float(values[-1]), 6), rig.channels[name].recorded_unit or ""]
            for name, values in (latest.values if latest else {}).items()
        ]
        return {
            "file": monitor.path.name,
            "rig": rig.name,
            "specimen": self._specimen.name if self._specimen else None,
            "simulated": monitor.header.simulated,
            "takes_orders": monitor.header.simulation is not None,
            "takes_refills": bool(rig.full_mass and rig.with_role(*METER_ROLES)),
            "status": snapshot.status,
            "state": snapshot.state,
            "ready": snapshot.is_ready,
            "alarm": snapshot.alarm,
            "alarms": snapshot.alarms,
            "liquid": snapshot.liquid and _liquid(snapshot.liquid),
            "origin": monitor.follower.origin,
            "last_time": latest.last_time if latest else None,
            "last_status": latest.last_status if latest and latest.last_status != OK else "",
            "readings": readings,
            "pressure_unit": monitor.units.pressure.name,
            "k_eff_unit": monitor.units.k_eff.name,
            "points": [_point(step, monitor.units) for step in steps],
            "events": [
                {"kind": each.kind, "name": NAMES[each.kind], "start": each.start, "end": each.end}
                for each in tracker.events
            ],
            "step_start": tracker.current[-1].start if tracker.current else None,
            "close_up": close_up(self._history, monitor.present, rig, monitor.units),
            "model": self._model,
            "warnings": [
                *snapshot.warnings,
                *worded([*rig_cautions(rig), *tracker.messages], without_settings),
            ],
        }

    def _curve(self, series: Series) -> dict[str, Any] | None:
        """The specimen's, at the present boundary temperatures."""
        rig, known = self.monitor.header.rig, np.isfinite(series.balance.temperature_difference)
        if self._specimen is None or not known.any():
            return None
        warm, cold = series.conditions.warm[known][-1], series.balance.cold[known][-1]
        pressure = np.geomspace(1e-3, 1e5, 65)  # Pa: high vacuum to ambient, eight to a decade
        try:
            k_eff = self._specimen.conductivity(pressure, round(warm), round(cold), rig)
        except (InputError, ModelError):
            return None
        units = self.monitor.units
        pressure, k_eff = units.pressure.from_si(pressure), units.k_eff.from_si(k_eff)
        return {"pressure": or_null(pressure), "k_eff": or_null(k_eff)}


def _liquid(liquid: LiquidLeft) -> dict[str, Any]:
    mass, share, time_left = or_null(np.array([liquid.mass, liquid.share, liquid.time_left]))
    return {"mass": mass, "share": share, "time_left": time_left, "text": liquid_text(liquid)}


def _point(step: Step, units: DisplayUnits) -> dict[str, Any]:
    point = step.point
    (pressure,) = or_null(units.pressure.from_si(np.array([point.pressure])))
    k_eff, u_k_eff = or_null(units.k_eff.from_si(np.array([point.k_eff, point.u_k_eff])))
    return {
        "start": point.elapsed_start,
        "end": point.elapsed_end,
        "masked": step.masked,
        "status": point.status,
        "pressure": pressure,
        "k_eff": k_eff,
        "u_k_eff": u_k_eff,
        "pressure_text": significant(pressure),
        "value_text": point_text(point, units),
    }
