"""What a fit of one specimen returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import combinations
from math import exp
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.messages import Message
from fits.models.declarations import Diagnosis
from fits.models.insulation import Conditions, Gap, Insulation
from fits.points import Provenance
from fits.readable import count
from fits.sample import Sample
from fits.specimen.selection import Points
from fits.specimen.terms import GAS_MODEL
from fits.summary import Summarised, Summary

if TYPE_CHECKING:
    import pandas as pd

    from fits.specimen.objective import Solution

Z95 = 1.959964  # half the width of a normal 95 % interval, in standard deviations
# Of the model's gas part, which misses published powders by 17 to 32 %. Were it taken as exact,
# the points in gas would calibrate the flowmeter, and the model's error would pass unseen into α.
GAS_UNCERTAINTY = 0.1
_OTHER_INSULATION = 1.2  # a ratio of k_eff beyond what settling or refilling one powder does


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
class Pull:
    """How far a fit moved one shared term, in its declared standard uncertainties.

    Above zero, the true input is larger than the one that was read or stated.
    """

    kind: str  # the term's name without its runs
    calibration: str | None  # specimens with the same text share the term; None if none can
    tested: float | None  # with the model taken as exact, as in χ²; None if it was not declared
    applied: float  # in the result
    u: float  # of `applied`
    width: float  # of its prior: 1, unless the points refute the declared uncertainty


class Contradiction(NamedTuple):
    """At `pressure`, Pa, the run `higher` conducts at least `ratio` times what `lower` does."""

    lower: str
    higher: str
    pressure: float
    ratio: float

    @property
    def is_gross(self) -> bool:
        """Whether the two must be of different insulations, so that no value stands for both."""
        return self.ratio > _OTHER_INSULATION


@dataclass(frozen=True, repr=False)
class SpecimenFit(Summarised):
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
        The curve through the points, with any uncertain input of the specimen as it was pulled.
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
        Under the stated uncertainties, with the square of each `tested` pull. `chi_square` is None
        where the points state none.
    misfit
        Whether χ², or one pull, is too large for chance.
    pulls
        By shared term, how far it was moved, in its declared standard uncertainties.
    runs_apart
        Whether runs that name no calibration misfit a common one, and so were each given their own.
    contradictions
        Each pair of runs that contradict each other, the worst first.
    coverage_factor
        For 95 % of the points' own errors: Student's t where the scatter sets them.
    diagnosis
        Why a value is withheld, and any slip of units.
    warnings
        What a user should know before trusting the result, as sentences.
    messages
        The same with their codes and facts. These are not public.
    result
        lmfit's own `MinimizerResult`, with a parameter ``pull_TERM`` for each shared term.
    """

    specimen: Sample
    points: Points
    parameters: Mapping[str, Estimate]
    model: Insulation
    gap: Gap | None
    covariance: FloatArray
    sigma: FloatArray
    widened: FloatArray
    chi_square: float | None = None
    degrees_of_freedom: int = 0
    coverage_factor: float = Z95
    warnings: tuple[str, ...] = ()
    result: Any = field(default=None, repr=False)
    widening: float | None = None
    gas_error: float = 0.0
    misfit: bool = False
    diagnosis: Diagnosis = field(default_factory=Diagnosis)
    pulls: Mapping[str, Pull] = field(default_factory=dict)
    runs_apart: bool = False
    contradictions: tuple[Contradiction, ...] = ()
    messages: tuple[Message, ...] = ()
    _solution: "Solution | None" = field(default=None, repr=False)

    def _summary(self) -> Summary:
        found = self.parameters.values()
        ends = [each.interval or (each.lower_limit, each.upper_limit) for each in found]
        columns: dict[str, list[Any]] = {
            "parameter": list(self.parameters),
            "value": [each.value for each in found],
            "u": [each.u for each in found],
            "95 % from": [low for low, _ in ends],
            "to": [high for _, high in ends],
        }
        points = count(len(self.sigma), f"{self.provenance} point")
        return Summary(f"{self.specimen.name}, {points}, in SI", columns, self.warnings)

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
        """The correlation coefficient of each pair of parameters; NaN if either has no value."""
        has_value = [estimate.value is not None for estimate in self.parameters.values()]
        spread = np.where(has_value, np.sqrt(np.diag(self.covariance)), np.nan)
        matrix = np.clip(self.covariance / spread[:, None] / spread, -1, 1)
        pairs = combinations(enumerate(self.parameters), 2)
        return {(one, other): float(matrix[i, j]) for (i, one), (j, other) in pairs}

    @property
    def fitted(self) -> FloatArray:
        """The model's k_eff, W/m/K, at each point's own pressure and temperatures."""
        return self.model.total(self.at)

    @property
    def residuals(self) -> FloatArray:
        """Each point's relative distance from the fit, after the shared terms' pulls."""
        if (solution := self._solution) is None:
            return self.points.k_eff / self.fitted - 1
        return np.expm1(solution.residuals[: len(self.sigma)] * solution.objective.sigma)

    @property
    def u_k_eff(self) -> FloatArray:
        """Each point's total standard uncertainty, W/m/K, before any widening."""
        shared = sum(shift**2 for shift in self.points.shared.values())
        return np.asarray(np.sqrt((self.sigma * self.points.k_eff) ** 2 + shared))

    @property
    def gas_factor(self) -> float | None:
        """On the model's gas part, if the points clearly ask for one."""
        pull = self.pulls.get(GAS_MODEL)
        if pull is None or abs(pull.applied) < Z95 * pull.u:
            return None
        return exp(GAS_UNCERTAINTY * pull.applied)

    @property
    def is_of_one_specimen(self) -> bool:
        """False if runs differ so much that the parameters were given no value."""
        return not any(found.is_gross for found in self.contradictions)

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
        if not self.determined or self._solution is None:
            return centre * np.nan, centre * np.nan
        spread = np.exp(self.coverage_factor * self._solution.curve_error(at))
        return centre / spread, centre * spread


def used_points(fits: Iterable[SpecimenFit]) -> "pd.DataFrame":
    """The rows that these fits used, under each fit's name, temperatures and provenance."""
    import pandas as pd

    tables = [
        fit.points.table.assign(
            specimen=fit.specimen.name,
            warm=fit.points.warm,
            cold=fit.points.cold,
            provenance=fit.provenance,
            status=fit.points.status,
        )
        for fit in fits
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
