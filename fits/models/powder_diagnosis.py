"""The cases in which a powder's points cannot give α, whatever the optimiser returns."""

from collections.abc import Callable, Sequence

import numpy as np

from fits.arrays import BoolArray, FloatArray
from fits.models.declarations import Obstacle
from fits.models.insulation import Parts

UNIT_SLIP = 100  # a ratio of k_eff to the model that no α explains
_DISTINCT_RADIATION = 1.15  # the ratio of T_r³ that makes two pairs of boundaries different
_LITTLE_GAS = 0.1  # of the radiation: with no more gas than this, a point shows the floor
_SIGMAS = 2  # how far a point may be from the truth, at about 95 %


def contact_alone_limit(
    contact: Callable[[float], float], largest: float, k_eff: FloatArray, sigma: FloatArray
) -> float | None:
    """The α, up to `largest`, at which `contact` alone conducts as much as any point may.

    It holds for any e* and gas. `sigma` is each point's total relative uncertainty.
    """
    from scipy.optimize import brentq

    ceiling = float(np.min(k_eff * np.exp(_SIGMAS * np.minimum(sigma, 1.0))))
    if contact(largest) <= ceiling:
        return None
    return float(brentq(lambda alpha: contact(alpha) - ceiling, 0.0, largest))


def find_obstacle(
    varied: Sequence[str],
    k_eff: FloatArray,
    sigma: FloatArray,
    vacuum: BoolArray,
    parts: Parts,
    extinction: float,
) -> Obstacle | None:
    """From the points, which of them are in `vacuum`, and the model's `parts` at α = 0."""
    if not vacuum.any():
        return None  # the fit finds that case, for every model
    radiation = parts["radiation"]
    if "extinction" in varied:
        if radiation[vacuum].max() >= _DISTINCT_RADIATION * radiation[vacuum].min():
            return None
        return Obstacle("one temperature", ("alpha", "extinction"))
    if "solid_conductivity" in varied and vacuum.all():
        return Obstacle("only vacuum", ("alpha", "solid_conductivity"))
    gas = parts["gas"] / radiation
    deepest = gas <= max(_LITTLE_GAS, gas.min())
    margin = float(np.mean(np.log(k_eff / radiation)[deepest]))
    if margin > 0:
        return None
    return Obstacle(
        "below floor",
        ("alpha",),
        k_eff=k_eff[deepest].mean(),
        floor=radiation[deepest].mean(),
        extinction=extinction,
        within_errors=margin >= -_SIGMAS * float(np.mean(sigma[deepest])),
    )
