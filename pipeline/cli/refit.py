"""`boiloff refit`."""

from typing import Annotated

import typer

from pipeline.cli import fitting
from pipeline.cli.options import Json, Out, Units


def refit(
    specimens: Annotated[
        list[str] | None,
        typer.Argument(metavar="SPECIMEN", help="Specimen files, or patterns like *.yaml."),
    ] = None,
    reference: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Bundled data: jin2014, published or none. Default: both."
        ),
    ] = None,
    degree: Annotated[
        int, typer.Option(metavar="N", min=0, max=2, help="The degree of ln α in bulk density.")
    ] = 2,
    derived_uncertainty: Annotated[
        float, typer.Option(metavar="U", help="The assumed u(ln α) of a derived value.")
    ] = 0.5,
    vary: fitting.Vary = None,
    extrapolated: fitting.Extrapolated = False,
    units: Units = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Refit the correlation of α with bulk density."""
    from pipeline.cli import terminal
    from pipeline.commands.inputs import open_specimens
    from pipeline.commands.publishing import publish
    from pipeline.commands.refit.job import reference_sets, run_refit
    from pipeline.render.units import parse_units

    chosen = parse_units(units, "--units")
    outcome = run_refit(
        open_specimens(specimens or ()),
        reference=reference_sets(reference, "--reference"),
        degree=degree,
        derived_uncertainty=derived_uncertainty,
        vary=vary or (),
        extrapolated=extrapolated,
        units=chosen,
    )
    terminal.show_result(publish(out, "refit", lambda _: outcome), as_json, out)
    if not outcome.complete:
        raise typer.Exit(1)
