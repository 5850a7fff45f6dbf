"""The `instruments` of a rig file, and the channels' sources among them."""

import dataclasses
import functools
import re
from collections.abc import Mapping, Sequence
from dataclasses import MISSING
from typing import Annotated, Any, Literal, Self, get_type_hints

import pydantic

from drivers.protocol import Driver, LineSettings, Source
from drivers.registry import driver_names, find_driver
from drivers.transport import check_port_name
from rigs.errors import InputError, did_you_mean
from rigs.files.channels import Channel
from rigs.files.schema import (
    Duration,
    KeyProblem,
    Section,
    blamed_on,
    key_problem,
    refuse_unknown_keys,
)
from rigs.units import find_unit, identify_unit

_PARITIES = {"NONE": "N", "EVEN": "E", "ODD": "O", "MARK": "M", "SPACE": "S"}
_LONGEST_TIMEOUT = 600.0  # s; a longer one is a slip of the unit, and would hide a dead instrument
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

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.stopbits not in (None, 1, 1.5, 2):
            raise KeyProblem("stopbits", "must be 1, 1.5 or 2.")
        if self.timeout and self.timeout.value > _LONGEST_TIMEOUT:
            raise KeyProblem("timeout", "must be 10 min at most.")
        return self


@dataclasses.dataclass(frozen=True)
class Instrument:
    """One instrument of a rig, with a driver of its own that has its channels' sources selected."""

    name: str
    driver: Driver
    port: str
    line: LineSettings
    channels: Mapping[str, Channel]
    gas: str | None  # that the meter is meant to be set to, if not the cryogen
    simulated: bool


def source_of(channel: Channel) -> Source:
    """What a channel asks of its instrument's driver."""
    unit = identify_unit(channel.recorded_unit or "")
    voltage = unit is not None and unit.kind == "voltage"
    name = (channel.source or "").partition(".")[2]
    return Source(name, voltage, None if voltage else channel.thermocouple)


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
def _own_keys(kind: type[Driver]) -> type[Section]:
    """A schema for a driver's dataclass fields."""
    hints, fields = get_type_hints(kind), dict[str, Any]()
    for field in dataclasses.fields(kind):
        if field.init:
            required = field.default is MISSING and field.default_factory is MISSING
            fields[field.name] = (hints[field.name], ... if required else None)
    return pydantic.create_model(kind.__name__, __base__=Section, **fields)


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
        known = [*_CommonKeys.model_fields, *_own_keys(kind).model_fields]
        refuse_unknown_keys(given, known, f"unknown key for the driver {given['driver']}.")
        common = _validated(_CommonKeys, given)
        check_port_name(port := common["port"])
        driver = kind(**_validated(_own_keys(kind), given))
    for channel_name, channel in channels.items():
        with blamed_on(f"channels.{channel_name}.source"):
            _select(driver, name, source_of(channel))
        with blamed_on(f"channels.{channel_name}.{channel.recorded_unit_key}"):
            _check_fixed_unit(driver, channel)
    line = {key: common[key] for key in common.keys() & LineSettings.__dataclass_fields__}
    if "timeout" in line:
        line["timeout"] = line["timeout"].value
    return Instrument(
        name=name,
        driver=driver,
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
    if source.name not in (selected.name for selected in driver.sources):
        driver.select(source)
    elif source not in driver.sources:
        raise InputError("another channel reads it as a different kind of sensor.")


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
