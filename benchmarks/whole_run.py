"""The conduction fit of a four-day run, against the step method on the same log."""

import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.measuring import BOILOFF, Figure, best_times, process, ratio
from tests.pipeline.drifting import FOUR_DAYS, drifting_run

_CASES = (("sphere", 60.0), ("cylinder", 60.0), ("cylinder", 1.0))


def measure() -> list[Figure]:
    figures = []
    for shape, interval in _CASES:
        with tempfile.TemporaryDirectory() as folder:
            log, rig = drifting_run(0, FOUR_DAYS, shape=shape, interval=interval).save(Path(folder))
            command = [*BOILOFF, "reduce", str(log), "--rig", str(rig), "--json"]
            if json.loads(subprocess.check_output(command))["runs"][0]["method"] == "steps":
                raise RuntimeError("the conduction fit gave way, so its time means nothing")
            # The step method may find no usable point in such a run, and then exits with 1.
            by_steps = [*command, "--method", "steps"]
            baseline = partial(subprocess.run, by_steps, capture_output=True, check=False)
            steps, fitted = best_times(baseline, process(command), repeats=3)
        what = f"reduce, four days on a {shape}, a row every {interval:g} s"
        figures.append(ratio(what, fitted, steps, "--method steps", 4))
    return figures
