"""Drivers by name: ours, and those that other packages add through an entry point."""

import pkgutil

from drivers.errors import SetupError
from drivers.protocol import Driver

ENTRY_POINT_GROUP = "boiloff.drivers"

BUILT_IN = {
    "alicat": "drivers.instruments.alicat:Alicat",
    "bronkhorst": "drivers.instruments.bronkhorst:Bronkhorst",
    "keysight-34970a": "drivers.instruments.keysight:Keysight34970A",
    "keithley-2700": "drivers.instruments.keithley:Keithley2700",
    "lakeshore": "drivers.instruments.lakeshore:LakeShore",
    "pfeiffer-tpg": "drivers.instruments.pfeiffer:PfeifferTpg",
    "mks-9xx": "drivers.instruments.mks:Mks9xx",
    "ascii": "drivers.instruments.ascii:Ascii",
}


def _targets() -> dict[str, str]:
    from importlib.metadata import entry_points

    return {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)} | BUILT_IN


def driver_names() -> list[str]:
    return sorted(_targets())


def find_driver(name: str) -> type[Driver] | None:
    """The driver of this name, importing no other."""
    target = BUILT_IN.get(name) or _targets().get(name)
    if target is None:
        return None
    try:
        found = pkgutil.resolve_name(target)
    except Exception as error:  # another package's code may raise anything
        raise SetupError(f"the driver '{name}' ({target}) fails to load: {error!r}.") from None
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise SetupError(f"the driver '{name}' ({target}) is no subclass of drivers.Driver.")
    return found
