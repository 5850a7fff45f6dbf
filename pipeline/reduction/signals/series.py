"""All channels on one time axis: that of the boil-off."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from fits.messages import Message
from pipeline.reduction.balance import Balance, RigState, heat_balance
from pipeline.reduction.robust import bridge, distance_to, rolling_median, typical_spacing
from pipeline.reduction.signals.bins import Bins, digit_sizes
from pipeline.reduction.signals.inventory import (
    blurred,
    boiled_by_flow,
    boiled_by_inventory,
    smoothed_loss_rate,
)
from pipeline.reduction.signals.trust import is_sparse, stuck_bins, trusted_bins
from pipeline.reduction.signals.withheld import NO_SHARE, Share
from pipeline.reduction.vent import VentDrop
from rigs.errors import InputError
from rigs.files.channels import Role
from rigs.files.rig import Rig

_BAROMETER_SPAN = 1200.0  # s each way; a shorter one lets the barometer's noise into the heat
_BAROMETER_REACH = 3 * 3600.0  # weather is slow
_UPSTREAM_SPAN = 3600.0  # s; the weather is then what is left of a far larger signal
_EDGE_BINS, _CALM_BINS = 9, 5
_DIGITS_IN_A_RATE = 20
# Noise has averaged the rounding away once this share of a flow's readings change, or of a falling
# inventory's rise.
_CHANGING, _RISING = 0.5, 0.1
_GAUGE_CHANGES = 0.4  # of its readings; with three digits, a noisy gauge often repeats itself
_BURST = 0.5  # of the pressure: a reading this far from the usual one is a burst of gas


@dataclass(frozen=True)
class Gauge:
    """How far the vacuum channel can be relied on to show the steps."""

    continuous: bool  # and not a constant, or a reading noted now and then
    resolution: float  # Pa, where it has one for its whole range
    pinned: BoolArray  # at exactly its highest or lowest value, as at the end of its range


@dataclass(frozen=True)
class Series:
    """The binned run. Times are seconds from the log's first row."""

    time: FloatArray
    first: FloatArray  # the span of rows behind each bin
    last: FloatArray
    conditions: RigState
    balance: Balance
    overload_share: FloatArray  # of the boil-off channel's readings
    logged_flow: FloatArray  # kg/s, before any bursts were spread over the run
    seconds: FloatArray  # the time that each flow stands for
    digit: float  # the resolution, kg/s, or kg for a scale or a level gauge; 0 if unknown
    dithered: FloatArray  # 1 or more where the noise averages that digit's rounding away
    warm_spread: FloatArray  # K between the warmest and the coolest of those sensors
    gauge: Gauge
    sensors: dict[Role, tuple[str, ...]]  # the channels in use
    durations: FloatArray | None  # between the two scale or level readings behind each flow
    has_barometer: bool  # that was logged, and gave readings
    messages: tuple[Message, ...]
    is_read: dict[Role, BoolArray]  # where a logged role has a reading near, and is not bridged
    inventory: FloatArray | None  # what the scale or the level gauge read, kg or m³
    junctions: dict[str, float]  # K: the usual temperature of each logged cold junction
    exclusions: tuple[tuple[float, float], ...] = ()  # the stretches that a person left out
    heater_is_held: bool = False  # between the changes at which it was logged
    withheld: Share = NO_SHARE  # by the liquid, for its bursts: the flow was raised by it
    in_doubt: Share = NO_SHARE  # left out with surges that may have been boil-off
    vent_drop: VentDrop | None = None  # which is in the vent pressure

    @property
    def from_inventory(self) -> bool:
        return self.durations is not None

    @functools.cached_property
    def spacing(self) -> float:
        return typical_spacing(self.time) or 1.0

    @functools.cached_property
    def excluded(self) -> BoolArray:
        """The bins whose boil-off a person has left out."""
        return self.touching(self.exclusions)

    def touching(self, spans: Iterable[tuple[float, float]]) -> BoolArray:
        """The bins that have a row in any of these stretches, s."""
        touched = np.zeros(len(self.time), bool)
        for start, end in spans:
            touched |= (self.last >= start) & (self.first <= end)
        return touched

    @property
    def grain(self) -> float:
        """What one digit of a scale or a level gauge makes of a bin's flow, kg/s."""
        return self.digit / self.spacing if self.from_inventory else 0.0

    def smoothed(self, values: FloatArray, count: int) -> FloatArray:
        """Values that have no events left in them, over about so many bins."""
        return (blurred if self.from_inventory else rolling_median)(values, count)

    def smoothed_flow(self, count: int) -> FloatArray:
        """The mass flow over about so many bins, without its refills and spikes."""
        if self.from_inventory:
            return smoothed_loss_rate(self.bridged_flow, count, self.grain)
        return rolling_median(self.bridged_flow, count)

    def resolving(self, stretch: slice) -> int:
        """The bins in which a scale falls by enough digits to show a rate, up to half of these."""
        if not self.grain:
            return 0
        digits = np.maximum(self.bridged_flow[stretch] / self.grain, -1.5)  # without refills
        return int(_DIGITS_IN_A_RATE / max(digits.mean(), 2 * _DIGITS_IN_A_RATE / len(digits)))

    def changed(self, rig: Rig, **state: FloatArray) -> "Series":
        """With these of its conditions replaced, and the balance that follows."""
        conditions = dataclasses.replace(self.conditions, **state)
        return dataclasses.replace(
            self, conditions=conditions, balance=heat_balance(conditions, rig)
        )

    @functools.cached_property
    def bridged_flow(self) -> FloatArray:
        """The mass flow with a line across those bins, so that they start no step."""
        flow, kept = self.conditions.mass_flow, ~self.excluded
        if kept.all() or not kept.any():
            return flow
        line = np.interp(self.time, self.time[kept], rolling_median(flow[kept], _EDGE_BINS))
        return np.where(kept, flow, line)

    @functools.cached_property
    def calm_flow(self) -> FloatArray:
        """The mass flow with little of its noise."""
        return self.smoothed_flow(_CALM_BINS * (4 if self.from_inventory else 1))

    def bins_in(self, seconds: float, at_least: int = 1) -> int:
        return max(round(seconds / self.spacing), at_least)

    def mean_conditions(self, window: IntArray) -> RigState:
        """Over these bins, as arrays of one value."""
        weights = self._weights(window)

        def mean(values: FloatArray) -> FloatArray:
            known = ~np.isnan(values)
            if not known.any():
                return np.array([np.nan])
            return np.array([np.average(values[known], weights=weights[known])])

        return RigState(*map(mean, vars(self.conditions[window]).values()))

    def _weights(self, window: IntArray) -> FloatArray:
        """Its time for a flow. For a scale, those that make the mean rate the least-squares slope."""
        if self.durations is None:
            return self.seconds[window]
        weights = []
        for stretch in np.split(window, np.flatnonzero(np.diff(window) > 1) + 1):
            reading_times = np.concatenate([[0.0], np.cumsum(self.durations[stretch])])
            lever = np.cumsum(reading_times.mean() - reading_times)[:-1]
            weights.append(lever * self.durations[stretch])
        return np.concatenate(weights)

    def mean_pressure(self, bins: IntArray) -> float:
        """The gap's, Pa, without any burst of gas that did not end the step."""
        gauged = self.conditions.pressure[bins]
        gauged = gauged[~np.isnan(gauged)]
        if not gauged.size:
            return float("nan")
        middle = float(np.median(gauged) if self.gauge.continuous else gauged[-1])
        usual = gauged[np.abs(gauged - middle) <= _BURST * middle]
        return float(usual.mean()) if usual.size else middle


