"""ITS-90 thermocouple functions for arrays, interpolated in a table of the reference functions."""

import functools
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.constants import zero_Celsius

ThermocoupleType = Literal["E", "J", "K", "N", "R", "S", "T"]

_STEP = 0.25  # K; interpolation is then good to 1 mK at liquid nitrogen


@functools.cache
def _table(letter: ThermocoupleType) -> tuple[FloatArray, FloatArray]:
    import thermocouple_its90

    couple = thermocouple_its90.get(letter)
    low, high = couple.range
    celsius = np.arange(low, high, _STEP)
    millivolts = np.array([couple.emf(float(value)) for value in celsius])
    return celsius + zero_Celsius, millivolts * 1e-3


def thermocouple_emf(
    letter: ThermocoupleType, temperature: ArrayLike, cold_junction: ArrayLike = zero_Celsius
) -> FloatArray:
    """A thermocouple's EMF, V; NaN outside its type's range.

    Parameters
    ----------
    letter
        The type.
    temperature, cold_junction
        Of the two junctions, K.

    References
    ----------
    The ITS-90 reference functions, as the package thermocouple-its90 evaluates them.
    """
    kelvin, volts = _table(letter)
    hot, cold = (
        np.interp(np.asarray(end, dtype=float), kelvin, volts, left=np.nan, right=np.nan)
        for end in (temperature, cold_junction)
    )
    return np.asarray(hot - cold)


def thermocouple_temperature(
    letter: ThermocoupleType, emf: ArrayLike, cold_junction: ArrayLike
) -> FloatArray:
    """The inverse of `thermocouple_emf`: the temperature, K; NaN outside the type's range.

    Parameters
    ----------
    letter
        The type.
    emf
        As measured, V.
    cold_junction
        Its temperature, K.
    """
    kelvin, volts = _table(letter)
    against_ice = np.asarray(emf, dtype=float) + thermocouple_emf(letter, cold_junction)
    return np.asarray(np.interp(against_ice, volts, kelvin, left=np.nan, right=np.nan))
