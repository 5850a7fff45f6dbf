"""`boiloff validate`."""

from typing import Annotated

import typer

from pipeline.cli.options import Json, Units


def validate(
    markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown tables.")] = False,
    units: Units = None,
    as_json: Json = False,
) -> None:
    """Compare the models with every bundled published point."""
    from fits.reference.validation import validate_models
    from pipeline.cli import terminal
    from pipeline.commands.validate import as_markdown, validation_json, validation_tables
    from pipeline.render.units import parse_units

    chosen = parse_units(units, "--units")
    comparisons = validate_models()
    if as_json:
        terminal.show_json(validation_json(comparisons))
    elif markdown:
        print(as_markdown(validation_tables(comparisons, chosen)))
    else:
        terminal.show(validation_tables(comparisons, chosen))
