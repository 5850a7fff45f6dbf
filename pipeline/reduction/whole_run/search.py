"""Least squares for a list of things that were observed, with normal priors on the parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray
from rigs.conduction.solver import NotConverged

_MOST_SOLUTIONS, _CLOSE_ENOUGH = 15, 1e-3  # in a search; and the relative gain in χ² that ends it


@dataclass(frozen=True)
class Observed:
    """Averages of a channel, their covariance, and what the model makes of them."""

    data: FloatArray
    noise: FloatArray
    values: Callable[[FloatArray], FloatArray]  # of the parameters
    slopes: Callable[[FloatArray], FloatArray]  # of those values, with a column for each

    @staticmethod
    def joined(parts: Sequence["Observed"]) -> "Observed":
        """One after another, with no errors in common."""
        from scipy.linalg import block_diag

        return Observed(
            np.concatenate([part.data for part in parts]),
            block_diag(*(part.noise for part in parts)),
            lambda parameters: np.concatenate([part.values(parameters) for part in parts]),
            lambda parameters: np.vstack([part.slopes(parameters) for part in parts]),
        )


def search(
    start: FloatArray, observed: Observed, centre: FloatArray, spread: FloatArray
) -> tuple[float, FloatArray]:
    """The least χ², of the whitened residuals and the priors, and the parameters there."""
    from scipy.linalg import solve_triangular
    from scipy.optimize import least_squares

    lower = np.linalg.cholesky(observed.noise)
    whiten = solve_triangular(lower, np.eye(len(lower)), lower=True)

    def residuals(move: FloatArray) -> FloatArray:
        parameters = start + move * spread
        try:
            misfit = whiten @ (observed.values(parameters) - observed.data)
        except NotConverged:
            misfit = observed.data * np.inf  # the search then takes a shorter step
        return np.concatenate([misfit, (parameters - centre) / spread])

    def slopes(move: FloatArray) -> FloatArray:
        derivatives = whiten @ observed.slopes(start + move * spread)
        return np.vstack([derivatives * spread, np.eye(len(spread))])

    with np.errstate(all="ignore"):
        found = least_squares(
            residuals, 0 * start, slopes, ftol=_CLOSE_ENOUGH, max_nfev=_MOST_SOLUTIONS
        )
    return 2 * found.cost, start + found.x * spread


@dataclass(frozen=True)
class Solution:
    """The problem as a linear one, around some parameters."""

    of_priors: FloatArray  # the covariance that they leave in the parameters
    gain: FloatArray  # what each datum does to the parameters
    residual: FloatArray
    left: FloatArray  # the inverse of the covariance of the noise and the priors together
    pull: FloatArray  # its product with the misfit of the priors' centres

    @staticmethod
    def at(
        parameters: FloatArray, observed: Observed, centre: FloatArray, spread: FloatArray
    ) -> "Solution":
        slopes, precision = observed.slopes(parameters), np.linalg.inv(observed.noise)
        covariance = np.linalg.inv(slopes.T @ precision @ slopes + np.diag(spread**-2.0))
        gain = covariance @ slopes.T @ precision
        left = precision - precision @ slopes @ gain
        residual = observed.data - observed.values(parameters)
        pull = left @ (residual + slopes @ (parameters - centre))
        return Solution(covariance / spread**2 @ covariance, gain, residual, left, pull)
