"""The rig file."""

import copy
import functools
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
import pydantic
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.models.gases import Gas
from fits.summary import Summarised, Summary
from rigs.cryogens import Cryogen, Fluid
from rigs.errors import InputError, Mistaken
from rigs.files.agreement import check_channels, check_paths, check_positions
from rigs.files.archive import Archive
from rigs.files.channels import METER_ROLES, RATE_ROLES, Channel, Role
from rigs.files.documents import Document, as_document, load_document
from rigs.files.heat_paths import HeatPath
from rigs.files.instruments import build_instruments
from rigs.files.parasitic import HeatByLevel, ParasiticHeat
from rigs.geometry import Geometry
from rigs.quantities import Quantity, parse_quantity
from rigs.schema import (
    Duration,
    KeyProblem,
    Pressure,
    Section,
    check_format_version,
    quantity,
    refusal,
    validate,
)
from rigs.shape_factors import ShapeFactor, shape_factor
from rigs.units import Unit, find_unit

FORMAT_VERSION = 1
_NEEDS_RATE = "needs a channel with the role flow, total, mass or level to measure boil-off."


class Steady(Section):
    """When a step counts as settled."""

    window: Duration = parse_quantity("30 min", "time")
    tolerance: Annotated[Quantity, quantity("fraction")] = parse_quantity("1 %", "fraction")

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.tolerance.value > 0.5:
            raise KeyProblem("tolerance", "must be at most 50 %.")
        return self


class DeclaredDrop(Section):
    """The pressure that the meter and its line add, `at` one flow."""

    pressure: Pressure
    at: Annotated[Quantity, quantity("mass flow", "volume flow", "molar flow")]


