"""`boiloff size`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli import fitting
from pipeline.cli.options import Json, Units


def size(
    specimen: Annotated[
        str, typer.Argument(metavar="SPECIMEN", help="A specimen file, or a bundled name.")
    ],
    rig: Annotated[Path, typer.Option(metavar="FILE", help="The rig with the vessel to insulate.")],
    target: Annotated[
        str,
        typer.Option(
            metavar="Q",
            help="A heat (W) or a boil-off (kg/day, %/day, L/day of liquid, slm of gas).",
        ),
    ],
    pressure: Annotated[
        str | None, typer.Option(metavar="Q", help="The gas pressure in the insulation.")
    ] = None,
    warm: fitting.Warm = None,
    cold: fitting.Cold = None,
    convection: Annotated[
        str | None,
        typer.Option(
            metavar="Q", help="The outer coefficient, as in 10W/m2/K. --warm is then the air's."
        ),
    ] = None,
    correlation: fitting.CorrelationFile = None,
    fit: fitting.Fit = False,
    vary: fitting.Vary = None,
    extrapolated: fitting.Extrapolated = False,
    units: Units = None,
    as_json: Json = False,
) -> None:
    """Find the thickness that meets a heat leak or a boil-off."""
    from pipeline.cli import terminal
    from pipeline.commands.inputs import open_specimen
    from pipeline.commands.size.job import run_size
    from pipeline.render.units import parse_units
    from rigs.boil_off import TARGET_KINDS
    from rigs.files.rig import load_rig
    from rigs.quantities import parse_option

    chosen = parse_units(units, "--units")
    outcome = run_size(
        open_specimen(specimen, extrapolated=extrapolated),
        load_rig(rig),
        parse_option("--target", target, *TARGET_KINDS),
        pressure=None if pressure is None else fitting.pressure_option(pressure).value,
        warm=fitting.positive_option("--warm", warm, "temperature"),
        cold=fitting.positive_option("--cold", cold, "temperature"),
        convection=fitting.positive_option("--convection", convection, "heat transfer coefficient"),
        correlation=correlation,
        fit=fitting.fit_request(fit, vary, extrapolated),
        units=chosen,
    )
    terminal.show_result(outcome, as_json)
    if not outcome.sizing.met:
        raise typer.Exit(1)
