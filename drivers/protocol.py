"""What a driver is. It does no I/O: it yields requests, and is sent the replies."""

import re
from abc import ABC, abstractmethod
from collections.abc import Generator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from drivers.errors import ReplyError

Result = TypeVar("Result")

ANY_NEWLINE = (b"\r", b"\n")


@dataclass(frozen=True)
class LineSettings:
    """How a port is set up. Each field is also a key of an instrument in the rig file."""

    baudrate: int = 9600
    bytesize: int = 8
    parity: Literal["N", "E", "O", "M", "S"] = "N"
    stopbits: float = 1
    xonxoff: bool = False
    rtscts: bool = False
    dsrdtr: bool = False
    timeout: float = 1.0  # s, for one reply


@dataclass(frozen=True)
class Request:
    """Bytes to send, and what comes back. The reply is text without its terminator.

    `expect` is one of:

    - ``reply``: exactly one. Silence, a cut reply or a second one is a `ReplyError`.
    - ``nothing``: a command.
    - ``anything``: all that arrives until the line has been `quiet`, terminators included.
    - ``new line``: of a stream, the first that ends from now on and is known to be whole.
    - ``next line``: of a stream, the one after the last.
    """

    send: bytes
    ends: tuple[bytes, ...] = ANY_NEWLINE
    expect: Literal["reply", "nothing", "anything", "new line", "next line"] = "reply"
    padding: bytes = b""  # bytes that mean nothing, wherever they are
    pause: float = 0.0  # s that the instrument needs before the next request
    patience: float = 1.0  # time-outs to wait for the reply
    quiet: float = 0.25  # in time-outs
    ascii_only: bool = True  # otherwise the reply is decoded as Latin-1, unchecked


Dialogue = Generator[Request, str, Result]


@dataclass(frozen=True)
class Source:
    """Something that the rig wants from an instrument: what follows the dot in `source`."""

    name: str
    voltage: bool = False
    thermocouple: str | None = None


@dataclass(frozen=True)
class Reading:
    """A value, perhaps with a remark; or None, with the cause."""

    value: float | None
    note: str = ""


@dataclass(frozen=True)
class Declared:
    """What an instrument says that a source's numbers mean."""

    unit: str
    reference_temperature: float | None = None  # K, of a standard volume
    reference_pressure: float | None = None  # Pa
    caveat: str = ""  # why it can only be a monitor, if so


@dataclass(frozen=True)
class Description:
    """What an instrument says about itself when it is connected."""

    identity: str
    serial: str = ""
    sources: Mapping[str, Declared] = field(default_factory=dict)
    gas: str | None = None  # that a flowmeter computes for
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
        """Add a source to those that `read` returns. Raise `SetupError` if it cannot be."""
        self.sources = (*self.sources, source)

    def fixed_unit(self, source: Source) -> str | None:
        """The unit of a source that always comes in the same one, and so may be converted."""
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
    found = [(index, end) for end in ends if (index := buffer.find(end)) >= 0]
    if not found:
        return None
    index, end = min(found)
    return buffer[:index], buffer[index + len(end) :]


def unexpected(reply: str | bytes, cause: str = "garbled reply") -> ReplyError:
    text = reply.decode("latin-1") if isinstance(reply, bytes) else reply
    return ReplyError(f"{cause} {text[:40]!a}")


def matched(pattern: str, reply: str) -> re.Match[str]:
    """The match of a whole reply; anything else is a `ReplyError`."""
    if match := re.fullmatch(pattern, reply):
        return match
    raise unexpected(reply)
