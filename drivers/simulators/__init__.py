"""Instruments in software. They speak the same bytes, so the real drivers run against them."""

from drivers.instruments.alicat import Alicat
from drivers.instruments.ascii import Ascii
from drivers.instruments.bronkhorst import Bronkhorst
from drivers.instruments.keithley import Keithley2700
from drivers.instruments.keysight import Keysight34970A
from drivers.instruments.lakeshore import LakeShore
from drivers.instruments.mks import Mks9xx
from drivers.instruments.pfeiffer import PfeifferTpg
from drivers.protocol import Driver
from drivers.simulators.ascii import AsciiSimulator
from drivers.simulators.base import Simulator
from drivers.simulators.flowmeters import AlicatSimulator, BronkhorstSimulator
from drivers.simulators.gauges import MksSimulator, TpgSimulator
from drivers.simulators.lakeshore import LakeShoreSimulator
from drivers.simulators.scanners import KeithleySimulator, KeysightSimulator

_SIMULATORS: dict[type[Driver], type[Simulator]] = {
    Alicat: AlicatSimulator,
    Bronkhorst: BronkhorstSimulator,
    Keysight34970A: KeysightSimulator,
    Keithley2700: KeithleySimulator,
    LakeShore: LakeShoreSimulator,
    PfeifferTpg: TpgSimulator,
    Mks9xx: MksSimulator,
    Ascii: AsciiSimulator,
}


def simulator_for(driver: Driver) -> type[Simulator] | None:
    """None for another package's driver, and for a `pattern` with no `example` to imitate."""
    if isinstance(driver, Ascii) and driver.pattern and driver.example is None:
        return None
    return _SIMULATORS.get(type(driver))
