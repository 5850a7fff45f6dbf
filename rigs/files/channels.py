"""The `channels` of a rig file: what each logged quantity means."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import hypot
from typing import Annotated, Any, Literal, Self

import pydantic

from fits.constants import atm
from fits.models.gases import Gas
from rigs.errors import InputError
from rigs.files import typed_keys as typed
from rigs.quantities import Quantity, parse_quantity, split_spread
from rigs.schema import (
    KeyProblem,
    Length,
    Pressure,
    Section,
    Temperature,
    blamed_on,
    quantity,
)
from rigs.thermocouples import ThermocoupleType
from rigs.units import Kind, Unit, find_unit, identify_unit, unit_names

Role = Literal[
    "flow",
    "total",
    "mass",
    "level",
    "warm",
    "cold",
    "vacuum",
    "barometer",
    "heater",
    "neck",
    "interior",
    "monitor",
]

METER_ROLES: tuple[Role, ...] = ("flow", "total")  # which sit in the vent line
RATE_ROLES: tuple[Role, ...] = (*METER_ROLES, "mass", "level")  # in order of preference
PLACED_ROLES: tuple[Role, ...] = ("neck", "interior")  # thermometers that have a `position`
THERMOMETER_ROLES: tuple[Role, ...] = ("warm", "cold", *PLACED_ROLES)
ROLE_KINDS: dict[Role, tuple[Kind, ...]] = {
    "flow": ("volume flow", "mass flow", "molar flow"),
    "total": ("volume", "mass"),
    "mass": ("mass",),
    "level": ("fraction", "volume"),
    "warm": ("temperature",),
    "cold": ("temperature",),
    "vacuum": ("pressure",),
    "barometer": ("pressure",),
    "heater": ("power",),
    "neck": ("temperature",),
    "interior": ("temperature",),
    "monitor": (),
}
# The roles that may be logged in volts, each with the key that converts them.
_VOLTAGE_KEYS = dict.fromkeys(THERMOMETER_ROLES, "thermocouple") | {"vacuum": "log_linear"}
_KEY_ROLES: dict[str, tuple[Role, ...]] = {
    "reference": METER_ROLES,
    "reference_pressure": METER_ROLES,
    "zero": ("flow",),
    "capacity": ("level",),
    "log_linear": ("vacuum",),
    "thermocouple": (*THERMOMETER_ROLES, "monitor"),
    "cold_junction": (*THERMOMETER_ROLES, "monitor"),
    "rtd": (*THERMOMETER_ROLES, "monitor"),
    "floor": ("vacuum",),
    "gas_factor": ("vacuum",),
    "position": PLACED_ROLES,
}
PLATINUM = {"Pt100": 100.0, "Pt500": 500.0, "Pt1000": 1000.0}  # ohm at 0 °C
_REFERENCE_RANGE = (250.0, 330.0)  # K; outside it, a slip such as "25 K" is all but certain
_REFERENCE_PRESSURES = (0.4 * atm, 3 * atm)  # outside them it is a gauge pressure, or another unit


class LogLinear(Section):
    """A gauge's analogue output: ``log10(pressure / unit) = slope × volts + intercept``."""

    slope: float
    intercept: float
    unit: str

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.slope == 0:
            raise KeyProblem("slope", "must not be zero.")
        find_unit(self.unit, "pressure")
        return self


@dataclass(frozen=True)
class Calibration:
    """A channel's standard uncertainty: a share of the reading, and a fixed part in SI."""

    relative: float
    absolute: float


