"""The insulation's k(T, P) and ρc(T) as the fit lets them be, with the priors that guide it.

With x the temperature over the mean of the walls::

    k  = [ a ((1 − f) x^p + f x³) + x^q G(P / x^r) ] · exp(ripple(ln P)) · x^tilt(ln P)
    ρc = C x^(s + s₂ ln x)

The first part is what is left in vacuum. The second says only that gas conduction depends on the
mean free path. G is one pore's curve times ``exp(bend(ln P))``. Bend, ripple and tilt are free,
smooth curves, so the data set k at each pressure, and no model of a powder is assumed.
"""

import math
from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray

# The centre and the standard deviation of each prior. The first three centres come from the run.
_PRIORS = {
    "log_vacuum": (0.0, 2.0),  # a, W/m/K
    "log_gas": (0.0, 3.0),  # G at the run's highest pressure, W/m/K
    "log_half_pressure": (0.0, 3.0),  # of the one pore, Pa
    "radiation": (-0.5, 1.2),  # ln(f / (1 − f))
    "p": (0.6, 0.4),  # glasses and plastics
    "q": (0.87, 0.1),  # a dilute gas
    "r": (1.05, 0.3),  # the mean free path
    "log_capacity": (np.log(3e4), 2.0),  # C, J/m³/K: a powder of 60 kg/m³
    "s": (0.9, 0.3),
    "s2": (-0.2, 0.3),  # solids level off when warm
    "log_age": (np.log(1800.0), 3.0),  # from the fill to the log's first row, s
    "earlier_wall": (0.0, 2.0),  # how much warmer the wall was before the log, K
    "log_lag": (np.log(120.0), 1.3),  # of the gas in the powder behind the gauge, s, at 1 Pa
    "lag_trend": (0.0, 0.12),  # d ln(lag) / d ln P
    "lag_power": (0.6, 0.5),  # the power of P that lags: 1 is P itself, and 0 its logarithm
}
# Each curve's standard deviation, and the distance in ln P over which it is correlated.
_CURVES = {"bend": (0.25, 2.5), "ripple": (0.01, 1.0), "tilt": (0.05, 2.5)}
_MARGIN = 3.0  # in ln P: P / x^r reaches beyond the gauge's range
_HALF_PRESSURES = np.geomspace(0.03, 3e4, 25)  # Pa, tried for the first guess


@dataclass(frozen=True)
class _Curve:
    weights: slice  # among the parameters
    bells: FloatArray  # one column for each weight, on the model's grid of ln P


class ConductivityModel:
    """The parameters are one array. `centre` and `spread` are their priors."""

    def __init__(self, log_pressure: FloatArray, apparent_k: FloatArray, mean_wall: float) -> None:
        """`apparent_k` is ``Q / (S ΔT)`` at each ln P, from which the first guess is made."""
        self._mean_wall, self._highest = mean_wall, float(np.exp(log_pressure.max()))
        low, high = log_pressure.min(), log_pressure.max()
        self._grid = np.arange(low - _MARGIN, high + _MARGIN, 0.02)
        centres, spreads = map(list, zip(*_PRIORS.values(), strict=True))
        centres[:3] = self._first_guess(log_pressure, apparent_k)
        self.curves = {}
        for name, (size, reach) in _CURVES.items():
            count = int(np.ceil((high - low) / reach)) + 3
            middles = (low + high) / 2 + reach * (np.arange(count) - (count - 1) / 2)
            # Their squares add up to about 1, so the curve has the spread of each weight.
            bells = np.exp(-(((self._grid[:, None] - middles) / reach) ** 2)) / (np.pi / 2) ** 0.25
            self.curves[name] = _Curve(slice(len(centres), len(centres) + count), bells)
            centres += [0.0] * count
            spreads += [size] * count
        self.centre, self.spread = np.array(centres), np.array(spreads)

    def _first_guess(self, log_pressure: FloatArray, apparent_k: FloatArray) -> list[float]:
        """The first three parameters, from the lower quartile of k in each half decade."""
        group = np.round(log_pressure / np.log(10**0.5))
        members = [group == each for each in np.unique(group)]
        pressure = np.exp([np.median(log_pressure[own]) for own in members])
        k = np.array([np.percentile(apparent_k[own], 25) for own in members])
        weights = np.sqrt([own.sum() for own in members])
        guesses = []
        for half in _HALF_PRESSURES if len(k) > 2 else [100.0]:
            design = np.column_stack([1 / k, self._pore(pressure, half) / k]) * weights[:, None]
            parts = np.maximum(np.linalg.lstsq(design, weights)[0], k.min() / 30)
            guesses.append((np.linalg.norm(design @ parts - weights), *parts, half))
        return [math.log(value) for value in min(guesses)[1:]]

    def _pore(self, pressure: FloatArray, half: float) -> FloatArray:
        return (1 + half / self._highest) / (1 + half / pressure)

    @staticmethod
    def named(parameters: FloatArray) -> dict[str, float]:
        """Those that are no curve's weights."""
        return dict(zip(_PRIORS, parameters.tolist(), strict=False))

    @staticmethod
    def index(name: str) -> int:
        return list(_PRIORS).index(name)

    def conductivity(
        self, parameters: FloatArray, log_pressure: FloatArray, temperature: FloatArray
    ) -> FloatArray:
        """W/m/K, with a row for each pressure and a column for each temperature."""
        named, x = self.named(parameters), temperature / self._mean_wall

        def curve(name: str, at: FloatArray) -> FloatArray:
            own = self.curves[name]
            return np.interp(at, self._grid, own.bells @ parameters[own.weights])

        f = 1 / (1 + np.exp(-named["radiation"]))
        vacuum = np.exp(named["log_vacuum"]) * ((1 - f) * x ** named["p"] + f * x**3)
        log_pressure = log_pressure[:, None]
        felt = log_pressure - named["r"] * np.log(x)
        gas = self._pore(np.exp(felt), np.exp(named["log_half_pressure"])) * x ** named["q"]
        gas *= np.exp(named["log_gas"] + curve("bend", felt))
        free = curve("ripple", log_pressure) + curve("tilt", log_pressure) * np.log(x)
        return np.asarray((vacuum + gas) * np.exp(free))

    def capacity(self, parameters: FloatArray, temperature: FloatArray) -> FloatArray:
        """ρc, J/m³/K."""
        named, log_x = self.named(parameters), np.log(temperature / self._mean_wall)
        return np.asarray(
            np.exp(named["log_capacity"] + (named["s"] + named["s2"] * log_x) * log_x)
        )
