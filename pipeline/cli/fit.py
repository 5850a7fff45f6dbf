"""`boiloff fit`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import fitting
from pipeline.cli.options import Json, Out, Units


def fit(
    specimen: Annotated[
        str, typer.Argument(metavar="SPECIMEN", help="A specimen file that names its points.")
    ],
    vary: fitting.Vary = None,
    extrapolated: fitting.Extrapolated = False,
    rig: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The rig, which an empty gap and MLI need.")
    ] = None,
    units: Units = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit α of a powder, the emissivity of an empty gap, or the installation factor of MLI."""
    from pipeline.cli import terminal
    from pipeline.commands.fit.job import run_fit
    from pipeline.commands.publishing import publish
    from pipeline.render.units import parse_units
    from rigs.files.rig import load_rig
    from rigs.files.specimen import load_specimen

    chosen = parse_units(units, "--units")
    loaded, loaded_rig = load_specimen(specimen), load_rig(rig) if rig else None
    outcome = run_fit(
        loaded, vary=vary or (), extrapolated=extrapolated, rig=loaded_rig, units=chosen
    )
    terminal.show_result(publish(out, "fit", lambda _: outcome), as_json, out)
    if not outcome.fit.is_of_one_specimen:
        raise typer.Exit(1)
