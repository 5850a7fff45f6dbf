"""What a fit of one specimen returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.models.declarations import Diagnosis
from fits.models.insulation import Conditions, Gap, Insulation, with_values
from fits.sample import Provenance, Sample
from fits.specimen.selection import Points
from fits.specimen.wording import fit_warnings

Z95 = 1.959964  # half the width of a normal 95 % interval, in standard deviations
_SLOPE_STEP = 1e-4  # of a parameter's value


@dataclass(frozen=True)
class Estimate:
    """One parameter, in SI. Where the data give no `value`, they may give a 95 % limit."""

    value: float | None = None
    u: float | None = None
    interval: tuple[float, float] | None = None  # 95 %, by profile likelihood
    upper_limit: float | None = None
    lower_limit: float | None = None
    u_own: float | None = None  # from the points' own errors alone
    shifts: Mapping[str, float] = field(default_factory=dict)  # signed, for +1u of each term


@dataclass(frozen=True)
class Weighting:
    """How a fit weighed its points. `SpecimenFit` describes each attribute."""

    sigma: FloatArray
    widened: FloatArray
    chi_square: float | None = None
    widening: float | None = None
    gas_error: float = 0.0


@dataclass(frozen=True, kw_only=True)
class SpecimenFit(Weighting):
    """What `fit_specimen` returns.

    Attributes
    ----------
    specimen
        As it was given.
    points
        The rows that were used, as arrays in SI, by rising pressure.
    parameters
        By name, each with `value`, `u` and a 95 % `interval` in SI. Where the data give no value,
        they may give an `upper_limit` or a `lower_limit`.
    model
        The curve through the points.
    gap
        The space that it fills, if that was given.
    covariance
        Of `parameters`, in their order and in SI, with every shared term.
    sigma
        Each point's own relative uncertainty, before any widening.
    widened
        The relative errors that the fit was weighted by.
    widening
        The factor on all errors, or None unless the residuals set them.
    gas_error
        The share of the gas part that the residuals show to be wrong.
    chi_square, degrees_of_freedom
        Under the stated uncertainties. `chi_square` is None where the points state none.
    coverage_factor
        For 95 % of the points' own errors: Student's t where the scatter sets them.
    diagnosis
        Why a value is withheld, and any slip of units.
    result
        lmfit's own `MinimizerResult`.
    """

    specimen: Sample
    points: Points
    parameters: Mapping[str, Estimate]
    model: Insulation
    gap: Gap | None
    covariance: FloatArray
    degrees_of_freedom: int
    coverage_factor: float
    diagnosis: Diagnosis
    result: Any = field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a user should know before trusting the result, as sentences."""
        return fit_warnings(self)

    @property
    def at(self) -> Conditions:
        """The pressures, Pa, and boundary temperatures, K, of the points."""
        return Conditions.of(self.points.pressure, self.points.warm, self.points.cold, self.gap)

    @property
    def provenance(self) -> Provenance:
        """The weakest among the specimen and its points."""
        return self.points.provenance

    @property
    def alpha(self) -> Estimate:
        """A powder's α."""
        return self.parameters["alpha"]

    @property
    def determined(self) -> bool:
        """Whether every parameter has a value, and not just a limit."""
        return all(estimate.value is not None for estimate in self.parameters.values())

    @property
    def correlations(self) -> dict[tuple[str, str], float]:
        """The correlation coefficient of each pair of parameters."""
        spread = np.sqrt(np.diag(self.covariance))
        matrix = np.clip(self.covariance / spread[:, None] / spread, -1, 1)
        pairs = combinations(enumerate(self.parameters), 2)
        return {(one, other): float(matrix[i, j]) for (i, one), (j, other) in pairs}

    @property
    def fitted(self) -> FloatArray:
        """The model's k_eff, W/m/K, at each point's own pressure and temperatures."""
        return self.model.total(self.at)

    def band(
        self, pressure: ArrayLike, warm: ArrayLike, cold: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        """The 95 % confidence band of the fitted curve.

        Parameters
        ----------
        pressure
            Of the gas, Pa.
        warm, cold
            The boundary temperatures, K.

        Returns
        -------
        low, high : ndarray
            k_eff, W/m/K. They are NaN unless the fit is `determined`.
        """
        at = Conditions.of(pressure, warm, cold, self.gap)
        centre = self.model.total(at)
        if not self.determined:
            return centre * np.nan, centre * np.nan
        slopes = []
        for name in self.parameters:
            value = getattr(self.model, name)
            step = _SLOPE_STEP * value
            lower = with_values(self.model, {name: value - step})
            slopes.append(np.log(centre / lower.total(at)) / step)
        variance = np.einsum("i...,ij,j...->...", slopes, self.covariance, slopes)
        spread = np.exp(self.coverage_factor * np.sqrt(np.maximum(variance, 0.0)))
        return centre / spread, centre * spread
