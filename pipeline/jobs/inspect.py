"""What `boiloff inspect` shows of a log."""

from typing import Any

import numpy as np
import pandas as pd

from pipeline.readable import MISSING, duration
from pipeline.reading.columns import ColumnNotes, find_column
from pipeline.reading.surveys import Survey
from pipeline.reports.render.blocks import Block, Facts, Table
from rigs.errors import InputError
from rigs.files.rig import Rig

_FORMAT_KEYS = ("encoding", "sheet", "separator", "decimal_mark", "time", "date_order", "order")
_STATISTICS = ("first", "last", "mean")


def summarise(survey: Survey, rig: Rig | None, source: str) -> dict[str, Any]:
    """The command's JSON. A time that hangs on an open question is left out, never guessed."""
    notes, seconds = survey.notes, survey.seconds
    unsure = {question.setting for question in notes.questions}
    start = None if "date_order" in unsure else survey.start
    span = None if seconds is None or unsure & {"interval", "decimal_mark"} else float(seconds[-1])
    if "date_order" in unsure and span and survey.start:
        crosses_midnight = (survey.start + pd.Timedelta(seconds=span)).date() != survey.start.date()
        span = None if crosses_midnight else span
    channels, problems = _match_channels(survey, rig, source)
    faults = [own.fault for own in survey.columns.values() if own.fault]
    warnings = [*map(str, notes.questions), *faults, *notes.warnings, *_open_sensors(survey)]
    return {
        "rows": len(survey.table),
        "dropped": notes.dropped,
        "start": start,
        "end": start + pd.Timedelta(round(span * 1e6), "us")
        if start and span is not None
        else None,
        "duration": span,
        "interval": float(np.median(np.diff(seconds))) if span and seconds is not None else None,
        "format": {key: notes.understood.get(key) for key in _FORMAT_KEYS},
        "simulated": bool(survey.header and survey.header.simulated),
        "columns": [
            _column(survey.table[name], own) | {"channels": channels.get(name, [])}
            for name, own in survey.columns.items()
            if not own.is_time or survey.table[name].dtype.kind == "f"
        ],
        "warnings": list(dict.fromkeys([*warnings, *problems])),
    }


def _column(cells: "pd.Series[Any]", own: ColumnNotes) -> dict[str, Any]:
    known = cells.dropna()
    numeric = cells.dtype.kind == "f" and len(known) > 0 and not own.fault
    return {
        "name": own.heading.name,
        "unit": own.heading.unit,
        "count": len(known),
        "overloads": len(own.overloads),
        "first": known.iloc[0] if numeric else None,
        "last": known.iloc[-1] if numeric else None,
        "mean": known.mean() if numeric else None,
    }


def _open_sensors(survey: Survey) -> list[str]:
    names = [
        f"'{name}'"
        for name, own in survey.columns.items()
        if len(own.overloads) > len(survey.table) / 20 and survey.table[name].notna().any()
    ]
    if not names:
        return []
    return [
        f"{', '.join(names)}: overloaded or open on and off. An open sensor also gives "
        "believable numbers, so distrust the readings in between."
    ]


def _match_channels(
    survey: Survey, rig: Rig | None, source: str
) -> tuple[dict[str, list[str]], list[str]]:
    """The rig's channels by their column, and what keeps the others from being read."""
    rig = rig or (survey.header.rig if survey.header else None)
    labels = survey.header.labels if survey.header else {}
    channels: dict[str, list[str]] = {}
    problems = []
    for name, channel in rig.channels.items() if rig else ():
        if channel.value is None:
            wanted = labels.get(name) or channel.column or name
            try:
                column = find_column(
                    survey.table, survey.columns, wanted, channel.recorded_unit, source
                )
                channels.setdefault(column.name, []).append(name)
            except InputError as error:
                problems.append(f"channels.{name}: {str(error).removeprefix(f'{source}: ')}")
    return channels, problems


def summary_blocks(summary: dict[str, Any], source: str) -> list[Block]:
    dropped = f" ({summary['dropped']:,} dropped)" if summary["dropped"] else ""
    facts = {key.replace("_", " "): value for key, value in summary["format"].items() if value}
    facts["rows"] = f"{summary['rows']:,}{dropped}"
    for key in ("start", "end"):
        facts[key] = str(summary[key] or "not known")
    for key in ("duration", "interval"):
        facts[key] = "not known" if summary[key] is None else duration(summary[key])
    matched = any(column["channels"] for column in summary["columns"])
    rows = [
        [
            column["name"],
            column["unit"] or "",
            f"{column['count']:,}",
            f"{column['overloads']:,}",
            *(MISSING if column[key] is None else f"{column[key]:.7g}" for key in _STATISTICS),
            *[", ".join(column["channels"])] * matched,
        ]
        for column in summary["columns"]
    ]
    headers = ["column", "unit", "values", "overloads", *_STATISTICS, *["channel"] * matched]
    title = source + " (simulated)" * summary["simulated"]
    return [Facts(facts, title), Table(headers, rows)]
