"""Alicat M meters and MC controllers, polled.

`VE` is sent only if the identity table lacks the firmware, since `V` alone tares the meter.
"""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers import Declared, Description, Dialogue, Driver, LineSettings, Reading, Request
from drivers.errors import CutReply, ReplyError, SettingError, SetupError
from drivers.protocol import matched, unexpected

SOURCES = ("mass_flow", "volumetric_flow", "pressure", "temperature", "setpoint", "total")

_FLOWS = ("mass_flow", "volumetric_flow")
_SPOILED_BY = {
    "MOV": ("mass flow over range", _FLOWS),
    "VOV": ("volume flow over range", _FLOWS),
    "POV": ("pressure over range", (*_FLOWS, "pressure")),
    "TOV": ("temperature over range", (*_FLOWS, "temperature")),
    "ADC": ("converter fault", SOURCES),
    "OVR": ("total rolled over", ("total",)),
    "TMF": ("total missed flow", ("total",)),
}
_CAVEATS = {
    "volumetric_flow": "is the volume at the meter's own temperature and pressure; use mass_flow",
    "setpoint": "is not a measurement; use mass_flow",
}
_HARMLESS = ("LCK", "HLD", "EXH", "OPL", "P2O", "COM", "GTA")
_NAMES = {  # the first that matches a column's name
    "setp": "setpoint",
    "tot": "total",
    "^mass": "mass_flow",
    "^vol": "volumetric_flow",
    "temp": "temperature",
    "^(abs )?press": "pressure",
}
_NUMBER = r"[+-]?\d+(?:\.\d+)?"
_COLUMN = r"(?:\d{3} +)?(\S.*?) +(?:(?:\w )?decimal|(?:un)?signed)\b.*?(\S+) *"
_TO_KELVIN = {"C": (1.0, 273.15), "K": (1.0, 0.0), "F": (5 / 9, 459.67), "R": (5 / 9, 0.0)}
_TO_PASCAL = {"PSI": 6894.757, "PA": 1.0, "HPA": 100.0, "KPA": 1e3, "MBAR": 100.0, "BAR": 1e5}
_TO_PASCAL |= {"ATM": 101325.0, "TORR": 133.3224, "MMHG": 133.3224, "INHG": 3386.389, "MPA": 1e6}
_VERSION = r"(\d+)v(\d+)"
_ASKS_UNITS_SINCE = (10, 5)  # older firmware answers DCU with unrelated numbers


@dataclass(frozen=True)
class Frame:
    """The answer to a poll, still as text."""

    numbers: tuple[str, ...]
    gas: str
    flags: tuple[str, ...]

    @property
    def shape(self) -> str:
        """Widths and decimals, which are fixed on one meter, and so reveal a lost byte."""
        return re.sub(r"\d", "0", " ".join(self.numbers)).replace("-", "+")


def parse_frame(reply: str, address: str, count: int) -> Frame:
    """A data frame with `count` numbers.

    >>> parse_frame("A +14.633 +022.97 -00.034 -00.034    Air LCK", "A", 4).flags
    ('LCK',)
    """
    name = rf"(?!{_NUMBER}(?: |$))\S+"
    pattern = rf" *{address}((?: +{_NUMBER}){{{count}}}) +({name})((?: +\w{{3}})*) *"
    numbers, gas, flags = matched(pattern, reply).groups()
    return Frame(tuple(numbers.split()), gas, tuple(flags.split()))


def parse_table(reply: str, address: str, letter: str) -> list[str]:
    """The rows of a `??M*` or `??D*` table without their labels; none if it was refused."""
    *lines, unfinished = reply.split("\r")
    if unfinished.strip():
        raise unexpected(unfinished, "cut reply", CutReply)
    rows = (re.fullmatch(rf"\s*{address} +{letter}\d\d? +(.*)", line) for line in lines)
    return [row[1].strip() for row in rows if row]


def parse_columns(rows: Sequence[str]) -> list[tuple[str, str]]:
    """The source name and unit of each number in a frame, from either dialect of `??D*`.

    If a row is lost or not understood, no frame will have this many numbers.
    """
    columns = []
    for name, unit in (found.groups() for row in rows if (found := re.fullmatch(_COLUMN, row))):
        if not name.startswith("*"):
            known = (source for cue, source in _NAMES.items() if re.search(cue, name.lower()))
            columns.append((next(known, name), unit))
    return columns


def _kelvin(answer: str) -> float | None:
    """From the answer to `DCFRT`, such as ``A +25.00 2 `C``."""
    match answer.upper().split():
        case [_, number, _, unit] if unit[-1] in _TO_KELVIN:
            scale, zero = _TO_KELVIN[unit[-1]]
            return (float(number) + zero) * scale
    return None


def _pascal(answer: str) -> float | None:
    """From the answer to `DCFRP`, such as ``A +14.696 10 PSIA``. A last A stands for absolute."""
    match answer.upper().split():
        case [_, number, _, unit]:
            scale = _TO_PASCAL.get(unit) or _TO_PASCAL.get(unit.removesuffix("A"))
            return float(number) * scale if scale else None
    return None


