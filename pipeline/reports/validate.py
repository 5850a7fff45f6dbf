"""`validate`: the model against the published points, as a table."""

from collections.abc import Sequence
from typing import Any

from fits.reference.validation import Comparison
from pipeline.readable import percent, significant
from pipeline.reports.render.blocks import Table

_COLUMNS = ("point", "pressure [Pa]", "warm [K]", "cold [K]", "published", "model", "error")


def validation_tables(comparisons: Sequence[Comparison]) -> list[Table]:
    rows = [
        [
            c.point.name,
            *(f"{value:g}" for value in (c.point.pressure, c.point.warm, c.point.cold)),
            f"{c.point.k_eff * 1e3:g}",
            significant(c.predicted * 1e3),
            percent(c.error, 0, signed=True),
            c.point.provenance,
            c.basis,
        ]
        for c in comparisons
        if c.predicted is not None
    ]
    others = [[c.point.name, c.basis] for c in comparisons if c.predicted is None]
    title = "The powder model with α from eq. 11 and nothing fitted, in mW/m/K"
    return [
        Table([*_COLUMNS, "provenance", "basis"], rows, title),
        Table(["point", "why"], others, "Published points that no model applies to"),
    ]


def as_markdown(tables: Sequence[Table]) -> str:
    parts = []
    for table in tables:
        rule = ["--:" if table.is_numeric(i) else "---" for i in range(len(table.columns))]
        lines = [f"| {' | '.join(row)} |" for row in (table.columns, rule, *table.rows)]
        parts.append("\n".join([f"{table.title}:", "", *lines]))
    return "\n\n".join(parts)


def validation_json(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    points = [
        vars(c.point) | {"predicted": c.predicted, "error": c.error, "basis": c.basis}
        for c in comparisons
    ]
    return {"points": points, "warnings": []}
