"""The result of `predict`, as tables in the field's units, JSON, a CSV and a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fits.constants import day, liter
from fits.prediction import Lead, Prediction
from fits.readable import significant, typeset
from pipeline.commands.publishing import Outcome, write_page
from pipeline.render.blocks import Block, Chapter, Facts, Picture, Report, Table
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import provenance_section
from pipeline.render.units import DisplayUnits
from rigs.boil_off import Vessel
from rigs.units import Unit, find_unit
from rigs.vent_tube import LAMINAR

# Of the columns of prediction.csv that are no conductivity.
_UNITS = {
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
# Any other conductivity is a part, and is headed by its name.
_HEADINGS = {
    "k_eff": "k_eff",
    "k_low": "95 % low",
    "k_high": "95 % high",
    "k_blanket": "k of blanket",
}


def boil_off_cells(
    values: Mapping[str, Any], vessel: Vessel, units: DisplayUnits
) -> dict[str, str]:
    """A `heat` and the values of `Vessel.boil_off` in the field's units, by heading."""
    columns = {"heat": (f"heat [{units.heat.name}]", units.heat.scale)}
    if unit := vessel.flow_unit:
        key = "standard_flow" if unit.kind == "volume flow" else "mass_flow"
        columns[key] = (f"meter [{unit.name}]", unit.scale)
    columns |= {"evaporation": ("kg/day", 1 / day), "liquid_flow": ("L/day", liter / day)}
    if vessel.inventory:
        columns |= {"fraction_rate": ("%/day", 0.01 / day), "hold_time": ("hold [days]", day)}
    return {
        heading: significant(None if values[key] is None else values[key] / size)
        for key, (heading, size) in columns.items()
    }


def vessel_facts(vessel: Vessel, units: DisplayUnits) -> dict[str, str]:
    """What a boil-off rests on, in words."""
    found = {"latent heat": f"{vessel.latent_heat / 1e3:.5g} kJ/kg"}
    for name, heat in vessel.other_heats.items():
        found[name] = f"{units.heat.from_si(heat):.4g} {units.heat.name}, included in the boil-off"
    if vessel.rig.vent_path:
        found["vent"] = f"cooled by the boil-off, with Nu = {LAMINAR} assumed"
    if vessel.inventory:
        found["liquid"] = f"{vessel.inventory:.4g} kg ({vessel.inventory_basis})"
    return found


def _lead_table(leads: Sequence[Lead], unit: Unit, title: str, note: str = "") -> Table:
    units = dict.fromkeys([unit, find_unit("torr", "pressure")])  # the literature's unit too
    rows = []
    for best, low, high in leads:
        name, limit = best.name, best.model.estimated_above
        if best.model.only_estimates(high):
            partly = f"an estimate above {significant(unit.from_si(limit), 2)} {unit.name}"
            name += f" ({'only an estimate' if low >= limit else partly})"
        spans = ([significant(shown.from_si(end), 2) for end in (low, high)] for shown in units)
        rows.append([name, *(" to ".join(dict.fromkeys(span)) for span in spans)])
    return Table(["best", *(f"pressure [{shown.name}]" for shown in units)], rows, title, note)


def _lead_rows(leads: Sequence[Lead]) -> list[dict[str, Any]]:
    return [{"specimen": best.name, "from": low, "to": high} for best, low, high in leads]


