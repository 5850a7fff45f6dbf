"""`boiloff watch`."""

import contextlib
import threading
import time
from collections import deque
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import OnEvent, Units

_USUAL_PORT = 8765


def watch(
    run: Annotated[Path, typer.Argument(metavar="RUN.csv", help="A run file, growing or not.")],
    port: Annotated[
        int | None,
        typer.Option(metavar="N", min=0, max=65535, help=f"[default: {_USUAL_PORT}, or any free]"),
    ] = None,
    specimen: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Draw this specimen's curve, not the stored one's."),
    ] = None,
    on_event: OnEvent = None,
    units: Units = None,
) -> None:
    """Serve a live page of a run, to this machine only."""
    from pipeline.cli import terminal
    from pipeline.cli.unattended import unattended
    from pipeline.commands.inputs import open_specimen
    from pipeline.live.events import EventCommand, RunEvent
    from pipeline.live.monitor import RunMonitor
    from pipeline.live.page.server import LiveServer
    from pipeline.live.page.view import LiveView
    from pipeline.render.units import parse_units
    from rigs import InputError

    command = None if on_event is None else EventCommand(on_event, terminal.complain)
    terminal.warn(command.warnings if command else ())
    untold = deque[RunEvent]()  # printed by this thread, so a frozen terminal stops no alarm

    def take(event: RunEvent) -> None:
        if command:
            command.fire(event)
        untold.append(event)

    monitor = RunMonitor(run, take, units=parse_units(units, "--units"))
    view = LiveView(monitor, open_specimen(specimen) if specimen else None)
    try:
        server = LiveServer(view, _USUAL_PORT if port is None else port)
    except OSError as error:
        if port is not None:
            raise InputError(f"--port {port}: {error.strerror}. Choose another.") from None
        server = LiveServer(view, 0)
    with unattended() as stop, command or contextlib.nullcontext(), server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        print(f"Open {server.url} in a browser. Ctrl-C stops the page, not the run.", flush=True)
        while not stop.is_set():
            time.sleep(0.1)
            while untold:
                with contextlib.suppress(OSError, SystemExit):  # nobody may be listening
                    terminal.tell(untold.popleft().text())
        server.shutdown()
