"""`boiloff inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import Json


def inspect(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="Text, a workbook or TDMS.")],
    rig: Annotated[
        Path | None,
        typer.Option("--rig", metavar="RIG", help="Use its `archive`, and find its channels."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how a log is understood: its format, its time and its columns, in its own units."""
    from pipeline.cli.terminal import show_result
    from pipeline.commands.inspect import run_inspect

    show_result(run_inspect(log, rig, recorded=as_json), as_json)
