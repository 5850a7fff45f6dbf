"""Appending to a run file, so that a row which was written survives a kill or a power cut."""

import contextlib
import errno
import itertools
import os
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from pipeline.formats.run.header import OPENING, RunHeader, column_line, format_header, parse_header
from pipeline.formats.run.rows import Row, parse_times
from rigs.errors import InputError

_HEAD, _TAIL = 8_000_000, 1_000_000  # bytes that hold any header, and any last row
# Windows' locks are mandatory, so ours is on a byte that no reader will ever reach.
_LOCKED_BYTE = 1 << 40


@dataclass(frozen=True)
class Earlier:
    """What a run file held when it was opened again."""

    header: RunHeader
    last: tuple[float, float] | None  # the last row's time and elapsed seconds
    torn: int  # bytes after that row, which the next `append` removes


def _lock(file: BinaryIO, path: Path) -> None:
    """The system drops the lock when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(_LOCKED_BYTE)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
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
        raise InputError(
            f"{path}: exists already. Add --resume to continue it, or name a new file."
        )


def _sync_folder(path: Path) -> None:
    with contextlib.suppress(OSError):  # Windows cannot, and need not
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


class RunWriter:
    """The one writer of a run file, which is new or, with `existing`, continued."""

    def __init__(self, path: Path, *, existing: bool = False) -> None:
        self.path = path
        self._size = 0  # of what is whole
        self._mend: bytes | None = None  # to write in place of a torn end
        _refuse_folder(path)
        if existing and not path.is_file():
            raise InputError(f"{path}: is not a file.")
        try:
            if not existing:
                path.parent.mkdir(parents=True, exist_ok=True)
            self._file: BinaryIO = path.open("r+b" if existing else "x+b", buffering=0)
        except OSError as error:
            if not existing:
                refuse_existing(path)
            raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
        _lock(self._file, path)

    def earlier(self) -> Earlier | None:
        """Read an existing file; None if its logger died before the header was complete."""
        size = self._file.seek(0, os.SEEK_END)
        self._file.seek(0)
        head = self._file.read(_HEAD).decode("utf-8", "replace")
        *lines, _ = head.split("\n")
        uncommented = (line for line in lines if not line.lstrip("\ufeff").startswith("#"))
        names = next(uncommented, None)
        ours = OPENING.startswith(head.rstrip("\0")[: len(OPENING)])
        if names is None and ours and size < _HEAD and "\r" not in head:
            self._mend = b""
            return None
        header = parse_header(head, str(self.path))
        if header is None:
            raise InputError(f"{self.path}: is no run file as boiloff wrote it. Name a new file.")

        self._file.seek(max(size - _TAIL, 0))
        whole, _, rest = self._file.read(_TAIL).rpartition(b"\n")
        torn, mend = len(rest), b""
        line = whole.rstrip(b"\r\n").rpartition(b"\n")[2]
        if last := parse_times(rest, header):
            # Only its status or its newline is missing, and an editor may have taken that.
            torn, mend = 0, rest.decode("utf-8", "ignore").encode() + b"\n"
        else:
            last = parse_times(line.rpartition(b"\0")[2], header)
        expected = column_line(header)
        if (names or "").rstrip("\r") != expected or not (last or line == expected.encode()):
            raise InputError(
                f"{self.path}: was changed by another program, so rows cannot be added safely. "
                "Log to a new file; the two can be reduced together."
            )
        self._size, self._mend = size - len(rest), mend
        return Earlier(header, last, torn)

    def begin(self, header: RunHeader) -> None:
        """Write the header of a new run."""
        self._write(format_header(header).encode())
        _sync_folder(self.path)

    def append(self, rows: Sequence[Row]) -> None:
        """Return only once the rows are on the disk."""
        self._write("".join(row.line for row in rows).encode())
        if os.fstat(self._file.fileno()).st_nlink == 0 and not self._still_named():
            self._rescue()

    def _write(self, content: bytes) -> None:
        try:
            self._file.seek(self._size)
            if self._mend is not None:
                content = self._mend + content
                self._file.truncate(self._size + len(self._mend))
            written = 0
            while written < len(content):
                written += self._file.write(content[written:])
            os.fsync(self._file.fileno())
        except OSError as error:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size + max(len(self._mend or b"") - 1, 0))
            raise OSError(
                f"{self.path}: LOGGING HAS STOPPED: {error.strerror}. The rows so far are safe. "
                "Make room on the disk or mend it, then run the command again with --resume."
            ) from None
        self._size, self._mend = self._size + len(content), None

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
        self._file, self.path = copy._file, copy.path
        os.fsync(self._file.fileno())
        _sync_folder(self.path)

    def close(self) -> None:
        self._file.close()
