"""A log's columns as SI readings of the rig's channels."""

from collections.abc import Callable
from dataclasses import dataclass
from math import hypot

import numpy as np

from drivers.signals import LOOP_READINGS
from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.formats.run.header import STATUS
from pipeline.formats.run.overloads import overload_rows
from pipeline.reading.logs import Log, channel_column
from pipeline.reduction.robust import bridge
from rigs.errors import InputError
from rigs.files.channels import METER_ROLES, THERMOMETER_ROLES, Calibration, Channel
from rigs.files.rig import Rig
from rigs.thermocouples import thermocouple_temperature
from rigs.units import find_unit

_OVERLOAD = 1e30  # instruments send 9.9e37; no quantity of ours comes near
_POSSIBLE = {  # open intervals, SI
    "warm": (1.0, 1000.0),
    "cold": (0.5, 500.0),
    "neck": (0.5, 1000.0),
    "interior": (0.5, 1000.0),
    "vacuum": (0.0, 1e6),
    "monitor": (3.0, 400.0),  # only cold junctions are converted
}
_ABOVE_FLOOR = 1.005  # a gauge's floor comes rounded to three digits, perhaps in another unit
_POSSIBLE_LEVEL = (-0.1, 1.5)  # of the capacity: a gauge's span is seldom set exactly


@dataclass(frozen=True)
class Readings:
    """One channel, row by row: SI values, NaN where missing or masked, and why masked."""

    values: FloatArray
    overloads: BoolArray
    impossible: BoolArray
    spans: FloatArray | None = None  # s before its row, over which a value is a mean, if it is one

    def __getitem__(self, rows: slice) -> "Readings":
        spans = None if self.spans is None else self.spans[rows]
        return Readings(self.values[rows], self.overloads[rows], self.impossible[rows], spans)

    def __add__(self, later: "Readings") -> "Readings":
        return Readings(
            np.concatenate([self.values, later.values]),
            np.concatenate([self.overloads, later.overloads]),
            np.concatenate([self.impossible, later.impossible]),
            None if self.spans is None else np.r_[self.spans, later.spans],
        )


# A channel's numbers as logged, and the rows that held an overload marker, by the channel's name.
Source = Callable[[str], tuple[FloatArray, IntArray]]


def si_readings(seconds: FloatArray, source: Source, rig: Rig) -> dict[str, Readings]:
    """Every logged channel that enters the result. A level is in m³, and gas in kg or kg/s."""
    junctions = {channel.cold_junction for channel in rig.with_role(*THERMOMETER_ROLES).values()}
    return {
        name: _convert(name, seconds, source, rig)
        for name, channel in rig.channels.items()
        if (channel.role != "monitor" or name in junctions) and channel.constant is None
    }


def columns_of(log: Log, rig: Rig) -> Source:
    labels = log.header.labels if log.header else {}

    def source(name: str) -> tuple[FloatArray, IntArray]:
        channel = rig.channels[name]
        try:
            column = channel_column(log, name, channel)
        except InputError as error:
            raise InputError(f"{error} (for channels.{name} of {rig.source})") from None
        if name in labels and STATUS in log.table:
            noted = overload_rows(name, column.values, log.table[STATUS])
            return column.values, np.union1d(column.overloads, noted)
        return column.values, column.overloads

    return source


def calibration_of(rig: Rig, channel: Channel) -> Calibration:
    """Of a meter's flow, kg/s, or of a gauge's pressure."""
    calibration = channel.calibration
    scalings = (channel.reference, channel.reference_pressure, channel.capacity)
    relative = hypot(calibration.relative, *(q.u / q.value for q in scalings if q))
    # The fixed error of a scale or a total is the same in each reading, and leaves the slope.
    has_zero = channel.role in ("flow", "vacuum")
    return Calibration(relative, has_zero * calibration.absolute * rig.role_factor(channel))


def is_merged(channel: Channel) -> bool:
    """Whether its `range` is judged together with any others of its kind, and not row by row."""
    return channel.role in (*METER_ROLES, "vacuum") and bool(channel.range or channel.gas_factor)


def _convert(name: str, seconds: FloatArray, source: Source, rig: Rig) -> Readings:
    channel = rig.channels[name]
    raw, marked = source(name)
    unit = channel.known_unit
    assert unit is not None  # the rig file guarantees it for every channel that is used
    overloads = (raw > _OVERLOAD) | (raw < -_OVERLOAD)
    overloads[marked] = True
    if channel.span:  # a broken or saturated loop
        overloads |= (raw <= LOOP_READINGS[0]) | (raw >= LOOP_READINGS[1])
    offset, zero = channel.shift("offset"), channel.shift("zero")
    shift = unit.zero + (offset.value if offset else 0.0) - (zero.value if zero else 0.0)
    factor = rig.role_factor(channel)
    values = raw * (channel.gain * unit.scale * factor)  # few passes, as there may be many rows
    if shift:
        values += shift * factor
    values[overloads] = np.nan
    logged = ~np.isnan(values)
    if channel.is_voltage:
        values = _from_volts(values, channel, seconds, source, rig)

    low, high = _POSSIBLE.get(channel.role, (-np.inf, np.inf))
    if channel.role == "barometer":
        low, high = rig.fluid.boiling_range
    elif channel.role == "level" and channel.capacity:
        low, high = np.multiply(_POSSIBLE_LEVEL, channel.capacity.value)
    elif channel.floor:
        low = channel.floor.value * _ABOVE_FLOOR
    impossible = logged & ~((values > low) & (values < high))
    values[impossible] = np.nan
    return Readings(values, overloads, impossible)


def _from_volts(
    volts: FloatArray, channel: Channel, seconds: FloatArray, source: Source, rig: Rig
) -> FloatArray:
    if gauge := channel.log_linear:
        decades = np.clip(gauge.slope * volts + gauge.intercept, -300, 300)
        return 10**decades * find_unit(gauge.unit, "pressure").scale
    assert channel.thermocouple and channel.cold_junction
    fixed = channel.fixed_cold_junction or rig.channels[channel.cold_junction].constant
    if fixed:
        return thermocouple_temperature(channel.thermocouple, volts, fixed.value)
    junction = _convert(channel.cold_junction, seconds, source, rig).values
    known = ~np.isnan(junction)
    if known.any() and not known.all():  # it may be logged less often, or by another device
        junction = bridge(seconds, seconds[known], junction[known], rig.steady.window.value)
    return thermocouple_temperature(channel.thermocouple, volts, junction)
