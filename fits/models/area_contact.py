"""Conduction through a packed bed whose particles touch over an area (Hsu et al. 1994).

The printed closed forms divide zero by zero at ``N = 0`` and at ``B = 1``. Both are written here
with the tail of the logarithm's series, which is smooth through those points.
"""

import functools
from math import exp, log, sqrt

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.errors import ModelError

_SERIES_BELOW = 0.03  # the closed form loses four digits here, and the series none
_POWERS = np.arange(10)
_COEFFICIENTS = 1 / (_POWERS + 3)


def _log_tail(x: FloatArray, one_minus_x: FloatArray) -> FloatArray:
    """``Σ xⁿ/(n + 3)``. The caller knows ``1 − x`` without cancellation."""
    small = np.abs(x) < _SERIES_BELOW
    safe = np.where(small, 1.0, x)
    tail = np.asarray((-np.log(one_minus_x) - safe - safe * safe / 2) / safe**3)
    if small.any():
        tail[small] = x[small][:, None] ** _POWERS @ _COEFFICIENTS
    return tail


def _solid_root(shape: float, alpha: float) -> float:
    """``√(1 − φ)`` of the unit cell with this B and α."""
    scale = (1 + alpha) * shape
    x, rest = (shape - 1) / scale, (1 + alpha * shape) / scale
    if abs(x) < _SERIES_BELOW:
        tail = float(x**_POWERS @ _COEFFICIENTS)
    else:
        tail = (-log(rest) - x - x * x / 2) / x**3
    return 1 - (1 / rest - 2 * tail) / scale**2


@functools.lru_cache(maxsize=1024)
def shape_parameter(porosity: float, alpha: float) -> float:
    """B, from the cell's volume balance ``√(1 − φ) = ∫₀¹ (1 − z²/[(1 + α)B − (B − 1)z]²) dz``.

    Jin et al. (2014), eq. 6, approximates this with two constants that it does not give.

    >>> round(shape_parameter(0.42, 0.002), 6)
    1.828
    """
    from scipy.optimize import brentq

    if not 1e-3 <= porosity <= 1 - 1e-6:
        raise ModelError(f"porosity must lie between 0.001 and 0.999999, not {porosity:g}.")
    if not 0 <= alpha <= 100:
        raise ModelError(f"alpha must lie between 0 and 100, not {alpha:g}.")
    target = sqrt(1 - porosity)
    guess = log(target / (1 - target) / (1 + alpha))
    root = brentq(lambda x: _solid_root(exp(x), alpha) - target, guess - 7, guess + 1, xtol=1e-13)
    return exp(root)


def contact_conductivity(*, solid: float, porosity: float, alpha: float) -> float:
    """What the bed conducts with no gas, W/m/K: about ``2 √(1 − φ) B α k_s``."""
    flat = alpha * shape_parameter(porosity, alpha)
    return solid * sqrt(1 - porosity) * flat * (2 + flat) / (1 + flat) ** 2


def gas_path_conductivity(
    fluid: ArrayLike, *, solid: float, porosity: float, alpha: float
) -> FloatArray:
    """What gas of conductivity `fluid` adds, beside the particles and between them, W/m/K.

    With `contact_conductivity` it makes eq. 4 of Jin et al. (2014). Gas that conducts as the solid
    does must give the bed that conductivity too:

    >>> bed = {"solid": 0.5, "porosity": 0.46, "alpha": 0.005}
    >>> round(float(gas_path_conductivity(0.5, **bed) + contact_conductivity(**bed)), 12)
    0.5
    """
    fluid = np.asarray(fluid, dtype=float)
    shape, root = shape_parameter(porosity, alpha), sqrt(1 - porosity)
    edge = 1 / (1 + alpha * shape)
    rest = np.maximum(fluid / solid, 1e-300) * ((1 + alpha) * shape * edge)  # 1 − N/(1 + αB)
    x = np.asarray(1 - rest)
    through_particles = edge**2 * (1 + 2 * (x + (shape - 1) * edge) * _log_tail(x, rest))
    return np.asarray(fluid * (1 - root + root * through_particles))
