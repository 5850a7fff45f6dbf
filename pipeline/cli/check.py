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
    from pipeline.cli import terminal
    from pipeline.reduction.cautions import rig_cautions
    from pipeline.results.rig_summary import rig_blocks
    from rigs import load_rig, shape_factor

    rig = load_rig(rig_file)
    shape = shape_factor(rig.geometry) if rig.geometry else None
    warnings = rig_cautions(rig, shape)
    if as_json:
        factors = dataclasses.asdict(shape) if shape else None
        terminal.show_json({"name": rig.name, "shape_factor": factors, "warnings": warnings})
    else:
        terminal.show([f"{rig_file} is a valid rig file.", *rig_blocks(rig, shape)])
    terminal.warn(warnings)
