"""What the live page draws, as plain data in the units that it shows."""

import math
from typing import Any

import numpy as np

from fits.arrays import FloatArray
from fits.errors import ModelError
from pipeline.formats.run.rows import OK
from pipeline.live.monitor import RunMonitor, point_text
from pipeline.readable import significant
from pipeline.reduction.analysis import Step, masked_entries
from pipeline.reduction.cautions import rig_cautions
from pipeline.reports.reduce.traces import traces
from rigs.errors import InputError
from rigs.files.specimen import Specimen, parse_specimen
from rigs.units import Unit


class LiveView:
    def __init__(self, monitor: RunMonitor, specimen: Specimen | None = None) -> None:
        stored = monitor.header.specimen
        self._monitor = monitor
        self._specimen = specimen or (parse_specimen(stored, str(monitor.path)) if stored else None)

    def refresh(self) -> dict[str, Any]:
        monitor = self._monitor
        snapshot, tracker, latest = monitor.refresh(), monitor.tracker, monitor.latest
        rig, unit = tracker.rig, tracker.rig.pressure_unit
        steps = tracker.steps
        overview, panels = tracker.overview(), []
        if overview:
            masked = masked_entries(overview, steps)
            panels = [
                {"label": trace.label, "values": _or_null(trace.values)} | trace.axis(masked)
                for trace in traces(overview, steps, rig, tracker.shape)
            ]
        readings = [
            [name, significant(float(values[-1]), 6), rig.channels[name].recorded_unit or ""]
            for name, values in (latest.values if latest else {}).items()
        ]
        return {
            "file": monitor.path.name,
            "rig": rig.name,
            "specimen": self._specimen.name if self._specimen else None,
            "simulated": monitor.header.simulated,
            "status": snapshot.status,
            "state": snapshot.state,
            "alarm": snapshot.alarm,
            "last_time": latest.last_time if latest else None,
            "last_status": latest.last_status if latest and latest.last_status != OK else "",
            "readings": readings,
            "seconds": overview.time.round(2).tolist() if overview else [],
            "panels": panels,
            "pressure_unit": unit.name,
            "points": [_point(step, unit) for step in steps],
            "model": self._model(unit),
            "warnings": [*rig_cautions(rig, tracker.shape), *tracker.warnings],
        }

    def _model(self, unit: Unit) -> dict[str, Any] | None:
        """The specimen's curve at the present boundary temperatures."""
        series, rig = self._monitor.tracker.series, self._monitor.header.rig
        if self._specimen is None or series is None:
            return None
        known = np.isfinite(series.balance.temperature_difference)
        if not known.any():
            return None
        warm, cold = series.conditions.warm[known][-1], series.balance.cold[known][-1]
        pressure = np.geomspace(1e-3, 1e5, 65)  # Pa: high vacuum to ambient, eight to a decade
        try:
            k_eff = self._specimen.conductivity(pressure, round(warm), round(cold), rig)
        except (InputError, ModelError):
            return None
        return {"pressure": _or_null(unit.from_si(pressure)), "k_eff": _or_null(k_eff * 1e3)}


def _or_null(values: FloatArray) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def _point(step: Step, unit: Unit) -> dict[str, Any]:
    point = step.point
    shown = np.array([unit.from_si(point.pressure), point.k_eff * 1e3, point.u_k_eff * 1e3])
    pressure, k_eff, u_k_eff = _or_null(shown)
    return {
        "start": point.elapsed_start,
        "end": point.elapsed_end,
        "masked": step.masked,
        "status": point.status,
        "pressure": pressure,
        "k_eff": k_eff,
        "u_k_eff": u_k_eff,
        "pressure_text": significant(pressure),
        "value_text": point_text(point),
    }
