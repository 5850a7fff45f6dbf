"""`boiloff check`."""

import dataclasses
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
    from pipeline.acquisition.probe import probe_rig
    from pipeline.cli import terminal
    from pipeline.reduction.cautions import rig_cautions
    from pipeline.reports.check import probe_table, rig_blocks
    from rigs import load_rig

    rig = load_rig(rig_file)
    shape = rig.shape_factor
    warnings = rig_cautions(rig, shape)
    probed = probe_rig(rig) if probe else None
    instruments = probed.instruments if probed else ()
    warnings += [f"{each.name} {warning}" for each in instruments for warning in each.warnings]
    if as_json:
        terminal.show_json(
            {
                "name": rig.name,
                "shape_factor": shape and dataclasses.asdict(shape),
                "probe": probed and dataclasses.asdict(probed),
                "warnings": warnings,
            }
        )
    else:
        blocks = [f"{rig_file} is a valid rig file.", *rig_blocks(rig, shape)]
        terminal.show([*blocks, probe_table(probed)] if probed else blocks)
    terminal.warn(warnings)
    if probed and not probed.ok:
        for each in instruments:
            if each.failure:
                terminal.complain(f"{rig_file}: instruments.{each.name}: {each.failure}")
        if probed.ports is not None:
            terminal.tell(f"This machine's ports: {', '.join(probed.ports) or 'none'}.")
        raise typer.Exit(2 if any(each.contradicts for each in instruments) else 1)
