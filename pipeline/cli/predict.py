"""`boiloff predict`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import fitting
from pipeline.cli.options import Json, Out, Units


def predict(
    specimens: Annotated[
        list[str],
        typer.Argument(
            metavar="SPECIMEN", help="Specimen files, or bundled names like jin2014/kaist-eps."
        ),
    ],
    pressure: Annotated[
        list[str] | None,
        typer.Option(metavar="Q", help="A gas pressure, as in 1e-3torr. Default: a sweep."),
    ] = None,
    warm: fitting.Warm = None,
    cold: fitting.Cold = None,
    rig: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Add the heat leak and boil-off in this rig."),
    ] = None,
    correlation: fitting.CorrelationFile = None,
    fit: fitting.Fit = False,
    vary: fitting.Vary = None,
    extrapolated: fitting.Extrapolated = False,
    units: Units = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Predict k_eff, heat leak and boil-off, and compare insulations."""
    from pipeline.cli import terminal
    from pipeline.commands.inputs import open_specimens
    from pipeline.commands.predict.job import run_predict
    from pipeline.commands.publishing import publish
    from pipeline.render.units import parse_units
    from rigs.files.rig import load_rig

    chosen = parse_units(units, "--units")
    outcome = run_predict(
        open_specimens(specimens, extrapolated=extrapolated),
        pressures=[fitting.pressure_option(text) for text in pressure or ()],
        warm=fitting.positive_option("--warm", warm, "temperature"),
        cold=fitting.positive_option("--cold", cold, "temperature"),
        rig=load_rig(rig) if rig else None,
        correlation_file=correlation,
        fit=fitting.fit_request(fit, vary, extrapolated),
        units=chosen,
    )
    terminal.show_result(publish(out, "predict", lambda _: outcome), as_json, out)
