"""What the SCPI scanners share. Both send °C, volts, ohms or amperes, each with its channel."""

import functools
import re
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from drivers import Description, Dialogue, Driver, Reading, Request, Source
from drivers.errors import SetupError
from drivers.protocol import matched, model_and_serial, unexpected
from drivers.signals import loop_fault, platinum_celsius

Function = Literal["TEMP", "VOLT", "RES", "FRES", "CURR"]  # as SCPI names them

_XON_XOFF = b"\x11\x13"
_OVERLOAD = re.compile(r" *[+-]?9\.9\d*E\+?37 *(?:[A-Z]*|OHM4W)")
_VALUE = r" *([+-]\d\.\d{8}E[+-]\d\d) *([A-Z]*|OHM4W)"
# The unit that may follow a number, and a size that no input reaches, so that it is garbled.
_FORMS: dict[Function, tuple[str, float]] = {
    "TEMP": ("C", 1e4),
    "VOLT": ("VDC", 1e4),
    "RES": ("OHM", 1e9),
    "FRES": ("OHM4W", 1e9),
    "CURR": ("ADC", 10.0),
}
_ERROR_QUEUE = 12  # entries, at most


def function_of(source: Source) -> Function:
    """What the scanner measures. A platinum thermometer is read in ohms, and converted here."""
    if source.voltage:
        return "VOLT"
    if source.resistance or source.rtd:
        return "FRES" if source.wires == 4 else "RES"
    return "CURR" if source.current else "TEMP"


def _reading(source: Source, number: float) -> Reading:
    """In the source's fixed unit."""
    if source.current:
        milliamperes = float(f"{number * 1e3:.9g}")  # the digits that were sent
        fault = loop_fault(milliamperes) if source.loop else ""
        return Reading(None, fault) if fault else Reading(milliamperes)
    if source.leads:
        number -= source.leads
    if source.rtd:
        celsius = platinum_celsius(number / source.rtd)
        if celsius is None:
            return Reading(None, "open or shorted or beyond the range of platinum")
        return Reading(round(celsius, 5))
    return Reading(number)


def parse_scan(reply: str, sources: Sequence[Source]) -> dict[str, Reading]:
    """Pairs of a value and its channel, which must be the channels asked for.

    >>> scan = parse_scan("-1.95800000E+02C,101,+9.9E37,102", [Source("101"), Source("102")])
    >>> scan["101"].value, scan["102"].value
    (-195.8, None)
    """
    fields = reply.split(",")
    if len(fields) != 2 * len(sources):
        raise unexpected(reply, "lost its set-up or garbled")
    readings = {}
    for source, value, channel in zip(sources, fields[::2], fields[1::2], strict=True):
        if matched(r" *(\d{3})[A-Z ]*", channel)[1] != source.name:
            raise unexpected(reply, "other channels in")
        function = function_of(source)
        if _OVERLOAD.fullmatch(value):
            causes = {"TEMP": "open thermocouple or overload", "VOLT": "overload"}
            readings[source.name] = Reading(None, causes.get(function, "open or overload"))
            continue
        number, unit = matched(_VALUE, value).groups()
        suffix, largest = _FORMS[function]
        if unit not in ("", suffix) or abs(float(number)) > largest:
            raise unexpected(value, "wrong unit or size in")
        readings[source.name] = _reading(source, float(number))
    return readings


def channel_list(sources: Iterable[Source]) -> str:
    """As SCPI writes it: ``(@101,102)``."""
    return f"(@{','.join(source.name for source in sources)})"


def command(text: str, pause: float = 0.02) -> Request:
    """A message that has no reply, after which the scanner rests for `pause` seconds."""
    return Request(f"{text}\n".encode(), expect="nothing", padding=_XON_XOFF, pause=pause)


@functools.cache
def query(text: str, patience: float = 1.0) -> Request:
    """A message whose reply may take `patience` time-outs."""
    return Request(f"{text}\n".encode(), padding=_XON_XOFF, patience=patience)


def queued_errors() -> Dialogue[list[str]]:
    """Empty the error queue, which is the only place where a refused command shows."""
    errors = []
    for _ in range(_ERROR_QUEUE):
        reply = yield query("SYST:ERR?", patience=2)
        if int(matched(r' *([+-]?\d+), *"?[A-Za-z].*', reply)[1]) == 0:
            break
        errors.append(reply)
    return errors


@dataclass
class Scanner(Driver):
    """A subclass names its `models` and their number of card `slots`, and sends the set-up."""

    models: ClassVar[tuple[str, ...]]
    slots: ClassVar[int]

    def offers(self) -> Sequence[str]:
        return [f"{slot + 1}{number:02d}" for slot in range(self.slots) for number in range(1, 41)]

    def select(self, source: Source) -> None:
        if function_of(source) == "TEMP" and not source.thermocouple:
            raise SetupError(
                "a scanner must know the kind of sensor. Give the channel a `thermocouple` or an "
                "`rtd` type, a `span` for 4 to 20 mA, or volts, ohms or mA as its `unit` or "
                "`logged_unit`."
            )
        if source.rtd and not source.wires:
            raise SetupError("a scanner must know how the `rtd` is wired. Add `wires`: 2 or 4.")
        # Readings come in ascending order, whatever order was asked for.
        self.sources = sorted([*self.sources, source], key=lambda source: source.name)

    def fixed_unit(self, source: Source) -> str:
        if source.voltage or source.current:
            return "V" if source.voltage else "mA"
        return "ohm" if source.resistance else "degC"

    def measuring(self, function: Function) -> list[Source]:
        return [source for source in self.sources if function_of(source) == function]

    @abstractmethod
    def set_up(self, model: str) -> Dialogue[list[str]]:
        """Send the scan's settings to this model, and return any warnings."""

    def connect(self) -> Dialogue[Description]:
        yield command("\x03", pause=0.2)  # abandons a scan and any half-sent command
        reply = yield query("*IDN?")
        model, serial = model_and_serial(reply)
        if not any(known in model for known in self.models):
            raise SetupError(f"it is '{reply.strip()}', not a {self.models[0]}. Check the port.")
        warnings = yield from self.set_up(model)
        if errors := (yield from queued_errors()):
            raise SetupError(
                f"it refused its set-up ({'; '.join(errors)}). Check that a card has the "
                f"channels {channel_list(self.sources)}{self._wiring_rules()}."
            )
        warnings += [
            f"{source.name} has two wires, whose resistance reads as 2.6 K per ohm on a Pt100. "
            "Give it as the channel's `leads`, or use four wires."
            for source in self.sources
            if source.rtd and source.wires == 2 and source.leads is None
        ]
        return Description(" ".join(reply.split()), serial.strip(), warnings=warnings)

    def _wiring_rules(self) -> str:
        rules = ""
        if self.measuring("CURR"):
            rules += ", that a current is on a current channel (21 or 22 on a 7700 or a 34901A)"
        if self.measuring("FRES"):
            rules += (
                ", and that each four-wire channel's partner (10 higher on those cards) is free"
            )
        return rules

    def read(self) -> Dialogue[dict[str, Reading]]:
        return parse_scan((yield query("READ?", patience=5)), self.sources)
