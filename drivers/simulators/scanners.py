"""A Keysight 34970A or DAQ970A and a Keithley 2700, with the traps of the real ones."""

import math
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence

from drivers.instruments.scanner import function_of
from drivers.protocol import Source
from drivers.signals import platinum_ratio
from drivers.simulators.base import SERIAL, Simulator

_QUEUE = 10  # errors that are kept
_CURRENT_CHANNELS = ("21", "22")  # of a 34901A and a 7700
_SENSE_OFFSET = 10  # from a four-wire channel to its partner, on the same cards
_CONFLICT = '-221,"Settings conflict"'
_SUFFIXES = {"VOLT": "VDC", "RES": "OHM", "FRES": "OHM4W", "CURR": "ADC"}
_FROM_CELSIUS = {"C": (1.0, 0.0), "K": (1.0, 273.15), "F": (1.8, 32.0)}


class _ScpiSimulator(Simulator):
    identity: str
    newline: str
    known: str  # a pattern of the model's own commands
    _scan: Sequence[str] = ()
    _functions: Mapping[str, str] = {}  # by channel; volts if it is not here

    def power_cycle(self) -> None:
        super().power_cycle()
        self._errors: list[str] = []
        self.reset()

    def reset(self) -> None:
        self._scan, self._functions = (), {}
        self._checked: set[str] = set()
        self._scale = "C"

    def answer(self, request: str) -> str:
        name, _, argument = request.rpartition("\x03")[2].strip().upper().partition(" ")
        argument, _, listed = argument.partition("(@")
        channels = re.findall(r"\d{3}", listed)
        reply = ""
        if name == "READ?" and self._scan:
            reply = ",".join(self.element(channel) for channel in self._scan)
        elif name == "SYST:ERR?":
            reply = self._errors.pop(0) if self._errors else '+0,"No error"'
        elif name in ("*IDN?", "*OPC?"):
            reply = self.identity if name == "*IDN?" else "1"
        elif name == "*CLS":
            self._errors.clear()
        elif name == "*RST":
            self.reset()
        elif name == "ROUT:SCAN":
            self.scan(sorted(channels))
        elif name == "UNIT:TEMP" and argument[:1] in _FROM_CELSIUS:
            self._scale = argument[0]
        elif re.fullmatch(self.known, name):
            reply = self.configure(name, argument.strip(" ,"), channels)
        elif name:
            self.complain('-113,"Undefined header"')
        return reply + self.newline if reply else ""

    def complain(self, error: str) -> None:
        if len(self._errors) < _QUEUE:
            self._errors.append(error)

    def told_to_talk(self) -> None:
        self.complain('-420,"Query UNTERMINATED"')

    def scan(self, channels: list[str]) -> None:
        """Take this list, unless the card cannot measure it."""
        for channel in channels:
            function = self._functions.get(channel)
            no_shunt = function == "CURR" and channel[1:] not in _CURRENT_CHANNELS
            if no_shunt or (function == "FRES" and str(int(channel) + _SENSE_OFFSET) in channels):
                self.complain(_CONFLICT)
                return
        self._scan = channels

    @abstractmethod
    def configure(self, name: str, argument: str, channels: list[str]) -> str:
        """Carry out a `known` command, and return any reply. Most change nothing here."""

    @abstractmethod
    def element(self, channel: str) -> str: ...

    def measure(self, channel: str) -> float | None:
        """None for an overload. An open couple that is not checked for gives a number."""
        function = self._functions.get(channel, "VOLT")
        sensor = next((each for each in self.driver.sources if each.name == channel), None)
        if self.sensor_fault or sensor is None:
            if function == "CURR":
                return 0.0  # a broken loop
            return 23.0 if function == "TEMP" and channel not in self._checked else None
        if function != function_of(sensor):
            return 0.001  # set up for the wrong kind of sensor
        value = self._electrical(sensor)
        return value if math.isfinite(value) else None

    def _electrical(self, sensor: Source) -> float:
        value = self.value(sensor.name)
        if sensor.rtd or sensor.resistance:
            ohms = sensor.rtd * platinum_ratio(value) if sensor.rtd else value
            return ohms + (sensor.leads or 0.0)
        if sensor.current:
            return value / 1e3
        gain, offset = _FROM_CELSIUS["C" if sensor.voltage else self._scale]
        return value * gain + offset


