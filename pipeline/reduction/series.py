"""All channels on one time axis: that of the boil-off."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from pipeline.reduction.balance import Balance, Conditions, heat_balance
from pipeline.reduction.bins import Bins
from pipeline.reduction.robust import FloatArray, bridge, typical_spacing
from pipeline.reduction.trust import trusted_bins
from rigs.channels import Role
from rigs.cryogens import saturation
from rigs.errors import InputError
from rigs.rig import Rig

_BAROMETER_SPAN = 1200.0  # s each way; a shorter one lets the barometer's noise into the heat
_BAROMETER_REACH = 3 * 3600.0  # weather is slow


@dataclass(frozen=True)
class Series:
    """The binned run. Times are seconds from the log's first row."""

    time: FloatArray
    first: FloatArray  # the span of rows behind each entry
    last: FloatArray
    conditions: Conditions
    balance: Balance
    overload_share: FloatArray  # of the boil-off channel's readings
    sensors: dict[Role, tuple[str, ...]]  # the channels in use
    durations: FloatArray | None  # between the two scale or level readings behind each flow
    warnings: tuple[str, ...]

    @property
    def from_inventory(self) -> bool:
        return self.durations is not None

    @functools.cached_property
    def spacing(self) -> float:
        return typical_spacing(self.time) or 1.0

    def bins_in(self, seconds: float, at_least: int = 1) -> int:
        return max(round(seconds / self.spacing), at_least)


def build_series(binned: dict[str, Bins], rig: Rig, whole: Series | None = None) -> Series:
    """Put the channels together. An excerpt takes all but its boil-off from the `whole` run."""
    bins, warnings = {}, []
    for name, channel_bins in binned.items():
        bins[name], said = trusted_bins(name, rig.channels[name].role, channel_bins)
        warnings += said
    rate, rate_role = bins[rig.rate_channel], rig.channels[rig.rate_channel].role
    from_inventory = rate_role != "flow"
    if len(rate.time) <= from_inventory:
        raise InputError(f"the channel '{rig.rate_channel}' has too few valid readings.")
    time, first, last, flow = rate.time, rate.first, rate.last, rate.mean
    overload_share = rate.overloads / (rate.overloads + rate.count)
    if from_inventory:
        flow = -np.diff(rate.mean) / np.diff(time)
        time, first, last = (time[:-1] + time[1:]) / 2, first[:-1], last[1:]
        overload_share = overload_share[1:]

    if whole:
        nearest = np.searchsorted(whole.last, time).clip(0, len(whole.time) - 1)
        setting, sensors = whole.conditions[nearest], whole.sensors
    else:
        setting, sensors = _setting(time, bins, rig)
    if rate_role == "level":
        flow = flow * saturation(rig.cryogen, setting.vent_pressure).liquid_density
    conditions = dataclasses.replace(setting, mass_flow=flow)
    return Series(
        time=time,
        first=first,
        last=last,
        conditions=conditions,
        balance=heat_balance(conditions, rig),
        overload_share=overload_share,
        sensors=sensors,
        durations=np.diff(rate.time) if from_inventory else None,
        warnings=tuple(warnings),
    )


def _setting(
    time: FloatArray, bins: dict[str, Bins], rig: Rig
) -> tuple[Conditions, dict[Role, tuple[str, ...]]]:
    """Everything but the boil-off at these times, and the channels that it came from."""

    def on_axis(role: Role, reach: float) -> dict[str, FloatArray]:
        columns = {
            name: np.full(len(time), channel.constant.value)
            if channel.constant
            else bridge(time, bins[name].time, bins[name].mean, reach)
            for name, channel in rig.with_role(role).items()
        }
        return {name: column for name, column in columns.items() if not np.isnan(column).all()}

    window = rig.steady.window.value
    reaches: dict[Role, float] = {"warm": window, "cold": window, "heater": window / 2}
    reaches |= {"vacuum": 0.0, "barometer": _BAROMETER_REACH}
    columns = {role: on_axis(role, reach) for role, reach in reaches.items()}
    for name in sorted(rig.with_role("heater").keys() - columns["heater"].keys()):
        raise InputError(f"the heater '{name}' has no valid reading, so the heat is unknown.")

    vent = _average(columns["barometer"], len(time))
    known = ~np.isnan(vent)
    conditions = Conditions(
        mass_flow=np.full(len(time), np.nan),
        warm=_average(columns["warm"], len(time)),
        cold=_average(columns["cold"], len(time)),
        pressure=_average(columns["vacuum"], len(time)),
        vent_pressure=np.interp(time, time[known], vent[known])
        if known.any()
        else np.full(len(time), rig.vent_pressure.value),
        vent_pressure_rate=_slope(time, vent),
        heater=sum(columns["heater"].values(), np.zeros(len(time))),
    )
    return conditions, {role: tuple(used) for role, used in columns.items()}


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


def _slope(time: FloatArray, values: FloatArray) -> FloatArray:
    """The rate of change, from the means just after and just before each time; 0 if unknown."""
    slope = np.zeros(len(time))
    known = ~np.isnan(values)
    time, values = time[known], values[known]
    if len(time) < 2:
        return slope
    span = max(_BAROMETER_SPAN, 2.5 * typical_spacing(time))
    low = np.searchsorted(time, time - span)
    high = np.searchsorted(time, time + span, side="right")
    lower_stop, upper_start = (low + high + 1) // 2, (low + high) // 2

    def rise(column: FloatArray) -> FloatArray:
        total = np.concatenate([[0.0], np.cumsum(column - column[0])])
        after = (total[high] - total[upper_start]) / (high - upper_start)
        return np.asarray(after - (total[lower_stop] - total[low]) / (lower_stop - low))

    slope[known] = rise(values) / np.where(high - low > 1, rise(time), np.inf)
    return slope
