"""Locking and syncing, for the files that are appended to during a run."""

import contextlib
import errno
import os
import sys
from pathlib import Path
from typing import BinaryIO

# Windows' locks are mandatory, so ours is on a byte that no reader will ever reach.
_LOCKED_BYTE = 1 << 40


def lock(file: BinaryIO) -> None:
    """Take the file's lock or raise `OSError`. It ends with the process, however that ends."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(_LOCKED_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


def sync(file: BinaryIO) -> None:
    """Return once the bytes are on the medium. On macOS, fsync leaves them in the drive's cache."""
    os.fsync(file.fileno())
    if sys.platform == "darwin":
        import fcntl

        try:
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):  # as on a share
                raise


def sync_folder(path: Path) -> None:
    """Make a new file's name as lasting as its content."""
    with contextlib.suppress(OSError):  # Windows cannot, and need not
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
