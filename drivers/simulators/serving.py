"""Simulators behind a real port, for other processes: a loopback socket or a pty."""

import contextlib
import os
import select
import socket
import sys
import threading
from abc import ABC, abstractmethod
from typing import Self

from drivers.errors import SetupError
from drivers.simulators.wire import Wire

_IDLE = 0.05  # s between looks at whether to stop


class Server(ABC):
    """Serves one wire from a thread, as a context manager. `port` is for the rig file."""

    port: str

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    def _wait(self) -> float:
        return min(max(self._wire.next_arrival() - self._wire.clock.now(), 0.0), _IDLE)

    @abstractmethod
    def _serve(self) -> None: ...


class SocketServer(Server):
    """Like a serial device server: one client at a time, and on this machine only."""

    def __init__(self, wire: Wire) -> None:
        super().__init__(wire)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def _serve(self) -> None:
        with self._listener:
            while not self._stop.is_set():
                if select.select([self._listener], [], [], _IDLE)[0]:
                    with contextlib.suppress(OSError), self._listener.accept()[0] as client:
                        self._talk(client)

    def _talk(self, client: socket.socket) -> None:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.settimeout(1.0)
        while self._wire.plugged and not self._stop.is_set():
            ready = select.select([client, self._listener], [], [], self._wait())[0]
            if client in ready:
                if not (data := client.recv(4096)):
                    return
                self._wire.write(data)
            elif ready:
                self._listener.accept()[0].close()
            if reply := self._wire.read():
                client.sendall(reply)


class PtyServer(Server):
    """A device path, on Linux and macOS. Leaving the context is an unplug."""

    _master: int
    _device: int

    def __init__(self, wire: Wire) -> None:
        if sys.platform == "win32":
            raise SetupError("Windows has no ptys. Serve on sockets instead.")
        import tty

        super().__init__(wire)
        self._master, self._device = os.openpty()  # the device stays open between clients
        tty.setraw(self._device)
        os.set_blocking(self._master, False)
        self.port = os.ttyname(self._device)

    def _serve(self) -> None:
        try:
            while not self._stop.is_set():
                with contextlib.suppress(BlockingIOError):  # nobody is reading the stream
                    if select.select([self._master], [], [], self._wait())[0]:
                        self._wire.write(os.read(self._master, 4096))
                    if reply := self._wire.read():
                        os.write(self._master, reply)
        finally:
            os.close(self._master)
            os.close(self._device)
