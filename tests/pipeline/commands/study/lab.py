"""A small simulated lab, whose perlite has the curve of tests/checks/powder.csv."""

from pathlib import Path

import numpy as np
import yaml

from tests.pipeline.calibration_logs import RIG, SHAPE_FACTOR, WARM, table_of
from tests.pipeline.synthetic import SATURATION

PERLITE = {"material": "perlite", "bulk_density": "115 kg/m3", "particle_size": "200 um"}
ALPHA, PARASITIC = 0.004472, 0.12
PRESSURES = np.array([0.001, 10, 100])
K_EFF = np.array([0.83438e-3, 3.1784e-3, 13.008e-3])


def save(name, table):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    table.to_csv(name, index=False, float_format="%.7g")


def powder_log(seed=0, reads=1.0, parasitic=PARASITIC):
    """Three steps of 4 h."""
    time = np.arange(0, 12 * 3600, 60.0)
    step = (time // (4 * 3600)).astype(int)
    heat = K_EFF[step] * SHAPE_FACTOR * (WARM - SATURATION) + parasitic
    return table_of(time, heat, PRESSURES[step], reads, np.random.default_rng(seed), noise=0.002)


def write_study(runs, name="study.yaml", **keys):
    Path(name).with_name("rig.yaml").write_text(yaml.safe_dump(RIG, sort_keys=False))
    runs = [{"specimen": "a", "method": "steps"} | run for run in runs]
    study = {"rig": "rig.yaml", "specimens": {"a": PERLITE}, "runs": runs} | keys
    Path(name).write_text(yaml.safe_dump(study, sort_keys=False))
    return name
