"""The residual gas: its conductivity from free-molecular to continuum, and where it condenses."""

import functools
from math import exp, pi, sqrt
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.constants import R
from fits.errors import ModelError
from fits.fluids import coolprop
from fits.models.declarations import Key
from fits.models.insulation import Conditions

Gas = Literal["nitrogen", "air", "helium", "argon", "hydrogen"]
GAS_KEY = Key("choice", choices=get_args(Gas))

ROOM_TEMPERATURE = 293.0  # K
_MONATOMIC = ("helium", "argon")  # γ is 5/3 for these, and 7/5 for the others
_NITROGEN_HALF_PRESSURE = 230e2 * 1e-6  # Pa·m: 230 mbar in a pore of 1 µm
_COLDEST, _HOTTEST = 2.2, 1500.0  # K, of the table of k_0; helium's properties end at 2.18 K
_DILUTE = 1e-6  # mol/m³


def _fluid(gas: Gas) -> Any:
    if gas not in GAS_KEY.choices:
        raise ModelError(f"'{gas}' is not a known gas. Use: {', '.join(GAS_KEY.choices)}.")
    return coolprop().AbstractState("HEOS", gas.capitalize())


@functools.cache
def _log_conductivity_table(gas: Gas) -> tuple[FloatArray, FloatArray]:
    fluid = _fluid(gas)
    fluid.specify_phase(coolprop().iphase_gas)
    temperatures = np.geomspace(max(fluid.Ttriple() / 2, _COLDEST), _HOTTEST, 300)
    values = []
    for temperature in temperatures:
        fluid.update(coolprop().DmolarT_INPUTS, _DILUTE, temperature)
        values.append(fluid.conductivity())
    # The gas is frozen out below this table, so a line through the origin will do for the rest.
    nodes = np.array([1e-3, *temperatures])
    return np.log(nodes), np.log([values[0] * nodes[0] / nodes[1], *values])


def continuum_conductivity(gas: Gas, temperature: ArrayLike) -> FloatArray:
    """Conductivity k_0 of the dilute gas, W/m/K, from CoolProp; up to 1500 K.

    >>> round(float(continuum_conductivity("nitrogen", 185)), 5)
    0.01702
    """
    temperature = np.asarray(temperature, dtype=float)
    if (temperature > _HOTTEST).any():
        raise ModelError(f"gas properties end at {_HOTTEST:g} K. Check the temperatures.")
    return np.asarray(np.exp(np.interp(np.log(temperature), *_log_conductivity_table(gas))))


@functools.cache
def free_molecular_conductance(gas: Gas, gauge_temperature: float = ROOM_TEMPERATURE) -> float:
    """``(γ + 1)/(γ − 1) √(R/(8π M T))``, W/m²/K/Pa, at full accommodation."""
    molar_mass, ratio = _fluid(gas).molar_mass(), 5 / 3 if gas in _MONATOMIC else 7 / 5
    return (ratio + 1) / (ratio - 1) * sqrt(R / (8 * pi * molar_mass * gauge_temperature))


@functools.cache
def _transition_scale(gas: Gas) -> float:
    return float(continuum_conductivity(gas, ROOM_TEMPERATURE)) / free_molecular_conductance(gas)


def half_pressure(gas: Gas, pore_size: float) -> float:
    """The pressure P½, Pa, at which gas in a pore conducts half as well as in the open.

    For nitrogen it is 230 mbar·µm over the pore size (Jin et al. 2014). Kinetic theory puts it
    where free-molecular and continuum conduction are equal, which scales it to other gases at
    equal accommodation.

    >>> round(half_pressure("nitrogen", 200e-6), 6)
    115.0
    """
    scale = _transition_scale(gas) / _transition_scale("nitrogen")
    return _NITROGEN_HALF_PRESSURE * scale / pore_size


def pore_conductivity(
    pressure: ArrayLike, *, continuum: ArrayLike, half_pressure: float
) -> FloatArray:
    """Conductivity of gas in a pore, W/m/K: ``k_0 / (1 + P_half / P)``.

    Jin et al. (2014), eq. 7, where it is misprinted as a product.
    """
    pressure = np.asarray(pressure, dtype=float)
    return np.asarray(np.multiply(continuum, pressure / (pressure + half_pressure)))


def in_series(free_molecular: FloatArray, continuum: FloatArray) -> FloatArray:
    """``1/k = 1/k_free + 1/k_continuum``, in a form that allows a perfect vacuum."""
    return np.asarray(free_molecular * continuum / (free_molecular + continuum))


@functools.lru_cache(maxsize=256)
def condensation_pressure(gas: Gas, temperature: float) -> float:
    """The pressure, Pa, above which the gas condenses on a wall at this temperature.

    Below the triple point it follows Clausius and Clapeyron with the heat of vaporisation, which
    is somewhat high for a solid.
    """
    fluid = _fluid(gas)
    if temperature >= 0.99 * fluid.T_critical():
        return float("inf")
    anchor = max(temperature, 1.001 * fluid.Ttriple())  # just inside the liquid's range
    fluid.update(coolprop().QT_INPUTS, 0, anchor)
    liquid_enthalpy = fluid.hmolar()
    fluid.update(coolprop().QT_INPUTS, 1, anchor)
    latent_heat = fluid.hmolar() - liquid_enthalpy
    return float(fluid.p()) * exp(latent_heat / R * (1 / anchor - 1 / temperature))


def condensation_warnings(gas: Gas, at: Conditions) -> list[str]:
    """A warning if the gas cannot stay a gas at the cold wall."""
    walls = np.round(at.cold, 1)
    for cold in np.unique(walls[walls > 0]):
        limit = condensation_pressure(gas, float(cold))
        if at.pressure[walls == cold].max() > limit:
            where = f"above about {limit:.3g} Pa" if limit > 1e-9 else "at any measurable pressure"
            return [
                f"{gas.capitalize()} condenses on a wall at {cold:g} K {where}. The model "
                "ignores condensation, so it does not hold there."
            ]
    return []
