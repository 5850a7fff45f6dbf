"""The `instruments` of a rig file, and the channels' sources among them."""

import dataclasses
import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import MISSING
from typing import Annotated, Any, Literal, Self, get_args, get_origin, get_type_hints

import pydantic

from drivers.errors import SettingError
from drivers.extras import missing_extra
from drivers.protocol import Driver, LineSettings, Source
from drivers.registry import BUILT_IN, driver_names, find_driver
from drivers.transport import check_port_name
from drivers.visa import is_visa
from rigs.errors import InputError, did_you_mean
from rigs.files.channels import PLATINUM, Channel
from rigs.quantities import Quantity
from rigs.schema import (
    Duration,
    KeyProblem,
    Section,
    blamed_on,
    key_problem,
    quantity,
    refuse_unknown_keys,
)
from rigs.units import find_unit, identify_unit

_PARITIES = {"NONE": "N", "EVEN": "E", "ODD": "O", "MARK": "M", "SPACE": "S"}
_LONGEST_TIMEOUT = 600.0  # s; a longer one is a slip of the unit, and would hide a dead instrument
_TIMES = ("timeout", "pause")
_MOST_LISTED = 12  # sources that a message names; a scanner has over a hundred


def _parity_letter(given: Any) -> Any:
    return _PARITIES.get(given.upper(), given.upper()) if isinstance(given, str) else given


class _CommonKeys(Section):
    driver: str
    port: str
    gas: str | None = None
    simulated: bool = False
    baudrate: Annotated[int, pydantic.Field(gt=0, le=100_000_000)] | None = None
    bytesize: Annotated[int, pydantic.Field(ge=5, le=8)] | None = None
    parity: (
        Annotated[Literal["N", "E", "O", "M", "S"], pydantic.BeforeValidator(_parity_letter)] | None
    ) = None
    stopbits: float | None = None
    xonxoff: bool | None = None
    rtscts: bool | None = None
    dsrdtr: bool | None = None
    timeout: Duration | None = None
    echo: bool | None = None
    pause: Annotated[Quantity, quantity("time", sign="not negative")] | None = None

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.stopbits not in (None, 1, 1.5, 2):
            raise KeyProblem("stopbits", "must be 1, 1.5 or 2.")
        for key in _TIMES:
            if (time := getattr(self, key)) and time.value > _LONGEST_TIMEOUT:
                raise KeyProblem(key, "must be 10 min at most.")
        return self


@dataclasses.dataclass(frozen=True)
class Instrument:
    """One instrument of a rig, with a driver of its own that has its channels' sources selected."""

    name: str
    driver: Driver
    driver_name: str
    port: str
    line: LineSettings
    channels: Mapping[str, Channel]
    gas: str | None  # that the meter is meant to be set to, if not the cryogen
    simulated: bool


def source_of(channel: Channel) -> Source:
    """What a channel asks of its instrument's driver."""
    unit = identify_unit(channel.recorded_unit or "")
    kind = unit.kind if unit else None
    return Source(
        (channel.source or "").partition(".")[2],
        voltage=kind == "voltage",
        thermocouple=None if kind == "voltage" else channel.thermocouple,
        resistance=kind == "resistance",
        current=kind == "current",
        # A current with no offset is proportional to its quantity, and may well be zero.
        loop=kind == "current" and None not in (channel.logged_unit, channel.offset),
        rtd=PLATINUM.get(channel.rtd or ""),
        wires=channel.wires,
        leads=channel.leads.value if channel.leads else None,
    )


def missing_extras(instruments: Sequence[Instrument], *, ports: bool = True) -> list[str]:
    """What must be installed to run these drivers and, with `ports`, to open their ports."""
    needs = {
        f"instruments.{each.name}.driver": "modbus"
        for each in instruments
        if each.driver_name == "modbus"
    } | {
        f"instruments.{each.name}.port": "visa"
        for each in instruments
        if ports and is_visa(each.port)
    }
    return [f"{key}: {cure}" for key, extra in needs.items() if (cure := missing_extra(extra))]


def build_instruments(
    instruments: Mapping[str, Mapping[str, Any]], channels: Mapping[str, Channel]
) -> list[Instrument]:
    """The instruments that some channel reads, each with a new driver. No port is opened.

    The first bad setting or source raises a `KeyProblem`.
    """
    wanted: dict[str, dict[str, Channel]] = {name: {} for name in instruments}
    for name, channel in channels.items():
        if channel.source is not None:
            instrument = channel.source.partition(".")[0]
            if instrument not in instruments:
                hint = did_you_mean(instrument, instruments) or " Write INSTRUMENT.SOURCE."
                raise KeyProblem(f"channels.{name}.source", f"no instrument '{instrument}'.{hint}")
            wanted[instrument][name] = channel
    built = [_build(name, keys, wanted[name]) for name, keys in instruments.items()]
    used = [instrument for instrument in built if instrument.channels]
    for sharing in by_port(used).values():
        _check_sharing(sharing)
    return used


def by_port(instruments: Sequence[Instrument]) -> dict[str, list[Instrument]]:
    """The instruments that share each port."""
    ports: dict[str, list[Instrument]] = {}
    for instrument in instruments:
        ports.setdefault(instrument.port, []).append(instrument)
    return ports


@functools.cache
def _own_keys(kind: type) -> type[Section]:
    """A schema for the dataclass fields of a driver, or of an entry under one of its keys."""
    hints, fields = get_type_hints(kind), dict[str, Any]()
    for field in dataclasses.fields(kind):
        if field.init:
            required = field.default is MISSING and field.default_factory is MISSING
            fields[field.name] = (_strict(hints[field.name]), ... if required else None)
    return pydantic.create_model(kind.__name__, __base__=Section, **fields)


