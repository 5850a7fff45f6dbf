"""A transcript: every byte of one probe, with the rig that it was made for and what came of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self, get_args

import pydantic
import yaml

from drivers.instruments.ascii_lines import unescape
from pipeline.version import __version__
from rigs.errors import InputError
from rigs.files.documents import Document, load_document
from rigs.schema import KeyProblem, Section, check_format_version, validate

FORMAT_VERSION = 1
MARK = "# boiloff transcript."
_HEADER = f"{MARK} Replay it with: boiloff check --replay FILE\n"
_PROBED = ("format_version", "name", "cryogen", "instruments", "channels")
_RIG_KEYS = (*_PROBED, "geometry", "heat_paths")  # in which a channel may have its `position`
_NAMED = {0x0D: r"\r", 0x0A: r"\n", 0x09: r"\t", 0x5C: "\\\\"}
_LONGEST_WAIT = 1e5  # s; no time-out is as long

# `found` bytes were already waiting when the port was looked at. `failed` is the port's error.
EventKind = Literal["sent", "received", "found", "failed"]


@dataclass(frozen=True)
class PortEvent:
    """What happened on a port, `after` so many seconds since the event before."""

    kind: EventKind
    data: bytes
    after: float = 0.0


@dataclass(frozen=True)
class Conversation:
    """One instrument's events, and what its driver made of them."""

    events: Sequence[PortEvent]
    failure: str | None
    readings: Mapping[str, float | None]  # by channel


@dataclass(frozen=True)
class Transcript:
    """The content of a transcript file, with a conversation for each instrument by name."""

    rig: Document
    conversations: Mapping[str, Conversation]
    simulated: bool


def spelled(data: bytes) -> str:
    r"""Bytes as printable text, with the escapes of a rig file.

    >>> print(spelled(b"A\xff\r"))
    A\xff\r
    """
    return "".join(
        _NAMED.get(byte) or (chr(byte) if 0x20 <= byte < 0x7F else f"\\x{byte:02x}")
        for byte in data
    )


class _Event(Section):
    after: float = pydantic.Field(0.0, ge=0, le=_LONGEST_WAIT)
    sent: str | None = None
    received: str | None = None
    found: str | None = None
    failed: str | None = None

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        kinds = self.model_fields_set - {"after"}
        if len(kinds) != 1:
            raise InputError(f"must have one of the keys {', '.join(get_args(EventKind))}.")
        if not getattr(self, kind := kinds.pop()).isascii():
            raise KeyProblem(kind, r"must be ASCII. Write another byte as \xb0.")
        return self

    @property
    def event(self) -> PortEvent:
        kind = next(kind for kind in get_args(EventKind) if getattr(self, kind) is not None)
        return PortEvent(kind, unescape(getattr(self, kind)).encode("latin-1"), self.after)


class _Conversation(Section):
    failure: str | None = None
    readings: dict[str, float | None] = pydantic.Field(default_factory=dict)
    events: tuple[_Event, ...] = ()


class _TranscriptFile(Section):
    format_version: int
    software: str | None = None
    simulated: bool = False
    rig: dict[str, Any]
    conversations: dict[str, _Conversation]


def format_transcript(transcript: Transcript) -> str:
    """The file's text."""
    conversations = {
        name: {
            "failure": each.failure,
            "readings": dict(each.readings),
            "events": [
                {"after": round(event.after, 4), event.kind: spelled(event.data)}
                for event in each.events
            ],
        }
        for name, each in transcript.conversations.items()
    }
    document = {
        "format_version": FORMAT_VERSION,
        "software": f"boiloff {__version__}",
        "simulated": transcript.simulated,
        "rig": {key: value for key, value in transcript.rig.items() if key in _RIG_KEYS},
        "conversations": conversations,
    }
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=10_000)
    return _HEADER + text


def read_transcript(path: Path) -> Transcript:
    """Raises `InputError` for anything wrong in the file, naming the key."""
    document = load_document(path, "Give the transcript here.")
    if "conversations" not in document:
        raise InputError(f"{path}: is no transcript. Save one with check --probe --transcript.")
    check_format_version(document.get("format_version") or 1, FORMAT_VERSION, str(path))
    file = validate(_TranscriptFile, document, str(path))
    conversations = {
        name: Conversation([one.event for one in each.events], each.failure, each.readings)
        for name, each in file.conversations.items()
    }
    return Transcript(file.rig, conversations, file.simulated)
