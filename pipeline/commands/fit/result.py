"""What `fit` gives: one specimen's parameters, as tables and as JSON."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fits.correlation.law import powder_of
from fits.models.powder import JIN2014_TURNING_DENSITY, jin2014_alpha
from fits.points import dates_of, run_names
from fits.readable import MISSING, count, percent, significant, with_uncertainty
from fits.specimen.estimates import GAS_UNCERTAINTY, Estimate, Pull, SpecimenFit, used_points
from fits.specimen.terms import GAS_MODEL
from pipeline.commands.publishing import Outcome, write_page
from pipeline.paper.tables import paper_tables, parameter_terms, pull_name
from pipeline.render.blocks import Block, Chapter, Facts, Picture, Report, Table
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import provenance_section
from pipeline.render.references import JIN2014
from pipeline.render.units import DisplayUnits, in_unit


@dataclass(frozen=True)
class FitOutcome(Outcome):
    fit: SpecimenFit
    units: DisplayUnits

    def values(self) -> dict[str, Any]:
        fit = self.fit
        return {
            "specimen": fit.specimen.name,
            "provenance": fit.provenance,
            "parameters": {name: vars(estimate) for name, estimate in fit.parameters.items()},
            "correlations": [{"parameters": p, "value": r} for p, r in fit.correlations.items()],
            "jin2014_alpha": _paper_alpha(fit),
            "chi_square": fit.chi_square,
            "degrees_of_freedom": fit.degrees_of_freedom,
            "misfit": fit.misfit,
            "pulls": {name: _pull(pull) for name, pull in fit.pulls.items()},
            "contradictions": [found._asdict() for found in fit.contradictions],
            "points": _points(fit).to_dict("records"),
            "assumptions": _assumptions(fit),
        }

    def write_files(self, out: OutputFolder) -> None:
        self.write_data(out)
        write_page(out, "fit", self.json(), self.report())

    def write_data(self, out: OutputFolder) -> None:
        units = {"pressure": "Pa", "warm": "K", "cold": "K"}
        table = _points(self.fit).drop(columns=["residual", "extrapolated"])
        units |= {name: "W/m/K" for name in table.columns if name.startswith(("k_", "u_k_"))}
        table.insert(
            table.columns.tolist().index("k_fitted") + 1, "provenance", self.fit.provenance
        )
        headers = {name: f"{name} [{unit}]" for name, unit in units.items()}
        out.write_csv("residuals.csv", table.rename(columns=headers))

    def blocks(self) -> list[Block]:
        fit, fittable = self.fit, self.fit.model.fittable
        rows = [
            [fittable[name].label, *_value_and_interval(estimate, fittable[name].scale)]
            for name, estimate in fit.parameters.items()
        ]
        title = f"{fit.specimen.name}: {count(len(fit.sigma), f'{fit.provenance} point')}"
        values = Table(["parameter", "value ± u", "95 % interval"], rows, title)
        pulled = fit.pulls and fit.is_of_one_specimen
        return [values, _facts(fit), *([_pulls_table(fit)] if pulled else [])]

    def report(self) -> Report:
        from pipeline.figures.fit import fit_figure
        from pipeline.paper.methods import methods_chapter

        fit, units, points = self.fit, self.units, used_points([self.fit])
        caption = (
            "Points with their total standard uncertainty, the fitted curve and its parts. Below, "
            "the residuals that any shared terms' pulls leave, with each point's own uncertainty. "
            "Curves are drawn at the points' median boundary temperatures; residuals use each "
            "point's own. A pull is how far the fit moved an error that the points share, such as "
            "a calibration."
        )
        picture = Picture("fit", fit_figure(fit, units), caption)
        values, facts, *pulls = self.blocks()
        chapters = [
            methods_chapter(units, fits=[fit]),
            Chapter("Evidence", [_points_table(fit, units), *_budget_tables(fit), *pulls]),
            Chapter("Assumptions", [Facts(_assumptions(fit))]),
            provenance_section(self.hashes),
        ]
        return Report(
            f"Fit of {fit.specimen.name}",
            [values, facts, picture],
            self.messages,
            chapters,
            simulated=fit.provenance == "simulated",
            subtitle=", ".join(filter(None, [fit.specimen.material, dates_of(points)])),
            tables=paper_tables(points, [fit], units),
        )


def _points(fit: SpecimenFit) -> pd.DataFrame:
    table = pd.DataFrame({n: getattr(fit.points, n) for n in ("pressure", "warm", "cold", "k_eff")})
    return table.assign(
        u_k_eff_own=fit.sigma * table.k_eff,
        u_k_eff_widened=fit.widened * table.k_eff,
        k_fitted=fit.fitted,
        residual=table.k_eff / fit.fitted - 1,
        extrapolated=fit.points.extrapolated,
        u_k_eff=fit.u_k_eff,
        residual_after_pulls=fit.residuals,
        source=fit.points.source,
        status=fit.points.status,
    )


def _pull(pull: Pull) -> dict[str, float | None]:
    return {key: getattr(pull, key) for key in ("tested", "applied", "u", "width")}


def _pulls_table(fit: SpecimenFit) -> Table:
    def signed(pull: float | None) -> str:
        return MISSING if pull is None else f"{round(pull, 2) + 0.0:+.2f}"

    rows = [
        [
            pull_name(name, fit),
            signed(pull.tested),
            f"{signed(pull.applied)} ± {pull.u:.2f}" + (", widened" if pull.width > 1 else ""),
        ]
        for name, pull in fit.pulls.items()
    ]
    note = "Above zero, the true value is larger than was read or stated."
    if GAS_MODEL in fit.pulls:
        note += (
            " χ² takes the model as exact. The result allows its gas part an uncertainty of "
            f"{GAS_UNCERTAINTY * 100:g} %, so that the model cannot calibrate the meter."
        )
    title = "How far each shared term was pulled, in its standard uncertainties"
    return Table(["term", "in χ²", "in the result"], rows, title, note)


def _paper_alpha(fit: SpecimenFit) -> float | None:
    if (powder := powder_of(fit.model)) is None:
        return None
    return float(jin2014_alpha(min(powder.bulk_density, JIN2014_TURNING_DENSITY)))


def _assumptions(fit: SpecimenFit) -> dict[str, str]:
    fitted = {fit.model.fittable[name].assumption for name in fit.parameters}
    return {key: text for key, text in fit.model.assumptions().items() if key not in fitted}


def _value_and_interval(estimate: Estimate, scale: float) -> list[str]:
    if estimate.value and estimate.u is not None and estimate.interval:
        # The interval's ends get one digit more than the uncertainty leaves certain.
        digits = int(np.clip(np.ceil(np.log10(estimate.value / estimate.u)) + 1, 2, 7))
        low, high = (significant(end / scale, digits) for end in estimate.interval)
        return [with_uncertainty(estimate.value / scale, estimate.u / scale), f"{low} to {high}"]
    sides = (("above", estimate.lower_limit), ("below", estimate.upper_limit))
    limits = [f"{side} {significant(limit / scale, 2)}" for side, limit in sides if limit]
    only_upper = estimate.upper_limit and not estimate.lower_limit
    return ["upper limit only" if only_upper else "not determined", ", ".join(limits) or MISSING]


def _facts(fit: SpecimenFit) -> Facts:
    facts = {}
    if fit.chi_square is not None and fit.degrees_of_freedom:
        facts["χ²"] = f"{fit.chi_square:.3g} for {fit.degrees_of_freedom} degrees of freedom"
    if fit.determined:
        if not fit.points.shared:
            facts["u leaves out"] = "calibration of k_eff, as the points have no u_shared_* column"
        for pair, value in fit.correlations.items():
            facts[f"correlation of {' and '.join(pair)}"] = f"{value:+.3f}"
    if powder := powder_of(fit.model):
        facts[f"α by {JIN2014}"] = (
            f"{significant(_paper_alpha(fit))} at {powder.bulk_density:.4g} kg/m³"
        )
        settings = {
            "solid_conductivity": f"k_s = {powder.solid_conductivity:.4g} W/m/K",
            "extinction": f"e* = {powder.extinction:.4g} m²/kg",
            "pore_size": f"L_c = {powder.pore_size * 1e6:.4g} µm",
        }
        held = [text for name, text in settings.items() if name not in fit.parameters]
        facts["assumed"] = ", ".join([*held, powder.gas])
    return Facts(facts)


def _points_table(fit: SpecimenFit, units: DisplayUnits) -> Table:
    unit, k, degrees = units.pressure, units.k_eff, units.temperature
    runs = run_names(fit.points.table)
    rows = [
        [
            significant(unit.from_si(point["pressure"])),
            f"{degrees.from_si(point['warm']):.1f}",
            f"{degrees.from_si(point['cold']):.1f}",
            in_unit(k, point["k_eff"], point["u_k_eff"]),
            percent(point["u_k_eff_own"] / point["k_eff"], 2),
            significant(k.from_si(point["k_fitted"]), 4),
            percent(point["residual"], 2, signed=True),
            *([percent(point["residual_after_pulls"], 2, signed=True)] if fit.pulls else []),
            run or MISSING,
            point["status"] or MISSING,
        ]
        for point, run in zip(_points(fit).to_dict("records"), runs, strict=True)
    ]
    columns = [f"CVP [{unit.name}]", f"WBT [{degrees.name}]", f"CBT [{degrees.name}]"]
    columns += [f"k_eff [{k.name}]", "own u", f"fit [{k.name}]", "residual"]
    columns += ["after pulls"] if fit.pulls else []
    note = (
        "CVP is the cold vacuum pressure, and WBT and CBT are the warm and cold boundary "
        "temperatures. ± is the total standard uncertainty, and own u the part that no "
        "other point shares, both before any widening."
    )
    return Table([*columns, "run", "status"], rows, f"Points, {fit.provenance}", note)


def _budget_tables(fit: SpecimenFit) -> list[Table]:
    tables = []
    for name, estimate in fit.parameters.items():
        if not (estimate.value and (terms := parameter_terms(fit, name))):
            continue
        label, scale = fit.model.fittable[name].label, fit.model.fittable[name].scale
        rows = [[t, significant(u / scale, 2), percent(u / estimate.value, 2)] for t, u in terms]
        note = f"Largest term: {rows[0][0]}. They add in quadrature."
        tables.append(Table(["term", "u", "relative"], rows, f"Uncertainty of {label}", note))
    return tables
