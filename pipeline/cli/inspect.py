from pathlib import Path
from typing import Annotated

import typer

from pipeline.cli.options import Json


def inspect(
    log: Annotated[Path, typer.Argument(metavar="LOG", help="A log: text, gzipped or .xlsx.")],
    rig: Annotated[
        Path | None,
        typer.Option("--rig", metavar="RIG", help="Use its `archive`, and find its channels."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show how a log is understood: its format, its time and its columns, in its own units."""
    from pipeline.cli.terminal import show, show_json, warn
    from pipeline.jobs.inspect import summarise, summary_blocks
    from pipeline.reading.surveys import survey_log
    from pipeline.reports.provenance import file_hashes, record
    from rigs.files.rig import load_rig

    loaded = load_rig(rig) if rig else None
    summary = summarise(survey_log(log, loaded.archive if loaded else None), loaded, str(log))
    warn(summary["warnings"])
    if as_json:
        settings = {"archive": loaded.document.get("archive") if loaded else None}
        hashes = file_hashes(filter(None, (log, rig)))
        show_json(summary | {"record": record(hashes, settings)})
    else:
        show(summary_blocks(summary, str(log)))
