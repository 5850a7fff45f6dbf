"""The conductivity of what necks and supports are made of, from NIST's cryogenic fits."""

import functools
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from fits.arrays import FloatArray

MaterialName = Literal[
    "stainless-304", "stainless-316", "aluminium-6061", "copper", "g10", "g10-across", "ptfe"
]
_HIGHEST = 300.0  # K, where every fit ends
_TABLE = np.geomspace(0.5, 1000.0, 1500)  # K
_NUDGE = 0.01  # in ln T


@dataclass(frozen=True)
class Material:
    """``log10 k`` is a polynomial in ``log10 T``; or with a `denominator`, a ratio of two in √T."""

    name: str
    coefficients: tuple[float, ...]
    lowest: float  # K, where the fit begins
    u: float = 0.05  # relative. This one is assumed, as batches differ
    denominator: tuple[float, ...] = ()

    def _fitted(self, kelvin: FloatArray) -> FloatArray:
        if not self.denominator:
            return np.asarray(10 ** polyval(np.log10(kelvin), self.coefficients))
        above, below = (
            polyval(kelvin**0.5, each) for each in (self.coefficients, self.denominator)
        )
        return np.asarray(10 ** (above / below))

    @functools.cached_property
    def _tables(self) -> tuple[FloatArray, FloatArray]:
        """k and its integral. Beyond the fit, k keeps the power of T that it has at that end."""
        inside = np.clip(_TABLE, self.lowest, _HIGHEST)
        power = np.log(self._fitted(inside * np.exp(_NUDGE)) / self._fitted(inside)) / _NUDGE
        k = self._fitted(inside) * (_TABLE / inside) ** power
        return k, np.r_[0, np.cumsum(np.diff(_TABLE) * (k[1:] + k[:-1]) / 2)]

    def conductivity(self, kelvin: ArrayLike) -> FloatArray:
        """In W/m/K."""
        return np.asarray(np.interp(np.asarray(kelvin, float), _TABLE, self._tables[0]))

    def integral(self, cold: ArrayLike, warm: ArrayLike) -> FloatArray:
        """``∫ k dT``, W/m.

        >>> round(float(MATERIALS["stainless-304"].integral(77, 293)))
        2598
        """
        low, high = (np.interp(np.asarray(t, float), _TABLE, self._tables[1]) for t in (cold, warm))
        return np.asarray(high - low)


_STAINLESS = (-1.4087, 1.3982, 0.2543, -0.626, 0.2334, 0.4256, -0.4658, 0.165, -0.0199)
MATERIALS: dict[MaterialName, Material] = {
    "stainless-304": Material("stainless steel 304", _STAINLESS, 1.0, u=0.02),
    "stainless-316": Material("stainless steel 316", _STAINLESS, 1.0, u=0.02),
    "aluminium-6061": Material(
        "aluminium 6061-T6",
        (0.07918, 1.0957, -0.07277, 0.08084, 0.02803, -0.09464, 0.04179, -0.00571),
        1.0,
    ),
    "copper": Material(
        "copper of RRR 50",
        (1.8743, -0.6018, 0.26426, -0.051276, 0.003723),
        4.0,
        denominator=(1.0, -0.41538, 0.13294, -0.0219, 0.0014871),
    ),
    "g10": Material(
        "G-10 along its warp",
        (-2.64827, 8.80228, -24.8998, 41.1625, -39.8754, 23.1778, -7.95635, 1.48806, -0.11701),
        12.0,
    ),
    "g10-across": Material(
        "G-10 across its cloth",
        (-4.1236, 13.788, -26.068, 26.272, -14.663, 4.4954, -0.6905, 0.0397),
        10.0,
    ),
    "ptfe": Material(
        "PTFE",
        (2.738, -30.677, 89.43, -136.99, 124.69, -69.556, 23.32, -4.3135, 0.33829),
        4.0,
    ),
}
