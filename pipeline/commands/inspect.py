"""`boiloff inspect`: how a log is understood."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fits.readable import MISSING, duration
from pipeline.reading.logs import (
    ColumnNotes,
    Log,
    channel_column,
    column_notes,
    is_simulated,
    source_of,
)
from pipeline.reading.notes import Dialect
from pipeline.reading.read_log import as_log, survey_log
from pipeline.render.blocks import Block, Facts, Table
from pipeline.render.provenance import file_hashes, record
from rigs.errors import InputError
from rigs.files.rig import Rig, load_rig

_OFTEN_OPEN = 0.05  # of the rows: more overloads than a range change or a glitch explains


@dataclass(frozen=True)
class ColumnSummary:
    """In the log's own unit. A column of text has no first, last or mean."""

    name: str
    unit: str | None
    count: int
    overloads: int
    first: float | None
    last: float | None
    mean: float | None
    channels: list[str]  # of the rig, that read it

    def cells(self) -> list[str]:
        numbers = [MISSING if x is None else f"{x:.7g}" for x in (self.first, self.last, self.mean)]
        counts = f"{self.count:,}", f"{self.overloads:,}"
        return [self.name, self.unit or "", *counts, *numbers, ", ".join(self.channels)]


@dataclass(frozen=True)
class Inspection:
    """How a log is understood. Times are in s, and None where they hang on an open question."""

    rows: int
    dropped: int
    start: pd.Timestamp | None
    end: pd.Timestamp | None
    duration: float | None
    interval: float | None
    format: dict[str, str | None]
    simulated: bool
    columns: list[ColumnSummary]
    warnings: list[str]
    source: str
    record: dict[str, Any] | None

    def json(self) -> dict[str, Any]:
        shown = vars(self) | {"columns": [vars(column) for column in self.columns]}
        return {key: value for key, value in shown.items() if key != "source"}

    def blocks(self) -> list[Block]:
        facts = {key.replace("_", " "): value for key, value in self.format.items() if value}
        facts["rows"] = f"{self.rows:,}" + (f" ({self.dropped:,} dropped)" if self.dropped else "")
        facts |= {"start": str(self.start or "not known"), "end": str(self.end or "not known")}
        for key, span in {"duration": self.duration, "interval": self.interval}.items():
            facts[key] = "not known" if span is None else duration(span)
        headers = ["column", "unit", "values", "overloads", "first", "last", "mean"]
        if any(column.channels for column in self.columns):
            headers.append("channel")
        rows = [column.cells()[: len(headers)] for column in self.columns]
        title = f"{self.source} (simulated)" if self.simulated else self.source
        return [Facts(facts, title), Table(headers, rows)]


def run_inspect(log_file: Path, rig_file: Path | None, *, recorded: bool) -> Inspection:
    """A log's format, time and columns.

    Parameters
    ----------
    log_file
        It may leave questions open, which become warnings.
    rig_file
        Its `archive` is used, and its channels are looked for.
    recorded
        Whether to add the `record`, whose hashes take a second pass over the files.
    """
    rig = load_rig(rig_file) if rig_file else None
    log, notes = survey_log(log_file, rig)
    log = as_log(log, rig)
    columns = column_notes(log)
    channels, problems = _match_channels(log, rig or (log.header.rig if log.header else None))
    faults = [own.fault for own in columns.values() if own.fault]
    warnings = [*map(str, notes.questions), *faults, *log.warnings, *_open_sensors(log), *problems]
    settings = {"archive": rig.document.get("archive") if rig else None}
    files = filter(None, (log_file, rig_file))
    return Inspection(
        rows=len(log.table),
        dropped=notes.dropped,
        **_times(log, {question.setting for question in notes.questions}),
        format=_in_words(notes.dialect),
        simulated=is_simulated(log),
        columns=[
            _column(log.table[name], own, channels.get(name, []))
            for name, own in columns.items()
            if not own.is_time or log.table[name].dtype.kind == "f"
        ],
        warnings=list(dict.fromkeys(warnings)),
        source=str(log_file),
        record=record(file_hashes(files), settings) if recorded else None,
    )


def _in_words(dialect: Dialect) -> dict[str, str | None]:
    timed = dialect.time_columns
    return {
        "encoding": dialect.encoding,
        "sheet": dialect.sheet,
        "separator": "labels" if "labelled" in dialect.shapes else dialect.separator,
        "decimal_mark": dialect.decimal_mark,
        "time": None if timed is None else " + ".join(timed) or "archive.interval",
        "date_order": dialect.date_order,
        "order": "newest first" if dialect.newest_first else None,
        **({"names": " + ".join(dialect.name_columns)} if "long" in dialect.shapes else {}),
        **({"channels_in": "rows"} if "transposed" in dialect.shapes else {}),
    }


def _times(log: Log, open_settings: set[str]) -> dict[str, Any]:
    """A time that hangs on an open question is left out, never guessed."""
    start, end, span = log.start, None, float(log.seconds[-1])
    known = not (np.isnan(span) or open_settings & {"interval", "decimal_mark"})
    if start and known:
        end = start + pd.Timedelta(round(span * 1e6), "us")
    if "date_order" in open_settings:  # within one day, the duration is the same in any order
        known = known and not (start and end and end.date() != start.date())
        start = end = None
    interval = float(np.median(np.diff(log.seconds))) if known and span else None
    return {"start": start, "end": end, "duration": span if known else None, "interval": interval}


def _column(cells: "pd.Series[Any]", own: ColumnNotes, channels: list[str]) -> ColumnSummary:
    known = cells.dropna()
    numeric = cells.dtype.kind == "f" and len(known) > 0 and not own.fault
    first, last, mean = (
        (known.iloc[0], known.iloc[-1], known.mean()) if numeric else (None, None, None)
    )
    name, unit = own.heading.name, own.heading.unit
    return ColumnSummary(name, unit, len(known), len(own.overloads), first, last, mean, channels)


def _open_sensors(log: Log) -> list[str]:
    names = ", ".join(
        f"'{name}'"
        for name, own in column_notes(log).items()
        if len(own.overloads) > _OFTEN_OPEN * len(log.table) and log.table[name].notna().any()
    )
    warning = (
        f"{names}: overloaded or open on and off. An open sensor also gives believable numbers, "
        "so distrust the readings in between."
    )
    return [warning] if names else []


def _match_channels(log: Log, rig: Rig | None) -> tuple[dict[str, list[str]], list[str]]:
    """The rig's channels by their column, and what keeps the others from being read."""
    channels, problems = dict[str, list[str]](), []
    for name, channel in rig.channels.items() if rig else ():
        if channel.value is None:
            try:
                column = channel_column(log, name, channel)
                channels.setdefault(column.name, []).append(name)
            except InputError as error:
                cause = str(error).removeprefix(f"{source_of(log)}: ")
                problems.append(f"channels.{name}: {cause}")
    return channels, problems
