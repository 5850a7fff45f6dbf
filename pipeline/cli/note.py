"""`boiloff note`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import Json


def note(
    run: Annotated[Path, typer.Argument(metavar="RUN.csv", help="A run file, or any other log.")],
    text: Annotated[
        str | None, typer.Argument(metavar="[TEXT]", help="Without it, the notes are listed.")
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME", help="As in 2.5h, 21:30+09:00 or an ISO time.  [default: the last row]"
        ),
    ] = None,
    exclude: Annotated[
        str | None,
        typer.Option(metavar="START..END", help="Leave this stretch out, with TEXT as the reason."),
    ] = None,
    refilled: Annotated[
        bool, typer.Option("--refilled", help="Count the vessel as full at that time.")
    ] = False,
    withdraw: Annotated[int | None, typer.Option(metavar="N", help="Take note N back.")] = None,
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For a log that needs its rig to be read.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Add a note to a log, or leave a stretch of it out."""
    from pipeline.cli import terminal
    from pipeline.commands.note import run_note

    result = run_note(
        run, text, at=at, exclude=exclude, refilled=refilled, withdraw=withdraw, rig=rig
    )
    terminal.show_result(result, as_json)
