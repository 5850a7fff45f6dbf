"""The likely cause of a failed probe, from the bytes that were sent and received."""

from collections.abc import Sequence
from typing import Literal

from drivers.errors import CutReply, ForeignReply, ReplyError, UnaskedBytes
from drivers.instruments.modbus import Modbus
from pipeline.acquisition.station import Link
from pipeline.formats.transcript import PortEvent

Cause = Literal[
    "silence",  # nothing came back
    "address",  # another address answered, or only the others on its port did
    "echo only",  # the request came back, and nothing else
    "echo",  # it came back in front of the reply, and was taken for a part of that
    "baud rate",
    "parity",
    "terminator",
    "streaming",
    "form",  # sound replies that are not what the driver expects
]

_TEXT = frozenset(range(0x20, 0x7F)) | frozenset(b"\r\n\t\x02\x03\x06\x08\x11\x13\x15")
_NOISE_SHARE = 0.2  # a degree sign or a glitch is less; a wrong baud rate or parity gives more
_PARITY_EVIDENCE = 6  # bytes, which noise passes for text with one parity once in a hundred


def received(events: Sequence[PortEvent]) -> bytes:
    return b"".join(event.data for event in events if event.kind in ("received", "found"))


def without_echoes(events: Sequence[PortEvent]) -> bytes:
    """What was received, less each request where it is the first thing that came back."""
    rest, unanswered, pending = b"", list[bytes](), b""
    for event in [*events, PortEvent("sent", b"")]:
        if event.kind in ("received", "found"):
            pending += event.data
        elif event.kind == "sent":
            if pending:
                for request in unanswered:
                    echoes = (request.rstrip(b"\r\n") + b"\r\n", request)
                    pending = pending.removeprefix(next(filter(pending.startswith, echoes), b""))
                rest, unanswered, pending = rest + pending, [], b""
            unanswered.append(event.data)
    return rest


def seven_bit_parity(data: bytes) -> Literal["E", "O"] | None:
    """The parity of text that was sent with seven bits and a parity bit, but read with eight."""
    if len(data) < _PARITY_EVIDENCE or any(byte & 0x7F not in _TEXT for byte in data):
        return None
    parities = {byte.bit_count() % 2 for byte in data}
    return None if len(parities) > 1 else "O" if parities.pop() else "E"


def _is_noise(data: bytes) -> bool:
    return sum(byte not in _TEXT for byte in data) > _NOISE_SHARE * len(data)


def likely_cause(link: Link, events: Sequence[PortEvent], *, others_answer: bool) -> Cause | None:
    """None where the error itself says all, as it does for a port or a refusal.

    Parameters
    ----------
    link, events
        Of the instrument that failed.
    others_answer
        Whether another instrument on the same port was read.
    """
    error, instrument = link.error, link.instrument
    if not isinstance(error, ReplyError) or str(error).startswith("refused"):
        return None
    heard, replies = received(events), without_echoes(events)
    if isinstance(error, ForeignReply) or (others_answer and not replies):
        return "address"
    if not replies:
        return "echo only" if heard else "silence"
    if isinstance(instrument.driver, Modbus):  # its frames are no text, and have no terminator
        return "baud rate" if instrument.driver.framing == "rtu" else None
    if _is_noise(replies):
        return "parity" if seven_bit_parity(replies) else "baud rate"
    if isinstance(error, UnaskedBytes) or str(error) == "reply too long":
        return "streaming"
    if isinstance(error, CutReply):
        return "terminator"
    if heard != replies and instrument.line.echo is False:
        return "echo"
    return "form"
