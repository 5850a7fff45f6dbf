"""Properties of the boiling liquid, from CoolProp."""

import functools
import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.fluids import coolprop
from rigs.errors import InputError

Cryogen = Literal[
    "nitrogen", "helium", "hydrogen", "parahydrogen", "argon", "oxygen", "neon", "methane"
]

_GRID_POINTS_PER_E_FOLD = 200  # linear interpolation is then good to a few in a million


@dataclass(frozen=True)
class Saturation:
    """The saturated cryogen, in SI. Each array has the shape of the pressure."""

    temperature: FloatArray
    latent_heat: FloatArray
    liquid_density: FloatArray
    vapour_density: FloatArray
    enthalpy_slope: FloatArray  # (dh_l/dP) along the saturation line, J/kg/Pa

    @property
    def vapour_factor(self) -> FloatArray:
        """``ρl/(ρl − ρv)``: mass evaporated over mass vented, as vapour fills the emptied space."""
        return self.liquid_density / (self.liquid_density - self.vapour_density)


def _fluid(cryogen: Cryogen) -> Any:
    name = "ParaHydrogen" if cryogen == "parahydrogen" else cryogen.capitalize()
    return coolprop().AbstractState("HEOS", name)


@functools.cache
def boiling_range(cryogen: Cryogen) -> tuple[float, float]:
    """Pressures, Pa, between which the liquid boils and its properties are trusted."""
    fluid = _fluid(cryogen)
    return 1.02 * fluid.trivial_keyed_output(coolprop().iP_triple), 0.95 * fluid.p_critical()


def saturation(cryogen: Cryogen, pressure: ArrayLike) -> Saturation:
    """Saturation properties at these pressures, Pa, from a small grid.

    >>> round(float(saturation("nitrogen", 101325).temperature), 3)
    77.355
    """
    pressure = np.asarray(pressure, dtype=float)
    lowest, highest = float(pressure.min()), float(pressure.max())
    low, high = boiling_range(cryogen)
    if not low <= lowest <= highest <= high:
        raise InputError(
            f"liquid {cryogen} does not boil at {lowest if lowest < low else highest:.6g} Pa. "
            f"The absolute vent pressure must lie between {low:.4g} and {high:.4g} Pa."
        )
    first, last = (_GRID_POINTS_PER_E_FOLD * math.log(end) for end in (lowest, highest))
    nodes = range(math.floor(first), math.ceil(last) + 1)
    grid = np.exp(np.array(nodes) / _GRID_POINTS_PER_E_FOLD)
    table = np.array([_saturated(cryogen, node) for node in nodes])
    return Saturation(*(np.asarray(np.interp(pressure, grid, column)) for column in table.T))


@functools.cache
def _saturated(cryogen: Cryogen, node: int) -> tuple[float, ...]:
    library, fluid = coolprop(), _fluid(cryogen)
    pressure = math.exp(node / _GRID_POINTS_PER_E_FOLD)
    fluid.update(library.PQ_INPUTS, pressure, 1)
    vapour_enthalpy, vapour_density = fluid.hmass(), fluid.rhomass()
    fluid.update(library.PQ_INPUTS, pressure, 0)
    slope = fluid.first_saturation_deriv(library.iHmass, library.iP)
    return fluid.T(), vapour_enthalpy - fluid.hmass(), fluid.rhomass(), vapour_density, slope


@functools.cache
def gas_density(cryogen: Cryogen, temperature: float, pressure: float) -> float:
    """Density of the real gas, kg/m³, as at a flowmeter's reference conditions."""
    fluid = _fluid(cryogen)
    fluid.update(coolprop().PT_INPUTS, pressure, temperature)
    return float(fluid.rhomass())