def build_series(
    binned: dict[str, Bins],
    rig: Rig,
    whole: Series | None = None,
    excluded: Sequence[tuple[float, float]] = (),
) -> Series:
    """Put the channels together, with the vessel full until `with_liquid` knows its refills.

    An excerpt takes all but its boil-off from the `whole` run.
    """
    bins, messages = {}, []
    for name, channel_bins in binned.items():
        bins[name], found = trusted_bins(name, rig.channels[name].role, channel_bins)
        messages += found
    rate, rate_role = bins[rig.rate_channel], rig.channels[rig.rate_channel].role
    from_inventory = rate_role != "flow"
    if len(rate.time) < (2 if from_inventory else 1):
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
        warm_spread, digit = whole.warm_spread[nearest], whole.digit
    else:
        setting, sensors, warm_spread = _setting(time, bins, rig)
        digit = _inventory_digit(rate) if from_inventory else rate.resolution
    if rate_role == "level":
        density = rig.fluid.saturation(setting.vent_pressure).liquid_density
        flow, digit = flow * density, digit if whole else digit * float(density.mean())
    withheld = whole.withheld if whole else NO_SHARE
    conditions = dataclasses.replace(setting, mass_flow=flow * (1 + withheld.at(time)))
    durations = np.diff(rate.time) if from_inventory else None
    moving = (rate.changes / rate.count)[-len(time) :]
    return Series(
        time=time,
        first=first,
        last=last,
        conditions=conditions,
        balance=heat_balance(conditions, rig),
        overload_share=overload_share,
        logged_flow=flow,
        seconds=_seconds(rate) if durations is None else durations,
        digit=digit,
        dithered=moving / (_RISING if from_inventory else _CHANGING),
        warm_spread=warm_spread,
        gauge=_gauge(time, bins, rig),
        sensors=sensors,
        durations=durations,
        has_barometer=any(name in bins for name in sensors["barometer"]),
        messages=tuple(messages),
        is_read=_is_read(time, bins, rig),
        inventory=rate.mean[1:] if from_inventory else None,
        junctions=whole.junctions if whole else _junctions(bins, rig),
        exclusions=whole.exclusions if whole else tuple(excluded),
        withheld=withheld,
        in_doubt=whole.in_doubt if whole else NO_SHARE,
        vent_drop=whole.vent_drop if whole else None,
    )


