"""What a rig's channels must agree on, with each other and with the apparatus."""

from collections.abc import Mapping

from rigs.errors import did_you_mean
from rigs.files.channels import METER_ROLES, Channel, Role
from rigs.files.heat_paths import HeatPath
from rigs.geometry import Geometry
from rigs.schema import KeyProblem

_SINGLE_ROLES: tuple[Role, ...] = ("mass", "level", "barometer")
Channels = Mapping[str, Channel]


def _named(channels: Channels, *roles: Role) -> list[str]:
    return [name for name, channel in channels.items() if channel.role in roles]


def check_channels(channels: Channels) -> None:
    for role in _SINGLE_ROLES:
        if len(names := _named(channels, role)) > 1:
            raise KeyProblem(
                f"channels.{names[1]}.role",
                f"'{names[0]}' is the {role} already. Give the other the role monitor.",
            )
    for names in (_named(channels, *METER_ROLES), _named(channels, "vacuum")):
        _check_ranges(names, channels)
    for name, channel in channels.items():
        if channel.cold_junction is not None and channel.fixed_cold_junction is None:
            _check_junction(f"channels.{name}.cold_junction", channel.cold_junction, channels)


def _check_ranges(names: list[str], channels: Channels) -> None:
    """Instruments that measure one thing must say where each can be believed."""
    for name in names if len(names) > 1 else ():
        if channels[name].range is None:
            other = next(each for each in names if each != name)
            raise KeyProblem(
                f"channels.{name}.range",
                f"is required, as '{other}' measures the same. Give each its range, or give one "
                "the role monitor.",
            )


def _check_junction(key: str, name: str, channels: Channels) -> None:
    if name not in channels:
        hint = did_you_mean(name, channels)
        raise KeyProblem(key, f"'{name}' is neither a temperature nor a channel.{hint}")
    unit = channels[name].known_unit
    if unit is None or unit.kind != "temperature":
        raise KeyProblem(key, f"the channel '{name}' must have a unit of temperature.")


def check_paths(paths: Mapping[str, HeatPath], channels: Channels) -> None:
    if len(vents := [name for name, path in paths.items() if path.vent]) > 1:
        cause = f"'{vents[0]}' is the vent already. Like tubes are one path, with a `count`."
        raise KeyProblem(f"heat_paths.{vents[1]}.vent", cause)
    logs = any(channel.value is None for channel in channels.values())
    if paths and logs and not _named(channels, "warm"):
        raise KeyProblem(
            "heat_paths",
            "need the temperature of their warm end. Add a channel such as "
            "`wall: {role: warm, value: 293 K +- 2 K}`.",
        )


def check_positions(channels: Channels, vent: HeatPath | None, geometry: Geometry | None) -> None:
    reaches: dict[Role, tuple[float | None, str]] = {
        "neck": (vent.length.value if vent else None, "a heat path with `vent: true`"),
        "interior": (geometry.gap_thickness if geometry else None, "a `geometry`"),
    }
    for role, (reach, needed) in reaches.items():
        for name in _named(channels, role):
            if reach is None:
                raise KeyProblem(f"channels.{name}.role", f"needs {needed}.")
            if (position := channels[name].position) and position.value >= reach:
                cause = f"must lie before the warm end, which is at {reach * 1e3:g} mm."
                raise KeyProblem(f"channels.{name}.position", cause)
