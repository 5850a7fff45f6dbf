"""What the weather does to a boil-off where it is not corrected for."""

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.signals.series import Series
from rigs.files.rig import Rig

DAY = 86400.0
# Assumed sizes of the barometer's rate of change, Pa/s, as standard deviations: a tide of 0.8 hPa
# twice a day, highs and lows of 7 hPa that pass in days, and gusts of an hour.
_TIDE, _SYSTEMS, _GUSTS = 30 / 3600, 28 / 3600, 6 / 3600
_SYSTEM_TIME, _GUST_TIME = 0.8 * DAY, 3600.0
_FRONTS, _FRONT_TIME = 6 / 3600, 4000.0  # one front can be ten times that
_RATE = float(np.linalg.norm([_TIDE, _SYSTEMS, _GUSTS]))


def weather_heat(mass: float, series: Series, rig: Rig) -> float:
    """The standard deviation of the barometric term, W, for so many kg of liquid."""
    liquid = rig.fluid.saturation(float(series.conditions.vent_pressure[0]))
    return float(mass * liquid.enthalpy_slope * _RATE)


def weather_correlation(apart: FloatArray) -> FloatArray:
    """Of that term between two moments so many seconds apart."""
    tide = _TIDE**2 * np.cos(4 * np.pi * apart / DAY) * np.exp(-apart / (10 * DAY))
    systems = _SYSTEMS**2 * np.exp(-((apart / _SYSTEM_TIME) ** 2) / 2)
    return np.asarray((tide + systems + _GUSTS**2 * np.exp(-apart / _GUST_TIME)) / _RATE**2)


def front_correlation(apart: FloatArray) -> FloatArray:
    """Likewise of passing fronts, at the little that they add in quiet weather."""
    return np.asarray((_FRONTS / _RATE) ** 2 * np.exp(-((apart / _FRONT_TIME) ** 2) / 2))
