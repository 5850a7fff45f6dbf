"""Simulated heater steps and blanks, from closed forms and none of the product's code."""

import numpy as np
import pandas as pd

from tests.pipeline.synthetic import LATENT_HEAT, SATURATION, START, VAPOUR_FACTOR, correlated

WARM, STEFAN_BOLTZMANN = 294.0, 5.670374e-8
SHAPE_FACTOR = 2 * np.pi * 0.4 * 0.6 / 0.2
RIG = {
    "cryogen": "nitrogen",
    "geometry": {"shape": "sphere", "inner_diameter": "400 mm", "outer_diameter": "600 mm"},
    "parasitic_heat": "0.12 W +- 20 %",
    "channels": {
        "flow": {"role": "flow", "column": "Boiloff", "unit": "g/s", "uncertainty": "1 %"},
        "wall": {"role": "warm", "column": "Wall", "unit": "K", "uncertainty": "0.3 K"},
        "gap": {"role": "vacuum", "column": "Gap", "unit": "Pa"},
    },
}
HEATER = {"heater": {"role": "heater", "column": "H", "unit": "W"}}
HEATED_RIG = RIG | {"channels": RIG["channels"] | HEATER}


def table_of(time, heat, pressure, reads, rng, noise=0.004):
    """A log of this heat, W, by a meter that `reads` so many times the truth."""
    wander = correlated(rng, len(time), time[1] - time[0], 240)
    flow = heat / LATENT_HEAT / VAPOUR_FACTOR * 1e3
    return pd.DataFrame(
        {
            "Time": START + pd.to_timedelta(time, unit="s"),
            "Boiloff": reads * flow * (1 + noise * (rng.standard_normal(len(time)) + wander / 2)),
            "Wall": WARM + 0.03 * rng.standard_normal(len(time)),
            "Gap": pressure * np.exp(0.005 * rng.standard_normal(len(time))),
        }
    )


def heater_log(seed, reads, powers=(0, 1, 3, 2, 0), hours=2.0, lag=600.0, drift=0.0, base=2.0):
    """The liquid lags by two time constants, and the other heat decays and swings by `drift`."""
    rng = np.random.default_rng(seed)
    time = np.arange(0, len(powers) * hours * 3600, 60.0)
    swing = np.sin(2 * np.pi * time / 86400 + rng.uniform(0, 6.3))
    heat = base * (1 + drift * (np.exp(-time / 15000) + swing / 2))
    for number, change in enumerate(np.diff(powers, prepend=powers[0])):
        since = np.maximum(time - number * hours * 3600, 0)
        heat += change * (1 - 0.6 * np.exp(-since / lag) - 0.4 * np.exp(-4 * since / lag))
    table = table_of(time, heat + powers[0], 0.01, reads, rng)
    return table.assign(H=np.array(powers, float)[(time // (hours * 3600)).astype(int)])


def radiated(emissivity):
    """Between the two grey spheres, W."""
    resistance = 1 / emissivity + (0.4 / 0.6) ** 2 * (1 / emissivity - 1)
    return STEFAN_BOLTZMANN * np.pi * 0.4**2 * (WARM**4 - SATURATION**4) / resistance


def blank_log(parasitic, emissivity, reads=1.0):
    """An empty gap, at a pressure at which the gas carries under a thousandth of the heat."""
    time = np.arange(0, 8 * 3600, 60.0)
    return table_of(time, radiated(emissivity) + parasitic, 1e-6, reads, np.random.default_rng(1))
