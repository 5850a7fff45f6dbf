"""A polynomial through ln α that allows for scatter between specimens (a random-effects fit)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.special import stdtrit

from fits.arrays import FloatArray
from fits.correlation.entries import Entry
from fits.correlation.law import powers
from fits.specimen.estimates import Z95

ASSUMED_SCATTER = 0.3  # of ln α, where too few specimens show it
DENSITY_SCALE = 100.0  # kg/m³; keeps the three columns of one size
DISTINCT_DENSITY = 1.05  # the ratio below which two densities count as one
_LEAST_FREEDOM = 2  # one spare specimen says next to nothing about a scatter
_LEAST_ERROR = 1e-4  # of ln α; a value stated with no uncertainty must not weigh infinitely
_SCATTERS = np.concatenate([[0.0], np.geomspace(1e-4, 10, 300)])  # those tried: 4 % apart


@dataclass(frozen=True)
class Regression:
    """In powers of ``ρ/DENSITY_SCALE``."""

    design: FloatArray
    ln_alpha: FloatArray
    sigma: FloatArray  # each entry's own error and the scatter, together
    scatter: float  # the estimate itself, or the assumed value
    scatter_assumed: bool
    prediction_scatter: float  # enlarged for how poorly it is known

    @property
    def degree(self) -> int:
        return int(self.design.shape[1]) - 1

    @property
    def influence(self) -> FloatArray:
        """The matrix that turns the entries' ln α into the coefficients."""
        return np.asarray(np.linalg.pinv(self.design / self.sigma[:, None]) / self.sigma)

    @property
    def leverage(self) -> FloatArray:
        """How much of the curve each entry determines; together, the number of coefficients."""
        return np.asarray(np.einsum("ij,ji->i", self.design, self.influence))

    def curve(self, bulk_density: FloatArray | float) -> FloatArray:
        """ln α."""
        terms = powers(bulk_density / DENSITY_SCALE, self.degree)
        return np.asarray(terms @ self.influence @ self.ln_alpha)


def _distinct_densities(densities: FloatArray) -> int:
    found, last = 0, 0.0
    for density in np.sort(densities):
        if density > last * DISTINCT_DENSITY:
            found, last = found + 1, density
    return found


def _restricted_likelihood_scatter(
    design: FloatArray, values: FloatArray, variances: FloatArray
) -> tuple[float, float]:
    """The scatter by restricted maximum likelihood, and χ² with it included.

    With the weights ``W = 1/(variance + scatter²)`` and the design X, it is the one of `_SCATTERS`
    that minimises ``χ² + ln det(XᵀWX) − ln det W``. The first axis runs over them.
    """
    weights = 1 / (variances + _SCATTERS[:, None] ** 2)
    basis, triangle = np.linalg.qr(np.sqrt(weights)[:, :, None] * design)
    scaled = (np.sqrt(weights) * values)[:, :, None]
    chi_square = np.sum((scaled - basis @ (basis.transpose(0, 2, 1) @ scaled)) ** 2, axis=(1, 2))
    ln_determinant = 2 * np.log(np.abs(np.diagonal(triangle, axis1=1, axis2=2))).sum(axis=1)
    best = int(np.argmin(chi_square + ln_determinant - np.log(weights).sum(axis=1)))
    return float(_SCATTERS[best]), float(chi_square[best])


def regress(entries: Sequence[Entry], degree: int) -> Regression:
    """Fit entries that have an α, at this degree or the highest that their densities allow.

    Derived entries keep their assumed uncertainty, and play no part in the scatter. The others'
    variances are scaled as Knapp and Hartung do, and by ``(t/1.96)²``, but never below their own.
    """
    densities = np.array([entry.bulk_density for entry in entries])
    ln_alpha = np.log(np.array([entry.alpha for entry in entries], dtype=float))
    variances = np.maximum([entry.u_ln_own for entry in entries], _LEAST_ERROR) ** 2
    evidence = np.array([entry.is_evidence for entry in entries])
    degree = min(degree, _distinct_densities(densities) - 1)
    design = powers(densities / DENSITY_SCALE, degree)
    own_degree = min(degree, _distinct_densities(densities[evidence]) - 1)
    freedom, own = int(evidence.sum()) - own_degree - 1, variances[evidence]
    scatter = chi_square = 0.0
    if freedom > 0:
        own_design = design[evidence, : own_degree + 1]
        scatter, chi_square = _restricted_likelihood_scatter(own_design, ln_alpha[evidence], own)
    if assumed := freedom < _LEAST_FREEDOM:
        scatter = prediction = max(scatter, ASSUMED_SCATTER)
        variances[evidence] = own + scatter**2
    else:
        scale = chi_square / freedom * (float(stdtrit(freedom, 0.975)) / Z95) ** 2
        variances[evidence] = np.maximum(own, scale * (own + scatter**2))
        prediction = sqrt(max(float(np.median(variances[evidence] - own)), scatter**2))
    return Regression(design, ln_alpha, np.sqrt(variances), scatter, assumed, prediction)
