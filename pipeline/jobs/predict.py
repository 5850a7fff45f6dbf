"""`predict`: k_eff of one specimen or several, and in a rig their heat leak and boil-off."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fits.arrays import FloatArray
from fits.errors import ModelError
from fits.models.measured import Measured
from fits.models.mli import Multilayer
from fits.models.powder import Powder
from fits.models.tabulated import Tabulated
from fits.prediction import Lead, Prediction, best_ranges, estimated_above, predict
from pipeline.formats.correlation import load_correlation
from pipeline.jobs.boil_off import Vessel, vessel_of
from pipeline.jobs.inputs import boundaries, input_files
from pipeline.reports.outcome import Outcome
from pipeline.reports.predict import UNITS, lead_table, prediction_table
from pipeline.reports.provenance import file_hashes, provenance_section
from pipeline.reports.render.blocks import Block, Chapter, Facts, Picture, Report
from pipeline.reports.render.files import OutputFolder
from rigs.errors import InputError
from rigs.files.quantities import Quantity
from rigs.files.rig import Rig, parse_rig
from rigs.files.specimen import Specimen
from rigs.files.specimen_library import ASSUMED_GEOMETRY
from rigs.gap import gap_of
from rigs.units import Unit, find_unit

_SWEEP = (1e-3, 9e4)  # Pa; it ends just before nitrogen condenses at 77 K
_ASSUMED_RIG = (
    "The paper does not describe its rig. With no --rig, its empty gap and MLI are taken to fill "
    "the space between cylinders of 200 × 400 mm and 300 × 500 mm."
)


@dataclass(frozen=True)
class PredictOutcome(Outcome):
    command = "predict"

    predictions: Sequence[Prediction]  # at the pressures of the table
    curves: Sequence[Prediction]  # on a fine grid
    leads: Sequence[Lead]
    filling_leads: Sequence[Lead]  # without empty gaps and MLI, where those were compared too
    vessel: Vessel | None
    pressure_unit: Unit
    assumptions: Mapping[str, Mapping[str, str]]  # by specimen

    def _rows(self, prediction: Prediction) -> list[dict[str, Any]]:
        table, at, model = prediction.table, prediction.at, prediction.model
        if isinstance(model, Multilayer):
            gap = at.required_gap
            table["k_blanket"] = (
                table["k_eff"] * gap.shape_factor / gap.inner_area * model.thickness
            )
        rows = []
        for index, values in enumerate(table.to_dict("records")):
            row: dict[str, Any] = {"specimen": prediction.name}
            row |= {str(key): value for key, value in values.items()}
            row["heat"] = row.get("heat") if self.vessel else None
            if self.vessel and row["heat"] is not None:
                row |= self.vessel.boil_off(row["heat"])
            row["in_range"] = bool(prediction.in_range[index])
            rows.append(row | {"provenance": prediction.provenance})
        return rows

    def _rankings(self) -> list[Block]:
        tables: list[Block] = []
        note = ""
        if not all(p.in_range.all() for p in self.curves):
            note = "A model outside its range does not compete. "
        if any(p.pressure.max() > estimated_above(p.model) for p in self.predictions):
            note += (
                "MLI above 1e-3 torr and an empty gap above 10 torr compete as estimates. These "
                "leave out convection, so do not choose by them."
            )
        note = note.strip()
        if self.leads:
            tables.append(lead_table(self.leads, self.pressure_unit, "The lowest k_eff", note))
        if self.filling_leads:
            title = "The lowest k_eff, without MLI and empty gaps"
            tables.append(lead_table(self.filling_leads, self.pressure_unit, title))
        return tables

    def blocks(self) -> list[Block]:
        return [*self._values(), *self._rankings()]

    def _values(self) -> list[Block]:
        blocks: list[Block] = [
            prediction_table(prediction, self._rows(prediction), self.pressure_unit, self.vessel)
            for prediction in self.predictions
        ]
        if self.vessel:
            blocks.append(Facts(self.vessel.assumptions()))
        return blocks

    def values(self) -> dict[str, Any]:
        return {
            "points": [row for prediction in self.predictions for row in self._rows(prediction)],
            "best": _lead_rows(self.leads),
            "best_filling": _lead_rows(self.filling_leads),
            "assumptions": self.assumptions,
        }

    def write_data(self, out: OutputFolder) -> None:
        def header(name: str) -> str:
            unit = "W/m/K" if name.startswith("k_") else UNITS.get(name)
            return f"{name} [{unit}]" if unit else name

        table = pd.DataFrame(self.values()["points"]).dropna(axis="columns", how="all")
        out.write_csv("prediction.csv", table.rename(columns=header))

    def report(self) -> Report:
        from pipeline.reports.figures.prediction import comparison_figure

        caption = (
            "Predicted k_eff and its parts. All lines are models, not data. A total is dashed "
            "where it is only an estimate, and dotted where its model is outside its range. A "
            "shaded band is 95 % of the uncertainties that were given."
        )
        picture = Picture("comparison", comparison_figure(self.curves, self.pressure_unit), caption)
        assumed = [Facts(facts, name) for name, facts in self.assumptions.items()]
        values = [Chapter("Values", self._values())] if self.leads else []
        return Report(
            f"Prediction for {', '.join(p.name for p in self.predictions)}",
            [*(self._rankings() or self._values()), picture],
            self.warnings,
            [*values, Chapter("Assumptions", assumed), provenance_section(self.hashes)],
            simulated=any(p.provenance == "simulated" for p in self.predictions),
        )


def _lead_rows(leads: Sequence[Lead]) -> list[dict[str, Any]]:
    return [{"specimen": lead.name, "from": lead.low, "to": lead.high} for lead in leads]


def _own_pressures(specimens: Sequence[Specimen]) -> list[float]:
    """Where tables and measured curves hold or end."""
    found = []
    for model in (specimen.model for specimen in specimens):
        if isinstance(model, Tabulated):
            found.append(model.pressure)
        elif isinstance(model, Measured):
            found += [min(model.pressures), max(model.pressures)]
    return found


def _sweep(specimens: Sequence[Specimen], unit: Unit) -> FloatArray:
    """Decades of the user's unit, as far as any of the models reaches."""
    decades = unit.to_si(np.logspace(-12, 12, 25, dtype=np.float64))
    pressures = np.append(decades[(decades > 0.99 * _SWEEP[0]) & (decades < 5e4)], _SWEEP[1])
    models = [s.model for s in specimens if not isinstance(s.model, Tabulated)]
    covered = np.any([np.zeros(len(pressures)), *(m.covers(pressures) for m in models)], axis=0)
    return np.unique([*pressures[covered], *_own_pressures(specimens)])


