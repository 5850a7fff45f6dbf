"""Any Modbus instrument, over RTU or TCP. Only the two functions that read registers are sent.

pymodbus, an extra, makes the frames. It is imported only when one is sent.
"""

import functools
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from drivers import Description, Dialogue, Driver, LineSettings, Reading, Request
from drivers.errors import ForeignReply, ReplyError, SettingError
from drivers.protocol import unexpected

FUNCTIONS = {"holding": 3, "input": 4}
FORMATS = {  # as `struct` writes them
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "float32": ">f",
    "float64": ">d",
}
_REFUSED = 0x80  # set in the function code of an exception
_EXCEPTIONS = {
    1: "it has no such table",
    2: "no such register (they count from 0, so a manual's 40001 is holding register 0)",
    3: "illegal value",
    4: "device failure",
    6: "device busy",
    10: "the gateway has no path to it",
    11: "no reply behind the gateway",
}
_LAST_REGISTER = 0xFFFF
_LAST_RTU_ADDRESS = 247  # 0 is a broadcast, which none answers
_MBAP = 6  # bytes of a TCP frame before the address
_LONGEST_TCP_FRAME = 260
_NO_NUMBER = 1e30  # a float this large is a marker, in whatever unit


def whole_number(text: str, key: str) -> int:
    """A key's value in decimal, where leading zeros mean nothing, or as ``0x1F``."""
    try:
        return int(text, 16 if "x" in text.lower() else 10)
    except ValueError:
        raise SettingError(key, f"'{text}' is no whole number, such as 16 or 0x10.") from None


@dataclass
class ModbusValue:
    """One number in an instrument's registers; docs/instruments.md explains the keys."""

    at: str
    table: Literal["holding", "input"]
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"]
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] | None = None
    scale: float = 1.0
    mask: str | None = None
    missing: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        self.size = struct.calcsize(FORMATS[self.type])  # bytes
        self.start = whole_number(str(self.at), "at")
        self.bits = None if self.mask is None else whole_number(str(self.mask), "mask")
        if not 0 <= self.start <= _LAST_REGISTER + 1 - self.size // 2:
            raise SettingError("at", "must be from 0 to 65535, as it is sent.")
        if self.size > 2 and self.order is None:
            raise SettingError(
                "order",
                "is required for more than 16 bits, as the wrong one can give a believable "
                "number: ABCD if the high word comes first, CDAB if the low word does.",
            )
        if self.scale == 0:
            raise SettingError("scale", "must not be zero.")
        if self.bits is not None and not self.type.startswith("uint"):
            raise SettingError("mask", "applies only to uint16 and uint32.")

    def raw(self, data: bytes) -> float:
        """The number in these registers, before `scale`.

        >>> ModbusValue("0", "input", "float32", "CDAB").raw(bytes.fromhex("0000 3FC0"))
        1.5
        """
        words = [data[index : index + 2] for index in range(0, len(data), 2)]
        if self.order in ("CDAB", "DCBA"):
            words.reverse()
        if self.order in ("BADC", "DCBA"):
            words = [word[::-1] for word in words]
        (number,) = struct.unpack(FORMATS[self.type], b"".join(words))
        if self.type == "float32":
            return float(f"{number:.7g}")  # all the digits that 32 bits hold
        return float(number if self.bits is None else number & self.bits)

    def reading(self, raw: float) -> Reading:
        if raw in self.missing or not abs(raw) < _NO_NUMBER:
            return Reading(None, f"sent {raw:g}")
        value = float(f"{raw * self.scale:.15g}")  # 211 × 0.1 is 21.1
        return Reading(value) if math.isfinite(value) else Reading(None, "overload")


@functools.cache
def _framer(framing: str) -> Any:
    from pymodbus.framer import FramerRTU, FramerSocket
    from pymodbus.pdu import DecodePDU

    return (FramerSocket if framing == "tcp" else FramerRTU)(DecodePDU(False))


