"""`boiloff demo`."""

import tempfile
from pathlib import Path

from pipeline.cli.options import Json, Out


def demo(out: Out = None, as_json: Json = False) -> None:
    """Do the whole job on a virtual dewar: log, reduce, fit, refit."""
    from pipeline.cli import terminal
    from pipeline.jobs.demo import run_demo, write_reports
    from pipeline.reports.render.files import OutputFolder

    with tempfile.TemporaryDirectory() as scratch:
        folder = OutputFolder(out or Path(scratch))
        result = run_demo(folder, Path(scratch), terminal.tell)
    if as_json:
        terminal.show_json(result.json())
    else:
        terminal.show(result.blocks())
    terminal.warn(result.warnings)
    if out:
        terminal.tell("Drawing the reports")
        terminal.tell(f"Open {write_reports(result, folder)}")
    else:
        terminal.tell("Add --out DIR to keep the runs, figures and reports.")
