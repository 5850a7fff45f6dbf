"""What each channel's sensor would report of the virtual dewar: the reduction's inverse."""

import random
from collections.abc import Callable
from math import exp, hypot, inf, log10, pi, sin

from fits.constants import atm
from rigs.files.channels import Channel, Role
from rigs.thermocouples import thermocouple_emf
from rigs.units import find_unit
from rigs.virtual import flaws
from rigs.virtual.dewar import DAY, ROOM, VirtualDewar
from rigs.virtual.noise import Noise
from rigs.virtual.schedule import NO_PRESSURE

Sensor = Callable[[float], float]  # of the time

_BEYOND = 1.1  # the factor past the ends of its range at which an instrument stands still
# A share of the reading, and a fixed part in SI.
_NOISE: dict[Role, tuple[float, float]] = {
    "flow": (3e-3, 0.0),
    "total": (0.0, 0.0),
    "mass": (0.0, 5e-5),
    "level": (0.0, 1e-7),
    "warm": (0.0, 0.03),
    "cold": (0.0, 0.01),
    "vacuum": (5e-3, 0.0),
    "barometer": (0.0, 1.0),
    "heater": (2e-4, 0.0),
    "neck": (0.0, 0.03),
    "interior": (0.0, 0.03),
    "monitor": (1e-5, 0.0),
}


def _true_value(dewar: VirtualDewar, channel: Channel) -> Sensor:
    if constant := channel.constant:
        return lambda time: constant.value
    if position := channel.position:
        return lambda time: dewar.placed_value(channel.role, position.value, time)
    if channel.role != "monitor":
        factor = dict(channel.gas_factor).get(dewar.specimen.gas, 1.0)
        return lambda time: dewar.true_value(channel.role, time) / factor
    unit = channel.known_unit
    if channel.thermocouple or (unit and unit.kind == "temperature"):
        value = ROOM + 2
    elif unit:
        value = atm if unit.kind == "pressure" else unit.to_si(1.0)
    else:
        value = 1.0
    return lambda time: value


def _transducer(dewar: VirtualDewar, channel: Channel) -> Callable[[float, float], float]:
    """From a role's quantity and the time to the SI value of the channel's unit."""
    rig, kind = dewar.rig, channel.known_unit.kind if channel.known_unit else None
    if gauge := channel.log_linear:
        scale = find_unit(gauge.unit, "pressure").scale
        return lambda pascal, time: (
            (log10(max(pascal, NO_PRESSURE) / scale) - gauge.intercept) / gauge.slope
        )
    if kind == "voltage" and (letter := channel.thermocouple):
        fixed = channel.fixed_cold_junction
        junction: Sensor = (
            (lambda time: fixed.value)
            if fixed
            else _true_value(dewar, rig.channels[str(channel.cold_junction)])
        )
        return lambda kelvin, time: float(thermocouple_emf(letter, kelvin, junction(time)))
    factor = rig.role_factor(channel)
    return lambda value, time: value / factor


def _flawed(dewar: VirtualDewar, name: str) -> Sensor:
    """The true value as a sensor that drifts, or is off within its uncertainty, has it."""
    channel = dewar.rig.channels[name]
    true_value, relative = _true_value(dewar, channel), channel.calibration.relative
    fixed = channel.calibration.absolute * dewar.rig.role_factor(channel)
    # The errors belong to the rig, so all of its runs have the same.
    draw = random.Random(f"{dewar.rig.name} {name}")
    off = max(min(draw.gauss(0, 1), flaws.CALIBRATION), -flaws.CALIBRATION)
    off = off if "calibration" in dewar.flaws else 0.0
    drifts = "drift" in dewar.flaws and channel.role == "flow"
    drift, phase = flaws.DRIFT * dewar.lowest_flow if drifts else 0.0, draw.uniform(0, 2 * pi)

    def read(time: float) -> float:
        value = true_value(time)
        if channel.role == "vacuum":  # whose uncertainty is too large to add
            return max(value * exp(off * relative) + off * fixed, NO_PRESSURE)
        error = off * hypot(relative * value, fixed)
        return value + error + drift * sin(2 * pi * time / DAY + phase)

    return read


def sensor(dewar: VirtualDewar, name: str) -> Sensor:
    """A channel's noisy reading in its `recorded_unit`, before gain, offset and zero."""
    channel = dewar.rig.channels[name]
    true_value, transduce = _flawed(dewar, name), _transducer(dewar, channel)
    noise, (relative, absolute) = Noise(f"{dewar.seed} {name}"), _NOISE[channel.role]
    unit, zero, offset = channel.known_unit, channel.shift("zero"), channel.shift("offset")
    shift = (zero.value if zero else 0.0) - (offset.value if offset else 0.0)
    low, high = dewar.rig.limits_of(channel) if channel.role != "total" else (-inf, inf)
    low = low / _BEYOND if channel.role == "vacuum" else -inf

    def read(time: float) -> float:
        value = true_value(time)
        value = min(max(value + (relative * value + absolute) * noise(time), low), _BEYOND * high)
        value = transduce(value, time) + shift
        return (unit.from_si(value) if unit else value) / channel.gain

    return read
