"""What `demo` gives: each powder's α beside the truth, and the refit of the three."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.formats.points import combined
from pipeline.readable import percent, significant, with_uncertainty
from pipeline.reduction.reduce import Reduction
from pipeline.reports.fit import FitOutcome
from pipeline.reports.provenance import file_hashes, provenance_section
from pipeline.reports.refit import RefitOutcome
from pipeline.reports.render.blocks import Block, Chapter, Report, Table
from pipeline.reports.render.files import OutputFolder, strict_json


@dataclass(frozen=True)
class Trial:
    """One powder's way from its run to its α."""

    folder: OutputFolder
    reduction: Reduction
    fitted: FitOutcome
    true_alpha: float
    k_errors: Sequence[float]  # of each step, relative to the truth

    def values(self) -> dict[str, Any]:
        fit = self.fitted.fit
        return {
            "name": fit.specimen.name,
            "provenance": fit.provenance,
            "true_alpha": self.true_alpha,
            "alpha": fit.alpha.value,
            "u_alpha": fit.alpha.u,
            "points": len(self.k_errors),
            "steady_points": list(self.reduction.points["status"]).count("steady"),
            "modelled_points": list(self.reduction.points["status"]).count("modelled"),
            "worst_k_error": max(self.k_errors, key=abs),
        }


@dataclass(frozen=True)
class Demo:
    trials: Sequence[Trial]
    refit: RefitOutcome
    warnings: Sequence[str]

    def json(self) -> dict[str, Any]:
        specimens = [trial.values() for trial in self.trials]
        coefficients = self.refit.values()["coefficients"]
        return {"specimens": specimens, "coefficients": coefficients, "warnings": self.warnings}

    def blocks(self) -> list[Block]:
        return [self._recovery_table(), *self.refit.summary()]

    def _recovery_table(self) -> Table:
        rows = [
            [
                row["name"],
                f"{row['steady_points']} steady, {row['modelled_points']} modelled",
                percent(row["worst_k_error"], 2, signed=True),
                significant(row["true_alpha"]),
                with_uncertainty(row["alpha"], row["u_alpha"]),
            ]
            for row in map(Trial.values, self.trials)
        ]
        columns = ["powder", "points", "worst k_eff error", "true α", "recovered α ± u"]
        note = (
            "Each run took one day. The pressure crept, the wall swung, the gas lagged the gauge, "
            "and the sensors were off within their declared uncertainties. The k_eff error is "
            "largest where k_eff is steep in pressure, as the gauge is only good to 15 %."
        )
        return Table(columns, rows, "SIMULATED runs on the virtual dewar", note)

    def write(self, out: OutputFolder) -> None:
        """Each stage's own report in its folder, and one of the whole on top."""
        from pipeline.reports.figures.points import specimens_picture
        from pipeline.reports.reduce.report import run_report
        from pipeline.reports.render.html import write_report

        hashes, stages = {}, []
        for trial in self.trials:
            run_hash = file_hashes([Path(trial.reduction.source)])
            hashes.update(run_hash)
            write_report(run_report(trial.reduction, run_hash), trial.folder, "reduce")
            trial.fitted.write_files(trial.folder.subfolder("fit"))
            name = trial.folder.path.name
            stages.append(f"{name}/report.html and {name}/fit/report.html")
        self.refit.write_data(out)
        out.write("demo.json", strict_json(self.json()) + "\n")
        points = combined([trial.reduction.points for trial in self.trials])
        pictures = specimens_picture(points, self.refit.fits, self.refit.units)
        result: list[Block] = [self._recovery_table(), *pictures]
        chapters = [
            Chapter("The refitted correlation", [*self.refit.summary(), *self.refit.evidence()]),
            Chapter("Each run and each fit", [f"Their own reports: {'; '.join(stages)}."]),
            provenance_section(hashes),
        ]
        title = "boiloff demo: three powders, from the instruments to a correlation"
        write_report(Report(title, result, self.warnings, chapters, simulated=True), out, "demo")
