"""All channels on one time axis: that of the boil-off."""

import dataclasses
import functools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from fits.messages import Message
from pipeline.reduction.balance import Balance, RigState, heat_balance
from pipeline.reduction.robust import rolling_median, typical_spacing
from pipeline.reduction.signals.bins import Bins, digit_sizes
from pipeline.reduction.signals.inventory import (
    blurred,
    boiled_by_flow,
    boiled_by_inventory,
    smoothed_loss_rate,
)
from pipeline.reduction.signals.merging import Usage, merged
from pipeline.reduction.signals.readings import is_merged
from pipeline.reduction.signals.setting import (
    Gauge,
    gauge_at,
    junction_temperatures,
    rate_of_change,
    roles_read,
    setting_at,
    thermometers_at,
)
from pipeline.reduction.signals.trust import trusted_bins
from pipeline.reduction.signals.withheld import NO_SHARE, Share
from pipeline.reduction.vent import VentDrop
from rigs.errors import InputError
from rigs.files.channels import METER_ROLES, Role
from rigs.files.rig import Rig
from rigs.vent_tube import U_LOG_NUSSELT

_UPSTREAM_SPAN = 3600.0  # s; the weather is then what is left of a far larger signal
_EDGE_BINS, _CALM_BINS = 9, 5
_DIGITS_IN_A_RATE = 20
# Noise has averaged the rounding away once this share of a flow's readings change, or of a falling
# inventory's rise.
_CHANGING, _RISING = 0.5, 0.1
_BURST = 0.5  # of the pressure: a reading this far from the usual one is a burst of gas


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
    seconds: FloatArray  # that each flow stands for; on a scale, between its two readings
    leeway: FloatArray  # kg/s: the range of each flow, as nobody knows when it moved between rows
    digit: float  # the resolution, kg/s, or kg for a scale or a level gauge; 0 if unknown
    dithered: FloatArray  # 1 or more where the noise averages that digit's rounding away
    warm_spread: FloatArray  # K between the warmest and the coolest of those sensors
    gauge: Gauge
    sensors: dict[Role, tuple[str, ...]]  # the channels in use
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
    meters: Usage | None = None  # if there are several
    gauges: Usage | None = None
    thermometers: dict[str, FloatArray] = field(default_factory=dict)  # K, in the neck and the gap
    u_log_nusselt: float = U_LOG_NUSSELT  # of the vent

    @property
    def from_inventory(self) -> bool:
        return self.inventory is not None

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
        """Times for a flow. For a scale, those that make the mean rate the least-squares slope."""
        if not self.from_inventory:
            return self.seconds[window]
        weights = []
        for stretch in np.split(window, np.flatnonzero(np.diff(window) > 1) + 1):
            reading_times = np.concatenate([[0.0], np.cumsum(self.seconds[stretch])])
            lever = np.cumsum(reading_times.mean() - reading_times)[:-1]
            weights.append(lever * self.seconds[stretch])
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
    bins, usages, messages = _one_of_each(binned, rig, whole)
    rate, rate_role = bins[rig.rate_channel], rig.channels[rig.rate_channel].role
    from_inventory = rate_role not in METER_ROLES
    if len(rate.time) < (2 if from_inventory else 1):
        within = " within its `range`" if rig.channels[rig.rate_channel].range else ""
        raise InputError(f"the channel '{rig.rate_channel}' has too few valid readings{within}.")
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
        setting, sensors, warm_spread = setting_at(time, bins, rig)
        setting = dataclasses.replace(setting, vent_flow=np.maximum(flow, 0.0))
        digit = _inventory_digit(rate) if from_inventory else rate.resolution
    if rate_role == "level":
        density = rig.fluid.saturation(setting.vent_pressure).liquid_density
        flow, digit = flow * density, digit if whole else digit * float(density.mean())
    withheld = whole.withheld if whole else NO_SHARE
    conditions = dataclasses.replace(setting, mass_flow=flow * (1 + withheld.at(time)))
    moving = (rate.changes / rate.count)[-len(time) :]
    return Series(
        time=time,
        first=first,
        last=last,
        conditions=conditions,
        balance=heat_balance(conditions, rig),
        overload_share=overload_share,
        logged_flow=flow,
        seconds=np.diff(rate.time) if from_inventory else _seconds(rate),
        leeway=(rate.leeway / rate.weight)[-len(time) :],
        digit=digit,
        dithered=moving / (_RISING if from_inventory else _CHANGING),
        warm_spread=warm_spread,
        gauge=gauge_at(time, bins, rig),
        sensors=sensors,
        has_barometer=any(name in bins for name in sensors["barometer"]),
        messages=tuple(messages),
        is_read=roles_read(time, bins, rig),
        inventory=rate.mean[1:] if from_inventory else None,
        junctions=whole.junctions if whole else junction_temperatures(bins, rig),
        exclusions=whole.exclusions if whole else tuple(excluded),
        withheld=withheld,
        in_doubt=whole.in_doubt if whole else NO_SHARE,
        vent_drop=whole.vent_drop if whole else None,
        meters=usages.get(rig.rate_channel),
        gauges=next((usages.get(name) for name in rig.with_role("vacuum")), None),
        thermometers=thermometers_at(time, bins, rig),
        u_log_nusselt=whole.u_log_nusselt if whole else U_LOG_NUSSELT,
    )


def _one_of_each(
    binned: dict[str, Bins], rig: Rig, whole: Series | None
) -> tuple[dict[str, Bins], dict[str, Usage | None], list[Message]]:
    """The bins to trust. Meters are merged under the first one's name, and so are gauges."""
    bins, usages, messages, labels = dict(binned), {}, [], {}
    known = (whole.meters, whole.gauges) if whole else (None, None)
    for names, usage in zip(
        (rig.rate_channels, tuple(rig.with_role("vacuum"))), known, strict=True
    ):
        if names and is_merged(rig.channels[names[0]]):
            several, labels[names[0]] = [bins.pop(name) for name in names], " / ".join(names)
            bins[names[0]], usages[names[0]], found = merged(several, names, rig, usage)
            messages += found
    for name, own in bins.items():
        bins[name], found = trusted_bins(labels.get(name, name), rig.channels[name].role, own)
        messages += found
    return bins, usages, messages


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
        rate = rate_of_change(series.time, pressure - rise, _UPSTREAM_SPAN)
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
    boiled = state.mass_flow * vapour
    if series.from_inventory:
        boiled_off = boiled_by_inventory(boiled * series.seconds, window, before)
    else:
        boiled_off = boiled_by_flow(series.time, boiled, refills, before)
    return series.changed(rig, boiled_off=boiled_off)
