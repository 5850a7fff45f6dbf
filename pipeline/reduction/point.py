"""One point: the heat balance of a window, its result and its uncertainty budget."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from math import hypot, sqrt

import numpy as np

from fits.arrays import IntArray
from fits.constants import sigma
from fits.messages import Message
from fits.points import CORRECTION, OWN, PATH, SHARED, UNITS, Method, Status
from pipeline.reduction.balance import heat_balance, heats_of_paths
from pipeline.reduction.budget import Shift, flow_errors, gauge_errors, shared_terms
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.settling.step_signal import StepSignal
from pipeline.reduction.signals.series import Series
from pipeline.reduction.weather import weather_heat
from rigs.files.rig import Rig

_NAN = float("nan")


@dataclass(frozen=True)
class Point:
    """SI throughout; times are seconds from the log's first row, and NaN is unknown."""

    elapsed_start: float
    elapsed_end: float
    method: Method
    status: Status
    reason: Message | None
    pressure: float
    u_pressure: float
    u_pressure_zero: float  # the part of that which is the same at every pressure
    warm: float
    cold: float
    saturation_temperature: float
    mass_flow: float
    u_mass_flow: float
    heat_uncorrected: float
    corrections: dict[str, float]  # W, signed; with the uncorrected heat they add up to `heat`
    heat: float
    u_heat: float
    k_uncorrected: float
    k_eff: float
    own_terms: dict[str, float]  # W/m/K
    shared_terms: dict[str, float]  # W/m/K, signed
    u_weather: float  # W: the part of u_heat that a barometer would remove
    remainder: float  # relative
    u_remainder: float
    time_left: float
    mean_area: float  # of the gap: S × thickness
    path_heats: dict[str, float]  # W; they are part of the parasitic correction
    meters: Sequence[str]  # that it rests on, the foremost first
    gauges: Sequence[str]

    @property
    def u_k_eff_own(self) -> float:
        return hypot(*self.own_terms.values())

    @property
    def u_k_eff(self) -> float:
        return hypot(self.u_k_eff_own, *self.shared_terms.values())

    @property
    def usable(self) -> bool:
        return self.status != "unsettled"

    @property
    def heat_flux(self) -> float:
        """ASTM C740's, on the gap's mean area, W/m²."""
        return self.heat / self.mean_area

    @property
    def u_heat_flux(self) -> float:
        """With the share of k_eff, as both rest on the dimensions."""
        return abs(self.heat_flux * self.u_k_eff / self.k_eff) if self.k_eff else _NAN

    @property
    def k_system(self) -> float:
        """ASTM C740's system conductivity: k_eff with the parasitic heat left in, W/m/K."""
        return self.k_eff * (1 - self.corrections["parasitic"] / (self.heat or _NAN))

    @property
    def emittance(self) -> float:
        """ASTM C740's effective emittance, ``q / (σ (T_warm⁴ − T_cold⁴))``."""
        return self.heat_flux / (sigma * (self.warm**4 - self.cold**4) or _NAN)

    def columns(self) -> dict[str, float]:
        """Its numbers, under their names in points.csv."""
        return (
            {name: getattr(self, name) for name in UNITS}
            | {CORRECTION + name: heat for name, heat in self.corrections.items()}
            | {PATH + name: heat for name, heat in self.path_heats.items()}
            | {OWN + name: u for name, u in self.own_terms.items()}
            | {SHARED + name: shift for name, shift in self.shared_terms.items()}
        )


