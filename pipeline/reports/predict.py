"""Predictions as tables in the field's units."""

from collections.abc import Mapping, Sequence
from typing import Any

from fits.constants import day, liter
from fits.models.powder import Powder
from fits.prediction import Lead, Prediction, estimated_above
from pipeline.jobs.boil_off import Vessel
from pipeline.readable import significant
from pipeline.reports.render.blocks import Table
from rigs.units import Unit, find_unit

# Of the columns of prediction.csv that are no conductivity.
UNITS = {
    "pressure": "Pa",
    "warm": "K",
    "cold": "K",
    "heat": "W",
    "total_heat": "W",
    "evaporation": "kg/s",
    "liquid_flow": "m3/s",
    "fraction_rate": "1/s",
    "hold_time": "s",
    "mass_flow": "kg/s",
    "standard_flow": "m3/s",
}
_CONDUCTIVITIES = {
    "k_eff": "k_eff",
    "k_low": "95 % low",
    "k_high": "95 % high",
    "k_gas": "gas",
    "k_contact": "contact",
    "k_radiation": "radiation",
    "k_blanket": "k of blanket",
}


def boil_off_columns(vessel: Vessel) -> dict[str, tuple[str, float]]:
    """For each key of `Vessel.boil_off` that is shown, its heading and its unit's size in SI."""
    columns = {"heat": ("heat [W]", 1.0)}
    if unit := vessel.flow_unit:
        key = "standard_flow" if unit.kind == "volume flow" else "mass_flow"
        columns[key] = (f"meter [{unit.name}]", unit.scale)
    columns |= {"evaporation": ("kg/day", 1 / day), "liquid_flow": ("L/day", liter / day)}
    if vessel.inventory:
        columns |= {"fraction_rate": ("%/day", 0.01 / day), "hold_time": ("hold [days]", day)}
    return columns


def prediction_table(
    prediction: Prediction, rows: Sequence[Mapping[str, Any]], unit: Unit, vessel: Vessel | None
) -> Table:
    columns = {key: (heading, 1e-3) for key, heading in _CONDUCTIVITIES.items() if key in rows[0]}
    if vessel:
        columns |= boil_off_columns(vessel)
    cells = []
    for row in rows:
        pressure = unit.from_si(row["pressure"])
        values = (significant(row[key] and row[key] / size) for key, (_, size) in columns.items())
        cells.append([f"{pressure:.0f}" if pressure >= 100 else f"{pressure:.3g}", *values])
    headings = [f"pressure [{unit.name}]", *(heading for heading, _ in columns.values())]
    limit = estimated_above(prediction.model) * 1.001
    remarks = [
        "estimate" * (row["pressure"] > limit) if row["in_range"] else "outside its range"
        for row in rows
    ]
    if any(remarks):
        headings.append("")
        cells = [[*line, remark] for line, remark in zip(cells, remarks, strict=True)]
    at, model = prediction.at, prediction.model
    simulated = ", from simulated data" if prediction.provenance == "simulated" else ""
    title = f"{prediction.name} between {at.warm[0]:.4g} and {at.cold[0]:.4g} K{simulated}"
    assumed = model.assumptions()
    note = f"Conductivities in mW/m/K. Model: {assumed['model']}"
    if isinstance(model, Powder):
        note += f", with α = {assumed['α']} and k_s = {model.solid_conductivity:g} W/m/K"
    elif "source" in assumed:
        note += f" at {assumed['conditions']}, from {assumed['source']}"
    if "k_blanket" in columns:
        note += ". k_eff is over the whole gap, and k of blanket (k_e) over its own thickness"
    return Table(headings, cells, title, f"{note}.")


def lead_table(leads: Sequence[Lead], unit: Unit, title: str, note: str = "") -> Table:
    units = dict.fromkeys([unit, find_unit("torr", "pressure")])  # the literature's unit too

    def span(lead: Lead, unit: Unit) -> str:
        ends = dict.fromkeys(significant(unit.from_si(end), 2) for end in (lead.low, lead.high))
        return " to ".join(ends)

    def name(lead: Lead) -> str:
        if lead.high <= lead.estimated_above * 1.001:
            return lead.name
        if lead.low >= lead.estimated_above:
            return f"{lead.name} (only an estimate)"
        limit = significant(unit.from_si(lead.estimated_above), 2)
        return f"{lead.name} (an estimate above {limit} {unit.name})"

    return Table(
        ["best", *(f"pressure [{shown.name}]" for shown in units)],
        [[name(lead), *(span(lead, shown) for shown in units)] for lead in leads],
        title,
        note,
    )