class Channel(Section):
    """One quantity of a rig: logged from a `source`, read from a `column`, or a fixed `value`."""

    role: Role
    source: str | None = None
    column: Annotated[str | tuple[str, ...], pydantic.PlainValidator(typed.headers)] | None = None
    value: str | None = None
    unit: str | None = None
    uncertainty: Annotated[tuple[str, ...], pydantic.BeforeValidator(typed.as_list)] = ()
    gain: float = 1.0
    offset: str | None = None
    logged_unit: str | None = None
    zero: str | None = None
    reference: Temperature | None = None
    reference_pressure: Pressure = Quantity(atm, 0.0, find_unit("Pa", "pressure"))
    thermocouple: Annotated[ThermocoupleType, pydantic.BeforeValidator(typed.upper_case)] | None = (
        None
    )
    cold_junction: str | None = None
    log_linear: LogLinear | None = None
    capacity: Annotated[Quantity, quantity("volume")] | None = None
    floor: Pressure | None = None
    span: tuple[str, str] | None = None
    rtd: (
        Annotated[Literal["Pt100", "Pt500", "Pt1000"], pydantic.BeforeValidator(typed.capitalised)]
        | None
    ) = None
    wires: int | None = None
    leads: Annotated[Quantity, quantity("resistance", sign="not negative")] | None = None
    range: Annotated[tuple[str, str], pydantic.BeforeValidator(typed.two_ends)] | None = None
    gas_factor: Annotated[
        tuple[tuple[Gas, float], ...], pydantic.BeforeValidator(typed.by_gas)
    ] = ()
    position: Length | None = None

    @pydantic.model_validator(mode="before")
    @classmethod
    def _span_as_gain_and_offset(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or given.get("span") is None:
            return given
        for key in ("value", "logged_unit", "gain", "offset"):
            if given.get(key) is not None:
                raise KeyProblem(key, "does not go with `span`, which converts the current.")
        with blamed_on("span"):
            return {**given, **typed.loop_keys(given["span"], str(given.get("unit") or ""))}

    @property
    def columns(self) -> tuple[str, ...]:
        """The headers that it may have in a log, in order of preference; empty if none is given."""
        return tuple(typed.as_list(self.column or ()))

    @property
    def recorded_unit(self) -> str | None:
        """The unit of the numbers in a log or from an instrument, before gain and offset."""
        return self.logged_unit or self.unit

    @property
    def recorded_unit_key(self) -> str:
        """The key that gives `recorded_unit`."""
        return "logged_unit" if self.logged_unit else "unit"

    @property
    def known_unit(self) -> Unit | None:
        """The unit after gain and offset. Only a monitor may have none that we know."""
        if self.constant:
            return self.constant.unit
        if self.role == "monitor":
            return identify_unit(self.unit or "")
        if self.role in _VOLTAGE_KEYS and (volts := identify_unit(self.unit or "", "voltage")):
            return volts
        return find_unit(self.unit or "", *ROLE_KINDS[self.role])

    @property
    def is_voltage(self) -> bool:
        return self.known_unit is not None and self.known_unit.kind == "voltage"

    @property
    def constant(self) -> Quantity | None:
        """The fixed `value` in SI; None for a channel that is logged."""
        if self.value is None:
            return None
        return parse_quantity(self.value, *ROLE_KINDS[self.role])

    @property
    def fixed_cold_junction(self) -> Quantity | None:
        """The cold junction's temperature, unless `cold_junction` names a channel."""
        if self.cold_junction is None or self.cold_junction[:1] not in tuple("+-−.0123456789"):
            return None
        return parse_quantity(self.cold_junction, "temperature")

    @property
    def limits(self) -> tuple[Quantity, Quantity] | None:
        """Its `range`. That of a running total is one of flows."""
        if self.range is None:
            return None
        kinds = ROLE_KINDS["flow" if self.role == "total" else self.role]
        if not kinds:
            raise InputError("does not apply to a monitor, which enters no result.")
        low, high = (parse_quantity(end, *kinds) for end in self.range)
        if low.unit.kind != high.unit.kind or low.value >= high.value:
            raise InputError("give two values of one kind, and the lower one first.")
        if low.unit.kind == "volume flow" and self.reference is None:
            raise InputError(
                "a standard volume needs a `reference`. Give it in the channel's unit."
            )
        if low.unit.kind == "fraction" and self.capacity is None:
            raise InputError("a share needs a `capacity`. Give it in the channel's unit.")
        return low, high

    def shift(self, key: Literal["offset", "zero"]) -> Quantity | None:
        """The offset or the flow zero, as a difference of the same kind as `unit`."""
        text, unit = getattr(self, key), self.known_unit
        if text is None:
            return None
        if unit is None:
            raise InputError("needs a `unit` that boiloff knows.")
        shift = parse_quantity(text, unit.kind, difference=True)
        if shift.u and self.is_voltage:
            raise InputError("takes no uncertainty in volts. State its effect under `uncertainty`.")
        return shift

    @property
    def calibration(self) -> Calibration:
        """Every declared uncertainty, added in quadrature. A volume flow's stays in m³/s."""
        unit = self.known_unit
        kinds = ROLE_KINDS[self.role] if self.is_voltage or unit is None else (unit.kind,)
        relative, absolute = 0.0, self.constant.u if self.constant else 0.0
        for text in self.uncertainty:
            number, unit_text = split_spread(text)
            if number < 0:
                raise InputError(f"'{text}' is negative.")
            if unit_text == "%":
                relative = hypot(relative, number / 100)
            elif unit_text:
                absolute = hypot(absolute, number * find_unit(unit_text, *kinds).scale)
            else:
                raise InputError(f"'{text}' has no unit. Add a unit, or % of the reading.")
        for shift in (self.shift("offset"), self.shift("zero")):
            if shift:
                absolute = hypot(absolute, shift.u)
        return Calibration(relative, absolute)

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        for key, roles in _KEY_ROLES.items():
            if key in self.model_fields_set and self.role not in roles:
                raise KeyProblem(key, f"applies only to the role {' or '.join(roles)}.")
        if self.value is not None:
            self._check_constant()
        elif self.unit is None and self.role != "monitor":
            known = ", ".join(unit_names(*ROLE_KINDS[self.role]))
            raise KeyProblem("unit", f"this key is required. Use one of: {known}.")
        if self.role in PLACED_ROLES and self.position is None:
            raise KeyProblem("position", "is required: the distance from the cold end or wall.")
        self._check_texts()
        self._check_conversion()
        self._check_resistor()
        return self

    def _check_resistor(self) -> None:
        recorded = identify_unit(self.recorded_unit or "")
        kind = recorded.kind if recorded else None
        if self.rtd and (kind != "temperature" or self.thermocouple):
            raise KeyProblem("rtd", "needs a temperature as its `unit`, and no `thermocouple`.")
        if self.wires not in (None, 2, 4):
            raise KeyProblem("wires", "must be 2 or 4.")
        for key in ("wires", "leads"):
            if getattr(self, key) is not None and not self.rtd and kind != "resistance":
                raise KeyProblem(key, "applies only to an `rtd`, or where the unit is ohm.")
        if self.leads and self.wires == 4:
            raise KeyProblem("leads", "does not apply to four wires, which leave them out.")

    def _check_constant(self) -> None:
        if self.role in (*RATE_ROLES, *PLACED_ROLES):
            raise KeyProblem("value", f"the {self.role} must be logged; it cannot be a constant.")
        if extra := sorted(self.model_fields_set - {"role", "value", "uncertainty"}):
            raise KeyProblem(extra[0], "does not apply to a constant `value`. Keep one of the two.")

    def _check_texts(self) -> None:
        readers: dict[str, Callable[[], object]] = {
            "value": lambda: self.constant,
            "unit": lambda: self.known_unit,
            "offset": lambda: self.shift("offset"),
            "zero": lambda: self.shift("zero"),
            "cold_junction": lambda: self.fixed_cold_junction,
            "uncertainty": lambda: self.calibration,
            "range": lambda: self.limits,
        }
        for key, read in readers.items():
            with blamed_on(key):
                read()
        if self.constant and self.role != "monitor":
            value = self.constant.value
            if value < 0 or (value == 0 and self.role not in ("heater", "vacuum")):
                raise KeyProblem("value", f"'{self.value}' is impossible for this role.")

    def _check_conversion(self) -> None:
        kind = self.known_unit.kind if self.known_unit else None
        if self.gain == 0:
            raise KeyProblem("gain", "must not be zero.")
        if self.logged_unit and "gain" not in self.model_fields_set:
            raise KeyProblem("gain", "is required, to turn `logged_unit` into `unit`.")
        if kind in ("volume flow", "volume") and self.role in METER_ROLES:
            self._check_reference()
        if kind == "fraction" and self.role == "level" and self.capacity is None:
            raise KeyProblem("capacity", "is required: the liquid's volume at 100 %, as in 25 L.")
        needed = _VOLTAGE_KEYS.get(self.role)
        if self.is_voltage and needed and getattr(self, needed) is None:
            raise KeyProblem(needed, f"is required, because `unit` is {self.unit}, a voltage.")
        if self.is_voltage and self.thermocouple and self.cold_junction is None:
            raise KeyProblem(
                "cold_junction", "is required: a temperature such as 0 degC, or a channel's name."
            )
        for key in ("cold_junction", "log_linear"):
            if not self.is_voltage and getattr(self, key) is not None:
                raise KeyProblem(key, "applies only where `unit` is a voltage, such as mV or V.")

    def _check_reference(self) -> None:
        if self.reference is None:
            raise KeyProblem(
                "reference",
                f"is required, because {self.unit} means nothing without its reference "
                "temperature. Take it from the meter's certificate: commonly 0, 20 or 25 degC, "
                "which differ by up to 9 % in heat.",
            )
        if not _REFERENCE_RANGE[0] <= self.reference.value <= _REFERENCE_RANGE[1]:
            raise KeyProblem(
                "reference", f"{self.reference.value:g} K is no flowmeter's reference temperature."
            )
        if not _REFERENCE_PRESSURES[0] <= self.reference_pressure.value <= _REFERENCE_PRESSURES[1]:
            raise KeyProblem("reference_pressure", "must be an absolute pressure near 1 atm.")
