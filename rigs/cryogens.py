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


def _state(cryogen: Cryogen) -> Any:
    name = "ParaHydrogen" if cryogen == "parahydrogen" else cryogen.capitalize()
    return coolprop().AbstractState("HEOS", name)


@functools.cache
def vent_gas(cryogen: Cryogen, boiling: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Temperatures from this boiling point up, K, and the vapour's k, W/m/K, and c_p, J/kg/K."""
    state, kelvins, rows = _state(cryogen), np.geomspace(boiling * 1.001, 500.0, 60), []
    state.update(coolprop().QT_INPUTS, 1, boiling)
    pressure = state.p()
    try:
        for kelvin in kelvins:
            state.update(coolprop().PT_INPUTS, pressure, kelvin)
            rows.append((state.conductivity(), state.cpmass()))
    except ValueError:
        raise InputError(
            f"heat_paths: the conductivity of {cryogen} gas is not known, so its cooling of a vent "
            "cannot be worked out. Measure the neck's heat with a blank run."
        ) from None
    conductivity, capacity = np.transpose(rows)
    return kelvins, conductivity, capacity


class Fluid:
    """A cryogen's properties. It keeps what it has looked up, as CoolProp is slow to load.

    >>> round(float(Fluid("nitrogen").saturation(101325).temperature), 3)
    77.355
    """

    def __init__(self, cryogen: Cryogen) -> None:
        self.cryogen = cryogen
        self._nodes: dict[int, tuple[float, ...]] = {}
        self._densities: dict[tuple[float, float], float] = {}

    def _state(self) -> Any:
        return _state(self.cryogen)

    @functools.cached_property
    def boiling_range(self) -> tuple[float, float]:
        """Pressures, Pa, a little inside the triple and the critical point."""
        state = self._state()
        return 1.02 * state.trivial_keyed_output(coolprop().iP_triple), 0.95 * state.p_critical()

    @functools.cached_property
    def molar_mass(self) -> float:
        """In kg/mol."""
        return float(self._state().molar_mass())

    def saturation(self, pressure: ArrayLike) -> Saturation:
        """Saturation properties at these pressures, Pa, from a small grid."""
        pressure = np.asarray(pressure, dtype=float)
        lowest, highest = float(pressure.min()), float(pressure.max())
        low, high = self.boiling_range
        if not low <= lowest <= highest <= high:
            raise InputError(
                f"liquid {self.cryogen} does not boil at {lowest if lowest < low else highest:.6g} "
                f"Pa. The absolute vent pressure must lie between {low:.4g} and {high:.4g} Pa."
            )
        first, last = (_GRID_POINTS_PER_E_FOLD * math.log(end) for end in (lowest, highest))
        nodes = range(math.floor(first), math.ceil(last) + 1)
        grid = np.exp(np.array(nodes) / _GRID_POINTS_PER_E_FOLD)
        for node in set(nodes) - self._nodes.keys():
            self._nodes[node] = self._saturated(math.exp(node / _GRID_POINTS_PER_E_FOLD))
        table = np.array([self._nodes[node] for node in nodes])
        return Saturation(*(np.asarray(np.interp(pressure, grid, column)) for column in table.T))

    def _saturated(self, pressure: float) -> tuple[float, ...]:
        library, state = coolprop(), self._state()
        state.update(library.PQ_INPUTS, pressure, 1)
        vapour_enthalpy, vapour_density = state.hmass(), state.rhomass()
        state.update(library.PQ_INPUTS, pressure, 0)
        slope = state.first_saturation_deriv(library.iHmass, library.iP)
        return state.T(), vapour_enthalpy - state.hmass(), state.rhomass(), vapour_density, slope

    def gas_density(self, temperature: float, pressure: float) -> float:
        """Of the real gas, kg/m³, at a temperature, K, and a pressure, Pa."""
        if (temperature, pressure) not in self._densities:
            state = self._state()
            state.update(coolprop().PT_INPUTS, pressure, temperature)
            self._densities[temperature, pressure] = float(state.rhomass())
        return self._densities[temperature, pressure]
