"""What `refit` gives: the correlation and its specimens, as tables and as JSON."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from fits.correlation.law import Correlation
from fits.correlation.result import CorrelationFit
from fits.models.powder import JIN2014_COEFFICIENTS, jin2014_alpha
from fits.points import dates_of
from fits.readable import MISSING, percent, significant, with_uncertainty
from fits.specimen.estimates import SpecimenFit, used_points
from pipeline.commands.publishing import Outcome, write_page
from pipeline.formats.correlation import correlation_text
from pipeline.paper.methods import correlation_formula, methods_chapter
from pipeline.paper.tables import paper_tables
from pipeline.render.blocks import Block, Chapter, Facts, Picture, Report, Table
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import provenance_section
from pipeline.render.references import JIN2014, WANG2024
from pipeline.render.units import DisplayUnits

_ENTRY_KEYS = ("name", "material", "bulk_density", "alpha", "u_alpha", "upper_limit", "provenance")
_ERRORS = {
    "alpha_error": "α, refit",
    "jin2014_alpha_error": "α, Jin et al.",
    "k_error": "k_eff, refit",
    "jin2014_k_error": "k_eff, Jin et al.",
}
_CLEARLY_BETTER = 0.9  # of the published correlation's error; a smaller gain may be luck
_FEWEST_TO_JUDGE = 3  # specimens; two only predict each other


@dataclass(frozen=True)
class RefitOutcome(Outcome):
    refit: CorrelationFit
    complete: bool  # False if a specimen had no usable point, or runs of other insulations
    fits: Sequence[SpecimenFit] = ()  # of the specimens that have points
    units: DisplayUnits = field(default_factory=DisplayUnits)

    def values(self) -> dict[str, Any]:
        refit, correlation = self.refit, self.refit.correlation
        coefficients = zip("abc", correlation.coefficients, correlation.u_coefficients, strict=True)
        of_curve = ("covariance", "degree", "density_range", "provenance", "derived_share")
        of_fit = ("scatter", "scatter_assumed", "chi_square", "degrees_of_freedom")
        return {
            "coefficients": {name: {"value": value, "u": u} for name, value, u in coefficients},
            **{key: getattr(correlation, key) for key in of_curve},
            **{key: getattr(refit, key) for key in of_fit},
            "specimens": _specimens(refit),
            "validation": {
                "specimens": [vars(row) for row in refit.validation],
                "root_mean_square": {error: refit.typical_error(error) for error in _ERRORS},
            },
        }

    def write_files(self, out: OutputFolder) -> None:
        self.write_data(out)
        write_page(out, "refit", self.json(), self.report())

    def write_data(self, out: OutputFolder) -> None:
        out.write("correlation.yaml", correlation_text(self.refit.correlation))
        table = pd.DataFrame(_specimens(self.refit), columns=_ENTRY_KEYS)
        table = table.rename(columns={"bulk_density": "bulk_density [kg/m3]"})
        out.write_csv("specimens.csv", table)

    def summary(self) -> list[Block]:
        return [_coefficients_table(self.refit.correlation), _facts(self.refit)]

    def blocks(self) -> list[Block]:
        own, bundled = (_specimens_table(self.refit, bundled=each) for each in (False, True))
        return [*own, *self.summary(), _validation_table(self.refit), *bundled]

    def picture(self) -> Picture:
        from pipeline.figures.correlation import correlation_figure

        caption = (
            "α against bulk density, with standard uncertainties. The confidence band holds the "
            "curve, and the prediction band a new specimen."
        )
        return Picture("correlation", correlation_figure(self.refit), caption)

    def details(self) -> list[Block]:
        """The tests of the curve, and last the bundled specimens."""
        names = "abc"[: self.refit.correlation.degree + 1]
        rows = [
            [name, *(f"{value:.6e}" for value in row[: len(names)])]
            for name, row in zip(names, self.refit.correlation.covariance, strict=False)
        ]
        covariance = Table(["", *names], rows, "Covariance of the coefficients")
        bundled = _specimens_table(self.refit, bundled=True)
        return [_validation_table(self.refit), covariance, *bundled]

    def evidence(self) -> list[Block]:
        """What a report of more than the refit shows of it, after the `summary`."""
        return [self.picture(), *_specimens_table(self.refit, bundled=False), *self.details()]

    def report(self) -> Report:
        from pipeline.figures.points import specimens_picture

        correlation = self.refit.correlation
        rows = [[name, f"{solid:.4g}", f"{e:.4g}"] for name, solid, e in correlation.assumptions]
        note = "Data fix only the product α·k_s, so the correlation holds under these values."
        assumed: list[Block] = [Table(["material", "k_s [W/m/K]", "e* [m²/kg]"], rows, note=note)]
        if "derived" in correlation.specimens:
            assumed.append(
                f"Derived values are the correlation of {JIN2014} at the densities of their "
                "specimens, not measurements. Their assumed u(ln α) is "
                f"{self.settings['derived_uncertainty']:g}."
            )
        points, own = used_points(self.fits), _specimens_table(self.refit, bundled=False)
        curves = specimens_picture(points, self.fits, self.units, "specimens")
        return Report(
            "Refit of α against bulk density",
            [*own, *curves, *self.summary(), self.picture()],
            self.messages,
            [
                methods_chapter(self.units, fits=self.fits, refit=self.refit),
                Chapter("Evidence", self.details()),
                Chapter("Assumptions", assumed),
                provenance_section(self.hashes),
            ],
            simulated=correlation.provenance == "simulated",
            subtitle=dates_of(points),
            tables=paper_tables(points, self.fits, self.units),
        )


def _specimens(refit: CorrelationFit) -> list[dict[str, Any]]:
    return [
        {key: getattr(entry, key) for key in _ENTRY_KEYS}
        | {"refit_alpha": float(refit.correlation.alpha(entry.bulk_density))}
        | {"jin2014_alpha": float(jin2014_alpha(entry.bulk_density))}
        for entry in refit.specimens
    ]


def _coefficients_table(correlation: Correlation) -> Table:
    pairs = zip(correlation.coefficients, correlation.u_coefficients, strict=True)
    values = [
        with_uncertainty(*pair) if power <= correlation.degree else MISSING
        for power, pair in enumerate(pairs)
    ]
    papers = (f"{value:g}" for value in JIN2014_COEFFICIENTS)
    rows = list(zip(("a", "b [m³/kg]", "c [m⁶/kg²]"), values, papers, strict=True))
    title = correlation_formula(correlation.degree)
    note = "The coefficients are strongly correlated, so compute with those of correlation.yaml."
    columns = ["coefficient", "refit ± u", JIN2014]
    return Table(columns, rows, title, note if correlation.degree > 0 else "")


def _facts(refit: CorrelationFit) -> Facts:
    low, high = refit.correlation.density_range
    basis = "assumed" if refit.scatter_assumed else "beyond their own errors"
    facts = {
        "specimens": ", ".join(f"{n} {name}" for name, n in refit.correlation.specimens.items()),
        "density range": f"{low:g} to {high:g} kg/m³",
        "scatter of ln α": f"{refit.scatter:.2g} between specimens, {basis}",
    }
    if refit.chi_square is not None:
        facts["χ² by own errors"] = (
            f"{refit.chi_square:.3g} for {refit.degrees_of_freedom:.3g} degrees of freedom, "
            "derived values aside"
        )
    return Facts(facts)


def _specimens_table(refit: CorrelationFit, *, bundled: bool) -> list[Table]:
    """The user's own or the bundled ones; no table if there are none."""
    rows = []
    for entry, row in zip(refit.specimens, _specimens(refit), strict=True):
        if entry.bundled != bundled:
            continue
        alpha, provenance = with_uncertainty(row["alpha"], row["u_alpha"]), row["provenance"]
        if row["alpha"] is None:
            alpha = f"< {significant(row['upper_limit'], 2)}" if row["upper_limit"] else MISSING
            provenance += ", as a limit" if entry.is_used else ", left out"
        density = f"{row['bulk_density']:.4g}"
        curves = significant(row["refit_alpha"]), significant(row["jin2014_alpha"])
        rows.append([row["name"], row["material"], density, alpha, *curves, provenance])
    columns = ["specimen", "material", "ρ [kg/m³]", "α ± u", "refit", JIN2014, "provenance"]
    if not rows:
        return []
    if not bundled:
        note = f"Beside each α are those of the refit and of the correlation of {JIN2014}."
        return [Table(columns, rows, "Specimens", note)]
    note = f"Derived values are computed from the correlation of {JIN2014}, and are not measured."
    if any(entry.bundled and entry.is_evidence for entry in refit.specimens):
        note += f" The measured one is fitted to a point of {WANG2024}."
    return [Table(columns, rows, "Reference data", note)]


def _validation_table(refit: CorrelationFit) -> Block:
    if not refit.validation:
        return "No validation: it needs a specimen that is not derived, and one more to fit."
    rows = [
        [row.name, row.provenance, *(percent(getattr(row, e), signed=True) for e in _ERRORS)]
        for row in refit.validation
    ]
    rows.append(["root mean square", "", *(percent(refit.typical_error(e)) for e in _ERRORS)])
    ours, paper = (refit.typical_error(e) or 0.0 for e in ("k_error", "jin2014_k_error"))
    comparison = "better" if ours < _CLEARLY_BETTER * paper else "no better"
    verdict = f"The refit predicts {comparison} than the correlation of {JIN2014}."
    if len(refit.validation) < _FEWEST_TO_JUDGE:
        verdict = "So few specimens cannot show which is better."
    title = "Errors in predicting each specimen from the others"
    note = f"{verdict} k_eff is in high vacuum. Derived values are never tested."
    return Table(["left out", "provenance", *_ERRORS.values()], rows, title, note)
