"""How the reduction does on simulated runs."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.reduction.reduce import reduce_log
from rigs import load_rig
from tests.pipeline.synthetic import make_run


def score(seeds, **design):
    """One row for each true step of each seeded run."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for seed in seeds:
            run = make_run(seed, **design)
            log, rig = run.save(Path(folder))
            points = reduce_log(log, load_rig(rig)).points
            for number, (step, found) in enumerate(
                zip(run.steps, run.matches(points), strict=True)
            ):
                row = {"seed": seed, "step": number, "found": len(found), "left": step.left}
                row["saved"] = 1 - (step.end - step.start) / step.settles_after
                if len(found):
                    point = found.iloc[-1]
                    row["status"], row["reason"] = point.status, point.reason
                    row["error"] = point.k_eff / step.k_eff - 1
                    row["u"] = point.u_k_eff / step.k_eff
                rows.append(row)
    return pd.DataFrame(rows)


def summary(steps, statuses):
    answered = steps[steps.status.isin(statuses)]
    error = answered.error.abs()
    return {
        "steps": len(steps),
        "found once": (steps.found == 1).mean(),
        "answered": len(answered) / len(steps),
        "median error": error.median(),
        "worst error": error.max(),
        "median u": answered.u.median(),
        "within 2u": np.mean(error <= 2 * answered.u),
    }
