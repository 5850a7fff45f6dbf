"""`boiloff watch`."""

import contextlib
from pathlib import Path
from typing import Annotated

import typer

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
) -> None:
    """Serve a live page of a run, to this machine only."""
    from pipeline.jobs.inputs import open_specimen
    from pipeline.live.monitor import RunMonitor
    from pipeline.live.server import LiveServer
    from pipeline.live.view import LiveView
    from rigs import InputError

    view = LiveView(RunMonitor(run), open_specimen(specimen) if specimen else None)
    try:
        server = LiveServer(view, _USUAL_PORT if port is None else port)
    except OSError as error:
        if port is not None:
            raise InputError(f"--port {port}: {error.strerror}. Choose another.") from None
        server = LiveServer(view, 0)
    with server, contextlib.suppress(KeyboardInterrupt):
        print(f"Open {server.url} in a browser. Ctrl-C stops the page, not the run.", flush=True)
        server.serve_forever()
