"""`refit`: from specimen files to correlation.yaml and its report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fits.correlation.entries import Entry
from fits.correlation.fit import DERIVED_UNCERTAINTY, CorrelationFit, fit_correlation
from fits.correlation.law import powder_of
from fits.models.powder import JIN2014_COEFFICIENTS, jin2014_alpha
from fits.reference import REFERENCE_SETS
from fits.sample import Sample
from fits.specimen.estimates import SpecimenFit
from fits.specimen.selection import NoUsablePoints
from pipeline.formats.correlation import correlation_text
from pipeline.jobs.fit import run_fit
from pipeline.jobs.inputs import input_files
from pipeline.readable import MISSING, percent, significant, with_uncertainty
from pipeline.reports.outcome import Outcome
from pipeline.reports.provenance import file_hashes, provenance_section, record
from pipeline.reports.render.blocks import Block, Chapter, Facts, Picture, Report, Table
from pipeline.reports.render.files import OutputFolder
from rigs.errors import InputError, did_you_mean
from rigs.files.specimen import Specimen

_ERRORS = {
    "alpha_error": "α, refit",
    "jin2014_alpha_error": "α, eq. 11",
    "k_error": "k_eff, refit",
    "jin2014_k_error": "k_eff, eq. 11",
}
_COEFFICIENTS = ("a", "b [m³/kg]", "c [m⁶/kg²]")


def _alpha_cell(entry: Entry) -> str:
    if entry.alpha is not None:
        return with_uncertainty(entry.alpha, entry.u_alpha)
    return f"< {significant(entry.upper_limit, 2)}" if entry.upper_limit else MISSING


@dataclass(frozen=True)
class RefitOutcome(Outcome):
    command = "refit"

    refit: CorrelationFit
    specimen_warnings: Sequence[str]
    failed: Sequence[str]  # the specimens that had no usable point
    hashes: Mapping[str, str]
    settings: Mapping[str, Any]

    @property
    def warnings(self) -> list[str]:
        return [*self.refit.warnings, *self.specimen_warnings]

    def _summary(self) -> list[Block]:
        refit, correlation = self.refit, self.refit.correlation
        spread = np.sqrt(np.diag(correlation.covariance))
        rows = [
            [label, with_uncertainty(value, u) if u else "0", f"{paper:g}"]
            for label, value, u, paper in zip(
                _COEFFICIENTS, correlation.coefficients, spread, JIN2014_COEFFICIENTS, strict=True
            )
        ]
        low, high = correlation.density_range
        facts = {
            "specimens": ", ".join(f"{n} {name}" for name, n in correlation.specimens.items()),
            "density range": f"{low:g} to {high:g} kg/m³",
            "scatter of ln α": (
                f"{refit.scatter:.2g} between specimens, "
                + ("assumed" if refit.scatter_assumed else "beyond their own errors")
            ),
        }
        if refit.chi_square is not None:
            facts["χ² by own errors"] = (
                f"{refit.chi_square:.3g} for {refit.degrees_of_freedom:.3g} degrees of freedom, "
                "derived values aside"
            )
        title = f"ln α = a + bρ + cρ², of degree {correlation.degree}"
        note = "The coefficients are strongly correlated: compute with those of correlation.yaml."
        table = Table(["coefficient", "refit ± u", "eq. 11"], rows, title, note * bool(spread[1]))
        return [table, Facts(facts)]

    def _specimens(self) -> Table:
        rows = [
            [
                entry.name,
                entry.material,
                f"{entry.bulk_density:g}",
                _alpha_cell(entry),
                significant(float(self.refit.correlation.alpha(entry.bulk_density))),
                significant(float(jin2014_alpha(entry.bulk_density))),
                entry.provenance + (", left out" if entry.alpha is None else ""),
            ]
            for entry in self.refit.specimens
        ]
        columns = ["specimen", "material", "ρ [kg/m³]", "α ± u", "refit", "eq. 11", "provenance"]
        return Table(columns, rows, "Specimens")

    def _validation(self) -> Block:
        refit = self.refit
        if not refit.validation:
            return "No validation: it needs a specimen that is not derived, and one more to fit."
        rows = [
            [row.name, row.provenance, *(percent(getattr(row, e), signed=True) for e in _ERRORS)]
            for row in refit.validation
        ]
        rows.append(["root mean square", "", *(percent(refit.typical_error(e)) for e in _ERRORS)])
        ours, paper = (refit.typical_error(e) or 0.0 for e in ("k_error", "jin2014_k_error"))
        verdict = (
            f"The refit predicts {'better' if ours < 0.9 * paper else 'no better'} than eq. 11."
        )
        if len(refit.validation) < 3:
            verdict = "So few specimens cannot show which is better."
        return Table(
            ["left out", "provenance", *_ERRORS.values()],
            rows,
            "Errors in predicting each specimen from the others",
            f"{verdict} k_eff is in high vacuum. Derived values are never tested.",
        )

    def blocks(self) -> list[Block]:
        return [*self._summary(), self._specimens(), self._validation()]

    def _specimen_rows(self) -> list[dict[str, Any]]:
        keys = ("name", "material", "bulk_density", "alpha", "u_alpha", "upper_limit", "provenance")
        return [{key: getattr(entry, key) for key in keys} for entry in self.refit.specimens]

    def json(self) -> dict[str, Any]:
        refit, correlation = self.refit, self.refit.correlation
        spread = np.sqrt(np.diag(correlation.covariance))
        return {
            "coefficients": {
                name: {"value": value, "u": u}
                for name, value, u in zip("abc", correlation.coefficients, spread, strict=True)
            },
            "covariance": correlation.covariance,
            "degree": correlation.degree,
            "density_range": correlation.density_range,
            "provenance": correlation.provenance,
            "derived_share": correlation.derived_share,
            "scatter": refit.scatter,
            "scatter_assumed": refit.scatter_assumed,
            "chi_square": refit.chi_square,
            "degrees_of_freedom": refit.degrees_of_freedom,
            "specimens": self._specimen_rows(),
            "validation": {
                "specimens": [vars(row) for row in refit.validation],
                "root_mean_square": {error: refit.typical_error(error) for error in _ERRORS},
            },
            "warnings": self.warnings,
            "record": record(self.hashes, self.settings),
        }

    def write_data(self, out: OutputFolder) -> None:
        out.write("correlation.yaml", correlation_text(self.refit.correlation))
        table = pd.DataFrame(self._specimen_rows())
        out.write_csv(
            "specimens.csv", table.rename(columns={"bulk_density": "bulk_density [kg/m3]"})
        )

    def report(self) -> Report:
        from pipeline.reports.figures.correlation import correlation_figure

        correlation = self.refit.correlation
        caption = (
            "α against bulk density, with standard uncertainties. The confidence band holds the "
            "curve, and the prediction band a new specimen."
        )
        picture = Picture("correlation", correlation_figure(self.refit), caption)
        covariance = Table(
            ["", *"abc"],
            [
                [name, *(f"{value:.6e}" if value else "0" for value in row)]
                for name, row in zip("abc", correlation.covariance, strict=True)
            ],
            "Covariance of the coefficients",
        )
        assumed = Table(
            ["material", "k_s [W/m/K]", "e* [m²/kg]"],
            [[name, f"{solid:.4g}", f"{e:.4g}"] for name, solid, e in correlation.assumptions],
            note="Data fix only the product α·k_s, so the correlation holds under these values.",
        )
        derived = (
            "Derived values are eq. 11 at the densities of the paper's specimens, not "
            f"measurements. Their assumed u(ln α) is {self.settings['derived_uncertainty']:g}."
        )
        return Report(
            "Refit of α against bulk density",
            self._summary(),
            self.warnings,
            [
                Chapter("Evidence", [picture, self._specimens(), self._validation(), covariance]),
                Chapter(
                    "Assumptions", [assumed, *[derived] * ("derived" in correlation.specimens)]
                ),
                provenance_section(self.hashes),
            ],
            simulated=correlation.provenance == "simulated",
        )


def reference_sets(names: Sequence[str] | None) -> tuple[str, ...]:
    """The sets that ``--reference`` names."""
    known = (*REFERENCE_SETS, "none")
    for name in names or ():
        if name not in known:
            hint = did_you_mean(name, known)
            raise InputError(f"--reference: '{name}' is not known.{hint} Use: {', '.join(known)}.")
    if names and "none" in names and len(set(names)) > 1:
        raise InputError("--reference: none cannot be combined with a set.")
    return tuple(name for name in names if name != "none") if names else REFERENCE_SETS


def run_refit(
    specimens: Sequence[Specimen],
    *,
    reference: Sequence[str] = REFERENCE_SETS,
    degree: int = 2,
    derived_uncertainty: float = DERIVED_UNCERTAINTY,
    vary: Sequence[str] = (),
    extrapolated: bool = False,
) -> RefitOutcome:
    """Fit each specimen to its points, and the correlation to them all."""
    fitted: list[SpecimenFit | Sample] = []
    warnings, failed = [], []
    for specimen in specimens:
        if (powder := powder_of(specimen.model)) is None:
            raise InputError(
                f"{specimen.source}: the material {specimen.material} has no α. Refit powders only."
            )
        if not specimen.points:
            fitted.append(specimen)
            if powder.alpha is not None:
                warnings.append(f"{specimen.name}: It has no points, so its stated alpha is used.")
            continue
        try:
            outcome = run_fit(specimen, vary=vary, extrapolated=extrapolated)
        except NoUsablePoints as error:
            failed.append(specimen.name)
            warnings.append(f"{error} The specimen is left out of the refit.")
        else:
            fitted.append(outcome.fit)
            warnings += [f"{specimen.name}: {warning}" for warning in outcome.warnings]
    if failed and not fitted:
        raise NoUsablePoints("\n".join(warnings))
    refit = fit_correlation(
        fitted, reference=reference, degree=degree, derived_uncertainty=derived_uncertainty
    )
    settings = {
        "reference": list(reference),
        "degree": degree,
        "derived_uncertainty": derived_uncertainty,
        "vary": list(vary),
        "extrapolated": extrapolated,
    }
    return RefitOutcome(refit, warnings, failed, file_hashes(input_files(specimens)), settings)