class Rig(Summarised, Section):
    """A test rig, as `load_rig` gives it.

    Its attributes are the keys of the rig file (docs/rig-file.md). Each quantity has a `value` and
    a standard uncertainty `u`, both in SI.

    Attributes
    ----------
    format_version
        Of the rig file.
    name, notes
        Free text for reports.
    cryogen
        The liquid that boils, such as ``nitrogen``.
    geometry
        The gap's shape and its dimensions, m. Without it there is no k_eff.
    parasitic_heat
        What reaches the liquid by the neck and supports, W: one value, or values `by_level`.
    heat_paths
        The neck and the supports, by name, each with its material and size. Their heat is added.
    full_mass
        The liquid after a fill, kg. With it the inventory is followed.
    liquid_mass
        The typical inventory, kg, for the barometric correction.
    vent_pressure
        Absolute, Pa. It is used where there is no barometer.
    vent_drop
        The `pressure`, Pa, that the meter and its line add to the vessel's `at` one flow.
    instruments
        Each instrument's settings for live logging, by name.
    channels
        What is logged, by name.
    archive
        What a foreign log leaves ambiguous.
    steady
        The steady criterion's `window`, s, and relative `tolerance`.
    """

    format_version: int = FORMAT_VERSION
    name: str = "rig"
    notes: str | None = None
    cryogen: Annotated[Cryogen, pydantic.BeforeValidator(lambda name: str(name).lower())]
    geometry: Geometry | None = None
    parasitic_heat: ParasiticHeat | None = None
    heat_paths: dict[str, HeatPath] = pydantic.Field(default_factory=dict)
    full_mass: Annotated[Quantity, quantity("mass")] | None = None
    liquid_mass: Annotated[Quantity, quantity("mass")] | None = None
    vent_pressure: Pressure = parse_quantity("101.325 kPa", "pressure")
    vent_drop: DeclaredDrop | None = None
    instruments: dict[str, dict[str, Any]] = pydantic.Field(default_factory=dict)
    channels: dict[str, Channel] = pydantic.Field(default_factory=dict)
    archive: Archive = pydantic.Field(default_factory=Archive)
    steady: Steady = pydantic.Field(default_factory=Steady)

    _document: Document = pydantic.PrivateAttr(default_factory=dict)
    _source: str = pydantic.PrivateAttr("rig")
    _gas: Gas = pydantic.PrivateAttr("nitrogen")

    def _summary(self) -> Summary:
        channels = self.channels.values()
        columns: dict[str, list[Any]] = {
            "channel": list(self.channels),
            "role": [channel.role for channel in channels],
            "unit": [channel.unit or channel.value for channel in channels],
        }
        shape = self.geometry.shape if self.geometry else "no geometry"
        return Summary(f"{self.name}, {self.cryogen}, {shape}", columns)

    @property
    def document(self) -> Document:
        """The file's content as typed, to store or to edit and parse again."""
        return copy.deepcopy(self._document)

    @property
    def source(self) -> str:
        """Where the rig came from, for messages."""
        return self._source

    @property
    def gas(self) -> Gas:
        """The one in the gap, for which its gauges are read."""
        return self._gas

    def in_gas(self, gas: Gas) -> "Rig":
        """The same rig with another gas in its gap.

        Parameters
        ----------
        gas
            As in a specimen file.
        """
        rig = self if gas == self.gas else self.model_copy()
        rig._gas = gas
        return rig

    @functools.cached_property
    def _worked_out(self) -> dict[Cryogen | Geometry, Any]:
        """What is slow to find, under what it was found from, so an edited copy stays right."""
        return {}

    @property
    def fluid(self) -> Fluid:
        """The cryogen's properties."""
        fluid: Fluid = self._worked_out.setdefault(self.cryogen, Fluid(self.cryogen))
        return fluid

    @property
    def shape_factor(self) -> ShapeFactor | None:
        """The gap's, or None for a rig with no geometry."""
        if self.geometry and self.geometry not in self._worked_out:
            self._worked_out[self.geometry] = shape_factor(self.geometry)
        return self._worked_out[self.geometry] if self.geometry else None

    def liquid_left(self, boiled_off: ArrayLike) -> FloatArray:
        """The liquid in the vessel, kg; 0 if the rig does not say.

        Parameters
        ----------
        boiled_off
            Since the vessel was full, kg.
        """
        if self.full_mass:
            return np.asarray(np.maximum(np.subtract(self.full_mass.value, boiled_off), 0.0))
        return np.full(np.shape(boiled_off), self.liquid_mass.value if self.liquid_mass else 0.0)

    def parasitic_at(self, boiled_off: ArrayLike) -> FloatArray:
        """The parasitic heat, W.

        Parameters
        ----------
        boiled_off
            Since the vessel was full, kg.
        """
        heat = self.parasitic_heat
        if isinstance(heat, HeatByLevel):
            assert self.full_mass  # the rig file guarantees it
            return heat.at(self.liquid_left(boiled_off) / self.full_mass.value)
        return np.full(np.shape(boiled_off), heat.value if heat else 0.0)

    def mass_flow_of(self, flow: Quantity) -> float:
        """A flow in kg/s. A standard volume has the reference of the rig's flowmeter.

        Parameters
        ----------
        flow
            Of mass, of moles or of standard volume.
        """
        meters = [self.channels[name] for name in self.rate_channels]
        meter = next((each for each in meters if each.reference), meters[0])
        return flow.value * self.role_factor(meter, flow.unit)

    def role_factor(self, channel: Channel, unit: Unit | None = None) -> float:
        """What turns an SI value into that of a channel's role, as a gas's volume into its mass.

        Parameters
        ----------
        channel
            One of its own.
        unit
            That of the value, if it is not the channel's.
        """
        unit = unit or channel.known_unit
        kind = unit.kind if unit else None
        if kind in ("volume flow", "volume") and channel.reference:
            return self.fluid.gas_density(channel.reference.value, channel.reference_pressure.value)
        if kind == "molar flow":
            return self.fluid.molar_mass
        return channel.capacity.value if kind == "fraction" and channel.capacity else 1.0

    def limits_of(self, channel: Channel) -> tuple[float, float]:
        """A channel's `range` in SI, with a meter's in kg/s; unbounded if it has none.

        Parameters
        ----------
        channel
            One of its own.
        """
        if channel.limits is None:
            return -np.inf, np.inf
        low, high = (end.value * self.role_factor(channel, end.unit) for end in channel.limits)
        return low, high

    def with_role(self, *roles: Role) -> dict[str, Channel]:
        """The channels that have one of these roles, by name.

        Parameters
        ----------
        *roles
            As in a rig file, such as ``flow`` or ``warm``.
        """
        return {name: channel for name, channel in self.channels.items() if channel.role in roles}

    def check_measures_boil_off(self) -> None:
        """Refuse a rig that logs nothing, which serves for predicting and sizing alone."""
        if not self.with_role(*RATE_ROLES):
            raise InputError(f"{self.source}: channels: {_NEEDS_RATE}")

    @property
    def rate_channel(self) -> str:
        """The name of the channel that measures boil-off; of several meters, the first."""
        return self.rate_channels[0]

    @property
    def rate_channels(self) -> tuple[str, ...]:
        """The names of all the meters in the vent line; or else of the scale or the level gauge."""
        self.check_measures_boil_off()
        found = self.with_role(*METER_ROLES) or self.with_role("mass") or self.with_role("level")
        return tuple(found)

    @property
    def vent_path(self) -> HeatPath | None:
        """The one of the `heat_paths` by which the boil-off leaves."""
        return next((path for path in self.heat_paths.values() if path.vent), None)

    @property
    def pressure_unit(self) -> Unit:
        """The unit in which this rig's users read the vacuum."""
        for gauge in self.with_role("vacuum").values():
            if gauge.log_linear:
                return find_unit(gauge.log_linear.unit, "pressure")
            if gauge.known_unit:
                return gauge.known_unit
        return find_unit("Pa", "pressure")

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        logs = any(channel.value is None for channel in self.channels.values())
        if logs and not self.with_role(*RATE_ROLES):
            raise KeyProblem("channels", _NEEDS_RATE)
        if isinstance(self.parasitic_heat, HeatByLevel) and not self.full_mass:
            raise KeyProblem("full_mass", "is required, as the parasitic heat is given by level.")
        has_reference = any(meter.reference for meter in self.with_role(*METER_ROLES).values())
        if self.vent_drop and self.vent_drop.at.unit.kind == "volume flow" and not has_reference:
            raise KeyProblem(
                "vent_drop.at",
                "a standard volume needs a flowmeter's `reference`. Give a mass flow, as 0.1 g/s.",
            )
        check_channels(self.channels)
        check_paths(self.heat_paths, self.channels)
        check_positions(self.channels, self.vent_path, self.geometry)
        return self

    def check_vent_pressure(self) -> None:
        """Refuse one at which nothing boils. Loading does not, as CoolProp is slow to start."""
        given = {"vent_pressure": self.vent_pressure} | {
            f"channels.{name}.value": constant
            for name, channel in self.with_role("barometer").items()
            if (constant := channel.constant)
        }
        for key, pressure in given.items():
            try:
                self.fluid.saturation(pressure.value)
            except InputError as error:
                raise InputError(f"{self.source}: {key}: {error}") from None


