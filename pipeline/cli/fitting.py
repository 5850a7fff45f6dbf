"""What `fit`, `refit`, `predict` and `size` share: their options."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pipeline.commands.fit.on_request import FitRequest
    from rigs.quantities import Quantity
    from rigs.units import Kind

Vary = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="Fit this too: pore_size, solid_conductivity or extinction; for a gap, accommodation.",
    ),
]
Extrapolated = Annotated[bool, typer.Option("--extrapolated", help="Use extrapolated points too.")]
Fit = Annotated[
    bool, typer.Option("--fit", help="First fit a specimen to its own points, as fit does.")
]
Warm = Annotated[str | None, typer.Option(metavar="Q", help="The warm boundary, as in 293K.")]
Cold = Annotated[str | None, typer.Option(metavar="Q", help="The cold boundary, as in 77K.")]
CorrelationFile = Annotated[
    Path | None,
    typer.Option("--correlation", metavar="FILE", help="Take α from this correlation.yaml."),
]


def fit_request(fit: bool, vary: list[str] | None, extrapolated: bool) -> "FitRequest | None":
    from pipeline.commands.fit.on_request import FitRequest
    from rigs.errors import InputError

    if vary and not fit:
        raise InputError("--vary belongs to a fit. Add --fit.")
    return FitRequest(vary or (), extrapolated) if fit else None


def pressure_option(text: str) -> "Quantity":
    from rigs.errors import InputError
    from rigs.quantities import parse_option

    pressure = parse_option("--pressure", text, "pressure")
    if pressure.value < 0:
        raise InputError(f"--pressure: '{text}' is negative. Give an absolute pressure.")
    return pressure


def positive_option(option: str, text: str | None, kind: "Kind") -> float | None:
    from rigs.errors import InputError
    from rigs.quantities import parse_option

    value = None if text is None else parse_option(option, text, kind).value
    if value is not None and value <= 0:
        zero = "0 K" if kind == "temperature" else "0"
        raise InputError(f"{option}: '{text}' must be above {zero}.")
    return value
