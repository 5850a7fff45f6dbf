"""The demo's logs: runs of the virtual dewar, saved as two years' loggers would have."""

import tempfile
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.acquisition.simulation import Simulation
from pipeline.commands.log import log_run
from pipeline.reading.logs import channel_column
from pipeline.reading.read_log import read_log
from pipeline.render.files import OutputFolder
from rigs.examples import example_text
from rigs.files.documents import Document, parse_document
from rigs.files.rig import parse_rig
from rigs.files.specimen import Specimen, parse_specimen

# Invented for the simulation, and away from the published correlation, so a fit must find them.
TRUE_ALPHAS = {"kaist-k20": 0.007, "kaist-perlite": 0.015, "kaist-eps": 0.05}
# The run files know this gain of the flowmeter. The old logs do not, so heater steps must find it.
METER_GAIN = 1.05

_HOUR, _INTERVAL = 3600.0, 60.0  # s
_STEPS = [hours * _HOUR for hours in (12, 3, 3, 2, 1.5, 1)]
_FLAWS = ["creep", "swing", "lag", "drift", "weather", "calibration"]
_HEATER_STEPS = [(hour * _HOUR, watts) for hour, watts in enumerate((10, 30, 5, 20, 40, 0), 6)]
_HEATER_RUN = 12 * _HOUR
_DOOR_OPEN, _DRAUGHT = (10 * _HOUR, 11 * _HOUR), 0.12  # and the share that it adds to the boil-off
_HEADERS = {
    2024: ("Boiloff", "TC1", "TC2", "TC3", "Vacuum", "Baro"),
    2025: ("MFM", "Wall top", "Wall side", "Vessel", "CVP", "Vent", "Heater"),
}
_LABEL = "# SIMULATED by boiloff demo. It is not a measurement.\n"


@dataclass(frozen=True)
class DemoLog:
    name: str
    specimen: str
    start: datetime
    seed: int


LOGS = (
    DemoLog("k20", "kaist-k20", datetime(2024, 3, 4, 8, tzinfo=UTC), 0),
    DemoLog("perlite", "kaist-perlite", datetime(2024, 9, 16, 8, tzinfo=UTC), 1),
    DemoLog("eps", "kaist-eps", datetime(2025, 2, 10, 8, tzinfo=UTC), 2),
    DemoLog("heater", "kaist-eps", datetime(2025, 2, 13, 8, tzinfo=UTC), 3),
)


def specimen_document(name: str) -> Document:
    return {"name": name, "reference": f"jin2014/{name}", "provenance": "simulated"}


def true_specimen(name: str) -> Specimen:
    return parse_specimen(specimen_document(name) | {"alpha": TRUE_ALPHAS[name]})


def write_log(top: OutputFolder, log: DemoLog) -> Path:
    """Into lab/YEAR. A powder's run is also kept as it was logged, to try other commands on."""
    rig = parse_document(example_text("bench-dewar"), "bench-dewar")
    rig["channels"]["flow"]["gain"] = str(METER_GAIN)
    simulation = Simulation(step=_STEPS, seed=log.seed, start=log.start, flaws=_FLAWS)
    if log.name == "heater":
        rig["channels"]["heater"] = {"role": "heater", "unit": "W", "uncertainty": "0.2 %"}
        simulation = replace(simulation, pressures=[0.01], step=_HEATER_RUN, heater=_HEATER_STEPS)
    with tempfile.TemporaryDirectory() as scratch:
        run = log_run(
            Path(scratch, "run.csv"),
            parse_rig(rig, check_drivers=False),
            interval=_INTERVAL,
            specimen=true_specimen(log.specimen),
            simulation=simulation,
        )
        if log.name != "heater":
            top.subfolder(f"demo-{log.specimen}").write("run.csv", run.path.read_bytes())
        folder = top.subfolder("lab").subfolder(str(log.start.year))
        return folder.write(f"{log.name}.csv", _exported(run.path, log))


def _exported(run_file: Path, log: DemoLog) -> str:
    run = read_log(run_file)
    assert run.header
    channels = run.header.rig.channels
    readings = {name: channel_column(run, name, each).values for name, each in channels.items()}
    if log.name == "perlite":
        opened = np.interp(run.seconds, _DOOR_OPEN, [0, np.pi])
        readings["flow"] = readings["flow"] * (1 + _DRAUGHT * np.sin(opened))
    times = log.start.replace(tzinfo=None) + pd.to_timedelta(run.seconds, unit="s")
    headers = zip(_HEADERS[log.start.year], channels.items(), strict=False)
    table = pd.DataFrame(
        {"Time": times}
        | {f"{header} [{each.unit}]": readings[name] for header, (name, each) in headers}
    )
    return _LABEL + table.to_csv(index=False, float_format="%.6g", lineterminator="\n")
