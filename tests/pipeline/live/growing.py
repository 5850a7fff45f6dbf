"""A run file of a steady rig that a test adds to, with any channel spoiled at will."""

import threading
import time

import numpy as np

from pipeline.formats.run.header import RunHeader, format_header
from pipeline.formats.run.rows import Row
from rigs.files.rig import parse_rig
from tests.pipeline.bench_rig import PLATE

CHANNELS = {
    "flow": {"role": "flow", "unit": "g/s", "source": "meter.mass_flow"},
    "top": {"role": "warm", "unit": "K", "source": "scanner.A"},
    "side": {"role": "warm", "unit": "K", "source": "scanner.B"},
    "vessel": {"role": "cold", "unit": "K", "source": "scanner.C"},
    "gap": {"role": "vacuum", "unit": "Pa", "source": "gauge.pressure"},
    "pump": {"role": "monitor", "unit": "Pa", "source": "other.pressure"},
}
USUAL = {"flow": 0.02, "top": 293.0, "side": 293.0, "vessel": 77.355, "gap": 1.0, "pump": 5.0}
SCANNER_DEAD = {"top": None, "side": None, "vessel": None}
NOISE = {"flow": 0.002, "gap": 0.002}


class GrowingRun:
    """0.02 g/s is 72 g/h. The rows' stamps begin at `start`, s since 1970."""

    def __init__(self, path, interval=20.0, start=1.7e9, simulated=True, channels=(), **keys):
        merged = {name: each for name, each in (CHANNELS | dict(channels)).items() if each}
        document = {"cryogen": "nitrogen", "geometry": PLATE, "channels": merged} | keys
        header = RunHeader(
            parse_rig(document, check_drivers=False), None, simulated, "", {}, interval
        )
        path.write_bytes(format_header(header).encode())
        self.path, self.interval, self.start, self.elapsed = path, interval, start, 0.0
        self._names, self._draw, self._lock = (
            list(merged),
            np.random.default_rng(1),
            threading.Lock(),
        )

    def add(self, minutes, status=(), **values):
        """A value is a number, None for a failed reading, or a function of the hours so far."""
        lines = []
        with self._lock, self.path.open("ab") as file:
            for _ in range(max(round(minutes * 60 / self.interval), 1)):
                cells = {name: self._cell(name, (USUAL | values)[name]) for name in self._names}
                lines.append(Row(self.start + self.elapsed, self.elapsed, cells, status, {}).line)
                self.elapsed += self.interval
            file.write("".join(lines).encode())
        return self

    def _cell(self, name, value):
        if callable(value) or value is None:
            return value and value(self.elapsed / 3600)
        return value * (1 + NOISE.get(name, 2e-5) * self._draw.standard_normal())


def wait_for(condition, patience=120):
    """A busy machine is no failure."""
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result
