"""The other channels on the boil-off's time axis: the setting in which the liquid boils."""

from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.balance import RigState
from pipeline.reduction.robust import bridge, distance_to, typical_spacing
from pipeline.reduction.signals.bins import Bins
from pipeline.reduction.signals.trust import is_sparse, stuck_bins
from rigs.errors import InputError
from rigs.files.channels import PLACED_ROLES, Role
from rigs.files.rig import Rig
from rigs.vent_tube import LAMINAR

_BAROMETER_SPAN = 1200.0  # s each way; a shorter one lets the barometer's noise into the heat
_BAROMETER_REACH = 3 * 3600.0  # weather is slow
_GAUGE_CHANGES = 0.4  # of its readings; with three digits, a noisy gauge often repeats itself


@dataclass(frozen=True)
class Gauge:
    """How far the vacuum channel can be relied on to show the steps."""

    continuous: bool  # and not a constant, or a reading noted now and then
    resolution: float  # Pa, where it has one for its whole range
    pinned: BoolArray  # at exactly its highest or lowest value, as at the end of its range


def setting_at(
    time: FloatArray, bins: dict[str, Bins], rig: Rig
) -> tuple[RigState, dict[Role, tuple[str, ...]], FloatArray]:
    """Everything but the boil-off at these times, its channels, and the warm sensors' spread."""

    def on_axis(role: Role, reach: float) -> dict[str, FloatArray]:
        columns = {
            name: np.full(len(time), channel.constant.value)
            if channel.constant
            else _resampled(time, bins[name], role, reach)
            for name, channel in rig.with_role(role).items()
            if channel.constant or name in bins
        }
        return {name: column for name, column in columns.items() if not np.isnan(column).all()}

    window = rig.steady.window.value
    reaches: dict[Role, float] = {"warm": window, "cold": window, "heater": window / 2}
    reaches |= {"vacuum": 0.0, "barometer": _BAROMETER_REACH}
    columns = {role: on_axis(role, reach) for role, reach in reaches.items()}
    if unread := sorted(rig.with_role("heater").keys() - columns["heater"].keys()):
        raise InputError(f"the heater '{unread[0]}' has no valid reading, so the heat is unknown.")

    vent = _average(columns["barometer"], len(time))
    known = ~np.isnan(vent)
    conditions = RigState(
        mass_flow=np.full(len(time), np.nan),
        warm=_average(columns["warm"], len(time)),
        cold=_average(columns["cold"], len(time)),
        pressure=_average(columns["vacuum"], len(time)),
        vent_pressure=np.interp(time, time[known], vent[known])
        if known.any()
        else np.full(len(time), rig.vent_pressure.value),
        vent_pressure_rate=rate_of_change(time, vent),
        heater=sum(columns["heater"].values(), np.zeros(len(time))),
        boiled_off=np.zeros(len(time)),
        vent_flow=np.zeros(len(time)),
        nusselt=np.full(len(time), LAMINAR),
    )
    walls = np.array([*columns["warm"].values(), conditions.warm])
    spread = np.fmax.reduce(walls) - np.fmin.reduce(walls)
    return conditions, {role: tuple(used) for role, used in columns.items()}, spread


def thermometers_at(time: FloatArray, bins: dict[str, Bins], rig: Rig) -> dict[str, FloatArray]:
    """Those on the vent and in the insulation, K. They move too fast to be bridged for long."""
    placed = rig.with_role(*PLACED_ROLES)
    return {name: bridge(time, bins[name].time, bins[name].mean, 0.0) for name in placed}


def roles_read(time: FloatArray, bins: dict[str, Bins], rig: Rig) -> dict[Role, BoolArray]:
    """At each of these times, whether a logged role has a reading near."""
    near: dict[Role, BoolArray] = {}
    for name, own in bins.items():
        if len(own.time):
            reach = 1.5 * max(typical_spacing(own.time), typical_spacing(time))
            role = rig.channels[name].role
            near[role] = near.get(role, False) | (distance_to(own.time, time) <= reach)
    return near


def junction_temperatures(bins: dict[str, Bins], rig: Rig) -> dict[str, float]:
    """The usual temperature of each logged cold junction, K."""
    logged = {name: bins[name].mean for name in rig.with_role("monitor") if name in bins}
    return {name: float(np.median(means)) for name, means in logged.items() if means.size}


def _resampled(time: FloatArray, bins: Bins, role: Role, reach: float) -> FloatArray:
    if role != "vacuum" or not is_sparse(bins) or not len(bins.time):
        return bridge(time, bins.time, bins.mean, reach)
    # It moves in steps, so a line between distant readings would invent values.
    noted = np.full(len(time), np.nan)
    noted[np.searchsorted(time, bins.first).clip(0, len(time) - 1)] = bins.mean
    return noted


def gauge_at(time: FloatArray, bins: dict[str, Bins], rig: Rig) -> Gauge:
    """What the first logged vacuum channel can show at these times."""
    logged = [bins[name] for name in rig.with_role("vacuum") if name in bins]
    if not logged or is_sparse(gauge := logged[0]):
        return Gauge(False, 0.0, np.zeros(len(time), bool))
    ends = [gauge.mean.min(), gauge.mean.max()]
    extreme = np.isclose(gauge.mean[:, None], ends, rtol=1e-9, atol=0)
    pinned = (
        np.interp(time, gauge.time, stuck_bins(gauge, _GAUGE_CHANGES) & extreme.any(axis=1)) > 0.5
    )
    # A digit larger than the lowest reading belongs to one range of an autoranging gauge.
    one_range = gauge.resolution <= 1.01 * gauge.mean.min()
    return Gauge(True, gauge.resolution if one_range else 0.0, pinned)


def _average(columns: dict[str, FloatArray], length: int) -> FloatArray:
    """The sensors' mean. One that drops out keeps its usual distance, so the mean does not jump."""
    if not columns:
        return np.full(length, np.nan)
    values = np.array(list(columns.values()))
    complete = values[:, ~np.isnan(values).any(axis=0)]
    if complete.size:
        distance = np.median(complete - complete.mean(axis=0), axis=1, keepdims=True)
        values = values - (distance - distance.mean())
    present = (~np.isnan(values)).sum(axis=0)
    return np.asarray(np.nansum(values, axis=0) / np.where(present, present, np.nan))


def rate_of_change(
    time: FloatArray, values: FloatArray, span: float = _BAROMETER_SPAN
) -> FloatArray:
    """The rate of change, from the means just after and just before each time; 0 if unknown."""
    slope = np.zeros(len(time))
    known = ~np.isnan(values)
    time, values = time[known], values[known]
    if len(time) < 2:
        return slope
    span = max(span, 2.5 * typical_spacing(time))
    low = np.searchsorted(time, time - span)
    high = np.searchsorted(time, time + span, side="right")
    lower_stop, upper_start = (low + high + 1) // 2, (low + high) // 2

    def rise(column: FloatArray) -> FloatArray:
        total = np.concatenate([[0.0], np.cumsum(column - column[0])])
        after = (total[high] - total[upper_start]) / (high - upper_start)
        return np.asarray(after - (total[lower_stop] - total[low]) / (lower_stop - low))

    slope[known] = rise(values) / np.where(high - low > 1, rise(time), np.inf)
    return slope
