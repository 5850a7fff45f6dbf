"""`boiloff reduce --method steps` on large simulated logs, against a bare `pandas.read_csv`."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measuring import BOILOFF, Figure, best_times, process, ratio

_MILLION = 1_000_000
_ROWS_AT_ONCE = 250_000
_STEPS = 7
_RIG = """\
cryogen: nitrogen
geometry: {shape: enclosed-cylinder, inner_diameter: 200 mm, inner_height: 400 mm,
           outer_diameter: 300 mm, outer_height: 500 mm}
parasitic_heat: 0.12 W
liquid_mass: 8 kg
channels:
  flow: {role: flow, column: Boiloff, unit: sccm, reference: 0 degC}
  wall_top: {role: warm, column: TC1, unit: degC}
  wall_side: {role: warm, column: TC2, unit: degC}
  vessel: {role: cold, column: TC3, unit: degC}
  gap: {role: vacuum, column: Vacuum, unit: torr}
  room: {role: barometer, column: Baro, unit: hPa}
"""
_BASELINE = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['Time'])"
# Runs a command, and prints its peak memory in the system's own unit.
_PEAK = (
    "import resource, subprocess, sys; "
    "subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def write_log(path: Path, rows: int) -> None:
    """A simulated run at 1 Hz: pressure steps with transients, noise and a few overloads."""
    random = np.random.default_rng(0)
    pressures, flows = np.geomspace(1e-4, 10, _STEPS), np.geomspace(600, 5000, _STEPS)
    with path.open("w", newline="") as file:
        for first in range(0, rows, _ROWS_AT_ONCE):
            seconds = np.arange(first, min(first + _ROWS_AT_ONCE, rows))
            step, since = np.divmod(seconds, rows // _STEPS + 1)
            noise = random.standard_normal((6, len(seconds)))
            flow = flows[step] * (1 - 0.25 * np.exp(-since / 3000)) * (1 + 0.005 * noise[0])
            columns = {
                "Time": pd.Timestamp("2026-03-14 08:00") + pd.to_timedelta(seconds, unit="s"),
                "Boiloff": flow.round(2),
                "TC1": np.where(seconds % 50_000 == 999, 9.9e37, (21 + 0.05 * noise[1]).round(3)),
                "TC2": (20.4 + 0.05 * noise[2]).round(3),
                "TC3": (-195.8 + 0.03 * noise[3]).round(3),
                "Vacuum": (pressures[step] * (1 + 0.01 * noise[4])).round(7),
                "Baro": (1013 + np.sin(seconds / 6876) + 0.02 * noise[5]).round(2),
            }
            pd.DataFrame(columns).to_csv(file, index=False, header=not first, lineterminator="\n")


def write_european_copy(original: Path, path: Path) -> None:
    """With semicolons, decimal commas, day-first dates and Windows line ends."""
    header, *lines = original.read_text().translate(str.maketrans(",.", ";,")).splitlines()
    rows = (f"{line[8:10]}.{line[5:7]}.{line[:4]}{line[10:]}" for line in lines)
    path.write_text("\r\n".join([header, *rows, ""]), newline="")


def _points(command: list[object]) -> list[float]:
    output = subprocess.run(list(map(str, command)), check=True, capture_output=True).stdout
    return [point["k_eff"] for point in json.loads(output)["points"]]


def _memory(command: list[object]) -> list[Figure]:
    if sys.platform == "win32":  # which has no `resource`
        return []
    peak = int(subprocess.check_output([sys.executable, "-c", _PEAK, *map(str, command)]))
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    what = "reduce, ten million rows: peak memory"
    return [Figure(what, f"{gigabytes:.2f} GB", "", "< 3 GB", gigabytes < 3)]


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        rig = Path(folder, "rig.yaml")
        rig.write_text(_RIG)
        logs = [Path(folder, f"{name}.csv") for name in ("plain", "european", "large")]
        write_log(logs[0], _MILLION)
        write_european_copy(logs[0], logs[1])
        options = ["--rig", rig, "--method", "steps", "--json"]
        plain, european, large = ([*BOILOFF, "reduce", log, *options] for log in logs)
        points = _points(plain)
        if len(points) != _STEPS or points != _points(european):
            raise RuntimeError(f"expected the same {_STEPS} points from both copies: {points}")
        baseline = [sys.executable, "-c", _BASELINE, logs[0]]
        bare, one, local = best_times(*map(process, (baseline, plain, european)), repeats=11)
        write_log(logs[2], 10 * _MILLION)  # only now: flushing it would load the timings above
        (ten,) = best_times(process(large), repeats=2)
        return [
            ratio("reduce, a million rows", one, bare, "read_csv", 2.5),
            ratio("the same with `;`, decimal commas and day first", local, bare, "read_csv", 4),
            ratio("reduce, ten million rows", ten, one, "a million", 11),
            *_memory(large),
        ]
