"""`boiloff check`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import Json


def check(
    rig_file: Annotated[Path, typer.Argument(metavar="RIG", help="The rig file.")],
    probe: Annotated[bool, typer.Option("--probe", help="Read each instrument once.")] = False,
    as_json: Json = False,
) -> None:
    """Validate a rig file and show its shape factors."""
    from pipeline.cli import terminal
    from pipeline.jobs.check import run_check
    from pipeline.reports.check import port_list, probe_failures

    result = run_check(rig_file, probe=probe)
    if as_json:
        terminal.show_json(result.json())
    else:
        terminal.show(result.blocks())
    terminal.warn(result.warnings)
    if result.probe and not result.probe.ok:
        for failure in probe_failures(result.probe):
            terminal.complain(f"{rig_file}: {failure}")
        if result.probe.ports is not None:
            terminal.tell(port_list(result.probe.ports))
        raise typer.Exit(2 if result.probe.contradicts else 1)
