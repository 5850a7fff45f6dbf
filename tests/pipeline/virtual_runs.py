"""Runs of the virtual bench dewar, with its rig file changed."""

from pipeline import Simulation, log_run
from rigs.examples import example_text
from rigs.files.documents import parse_document
from rigs.files.rig import parse_rig

HOUR = 3600.0


def virtual_run(path, interval=120, full_mass=None, **simulation):
    rig = parse_document(example_text("bench-dewar"), "bench-dewar")
    if full_mass:
        rig |= {"liquid_mass": None, "full_mass": full_mass}
    if "heater" in simulation:
        rig["channels"]["heater"] = {"role": "heater", "unit": "W"}
    rig = parse_rig(rig, check_drivers=False)
    return log_run(path, rig, interval=interval, simulation=Simulation(**simulation)).path
