"""What a driver is. It does no I/O: it yields requests, and is sent the replies."""

import functools
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from drivers.errors import ReplyError

Result = TypeVar("Result")

ANY_NEWLINE = (b"\r", b"\n")


@dataclass(frozen=True)
class LineSettings:
    """How a port is set up. Each field is also a key of an instrument in the rig file.

    Parameters
    ----------
    baudrate, bytesize, parity, stopbits
        Bits per second, and the frame of one character, as in pyserial.
    xonxoff, rtscts, dsrdtr
        Flow control, as in pyserial.
    timeout
        For one reply, s.
    echo
        Whether each request comes back before its reply. If None, that is found out.
    pause
        The least time between a reply and the next request, s.
    """

    baudrate: int = 9600
    bytesize: int = 8
    parity: Literal["N", "E", "O", "M", "S"] = "N"
    stopbits: float = 1
    xonxoff: bool = False
    rtscts: bool = False
    dsrdtr: bool = False
    timeout: float = 1.0
    echo: bool | None = None
    pause: float = 0.0


@dataclass(frozen=True)
class Request:
    """Bytes to send, and what comes back. The reply is text without its terminator.

    Parameters
    ----------
    send
        With its terminator.
    ends
        The terminators that a reply may have.
    expect
        - ``reply``: exactly one. Silence, a cut reply or a second one is a `ReplyError`.
        - ``nothing``: a command.
        - ``anything``: all that arrives until the line has been `quiet`, terminators included.
        - ``new line``: of a stream, the first that ends from now on and is known to be whole.
        - ``next line``: of a stream, the one after the last.
    padding
        Bytes that mean nothing, wherever they are.
    pause
        What the instrument needs before the next request, s.
    patience
        How long to wait for the reply, in time-outs.
    quiet
        The silence that ends ``anything``, in time-outs.
    ascii_only
        If false, the reply is decoded as Latin-1, unchecked.
    length
        For a binary protocol, in place of `ends`: the reply's length in bytes, as far as its start
        tells. The reply is decoded as Latin-1, and a silence of 3.5 characters follows it.
    """

    send: bytes
    ends: tuple[bytes, ...] = ANY_NEWLINE
    expect: Literal["reply", "nothing", "anything", "new line", "next line"] = "reply"
    padding: bytes = b""
    pause: float = 0.0
    patience: float = 1.0
    quiet: float = 0.25
    ascii_only: bool = True
    length: Callable[[bytes], int] | None = None


Dialogue = Generator[Request, str, Result]


@dataclass(frozen=True)
class Source:
    """Something that the rig wants from an instrument.

    Parameters
    ----------
    name
        What follows the dot in a channel's `source`.
    voltage
        Whether it is wanted in volts.
    thermocouple
        The type's letter, if the instrument is to convert the EMF to a temperature.
    resistance, current
        Whether it is wanted in ohms, or in milliamperes.
    loop
        Whether the current is that of a 4 to 20 mA loop, and so no reading outside that range.
    rtd
        A platinum thermometer's resistance at 0 °C, ohm, if its temperature is wanted.
    wires
        Of a resistance or a platinum thermometer: 2 or 4, or None if the rig does not say.
    leads
        What the two wires add to it, ohm; None if the rig does not say.
    """

    name: str
    voltage: bool = False
    thermocouple: str | None = None
    resistance: bool = False
    current: bool = False
    loop: bool = False
    rtd: float | None = None
    wires: int | None = None
    leads: float | None = None


@dataclass(frozen=True)
class Reading:
    """One answer for one source.

    Parameters
    ----------
    value
        In the source's declared or fixed unit; None if it is no measurement.
    note
        The cause of a None, or a remark on the value.
    """

    value: float | None
    note: str = ""


