"""`fit`: from a specimen file to its parameters and its report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fits.correlation.law import powder_of
from fits.errors import ModelError
from fits.models.powder import jin2014_alpha
from fits.specimen.estimates import Estimate, SpecimenFit
from fits.specimen.fit import fit_specimen
from fits.specimen.selection import count
from pipeline.jobs.inputs import input_files, specimen_points
from pipeline.readable import MISSING, percent, significant, with_uncertainty
from pipeline.reports.outcome import Outcome
from pipeline.reports.provenance import file_hashes, provenance_section, record
from pipeline.reports.render.blocks import Block, Chapter, Facts, Picture, Report, Table
from pipeline.reports.render.files import OutputFolder
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen
from rigs.units import Unit, find_unit


def _cells(estimate: Estimate, scale: float) -> list[str]:
    if estimate.value and estimate.u is not None and estimate.interval:
        digits = int(np.clip(np.ceil(np.log10(estimate.value / estimate.u)) + 1, 2, 7))
        low, high = (significant(end / scale, digits) for end in estimate.interval)
        return [with_uncertainty(estimate.value / scale, estimate.u / scale), f"{low} to {high}"]
    sides = (("above", estimate.lower_limit), ("below", estimate.upper_limit))
    limits = [f"{side} {significant(limit / scale, 2)}" for side, limit in sides if limit]
    only_upper = estimate.upper_limit and not estimate.lower_limit
    return ["upper limit only" if only_upper else "not determined", ", ".join(limits) or MISSING]


@dataclass(frozen=True)
class FitOutcome(Outcome):
    command = "fit"

    fit: SpecimenFit
    reading_warnings: Sequence[str]
    pressure_unit: Unit
    hashes: Mapping[str, str]
    settings: Mapping[str, Any]

    @property
    def warnings(self) -> list[str]:
        return [*self.fit.warnings, *self.reading_warnings]

    def _assumptions(self) -> dict[str, str]:
        fitted = {self.fit.model.fittable[name].assumption for name in self.fit.parameters}
        return {
            key: text for key, text in self.fit.model.assumptions().items() if key not in fitted
        }

    def blocks(self) -> list[Block]:
        fit = self.fit
        rows = [
            [fit.model.fittable[name].label, *_cells(estimate, fit.model.fittable[name].scale)]
            for name, estimate in fit.parameters.items()
        ]
        title = f"{fit.specimen.name}: {count(len(fit.sigma), f'{fit.provenance} point')}"
        facts = {}
        if fit.chi_square is not None and fit.degrees_of_freedom:
            facts["χ²"] = f"{fit.chi_square:.3g} for {fit.degrees_of_freedom} degrees of freedom"
        if fit.determined and not fit.points.shared:
            facts["u leaves out"] = "calibration of k_eff, as the points have no u_shared_* column"
        if fit.determined:
            for pair, value in fit.correlations.items():
                facts[f"correlation of {' and '.join(pair)}"] = f"{value:+.3f}"
        if model := powder_of(fit.model):
            paper = float(jin2014_alpha(min(model.bulk_density, 1875.0)))
            facts["α by eq. 11"] = f"{significant(paper)} at {model.bulk_density:g} kg/m³"
            held = {
                "solid_conductivity": f"k_s = {model.solid_conductivity:g} W/m/K",
                "extinction": f"e* = {model.extinction:g} m²/kg",
                "pore_size": f"L_c = {model.pore_size * 1e6:g} µm",
            }
            assumed = [text for name, text in held.items() if name not in fit.parameters]
            facts["assumed"] = ", ".join([*assumed, model.gas])
        return [Table(["parameter", "value ± u", "95 % interval"], rows, title), Facts(facts)]

    def _points(self) -> pd.DataFrame:
        fit, points = self.fit, self.fit.points
        return pd.DataFrame(
            {
                "pressure": points.pressure,
                "warm": points.warm,
                "cold": points.cold,
                "k_eff": points.k_eff,
                "u_k_eff_own": fit.sigma * points.k_eff,
                "u_k_eff_widened": fit.widened * points.k_eff,
                "k_fitted": fit.fitted,
            }
        )

    def json(self) -> dict[str, Any]:
        fit = self.fit
        return {
            "specimen": fit.specimen.name,
            "provenance": fit.provenance,
            "parameters": {name: vars(estimate) for name, estimate in fit.parameters.items()},
            "correlations": [
                {"parameters": pair, "value": value} for pair, value in fit.correlations.items()
            ],
            "chi_square": fit.chi_square,
            "degrees_of_freedom": fit.degrees_of_freedom,
            "points": self._points().to_dict("records"),
            "assumptions": self._assumptions(),
            "warnings": self.warnings,
            "record": record(self.hashes, self.settings),
        }

    def write_data(self, out: OutputFolder) -> None:
        units = {"pressure": "Pa", "warm": "K", "cold": "K"}
        table = self._points().rename(columns=lambda name: f"{name} [{units.get(name, 'W/m/K')}]")
        out.write_csv("residuals.csv", table.assign(provenance=self.fit.provenance))

    def _points_table(self) -> Table:
        fit, unit = self.fit, self.pressure_unit
        points = fit.points
        rows = [
            [
                significant(unit.from_si(float(points.pressure[i]))),
                f"{points.warm[i]:.1f}",
                f"{points.cold[i]:.1f}",
                with_uncertainty(k * 1e3, fit.sigma[i] * k * 1e3),
                significant(fitted * 1e3, 4),
                percent(k / fitted - 1, 2, signed=True),
                fit.provenance + (", extrapolated" if points.extrapolated[i] else ""),
            ]
            for i, (k, fitted) in enumerate(zip(points.k_eff, fit.fitted, strict=True))
        ]
        columns = [f"CVP [{unit.name}]", "WBT [K]", "CBT [K]", "k_eff [mW/m/K]", "fit [mW/m/K]"]
        note = (
            "CVP is the cold vacuum pressure, and WBT and CBT are the warm and cold boundary "
            "temperatures. ± is the point's own standard uncertainty, before any widening."
        )
        return Table([*columns, "residual", "provenance"], rows, "Points", note)

    def _budgets(self) -> list[Block]:
        tables: list[Block] = []
        widened = ", widened" if np.any(self.fit.widened > self.fit.sigma) else ""
        for name, estimate in self.fit.parameters.items():
            if estimate.value is None or estimate.u_own is None:
                continue
            terms = {f"the points' own errors{widened}": estimate.u_own} | {
                term.replace("_", " "): abs(shift) for term, shift in estimate.shifts.items()
            }
            ranked = sorted(terms, key=terms.__getitem__, reverse=True)
            label, scale = self.fit.model.fittable[name].label, self.fit.model.fittable[name].scale
            rows = [
                [
                    term,
                    significant(terms[term] / scale, 2),
                    percent(terms[term] / estimate.value, 2),
                ]
                for term in ranked
            ]
            note = f"Largest term: {ranked[0]}. For each shared term, all points were refitted."
            tables.append(Table(["term", "u", "relative"], rows, f"Uncertainty of {label}", note))
        return tables

    def report(self) -> Report:
        from pipeline.reports.figures.fit import fit_figure

        caption = (
            "Points with their total standard uncertainty, the fitted curve and its parts. Below, "
            "the residuals with each point's own uncertainty. Curves are drawn at the points' "
            "median boundary temperatures; residuals use each point's own."
        )
        picture = Picture("fit", fit_figure(self.fit, self.pressure_unit), caption)
        return Report(
            f"Fit of {self.fit.specimen.name}",
            self.blocks(),
            self.warnings,
            [
                Chapter("Evidence", [picture, self._points_table(), *self._budgets()]),
                Chapter("Assumptions", [Facts(self._assumptions())]),
                provenance_section(self.hashes),
            ],
            simulated=self.fit.provenance == "simulated",
        )


def run_fit(
    specimen: Specimen,
    *,
    vary: Sequence[str] = (),
    extrapolated: bool = False,
    rig: Rig | None = None,
) -> FitOutcome:
    """Read a specimen's points and fit them. An empty gap and MLI need the `rig`."""
    gap = specimen.gap(rig) if specimen.model.needs_gap else None
    points = specimen_points(specimen)
    try:
        fit = fit_specimen(specimen, points, vary=vary, extrapolated=extrapolated, gap=gap)
    except ModelError as error:
        raise type(error)(f"{specimen.source}: {error}") from None
    typed_unit = find_unit(specimen.units.get("pressure", "Pa"), "pressure")
    return FitOutcome(
        fit,
        points.attrs["warnings"],
        rig.pressure_unit if rig else typed_unit,
        file_hashes(input_files([specimen], Path(rig.source) if rig else None)),
        {"vary": list(vary), "extrapolated": extrapolated},
    )
