"""The weights of a fit: the points' own errors, widened where the residuals demand it."""

from dataclasses import dataclass, replace
from math import sqrt

import numpy as np
from scipy.special import chdtrc, fdtrc

from fits.arrays import FloatArray
from fits.models.insulation import Conditions, Insulation
from fits.models.powder import Powder
from fits.specimen.answerable import unit_slips
from fits.specimen.objective import Objective
from fits.specimen.selection import Points, count

ASSUMED_UNCERTAINTY = 0.2  # relative, of a point with neither a stated one nor a scatter
_MISFIT_PROBABILITY = 0.05
_LEAST_ERROR = 1e-6  # noise-free points must not weigh infinitely
TRUSTED_SCATTER = 0.05  # taken for the noise of points whose scatter is mostly a misfit
_GAS_ERRORS = np.concatenate([[0.0], np.geomspace(1e-3, 3, 36)])
_CLEARLY_BETTER = 6.0  # in −2 ln L, which chance gives less than once in a hundred fits


@dataclass(frozen=True)
class Weighting:
    """All errors are relative."""

    own: FloatArray  # as stated, or else from the scatter
    widened: FloatArray
    best: FloatArray  # the fit under the widened errors
    chi_square: float | None = None  # under the stated ones
    estimated: bool = False  # the errors come from the residuals
    warnings: tuple[str, ...] = ()
    gas_error: float = 0.0  # the share of the gas part that the residuals show to be wrong


def stated_errors(points: Points) -> FloatArray:
    relative = points.u_own / points.k_eff
    if np.isnan(relative).all():
        return np.full_like(relative, ASSUMED_UNCERTAINTY)
    return np.maximum(np.where(np.isnan(relative), np.nanmax(relative), relative), _LEAST_ERROR)


def gas_share(model: Insulation, at: Conditions) -> FloatArray:
    parts = model.parts(at)
    return np.asarray(parts.get("gas", 0.0) / sum(parts.values()))


def _deviances(objective: Objective, x: FloatArray, variances: FloatArray) -> FloatArray:
    """−2 ln of the restricted likelihood of each set of variances, linearised at x."""
    weights = variances**-0.5
    basis, triangle = np.linalg.qr(weights[..., None] * objective.slopes(x))
    scaled = (weights * objective.residuals(x) * objective.sigma)[..., None]
    left = scaled - basis @ (np.swapaxes(basis, -1, -2) @ scaled)
    volume = np.log(np.diagonal(triangle, axis1=-2, axis2=-1) ** 2 + 1e-300).sum(axis=-1)
    return np.asarray(np.sum(left**2, axis=(-2, -1)) + np.log(variances).sum(axis=-1) + volume)


def _factor_without_gas(stated: Objective, x: FloatArray) -> float | None:
    """What widening would remain if the gas part could shift and scale, if that clearly helps."""
    model, at = stated.model(stated.values(x)), stated.at
    shift = np.log(model.total(replace(at, pressure=at.pressure * 1.01)) / model.total(at))
    shapes = np.column_stack([stated.slopes(x), shift, gas_share(model, at)])
    shapes, residuals = shapes / stated.sigma[:, None], stated.residuals(x)
    freedom = len(residuals) - shapes.shape[1]
    if freedom < 1:
        return None
    left = residuals - shapes @ np.linalg.lstsq(shapes, residuals)[0]
    variance = float(left @ left) / freedom + 1e-300
    ratio = (float(residuals @ residuals) / variance - freedom) / 2
    return sqrt(variance) if fdtrc(2, freedom, ratio) < _MISFIT_PROBABILITY else None


def _widen(
    stated: Objective, best: FloatArray, least: float, even: float
) -> tuple[float, float, FloatArray, FloatArray]:
    """A factor on all errors, an error of the gas part, the errors they make, and the fit.

    The gas part is the model's weakest. Widening all points alike for a misfit that lies only
    there would let the points in gas drag the fit away from those in vacuum, which decide it.
    """
    evenly = even, 0.0, stated.sigma * even, best
    remaining = _factor_without_gas(stated, best)
    factors = np.geomspace(least, max(remaining or even, least), 16)
    x = best
    for _ in range(4):
        gas = _GAS_ERRORS[:, None] * gas_share(stated.model(stated.values(x)), stated.at)
        variances = (factors[:, None, None] * stated.sigma) ** 2 + gas**2
        # Errors are seldom understated a hundredfold, though one point in vacuum cannot show it.
        deviances = _deviances(stated, x, variances) + np.log(factors / least)[:, None] ** 2
        row, column = np.unravel_index(np.argmin(deviances), deviances.shape)
        if not remaining and deviances[:, 0].min() - deviances[row, column] < _CLEARLY_BETTER:
            return evenly
        if not column:
            return evenly
        errors = np.sqrt(variances[row, column])
        x = replace(stated, sigma=errors).minimum(x)
    return float(factors[row]), float(_GAS_ERRORS[column]), errors, x


def weigh(stated: Objective, points: Points) -> Weighting:
    """Fit under the stated errors, and judge them by the residuals."""
    best = stated.minimum(stated.starting_guess())
    sigma, chi_square = stated.sigma, stated.chi_square(best)
    freedom, unstated = len(sigma) - len(best), np.isnan(points.u_own)
    if unstated.all() and not freedom:
        warning = (
            f"With {count(len(sigma), 'point')}, no uncertainty and no scatter to take one from, "
            f"{ASSUMED_UNCERTAINTY * 100:g} % of k_eff is assumed. Add a column u_k_eff."
        )
        return Weighting(sigma, sigma, best, warnings=(warning,))
    warnings = []
    if unstated.any() and not unstated.all():
        warnings.append(
            f"The largest stated uncertainty, {sigma.max() * 100:.3g} %, was given to "
            f"{count(int(unstated.sum()), 'point')} with none."
        )
    if not freedom:
        warnings.append("There are only as many points as parameters, so nothing tests the model.")
    if not unstated.all() and (not freedom or chdtrc(freedom, chi_square) > _MISFIT_PROBABILITY):
        return Weighting(sigma, sigma, best, chi_square, warnings=tuple(warnings))

    even = max(sqrt(chi_square / freedom), _LEAST_ERROR / ASSUMED_UNCERTAINTY)
    least = min(even, TRUSTED_SCATTER / ASSUMED_UNCERTAINTY) if unstated.all() else 1.0
    factor, gas_error, widened, best = _widen(stated, best, least, even)
    if unstated.all():
        warnings.append(
            f"The points state no uncertainties, so their scatter about the fit, "
            f"{factor * sigma[0] * 100:.2g} %, is used. It cannot show an error that they share."
        )
    else:
        warnings.append(
            f"The model misfits the points: χ² = {chi_square:.4g} for {freedom} degrees of "
            f"freedom, so their errors were widened{f' {factor:.3g} times' if factor > 1 else ''}."
        )
    if gas_error:
        untried = isinstance(stated.base, Powder) and "pore_size" not in stated.names
        untried &= not unit_slips(stated.base, stated.at, points.k_eff)
        warnings[-1] += (
            f" The misfit lies in the gas part, so each point's error was widened by "
            f"{gas_error * 100:.3g} % of that part, and the points in vacuum decide the fit."
            + (
                " Check the units of pressure and size, then try --vary pore_size."
                if untried
                else ""
            )
        )
    if unstated.all():
        return Weighting(sigma * factor, widened, best, None, True, tuple(warnings), gas_error)
    return Weighting(sigma, widened, best, chi_square, True, tuple(warnings), gas_error)
