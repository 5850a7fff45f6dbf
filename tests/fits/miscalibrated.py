"""Simulated runs on a rig whose calibration errors are really drawn.

The readings follow from the heat balance, and not from the fit's own terms.
"""

import numpy as np
import pandas as pd

from tests.fits.made import PRESSURES

SHAPE, WARM, COLD = 8.0, 293.0, 77.0  # m, K, K
METER_AND_GAUGE = {"flow": 0.01, "gauge": 0.15}
# The zeros are in W and Pa, the walls in K. 0.12 W ± 20 % comes through the neck.
WHOLE_RIG = {
    "flow": 0.005,
    "flow_zero": 0.008,
    "gauge": 0.15,
    "gauge_zero": 0.01,
    "warm": 0.6,
    "cold": 1.0,
    "parasitic_heat": 0.024,
    "dimensions": 0.003,
}


def drawn(declared, rng):
    """The errors of one calibration."""
    return {name: u * rng.normal() for name, u in declared.items()}


def run(truth, declared, errors, rng=None, *, pressures=PRESSURES, noise=0.001, gas=1.0, **labels):
    """The points that `reduce` would give. `gas` scales what the truth's gas conducts."""
    off, u = (dict.fromkeys(WHOLE_RIG, 0.0) | given for given in (errors, declared))
    in_vacuum = truth.conductivity(0.0, WARM, COLD)
    k_true = in_vacuum + gas * (truth.conductivity(pressures, WARM, COLD) - in_vacuum)
    heat = k_true * SHAPE * (1 + off["dimensions"]) * (WARM - COLD) + 0.12 + off["parasitic_heat"]
    vented = heat * (1 + off["flow"]) + off["flow_zero"]
    warm, cold = WARM + off["warm"], COLD + off["cold"]
    per_watt = 1 / (SHAPE * (warm - cold))
    k_eff = (vented - 0.12) * per_watt
    if rng is not None:
        k_eff = k_eff * (1 + noise * rng.normal(size=len(k_eff)))
    read = np.maximum(pressures * np.exp(off["gauge"]) + off["gauge_zero"], 0.0)
    return pd.DataFrame(
        {
            "pressure": read,
            "u_pressure": np.hypot(u["gauge"] * read, u["gauge_zero"]),
            "warm": warm,
            "cold": cold,
            "k_eff": k_eff,
            "u_k_eff_own": noise * k_eff,
            "u_shared_flow": np.hypot(u["flow"] * vented, u["flow_zero"]) * per_watt,
            "u_shared_warm": -k_eff * u["warm"] / (warm - cold),
            "u_shared_cold": k_eff * u["cold"] / (warm - cold),
            "u_shared_parasitic_heat": -u["parasitic_heat"] * per_watt,
            "u_shared_dimensions": -k_eff * u["dimensions"],
            **labels,
        }
    )
