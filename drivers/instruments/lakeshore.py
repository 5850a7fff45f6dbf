"""The Lake Shore 336 (inputs A to D) and 218 (inputs 1 to 8)."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from drivers import Description, Dialogue, Driver, LineSettings, Reading, Request, Source
from drivers.errors import SetupError
from drivers.protocol import matched, model_and_serial

_REST = 0.05  # s after each message, as both manuals demand
_FAULTS = {
    1: "invalid reading",
    16: "under range",
    32: "over range",
    64: "sensor reads zero",
    128: "sensor over range",
}


def parse_reading(kelvin: str, status: str) -> Reading:
    """The answers to `KRDG?` and `RDGST?`. A faulty input still sends a number.

    >>> parse_reading("+77.350", "000").value, parse_reading("+0.0000", "032").note
    (77.35, 'over range')
    """
    value = float(matched(r" *[+-]\d+\.\d*(E[+-]\d+)? *", kelvin)[0])
    if bits := int(matched(r" *\d{3} *", status)[0]):
        causes = [cause for bit, cause in _FAULTS.items() if bits & bit]
        return Reading(None, " and ".join(causes) or f"status {bits}")
    return Reading(value) if value > 0 else Reading(None, "reads 0 K")


@dataclass
class LakeShore(Driver):
    """Either model; the names of the sources tell which."""

    @property
    def is_218(self) -> bool:
        return any(source.name.isdigit() for source in self.sources)

    @property
    def line(self) -> LineSettings:
        return LineSettings(9600 if self.is_218 else 57600, bytesize=7, parity="O", timeout=2.0)

    def offers(self) -> Sequence[str]:
        return tuple("ABCD12345678")

    def select(self, source: Source) -> None:
        if self.sources and source.name.isdigit() != self.is_218:
            raise SetupError("a 336 has the inputs A to D and a 218 has 1 to 8; none has both.")
        super().select(source)

    def fixed_unit(self, source: Source) -> str:
        return "K"

    def _message(self, text: str) -> bytes:
        return text.encode() + (b"\r\n" if self.is_218 else b"\n")

    def _ask(self, text: str) -> Request:
        return Request(self._message(text), ends=(b"\r\n",), pause=_REST)

    def connect(self) -> Dialogue[Description]:
        yield Request(self._message(""), expect="nothing", pause=0.1)  # ends any half-sent one
        identity = yield self._ask("*IDN?")
        model, serial = model_and_serial(identity)
        expected = "218" if self.is_218 else "336"
        if not model.startswith("MODEL218" if self.is_218 else "MODEL3"):
            raise SetupError(f"it is '{identity}', but the sources are those of a {expected}.")
        for source in self.sources:
            request = self._ask(f"{'INPUT?' if self.is_218 else 'INTYPE?'} {source.name}")
            reply = yield replace(request, expect="anything", patience=0.25, quiet=0.025)
            if re.fullmatch(r" *0(,[\d,]+)?\s*", reply):
                raise SetupError(
                    f"its input {source.name} is switched off. Enable it on the panel."
                )
        return Description(identity.strip(), serial)

    def read(self) -> Dialogue[dict[str, Reading]]:
        readings = {}
        for source in self.sources:
            kelvin = yield self._ask(f"KRDG? {source.name}")
            status = yield self._ask(f"RDGST? {source.name}")
            readings[source.name] = parse_reading(kelvin, status)
        return readings
