"""`boiloff init`."""

from pathlib import Path
from typing import Annotated

import typer


def init(
    log: Annotated[
        Path | None, typer.Option("--from", metavar="LOG", help="Propose channels for this log.")
    ] = None,
    example: Annotated[
        str | None,
        typer.Option("--example", metavar="NAME", help="Print a whole rig with instruments."),
    ] = None,
    specimen: Annotated[
        bool, typer.Option("--specimen", help="Print a specimen file for a powder instead.")
    ] = False,
) -> None:
    """Print a commented rig file to start from: boiloff init > rig.yaml"""
    from pipeline.cli.terminal import warn
    from pipeline.jobs.init import draft_rig
    from pipeline.reports.init import rig_template
    from rigs.errors import InputError
    from rigs.examples import example_text
    from rigs.files.specimen_library import POWDER_TEMPLATE

    if specimen and (log or example is not None):
        raise InputError("--specimen prints no rig, so give it without --from and --example.")
    if log and example is not None:
        raise InputError("give either --from or --example, not both.")
    if log:
        text, warnings = draft_rig(log)
        warn(warnings)
    elif example is not None:
        text = example_text(example)
    else:
        text = POWDER_TEMPLATE if specimen else rig_template()
    print(text, end="")
