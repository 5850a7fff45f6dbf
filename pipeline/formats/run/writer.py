"""Appending to a run file, so that a row which was written survives a kill or a power cut."""

import contextlib
import errno
import itertools
import os
import re
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from fits.messages import Message
from pipeline.formats.disk import lock, sync, sync_folder
from pipeline.formats.notes import notes_path, set_aside
from pipeline.formats.run.header import (
    OPENING,
    OfRunFile,
    RunHeader,
    column_line,
    format_header,
    parse_header,
)
from pipeline.formats.run.rows import Row, cell_kinds, parse_times
from rigs.errors import InputError

_HEAD, _TAIL = 8_000_000, 1_000_000  # bytes that hold any header, and any last row
_ROW_START = b"0000-00-00T00:00:00.000Z,"


class LoggingStopped(OSError):
    """The disk took no more."""

    def __init__(self, message: Message) -> None:
        super().__init__(str(message))
        self.message = message


@dataclass(frozen=True)
class Earlier:
    """What a run file held when it was opened again."""

    header: RunHeader
    last: tuple[float, float] | None  # the last row's time and elapsed seconds
    torn: int  # bytes after that row, which the next `append` removes


def _lock(file: BinaryIO, path: Path) -> None:
    try:
        lock(file)
    except OSError as error:
        file.close()
        cause = f"cannot be locked: {error.strerror}. Use a local disk."
        if error.errno in (errno.EAGAIN, errno.EACCES, errno.EDEADLK):
            cause = "another logger is writing it. Stop that one first."
        raise InputError(f"{path}: {cause}") from None


def _refuse_folder(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name the run file, as in {path / 'run.csv'}.")


def refuse_existing(path: Path) -> None:
    """Raise `InputError` if a new run cannot take this name."""
    _refuse_folder(path)
    if os.path.lexists(path):
        raise InputError(OfRunFile.EXISTS().about(str(path)))


def _appending(path: str, flags: int) -> int:
    """The system then puts each write at the file's end, whoever else has added to it."""
    return os.open(path, flags | os.O_APPEND, 0o666)


def _is_torn_row(text: bytes) -> bool:
    """Whether a last line with no end is the start of a row, or the zeros of a power cut."""
    start = text.partition(b"\0")[0][: len(_ROW_START)]
    return _ROW_START.startswith(re.sub(rb"\d", b"0", start))


def _last_times(lines: bytes, header: RunHeader) -> tuple[float, float] | None:
    """The time and the elapsed seconds of the last row among these lines."""
    rows = (parse_times(line.rpartition(b"\0")[2], header) for line in lines.split(b"\n")[::-1])
    return next(filter(None, rows), None)


def peek(path: Path) -> tuple[RunHeader, tuple[float, float] | None]:
    """A run's header, and its last row's time and elapsed seconds, while its logger goes on."""
    with path.open("rb") as file:
        header = parse_header(file.read(_HEAD).decode("utf-8", "replace"), str(path))
        if header is None:
            raise InputError(f"{path}: is not a run file from `boiloff log`.")
        file.seek(max(file.seek(0, os.SEEK_END) - _TAIL, 0))
        return header, _last_times(file.read(), header)


class RunWriter:
    """The one writer of a run file, which is new or, with `existing`, continued."""

    def __init__(self, path: Path, *, existing: bool = False) -> None:
        self.path = path
        self._torn: tuple[int, int] | None = None  # where a torn end starts, and the file's size
        _refuse_folder(path)
        if existing and not path.is_file():
            raise InputError(f"{path}: is not a file.")
        try:
            if not existing:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._file: BinaryIO = open(  # noqa: SIM115
                path, "r+b" if existing else "x+b", buffering=0, opener=_appending
            )
        except OSError as error:
            if not existing:
                refuse_existing(path)
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
        _lock(self._file, path)

    def earlier(self) -> Earlier | None:
        """Read an existing file; None if its logger died before the header was complete."""
        size = self._size()
        self._file.seek(0)
        head = self._file.read(_HEAD).decode("utf-8", "replace")
        *lines, _ = head.split("\n")
        uncommented = (line for line in lines if not line.lstrip("\ufeff").startswith("#"))
        names = next(uncommented, None)
        ours = OPENING.startswith(head.rstrip("\0")[: len(OPENING)])
        if names is None and ours and size < _HEAD and "\r" not in head:
            self._torn = 0, size
            return None
        header = parse_header(head, str(self.path))
        if header is None:
            raise InputError(f"{self.path}: is no run file as boiloff wrote it. Name a new file.")

        self._file.seek(max(size - _TAIL, 0))
        whole, _, rest = self._file.read(_TAIL).rpartition(b"\n")
        torn = len(rest) if _is_torn_row(rest) else 0
        if last := parse_times(rest, header):
            # Only its status or its newline is missing, and an editor may have taken that.
            torn = len(rest) - len(rest.decode("utf-8", "ignore").encode())  # half a character
        else:
            last = _last_times(whole, header)
        expected, width = column_line(header), len(cell_kinds(header))
        below = whole.rpartition(expected.encode())[2].split(b"\n")
        is_resaved = not last and any(line.count(b",") + 1 >= width for line in below)
        if (names or "").rstrip("\r") != expected or is_resaved:
            raise InputError(
                f"{self.path}: was changed by another program, so rows cannot be added safely. "
                "Log to a new file; the two can be reduced together."
            )
        self._torn = (size - torn, size) if torn else None
        return Earlier(header, last, torn)

    def begin(self, header: RunHeader) -> None:
        """Write the header of a new run."""
        set_aside(self.path)
        self._write(format_header(header).encode())
        sync_folder(self.path)

    def append(self, rows: Sequence[Row]) -> None:
        """Return only once the rows are on the disk."""
        self._write("".join(row.line for row in rows).encode())
        if os.fstat(self._file.fileno()).st_nlink == 0 and not self._still_named():
            self._rescue()

    def _write(self, content: bytes) -> None:
        """At the end, on a line of its own. Only bytes of our own are ever cut off."""
        size = written = 0
        try:
            if self._torn and self._size() == self._torn[1]:
                self._file.truncate(self._torn[0])
            self._torn, size = None, self._size()
            self._file.seek(max(size - 1, 0))
            if self._file.read(1) not in (b"", b"\n"):
                content = b"\n" + content
            while written < len(content):
                written += self._file.write(content[written:])
            sync(self._file)
        except OSError as error:
            with contextlib.suppress(OSError):
                if written and self._size() == size + written:
                    self._file.truncate(size)
            raise LoggingStopped(
                OfRunFile.STOPPED(cause=error.strerror).about(str(self.path))
            ) from None

    def _size(self) -> int:
        return self._file.seek(0, os.SEEK_END)

    def _still_named(self) -> bool:
        """Some file systems count no links at all."""
        try:
            return os.path.samestat(self.path.stat(), os.fstat(self._file.fileno()))
        except OSError:
            return False

    def _rescue(self) -> None:
        """The file was deleted, or an editor saved over it: the run lives only in our handle."""
        stem = self.path.stem.partition("-rescued")[0]
        paths = (self.path.with_stem(f"{stem}-rescued-{n}") for n in itertools.count(1))
        copy = RunWriter(next(path for path in paths if not os.path.lexists(path)))
        with self._file:
            self._file.seek(0)
            shutil.copyfileobj(self._file, copy._file)
        with contextlib.suppress(OSError):  # as when there are none
            shutil.copyfile(notes_path(self.path), notes_path(copy.path))
        self._file, self.path = copy._file, copy.path
        sync(self._file)
        sync_folder(self.path)

    def close(self) -> None:
        self._file.close()
