"""A study of 20 runs, against reducing them one at a time. Both write their reports."""

import json
import tempfile
from pathlib import Path

import yaml

from benchmarks.measuring import BOILOFF, Figure, best_times, process, ratio
from pipeline.acquisition.simulation import Simulation
from pipeline.commands.log import log_run
from rigs.examples import example_text
from rigs.files.specimen import parse_specimen

_DENSITIES, _RUNS_EACH = (50, 70, 90, 110), 5  # kg/m³
_ONE_DAY = [hours * 3600.0 for hours in (12, 3, 3, 2, 1.5, 1)]


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rig, study = folder / "rig.yaml", folder / "study.yaml"
        rig.write_text(example_text("bench-dewar"), encoding="utf-8")
        powder = {"material": "perlite", "particle_size": "500 um", "provenance": "simulated"}
        specimens = {f"lot{rho}": powder | {"bulk_density": f"{rho} kg/m3"} for rho in _DENSITIES}
        logs: list[Path] = []
        for lot, document in specimens.items():
            for number in range(_RUNS_EACH):
                day = Simulation(step=_ONE_DAY, seed=len(logs), flaws=["all"])
                logs.append(folder / f"{lot}-{number}.csv")
                log_run(
                    logs[-1], rig, interval=60, specimen=parse_specimen(document), simulation=day
                )
        runs = [{"logs": f"{lot}-*.csv", "specimen": lot} for lot in specimens]
        document = {"rig": rig.name, "specimens": specimens, "runs": runs}
        study.write_text(yaml.safe_dump(document), encoding="utf-8")

        def one_at_a_time() -> None:
            for log in logs:
                process([*BOILOFF, "reduce", log, "--rig", rig, "--out", folder / log.stem])()

        together = process([*BOILOFF, "study", study, "--out", folder / "study"])
        apart, as_study = best_times(one_at_a_time, together, repeats=2)
        result = json.loads((folder / "study" / "study.json").read_bytes())
        if len(result["runs"]) != len(logs) or not all(s["alpha"] for s in result["specimens"]):
            raise RuntimeError("the study did not do all of its work, so its time means nothing")
    what = f"study of {len(logs)} runs and {len(specimens)} specimens, with all reports"
    return [ratio(what, as_study, apart, "reduce --out, one at a time", 0.6)]
