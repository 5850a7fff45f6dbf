"""VISA resources as ports, through pyvisa, which is imported only when one is opened."""

import contextlib
import re
import threading
import warnings
from typing import Any, Protocol

from drivers.errors import PortError
from drivers.protocol import LineSettings

# VISA's status codes, as in pyvisa.constants.
TIMED_OUT = -1073807339
_CAUSES = {
    -1073807343: "no such resource",
    -1073807345: "another program is using it",
    -1073807246: "another program is using it",
    -1073807265: "nothing listens at this GPIB address",
}
_NAME = re.compile(r"(ASRL\S*|[A-Z]+\d*)::.+", re.IGNORECASE)
_POLL = 5  # ms that a stream waits for its next byte
_CHUNK = 4096  # bytes
_OPENING = threading.Lock()  # pyvisa makes its one resource manager without a lock


class Resource(Protocol):
    """What we use of pyvisa's `MessageBasedResource`."""

    timeout: float  # ms

    def write_raw(self, message: bytes) -> int: ...

    def read_raw(self) -> bytes: ...

    def clear(self) -> None: ...

    def close(self) -> None: ...


def is_visa(name: str) -> bool:
    """Whether a port is named as a VISA resource.

    >>> is_visa("GPIB0::9::INSTR"), is_visa("COM4")
    (True, False)
    """
    return bool(_NAME.fullmatch(name))


def carries_messages(name: str) -> bool:
    """Whether a VISA resource passes whole messages, and is no serial line or raw socket."""
    return is_visa(name) and not re.fullmatch("ASRL.*|.*::SOCKET", name, re.IGNORECASE)


def _cause(error: Exception) -> str:
    return _CAUSES.get(getattr(error, "error_code", 0)) or " ".join(str(error).split())


def _timed_out(error: Exception) -> bool:
    return getattr(error, "error_code", None) == TIMED_OUT


class MessagePort:
    """GPIB, USBTMC or VXI-11, where an instrument talks only when it is told to.

    Telling one that has nothing to say puts an error in its queue, and a read that times out
    loses what it has got. So a read takes its whole wait, and one with no wait stays off the bus.
    """

    def __init__(self, name: str, resource: Resource, timeout: float) -> None:
        self._name, self._resource, self._timeout = name, resource, timeout
        self._may_owe_a_reply = True  # to an earlier program

    def read(self, wait: float) -> bytes:
        if wait <= 0:
            return b""
        try:
            self._resource.timeout = max(wait * 1e3, 1)
            message = bytes(self._resource.read_raw())
        except Exception as error:
            if not _timed_out(error):
                raise PortError(f"lost {self._name}: {_cause(error)}") from None
            self._may_owe_a_reply = True
            return b""
        # The bus marks a message's end, so an instrument need not send a terminator.
        return message if message[-1:] in b"\r\n" else message + b"\r\n"

    def write(self, data: bytes) -> None:
        try:
            self._resource.timeout = self._timeout * 1e3
            if self._may_owe_a_reply:
                self._may_owe_a_reply = False
                with contextlib.suppress(Exception):  # not every library or device can
                    self._resource.clear()
            self._resource.write_raw(data)
        except Exception as error:
            raise PortError(f"lost {self._name}: {_cause(error)}") from None

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()


class StreamPort:
    """A serial line or a raw socket, read a byte at a time so that a time-out loses none."""

    def __init__(self, name: str, resource: Any, timeout: float) -> None:
        self._name, self._resource, self._timeout = name, resource, timeout
        resource.timeout = _POLL

    def read(self, wait: float) -> bytes:
        data = b""
        try:
            while len(data) < _CHUNK:
                data += self._resource.read_bytes(1)
        except Exception as error:
            if not _timed_out(error):
                raise PortError(f"lost {self._name}: {_cause(error)}") from None
        return data

    def write(self, data: bytes) -> None:
        try:
            self._resource.timeout = self._timeout * 1e3
            self._resource.write_raw(data)
            self._resource.timeout = _POLL
        except Exception as error:
            raise PortError(f"lost {self._name}: {_cause(error)}") from None

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()


def _set_line(resource: Any, line: LineSettings) -> None:
    from pyvisa.constants import ControlFlow, Parity, StopBits

    parities = {"N": "none", "E": "even", "O": "odd", "M": "mark", "S": "space"}
    resource.baud_rate, resource.data_bits = line.baudrate, line.bytesize
    resource.parity = Parity[parities[line.parity]]
    resource.stop_bits = StopBits(round(line.stopbits * 10))
    handshakes = {"xon_xoff": line.xonxoff, "rts_cts": line.rtscts, "dtr_dsr": line.dsrdtr}
    resource.flow_control = sum(ControlFlow[name] for name, on in handshakes.items() if on)


def _keep_others_out(resource: Any) -> None:
    try:
        resource.lock_excl(timeout=0)
    except Exception as error:  # most often the library has no locks
        if _timed_out(error) or _cause(error) == "another program is using it":
            raise PortError("another program is using it") from None


def open_visa(name: str, line: LineSettings) -> MessagePort | StreamPort:
    """Open a resource with the VISA library that pyvisa finds, or that `PYVISA_LIBRARY` names."""
    import pyvisa

    resource: Any = None
    try:
        with _OPENING, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about the buses for which it has no library
            resource = pyvisa.ResourceManager().open_resource(name)
        if not resource.session:
            raise PortError("no such resource")
        _keep_others_out(resource)
        if name.upper().startswith("ASRL"):
            _set_line(resource, line)
        return (MessagePort if carries_messages(name) else StreamPort)(name, resource, line.timeout)
    except Exception as error:
        with contextlib.suppress(Exception):
            resource.close()
        raise PortError(f"cannot open {name}: {_cause(error)}") from None