@dataclass(frozen=True)
class PredictOutcome(Outcome):
    """What `run_predict` returns."""

    predictions: Sequence[Prediction]  # at the pressures of the table
    rows: Mapping[str, Sequence[Mapping[str, Any]]]  # their values with the boil-off, by specimen
    curves: Sequence[Prediction]  # on a fine grid
    leads: Sequence[Lead]
    filling_leads: Sequence[Lead]  # without empty gaps and MLI, where those were compared too
    vessel: Vessel | None
    units: DisplayUnits
    assumptions: Mapping[str, Mapping[str, str]]  # by specimen

    def _table(self, prediction: Prediction) -> Table:
        unit, k, degrees, lines = self.units.pressure, self.units.k_eff, self.units.temperature, []
        for row, estimated in zip(self.rows[prediction.name], prediction.estimated, strict=True):
            pressure = unit.from_si(row["pressure"])
            line = {
                f"pressure [{unit.name}]": format(pressure, ".0f" if pressure >= 100 else ".3g")
            }
            for key in (key for key in row if key.startswith("k_")):
                line[_HEADINGS.get(key, key.removeprefix("k_"))] = significant(k.from_si(row[key]))
            if self.vessel:
                line |= boil_off_cells(row, self.vessel, self.units)
            if prediction.estimated.any() or not prediction.in_range.all():
                remark = "estimate" if estimated else ""
                line[""] = remark if row["in_range"] else "outside its range"
            lines.append(line)
        at = prediction.at
        simulated = ", from simulated data" if prediction.provenance == "simulated" else ""
        warm, cold = (degrees.from_si(wall[0]) for wall in (at.warm, at.cold))
        scale = typeset(degrees.name)
        title = f"{prediction.name} between {warm:.4g} and {cold:.4g} {scale}{simulated}"
        note = f"Conductivities in {typeset(k.name)}. Model: {prediction.model.describe()}."
        if prediction.k_blanket is not None:
            note += " k_eff is over the whole gap, and k of blanket (k_e) over its own thickness."
        return Table(list(lines[0]), [list(line.values()) for line in lines], title, note)

    def _values(self) -> list[Block]:
        tables: list[Block] = [self._table(prediction) for prediction in self.predictions]
        if self.vessel is None:
            return tables
        facts = vessel_facts(self.vessel, self.units)
        if "vent" in facts:
            facts["vent"] += " in each row. Its heat above is that with no flow"
        return [*tables, Facts(facts)]

    def _rankings(self) -> list[Block]:
        notes = []
        if not all(curve.in_range.all() for curve in self.curves):
            notes.append("A model outside its range does not compete.")
        if any(prediction.estimated.any() for prediction in self.predictions):
            notes.append(
                "MLI above 1e-3 torr and an empty gap above 10 torr compete as estimates. These "
                "leave out convection, so do not choose by them."
            )
        unit, title = self.units.pressure, "The lowest k_eff"
        tables = (
            _lead_table(self.leads, unit, title, " ".join(notes)),
            _lead_table(self.filling_leads, unit, f"{title}, without MLI and empty gaps"),
        )
        return [table for table in tables if table.rows]

    def blocks(self) -> list[Block]:
        return [*self._values(), *self._rankings()]

    def values(self) -> dict[str, Any]:
        return {
            "points": [row for rows in self.rows.values() for row in rows],
            "best": _lead_rows(self.leads),
            "best_filling": _lead_rows(self.filling_leads),
            "assumptions": self.assumptions,
        }

    def write_files(self, out: OutputFolder) -> None:
        self.write_data(out)
        write_page(out, "predict", self.json(), self.report())

    def write_data(self, out: OutputFolder) -> None:
        table = pd.DataFrame(self.values()["points"]).dropna(axis="columns", how="all")
        units = _UNITS | {name: "W/m/K" for name in table.columns if name.startswith("k_")}
        headers = {name: f"{name} [{unit}]" for name, unit in units.items()}
        out.write_csv("prediction.csv", table.rename(columns=headers))

    def report(self) -> Report:
        from pipeline.figures.prediction import comparison_figure

        caption = (
            "Predicted k_eff and its parts. All lines are models, not data. A total is dashed "
            "where it is only an estimate, and dotted where its model is outside its range. Any "
            "markers only tell the lines apart. A "
            "shaded band is 95 % of the uncertainties that were given, and of that assumed "
            "for the correlation of Jin et al. (2014)."
        )
        picture = Picture("comparison", comparison_figure(self.curves, self.units), caption)
        assumed = [Facts(facts, name) for name, facts in self.assumptions.items()]
        values = [Chapter("Values", self._values())] if self.leads else []
        return Report(
            f"Prediction for {', '.join(self.rows)}",
            [picture, *(self._rankings() or self._values())],
            self.messages,
            [*values, Chapter("Assumptions", assumed), provenance_section(self.hashes)],
            simulated=any(each.provenance == "simulated" for each in self.predictions),
        )
