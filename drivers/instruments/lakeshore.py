"""Lake Shore controllers and monitors: the 336 and its sisters, the 224 and the 218."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from drivers import Description, Dialogue, Driver, LineSettings, Reading, Request, Source
from drivers.errors import SetupError
from drivers.protocol import matched, model_and_serial

_SCANNED_C, _SCANNED_D = ([f"{letter}{number}" for number in range(1, 6)] for letter in "CD")
INPUTS = {  # by model. D1 to D5 on a 336 or a 350 are those of the 3062 card.
    "218": [*"12345678"],
    "224": [*"AB", *_SCANNED_C, *_SCANNED_D],
    "331": [*"AB"],
    "335": [*"AB"],
    "336": [*"ABCD", *_SCANNED_D],
    "350": [*"ABCD", *_SCANNED_D],
}
_RS_232 = ("218", "331")  # the others have USB
_TYPE_0_IS_OFF = ("224", "335", "336", "350")  # on a 331 it is a silicon diode
_REST = 0.05  # s after each message, as the manuals demand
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


@functools.cache
def _query(message: bytes) -> Request:
    return Request(message, ends=(b"\r\n",), pause=_REST)


@dataclass
class LakeShore(Driver):
    """Any model. Without `model`, numbered inputs are taken for a 218 and others for a 336."""

    model: Literal["218", "224", "331", "335", "336", "350"] | None = None

    @property
    def is_218(self) -> bool:
        return any(source.name.isdigit() for source in self.sources)

    @property
    def _has_rs_232(self) -> bool:
        return self.model in _RS_232 or self.is_218

    @property
    def line(self) -> LineSettings:
        return LineSettings(9600 if self._has_rs_232 else 57600, 7, parity="O", timeout=2.0)

    def offers(self) -> Sequence[str]:
        return (
            INPUTS[self.model] if self.model else [*"ABCD", *_SCANNED_C, *_SCANNED_D, *"12345678"]
        )

    def select(self, source: Source) -> None:
        if self.sources and source.name.isdigit() != self.is_218:
            raise SetupError("a 336 has the inputs A to D and a 218 has 1 to 8; none has both.")
        super().select(source)

    def fixed_unit(self, source: Source) -> str:
        return "K"

    def _message(self, text: str) -> bytes:
        return text.encode() + (b"\r\n" if self._has_rs_232 else b"\n")

    def _ask(self, text: str) -> Request:
        return _query(self._message(text))

    def connect(self) -> Dialogue[Description]:
        yield Request(self._message(""), expect="nothing", pause=0.1)  # ends any half-sent one
        identity = yield self._ask("*IDN?")
        name, serial = model_and_serial(identity)
        if not re.match("MODEL218" if self.is_218 else "MODEL(3|224)", name):
            expected = self.model or ("218" if self.is_218 else "336")
            raise SetupError(f"it is '{identity}', but the sources are those of a {expected}.")
        model = name.removeprefix("MODEL")[:3]
        for source in self.sources:
            if model in INPUTS and source.name not in INPUTS[model]:
                inputs = ", ".join(INPUTS[model])
                raise SetupError(f"a {model} has no input {source.name}, only {inputs}.")
            if self.is_218 or model in _TYPE_0_IS_OFF:
                yield from self._check_enabled(source.name)
        return Description(identity.strip(), serial)

    def _check_enabled(self, name: str) -> Dialogue[None]:
        request = self._ask(f"{'INPUT?' if self.is_218 else 'INTYPE?'} {name}")
        reply = yield replace(request, expect="anything", patience=0.25, quiet=0.025)
        if re.fullmatch(r" *0(,[\d,]+)?\s*", reply):
            raise SetupError(f"its input {name} is switched off. Enable it on the panel.")

    def read(self) -> Dialogue[dict[str, Reading]]:
        readings = {}
        for source in self.sources:
            kelvin = yield self._ask(f"KRDG? {source.name}")
            status = yield self._ask(f"RDGST? {source.name}")
            readings[source.name] = parse_reading(kelvin, status)
        return readings
