"""Pfeiffer TPG 256 A, 26x and 36x gauge controllers."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers import Declared, Description, Dialogue, Driver, Reading, Request
from drivers.errors import ReplyError, SetupError
from drivers.protocol import matched, unexpected

ETX, ENQ, ACK, NAK = "\x03", "\x05", "\x06", "\x15"
UNITS = ("mbar", "Torr", "Pa", "micron", "hPa", "V")

_FAULTS = {
    "1": "under range",
    "2": "over range",
    "3": "sensor error",
    "4": "sensor off",
    "5": "no sensor",
    "6": "identification error",
}


def parse_pressure(reply: str) -> Reading:
    """A status and a value. Only status 0 is a measurement.

    >>> parse_pressure("0,8.1700E-05").value, parse_pressure("5,2.0000E-2").note
    (8.17e-05, 'no sensor')
    """
    status = matched(r" *([0-6]), *[+-]?\d\.\d+E[+-]\d\d? *", reply)[1]
    if status != "0":
        return Reading(None, _FAULTS[status])
    return Reading(float(matched(r" *0, *([+-]?\d\.\d{3,4}E[+-]\d\d) *", reply)[1]))


def _decimals(reply: str) -> int:
    return reply.index("E") - reply.index(".") - 1


@functools.cache
def _request(text: str) -> Request:
    return Request(text.encode())


def _ask(mnemonic: str, *, optional: bool = False) -> Dialogue[str]:
    """The answer, which is empty if the controller refuses an `optional` mnemonic."""
    acknowledgement = yield _request(f"{mnemonic}\r")
    if acknowledgement not in (ACK, NAK):
        raise unexpected(acknowledgement)
    answer = yield _request(ENQ)  # after a NAK this clears the error word
    if acknowledgement == NAK and not optional:
        raise ReplyError(f"refused {mnemonic}")
    return answer if acknowledgement == ACK else ""


def _unit() -> Dialogue[str]:
    return UNITS[int(matched(" *[0-5] *", (yield from _ask("UNI")))[0])]


@dataclass
class PfeifferTpg(Driver):
    """A controller, whose sources are the numbers of its gauges."""

    _unit: str = field(default="", init=False)
    _decimals: int = field(default=4, init=False)

    def offers(self) -> Sequence[str]:
        return tuple("123456")

    def connect(self) -> Dialogue[Description]:
        yield Request(ETX.encode(), expect="nothing", pause=0.2)  # ends the power-on stream
        serial = ""
        if about := (yield from _ask("AYT", optional=True)):
            serial = matched(r" *[A-Za-z][^,]*,[^,]*,([^,]*),.*", about)[1].strip()
        firmware = "" if about else (yield from _ask("PNR"))
        gauges = matched(r" *[A-Za-z].*", (yield from _ask("TID")))[0].strip().split(",")
        if not about:  # of the two that refuse AYT, only the 256 A has six channels
            model, self._decimals = ("256 A", 3) if len(gauges) == 6 else ("26x", 4)
            about = f"TPG {model} {firmware}"
        for source in self.sources:
            if int(source.name) > len(gauges):
                raise SetupError(f"it has {len(gauges)} gauge channels, so no {source.name}.")
        self._unit = yield from _unit()
        declared = {source.name: Declared(self._unit) for source in self.sources}
        return Description(f"Pfeiffer {about.strip()} ({' '.join(gauges)})", serial, declared)

    def _pressure(self, channel: str) -> Dialogue[Reading]:
        """Three decimals are also four less a lost digit, so a change must come twice."""
        reply = yield from _ask(f"PR{channel}")
        reading = parse_pressure(reply)
        if reading.value is not None and _decimals(reply) != self._decimals:
            reply = yield from _ask(f"PR{channel}")
            reading = parse_pressure(reply)
            if reading.value is not None:
                self._decimals = _decimals(reply)
        return reading

    def read(self) -> Dialogue[dict[str, Reading]]:
        readings = {}
        for source in self.sources:
            readings[source.name] = yield from self._pressure(source.name)
        if (unit := (yield from _unit())) != self._unit:
            raise unexpected(unit, "unit changed to")
        return readings
