"""A port that notes what passes through it, and one that plays such notes back."""

from collections.abc import Callable, Sequence

from drivers.clock import Clock
from drivers.errors import PortError
from drivers.transport import Port
from pipeline.formats.transcript import EventKind, PortEvent

_MOST_EVENTS, _MOST_RECEIVED = 1500, 16_000  # and bytes; only a line that babbles has more
_SAME_BURST = 0.02  # s between the pieces of one line, which USB adapters pass on every 16 ms


class Recorder:
    """Notes a port's `events`. It stays open until `release`, for instruments that share it."""

    def __init__(self, open_port: Callable[[], Port], clock: Clock) -> None:
        self._open_port, self._clock = open_port, clock
        self._port: Port | None = None
        self.begin()

    def begin(self) -> None:
        """Start another list of events."""
        self.events: list[PortEvent] = []
        self._received, self._last = 0, self._clock.now()

    def _note(self, kind: EventKind, data: bytes) -> None:
        now = self._clock.now()
        after, self._last = now - self._last, now
        if len(self.events) >= _MOST_EVENTS or self._received > _MOST_RECEIVED:
            return
        if kind != "sent":
            self._received += len(data)
        if kind == "received" and self.events and after < _SAME_BURST:
            last = self.events[-1]
            if last.kind == kind and last.data[-1] not in b"\r\n":
                self.events[-1] = PortEvent(kind, last.data + data, last.after)
                return
        self.events.append(PortEvent(kind, data, after))

    def _failed(self, error: PortError) -> PortError:
        self._note("failed", str(error).encode())
        self.release()
        return error

    def open(self) -> Port:
        try:
            self._port = self._port or self._open_port()
        except PortError as error:
            raise self._failed(error) from None
        return self

    def read(self, wait: float) -> bytes:
        assert self._port
        try:
            data = self._port.read(wait)
        except PortError as error:
            raise self._failed(error) from None
        if data:
            self._note("received" if wait > 0 else "found", data)
        return data

    def write(self, data: bytes) -> None:
        assert self._port
        self._note("sent", data)
        try:
            self._port.write(data)
        except PortError as error:
            raise self._failed(error) from None

    def close(self) -> None:
        pass

    def release(self) -> None:
        port, self._port = self._port, None
        if port:
            port.close()


class Playback:
    """Answers each request with what followed it in a recording, and as late.

    A driver may have changed since. A request is then looked up out of turn, and one that was
    never recorded meets silence.
    """

    def __init__(self, events: Sequence[PortEvent], clock: Clock) -> None:
        self._events, self._clock = events, clock
        self._next, self._last = 0, clock.now()
        self._silent = False

    def _coming(self) -> PortEvent | None:
        waiting = self._next < len(self._events) and not self._silent
        return self._events[self._next] if waiting else None

    def _take(self, event: PortEvent) -> bytes:
        self._next, self._last = self._next + 1, self._clock.now()
        if event.kind == "failed":
            raise PortError(event.data.decode(errors="replace"))
        return event.data

    def read(self, wait: float) -> bytes:
        event = self._coming()
        if event and event.kind != "sent":
            if wait <= 0 and event.kind != "received":
                return self._take(event)
            left = self._last + event.after - self._clock.now()
            if wait > 0 and left <= wait:
                self._clock.sleep(left)
                return self._take(event)
        self._clock.sleep(wait)
        return b""

    def write(self, data: bytes) -> None:
        order = [*range(self._next, len(self._events)), *reversed(range(self._next))]
        found = (n for n in order if (self._events[n].kind, self._events[n].data) == ("sent", data))
        index = next(found, None)
        self._silent = index is None
        if index is not None:
            self._next, self._last = index + 1, self._clock.now()

    def close(self) -> None:
        pass
