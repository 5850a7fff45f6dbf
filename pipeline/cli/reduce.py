"""`boiloff reduce`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import Json, Out


def reduce(
    logs: Annotated[
        list[str],
        typer.Argument(metavar="LOG...", help="Files, folders or patterns such as *.csv."),
    ],
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The rig file. A run file holds its own.")
    ] = None,
    specimen: Annotated[
        str | None, typer.Option(metavar="FILE", help="The specimen, to record with the points.")
    ] = None,
    window: Annotated[
        list[str] | None,
        typer.Option(
            metavar="START..END",
            help="Average this stretch instead of finding steps: ISO or clock times, or 2h..3h.",
        ),
    ] = None,
    join: Annotated[
        bool, typer.Option("--join", help="The logs are one run, rolled over or from two devices.")
    ] = False,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Reduce logs to k_eff points, one for each step."""
    from pipeline.jobs.head_start import head_start

    with head_start(rig, logs if join or len(logs) == 1 else ()) as take_over:
        from pipeline.cli.reducing import reduce_and_show

        windows = tuple(window or ())
        if not reduce_and_show(logs, rig, specimen, windows, join, out, as_json, take_over):
            raise typer.Exit(1)
