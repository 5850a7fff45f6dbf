"""The weights of a fit: the points' own errors, widened where the residuals demand it."""

from dataclasses import replace
from math import sqrt

import numpy as np
from scipy.special import chdtrc, fdtrc

from fits.arrays import FloatArray
from fits.specimen.estimates import Weighting
from fits.specimen.objective import Objective
from fits.specimen.selection import Points

ASSUMED_UNCERTAINTY = 0.2  # relative, of a point with neither a stated one nor a scatter
_MISFIT_PROBABILITY = 0.05  # a χ² that chance gives less often is a misfit
_LEAST_ERROR = 1e-6  # noise-free points must not weigh infinitely
TRUSTED_SCATTER = 0.05  # taken for the noise of points whose scatter is mostly a misfit
_GAS_ERRORS = np.concatenate([[0.0], np.geomspace(1e-3, 3, 36)])  # the shares that are tried
_TINY = 1e-300  # keeps a logarithm or a quotient finite
_CLEARLY_BETTER = 6.0  # in −2 ln L, which chance gives less than once in a hundred fits


def stated_errors(points: Points) -> FloatArray:
    """Each point's relative uncertainty. One that states none gets the largest of the others."""
    relative = points.u_own / points.k_eff
    if np.isnan(relative).all():
        return np.full_like(relative, ASSUMED_UNCERTAINTY)
    return np.maximum(np.where(np.isnan(relative), np.nanmax(relative), relative), _LEAST_ERROR)


def _deviances(objective: Objective, x: FloatArray, variances: FloatArray) -> FloatArray:
    """−2 ln of the restricted likelihood of each set of variances, linearised at x."""
    weights = variances**-0.5
    basis, triangle = np.linalg.qr(weights[..., None] * objective.slopes(x))
    scaled = (weights * objective.residuals(x) * objective.sigma)[..., None]
    left = scaled - basis @ (np.swapaxes(basis, -1, -2) @ scaled)
    volume = np.log(np.diagonal(triangle, axis1=-2, axis2=-1) ** 2 + _TINY).sum(axis=-1)
    return np.asarray(np.sum(left**2, axis=(-2, -1)) + np.log(variances).sum(axis=-1) + volume)


def _factor_without_gas(stated: Objective, x: FloatArray) -> float | None:
    """What widening would remain if the gas part could shift and scale, if that clearly helps."""
    model, at = stated.model(x), stated.at
    shift = np.log(model.total(replace(at, pressure=at.pressure * 1.01)) / model.total(at))
    shapes = np.column_stack([stated.slopes(x), shift, model.gas_share(at)])
    shapes, residuals = shapes / stated.sigma[:, None], stated.residuals(x)
    freedom = len(residuals) - shapes.shape[1]
    if freedom < 1:
        return None
    left = residuals - shapes @ np.linalg.lstsq(shapes, residuals)[0]
    variance = float(left @ left) / freedom + _TINY
    ratio = (float(residuals @ residuals) / variance - freedom) / 2
    return sqrt(variance) if fdtrc(2, freedom, ratio) < _MISFIT_PROBABILITY else None


def _widen(
    stated: Objective, best: FloatArray, least: float, even: float
) -> tuple[Weighting, FloatArray]:
    """Errors widened by a factor of `least` or more, and by an error of the gas part; and the fit.

    `even` is the factor that would explain the residuals by itself.

    The gas part is the model's weakest. Widening all points alike for a misfit that lies only
    there would let the points in gas drag the fit away from those in vacuum, which decide it.
    """
    remaining = _factor_without_gas(stated, best)
    factors = np.geomspace(least, max(remaining or even, least), 16)
    x = best
    for _ in range(4):  # the errors and the fit depend on each other, and settle quickly
        gas = _GAS_ERRORS[:, None] * stated.model(x).gas_share(stated.at)
        variances = (factors[:, None, None] * stated.sigma) ** 2 + gas**2
        # Errors are seldom understated a hundredfold, though one point in vacuum cannot show it.
        deviances = _deviances(stated, x, variances) + np.log(factors / least)[:, None] ** 2
        row, column = np.unravel_index(np.argmin(deviances), deviances.shape)
        gain = deviances[:, 0].min() - deviances[row, column]  # over no error of the gas part
        if column == 0 or (not remaining and gain < _CLEARLY_BETTER):
            return Weighting(stated.sigma, stated.sigma * even, widening=even), best
        errors = np.sqrt(variances[row, column])
        x = replace(stated, sigma=errors).minimum(x)
    widening, gas_error = float(factors[row]), float(_GAS_ERRORS[column])
    return Weighting(stated.sigma, errors, widening=widening, gas_error=gas_error), x


def weigh(stated: Objective, points: Points) -> tuple[Weighting, FloatArray]:
    """The stated errors, judged by the residuals, and the best fit under the errors that result."""
    best = stated.minimum(stated.starting_guess())
    sigma, chi_square = stated.sigma, stated.chi_square(best)
    freedom, any_stated = len(sigma) - len(best), np.isfinite(points.u_own).any()
    if not freedom or (any_stated and chdtrc(freedom, chi_square) > _MISFIT_PROBABILITY):
        return Weighting(sigma, sigma, chi_square if any_stated else None), best
    even = max(sqrt(chi_square / freedom), _LEAST_ERROR / ASSUMED_UNCERTAINTY)
    least = 1.0 if any_stated else min(even, TRUSTED_SCATTER / ASSUMED_UNCERTAINTY)
    errors, best = _widen(stated, best, least, even)
    if any_stated:
        return replace(errors, chi_square=chi_square), best
    return replace(errors, sigma=sigma * (errors.widening or 1.0)), best  # the scatter is their own
