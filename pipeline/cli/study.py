"""`boiloff study`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import Json, Out


def study(
    file: Annotated[
        Path, typer.Argument(metavar="STUDY", help="A study file; `init --study` drafts one.")
    ],
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Reduce all of a study's logs, fit each specimen, refit, and write one report."""
    from pipeline.cli import terminal
    from pipeline.commands.study.job import run_study

    with terminal.progress("Reducing") as advance:
        result = run_study(file, out, parallel=True, progress=advance)
    terminal.show_result(result, as_json, out)
    if not (out or as_json):
        terminal.tell("Add --out DIR for the report, the tables and the figures.")
    if result.failures:
        raise typer.Exit(1)
