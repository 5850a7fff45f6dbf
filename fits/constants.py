"""Constants in SI, under the names of `scipy.constants`, which costs every command 0.1 s to import.

All are exact by definition, and a test holds each to SciPy's.
"""

from math import pi

_BOLTZMANN, _PLANCK, _LIGHT, _AVOGADRO = 1.380649e-23, 6.62607015e-34, 299_792_458.0, 6.02214076e23
_GRAVITY = 9.80665

sigma = 2 * pi**5 * _BOLTZMANN**4 / (15 * _PLANCK**3 * _LIGHT**2)
R = _BOLTZMANN * _AVOGADRO
zero_Celsius = 273.15
degree_Fahrenheit = 1 / 1.8

minute, hour, day = 60.0, 3600.0, 86_400.0
inch = 0.0254
foot = 12 * inch
liter = 1e-3
pound = 0.45359237
ounce = pound / 16
Btu = pound * degree_Fahrenheit * 4186.8

atm = 101_325.0
bar = 1e5
torr = atm / 760
psi = pound * _GRAVITY / inch**2
