"""`boiloff simulate`, and the virtual dewar's options, which `log` shares."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from pipeline.acquisition.simulation import Simulation

Specimen = Annotated[
    str | None, typer.Option(metavar="FILE", help="The specimen's file, or a bundled name.")
]
Pressures = Annotated[
    list[str] | None,
    typer.Option(metavar="Q", help="A simulated step's pressure; repeat for more."),
]
Step = Annotated[
    list[str] | None,
    typer.Option(
        metavar="TIME",
        help="Each simulated step's length; repeat for different ones.  [default: until settled]",
    ),
]
Flaws = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME",
        help="Simulate creep, swing, lag, drift, weather, calibration, bursts, back-pressure, "
        "or all; repeat for more.",
    ),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="Of the simulated noise.  [default: 0]")
]
Faults = Annotated[
    str | None, typer.Option(metavar="SHARE", help="Spoil simulated replies at random, as in 1%.")
]


def read_simulation(
    speed: str | None,
    pressures: list[str] | None,
    steps: list[str] | None,
    seed: int | None,
    faults: str | None,
    flaws: list[str] | None,
) -> "Simulation":
    """From the options as they were typed."""
    from pipeline.acquisition.simulation import Simulation
    from rigs.errors import InputError
    from rigs.quantities import parse_option

    try:
        factor = float("inf" if speed == "max" else speed or 1)
    except ValueError:
        raise InputError(f"--speed: '{speed}' is neither a number nor max.") from None
    return Simulation(
        pressures=[parse_option("--pressure", text, "pressure").value for text in pressures or ()],
        step=[parse_option("--step", text, "time").value for text in steps or ()],
        flaws=flaws or (),
        seed=seed,
        speed=factor,
        fault_rate=parse_option("--faults", faults, "fraction").value if faults else 0.0,
    )


def simulate(
    rig: Annotated[Path, typer.Argument(metavar="RIG", help="The rig file.")],
    out: Annotated[
        Path, typer.Option(metavar="COPY.yaml", help="Write the rig that points at them here.")
    ],
    specimen: Specimen = None,
    pressure: Pressures = None,
    step: Step = None,
    seed: Seed = None,
    faults: Faults = None,
    flaw: Flaws = None,
    pty: Annotated[
        bool, typer.Option("--pty", help="Serve on device paths, not on loopback sockets.")
    ] = False,
) -> None:
    """Serve the rig's virtual instruments to other programs, until Ctrl-C."""
    import time

    from pipeline.cli import terminal
    from pipeline.cli.unattended import unattended
    from pipeline.commands.simulate import run_simulate

    simulation = read_simulation(None, pressure, step, seed, faults, flaw)
    with unattended() as stop, run_simulate(rig, specimen, simulation, out, pty=pty) as served:
        terminal.show(served.blocks())
        terminal.tell(f"Serving until Ctrl-C. Log it with: boiloff log RUN.csv --rig {out}")
        while not stop.is_set():
            time.sleep(0.1)
