"""The cases in which a powder's points cannot give α, whatever the optimiser returns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from fits.arrays import FloatArray
from fits.models.area_contact import contact_conductivity
from fits.models.declarations import Diagnosis, Obstacle
from fits.models.insulation import Conditions, exceeds
from fits.models.powder import COARSEST, LARGEST_ALPHA, Powder

_UNIT_SLIP = 100  # a ratio of k_eff to the model that no α explains
_DISTINCT_RADIATION = 1.15  # the ratio of T_r³ that makes two pairs of boundaries different
_LITTLE_GAS = 0.1  # of the radiation: with no more gas than this, a point shows the floor
_SIGMAS = 2  # how far a point may be from the truth, at about 95 %


def diagnose_powder(
    powder: Powder, varied: Sequence[str], at: Conditions, k_eff: FloatArray, sigma: FloatArray
) -> Diagnosis:
    """`k_eff` is in W/m/K, and `sigma` is each point's total relative uncertainty."""
    obstacle = _obstacle(powder, varied, at, k_eff, sigma)
    found = Diagnosis(obstacle)
    if "solid_conductivity" not in varied:  # any limit on α rests on k_s
        ceiling = float(np.min(k_eff * np.exp(_SIGMAS * np.minimum(sigma, 1.0))))
        floor_holds = obstacle is not None and obstacle.within_errors
        found = Diagnosis(obstacle, _contact_alone_limit(powder, ceiling), floor_holds)
    if powder.pore_size > COARSEST:
        return found._replace(slipped_size=powder.pore_size)
    ratio = float(np.median(k_eff / replace(powder, alpha=None).total(at)))
    return found if 1 / _UNIT_SLIP < ratio < _UNIT_SLIP else found._replace(slipped_ratio=ratio)


def _contact_alone_limit(powder: Powder, ceiling: float) -> float | None:
    """The α at which contact alone conducts `ceiling`, W/m/K. It holds for any e* and gas."""

    def excess(alpha: float) -> float:
        return contact_conductivity(**replace(powder, alpha=alpha).bed) - ceiling

    return float(brentq(excess, 0.0, LARGEST_ALPHA)) if excess(LARGEST_ALPHA) > 0 else None


def _obstacle(
    powder: Powder, varied: Sequence[str], at: Conditions, k_eff: FloatArray, sigma: FloatArray
) -> Obstacle | None:
    vacuum = ~exceeds(at.pressure, powder.vacuum_limit)
    if not vacuum.any():
        return None  # the fit finds that case, for every model
    parts = replace(powder, alpha=0.0).parts(at)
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
        extinction=powder.extinction,
        within_errors=margin >= -_SIGMAS * float(np.mean(sigma[deepest])),
    )