def _strict(hint: Any) -> Any:
    """For a mapping of names to dataclasses, a type that refuses unknown keys in each."""
    entry = get_args(hint)[1] if get_origin(hint) is dict else None
    if not (isinstance(entry, type) and dataclasses.is_dataclass(entry)):
        return hint

    def build(given: Any) -> Any:
        keys = list(_own_keys(entry).model_fields)
        given = given if isinstance(given, Mapping) else {keys[0]: given}  # short for its first
        refuse_unknown_keys(given, keys, "unknown key.")
        try:
            return entry(**_validated(_own_keys(entry), given))
        except SettingError as error:
            raise KeyProblem(error.key, str(error)) from None

    return dict[str, Annotated[Any, pydantic.PlainValidator(build)]]


def _validated(schema: type[Section], given: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of this schema that were given, converted."""
    try:
        keys = schema.model_validate({k: v for k, v in given.items() if k in schema.model_fields})
    except pydantic.ValidationError as error:
        raise key_problem(error.errors()[0]) from None
    return {key: getattr(keys, key) for key in keys.model_fields_set}


def _driver_kind(given: Mapping[str, Any]) -> type[Driver]:
    name = given.get("driver")
    with blamed_on("driver"):
        if isinstance(name, str) and (kind := find_driver(name)):
            return kind
    known = driver_names()
    if name is None:
        near = next((key for key in given if did_you_mean(key, ["driver"])), None)
        cause = "this key is required." + (f" Is '{near}' meant to be it?" if near else "")
    else:
        cause = f"'{name}' is not known.{did_you_mean(str(name), known)}"
    raise KeyProblem("driver", f"{cause} Choose from {', '.join(known)}.")


def _build(name: str, given: Mapping[str, Any], channels: Mapping[str, Channel]) -> Instrument:
    with blamed_on(f"instruments.{name}"):
        kind = _driver_kind(given)
        own = _own_keys(kind).model_fields
        known = [*_CommonKeys.model_fields, *own]
        refuse_unknown_keys(given, known, f"unknown key for the driver {given['driver']}.")
        taken = own.keys() & {"echo", "pause"}  # another package's driver may have its own
        common = _validated(_CommonKeys, {k: v for k, v in given.items() if k not in taken})
        check_port_name(port := common["port"])
        driver = kind(**_validated(_own_keys(kind), given))
    # A loop comes first, so that a monitor of its raw current shares its limits.
    for channel_name, channel in sorted(channels.items(), key=lambda c: not source_of(c[1]).loop):
        with blamed_on(f"channels.{channel_name}.source"):
            _select(driver, name, source_of(channel))
        with blamed_on(f"channels.{channel_name}.{channel.recorded_unit_key}"):
            _check_fixed_unit(driver, channel)
    line = {key: common[key] for key in common.keys() & LineSettings.__dataclass_fields__}
    line |= {key: line[key].value for key in _TIMES if key in line}
    if given["driver"] not in BUILT_IN:  # it may count on seeing the echo
        line.setdefault("echo", bool(driver.line.echo))
    return Instrument(
        name=name,
        driver=driver,
        driver_name=given["driver"],
        port=port.upper() if re.fullmatch(r"com\d+", port, re.IGNORECASE) else port,
        line=dataclasses.replace(driver.line, **line),
        channels=channels,
        gas=common.get("gas"),
        simulated=common.get("simulated", False),
    )


def _select(driver: Driver, instrument: str, source: Source) -> None:
    offered, hint = driver.offers(), ""
    if source.name not in offered:
        if did_you_mean(source.name, offered):  # judged without the prefix that all share
            whole_names = [f"{instrument}.{name}" for name in offered]
            hint = did_you_mean(f"{instrument}.{source.name}", whole_names)
        listed = offered if len(offered) <= _MOST_LISTED else [*offered[:3], "…", offered[-1]]
        raise InputError(
            f"'{instrument}' has no source '{source.name}'.{hint} It has {', '.join(listed)}."
        )
    selected = next((each for each in driver.sources if each.name == source.name), None)
    if selected is None:
        driver.select(source)
    elif _sensor(driver, selected) != _sensor(driver, source):
        raise InputError("another channel reads it as a different kind of sensor.")


def _sensor(driver: Driver, source: Source) -> Source:
    """As much of a source as two channels must agree on. Few drivers set an input up for it."""
    if driver.fixed_unit(source) is None:
        return Source(source.name, source.voltage, source.thermocouple)
    return dataclasses.replace(source, loop=False)


def _check_fixed_unit(driver: Driver, channel: Channel) -> None:
    fixed = driver.fixed_unit(source_of(channel))
    if fixed and channel.recorded_unit and (unit := identify_unit(fixed)):
        try:
            find_unit(channel.recorded_unit, unit.kind)
        except InputError as error:
            raise InputError(f"{channel.source} comes in {fixed}, and {error}") from None


def _check_sharing(sharing: Sequence[Instrument]) -> None:
    first, addresses = sharing[0], {sharing[0].driver.bus_address}
    for other in sharing[1:]:
        key, address = f"instruments.{other.name}", other.driver.bus_address
        if type(other.driver) is not type(first.driver) or None in (address, *addresses):
            raise KeyProblem(
                f"{key}.port",
                f"'{first.name}' is on {first.port} already. Only instruments with the same "
                "driver and an `address` each can share a port.",
            )
        if address in addresses:
            raise KeyProblem(f"{key}.address", f"{address} is taken on {first.port}.")
        if dataclasses.replace(other.line, timeout=first.line.timeout) != first.line:
            raise KeyProblem(key, f"shares a port with '{first.name}': give both one line setting.")
        addresses.add(address)
