"""An Alicat with 10v firmware, and a Bronkhorst."""

import re
import struct
from collections.abc import Sequence

from drivers.instruments import bronkhorst
from drivers.instruments.bronkhorst import STRING, Register
from drivers.protocol import Declared
from drivers.simulators.base import SERIAL, Simulator

_STANDARD_FLOWS = "SCCM SLPM SL/h SL/s SCCS SCFM SCFH Sm3/h SmL/h SmL/m NmL/m"
_STANDARD_FLOWS += " g/s g/m g/h kg/m kg/h mg/s mg/m lb/h"
_ALICAT_COLUMNS = {  # name, units, value when no sensor is behind it
    "pressure": ("Abs Press", "PSIA PaA hPaA kPaA mbarA barA torrA atm inHgA", 14.696),
    "temperature": ("Flow Temp", "`C `K `F", 22.0),
    "volumetric_flow": ("Volu Flow", "CCM LPM", 0.0),
    "mass_flow": ("Mass Flow", _STANDARD_FLOWS, 0.0),
    "setpoint": ("Mass Flow Setpt", _STANDARD_FLOWS, 0.0),
    "total": ("Mass Total", "SL Scm3 g kg", 0.0),
}
_BRONKHORST_UNITS = "ln/min ls/min mln/min mls/min ln/h ls/h mln/h mls/h m3n/h m3s/h"
_BRONKHORST_UNITS += " ln/s ls/s mln/s mls/s g/h g/min g/s kg/h kg/min kg/s mg/s mg/min"


class AlicatSimulator(Simulator):
    """Has a setpoint and a total only if the rig reads them."""

    @classmethod
    def unit_choices(cls, source: str) -> Sequence[Declared]:
        return [Declared(unit) for unit in _ALICAT_COLUMNS[source][1].split()]

    @property
    def _columns(self) -> list[str]:
        optional = ("setpoint", "total")
        return [name for name in _ALICAT_COLUMNS if name not in optional or name in self.signals]

    def answer(self, request: str) -> str:
        address, command = request[0].upper(), request[1:].upper()
        if address != self.driver.bus_address:
            return ""
        lines = self._lines(command)
        return "".join(f"{address} {line}\r" for line in lines) or "?\r"

    def _lines(self, command: str) -> list[str]:
        flow = self.signals["mass_flow"].declared if "mass_flow" in self.signals else Declared("")
        match command:
            case "":
                values = [self.value(name, _ALICAT_COLUMNS[name][2]) for name in self._columns]
                gain, flags = (3, " ADC MOV") if self.sensor_fault else (1, "")
                numbers = " ".join(f"{value * gain:+012.5f}" for value in values)
                return [f"{numbers} {self.gas:>6}{flags}"]
            case "VE":
                return ["  10v20.0-R24 Jan  9 2025,15:04:07"]
            case "??M*":
                rows = ["Alicat Scientific", "-", "-", "-", "Model Number M-SIM"]
                rows += [f"Serial Number {SERIAL}", "-", "-", "-", "Software Revision 10v20.0-R24"]
                return [f" M{number:02d} {row}" for number, row in enumerate(rows)]
            case "??D*":
                return [f"D{number:02d} {row}" for number, row in enumerate(self._table())]
            case "DCU 5":
                return [f"{7 if self.unit('mass_flow') == 'SLPM' else 12} {self.unit('mass_flow')}"]
            case "DCFRT S" | "DCFRT N":
                return [f"{(flow.reference_temperature or 298.15) - 273.15:+.2f} 2 `C"]
            case "DCFRP S" | "DCFRP N":
                return [f"{(flow.reference_pressure or 101325) / 6894.757:+.3f} 10 PSIA"]
        return []

    def _table(self) -> list[str]:
        return [
            "ID_ NAME______________________ TYPE_______ WIDTH NOTES___________________",
            f"700 {'Unit ID':<26} string          1",
            *(
                f"00{n} {_ALICAT_COLUMNS[name][0]:<26} s decimal    12/5 000 02 {self.unit(name)}"
                for n, name in enumerate(self._columns, 2)
            ),
            f"703 {'Gas':<26} string          6",
            f"701 {'*Error':<26} string          3 ADC",
            f"702 {'*Status':<26} string          3 MOV",
        ]


class BronkhorstSimulator(Simulator):
    """Answers reads, chained ones too, and refuses every other command."""

    capacity = 1e5  # in its unit, so that no virtual dewar takes it over range
    alarms = 0  # the bits of its alarm register

    @classmethod
    def unit_choices(cls, source: str) -> Sequence[Declared]:
        return [bronkhorst.declared_unit(unit) for unit in _BRONKHORST_UNITS.split()]

    def answer(self, request: str) -> str:
        if not (frame := re.search(":((?:[0-9A-F]{2}){3,})$", request)):
            return ":0104\r\n"
        length, node, command, *items = bytes.fromhex(frame[1])
        if node != bronkhorst.ANY_NODE and str(node) != (self.driver.bus_address or "3"):
            return ""
        if length != len(items) + 2:
            return ":0103\r\n"
        try:
            body = b"\x02" + self._values(items) if command == 4 else b"\x00\x0d\x00"
        except KeyError:
            body = b"\x00\x04\x05"
        except (IndexError, ValueError):
            body = b"\x00\x02\x00"
        return f":{len(body) + 1:02X}{node:02X}{body.hex().upper()}\r\n"

    def _values(self, items: list[int]) -> bytes:
        """Bit 80 chains another process, or another parameter of the same one."""
        body, more_processes = b"", True
        while more_processes:
            body += bytes([items[0]])
            more_processes, more_parameters = bool(items.pop(0) & 0x80), True
            while more_parameters:
                echo, process, number, *items = items
                more_parameters = bool(echo & 0x80)
                parameter = Register(process & 0x7F, number & 0x1F, number & 0x60)
                value = self._value(parameter)
                if parameter.kind == STRING:
                    size = items.pop(0)
                    value = bytes([size]) + (value.ljust(size)[:size] if size else value + b"\0")
                body += bytes([echo]) + value
        return body

    def _value(self, parameter: Register) -> bytes:
        if parameter in (bronkhorst.FLOW, bronkhorst.MEASURE):
            flow = self.capacity * 1.4 if self.sensor_fault else self.value("mass_flow")
            if parameter == bronkhorst.FLOW:
                return struct.pack(">f", flow)
            counts = min(round(flow / self.capacity * bronkhorst.FULL_SCALE), bronkhorst.CEILING)
            return (counts % 65535).to_bytes(2)
        return {
            bronkhorst.CAPACITY: struct.pack(">f", self.capacity),
            bronkhorst.ALARMS: bytes([self.alarms]),
            bronkhorst.UNIT: self.unit("mass_flow").encode(),
            bronkhorst.FLUID: self.gas.encode(),
            bronkhorst.MODEL: b"F-SIM",
            bronkhorst.SERIAL: SERIAL.encode(),
            bronkhorst.FIRMWARE: b"V1.00",
        }[parameter]
