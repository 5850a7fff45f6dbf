"""Gaps in Wine's imitation of Windows. Each is tried, so a test skips only where the gap is."""

import ctypes
import sys
import tempfile
from pathlib import Path

import pytest


def _cannot_list_ports():
    return sys.platform == "win32" and not hasattr(ctypes.WinDLL("cfgmgr32"), "CM_MapCrToWin32Err")


def _refused_lock_has_no_errno():
    if sys.platform != "win32":
        return False
    import msvcrt

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "locked")
        with path.open("wb") as first, path.open("rb") as second:
            msvcrt.locking(first.fileno(), msvcrt.LK_NBLCK, 1)
            try:
                msvcrt.locking(second.fileno(), msvcrt.LK_NBLCK, 1)
            except OSError as error:
                return error.errno == 0
    return False


needs_port_list = pytest.mark.skipif(
    _cannot_list_ports(), reason="Wine lacks CM_MapCrToWin32Err, with which pyserial lists ports"
)
needs_lock_errno = pytest.mark.skipif(
    _refused_lock_has_no_errno(), reason="Wine refuses a second lock with errno 0, not EACCES"
)
