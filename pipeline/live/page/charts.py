"""The page's charts as plain data, in the units that they show."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.figures.traces import K_EFF, Axis, Trace
from pipeline.live.page.history import MOST_DRAWN, History, Thinned
from pipeline.reduction.analysis import Step
from pipeline.render.units import ChosenUnits, DisplayUnits
from rigs.files.channels import PLACED_ROLES, RATE_ROLES, Role
from rigs.files.rig import Rig

# The reduction's lines that only repeat a channel, if that was logged in its own unit.
_REPEATS: dict[str, Role] = {
    "Boil-off": "flow",
    "Vacuum": "vacuum",
    "Warm": "warm",
    "Cold": "cold",
    "Heater": "heater",
    "Scale": "mass",
    "Level": "level",
}
_CHOSEN_AS = {"vacuum": "pressure", "warm": "temperature", "cold": "temperature", "heater": "heat"}
_ORDER = (*RATE_ROLES, "vacuum", "heater", "warm", "cold", "barometer", *PLACED_ROLES, "monitor")
_CLOSE_UP = 0.03  # each way from the present value, so that 1 % is a sixth of the chart
_STILL_CLOSE = 0.1  # a result within this of the present value is kept in the chart too


def or_null(values: FloatArray) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]


def timeline(
    history: History,
    span: tuple[float, float] | None,
    masks: Sequence[tuple[float, float]],
    chosen: ChosenUnits,
) -> dict[str, Any]:
    """A stretch, s, or the whole run, whose scales then pass over the `masks`."""
    drawn, rig = history.between(*span or (-math.inf, math.inf)), history.follower.header.rig
    masked = np.zeros(len(drawn.time), bool)
    for start, end in () if span else masks:
        masked |= (drawn.last >= start) & (drawn.first <= end)
    panels = [
        {"label": line.label, "values": or_null(line.values)}
        | {"repeats": _repeats(line.label, rig, chosen)}
        | _axis(line, masked)
        for line in history.derived(drawn)
        if np.isfinite(line.values).any()
    ]
    return {
        "seconds": drawn.time.round(3).tolist(),
        "rows_per_entry": drawn.rows,
        "panels": panels,
        "channels": _channels(drawn, rig, None if span else masked),
    }


def _axis(line: Trace, masked: BoolArray) -> Axis:
    axis = line.axis(masked)
    if axis["log"] and line.label.startswith("Liquid"):  # which runs out along a straight line
        return {"low": 0.0, "high": 1.05 * float(np.nanmax(line.values)), "log": False}
    return axis


def _repeats(label: str, rig: Rig, chosen: ChosenUnits) -> bool:
    role = _REPEATS.get(label.split()[0].rstrip(","))
    if role is None:
        return False
    channels = rig.with_role(role).values()
    if role == "flow" and not channels:  # it is derived from the inventory
        return False
    wanted = chosen.get(_CHOSEN_AS.get(role, ""))
    if wanted and any(each.recorded_unit != wanted.name for each in channels if not each.constant):
        return False
    return not any(c.is_voltage or c.logged_unit or c.range or c.gas_factor for c in channels)


def _channels(drawn: Thinned, rig: Rig, masked: BoolArray | None) -> list[dict[str, Any]]:
    """A chart for each role and unit. With nothing `masked`, its scale holds every reading."""
    groups: dict[tuple[Role, str], list[str]] = {}
    for name in sorted(drawn.mean, key=lambda name: _ORDER.index(rig.channels[name].role)):
        channel = rig.channels[name]
        groups.setdefault((channel.role, channel.recorded_unit or ""), []).append(name)
    charts = []
    for (role, unit), names in groups.items():
        if masked is None:
            both = np.concatenate(
                [side[name] for name in names for side in (drawn.low, drawn.high)]
            )
            values = np.array(
                [np.fmin.reduce(both, initial=np.inf), np.fmax.reduce(both, initial=-np.inf)]
            )
            hidden = np.zeros(2, bool)
        else:
            values = np.concatenate([drawn.mean[name] for name in names])
            hidden = np.tile(masked, len(names))
        known = values if np.isfinite(values).any() else np.zeros(len(values))
        axis = (
            Trace(role, known).axis(hidden) if len(known) else {"low": 0, "high": 1, "log": False}
        )
        lines = [
            {
                "name": name,
                "values": or_null(drawn.mean[name]),
                "lows": or_null(drawn.low[name]) if drawn.rows > 1 else None,
                "highs": or_null(drawn.high[name]) if drawn.rows > 1 else None,
            }
            for name in names
        ]
        charts.append({"label": f"{role} ({unit})" if unit else role, "lines": lines, **axis})
    return charts


def close_up(
    history: History, step: Step | None, rig: Rig, units: DisplayUnits
) -> dict[str, Any] | None:
    """The present step's k_eff, or its heat, in per cent from its result or its latest value."""
    if step is None:
        return None
    point = step.point
    if math.isfinite(point.k_eff):
        label, result = f"{K_EFF} ({units.k_eff.name})", units.k_eff.from_si(point.k_eff)
    else:
        label, result = f"Heat ({units.heat.name})", units.heat.from_si(point.heat)
    time, values = history.line(label, step.start)
    recent = values[np.isfinite(values) & (time >= step.end - rig.steady.window.value / 3)]
    if not (recent.size and (present := float(np.median(recent))) > 0 and result > 0):
        return None
    has_result = point.status != "unsettled"
    centre = result if has_result else present
    now = present / centre - 1
    shown = [now, 0.0] if abs(now) <= _STILL_CLOSE else [now]
    thinned = slice((len(time) - 1) % (stride := math.ceil(len(time) / MOST_DRAWN)), None, stride)
    return {
        "label": label,
        "centre": centre,
        "is_result": has_result,
        "tolerance": 100 * rig.steady.tolerance.value,
        "seconds": time[thinned].round(3).tolist(),
        "percent": or_null(100 * (values[thinned] / centre - 1)),
        "low": 100 * (min(shown) - _CLOSE_UP),
        "high": 100 * (max(shown) + _CLOSE_UP),
    }
