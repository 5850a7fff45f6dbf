"""The entry point: the commands, and bad input as a message with exit status 2."""

import importlib
import os
import sys
from typing import Annotated

import typer

from pipeline.commands.process import spare_the_collector
from pipeline.version import __version__

# Each is the function of that name in the module of that name.
COMMANDS = (
    "demo",
    "init",
    "study",
    "check",
    "log",
    "simulate",
    "watch",
    "note",
    "practice",
    "inspect",
    "reduce",
    "fit",
    "refit",
    "predict",
    "size",
    "validate",
)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name in COMMANDS:
    app.command(_name)(getattr(importlib.import_module(f"pipeline.cli.{_name}"), _name))


def _print_version(asked: bool) -> None:
    if asked:
        print(f"boiloff {__version__}")
        raise typer.Exit


@app.callback()
def _overview(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    """From cryogenic boil-off logs to k_eff and powder correlations. Start with `boiloff demo`."""
    from fits.fluids import prefer_fast_start
    from pipeline.cli.terminal import tolerate_any_code_page

    prefer_fast_start()
    tolerate_any_code_page()


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit status: 0 done, 1 ran but something failed, 2 bad usage or input."""
    # Our matrices are tiny: threads only cost time, and make last digits depend on the machine.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if arguments is None:  # the process is ours: search neither for plug-ins nor for garbage
        os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")
        spare_the_collector()
    try:
        # Patterns are expanded by the commands, the same way on every system.
        app(arguments, prog_name="boiloff", windows_expand_args=False)
    except Exception as error:
        from drivers.errors import SetupError
        from fits.messages import Refusal
        from fits.specimen.selection import NoUsablePoints
        from pipeline.cli.terminal import complain
        from pipeline.formats.run.writer import LoggingStopped
        from pipeline.render.voices import on_command_line

        if isinstance(error, Refusal | SetupError):
            complain(error.message.worded(on_command_line) if isinstance(error, Refusal) else error)
            sys.exit(1 if isinstance(error, NoUsablePoints) else 2)  # good input that gave nothing
        if isinstance(error, LoggingStopped):
            complain(error.message.worded(on_command_line))
            sys.exit(1)
        if isinstance(error, OSError):
            complain(f"{error.filename}: {error.strerror}." if error.filename else error)
            sys.exit(2 if error.filename else 1)
        raise