class KeysightSimulator(_ScpiSimulator):
    """Each `CONF` replaces the scan list, and switches the labels off."""

    identity = f"HEWLETT-PACKARD,34970A,0,{SERIAL}"
    newline = "\r\n"
    known = (
        r"CONF:(TEMP|VOLT:DC|F?RES|CURR:DC)|TEMP:TRAN:TC:(CHEC|RJUN:TYPE)"
        r"|FORM:READ:(CHAN|UNIT|TIME|ALAR)|(TEMP|VOLT:DC|F?RES):NPLC|SYST:(REM|LOC)|ABOR"
    )

    def power_cycle(self) -> None:
        kept = self._scan, self._functions  # but not the checks and labels that go with them
        super().power_cycle()
        self._scan, self._functions = kept

    def reset(self) -> None:
        super().reset()
        self._labelled = False

    def configure(self, name: str, argument: str, channels: list[str]) -> str:
        if name.startswith("CONF:"):
            self._functions = {**self._functions, **dict.fromkeys(channels, name.split(":")[1])}
            self._checked -= set(channels)
            self._scan, self._scale, self._labelled = sorted(channels), "C", False
        elif name == "TEMP:TRAN:TC:CHEC":
            self._checked |= set(channels if argument == "ON" else ())
        elif name == "FORM:READ:CHAN":
            self._labelled = argument == "ON"
        return ""

    def element(self, channel: str) -> str:
        value = self.measure(channel)
        text = f"{9.9e37 if value is None else value:+.8E}"
        return f"{text},{channel}" if self._labelled else text


class KeithleySimulator(_ScpiSimulator):
    """Sends time stamps and counts with each reading until it is told not to.

    It scans no fewer than two channels, and a closed one takes the function of the front input.
    """

    identity = f"KEITHLEY INSTRUMENTS INC.,MODEL 2700,{SERIAL},B09  /A02  "
    newline = "\n"
    known = (
        r"TRAC:CLE|INIT:CONT|(TRIG|SAMP):COUN|TEMP:(TRAN|TC:TYPE|TC:RJUN:RSEL)|TEMP:TC:ODET"
        r"|(VOLT|F?RES|CURR):RANG:AUTO|ROUT:(SCAN:TSO|SCAN:LSEL|OPEN:ALL|CLOS)"
        r"|DISP:TEXT:(STAT|DATA)|FUNC\??|UNIT:TEMP\?|FORM:ELEM"
    )

    def reset(self) -> None:
        super().reset()
        self._elements = {"READ", "UNIT", "TST", "RNUM"}
        self._function = "VOLT"  # of the front input, and of a closed channel
        self._closed: list[str] = []

    def power_cycle(self) -> None:
        super().power_cycle()
        self._scan = ["000"]  # the front input

    def scan(self, channels: list[str]) -> None:
        if len(channels) < 2:
            self.complain(_CONFLICT)
        else:
            self._closed = []
            super().scan(channels)

    def configure(self, name: str, argument: str, channels: list[str]) -> str:
        if name == "FUNC?":
            return f'"{self._function}"'
        if name == "UNIT:TEMP?":
            return self._scale
        if name == "FUNC":
            function = argument.strip("'\"").partition(":")[0]
            self._function = self._function if channels else function
            self._functions = {
                **self._functions,
                **dict.fromkeys(channels or self._closed, function),
            }
        elif name == "ROUT:CLOS":
            self._closed = channels
            self._functions = {**self._functions, **dict.fromkeys(channels, self._function)}
            super().scan(channels)
        elif name == "TEMP:TC:ODET":
            self._checked = set(self.driver.offers() if argument == "ON" else ())
        elif name == "FORM:ELEM":
            self._elements = set(argument.split(","))
        return ""

    def element(self, channel: str) -> str:
        value = self.measure(channel)
        # Its sign for a degree is the byte XOFF.
        unit = _SUFFIXES.get(self._functions.get(channel, "VOLT"), f"\x13{self._scale}")
        unit = unit if "UNIT" in self._elements else ""
        fields = {
            "READ": "+9.9E37" if value is None else f"{value:+.8E}{unit}",
            "TST": "+0.000SECS",
            "RNUM": "+00000RDNG#",
            "CHAN": channel,
        }
        return ",".join(text for name, text in fields.items() if name in self._elements)
