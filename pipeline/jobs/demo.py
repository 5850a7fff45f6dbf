"""The whole job on the virtual dewar: log, reduce, fit and refit the paper's three powders."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import yaml

from pipeline.acquisition.logger import log_run
from pipeline.acquisition.simulation import Simulation
from pipeline.formats.points import combined, for_csv
from pipeline.jobs.fit import FitOutcome, run_fit
from pipeline.jobs.refit import RefitOutcome, run_refit
from pipeline.readable import percent, significant, with_uncertainty
from pipeline.reduction.reduce import Reduction, reduce_log
from pipeline.reports.provenance import file_hashes, provenance_section
from pipeline.reports.render.blocks import Block, Chapter, Picture, Report, Table
from pipeline.reports.render.files import OutputFolder, strict_json
from rigs.examples import example_text
from rigs.files.rig import Rig, load_rig
from rigs.files.specimen import Specimen, load_specimen, parse_specimen

# Invented for the simulation, and away from eq. 11, so that a fit must really find them.
TRUE_ALPHAS = {"kaist-k20": 0.007, "kaist-perlite": 0.015, "kaist-eps": 0.05}

_INTERVAL = 60.0  # s
_START = datetime(2026, 1, 5, 8, tzinfo=UTC)


@dataclass(frozen=True)
class Trial:
    """One powder's way from its run to its α."""

    specimen: Specimen
    true_alpha: float
    true_k_eff: Sequence[float]
    reduction: Reduction
    fit: FitOutcome

    @property
    def steady_points(self) -> int:
        return sum(step.point.status == "steady" for step in self.reduction.steps)

    @property
    def worst_error(self) -> float:
        found = [step.point.k_eff for step in self.reduction.steps]
        return max((k / true - 1 for k, true in zip(found, self.true_k_eff, strict=True)), key=abs)


@dataclass(frozen=True)
class Demo:
    rig: Rig
    trials: Sequence[Trial]
    refit: RefitOutcome

    def recovery(self) -> Table:
        rows = [
            [
                trial.specimen.name,
                f"{trial.steady_points} of {len(trial.true_k_eff)}",
                percent(trial.worst_error, 2, signed=True),
                significant(trial.true_alpha),
                with_uncertainty(trial.fit.fit.alpha.value, trial.fit.fit.alpha.u),
            ]
            for trial in self.trials
        ]
        return Table(
            ["powder", "steady points", "worst k_eff error", "true α", "recovered α ± u"],
            rows,
            "SIMULATED runs on the virtual dewar",
            "u includes the declared calibration, although the simulated sensors have no bias.",
        )

    def blocks(self) -> list[Block]:
        return [self.recovery(), *self.refit.blocks()[:2]]

    @property
    def warnings(self) -> list[str]:
        return self.refit.warnings

    def json(self) -> dict[str, Any]:
        refit = self.refit.json()
        specimens = [
            {
                "name": trial.specimen.name,
                "provenance": trial.fit.fit.provenance,
                "true_alpha": trial.true_alpha,
                "alpha": trial.fit.fit.alpha.value,
                "u_alpha": trial.fit.fit.alpha.u,
            }
            for trial in self.trials
        ]
        return {
            "specimens": specimens,
            "coefficients": refit["coefficients"],
            "warnings": self.warnings,
        }


def run_demo(out: OutputFolder, scratch: Path, tell: Callable[[str], None]) -> Demo:
    """Leaves in `out` the files that a user would have, so each command can be tried on them."""
    rig = load_rig(out.write("demo-rig.yaml", example_text("bench-dewar")))
    trials = []
    for seed, (name, alpha) in enumerate(TRUE_ALPHAS.items()):
        tell(f"Logging, reducing and fitting a simulated run of {name}")
        document = {"name": name, "reference": f"jin2014/{name}", "provenance": "simulated"}
        logged = log_run(
            scratch / f"{name}.csv",
            rig,
            interval=_INTERVAL,
            specimen=parse_specimen(document | {"alpha": alpha}),
            simulation=Simulation(seed=seed, start=_START),
        )
        folder = out.subfolder(f"demo-{name}")
        reduction = reduce_log(folder.write("run.csv", logged.path.read_bytes()))
        folder.write_csv("points.csv", for_csv(reduction.points))
        text = yaml.safe_dump(document | {"points": "points.csv"}, sort_keys=False)
        specimen = load_specimen(folder.write("specimen.yaml", text))
        truth = [step.k_eff for step in logged.steps]
        trials.append(Trial(specimen, alpha, truth, reduction, run_fit(specimen)))
    return Demo(rig, trials, run_refit([trial.specimen for trial in trials]))


def write_reports(demo: Demo, out: OutputFolder) -> Path:
    """Each stage's own report in its folder, and one of the whole on top."""
    from pipeline.reports.reduce.report import points_picture, run_report
    from pipeline.reports.render.html import write_report

    hashes = file_hashes(Path(trial.reduction.source) for trial in demo.trials)
    stages = []
    for trial in demo.trials:
        name, source = trial.specimen.name, trial.reduction.source
        folder = out.subfolder(f"demo-{name}")
        write_report(run_report(trial.reduction, {source: hashes[source]}), folder, "reduce")
        trial.fit.write(folder.subfolder("fit"))
        stages.append(f"{folder.path.name}/report.html and {folder.path.name}/fit/report.html")
    refit = demo.refit.report()
    demo.refit.write_data(out)
    out.write("demo.json", strict_json(demo.json()) + "\n")
    points = combined([trial.reduction.points for trial in demo.trials])
    pictures: list[Picture] = points_picture(points, demo.rig.pressure_unit)
    report = Report(
        "boiloff demo: three powders, from the instruments to a correlation",
        [demo.recovery(), *pictures],
        demo.warnings,
        [
            Chapter("The refitted correlation", [*refit.result, *refit.evidence[0].blocks]),
            Chapter("Each run and each fit", [f"Their own reports: {'; '.join(stages)}."]),
            provenance_section(hashes),
        ],
        simulated=True,
    )
    return write_report(report, out, "demo")
