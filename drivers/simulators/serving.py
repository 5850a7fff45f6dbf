"""Simulators behind a real port, for other processes: a loopback socket or a pty."""

import contextlib
import os
import select
import socket
import sys
from collections.abc import Callable, Iterator
from threading import Event, Thread

from drivers.errors import SetupError
from drivers.simulators.wire import Wire

_IDLE = 0.05  # s between looks at whether to stop
_CHUNK = 4096  # bytes


@contextlib.contextmanager
def _in_a_thread(serve: Callable[[Event], None]) -> Iterator[None]:
    """Run `serve`, which returns soon after its event is set."""
    stop = Event()
    thread = Thread(target=serve, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _until_next_reply(wire: Wire) -> float:
    return min(max(wire.next_arrival() - wire.clock.now(), 0.0), _IDLE)


@contextlib.contextmanager
def on_socket(wire: Wire) -> Iterator[str]:
    """Yield the URL of a serial device server: one client at a time, on this machine only."""

    def serve(stop: Event) -> None:
        while not stop.is_set():
            if select.select([listener], [], [], _IDLE)[0]:
                with contextlib.suppress(OSError), listener.accept()[0] as client:
                    _talk(wire, client, listener, stop)

    with socket.create_server(("127.0.0.1", 0)) as listener, _in_a_thread(serve):
        yield f"socket://127.0.0.1:{listener.getsockname()[1]}"


def _talk(wire: Wire, client: socket.socket, listener: socket.socket, stop: Event) -> None:
    client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.settimeout(1.0)
    while wire.plugged and not stop.is_set():
        ready = select.select([client, listener], [], [], _until_next_reply(wire))[0]
        if client in ready:
            if not (data := client.recv(_CHUNK)):
                return
            wire.write(data)
        elif ready:  # a second client
            listener.accept()[0].close()
        if reply := wire.read():
            client.sendall(reply)


@contextlib.contextmanager
def on_pty(wire: Wire) -> Iterator[str]:
    """Yield a device path, on Linux and macOS. Leaving the context is an unplug."""
    if sys.platform == "win32":
        raise SetupError("Windows has no ptys. Serve on sockets instead.")
    import tty

    def serve(stop: Event) -> None:
        while not stop.is_set():
            with contextlib.suppress(BlockingIOError):  # nobody is reading the stream
                if select.select([master], [], [], _until_next_reply(wire))[0]:
                    wire.write(os.read(master, _CHUNK))
                if reply := wire.read():
                    os.write(master, reply)

    master, device = os.openpty()  # the device stays open between clients
    try:
        tty.setraw(device)
        os.set_blocking(master, False)
        with _in_a_thread(serve):
            yield os.ttyname(device)
    finally:
        os.close(master)
        os.close(device)
