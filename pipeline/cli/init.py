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
    from pipeline.jobs.init import draft_rig, rig_template
    from pipeline.reading.surveys import survey_log
    from rigs.errors import InputError

    if specimen:
        from rigs.files.specimen_library import POWDER_TEMPLATE

        if log or example is not None:
            raise InputError("--specimen prints no rig, so give it without --from and --example.")
        print(POWDER_TEMPLATE, end="")
    elif example is not None:
        from rigs.examples import example_text

        if log:
            raise InputError("give either --from or --example, not both.")
        print(example_text(example), end="")
    elif log:
        survey = survey_log(log, None)
        warn([*map(str, survey.notes.questions), *survey.notes.warnings])
        print(draft_rig(survey, log), end="")
    else:
        print(rig_template(), end="")
