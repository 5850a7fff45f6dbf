"""A Keysight 34970A and a Keithley 2700, with the traps of the real ones."""

import math
import re
from abc import abstractmethod
from collections.abc import Sequence

from drivers.simulators.base import SERIAL, Simulator

_QUEUE = 10  # errors that are kept
_FROM_CELSIUS = {"C": (1.0, 0.0), "K": (1.0, 273.15), "F": (1.8, 32.0)}


class _ScpiSimulator(Simulator):
    identity: str
    newline: str
    known: str  # a pattern of the model's own commands
    _scan: Sequence[str] = ()
    _couples: frozenset[str] = frozenset()

    def power_cycle(self) -> None:
        super().power_cycle()
        self._errors: list[str] = []
        self.reset()

    def reset(self) -> None:
        self._scan, self._couples = (), frozenset()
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
            self._scan = sorted(channels)
        elif name == "UNIT:TEMP" and argument[:1] in _FROM_CELSIUS:
            self._scale = argument[0]
        elif re.fullmatch(self.known, name):
            self.configure(name, argument.strip(" ,"), channels)
        elif name and len(self._errors) < _QUEUE:
            self._errors.append('-113,"Undefined header"')
        return reply + self.newline if reply else ""

    @abstractmethod
    def configure(self, name: str, argument: str, channels: list[str]) -> None:
        """Carry out a `known` command. Most change nothing that is simulated."""

    @abstractmethod
    def element(self, channel: str) -> str: ...

    def measure(self, channel: str) -> float | None:
        """None for an overload. An open couple that is not checked for gives a number."""
        is_couple = channel in self._couples
        if self.sensor_fault or channel not in self.signals:
            return 23.0 if is_couple and channel not in self._checked else None
        if is_couple != (self.unit(channel) == "degC"):
            return 0.001  # set up for the wrong kind of sensor
        gain, offset = _FROM_CELSIUS[self._scale if is_couple else "C"]
        value = self.value(channel) * gain + offset
        return value if math.isfinite(value) else None


class KeysightSimulator(_ScpiSimulator):
    """Each `CONF` replaces the scan list, and switches the labels off."""

    identity = f"HEWLETT-PACKARD,34970A,0,{SERIAL}"
    newline = "\r\n"
    known = (
        r"CONF:(TEMP|VOLT:DC)|TEMP:TRAN:TC:(CHEC|RJUN:TYPE)|FORM:READ:CHAN|(TEMP|VOLT:DC):NPLC"
        r"|SYST:(REM|LOC)|ABOR"
    )

    def power_cycle(self) -> None:
        kept = self._scan, self._couples  # but not the checks and labels that go with them
        super().power_cycle()
        self._scan, self._couples = kept

    def reset(self) -> None:
        super().reset()
        self._labelled = False

    def configure(self, name: str, argument: str, channels: list[str]) -> None:
        if name in ("CONF:TEMP", "CONF:VOLT:DC"):
            self._couples -= set(channels)
            self._couples |= set(channels if name == "CONF:TEMP" else ())
            self._checked -= set(channels)
            self._scan, self._scale, self._labelled = sorted(channels), "C", False
        elif name == "TEMP:TRAN:TC:CHEC":
            self._checked |= set(channels if argument == "ON" else ())
        elif name == "FORM:READ:CHAN":
            self._labelled = argument == "ON"

    def element(self, channel: str) -> str:
        value = self.measure(channel)
        text = f"{9.9e37 if value is None else value:+.8E}"
        return f"{text},{channel}" if self._labelled else text


class KeithleySimulator(_ScpiSimulator):
    """Sends time stamps and counts with each reading until it is told not to."""

    identity = f"KEITHLEY INSTRUMENTS INC.,MODEL 2700,{SERIAL},B09  /A02  "
    newline = "\n"
    known = (
        r"TRAC:CLE|INIT:CONT|(TRIG|SAMP):COUN|TEMP:(TRAN|TC:TYPE|TC:RJUN:RSEL)|VOLT:RANG:AUTO"
        r"|ROUT:(SCAN:TSO|SCAN:LSEL|OPEN:ALL)|DISP:TEXT:(STAT|DATA)|FUNC|TEMP:TC:ODET|FORM:ELEM"
    )

    def reset(self) -> None:
        super().reset()
        self._elements = {"READ", "UNIT", "TST", "RNUM"}

    def power_cycle(self) -> None:
        super().power_cycle()
        self._scan = ["000"]  # the front input

    def configure(self, name: str, argument: str, channels: list[str]) -> None:
        if name == "FUNC":
            self._couples -= set(channels)
            self._couples |= set(channels if "TEMP" in argument else ())
        elif name == "TEMP:TC:ODET":
            self._checked = set(self.driver.offers() if argument == "ON" else ())
        elif name == "FORM:ELEM":
            self._elements = set(argument.split(","))

    def element(self, channel: str) -> str:
        value = self.measure(channel)
        unit = self._scale if channel in self._couples else "VDC"
        unit = unit if "UNIT" in self._elements else ""
        fields = {
            "READ": "+9.9E37" if value is None else f"{value:+.8E}{unit}",
            "TST": "+0.000SECS",
            "RNUM": "+00000RDNG#",
            "CHAN": channel,
        }
        return ",".join(text for name, text in fields.items() if name in self._elements)