def parse_rig(
    document: Mapping[str, Any], source: str = "rig", *, check_drivers: bool = True
) -> Rig:
    """A rig from the content of a rig file.

    Parameters
    ----------
    document
        The file's keys, with quantities as text.
    source
        What errors call the file.
    check_drivers
        False for the rig in a run file, which must open where its drivers are not installed.
    """
    check_format_version(document.get("format_version") or 1, FORMAT_VERSION, source)
    if "material" in document and "cryogen" not in document:
        raise InputError(f"{source}: is a specimen file, where a rig file is needed.")
    rig = validate(Rig, document, source)
    if check_drivers:
        try:
            build_instruments(rig.instruments, rig.channels)
        except KeyProblem as problem:
            raise refusal(source, [problem]) from None
    rig._document, rig._source = copy.deepcopy(dict(document)), source
    return rig


def load_rig(path: str | PathLike[str] | Mapping[str, Any] | Rig) -> Rig:
    """Read and check a rig file.

    Parameters
    ----------
    path
        The YAML file, or a dict of its keys with quantities as text, as in ``"200 mm"``.

    Returns
    -------
    Rig
        With its quantities in SI.

    Raises
    ------
    InputError
        For anything wrong in the file, naming the key.
    """
    if isinstance(path, Rig):
        return path
    if not isinstance(path, str | PathLike):
        return parse_rig(as_document(path, "rig"))
    return parse_rig(load_document(Path(path), Mistaken.NOT_A_RIG()), str(path))


def as_rig(rig: Rig | Mapping[str, Any] | str | PathLike[str] | None) -> Rig | None:
    """For public functions, which take a rig, a dict or the path of its file."""
    return None if rig is None else load_rig(rig)
