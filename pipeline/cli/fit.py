"""`boiloff fit`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import fitting
from pipeline.cli.options import Json, Out


def fit(
    specimen: Annotated[
        str, typer.Argument(metavar="SPECIMEN", help="A specimen file that names its points.")
    ],
    vary: fitting.Vary = None,
    extrapolated: fitting.Extrapolated = False,
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The rig, which an empty gap and MLI need.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit α of a powder, the emissivity of an empty gap, or the installation factor of MLI."""
    from pipeline.jobs.fit import run_fit
    from rigs.files.rig import load_rig
    from rigs.files.specimen import load_specimen

    with fitting.failing_without_points():
        outcome = run_fit(
            load_specimen(specimen),
            vary=vary or (),
            extrapolated=extrapolated,
            rig=load_rig(rig) if rig else None,
        )
    fitting.write_outcome(outcome, out)
    fitting.show_outcome(outcome, as_json)
