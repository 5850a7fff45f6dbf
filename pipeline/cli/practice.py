"""`boiloff practice`."""

from pathlib import Path
from typing import Annotated

import typer


def practice(
    run: Annotated[Path, typer.Argument(metavar="RUN.csv", help="A simulated run, as it grows.")],
    pressure: Annotated[
        str | None, typer.Option(metavar="Q", help="Set the gap to this pressure, and hold it.")
    ] = None,
    refill: Annotated[bool, typer.Option("--refill", help="Fill the vessel.")] = False,
    end: Annotated[bool, typer.Option("--end", help="End the run.")] = False,
) -> None:
    """Set the pressure of a simulated run, or refill it, by hand."""
    from pipeline.cli import terminal
    from pipeline.commands.practice import give_order
    from rigs.errors import InputError

    if pressure is None and not (refill or end):
        raise InputError("give --pressure, --refill or --end.")
    notes = [give_order(run, "pressure", pressure)] if pressure is not None else []
    if refill:
        notes.append(give_order(run, "refill"))
    if end:
        notes.append(give_order(run, "end"))
    for note in notes:
        terminal.tell(f"Note {note.number}: {note.text}. The logger acts on it at its next row.")
