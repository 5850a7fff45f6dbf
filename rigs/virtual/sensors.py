"""What each channel's sensor would report of the virtual dewar: the reduction's inverse."""

from collections.abc import Callable
from math import log10

from fits.constants import atm
from rigs.files.channels import Channel, Role
from rigs.thermocouples import thermocouple_emf
from rigs.units import find_unit
from rigs.virtual.dewar import ROOM, VirtualDewar
from rigs.virtual.noise import Noise

Sensor = Callable[[float], float]  # of the time

# A share of the reading, and a fixed part in SI.
_NOISE: dict[Role, tuple[float, float]] = {
    "flow": (3e-3, 0.0),
    "mass": (0.0, 5e-5),
    "level": (0.0, 1e-7),
    "warm": (0.0, 0.03),
    "cold": (0.0, 0.01),
    "vacuum": (5e-3, 0.0),
    "barometer": (0.0, 1.0),
    "heater": (2e-4, 0.0),
    "monitor": (1e-5, 0.0),
}
_LOWEST_PRESSURE = 1e-12  # Pa; a logarithmic gauge cannot show none


def _true_value(dewar: VirtualDewar, channel: Channel) -> Sensor:
    if constant := channel.constant:
        return lambda time: constant.value
    if channel.role != "monitor":
        return lambda time: dewar.true_value(channel.role, time)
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
            (log10(max(pascal, _LOWEST_PRESSURE) / scale) - gauge.intercept) / gauge.slope
        )
    if kind == "voltage" and (letter := channel.thermocouple):
        fixed = channel.fixed_cold_junction
        junction: Sensor = (
            (lambda time: fixed.value)
            if fixed
            else _true_value(dewar, rig.channels[str(channel.cold_junction)])
        )
        return lambda kelvin, time: float(thermocouple_emf(letter, kelvin, junction(time)))
    factor = 1.0
    if kind == "volume flow" and channel.reference:
        factor = rig.fluid.gas_density(channel.reference.value, channel.reference_pressure.value)
    elif kind == "fraction" and channel.capacity:
        factor = channel.capacity.value
    return lambda value, time: value / factor


def sensor(dewar: VirtualDewar, name: str) -> Sensor:
    """A channel's noisy reading in its `recorded_unit`, before gain, offset and zero."""
    channel = dewar.rig.channels[name]
    true_value, transduce = _true_value(dewar, channel), _transducer(dewar, channel)
    noise, (relative, absolute) = Noise(f"{dewar.seed} {name}"), _NOISE[channel.role]
    unit, zero, offset = channel.known_unit, channel.shift("zero"), channel.shift("offset")
    shift = (zero.value if zero else 0.0) - (offset.value if offset else 0.0)

    def read(time: float) -> float:
        value = true_value(time)
        value = transduce(value + (relative * value + absolute) * noise(time), time) + shift
        return (unit.from_si(value) if unit else value) / channel.gain

    return read
