"""`boiloff check`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import Json, Out


def check(
    rig_file: Annotated[Path | None, typer.Argument(metavar="RIG", help="The rig file.")] = None,
    probe: Annotated[bool, typer.Option("--probe", help="Read each instrument once.")] = False,
    transcript: Annotated[
        Path | None, typer.Option(metavar="FILE.yaml", help="Save every byte of the probe here.")
    ] = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="FILE.yaml", help="Probe a transcript, with its own rig or with RIG."),
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Validate a rig file and show its shape factors. --out also draws it."""
    from pipeline.cli import terminal
    from pipeline.commands.check.job import run_check, run_replay
    from pipeline.commands.check.probe import port_list, probe_failures
    from pipeline.commands.publishing import publish
    from rigs.errors import InputError

    if transcript and (replay or not probe):
        raise InputError("--transcript: applies only with --probe, and without --replay.")
    if replay:
        result = run_replay(replay, rig_file)
    elif rig_file:
        result = run_check(rig_file, probe=probe, transcript=transcript)
    else:
        raise InputError("Missing argument 'RIG': name the rig file.")
    terminal.show_result(publish(out, "check", lambda _: result), as_json, out)
    if transcript:
        terminal.tell(f"Saved the transcript as {transcript}.")
    if result.probe and not result.probe.ok:
        for failure in probe_failures(result.probe):
            terminal.complain(f"{rig_file or replay}: {failure}")
        if result.probe.ports is not None:
            terminal.tell(port_list(result.probe.ports))
        elif result.probe.failed and not (transcript or replay):
            terminal.tell("To keep these bytes for a report, add --transcript FILE.yaml.")
        raise typer.Exit(2 if result.probe.contradicts else 1)
