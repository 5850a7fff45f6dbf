"""The part of the uncertainty budget that all points of a run share (GUM, first order).

Each term moves one input by its standard uncertainty and redoes the heat balance, so it is signed,
and a fit can shift all points together.
"""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot

import numpy as np

from fits.arrays import FloatArray
from fits.readable import term_of
from pipeline.reduction.balance import RigState, heat_balance
from pipeline.reduction.signals.readings import calibration_of
from pipeline.reduction.signals.series import Series
from rigs.files.channels import Channel, Role
from rigs.files.parasitic import HeatByLevel
from rigs.files.rig import Rig
from rigs.quantities import Quantity
from rigs.shape_factors import ShapeFactor
from rigs.thermocouples import thermocouple_emf, thermocouple_temperature

Span = tuple[float, float]  # of a point's window, s

_STEP = 0.01  # of a standard uncertainty: small enough to stay linear and inside every range


@dataclass(frozen=True)
class Shift:
    """What +1 standard uncertainty of one input does to a point."""

    heat: float  # W
    k_eff: float  # W/m/K


def shared_terms(
    mean: RigState, span: Span, series: Series, rig: Rig, shape: ShapeFactor | None
) -> dict[str, Shift]:
    """The terms that are not zero, for a point's mean conditions (arrays of one value)."""

    def outcome(state: RigState, rig: Rig) -> FloatArray:
        balance = heat_balance(state, rig)
        heat = balance.heat[0]
        return np.array([heat, heat / balance.temperature_difference[0] / size])

    size = shape.value if shape else float("nan")
    base, terms = outcome(mean, rig), {}
    for name, moves in _input_moves(mean, span, series, rig):
        if any(moves.values()):
            moved = {key: getattr(mean, key) + _STEP * by for key, by in moves.items()}
            change = outcome(dataclasses.replace(mean, **moved), rig) - base
            terms[name] = Shift(*(change / _STEP).tolist())
    for key, given in rig:  # whatever the rig file states with a `+-`
        if isinstance(given, Quantity | HeatByLevel) and given.u and key != "vent_pressure":
            change = outcome(mean, rig.model_copy(update={key: given.moved(_STEP)})) - base
            terms[key] = Shift(*(change / _STEP).tolist())
    for name, path in rig.heat_paths.items():
        paths = rig.heat_paths | {name: path.moved(_STEP)}
        change = outcome(mean, rig.model_copy(update={"heat_paths": paths})) - base
        terms[term_of("heat_path", name)] = Shift(*(change / _STEP).tolist())
    k_eff = float(base[1])
    if shape and shape.u_dimensions:
        terms["dimensions"] = Shift(0.0, -k_eff * shape.u_dimensions / shape.value)
    if shape and shape.model_error:
        terms["shape_model"] = Shift(0.0, k_eff * shape.model_error)
    return terms


def u_of_reading(channel: Channel, reading: float) -> float:
    """The calibration uncertainty of a reading, both in SI."""
    calibration = channel.calibration
    return hypot(calibration.relative * reading, calibration.absolute)


def flow_errors(mass_flow: float, span: Span, series: Series, rig: Rig) -> dict[str, float]:
    """The calibration uncertainties of a mass flow, kg/s, by the term."""
    if series.meters:
        return series.meters.errors(*span, mass_flow)
    calibration = calibration_of(rig, rig.channels[rig.rate_channel])
    return {"flow": hypot(calibration.relative * mass_flow, calibration.absolute)}


def gauge_errors(pressure: float, span: Span, series: Series, rig: Rig) -> tuple[float, float]:
    """That of a pressure, Pa, and the part of it that is the same at every pressure."""
    if series.gauges:
        errors = list(series.gauges.errors(*span, pressure).values())
        return hypot(*errors), hypot(*errors[1::2])
    for gauge in (rig.channels[name] for name in series.sensors["vacuum"]):
        zero = gauge.calibration.absolute * dict(gauge.gas_factor).get(rig.gas, 1.0)
        return hypot(gauge.calibration.relative * pressure, zero), zero
    return np.nan, np.nan


def _input_moves(
    mean: RigState, span: Span, series: Series, rig: Rig
) -> Iterator[tuple[str, dict[str, float]]]:
    """Each term's name, and how far its +1u moves which parts of the state."""

    def channels(role: Role) -> list[Channel]:
        return [rig.channels[name] for name in series.sensors[role]]

    def u_of_sum(role: Role, reading: FloatArray) -> float:
        value = float(np.nan_to_num(reading[0]))
        return hypot(*(u_of_reading(channel, value) for channel in channels(role)))

    for name, error in flow_errors(float(mean.mass_flow[0]), span, series, rig).items():
        yield name, {"mass_flow": error, "vent_flow": error}
    if rig.vent_path:
        yield "vent_cooling", {"nusselt": series.u_log_nusselt * float(mean.nusselt[0])}
    junction = {}
    walls: dict[Role, FloatArray] = {"warm": mean.warm, "cold": mean.cold}
    for role, temperature in walls.items():
        if used := channels(role):
            yield role, {role: u_of_sum(role, temperature) / len(used)}
            junction[str(role)] = float(
                np.mean([_junction(c, temperature[0], series, rig) for c in used])
            )
    yield "cold_junction", junction
    u_vent = rig.vent_pressure.u
    if series.sensors["barometer"]:
        u_vent = u_of_sum("barometer", mean.vent_pressure)
    yield "vent_pressure", {"vent_pressure": u_vent}
    if drop := series.vent_drop:
        yield "vent_drop", {"vent_pressure": drop.u * float(drop.at(mean.mass_flow)[0])}
    share = mean.heater / max(len(series.sensors["heater"]), 1)
    yield "heater", {"heater": u_of_sum("heater", share)}


def _junction(channel: Channel, temperature: float, series: Series, rig: Rig) -> float:
    """What the cold junction's uncertainty does to a raw thermocouple's temperature, K."""
    if not (channel.thermocouple and channel.cold_junction) or np.isnan(temperature):
        return 0.0
    if fixed := channel.fixed_cold_junction:
        junction, u = fixed.value, fixed.u
    else:
        block = rig.channels[channel.cold_junction]
        logged = series.junctions.get(channel.cold_junction, np.nan)
        junction = block.constant.value if block.constant else logged
        u = u_of_reading(block, junction)
    emf = thermocouple_emf(channel.thermocouple, temperature, junction)
    moved = thermocouple_temperature(channel.thermocouple, emf, junction + u)
    return float(np.nan_to_num(moved - temperature)) if u else 0.0
