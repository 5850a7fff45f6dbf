"""A plain rig and a flat log, small enough to work out by hand."""

import numpy as np
import pandas as pd
import yaml

from pipeline import reduce_log
from rigs import load_rig
from tests.pipeline.synthetic import LATENT_HEAT, SATURATION, START, VAPOUR_FACTOR

FLOW = {"role": "flow", "unit": "g/s"}
WALL = {"role": "warm", "unit": "K"}
GAP = {"role": "vacuum", "unit": "Pa"}
PLATE = {"shape": "flat-plate", "area": "1 m2", "thickness": "0.1 m"}  # S = 10 m
DIFFERENCE = 293 - SATURATION
HEAT = 2e-5 * LATENT_HEAT * VAPOUR_FACTOR
K_EFF = HEAT / 10 / DIFFERENCE


def flat_log(hours=4, interval=20, noise=0.002, seed=0):
    """0.02 g/s at 293 K and 1 Pa. The index is the time in hours."""
    seconds = np.arange(0, hours * 3600, interval)
    flow = 0.02 * (1 + noise * np.random.default_rng(seed).standard_normal(len(seconds)))
    columns = {"time": START + pd.to_timedelta(seconds, unit="s"), "flow": flow}
    return pd.DataFrame(columns | {"wall": 293.0, "gap": 1.0}, index=seconds / 3600)


def save(folder, table, channels=(), name="log.csv", **keys):
    merged = {"flow": FLOW, "wall": WALL, "gap": GAP} | dict(channels)
    rig = {"cryogen": "nitrogen", "geometry": PLATE} | keys
    rig["channels"] = {key: channel for key, channel in merged.items() if channel}
    (folder / "rig.yaml").write_text(yaml.safe_dump(rig), encoding="utf-8")
    table.to_csv(folder / name, index=False)
    return folder / name, folder / "rig.yaml"


def reduced(folder, table, channels=(), windows=(), method="auto", **keys):
    log, rig = save(folder, table, channels, **keys)
    return reduce_log(log, load_rig(rig), windows=windows, method=method)
