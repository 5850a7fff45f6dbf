"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Json = Annotated[
    bool, typer.Option("--json", help="Print one JSON object in SI, and nothing else.")
]
Units = Annotated[
    list[str] | None,
    typer.Option(
        "--units",
        metavar="UNIT,...",
        help="Of tables and figures, as in mtorr,W/m/K: for pressure, k_eff, temperature or heat.",
    ),
]
Out = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Write results into this folder.")
]
OnEvent = Annotated[
    str | None,
    typer.Option(
        metavar="COMMAND",
        help="Run this at each of ready, channel-lost, channel-back, logger-stopped and "
        "liquid-low, with the event as JSON on its stdin.",
    ),
]
