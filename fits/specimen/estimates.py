"""What a fit of one specimen returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.models.insulation import Conditions, Gap, Insulation
from fits.sample import Provenance, Sample
from fits.specimen.selection import Points

Z95 = 1.959964  # half the width of a normal 95 % interval, in standard deviations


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
class SpecimenFit:
    """`model` is the curve through the points, and `result` is lmfit's own `MinimizerResult`."""

    specimen: Sample
    points: Points
    parameters: Mapping[str, Estimate]
    model: Insulation
    gap: Gap | None
    covariance: FloatArray  # of `parameters`, in their order, with every shared term
    sigma: FloatArray  # each point's own relative uncertainty, before any widening
    widened: FloatArray  # the relative errors that the fit was weighted by
    chi_square: float | None  # None where the points state no uncertainties
    degrees_of_freedom: int
    coverage_factor: float  # for 95 % of `u_own`: Student's t where the scatter sets it
    warnings: tuple[str, ...]
    result: Any = field(repr=False)

    @property
    def provenance(self) -> Provenance:
        return self.points.provenance

    @property
    def alpha(self) -> Estimate:
        return self.parameters["alpha"]

    @property
    def determined(self) -> bool:
        return all(estimate.value is not None for estimate in self.parameters.values())

    @property
    def correlations(self) -> dict[tuple[str, str], float]:
        """The correlation coefficient of each pair of parameters."""
        names, spread = list(self.parameters), np.sqrt(np.diag(self.covariance))
        return {
            (names[i], names[j]): float(
                np.clip(self.covariance[i, j] / spread[i] / spread[j], -1, 1)
            )
            for i in range(len(names))
            for j in range(i + 1, len(names))
        }

    @property
    def fitted(self) -> FloatArray:
        """The model's k_eff at each point's own pressure and temperatures."""
        points = self.points
        return self.model.conductivity(points.pressure, points.warm, points.cold, self.gap)

    def band(
        self, pressure: ArrayLike, warm: ArrayLike, cold: ArrayLike
    ) -> tuple[FloatArray, FloatArray]:
        """The 95 % confidence band of the fitted curve, W/m/K; NaN unless it is `determined`."""
        at = Conditions.of(pressure, warm, cold, self.gap)
        centre = self.model.total(at)
        if not self.determined:
            return centre * np.nan, centre * np.nan
        model: Any = self.model
        slopes = []
        for name in self.parameters:
            step = 1e-4 * getattr(model, name)
            lower = replace(model, **{name: getattr(model, name) - step})
            slopes.append(np.log(centre / lower.total(at)) / step)
        variance = np.einsum("i...,ij,j...->...", slopes, self.covariance, slopes)
        spread = np.exp(self.coverage_factor * np.sqrt(np.maximum(variance, 0.0)))
        return centre / spread, centre * spread
