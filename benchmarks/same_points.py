"""Whether a change moves any point of the validation runs.

`python -m benchmarks.same_points FOLDER` simulates the runs of docs/validation.md into a new folder
and stores their points. Called again, it prints every run whose points have moved. A pattern after
the folder, such as `'one-day*'`, picks runs. A folder of your own in there, with a `log.csv` and a
`rig.yaml`, is a run too.
"""

import re
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.accuracy import DRIFTING, SETTLED, SHORT, seeds_of
from fits.fluids import prefer_fast_start
from pipeline import reduce_log
from tests.pipeline.drifting import drifting_run
from tests.pipeline.synthetic import make_run

_STORED = "stored-points.csv"
_SAME = 1e-6  # relative: the order of a sum may change


def simulate(task: tuple[Path, str, int]) -> None:
    top, name, seed = task
    design = dict((DRIFTING | SETTLED | SHORT)[name])
    folder = top / f"{'-'.join(re.findall('[a-z0-9.]+', name.lower()))}-{seed}"
    folder.mkdir(parents=True)
    design.pop("method", None)  # `differences` finds it in the folder's name
    (drifting_run if name in DRIFTING else make_run)(seed, **design).save(folder)


def differences(folder: Path) -> str:
    """How a run's points differ from the stored ones, which are these if there are none yet."""
    method = "steps" if "method-steps" in folder.name else "auto"
    now = reduce_log(folder / "log.csv", folder / "rig.yaml", method=method).points
    if not (folder / _STORED).exists():
        now.to_csv(folder / _STORED, index=False)
    then = pd.read_csv(folder / _STORED)
    if list(now.status) != list(then.status):
        return f"{' '.join(then.status)} -> {' '.join(now.status)}"
    numbers = ["elapsed_start", "elapsed_end", "heat", "u_heat", "k_eff", "u_k_eff"]
    before, after = (table[numbers].to_numpy(float) for table in (then, now))
    if np.allclose(before, after, rtol=_SAME, atol=0, equal_nan=True):
        return ""
    value = "k_eff" if then.k_eff.notna().any() else "heat"
    moved, u = (now[value] - then[value]).abs(), f"u_{value}"
    return (
        f"{value} by {(moved / then[value]).max():.3%}, or {(moved / then[u]).max():.2f} u; "
        f"u by {(now[u] / then[u] - 1).abs().max():.1%}"
    )


def main(top: Path, pattern: str = "*") -> int:
    with ProcessPoolExecutor(initializer=prefer_fast_start) as pool:
        if not top.exists():
            names = [*DRIFTING, *SETTLED, *SHORT]
            list(pool.map(simulate, [(top, n, seed) for n in names for seed in seeds_of(n)]))
        folders, moved = sorted(top.glob(pattern)), 0
        for folder, text in zip(folders, pool.map(differences, folders), strict=True):
            if text:
                moved += 1
                print(f"{folder.name}: {text}", flush=True)
    print(f"{len(folders) - moved} of {len(folders)} runs give their stored points.")
    return int(moved > 0)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), *sys.argv[2:]))
