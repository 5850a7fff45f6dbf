"""`boiloff log`."""

import contextlib
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import OnEvent, Units
from pipeline.cli.simulate import Faults, Flaws, Pressures, Seed, Specimen, Step, read_simulation


def log(
    run: Annotated[Path, typer.Argument(metavar="RUN.csv", help="The run file to write.")],
    rig: Annotated[
        Path | None,
        typer.Option("--rig", metavar="RIG", help="The rig file; --resume can do without."),
    ] = None,
    interval: Annotated[
        str | None, typer.Option(metavar="TIME", help="Between samples.  [default: 1s]")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Stop after this long, as in 8h.")
    ] = None,
    specimen: Specimen = None,
    resume: Annotated[bool, typer.Option("--resume", help="Continue the run file.")] = False,
    on_event: OnEvent = None,
    units: Units = None,
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Log the virtual dewar, and open no port.")
    ] = False,
    practice: Annotated[
        bool,
        typer.Option("--practice", help="Simulate, and leave the pressure and refills to you."),
    ] = False,
    speed: Annotated[
        str | None,
        typer.Option(metavar="N|max", help="Simulate on a clock that runs N times as fast."),
    ] = None,
    pressure: Pressures = None,
    step: Step = None,
    seed: Seed = None,
    faults: Faults = None,
    flaw: Flaws = None,
) -> None:
    """Record a run from the rig's instruments, until Ctrl-C."""
    from pipeline.cli import terminal
    from pipeline.cli.log_views import open_view
    from pipeline.cli.unattended import unattended
    from pipeline.commands.log import log_run
    from pipeline.live.events import EventCommand
    from pipeline.live.supervisor import Supervisor
    from pipeline.render.units import parse_units
    from pipeline.render.voices import on_command_line
    from rigs.errors import InputError
    from rigs.quantities import parse_option

    simulate = simulate or practice
    virtual = {"speed": speed, "pressure": pressure, "step": step, "seed": seed, "faults": faults}
    for name, value in (virtual | {"flaw": flaw}).items():
        if value is not None and not simulate:
            raise InputError(f"--{name}: applies only with --simulate.")
    simulation = read_simulation(speed, pressure, step, seed, faults, flaw) if simulate else None
    if simulation:
        simulation = replace(simulation, by_hand=practice, lockstep=on_event is not None)
    command = None if on_event is None else EventCommand(on_event, terminal.complain)
    terminal.warn(command.warnings if command else ())
    supervisor = Supervisor(run, command, simulation, parse_units(units, "--units"))
    with unattended() as stop, command or contextlib.nullcontext():
        with open_view(run, supervisor) as view:
            logged = log_run(
                run,
                rig,
                interval=parse_option("--interval", interval, "time").value if interval else None,
                duration=parse_option("--duration", duration, "time").value if duration else None,
                specimen=specimen,
                simulation=simulation,
                resume=resume,
                stop=stop,
                on_start=view.start,
                on_row=view.show,
                _voice=on_command_line,
            )
        view.finish(logged)
