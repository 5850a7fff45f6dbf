"""What the SCPI scanners share. Both are asked for °C or volts, with each channel's number."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import ClassVar

from drivers import Description, Dialogue, Driver, Reading, Request, Source
from drivers.errors import SetupError
from drivers.protocol import matched, model_and_serial, unexpected

_XON_XOFF = b"\x11\x13"
_OVERLOAD = r" *[+-]?9\.9\d*E\+?37 *[A-Z]*"
_VALUE = r" *([+-]\d\.\d{8}E[+-]\d\d) *([A-Z]*)"
_LARGEST = 1e4  # °C or V; no input reaches it, so a larger number is garbled
_ERROR_QUEUE = 12  # entries, at most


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
        if re.fullmatch(_OVERLOAD, value):
            cause = "overload" if source.voltage else "open thermocouple or overload"
            readings[source.name] = Reading(None, cause)
            continue
        number, unit = matched(_VALUE, value).groups()
        if unit not in ("", "VDC" if source.voltage else "C") or abs(float(number)) > _LARGEST:
            raise unexpected(value, "wrong unit or size in")
        readings[source.name] = Reading(float(number))
    return readings


def channel_list(sources: Iterable[Source]) -> str:
    """As SCPI writes it: ``(@101,102)``."""
    return f"(@{','.join(source.name for source in sources)})"


def command(text: str, pause: float = 0.02) -> Request:
    """A message that has no reply, after which the scanner rests for `pause` seconds."""
    return Request(f"{text}\n".encode(), expect="nothing", padding=_XON_XOFF, pause=pause)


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
        if not (source.voltage or source.thermocouple):
            raise SetupError(
                "a scanner reads thermocouples and volts. Give the channel a `thermocouple` "
                "type, or a voltage as its `unit` or `logged_unit`."
            )
        # Readings come in ascending order, whatever order was asked for.
        self.sources = sorted([*self.sources, source], key=lambda source: source.name)

    def fixed_unit(self, source: Source) -> str:
        return "V" if source.voltage else "degC"

    @abstractmethod
    def set_up(self) -> Dialogue[list[str]]:
        """Send the scan's settings, and return any warnings."""

    def connect(self) -> Dialogue[Description]:
        yield command("\x03", pause=0.2)  # abandons a scan and any half-sent command
        reply = yield query("*IDN?")
        model, serial = model_and_serial(reply)
        if not any(known in model for known in self.models):
            raise SetupError(f"it is '{reply.strip()}', not a {self.models[0]}. Check the port.")
        warnings = yield from self.set_up()
        if errors := (yield from queued_errors()):
            raise SetupError(
                f"it refused its set-up ({'; '.join(errors)}). Check that a card has the "
                f"channels {channel_list(self.sources)}."
            )
        return Description(" ".join(reply.split()), serial.strip(), warnings=warnings)

    def read(self) -> Dialogue[dict[str, Reading]]:
        return parse_scan((yield query("READ?", patience=5)), self.sources)
