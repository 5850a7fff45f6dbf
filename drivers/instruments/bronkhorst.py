"""Bronkhorst meters and controllers, in ProPar's ASCII framing."""

import math
import re
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from drivers import Declared, Description, Dialogue, Driver, LineSettings, Reading, Request
from drivers.errors import ForeignReply, ReplyError, SettingError
from drivers.protocol import matched, unexpected

BYTE, WORD, FLOAT, STRING = 0x00, 0x20, 0x40, 0x60
ANY_NODE = 0x80


class Register(NamedTuple):
    """Where ProPar keeps one parameter, and of which type it is."""

    process: int
    number: int
    kind: int


FLOW = Register(33, 0, FLOAT)
MEASURE = Register(1, 0, WORD)
CAPACITY = Register(1, 13, FLOAT)
FLUID = Register(1, 17, STRING)
ALARMS = Register(1, 20, BYTE)
UNIT = Register(1, 31, STRING)
MODEL = Register(113, 2, STRING)
SERIAL = Register(113, 3, STRING)
FIRMWARE = Register(113, 5, STRING)

FULL_SCALE, CEILING = 32000, 41942  # of `measure`; above the ceiling it counts as negative
_NO_FLOW = 1e30  # a float this large is a marker, in whatever unit
# Bits of `ALARMS`. Bit 1 is a warning and 2 to 6 are process alarms, which spoil no reading.
_ERROR, _HARDWARE_FAULT = 1 << 0, 1 << 7
_ABSENT = (3, 4)  # the statuses "no such process" and "no such parameter"


def declared_unit(unit: str) -> Declared:
    """Bronkhorst's unit names carry their reference: n is 0 °C and s is 20 °C, but sccm is 0 °C.

    >>> [declared_unit(unit).reference_temperature for unit in ("ln/min", "mls/min", "sccm", "g/h")]
    [273.15, 293.15, 273.15, None]
    """
    if re.fullmatch(r"([mu]?l|[cm]?m3)n/\w+|sccm|slm", unit, re.IGNORECASE):
        return Declared(unit, 273.15, 101325.0)
    if re.fullmatch(r"([mu]?l|[cm]?m3)s/\w+", unit, re.IGNORECASE):
        return Declared(unit, 293.15, 101325.0)
    return Declared(unit)


def encode_read(node: int, parameter: Register, index: int) -> bytes:
    r"""A request for one parameter; the answer echoes `index`.

    >>> encode_read(0x80, FLOW, 0)
    b':06800421402140\r\n'
    """
    process, number, kind = parameter
    body = bytes([node, 4, process, kind | index, process, kind | number])
    body += b"\0" if kind == STRING else b""
    return f":{len(body):02X}{body.hex().upper()}\r\n".encode()


def decode_answer(reply: str, node: int, parameter: Register, index: int) -> bytes | None:
    """The value's bytes, or None if the instrument has no such parameter."""
    length, *rest = bytes.fromhex(matched(":((?:[0-9A-Fa-f]{2}){2,})", reply)[1])
    body = bytes(rest)
    if length != len(body):
        raise unexpected(reply)
    if length == 1:
        raise ReplyError(f"ProPar error {body[0]:02X}")
    if node not in (ANY_NODE, body[0]):
        raise unexpected(reply, "another node's reply", ForeignReply)
    if length == 4 and body[1] == 0:
        if body[2] in _ABSENT:
            return None
        raise ReplyError(f"ProPar status {body[2]:02X}")
    if body[1:4] != bytes([2, parameter.process, parameter.kind | index]):
        raise unexpected(reply, "reply to another request")
    value = body[4:]
    if parameter.kind != STRING:
        if len(value) == {BYTE: 1, WORD: 2, FLOAT: 4}[parameter.kind]:
            return value
    elif value and (value[0] == len(value) - 1 or (value[0] == 0 and value[-1] == 0)):
        return value[1:]
    raise unexpected(reply)


@dataclass
class Bronkhorst(Driver):
    """The node `address`. With `ignore_alarms`, the error bit is noted and voids no flow."""

    line = LineSettings(baudrate=38400, timeout=0.5)

    address: int = ANY_NODE
    ignore_alarms: bool = False

    _index: int = field(default=0, init=False)
    _meaning: tuple[str, str] = field(default=("", ""), init=False)  # unit and fluid

    def __post_init__(self) -> None:
        if not 1 <= self.address <= ANY_NODE:
            raise SettingError("address", "must be a node from 1 to 127, or 128 for any.")

    @property
    def bus_address(self) -> str | None:
        return None if self.address == ANY_NODE else str(self.address)

    def offers(self) -> Sequence[str]:
        return ("mass_flow",)

    def _get(self, parameter: Register) -> Dialogue[bytes | None]:
        self._index = (self._index + 1) % 32  # five bits that the reply echoes
        reply = yield Request(encode_read(self.address, parameter, self._index))
        return decode_answer(reply, self.address, parameter, self._index)

    def _text(self, parameter: Register) -> Dialogue[str]:
        value = (yield from self._get(parameter)) or b""
        return value.partition(b"\0")[0].decode("latin-1").strip()

    def _unit_and_fluid(self) -> Dialogue[tuple[str, str]]:
        return (yield from self._text(UNIT)), (yield from self._text(FLUID))

    def connect(self) -> Dialogue[Description]:
        model = yield from self._text(MODEL)
        serial = yield from self._text(SERIAL)
        firmware = yield from self._text(FIRMWARE)
        unit, fluid = self._meaning = yield from self._unit_and_fluid()
        if not unit:
            raise ReplyError("names no unit")
        identity = " ".join(filter(None, ["Bronkhorst", model, serial, firmware]))
        return Description(identity, serial, {"mass_flow": declared_unit(unit)}, fluid or None)

    def read(self) -> Dialogue[dict[str, Reading]]:
        measure = int.from_bytes((yield from self._get(MEASURE)) or b"")
        if direct := (yield from self._get(FLOW)):
            (flow,) = struct.unpack(">f", direct)
        elif measure and (capacity := (yield from self._get(CAPACITY))):  # older instruments
            signed = measure - 65535 if measure > CEILING else measure
            flow = struct.unpack(">f", capacity)[0] * signed / FULL_SCALE
        else:
            flow = math.nan
        alarms = int.from_bytes((yield from self._get(ALARMS)) or b"")
        if (meaning := (yield from self._unit_and_fluid())) != self._meaning:
            raise unexpected(" ".join(meaning), "unit or fluid changed to")
        note = f"alarm bits {alarms:08b}" if alarms else ""
        if measure == CEILING:
            reading = Reading(None, "over range")
        elif not abs(flow) < _NO_FLOW:
            reading = Reading(None, "gives no flow")
        elif alarms & _HARDWARE_FAULT:
            reading = Reading(None, f"hardware fault ({note})")
        elif alarms & _ERROR and not self.ignore_alarms:
            reading = Reading(None, f"error ({note})")
        else:
            reading = Reading(float(f"{flow:.7g}"), note)  # all the digits that 32 bits hold
        return {"mass_flow": reading}
