"""Small jobs, whole process, against `python -c "import pandas"`."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measuring import BOILOFF, Figure, best_times, process, ratio
from pipeline.acquisition.simulation import Simulation
from pipeline.commands.log import log_run
from rigs import load_rig
from rigs.examples import example_text


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        rig, run = Path(folder, "rig.yaml"), Path(folder, "run.csv")
        rig.write_text(example_text("bench-dewar"), encoding="utf-8")
        steps = Simulation(pressures=(0.02, 1, 8, 25, 90, 500, 0.1), step=8 * 3600)
        rows = log_run(run, load_rig(rig), interval=20, simulation=steps).rows
        pandas, usage, reduction = best_times(
            process([sys.executable, "-c", "import pandas"]),
            process([*BOILOFF, "--help"]),
            process([*BOILOFF, "reduce", run, "--json"]),
        )
        (demo,) = best_times(process([*BOILOFF, "demo", "--out", Path(folder, "out")]), repeats=1)
    return [
        ratio("`--help`", usage, pandas, "import pandas", 1),
        ratio(f"reduce, seven steps in {rows:,} rows", reduction, pandas, "import pandas", 5),
        Figure("demo with all its reports", f"{demo:.0f} s", "", "< 60 s", demo < 60),
    ]
