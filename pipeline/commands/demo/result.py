"""What `demo` gives: its study, with each α and the meter's gain beside the truth."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from fits.messages import Message, worded
from fits.readable import percent, significant, with_uncertainty
from pipeline.commands.batches import Workers
from pipeline.commands.publishing import write_page
from pipeline.commands.study.result import Study, logs_tables
from pipeline.render.blocks import Block, Hyperlink, Table
from pipeline.render.files import OutputFolder


@dataclass(frozen=True)
class Demo:
    study: Study
    true_alphas: Mapping[str, float]  # by specimen
    worst_k_errors: Mapping[str, float]  # relative to the truth
    true_gain: float
    workers: Workers  # that draw its pages
    remarks: Sequence[Message] = ()

    @property
    def warnings(self) -> list[str]:
        return [*self.study.warnings, *worded(self.remarks)]

    def json(self) -> dict[str, Any]:
        result = self.study.json()
        result["warnings"] = self.warnings
        for specimen in result["specimens"]:
            specimen["true_alpha"] = self.true_alphas[specimen["name"]]
            specimen["worst_k_error"] = self.worst_k_errors.get(specimen["name"])
        for calibration in result["calibrations"]:
            calibration["true_flow_gain"] = self.true_gain
        return result

    def blocks(self) -> list[Block]:
        refit = self.study.refit.summary() if self.study.refit else []
        return [self._recovery_table(), *refit, *logs_tables(self.study)]

    def _recovery_table(self) -> Table:
        rows = [
            [
                row["name"],
                significant(row["true_alpha"]),
                with_uncertainty(row["alpha"], row["u_alpha"]),
                percent(row["worst_k_error"], 1, signed=True),
            ]
            for row in self.json()["specimens"]
        ]
        note = (
            "Each run took one day. The pressure crept, the wall swung, the gas lagged the gauge, "
            "and the sensors were off within their declared uncertainties. Beyond that, the "
            f"flowmeter needed a gain of {self.true_gain:g}, which the rig file does not know. The "
            "k_eff error is largest where k_eff is steep in pressure, as the gauge is only good "
            "to 15 %."
        )
        columns = ["powder", "true α", "recovered α ± u", "worst k_eff error"]
        return Table(columns, rows, "SIMULATED runs on the virtual dewar", note)

    def made_from(self) -> tuple[dict[str, str], dict[str, Any]]:
        return {}, {}

    def noting(self, remarks: Sequence[Message]) -> "Demo":
        return replace(self, remarks=remarks)

    def write_files(self, out: OutputFolder) -> None:
        """The study's own files, with the truth on top of its report."""
        from pipeline.commands.study.report import write_study

        page = partial(_write_page, self.study, self._recovery_table(), self.json())
        write_study(self.study, out, self.workers, page)


def _write_page(study: Study, recovery: Table, json: dict[str, Any], out: OutputFolder) -> None:
    from pipeline.commands.study.report import study_report

    report = study_report(study)
    link = Hyperlink("The study file behind this report, to copy", "study.yaml")
    write_page(out, "demo", json, replace(report, result=[recovery, *report.result], links=[link]))
