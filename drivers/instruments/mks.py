"""MKS 9xx vacuum transducers: 901P, 925, 972B and their sisters."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers import Declared, Description, Dialogue, Driver, Reading, Request
from drivers.errors import ReplyError, SettingError, SetupError
from drivers.protocol import matched, unexpected

ANY_ADDRESS = 254
UNITS = {"TORR": "Torr", "MBAR": "mbar", "PASCAL": "Pa"}

# By the model's first three digits: the output that covers its whole range.
_MAIN_OUTPUT = dict.fromkeys(("902", "905", "925"), "PR1")
_MAIN_OUTPUT |= dict.fromkeys(("901", "910", "971", "972", "974"), "PR4")
_RELATIVE_PIEZO = ("901", "974")
_FAULTS = {
    "M": "Pirani fault",
    "Z": "piezo fault",
    "C": "cold-cathode fault",
    "R": "cold-cathode dose limit passed",
}


def parse_reply(reply: str, address: int) -> str | None:
    """What follows ACK, or None for a NAK."""
    sender, answer = matched(r"@(\d{3})(?:ACK([^@;]*)|NAK\d*)", reply).groups()
    if address not in (ANY_ADDRESS, int(sender)):
        raise unexpected(reply, "another address's reply")
    return answer


def parse_pressure(answer: str, status: str, *, decimals: bool = False) -> Reading:
    """The answers to `PRn?` and `T?`. Only the 902B sends plain `decimals`.

    >>> parse_pressure("1.23E-3", "O").value, parse_pressure("1.23E-3", "M").note
    (0.00123, 'Pirani fault')
    """
    number = r"\d+(?:\.\d+)?(?:E[+-]?\d\d?)?" if decimals else r"\d\.\d{2,3}E[+-]\d\d?"
    bound, value = matched(rf"([<>]?)([+-]?{number})", answer).groups()
    if matched("[A-Z]", status)[0] not in "OG":
        return Reading(None, _FAULTS.get(status, f"status {status}"))
    if bound:
        return Reading(None, "under range" if bound == "<" else "over range")
    return Reading(float(value))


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
        reply = yield Request(f"@{self.address:03d}{name}?;FF".encode(), ends=(b";FF",))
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
            readings[name] = parse_pressure(answer, status, decimals=self._family == "902")
        if (unit := (yield from self._ask_unit())) != self._unit:
            raise unexpected(unit, "unit changed to")
        return readings
