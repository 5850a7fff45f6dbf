"""A wire as GPIB or USB shows it through VISA: whole messages, sent only when asked for."""

from drivers.simulators.wire import Wire
from drivers.visa import TIMED_OUT

_NO_LISTENERS = -1073807265


class BusError(Exception):
    """Has the `error_code` of pyvisa's `VisaIOError`."""

    def __init__(self, error_code: int) -> None:
        self.error_code = error_code


class WireResource:
    """Stands in for a pyvisa resource, and needs no pyvisa."""

    timeout = 2000.0  # ms

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._asked = False

    def _check(self) -> None:
        if not self._wire.plugged:
            raise BusError(_NO_LISTENERS)

    def write_raw(self, message: bytes) -> int:
        self._check()
        self._asked = b"?" in message
        self._wire.write(message)
        return len(message)

    def read_raw(self) -> bytes:
        """A message ends with its line. What came of one is lost if the time runs out."""
        self._check()
        wire, message = self._wire, b""
        asked, self._asked = self._asked, False
        deadline = wire.clock.now() + self.timeout / 1e3
        while not (message := message + wire.read()).endswith((b"\r", b"\n")):
            if (left := deadline - wire.clock.now()) <= 0:
                if not asked:
                    for simulator in wire.simulators:
                        simulator.told_to_talk()
                raise BusError(TIMED_OUT)
            wire.clock.sleep(min(left, wire.next_arrival() - wire.clock.now()))
        return message

    def clear(self) -> None:
        """Drops what is waiting to be read, but not what an instrument is still working on."""
        self._wire.read()

    def close(self) -> None:
        pass
