"""`boiloff reduce`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pipeline.cli.options import Json, Out, Units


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
    exclude: Annotated[
        list[str] | None,
        typer.Option(
            metavar="START..END",
            help="Leave this stretch out, and keep the steps; repeat for more.",
        ),
    ] = None,
    method: Annotated[
        Literal["auto", "steps"],
        typer.Option(
            help="auto fits the conduction in the gap to the whole log where it can; "
            "steps judges each step by itself."
        ),
    ] = "auto",
    join: Annotated[
        bool, typer.Option("--join", help="The logs are one run, rolled over or from two devices.")
    ] = False,
    units: Units = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Reduce logs to k_eff points, one for each step."""
    from pipeline.cli import terminal
    from pipeline.commands.reduce.job import run_reduce
    from pipeline.render.units import parse_units

    chosen = parse_units(units, "--units")
    with terminal.progress("Reducing") as advance:
        result = run_reduce(
            logs,
            rig_file=rig,
            specimen_name=specimen,
            windows=tuple(window or ()),
            method=method,
            exclude=tuple(exclude or ()),
            join=join,
            units=chosen,
            out_path=out,
            progress=advance,
        )
    terminal.show_result(result, as_json, out)
    if not result.done:
        if not result.is_batch:
            terminal.complain("the log gave no usable point.")
        raise typer.Exit(1)
