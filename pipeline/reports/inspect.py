"""How a log is understood, as `boiloff inspect` shows it."""

from collections.abc import Mapping
from typing import Any

from pipeline.readable import MISSING, duration
from pipeline.reports.render.blocks import Block, Facts, Table

_STATISTICS = ("first", "last", "mean")


def summary_blocks(summary: Mapping[str, Any], source: str) -> list[Block]:
    """The facts of a log's format and time, and a table of its columns."""
    dropped = f" ({summary['dropped']:,} dropped)" if summary["dropped"] else ""
    facts = {key.replace("_", " "): value for key, value in summary["format"].items() if value}
    facts["rows"] = f"{summary['rows']:,}{dropped}"
    for key in ("start", "end"):
        facts[key] = str(summary[key] or "not known")
    for key in ("duration", "interval"):
        facts[key] = "not known" if summary[key] is None else duration(summary[key])
    headers = ["column", "unit", "values", "overloads", *_STATISTICS]
    if any(column["channels"] for column in summary["columns"]):
        headers.append("channel")
    rows = [_cells(column)[: len(headers)] for column in summary["columns"]]
    title = f"{source} (simulated)" if summary["simulated"] else source
    return [Facts(facts, title), Table(headers, rows)]


def _cells(column: Mapping[str, Any]) -> list[str]:
    counts = [f"{column[key]:,}" for key in ("count", "overloads")]
    numbers = [MISSING if column[key] is None else f"{column[key]:.7g}" for key in _STATISTICS]
    return [column["name"], column["unit"] or "", *counts, *numbers, ", ".join(column["channels"])]
