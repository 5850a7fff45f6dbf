"""What every benchmark shares."""

import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

BOILOFF = (sys.executable, "-m", "pipeline")


@dataclass(frozen=True)
class Figure:
    """One row of the results."""

    what: str
    measured: str
    baseline: str
    target: str
    met: bool


def best_times(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """The shortest time of each job, s. They take turns, so that load falls on all alike."""
    best = [float("inf")] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def process(command: Sequence[object]) -> Callable[[], object]:
    """A job that runs a whole process, which must succeed."""
    return lambda: subprocess.run(list(map(str, command)), check=True, capture_output=True)


def ratio(what: str, measured: float, baseline: float, against: str, target: float) -> Figure:
    """A time, s, that may be at most `target` times its baseline."""
    times = measured / baseline
    shown = f"{measured:.3g} s, {times:.2f}×", f"{against}: {baseline:.3g} s", f"≤ {target:g}×"
    return Figure(what, *shown, times <= target)
