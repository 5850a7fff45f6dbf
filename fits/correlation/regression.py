"""A polynomial through ln α that allows for scatter between specimens (a random-effects fit)."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi, sqrt

import numpy as np
from scipy.special import erfcx, log_ndtr, stdtrit

from fits.arrays import BoolArray, FloatArray
from fits.correlation.entries import Entry
from fits.correlation.law import powers
from fits.specimen.estimates import Z95

ASSUMED_SCATTER = 0.3  # of ln α, where too few specimens show it
DENSITY_SCALE = 100.0  # kg/m³; keeps the three columns of one size
DISTINCT_DENSITY = 1.05  # the ratio below which two densities count as one
_LEAST_FREEDOM = 2  # one spare specimen says next to nothing about a scatter
_LEAST_ERROR = 1e-4  # of ln α; a value stated with no uncertainty must not weigh infinitely
_SCATTERS = np.concatenate([[0.0], np.geomspace(1e-4, 10, 300)])  # those tried: 4 % apart
_LIMIT_BLUR = 0.2  # of ln α: a 95 % limit is no wall, as the likelihood falls over about this much
_FAR_BELOW = 6.0  # standard deviations: a limit this far above the curve says nothing
_SETTLED = 1e-8  # of ln α, between two of Newton's steps


@dataclass(frozen=True)
class Regression:
    """In powers of ``ρ/DENSITY_SCALE``. A limit is held as the value that would act as it does."""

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


def _weighted_fit(
    design: FloatArray, values: FloatArray, variances: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The curve at each entry, and ``ln det(XᵀWX)``, for each row of `variances`."""
    weights = variances**-0.5
    basis, triangle = np.linalg.qr(weights[..., None] * design)
    projected = np.swapaxes(basis, -1, -2) @ (weights * values)[..., None]
    curve = (design @ np.linalg.solve(triangle, projected))[..., 0]
    return curve, 2 * np.log(np.abs(np.diagonal(triangle, axis1=-2, axis2=-1))).sum(axis=-1)


def _uncensored(
    design: FloatArray, values: FloatArray, variances: FloatArray, is_limit: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Values and variances whose weighted fit is that of the censored likelihood.

    A limit L has the likelihood Φ(t), with ``t = (L − curve)/sd`` (Tobin's model). At the best fit,
    a value of ``curve − sd/(t + λ)`` with the variance ``sd²/(λ(t + λ))``, where ``λ = φ(t)/Φ(t)``,
    gives ln Φ's slope and curvature. Fitting those again and again is Newton's method.
    """
    if not is_limit.any():
        return values, variances
    sd, standing = np.sqrt(variances), (values, variances)
    curve, _ = _weighted_fit(design, *standing)
    for _ in range(100):
        t = np.where(is_limit, np.minimum((values - curve) / sd, _FAR_BELOW), 0.0)
        mills = sqrt(2 / pi) / erfcx(-t / sqrt(2))
        standing = (
            np.where(is_limit, curve - sd / (t + mills), values),
            np.where(is_limit, variances / (mills * (t + mills)), variances),
        )
        last, (curve, _) = curve, _weighted_fit(design, *standing)
        if np.abs(curve - last).max() < _SETTLED:
            break
    return standing


def _restricted_likelihood_scatter(
    design: FloatArray, values: FloatArray, own: FloatArray, is_limit: BoolArray
) -> tuple[float, float]:
    """The scatter by restricted maximum likelihood, and χ²/ν with it included.

    With the weights ``W = 1/(own variance + scatter²)`` and the design X, it is the one of
    `_SCATTERS` that minimises ``χ² + ln det(XᵀWX) − ln det W``, where a limit adds ``−2 ln Φ`` in
    place of its terms of χ² and ``ln det W``. The first axis runs over the scatters.
    """
    variances = own + _SCATTERS[:, None] ** 2
    standing, standing_variances = _uncensored(design, values, variances, is_limit)
    curve, ln_determinant = _weighted_fit(design, standing, standing_variances)
    t = (values - curve) / np.sqrt(variances)
    deviances = np.where(is_limit, -2 * log_ndtr(t), t**2 + np.log(variances))
    best = int(np.argmin(deviances.sum(axis=1) + ln_determinant))
    shares = (variances / standing_variances)[best]  # a limit counts as this much of a value
    chi_square = shares @ ((standing - curve) ** 2 / standing_variances)[best]
    return float(_SCATTERS[best]), float(chi_square / (shares.sum() - design.shape[1]))


def regress(entries: Sequence[Entry], degree: int) -> Regression:
    """Fit entries that have an α or a limit, at this degree or the highest that the α values allow.

    Derived entries keep their assumed uncertainty, and play no part in the scatter. The others'
    variances are scaled as Knapp and Hartung do, and by ``(t/1.96)²``, but never below their own.
    """
    densities = np.array([entry.bulk_density for entry in entries])
    is_limit = np.array([entry.alpha is None for entry in entries])
    ln_alpha = np.log(
        np.array([entry.alpha or entry.upper_limit for entry in entries], dtype=float)
    )
    errors = np.where(is_limit, _LIMIT_BLUR, [entry.u_ln_own for entry in entries])
    variances = np.maximum(errors, _LEAST_ERROR) ** 2
    valued = np.array([entry.is_evidence for entry in entries])
    evidence = valued | is_limit
    degree = min(degree, _distinct_densities(densities[~is_limit]) - 1)
    design = powers(densities / DENSITY_SCALE, degree)
    own_degree = min(degree, _distinct_densities(densities[valued]) - 1)
    freedom, own = int(valued.sum()) - own_degree - 1, variances[evidence]
    scatter = reduced_chi_square = 0.0
    if freedom > 0:
        scatter, reduced_chi_square = _restricted_likelihood_scatter(
            design[evidence, : own_degree + 1], ln_alpha[evidence], own, is_limit[evidence]
        )
    if assumed := freedom < _LEAST_FREEDOM:
        scatter = prediction = max(scatter, ASSUMED_SCATTER)
        variances[evidence] = own + scatter**2
    else:
        scale = reduced_chi_square * (float(stdtrit(freedom, 0.975)) / Z95) ** 2
        variances[evidence] = np.maximum(own, scale * (own + scatter**2))
        added = (variances[evidence] - own)[valued[evidence]]
        prediction = sqrt(max(float(np.median(added)), scatter**2))
    ln_alpha, variances = _uncensored(design, ln_alpha, variances, is_limit)
    return Regression(design, ln_alpha, np.sqrt(variances), scatter, assumed, prediction)
