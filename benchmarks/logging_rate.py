"""How well `boiloff log` keeps its schedule, and whether its memory grows."""

import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.measuring import BOILOFF, Figure
from drivers.simulators.wire import Wire
from pipeline.acquisition.simulation import Simulation, VirtualRig
from pipeline.commands.simulate import serve
from rigs.examples import example_text
from rigs.files.rig import load_rig

INTERVAL, SAMPLES, TOLERANCE = 0.1, 600, 0.010
_EARLY = 0.002  # s before the grid at which a poll still counts for that tick
FIRST_REQUESTS = (b"A\r", b"READ?\n", b"PR1\r")  # of a poll of each instrument of bench-dewar
FEW, MANY = 100_000, 1_000_000
ONE_METER = """
cryogen: nitrogen
instruments: {meter: {driver: ascii, port: COM1, request: 'P\\r', columns: [flow, wall, gap]}}
channels:
  flow: {role: flow, source: meter.flow, unit: g/h}
  wall: {role: warm, source: meter.wall, unit: K}
  gap: {role: vacuum, source: meter.gap, unit: Pa}
"""


def _record_polls(wire: Wire, arrivals: list[float]) -> None:
    write = wire.write

    def timed(data: bytes) -> None:
        if data in FIRST_REQUESTS:
            arrivals.append(time.perf_counter())
        write(data)

    wire.write = timed  # type: ignore[method-assign]


def _lateness(polls: list[list[float]]) -> np.ndarray:
    """Of each poll, behind a rigid grid through the promptest tenth. A skipped poll is inf."""
    times = np.concatenate(polls)
    phase = np.angle(np.exp(2j * np.pi * times / INTERVAL).mean()) / (2 * np.pi) * INTERVAL
    origin = phase + np.quantile((times - phase + TOLERANCE) % INTERVAL, 0.1) - TOLERANCE
    late = []
    for arrivals in polls:
        ticks, behind = np.divmod(np.array(arrivals) - origin + _EARLY, INTERVAL)
        by_tick = dict(zip(ticks, np.abs(behind - _EARLY), strict=True))
        late += [*by_tick.values(), *[np.inf] * (SAMPLES - len(by_tick))]
    return np.array(late)


def _schedule(folder: Path) -> Figure:
    """The instruments, in this process, note when each poll reaches them over a socket."""
    rig, copy, run = folder / "rig.yaml", folder / "copy.yaml", folder / "timed.csv"
    rig.write_text(example_text("bench-dewar"), encoding="utf-8")
    virtual = VirtualRig(load_rig(rig), None, Simulation(speed=1))
    polls: list[list[float]] = [[] for _ in virtual.wires]
    for wire, arrivals in zip(virtual.wires.values(), polls, strict=True):
        _record_polls(wire, arrivals)
    options = ["--interval", f"{INTERVAL}s", "--duration", f"{INTERVAL * SAMPLES}s"]
    command = [*BOILOFF, "log", str(run), "--rig", str(copy), *options]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    bare, due, connected = [], time.perf_counter(), 0.0
    with serve(virtual, copy), subprocess.Popen(command, **quiet) as logger:
        while logger.poll() is None:
            due += INTERVAL / 7
            time.sleep(max(due - time.perf_counter(), 0))
            bare.append(time.perf_counter() - due)
            if not connected and run.exists():
                connected = due - INTERVAL / 2
    late = _lateness([[t for t in arrivals if t > connected][:SAMPLES] for arrivals in polls])
    share = float(np.mean(late <= TOLERANCE))
    return Figure(
        "three instruments at 10 Hz: polls within 10 ms of schedule",
        f"{share:.1%} (median {np.median(late) * 1e3:.1f} ms)",
        f"a bare sleep loop: {np.mean(np.array(bare) <= TOLERANCE):.1%}",
        "at least 99%",
        logger.returncode == 0 and share >= 0.99,
    )


def _resident_megabytes(process: int) -> float:
    status = Path(f"/proc/{process}/status").read_text(encoding="ascii")
    return int(status.partition("VmRSS:")[2].split()[0]) / 1024


def _memory(folder: Path) -> Figure:
    """The whole command on the fast clock. Its memory is read from /proc, so this needs Linux."""
    (rig := folder / "meter.yaml").write_text(ONE_METER, encoding="utf-8")
    options = ["--rig", str(rig), "--simulate", "--speed", "max", "--duration", f"{2 * MANY}s"]
    command = [*BOILOFF, "log", str(folder / "long.csv"), *options]
    sizes: list[float] = []
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as logger:
        for count, _ in enumerate(logger.stdout or ()):
            if count in (FEW, MANY):
                sizes.append(_resident_megabytes(logger.pid))
            if count == MANY:
                logger.terminate()
    few, many = sizes
    return Figure(
        "the logger's memory after 1e6 rows",
        f"{many:.1f} MB ({many / few:.3f}×)",
        f"after 1e5 rows: {few:.1f} MB",
        "at most 1.02×",
        many <= 1.02 * few,
    )


def measure() -> list[Figure]:
    with tempfile.TemporaryDirectory() as name:
        parts = (_schedule, _memory) if Path("/proc/self/status").exists() else (_schedule,)
        return [part(Path(name)) for part in parts]