def _fine_grid(specimens: Sequence[Specimen], low: float, high: float) -> FloatArray:
    own = [pressure for pressure in _own_pressures(specimens) if low <= pressure <= high]
    return np.unique([*np.geomspace(low, high, 400), *own])


def _distinctly_named(specimens: Sequence[Specimen]) -> list[Specimen]:
    unique = list({specimen.source: specimen for specimen in specimens}.values())
    uses = Counter(specimen.name for specimen in unique)
    return [replace(s, name=f"{s.name} ({s.source})") if uses[s.name] > 1 else s for s in unique]


def alpha_remarks(specimen: Specimen, *, correlation: bool) -> list[str]:
    """Say so where a user might take the α in use for another."""
    model = specimen.model
    if not isinstance(model, Powder) or model.alpha is not None or correlation:
        return []
    if specimen.material == "powder" and not specimen.points:
        return [f"{specimen.name}: α comes from eq. 11, which was fitted to other materials."]
    return []


def _assumptions(
    specimen: Specimen, prediction: Prediction, rig: Rig | None, correlation_file: Path | None
) -> dict[str, str]:
    """The model's settings, with where α came from and the gap that it fills."""
    found, model = prediction.model.assumptions(), specimen.model
    if isinstance(model, Powder) and (correlation_file or model.alpha is not None):
        found["α"] += f" (from {correlation_file or specimen.source})"
    if rig and rig.geometry:
        sizes = (
            f"{key.replace('_', ' ')} {size.unit.from_si(size.value):.6g} {size.unit.name}"
            for key, size in rig.geometry.dimensions.items()
        )
        found["geometry"] = f"{rig.geometry.shape}, {', '.join(sizes)} ({rig.name})"
    return found