def _labelled(rows: Sequence[str], label: str) -> str:
    """The last word of the row of `??M*` that starts with this pattern, if there is one."""
    matches = (re.match(rf"{label}.*?(\S+)$", row, re.IGNORECASE) for row in rows)
    return next((match[1] for match in matches if match), "")


def _reading(source: str, number: str, flags: Sequence[str]) -> Reading:
    for flag in flags:
        cause, spoiled = _SPOILED_BY.get(flag, ("unknown flag", SOURCES))
        if flag not in _HARMLESS and source in spoiled:
            return Reading(None, f"{cause} ({flag})")
    return Reading(float(number), f"flag {' '.join(flags)}" if flags else "")


@functools.cache
def _request(address: str, command: str, optional: bool) -> Request:
    return Request(
        f"{address}{command}\r".encode(),
        ends=(b"\r",),
        expect="anything" if optional else "reply",
        padding=b"\x00\x08",
        quiet=0.25 if command.startswith("??") else 0.1,
    )


@dataclass
class Alicat(Driver):
    """A meter whose unit ID is `address`."""

    line = LineSettings(baudrate=19200)

    address: str = "A"

    _names: list[str] = field(default_factory=list, init=False)
    _gas: str = field(default="", init=False)
    _shapes: set[str] = field(default_factory=set, init=False)
    _settings: dict[str, str] = field(default_factory=dict, init=False)  # query: answer

    def __post_init__(self) -> None:
        self.address = self.address.upper()
        if not re.fullmatch("[A-Z]", self.address):
            raise SettingError("address", "must be the meter's unit ID, one letter from A to Z.")

    @property
    def bus_address(self) -> str:
        return self.address

    def offers(self) -> Sequence[str]:
        return SOURCES

    def _ask(self, command: str, *, optional: bool = False) -> Request:
        return _request(self.address, command, optional)

    def connect(self) -> Dialogue[Description]:
        yield self._ask("")  # a dead meter fails here, after one time-out
        about = parse_table((yield self._ask("??M*", optional=True)), self.address, "M")
        table = yield self._ask("??D*", optional=True)
        if not (columns := parse_columns(parse_table(table, self.address, "D"))):
            raise unexpected(table, "no table of columns in")
        self._names = [name for name, _ in columns]
        frame = parse_frame((yield self._ask("")), self.address, len(columns))
        self._gas = frame.gas
        self._shapes.add(frame.shape)

        declared = {
            name: Declared(unit, caveat=_CAVEATS.get(name, ""))
            for name, unit in reversed(columns)  # of two with one name, `read` takes the first
        }
        for source in self.sources:
            if source.name not in declared:
                raise SetupError(f"it sends no {source.name}, only {', '.join(self._names)}.")
        model, serial = _labelled(about, r"(?:model|mdl)\b"), _labelled(about, "ser")
        firmware = _labelled(about, "softw")
        if not re.match(_VERSION, firmware):
            named = re.search(rf" ({_VERSION}\S*)", (yield self._ask("VE", optional=True)))
            firmware = named[1] if named else firmware
        version = re.match(_VERSION, firmware)
        if version and tuple(map(int, version.groups())) >= _ASKS_UNITS_SINCE:
            if "mass_flow" in declared:
                declared["mass_flow"] = yield from self._reference(declared["mass_flow"].unit)
        elif self._settings:
            raise ReplyError("gave no firmware version this time")
        identity = " ".join(filter(None, ["Alicat", model, serial, firmware]))
        return Description(identity, serial, declared, frame.gas)

    def _reference(self, unit: str) -> Dialogue[Declared]:
        """Ask what a standard or normal volume refers to, and note what to ask at each poll."""
        kind = unit[:1].upper()
        ask_unit, ask_temperature, ask_pressure = "DCU 5", f"DCFRT {kind}", f"DCFRP {kind}"
        answers = {}
        for query in (ask_unit, ask_temperature, ask_pressure) if kind in "SN" else (ask_unit,):
            for _ in range(2):  # one lost reply must not switch a check off
                reply = (yield self._ask(query, optional=True)).strip()
                if re.fullmatch(rf"{self.address}( +{_NUMBER})? +\d+ +`?[\w/]+", reply):
                    answers[query] = reply
                    break
            if query in self._settings and query not in answers:
                raise unexpected(reply)
        self._settings = answers
        if (stated := answers.get(ask_unit, unit).split()[-1]).upper() != unit.upper():
            raise SetupError(f"it gives its flow unit both as {unit} and as {stated}.")
        temperature, pressure = answers.get(ask_temperature, ""), answers.get(ask_pressure, "")
        return Declared(unit, _kelvin(temperature), _pascal(pressure))

    def read(self) -> Dialogue[dict[str, Reading]]:
        reply = yield self._ask("")
        frame = parse_frame(reply, self.address, len(self._names))
        if frame.shape not in self._shapes:
            raise unexpected(reply, "changed layout")
        if frame.gas != self._gas:
            raise unexpected(frame.gas, "gas changed to")
        for query, answer in self._settings.items():
            if (now := (yield self._ask(query)).strip()) != answer:
                raise unexpected(now, "unit or reference changed to")
        columns = {source.name: self._names.index(source.name) for source in self.sources}
        return {name: _reading(name, frame.numbers[n], frame.flags) for name, n in columns.items()}
