"""`boiloff init`."""

import contextlib
import os
import sys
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
    study: Annotated[
        Path | None,
        typer.Option("--study", metavar="FOLDER", help="Print a study of this folder's logs."),
    ] = None,
) -> None:
    """Print a commented rig file to start from: boiloff init > rig.yaml"""
    from pipeline.cli.terminal import tell, warn
    from pipeline.commands.init.rig_file import rig_template
    from pipeline.commands.init.rig_job import draft_rig
    from rigs.errors import InputError
    from rigs.examples import example_text
    from rigs.files.specimen_library import POWDER_TEMPLATE

    if study and (log or specimen or example is not None):
        raise InputError("give --study without --from, --example and --specimen.")
    if specimen and (log or example is not None):
        raise InputError("--specimen prints no rig, so give it without --from and --example.")
    if log and example is not None:
        raise InputError("give either --from or --example, not both.")
    if study:
        from pipeline.commands.init.study_job import draft_study

        home = Path() if _is_printing_to_yaml_here() else study
        text, warnings = draft_study(study, home)
        warn(warnings)
        tell(f"The draft belongs in {home.resolve()}, as its paths start there.")
    elif log:
        text, warnings = draft_rig(log)
        warn(warnings)
    elif example is not None:
        text = example_text(example)
    else:
        text = POWDER_TEMPLATE if specimen else rig_template()
    print(text, end="")


def _is_printing_to_yaml_here() -> bool:
    """Whether stdout is redirected into a YAML file in the working folder."""
    with contextlib.suppress(OSError):  # as where stdout is no file at all
        target = os.fstat(sys.stdout.fileno())
        return any(os.path.samestat(target, file.stat()) for file in Path().glob("*.y*ml"))
    return False