def run_predict(
    specimens: Sequence[Specimen],
    *,
    pressures: Sequence[Quantity] = (),
    warm: float | None = None,
    cold: float | None = None,
    rig: Rig | None = None,
    correlation_file: Path | None = None,
    out: Path | None = None,
) -> PredictOutcome:
    """Predict at these pressures, or over a sweep if there are none."""
    specimens = _distinctly_named(specimens)
    correlation = load_correlation(correlation_file) if correlation_file else None
    remarks = []
    unit = pressures[0].unit if pressures else find_unit("Pa", "pressure")
    if rig and rig.with_role("vacuum"):
        unit = rig.pressure_unit
    if rig and not rig.geometry:
        remarks.append(f"{rig.source} has no geometry, so there is no heat leak to predict.")
    gap = gap_of(rig.geometry) if rig and rig.geometry else None
    asked = np.array([p.value for p in pressures]) if pressures else _sweep(specimens, unit)
    low, high = float(asked[asked > 0].min(initial=np.inf)), float(asked.max())
    drawn = (low, high) if high > 10 * low else (min(low, _SWEEP[0]), max(high, _SWEEP[1]))
    grids = [asked, _fine_grid(specimens, *drawn)]
    grids.append(_fine_grid(specimens, low, high) if high > low else asked[[asked.argmax()]])
    results, assumptions = [], {}
    for specimen in specimens:
        own_gap, own_rig = gap, rig
        if specimen.model.needs_gap and rig is None and specimen.path is None:
            own_rig = parse_rig(
                {"name": "assumed", "cryogen": "nitrogen", "geometry": ASSUMED_GEOMETRY}
            )
            own_gap = specimen.gap(own_rig)
            remarks.append(_ASSUMED_RIG)
        own_gap = own_gap or specimen.gap(rig)
        own_warm, own_cold, said = boundaries(specimen, rig, warm, cold)
        remarks += said + alpha_remarks(specimen, correlation=correlation is not None)
        results.append(
            [
                predict(specimen, grid, own_warm, own_cold, gap=own_gap, correlation=correlation)
                for grid in grids
            ]
        )
        assumptions[specimen.name] = _assumptions(
            specimen, results[-1][0], own_rig, correlation_file
        )
    predictions, curves, ranked = zip(*results, strict=True)
    if all(np.isnan(prediction.k_eff).all() for prediction in predictions):
        raise ModelError(f"{specimens[0].source}: {predictions[0].warnings[0]}")
    walls = np.array([[p.at.warm[0], p.at.cold[0]] for p in predictions])
    if np.ptp(walls, axis=0).max() > 2:
        remarks.append(
            "The specimens are at different boundary temperatures. For a fair comparison, give "
            "--warm and --cold."
        )
    if correlation and not any(isinstance(s.model, Powder) for s in specimens):
        raise InputError("--correlation gives α, and none of these specimens is a powder.")
    fillings = {p.name: p for p in ranked if not p.model.needs_gap}
    several = len(predictions) > 1
    own = [f"{p.name}: {text}" if several else text for p in predictions for text in p.warnings]
    outcome = PredictOutcome(
        predictions,
        curves,
        best_ranges({p.name: p for p in ranked}) if len(specimens) > 1 else [],
        best_ranges(fillings) if 1 < len(fillings) < len(specimens) else [],
        vessel_of(rig) if rig and gap else None,
        unit,
        assumptions,
        warnings=[*dict.fromkeys(remarks), *own],
        hashes=file_hashes(
            input_files(specimens, Path(rig.source) if rig else None, correlation_file)
        ),
        settings={"pressures": [p.value for p in pressures], "warm": warm, "cold": cold},
    )
    if out:
        outcome.write(out)
    return outcome
