"""One refresh of the live page, zoomed out and in, late in a run against early in it."""

import json
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import Figure, ratio
from pipeline.formats.run.header import RunHeader, format_header
from pipeline.live.monitor import RunMonitor
from pipeline.live.page.view import LiveView
from rigs.examples import example_text
from rigs.files.documents import parse_document
from rigs.files.rig import parse_rig
from rigs.files.specimen import load_specimen

_REFRESHES = 30
_NEW_ROWS = 60  # a whole bin, so that every refresh reduces the open step again
_ZOOMS = {  # stretches, s, from the last row's time
    "the whole run": lambda now: None,
    "the last hour": lambda now: (now - 3600, now),
    "single rows": lambda now: (now / 2, now / 2 + 120),
}


def _rows(first: int, count: int, step_length: int) -> str:
    """A simulated run at 1 Hz, in the columns of the example rig."""
    seconds = np.arange(first, first + count)
    step, since = np.divmod(seconds, step_length)
    noise = np.random.default_rng(first).standard_normal((6, count))
    level = 1 + step % 6
    flow = 600 * level * (1 + 0.3 * np.exp(-since / 2000))
    means = np.array(np.broadcast_arrays(flow, 21, 20.4, -195.8, 10.0 ** (level - 5), 14.7))
    values = means * (1 + noise * np.array([[5e-3], [2e-3], [2e-3], [1e-4], [1e-2], [2e-5]]))
    line = "2026-01-01T00:00:00.000Z,%d" + ",%.6g" * 6 + ",ok\n"
    return "".join(line % tuple(row) for row in np.vstack([seconds, values]).T.tolist())


class _Run:
    def __init__(self, path: Path, rows: int, step_length: int) -> None:
        rig = parse_rig(parse_document(example_text("bench-dewar"), "example"))
        specimen = load_specimen("jin2014/kaist-perlite").document
        header = format_header(RunHeader(rig, specimen, True, "benchmark", {}, 1.0))
        path.write_text(header + _rows(0, rows, step_length), newline="")
        self._path, self._count, self._step_length = path, rows, step_length
        self._view = LiveView(RunMonitor(path))
        self._view.update()

    def timed_refresh(self) -> list[float]:
        """Following the run, and then each zoom's answer, s."""
        with self._path.open("a", newline="") as file:
            file.write(_rows(self._count, _NEW_ROWS, self._step_length))
        self._count += _NEW_ROWS
        start = time.perf_counter()
        self._view.update()
        times = [time.perf_counter() - start]
        for zoom in _ZOOMS.values():
            start = time.perf_counter()
            json.dumps(self._view.latest(zoom(self._count)))
            times.append(time.perf_counter() - start)
        return times


def measure() -> list[Figure]:
    cases = {"in steps of 10 h": 36_000, "all in one step": 10**9}
    with tempfile.TemporaryDirectory() as folder:
        runs = [_Run(Path(folder, "early.csv"), 10_000, 36_000)]
        runs += [_Run(Path(folder, f"{n}.csv"), 1_000_000, n) for n in cases.values()]
        times = [[run.timed_refresh() for run in runs] for _ in range(_REFRESHES)]
    early, *late = np.median(times, axis=0)
    figures = [
        ratio(f"following a million live rows {case}", seconds[0], early[0], "ten thousand", 2)
        for case, seconds in zip(cases, late, strict=True)
    ]
    for n, zoom in enumerate(_ZOOMS, 1):
        slowest = max(seconds[n] for seconds in late)
        figures.append(ratio(f"their page: {zoom}", slowest, early[n], "ten thousand", 2))
    return figures
