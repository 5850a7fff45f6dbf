"""The notes beside a log: one JSON object a line, only ever appended."""

import contextlib
import itertools
import json
import os
import time
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, BinaryIO, Literal, Self

import pydantic

from pipeline.formats.disk import lock, sync, sync_folder
from rigs.errors import InputError
from rigs.files.text import decode, wide_encoding
from rigs.schema import check_format_version

FORMAT_VERSION = 1
SUFFIX = ".notes.jsonl"
LONGEST_TEXT = 1000  # characters
_LARGEST_FILE = 2_000_000  # bytes: thousands of notes, and still quick to read at each change
_LOCK_TRIES, _LOCK_PAUSE = 500, 0.02  # s; another writer needs one sync's time

Order = Literal["pressure", "refill", "end"]


class Note(pydantic.BaseModel):
    """What someone wrote about a moment of a log, or about a stretch that they leave out."""

    model_config = pydantic.ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    number: int = 0  # `add_note` gives it
    text: str
    origin: datetime | None = None  # what `start` and `end` count from; else the log's first row
    start: float  # s
    end: float | None = None  # s; with it, the stretch is left out
    refilled: bool = False  # the vessel is full at `start`
    order: Order | None = None  # for the virtual dewar
    pressure: float | None = None  # Pa, of such an order

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise ValueError("a stretch must start before it ends")
        return self


@dataclass(frozen=True)
class Notebook:
    """What a notes file holds."""

    notes: tuple[Note, ...] = ()  # those that stand
    warnings: tuple[str, ...] = ()
    highest: int = 0  # number, also of those that were withdrawn


def notes_path(log: Path) -> Path:
    """The file beside a log. Compressing the log does not part the two."""
    return log.with_name(log.name.removesuffix(".gz") + SUFFIX)


def read_notes(log: Path) -> Notebook:
    """The notes of a log, which may have none."""
    path = notes_path(log)
    try:
        return _parse(path.read_bytes(), path)
    except FileNotFoundError:
        return Notebook()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def _parse(content: bytes, path: Path) -> Notebook:
    notes: list[Note] = []
    warnings, highest = [], 0
    for count, line in enumerate(decode(content).splitlines(), 1):
        if not line.strip():
            continue
        try:
            entry = json.loads(line)
            version = entry["format_version"]
        except (ValueError, TypeError, KeyError, RecursionError):
            entry, version = {}, FORMAT_VERSION
        check_format_version(version, FORMAT_VERSION, str(path))
        if isinstance(withdrawn := entry.get("withdraw"), int):
            notes = [note for note in notes if note.number != withdrawn]
            highest = max(highest, withdrawn)
            continue
        try:
            notes.append(Note.model_validate(entry))
            highest = max(highest, notes[-1].number)
        except pydantic.ValidationError:
            warnings.append(
                f"{path}: line {count} is damaged, so that note is not used: '{line[:120]}'. "
                "Add it again, and delete the line."
            )
    return Notebook(tuple(notes), tuple(warnings), highest)


def add_note(log: Path, note: Note) -> Note:
    """Append a note, and return it with its number once it is on the disk."""
    text = " ".join(note.text.split()).encode(errors="replace").decode()
    if not 0 < len(text) <= LONGEST_TEXT:
        raise InputError(f"a note needs a text, of {LONGEST_TEXT:,} characters at most.")
    with _opened(notes_path(log)) as (file, notebook):
        if file.tell() > _LARGEST_FILE:
            raise InputError(f"{notes_path(log)}: is full. Delete the lines that you do not need.")
        note = note.model_copy(update={"number": notebook.highest + 1, "text": text})
        _append(file, note.model_dump(mode="json", exclude_defaults=True))
    return note


def withdraw_note(log: Path, number: int) -> Note:
    """Append the line that takes a note back, and return that note."""
    standing = {note.number: note for note in read_notes(log).notes}
    if number not in standing:
        known = ", ".join(map(str, standing)) or "none"
        raise InputError(f"{log}: has no note {number}. Its notes are: {known}.")
    with _opened(notes_path(log)) as (file, _):
        _append(file, {"withdraw": number})
    return standing[number]


def set_aside(log: Path) -> None:
    """Rename the notes of a run that has gone, so that a new one of its name does not get them."""
    path = notes_path(log)
    if os.path.lexists(path):
        names = (path.with_stem(f"{path.stem}-old-{n}") for n in itertools.count(1))
        path.rename(next(name for name in names if not os.path.lexists(name)))


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[tuple[BinaryIO, Notebook]]:
    """Locked, so that no two notes get one number, and at the start of a line."""
    try:
        with path.open("a+b", buffering=0) as file:
            _await_lock(file)
            file.seek(0)
            content = file.read()
            notebook = _parse(content, path)
            if wide_encoding(content):
                raise InputError(f"{path}: cannot be added to. Save it again as UTF-8.")
            if content and not content.endswith(b"\n"):
                file.write(b"\n")
            yield file, notebook
        sync_folder(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None


def _await_lock(file: BinaryIO) -> None:
    for _ in range(_LOCK_TRIES):
        with contextlib.suppress(OSError):
            return lock(file)
        time.sleep(_LOCK_PAUSE)
    return lock(file)


def _append(file: BinaryIO, entry: dict[str, Any]) -> None:
    """In ASCII, which survives any editor's code page."""
    written = datetime.now(UTC).isoformat(timespec="seconds")
    line = json.dumps({"format_version": FORMAT_VERSION, **entry, "written": written}) + "\n"
    content = line.encode()
    while content:
        content = content[file.write(content) :]
    sync(file)
