"""The cases in which points cannot give a parameter, whatever the optimiser returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from fits.arrays import FloatArray
from fits.constants import torr
from fits.models.gases import half_pressure
from fits.models.insulation import HIGH_VACUUM, Conditions, Insulation
from fits.models.powder import COARSEST, Powder
from fits.specimen.objective import RANGES

_UNIT_SLIP = 100  # a ratio of k_eff to the model that no α explains
_DISTINCT_RADIATION = 1.15  # the ratio of T_r³ that makes two pairs of boundaries different


@dataclass(frozen=True)
class Obstacle:
    """Why these parameters get no value."""

    names: tuple[str, ...]
    message: str
    keeps_profile_limit: bool = False  # otherwise only `contact_alone_limit` is safe


def vacuum_limit(model: Insulation) -> float:
    """The pressure, Pa, up to which a point counts as in vacuum. Fine pores raise it."""
    if isinstance(model, Powder):
        return max(0.1 * float(torr), half_pressure(model.gas, model.pore_size) / 20)
    return float(HIGH_VACUUM)


def in_vacuum(model: Insulation, pressure: FloatArray) -> NDArray[np.bool_]:
    return pressure <= vacuum_limit(model) * 1.001


def contact_alone_limit(powder: Powder, ceiling: float) -> float | None:
    """The α at which contact alone conducts `ceiling`, W/m/K. It holds for any e* and gas."""
    at = Conditions.of(0.0, 1.0, 1.0)

    def excess(alpha: float) -> float:
        return float(replace(powder, alpha=alpha).parts(at)["contact"]) - ceiling

    highest = RANGES["alpha"].high
    return float(brentq(excess, 0.0, highest)) if excess(highest) > 0 else None


def unit_slips(model: Insulation, at: Conditions, k_eff: FloatArray) -> list[str]:
    """Warnings where the points or the powder are too far off for any fit to be the cure."""
    if not isinstance(model, Powder):
        return []
    if model.pore_size > COARSEST:
        return [warning for warning in model.warnings(at) if "particle_size" in warning]
    ratio = float(np.median(k_eff / replace(model, alpha=None).total(at)))
    if 1 / _UNIT_SLIP < ratio < _UNIT_SLIP:
        return []
    return [
        f"k_eff is about {max(ratio, 1 / ratio):.0f} times {'above' if ratio > 1 else 'below'} "
        "what such a powder conducts. Check the units: mW/m/K and W/m/K differ by 1000."
    ]


def find_obstacle(
    model: Insulation, names: Sequence[str], at: Conditions, k_eff: FloatArray, sigma: FloatArray
) -> Obstacle | None:
    """`sigma` is each point's total relative uncertainty."""
    vacuum = in_vacuum(model, at.pressure)
    if not vacuum.any():
        limit = vacuum_limit(model)
        subject = "α" if names[0] == "alpha" else f"the {names[0].replace('_', ' ')}"
        return Obstacle(
            (names[0], "extinction"),
            f"No points in vacuum: the lowest pressure is {at.pressure.min():.3g} Pa, where gas "
            f"carries the heat, so the data cannot determine {subject}. Measure below "
            f"{limit:.3g} Pa ({limit / torr:.2g} torr), and best at a hundredth of that.",
        )
    if not isinstance(model, Powder):
        return None
    parts = replace(model, alpha=0.0).parts(at)
    radiation = parts["radiation"]
    if "extinction" in names:
        if radiation[vacuum].max() >= _DISTINCT_RADIATION * radiation[vacuum].min():
            return None
        return Obstacle(
            ("alpha", "extinction"),
            "α and extinction cannot be told apart: contact and radiation are both flat in "
            "pressure, and the points in vacuum have only one pair of boundary temperatures. "
            "Measure at a second warm temperature, or do not vary extinction.",
        )
    if "solid_conductivity" in names and vacuum.all():
        return Obstacle(
            ("alpha", "solid_conductivity"),
            "α and solid_conductivity cannot be told apart: points in vacuum determine only the "
            "product α·k_s. Add points in gas, or do not vary solid_conductivity.",
        )
    gas_share = parts["gas"] / radiation
    deepest = gas_share <= max(0.1, gas_share.min())
    margin = float(np.mean(np.log(k_eff / radiation)[deepest]))
    if margin > 0:
        return None
    refuted = margin < -2 * float(np.mean(sigma[deepest]))
    consequence = (
        f"The assumed extinction, {model.extinction:g} m²/kg, is too low for this powder, so the "
        "limit lets contact carry all the heat."
        if refuted
        else "The limit rests on the assumed extinction."
    )
    return Obstacle(
        ("alpha",),
        f"k_eff in vacuum, {k_eff[deepest].mean() * 1e3:.3g} mW/m/K, is below the radiation floor "
        f"of {radiation[deepest].mean() * 1e3:.3g} mW/m/K, so the data give only an upper limit "
        f"on α. {consequence}",
        keeps_profile_limit=not refuted,
    )
