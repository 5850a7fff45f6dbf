"""Radiation between grey, diffuse surfaces that enclose one another."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.constants import sigma


def exchange_factor(
    inner: float,
    outer: float,
    *,
    area_ratio: float = 1.0,
    shields: Iterable[tuple[float, float]] = (),
) -> float:
    """F in ``Q = F σ A₁ (T₂⁴ − T₁⁴)``, from the walls' emissivities and ``A₁/A₂``.

    Each shield is its emissivity and ``A₁/A_shield``; between plates all ratios are 1. With
    accommodation coefficients for emissivities, this is the factor of free-molecular conduction.

    >>> round(exchange_factor(0.8, 0.8, shields=[(0.05, 1.0)] * 10), 7)
    0.0025543
    """
    resistance = 1 / inner + area_ratio * (1 / outer - 1)
    return 1 / (resistance + sum(ratio * (2 / emissivity - 1) for emissivity, ratio in shields))


def black_conductance(warm: ArrayLike, cold: ArrayLike) -> FloatArray:
    """``σ (T₂⁴ − T₁⁴)/(T₂ − T₁)``, W/m²/K."""
    warm, cold = np.asarray(warm, dtype=float), np.asarray(cold, dtype=float)
    return np.asarray(sigma * (warm**2 + cold**2) * (warm + cold))
