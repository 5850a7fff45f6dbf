"""`validate`: the model against the published points, as a table."""

from collections.abc import Sequence
from typing import Any

from fits.readable import percent, significant
from fits.reference.validation import Comparison
from pipeline.render.blocks import Table
from pipeline.render.units import ChosenUnits, DisplayUnits


def validation_tables(
    comparisons: Sequence[Comparison], chosen: ChosenUnits | None = None
) -> list[Table]:
    units = DisplayUnits.of(None, chosen)
    conditions = {"pressure": units.pressure, "warm": units.temperature, "cold": units.temperature}
    columns = ["point", *(f"{name} [{unit.name}]" for name, unit in conditions.items())]
    rows = [
        [
            c.point.name,
            *(f"{unit.from_si(getattr(c.point, name)):g}" for name, unit in conditions.items()),
            f"{units.k_eff.from_si(c.point.k_eff):g}",
            significant(units.k_eff.from_si(c.predicted)),
            percent(c.error, 0, signed=True),
            c.point.provenance,
            c.basis,
        ]
        for c in comparisons
        if c.predicted is not None
    ]
    others = [[c.point.name, c.basis] for c in comparisons if c.predicted is None]
    title = (
        f"The powder model with α from Jin et al. (2014) and nothing fitted, in {units.k_eff.name}"
    )
    return [
        Table([*columns, "published", "model", "error", "provenance", "basis"], rows, title),
        Table(["point", "why"], others, "Published points that no model applies to"),
    ]


def as_markdown(tables: Sequence[Table]) -> str:
    parts = []
    for table in tables:
        rule = ["--:" if table.is_numeric(i) else "---" for i in range(len(table.columns))]
        lines = [f"| {' | '.join(row)} |" for row in (table.columns, rule, *table.texts)]
        parts.append("\n".join([f"{table.title}:", "", *lines]))
    return "\n\n".join(parts)


def validation_json(comparisons: Sequence[Comparison]) -> dict[str, Any]:
    points = [
        vars(c.point) | {"predicted": c.predicted, "error": c.error, "basis": c.basis}
        for c in comparisons
    ]
    return {"points": points, "warnings": []}