def _seconds(bins: Bins) -> FloatArray:
    """Its weights, as times. Between the middles of two bins lies half of each."""
    pairs = (bins.weight[1:] + bins.weight[:-1]) / 2
    return bins.weight * (float(np.median(np.diff(bins.time) / pairs)) if pairs.size else 1.0)


def _inventory_digit(bins: Bins) -> float:
    """From within the bins, or from between those of one row, as a growing log has them."""
    between = digit_sizes(bins.mean) if (bins.count == 1).all() else np.empty(0)
    sizes = np.r_[bins.flicker[np.isfinite(bins.flicker)], between[between > 0]]
    return float(sizes.min()) if sizes.size else 0.0


def with_withheld(series: Series, withheld: Share, rig: Rig) -> Series:
    """With the flow raised by this share, in place of any earlier one."""
    factor = (1 + withheld.at(series.time)) / (1 + series.withheld.at(series.time))
    changed = series.changed(rig, mass_flow=series.conditions.mass_flow * factor)
    return dataclasses.replace(changed, withheld=withheld)


def with_vent_drop(series: Series, drop: VentDrop | None, rig: Rig) -> Series:
    """With the vessel's own pressure, of which only the weather's part counts as its rate.

    The heat that the liquid stores as the drop changes is a transient, for the methods to fit.
    """
    if drop is None:
        return series
    pressure, rise = series.conditions.vent_pressure, drop.at(series.calm_flow)
    if drop.source == "barometer":
        rate = _slope(series.time, pressure - rise, _UPSTREAM_SPAN)
        series = series.changed(rig, vent_pressure_rate=rate)
    else:
        highest = rig.fluid.boiling_range[1]
        series = series.changed(rig, vent_pressure=np.minimum(pressure + rise, highest))
    return dataclasses.replace(series, vent_drop=drop)


def with_liquid(series: Series, rig: Rig, refills: list[int], before: float) -> Series:
    """With the liquid that is left. It is `before` kg short at first, and full at these bins."""
    if not rig.full_mass:
        return series
    state, window = series.conditions, series.bins_in(rig.steady.window.value, at_least=3)
    is_level = rig.channels[rig.rate_channel].role == "level"
    vapour = 1.0 if is_level else rig.fluid.saturation(state.vent_pressure).vapour_factor
    if series.durations is None:
        boiled_off = boiled_by_flow(series.time, state.mass_flow * vapour, refills, before)
    else:
        boiled_off = boiled_by_inventory(
            state.mass_flow * vapour * series.durations, window, before
        )
    return series.changed(rig, boiled_off=boiled_off)


def _is_read(time: FloatArray, bins: dict[str, Bins], rig: Rig) -> dict[Role, BoolArray]:
    near: dict[Role, BoolArray] = {}
    for name, own in bins.items():
        if len(own.time):
            reach = 1.5 * max(typical_spacing(own.time), typical_spacing(time))
            role = rig.channels[name].role
            near[role] = near.get(role, False) | (distance_to(own.time, time) <= reach)
    return near


def _junctions(bins: dict[str, Bins], rig: Rig) -> dict[str, float]:
    logged = {name: bins[name].mean for name in rig.with_role("monitor") if name in bins}
    return {name: float(np.median(means)) for name, means in logged.items() if means.size}


def _setting(
    time: FloatArray, bins: dict[str, Bins], rig: Rig
) -> tuple[RigState, dict[Role, tuple[str, ...]], FloatArray]:
    """Everything but the boil-off at these times, its channels, and the warm sensors' spread."""

    def on_axis(role: Role, reach: float) -> dict[str, FloatArray]:
        columns = {
            name: np.full(len(time), channel.constant.value)
            if channel.constant
            else _resampled(time, bins[name], role, reach)
            for name, channel in rig.with_role(role).items()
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
        vent_pressure_rate=_slope(time, vent),
        heater=sum(columns["heater"].values(), np.zeros(len(time))),
        boiled_off=np.zeros(len(time)),
    )
    walls = np.array([*columns["warm"].values(), conditions.warm])
    spread = np.fmax.reduce(walls) - np.fmin.reduce(walls)
    return conditions, {role: tuple(used) for role, used in columns.items()}, spread


def _resampled(time: FloatArray, bins: Bins, role: Role, reach: float) -> FloatArray:
    if role != "vacuum" or not is_sparse(bins) or not len(bins.time):
        return bridge(time, bins.time, bins.mean, reach)
    # It moves in steps, so a line between distant readings would invent values.
    noted = np.full(len(time), np.nan)
    noted[np.searchsorted(time, bins.first).clip(0, len(time) - 1)] = bins.mean
    return noted


def _gauge(time: FloatArray, bins: dict[str, Bins], rig: Rig) -> Gauge:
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


def _slope(time: FloatArray, values: FloatArray, span: float = _BAROMETER_SPAN) -> FloatArray:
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