def make_point(estimate: Estimate, series: Series, rig: Rig) -> Point:
    """The point of an estimate's window."""
    window, signal, shape = estimate.window, estimate.signal, rig.shape_factor
    is_fitted = estimate.method == "conduction fit"
    mean = series.mean_conditions(window)
    balance = heat_balance(mean, rig)
    difference = float(balance.temperature_difference[0])
    watts = signal.level * (difference if signal.per_kelvin else 1.0)  # in one unit of the signal
    k_per_watt = 1 / (shape.value * difference) if shape and signal.per_kelvin else _NAN

    measured = float(balance.heat[0])
    heat = measured if estimate.limit is None else estimate.limit * watts
    corrections = {name: float(term[0]) for name, term in balance.corrections.items()}
    corrections["transient"] = heat - measured
    flow = float(mean.mass_flow[0])
    watts_per_flow = float(balance.metered[0]) / flow if flow else _NAN
    at_limit = dataclasses.replace(
        mean, mass_flow=mean.mass_flow + np.nan_to_num(corrections["transient"] / watts_per_flow)
    )
    span = float(series.first[window[0]]), float(series.last[window[-1]])
    shared = shared_terms(at_limit, span, series, rig, shape)
    for name, shift in estimate.shared.items():
        shared[name] = Shift(shift * watts, shift * watts * k_per_watt)
    own = {name: u * watts for name, u in estimate.own.items()}
    liquid = float(rig.liquid_left(mean.boiled_off)[0])
    if liquid and not (is_fitted or series.has_barometer):
        own["weather"] = weather_heat(liquid, series, rig)
    own["rounding"] = _rounding(estimate, series) * watts_per_flow if flow else 0.0
    own["noise"] = hypot(
        own["noise"], np.nan_to_num(_unseen_moves(signal, series) * watts_per_flow)
    )
    of_gas = _gas_terms(window, series)
    for name, share in of_gas.items():
        shift = share * float(balance.metered[0])
        shared[name] = Shift(shift, shift * k_per_watt)
    # The flow is the measured one, which is not the limit unless the step is steady.
    is_early = estimate.status == "extrapolated" or is_fitted
    u_transient = corrections["transient"] if is_early else own["transient"]
    u_flow_own = hypot(own["noise"], own["rounding"], u_transient) / watts_per_flow
    pressure = series.mean_pressure(window if series.gauge.continuous else signal.bins)
    u_pressure, u_pressure_zero = gauge_errors(pressure, span, series, rig)
    of_meters = flow_errors(flow, span, series, rig).values()
    paths = heats_of_paths(mean, rig.fluid.saturation(mean.vent_pressure), rig)
    return Point(
        elapsed_start=span[0],
        elapsed_end=span[1],
        method=estimate.method,
        status=estimate.status,
        reason=estimate.reason,
        pressure=pressure,
        u_pressure=u_pressure,
        u_pressure_zero=u_pressure_zero,
        warm=float(mean.warm[0]),
        cold=float(balance.cold[0]),
        saturation_temperature=float(balance.saturation_temperature[0]),
        mass_flow=flow,
        u_mass_flow=hypot(u_flow_own, *of_meters, flow * hypot(*of_gas.values())),
        heat_uncorrected=float(balance.vented[0]),
        corrections=corrections,
        heat=heat,
        u_heat=hypot(*own.values(), *(shift.heat for shift in shared.values())),
        k_uncorrected=float(balance.vented[0]) * k_per_watt,
        k_eff=heat * k_per_watt,
        own_terms={name: u * k_per_watt for name, u in own.items()},
        shared_terms={name: s.k_eff for name, s in shared.items() if np.isfinite(k_per_watt)},
        u_weather=estimate.u_weather * watts if is_fitted else own.get("weather", 0.0),
        remainder=estimate.remainder,
        u_remainder=estimate.u_remainder,
        time_left=estimate.time_left,
        mean_area=shape.value * rig.geometry.gap_thickness if shape and rig.geometry else _NAN,
        path_heats={name: float(heat[0]) for name, heat in paths.items()},
        meters=series.meters.in_use(*span) if series.meters else rig.rate_channels,
        gauges=series.gauges.in_use(*span) if series.gauges else series.sensors["vacuum"],
    )


def _rounding(estimate: Estimate, series: Series) -> float:
    """Of the flow, kg/s. Noise that moves the last digit averages it away; a quiet one keeps it."""
    undithered = max(1 - float(series.dithered[estimate.window].mean()), 0.0)
    if series.from_inventory:  # the first reading and the last are each rounded
        seconds = float(series.seconds[estimate.signal.bins].sum())
        return undithered * series.digit / sqrt(6) / seconds
    return undithered * series.digit / sqrt(12)


def _unseen_moves(signal: StepSignal, series: Series) -> float:
    """Of the flow, kg/s. With even rows, rises and falls cancel. With two paces they need not."""
    stretch = signal.stretch
    return float(np.average(series.leeway[stretch], weights=series.seconds[stretch])) / sqrt(12)


def _gas_terms(window: IntArray, series: Series) -> dict[str, float]:
    """Shares of the flow: the uncertainty of what bursts gave back, and all that is in doubt."""
    time = series.time[window]
    terms = {"run_bursts": series.withheld.u_at(time), "run_doubt": series.in_doubt.at(time)}
    return {name: float(shares.mean()) for name, shares in terms.items() if shares.any()}
