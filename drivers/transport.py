"""Real ports, through pyserial, which is imported only when one is opened or listed."""

import contextlib
import errno
import os
import re
import sys
from dataclasses import asdict
from typing import Protocol

from drivers.errors import PortError, SettingError
from drivers.protocol import LineSettings
from drivers.visa import is_visa, open_visa

_URL = re.compile(r"(socket|rfc2217)://[^/?\s]+:(\d{1,5})/?(\?\S*)?", re.IGNORECASE)
_POLL = 0.02  # s. Changing pyserial's time-out sets the whole port up again, so it stays fixed.
_CHUNK = 4096
_OURS = ("echo", "pause")  # line settings that pyserial does not have
_WINDOWS_CAUSES = {  # by WinError. Python makes a PermissionError of both.
    "5": "another program is using it",
    "31": "its adapter has failed (unplug it and plug it in again, or reinstall its driver)",
}


class Port(Protocol):
    """Bytes in and out. Every failure is a `PortError`."""

    def read(self, wait: float) -> bytes:
        """What has arrived. If nothing has, it may wait for about this long, or less."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


def check_port_name(name: str) -> None:
    """Refuse pyserial's other URLs, some of which write files or load code."""
    url = _URL.fullmatch(name)
    if not name.isprintable() or ("://" in name and not (url and 0 < int(url[2]) < 65536)):
        raise SettingError(
            "port",
            f"'{name}' is no port. Give a device such as /dev/ttyUSB0 or COM4, "
            "socket://HOST:PORT, rfc2217://HOST:PORT, or a VISA resource such as GPIB0::9::INSTR.",
        )


def is_serial_device(name: str) -> bool:
    """Whether a port is of the kind that `machine_ports` lists."""
    return "://" not in name and not is_visa(name)


def machine_ports() -> list[str] | None:
    """This machine's serial ports, each with its description; None if they cannot be listed."""
    try:
        from serial.tools.list_ports import comports

        return [
            port.device if port.description == "n/a" else f"{port.device} ({port.description})"
            for port in sorted(comports(include_links=True), key=lambda port: port.device)
        ]
    except Exception:  # the list is only a hint, and any odd device can break it
        return None


def open_port(name: str, line: LineSettings) -> Port:
    """Any port that a rig file may name."""
    return open_visa(name, line) if is_visa(name) else SerialPort(name, line)


class SerialPort:
    """A device, a COM port or a URL, opened exclusively.

    An unplugged adapter raises `SerialException`, `OSError` or `termios.error`, which share no
    base class but `Exception`.
    """

    def __init__(self, name: str, line: LineSettings) -> None:
        import serial

        check_port_name(name)
        self._name = name
        settings = {key: value for key, value in asdict(line).items() if key not in _OURS}
        settings |= {"timeout": _POLL, "exclusive": True}
        if not name.lower().startswith("rfc2217"):  # which has no such setting
            settings["write_timeout"] = line.timeout
        try:
            # On Windows, resolving COM4 would open the device.
            self._device = name if sys.platform == "win32" else os.path.realpath(name)
            if self._device.startswith("/dev/pts/"):  # it fails on parity when reopened
                settings |= {"bytesize": 8, "parity": "N"}
            self._serial = serial.serial_for_url(name, **settings)
        except Exception as error:
            raise PortError(f"cannot open {name}: {_why_not_open(error)}") from None
        self._keep_others_out()

    def _keep_others_out(self) -> None:
        """pyserial's lock binds only programs that ask for it. A pty would keep this one."""
        if sys.platform == "linux" and self._device.startswith("/dev/tty"):
            import fcntl
            import termios

            with contextlib.suppress(OSError):
                fcntl.ioctl(self._serial.fileno(), termios.TIOCEXCL)

    def read(self, wait: float) -> bytes:
        try:
            data = self._serial.read(1) if wait > 0 else b""
            while len(data) < _CHUNK and (waiting := self._serial.in_waiting):
                if not (more := self._serial.read(min(waiting, _CHUNK))):
                    break
                data += more
        except Exception as error:
            raise PortError(f"lost {self._name}: {error}") from None
        return data

    def write(self, data: bytes) -> None:
        try:
            self._serial.write(data)
        except Exception as error:
            raise PortError(f"lost {self._name}: {error}") from None

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if "://" not in self._name:
                self._serial.reset_output_buffer()  # or closing waits for a stalled handshake
        with contextlib.suppress(Exception):
            self._serial.close()


def _why_not_open(error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    # On Windows pyserial keeps only the text of the cause, in which the WinError comes last.
    windows = re.search(r"Error\(\d+, .*, None, (\d+)[,)]", text)
    if windows and windows[1] in _WINDOWS_CAUSES:
        return _WINDOWS_CAUSES[windows[1]]
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return "no such port"
    if code in (errno.EAGAIN, errno.EBUSY):
        return "another program is using it"
    if code == errno.EACCES:
        return "permission denied (on Linux join the group dialout)"
    return str(error.__context__ or error)
