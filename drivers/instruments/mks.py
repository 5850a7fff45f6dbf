"""MKS 9xx vacuum transducers: 901P, 925, 972B and their sisters."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import isclose

from drivers import Declared, Description, Dialogue, Driver, Reading, Request
from drivers.errors import ForeignReply, ReplyError, SettingError, SetupError
from drivers.protocol import matched, unexpected

ANY_ADDRESS = 254
UNITS = {"TORR": "Torr", "MBAR": "mbar", "PASCAL": "Pa"}

# By the model's first three digits: the output that covers its whole range.
_MAIN_OUTPUT = dict.fromkeys(("902", "905", "925"), "PR1")
_MAIN_OUTPUT |= dict.fromkeys(("901", "910", "971", "972", "974"), "PR4")
_RELATIVE_PIEZO = ("901", "974")
_COLD_CATHODE = ("971", "972", "974")
_PIEZO_ONLY = "902"
_FAULTS = {"M": "Pirani fault", "Z": "piezo fault", "C": "cold-cathode fault"}
_SOUND = {"O": "", "G": "", "R": "cold cathode due for service"}

# The low ends of the sensors' ranges, Torr. Below one, a gauge may send it with a good status.
PIRANI_FLOOR, COLD_CATHODE_FLOOR = 1e-5, 1e-8
PER_TORR = {"Torr": 1.0, "mbar": 1.333224, "Pa": 133.3224}
_ROUNDING = 0.005  # of three digits


def parse_reply(reply: str, address: int) -> str | None:
    """What follows ACK, or None for a NAK."""
    sender, answer = matched(r"@(\d{3})(?:ACK([^@;]*)|NAK\d*)", reply).groups()
    if address not in (ANY_ADDRESS, int(sender)):
        raise unexpected(reply, "another address's reply", ForeignReply)
    return answer


def parse_pressure(answer: str, status: str, *, decimals: bool = False) -> Reading:
    """The answers to `PRn?` and `T?`. Only the 902B sends plain `decimals`.

    >>> parse_pressure("1.23E-3", "O").value, parse_pressure("1.23E-3", "M").note
    (0.00123, 'Pirani fault')
    """
    number = r"\d+(?:\.\d+)?(?:E[+-]?\d\d?)?" if decimals else r"\d\.\d{2,3}E[+-]\d\d?"
    bound, value = matched(rf"([<>]?)([+-]?{number})", answer).groups()
    if matched("[A-Z]", status)[0] not in _SOUND:
        return Reading(None, _FAULTS.get(status, f"status {status}"))
    if bound:
        return Reading(None, "under range" if bound == "<" else "over range")
    return Reading(float(value), _SOUND[status])


def is_floor(torr: float, family: str, output: str) -> bool:
    """Whether an output's number could stand for any lower pressure.

    >>> is_floor(1e-5, "925", "PR1"), is_floor(2e-6, "972", "PR4"), is_floor(1e-5, "972", "PR4")
    (True, False, True)
    """
    has_cathode = family in _COLD_CATHODE
    if (output == "PR2" and family in _RELATIVE_PIEZO) or (output == "PR5" and not has_cathode):
        return False  # a difference of two pressures
    if family == _PIEZO_ONLY or family not in _MAIN_OUTPUT or (output == "PR2" and not has_cathode):
        return torr <= 0  # no other floor is known
    if output == "PR1" or not has_cathode:
        return torr <= PIRANI_FLOOR * (1 + _ROUNDING)
    # Until the cold cathode has struck, the combined output rests on the Pirani's floor.
    floors = (PIRANI_FLOOR, PIRANI_FLOOR / PER_TORR["mbar"])  # it may be as round in either unit
    unlit = output in ("PR3", "PR4") and any(isclose(torr, f, rel_tol=_ROUNDING) for f in floors)
    return unlit or torr <= COLD_CATHODE_FLOOR * (1 + _ROUNDING)


@functools.cache
def _request(address: int, name: str) -> Request:
    return Request(f"@{address:03d}{name}?;FF".encode(), ends=(b";FF",))


@dataclass
class Mks9xx(Driver):
    """The transducer at `address`."""

    address: int = 253

    _family: str = field(default="", init=False)
    _unit: str = field(default="", init=False)

    def __post_init__(self) -> None:
        if not 1 <= self.address <= ANY_ADDRESS:
            raise SettingError("address", "must be from 1 to 253, or 254 for any.")

    @property
    def bus_address(self) -> str | None:
        return None if self.address == ANY_ADDRESS else str(self.address)

    def offers(self) -> Sequence[str]:
        return ("pressure", "PR1", "PR2", "PR3", "PR4", "PR5")

    def _ask(self, name: str, *, optional: bool = False) -> Dialogue[str]:
        """The answer, which is empty if an `optional` query is refused."""
        reply = yield _request(self.address, name)
        if (answer := parse_reply(reply, self.address)) is None and not optional:
            raise ReplyError(f"refused {name}?")
        return answer or ""

    def _ask_unit(self) -> Dialogue[str]:
        return UNITS[matched("|".join(UNITS), (yield from self._ask("U")).upper())[0]]

    def connect(self) -> Dialogue[Description]:
        model = yield from self._ask("MD")
        serial = yield from self._ask("SN", optional=True)
        firmware = yield from self._ask("FV", optional=True)
        self._unit = yield from self._ask_unit()
        self._family = model[:3]
        declared, warnings = {}, []
        for name in (source.name for source in self.sources):
            if name == "pressure" and self._family not in _MAIN_OUTPUT:
                raise SetupError(f"the model {model} is new to us. Name its output, PR1 to PR5.")
            relative = name == "PR2" and self._family in _RELATIVE_PIEZO
            caveat = "is relative to the atmosphere; use pressure" if relative else ""
            declared[name] = Declared(self._unit, caveat=caveat)
            if name == "PR1" and _MAIN_OUTPUT.get(self._family) == "PR4":
                warnings.append("PR1 is the Pirani alone; the source pressure covers the range.")
        identity = " ".join(filter(None, ["MKS", model, serial, firmware]))
        return Description(identity, serial, declared, warnings=warnings)

    def read(self) -> Dialogue[dict[str, Reading]]:
        readings = {}
        for name in (source.name for source in self.sources):
            output = _MAIN_OUTPUT[self._family] if name == "pressure" else name
            answer = yield from self._ask(output)
            status = yield from self._ask("T")
            reading = parse_pressure(answer, status, decimals=self._family == _PIEZO_ONLY)
            if reading.value is not None:
                torr = reading.value / PER_TORR[self._unit]
                if is_floor(torr, self._family, output):
                    reading = Reading(None, "under range (at the gauge's floor)")
            readings[name] = reading
        if (unit := (yield from self._ask_unit())) != self._unit:
            raise unexpected(unit, "unit changed to")
        return readings
