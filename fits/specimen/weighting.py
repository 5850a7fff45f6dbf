"""Whether the model fits within the declared errors, and which errors to widen if it does not."""

from dataclasses import dataclass, replace
from math import isclose, sqrt

import numpy as np
from scipy.special import chdtrc, fdtrc

from fits.arrays import FloatArray
from fits.specimen.estimates import GAS_UNCERTAINTY
from fits.specimen.objective import Solution
from fits.specimen.selection import Points
from fits.specimen.terms import GAS_MISFIT, GAS_MODEL, Term

ASSUMED_UNCERTAINTY = 0.2  # relative, of a point with neither a stated one nor a scatter
TRUSTED_SCATTER = 0.05  # taken for the noise of points whose scatter is mostly a misfit
_MISFIT_PROBABILITY = 0.02  # a χ² that chance gives less often is a misfit
_GAS_PROBABILITY = 0.05  # a gain from freeing the gas part that chance gives less often is real
_LARGEST_PULL = 3.0  # standard uncertainties, which chance exceeds in 0.3 % of calibrations
_LEAST_ERROR = 1e-6  # noise-free points must not weigh infinitely
_GAS_ERRORS = np.concatenate([[0.0], np.geomspace(1e-3, 3, 36)])  # the shares that are tried
_TINY = 1e-300  # keeps a logarithm or a quotient finite
_CLEARLY_BETTER = 6.0  # in −2 ln L, which chance gives less than once in a hundred fits
_SETTLED = 0.02  # relative: a factor on the errors is never known better
_LEAST_FREEDOM = 0.99  # one degree, but for rounding: with less, a small scatter shows nothing


@dataclass(frozen=True)
class Weighting:
    """How a fit weighed its points. `SpecimenFit` describes each attribute."""

    sigma: FloatArray
    widened: FloatArray
    chi_square: float | None = None
    widening: float | None = None
    gas_error: float = 0.0
    misfit: bool = False


def stated_errors(points: Points) -> FloatArray:
    """Each point's relative uncertainty. One that states none gets the largest of the others."""
    relative = points.u_own / points.k_eff
    if np.isnan(relative).all():
        return np.full_like(relative, ASSUMED_UNCERTAINTY)
    return np.maximum(np.where(np.isnan(relative), np.nanmax(relative), relative), _LEAST_ERROR)


def misfits(fit: Solution) -> bool:
    """Whether χ², or the pull of one term, is too large for chance."""
    strained = np.any(np.abs(fit.pulls) > _LARGEST_PULL * fit.objective.widths)
    improbable = fit.freedom and chdtrc(fit.freedom, fit.chi_square) <= _MISFIT_PROBABILITY
    return bool(strained or improbable)


def scatter_freedom(fit: Solution) -> float:
    """The degrees of freedom that the parameters and the pulls leave to the points' scatter."""
    size = len(fit.objective.sigma)
    return size - float(np.sum(np.linalg.qr(fit.jacobian)[0][:size] ** 2))


def _release(fit: Solution) -> Solution:
    """The fit after each prior that the points refute is widened to its pull, the worst first."""
    for _ in fit.objective.terms:
        strain = np.abs(fit.pulls) / fit.objective.widths
        if strain[worst := int(strain.argmax())] <= _LARGEST_PULL:
            break
        terms = list(fit.objective.terms)
        terms[worst] = replace(terms[worst], width=abs(float(fit.pulls[worst])))
        fit = fit.refitted(terms=tuple(terms))
    return fit


def _widen_evenly(fit: Solution, least: float) -> tuple[float, Solution]:
    """The one factor on the points' own errors that their scatter asks for, and that fit.

    Without shared terms it is √(χ²/ν).
    """
    sigma, factor = fit.objective.sigma, 1.0
    for _ in range(8):  # wider errors pull the terms less, which leaves more scatter
        scatter = float(np.sum(fit.residuals[: len(sigma)] ** 2))
        wanted = max(factor * sqrt(scatter / max(scatter_freedom(fit), _TINY)), least)
        if factor != 1 and isclose(wanted, factor, rel_tol=_SETTLED):
            break
        trial = fit.refitted(sigma=sigma * wanted)
        if wanted < factor and scatter_freedom(trial) < _LEAST_FREEDOM:
            break
        factor, fit = wanted, trial
        if factor == least:
            break
    return factor, fit