@dataclass(frozen=True)
class Declared:
    """What an instrument says that a source's numbers mean.

    Parameters
    ----------
    unit
        As a rig file would spell it.
    reference_temperature, reference_pressure
        Of a standard volume, K and Pa; None where the instrument does not say.
    caveat
        Why the source can only be a monitor, if so.
    """

    unit: str
    reference_temperature: float | None = None
    reference_pressure: float | None = None
    caveat: str = ""


@dataclass(frozen=True)
class Description:
    """What an instrument says about itself when it is connected.

    Parameters
    ----------
    identity
        Its maker, model and firmware, for the run file.
    serial
        What tells it from another of its model after a reconnection.
    sources
        What each source's numbers mean, by name. The rig must agree.
    gas
        The one that a flowmeter computes for.
    warnings
        Each continues a sentence that starts with the instrument's name.
    """

    identity: str
    serial: str = ""
    sources: Mapping[str, Declared] = field(default_factory=dict)
    gas: str | None = None
    warnings: Sequence[str] = ()


@dataclass
class Driver(ABC):
    """One instrument. A subclass is a dataclass, whose fields are its keys in the rig file."""

    sources: Sequence[Source] = field(default=(), init=False)

    @property
    def line(self) -> LineSettings:
        """The defaults, which the rig file may override."""
        return LineSettings()

    @property
    def bus_address(self) -> str | None:
        """What tells it from others on the same port; None if it needs the port to itself."""
        return None

    @abstractmethod
    def offers(self) -> Sequence[str]:
        """The names of the sources that it can read."""

    def select(self, source: Source) -> None:
        """Add a source to those that `read` returns. Raise `SetupError` if it cannot be.

        Parameters
        ----------
        source
            What one of the rig's channels asks of this instrument.
        """
        self.sources = (*self.sources, source)

    def fixed_unit(self, source: Source) -> str | None:
        """The unit of a source that always comes in the same one, and so may be converted.

        Parameters
        ----------
        source
            As for `select`.
        """
        return None

    @abstractmethod
    def connect(self) -> Dialogue[Description]:
        """Identify the instrument and set it up.

        This runs again after every failure. It must ask something whose answer cannot be taken
        for a reading, so that a late reading makes it fail instead of shifting all later replies.
        """

    @abstractmethod
    def read(self) -> Dialogue[dict[str, Reading]]:
        """One reading of each selected source."""


def split_reply(buffer: bytes, ends: tuple[bytes, ...]) -> tuple[bytes, bytes] | None:
    r"""The first whole reply that is not blank, and what follows it; None if it has not ended.

    >>> split_reply(b"\n+77.35\r\n+4", ANY_NEWLINE), split_reply(b"+77.3", ANY_NEWLINE)
    ((b'+77.35', b'\n+4'), None)
    """
    buffer = buffer.lstrip(b"\r\n")
    found = _any_of(tuple(ends)).search(buffer)
    return (buffer[: found.start()], buffer[found.end() :]) if found else None


@functools.cache
def _any_of(ends: tuple[bytes, ...]) -> re.Pattern[bytes]:
    return re.compile(b"|".join(map(re.escape, sorted(ends))) or b"(?!)")


def unexpected(
    reply: str | bytes, cause: str = "garbled reply", kind: type[ReplyError] = ReplyError
) -> ReplyError:
    """The error for a reply that is no use, which quotes its start."""
    text = reply.decode("latin-1") if isinstance(reply, bytes) else reply
    return kind(f"{cause} {text[:40]!a}")


def matched(pattern: str, reply: str) -> re.Match[str]:
    """The match of a whole reply; anything else is a `ReplyError`."""
    if match := re.fullmatch(pattern, reply):
        return match
    raise unexpected(reply)


def model_and_serial(identity: str) -> tuple[str, str]:
    """From the answer to IEEE 488.2's ``*IDN?``: maker, model, serial number, firmware."""
    match = matched(r" *[A-Za-z][^,]*,([^,]+),([^,]*),.*", identity)
    return match[1], match[2]