def rtu_length(start: bytes) -> int:
    """Address, function, a count or an exception's code, so many bytes, and the CRC."""
    return 5 if len(start) < 3 or start[1] & _REFUSED else 5 + start[2]


def tcp_length(start: bytes) -> int:
    """The header says how many bytes follow it, which are three at least."""
    stated = int.from_bytes(start[_MBAP - 2 : _MBAP]) if len(start) >= _MBAP else 0
    return min(_MBAP + max(stated, 3), _LONGEST_TCP_FRAME)


@dataclass
class Modbus(Driver):
    """The instrument at `address`, whose sources are the names of its `registers`."""

    line = LineSettings(baudrate=9600)

    registers: dict[str, ModbusValue]
    framing: Literal["rtu", "tcp"] = "rtu"
    address: int = 1
    require: dict[str, float] = field(default_factory=dict)

    _transaction: int = field(default=0, init=False)

    def __post_init__(self) -> None:
        first, last = (0, 255) if self.framing == "tcp" else (1, _LAST_RTU_ADDRESS)
        if not first <= self.address <= last:
            raise SettingError("address", f"must be from {first} to {last}.")
        if not self.registers:
            raise SettingError("registers", "must name at least one.")
        for name in self.require:
            if name not in self.registers:
                raise SettingError(f"require.{name}", f"is none of: {', '.join(self.registers)}.")

    @property
    def bus_address(self) -> str:
        return str(self.address)

    def offers(self) -> Sequence[str]:
        return list(self.registers)

    def _frame(self, body: bytes, address: int, transaction: int) -> bytes:
        return bytes(_framer(self.framing).encode(body, address, transaction))

    def _request(self, value: ModbusValue) -> Request:
        self._transaction = self._transaction % 0xFFFF + 1
        body = struct.pack(">BHH", FUNCTIONS[value.table], value.start, value.size // 2)
        frame = self._frame(body, self.address, self._transaction)
        return Request(frame, length=tcp_length if self.framing == "tcp" else rtu_length)

    def _raw(self, name: str) -> Dialogue[float]:
        value = self.registers[name]
        frame = (yield self._request(value)).encode("latin-1")
        tcp = self.framing == "tcp"
        address, body = (frame[_MBAP], frame[_MBAP + 1 :]) if tcp else (frame[0], frame[1:-2])
        # Framing it again checks its CRC, or its header and its transaction's number.
        if frame != self._frame(body, address, self._transaction):
            raise unexpected(frame.hex(" "), "wrong header in" if tcp else "wrong checksum in")
        if address != self.address:
            raise ForeignReply(f"reply from the address {address}")
        if body[0] == FUNCTIONS[value.table] | _REFUSED:
            cause = _EXCEPTIONS.get(body[1], "unknown")
            raise ReplyError(f"refused {name} with exception {body[1]}: {cause}")
        if body[:2] != bytes([FUNCTIONS[value.table], value.size]) or len(body) != 2 + value.size:
            raise unexpected(frame.hex(" "), "reply to another request")
        return value.raw(body[2:])

    def connect(self) -> Dialogue[Description]:
        if self.framing == "rtu":
            # Nothing tells a late reply from a new one, so outwait every reply that is still owed.
            request = self._request(self.registers[self.sources[0].name])
            if not (yield replace(request, expect="anything", quiet=1.0)):
                raise ReplyError("no reply")
        yield from self.read()
        return Description(f"Modbus {self.framing.upper()} address {self.address}")

    def read(self) -> Dialogue[dict[str, Reading]]:
        raw = {}
        for name in dict.fromkeys([*(source.name for source in self.sources), *self.require]):
            raw[name] = yield from self._raw(name)
        names = [source.name for source in self.sources]
        for name, wanted in self.require.items():
            if raw[name] != wanted:
                return dict.fromkeys(names, Reading(None, f"{name} is {raw[name]:g}"))
        return {name: self.registers[name].reading(raw[name]) for name in names}
