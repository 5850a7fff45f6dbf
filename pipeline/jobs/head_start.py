"""A second process works out a rig's shape factor and fluid properties while the first one reads.

Loading CoolProp and the finite elements takes as long as parsing a million rows, and holds the
GIL, so a thread would not do. If the helper fails, the results are computed when they are needed.
"""

import contextlib
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

_WORTHWHILE = 10_000_000  # bytes of log
_USUAL_VENT_PRESSURES = (70_000.0, 115_000.0)  # Pa


@contextlib.contextmanager
def head_start(rig_file: Path | None, logs: Sequence[str]) -> Iterator[Callable[[], None]]:
    """Gives a function to call when the log has been read."""
    size = sum(path.stat().st_size for path in map(Path, logs) if path.is_file())
    if not (rig_file and rig_file.is_file() and size > _WORTHWHILE and (os.cpu_count() or 1) > 1):
        yield lambda: None
        return
    command = [sys.executable, "-P", "-m", __name__, str(rig_file)]  # -P: not from this folder
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as helper:
        assert helper.stdin and helper.stdout
        signal, results = helper.stdin, helper.stdout

        def delivery() -> dict[str, Any]:
            line = b"" if results.closed else results.readline()
            return dict(json.loads(line)) if line.endswith(b"\n") else {}

        def take_over() -> None:
            from rigs.memo import EXPECTED

            signal.close()
            EXPECTED.extend([delivery, delivery])

        try:
            yield take_over
        finally:
            helper.kill()


def _work_out(rig_file: str) -> None:
    import gc

    gc.disable()
    from rigs import load_rig, shape_factor
    from rigs.cryogens import boiling_range, gas_density, saturation
    from rigs.memo import RESULTS

    rig = load_rig(rig_file)
    rig.check_vent_pressure()
    low, high = boiling_range(rig.cryogen)
    saturation(rig.cryogen, [min(max(pressure, low), high) for pressure in _USUAL_VENT_PRESSURES])
    for meter in rig.with_role("flow").values():
        if meter.reference:
            gas_density(rig.cryogen, meter.reference.value, meter.reference_pressure.value)
    print(json.dumps(RESULTS), flush=True)
    sys.stdin.read()  # the reader needs every core; the reduction leaves one free
    if rig.geometry:
        shape_factor(rig.geometry)
    print(json.dumps(RESULTS), flush=True)


if __name__ == "__main__":
    _work_out(sys.argv[1])