def _deviances(fit: Solution, variances: FloatArray) -> FloatArray:
    """−2 ln of the restricted likelihood of each set of the points' variances, linearised."""
    scales = fit.objective.sigma / np.sqrt(variances)
    scales = np.concatenate([scales, np.ones((*scales.shape[:-1], len(fit.pulls)))], axis=-1)
    basis, triangle = np.linalg.qr(scales[..., None] * fit.jacobian)
    scaled = (scales * fit.residuals)[..., None]
    left = scaled - basis @ (np.swapaxes(basis, -1, -2) @ scaled)
    volume = np.log(np.diagonal(triangle, axis1=-2, axis2=-1) ** 2 + _TINY).sum(axis=-1)
    return np.asarray(np.sum(left**2, axis=(-2, -1)) + np.log(variances).sum(axis=-1) + volume)


def _factor_without_gas(fit: Solution) -> float | None:
    """What widening would remain if the gas part could shift and scale, if that clearly helps."""
    if (freedom := fit.freedom - 2) < 1:
        return None
    model, at = fit.objective.model(fit.x), fit.objective.conditions(fit.x)
    shift = np.log(model.total(replace(at, pressure=at.pressure * 1.01)) / model.total(at))
    of_gas = np.column_stack([shift, model.gas_share(at)]) / fit.objective.sigma[:, None]
    shapes = np.hstack([fit.jacobian, np.pad(of_gas, ((0, len(fit.pulls)), (0, 0)))])
    left = fit.residuals - shapes @ np.linalg.lstsq(shapes, fit.residuals)[0]
    variance = float(left @ left) / freedom + _TINY
    ratio = (fit.chi_square / variance - freedom) / 2
    return sqrt(variance) if fdtrc(2, freedom, ratio) < _GAS_PROBABILITY else None


def _widen(stated: Solution, *, any_stated: bool) -> tuple[float, float, Solution]:
    """A factor on the points' own errors, an error of the gas part, and the fit under both.

    The gas part is the model's weakest. Widening all points alike for a misfit that lies only
    there would let the points in gas drag the fit away from those in vacuum, which decide it.
    """
    sigma = stated.objective.sigma
    even, evenly = _widen_evenly(stated, 1.0 if any_stated else _LEAST_ERROR / ASSUMED_UNCERTAINTY)
    least = 1.0 if any_stated else min(even, TRUSTED_SCATTER / ASSUMED_UNCERTAINTY)
    remaining = _factor_without_gas(evenly)
    factors = np.geomspace(least, max(even * (remaining or 1.0), least), 16)
    fit = evenly
    for _ in range(4):  # the errors and the fit depend on each other, and settle quickly
        share = fit.objective.model(fit.x).gas_share(fit.objective.conditions(fit.x))
        variances = (factors[:, None, None] * sigma) ** 2 + (_GAS_ERRORS[:, None] * share) ** 2
        # Errors are seldom understated a hundredfold, though one point in vacuum cannot show it.
        deviances = _deviances(fit, variances) + np.log(factors / least)[:, None] ** 2
        row, column = np.unravel_index(np.argmin(deviances), deviances.shape)
        gain = deviances[:, 0].min() - deviances[row, column]  # over no error of the gas part
        if column == 0 or (not remaining and gain < _CLEARLY_BETTER):
            return even, 0.0, evenly
        fit = fit.refitted(sigma=np.sqrt(variances[row, column]))
    gas_error = float(_GAS_ERRORS[column])
    # It errs the same way at every point, so it does not average away.
    terms = (*fit.objective.terms, Term(GAS_MISFIT, GAS_MISFIT, gas=gas_error))
    return float(factors[row]), gas_error, fit.refitted(terms=terms)


def weigh(test: Solution, points: Points) -> tuple[Weighting, Solution]:
    """Judge the fit `test`, under the declared errors, and give the fit under those that result."""
    stated, fit = test.objective, test
    gas_is_fitted = any(stated.base.fittable[name].scales_gas for name in stated.names)
    if stated.terms and not gas_is_fitted:
        of_model = Term(GAS_MODEL, GAS_MODEL, "", gas=GAS_UNCERTAINTY)  # all specimens share it
        fit = test.refitted(terms=(*stated.terms, of_model))
    any_stated = bool(np.isfinite(points.u_own).any())
    verdict = Weighting(stated.sigma, stated.sigma)
    if any_stated:
        verdict = replace(verdict, chi_square=test.chi_square, misfit=misfits(test))
    if not test.freedom or (any_stated and not verdict.misfit):
        return replace(verdict, misfit=False), fit
    if any_stated and not misfits(released := _release(fit)):
        return verdict, released
    widening, gas_error, fit = _widen(fit, any_stated=any_stated)
    verdict = replace(verdict, widened=fit.objective.sigma, widening=widening, gas_error=gas_error)
    if not any_stated:
        verdict = replace(verdict, sigma=stated.sigma * widening)  # the scatter is their own
    return verdict, _release(fit)
