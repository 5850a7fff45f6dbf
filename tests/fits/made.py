"""Simulated points, from a known powder."""

import numpy as np
import pandas as pd

from fits import Powder, Sample

PRESSURES = np.geomspace(1e-2, 9e4, 12)


def perlite(density=61.0, alpha=0.012, pore_size=500e-6, **settings):
    return Powder.of("perlite", bulk_density=density, pore_size=pore_size, alpha=alpha, **settings)


def sample(name="lot", density=61.0, **settings):
    return Sample(name, perlite(density, None, **settings), "perlite", "simulated")


def points(model, rng=None, *, noise=0.02, stated=0.02, pressures=PRESSURES, warm=293.0, gap=None):
    """Noise-free unless given a generator. `stated=None` leaves the uncertainties out."""
    k_eff = model.conductivity(pressures, warm, 77.0, gap)
    if rng is not None:
        k_eff = k_eff * np.exp(noise * rng.normal(size=k_eff.shape))
    table = pd.DataFrame({"pressure": pressures, "k_eff": k_eff, "warm": warm, "cold": 77.0})
    return table if stated is None else table.assign(u_k_eff=stated * k_eff)


def other_alpha(density):
    """A correlation that is not the paper's."""
    return np.exp(-3.0 - 0.012 * density - 4e-5 * density**2)


def said(warnings, text):
    return any(text in warning for warning in warnings)
