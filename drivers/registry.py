"""Drivers by name: ours, and those that other packages add through an entry point."""

import pkgutil

from drivers.errors import SetupError
from drivers.protocol import Driver
from drivers.simulators.base import Simulator

ENTRY_POINT_GROUP = "boiloff.drivers"

# Each is a class in drivers.instruments, and the one in drivers.simulators that imitates it.
BUILT_IN = {
    "alicat": ("alicat:Alicat", "flowmeters:AlicatSimulator"),
    "bronkhorst": ("bronkhorst:Bronkhorst", "flowmeters:BronkhorstSimulator"),
    "keysight-34970a": ("keysight:Keysight34970A", "scanners:KeysightSimulator"),
    "keithley-2700": ("keithley:Keithley2700", "scanners:KeithleySimulator"),
    "lakeshore": ("lakeshore:LakeShore", "lakeshore:LakeShoreSimulator"),
    "pfeiffer-tpg": ("pfeiffer:PfeifferTpg", "gauges:TpgSimulator"),
    "mks-9xx": ("mks:Mks9xx", "gauges:MksSimulator"),
    "ascii": ("ascii:Ascii", "ascii:AsciiSimulator"),
    "modbus": ("modbus:Modbus", "modbus:ModbusSimulator"),
}


def _plug_ins() -> dict[str, str]:
    from importlib.metadata import entry_points

    return {entry.name: entry.value for entry in entry_points(group=ENTRY_POINT_GROUP)}


def driver_names() -> list[str]:
    """What a rig file may give as `driver`."""
    return sorted({*BUILT_IN, *_plug_ins()})


def find_driver(name: str) -> type[Driver] | None:
    """The driver of this name, importing no other."""
    target = (
        f"drivers.instruments.{BUILT_IN[name][0]}" if name in BUILT_IN else _plug_ins().get(name)
    )
    if target is None:
        return None
    try:
        found = pkgutil.resolve_name(target)
    except Exception as error:  # another package's code may raise anything
        raise SetupError(f"the driver '{name}' ({target}) fails to load: {error!r}.") from None
    if not (isinstance(found, type) and issubclass(found, Driver)):
        raise SetupError(f"the driver '{name}' ({target}) is no subclass of drivers.Driver.")
    return found


def simulator_for(driver: Driver) -> type[Simulator] | None:
    """None for another package's driver, and for settings that no simulator can imitate."""
    for name, (_, simulator) in BUILT_IN.items():
        if type(driver) is find_driver(name):
            kind: type[Simulator] = pkgutil.resolve_name(f"drivers.simulators.{simulator}")
            return kind if kind.imitates(driver) else None
    return None
