"""The whole job on the virtual dewar: log, reduce, fit and refit the paper's three powders."""

import tempfile
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import yaml

from pipeline.acquisition.simulation import Simulation
from pipeline.formats.points import for_csv
from pipeline.jobs.fit import run_fit
from pipeline.jobs.log import log_run
from pipeline.jobs.refit import run_refit
from pipeline.reduction.reduce import reduce_log
from pipeline.reports.demo import Demo, Trial
from pipeline.reports.render.files import OutputFolder
from rigs.examples import example_text
from rigs.files.rig import load_rig
from rigs.files.specimen import load_specimen, parse_specimen

# Invented for the simulation, and away from eq. 11, so that a fit must really find them.
TRUE_ALPHAS = {"kaist-k20": 0.007, "kaist-perlite": 0.015, "kaist-eps": 0.05}

_INTERVAL = 60.0  # s
_STEPS = [hours * 3600.0 for hours in (12, 3, 3, 2, 1.5, 1)]
_START = datetime(2026, 1, 5, 8, tzinfo=UTC)


def run_demo(out: Path | None, tell: Callable[[str], None]) -> Demo:
    """Leaves in `out` the files that a user would have, so each command can be tried on them."""
    with tempfile.TemporaryDirectory() as scratch:
        top = OutputFolder(out or Path(scratch))
        rig = load_rig(top.write("demo-rig.yaml", example_text("bench-dewar")))
        specimens, trials = [], []
        for seed, (name, alpha) in enumerate(TRUE_ALPHAS.items()):
            tell(f"Logging, reducing and fitting a simulated run of {name}")
            document = {"name": name, "reference": f"jin2014/{name}", "provenance": "simulated"}
            true = parse_specimen(document | {"alpha": alpha})
            logged = log_run(
                Path(scratch, f"{name}.csv"),
                rig,
                interval=_INTERVAL,
                specimen=true,
                simulation=Simulation(step=_STEPS, seed=seed, start=_START, flaws=["all"]),
            )
            folder = top.subfolder(f"demo-{name}")
            reduction = reduce_log(folder.write("run.csv", logged.path.read_bytes()))
            folder.write_csv("points.csv", for_csv(reduction.points))
            text = yaml.safe_dump(document | {"points": "points.csv"}, sort_keys=False)
            specimens.append(load_specimen(folder.write("specimen.yaml", text)))
            # At the gauge's readings, so the errors hold its calibration too.
            points = reduction.points
            truth = true.conductivity(points["pressure"], points["warm"], points["cold"])
            errors = points["k_eff"] / truth - 1
            trials.append(Trial(folder, reduction, run_fit(specimens[-1]), alpha, list(errors)))
        refit = run_refit(specimens)
    demo = Demo(trials, refit, refit.warnings)
    if out:
        tell("Drawing the reports")
        demo.write(top)
    return demo
