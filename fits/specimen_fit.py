"""One specimen's parameters from its points: α, a wall's emissivity, or MLI's factor."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import hypot, sqrt
from typing import Any, NamedTuple

import lmfit
import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtrit

from fits.answerable import Obstacle, contact_alone_limit, find_obstacle, in_vacuum
from fits.errors import ModelError
from fits.estimates import Z95, Estimate, SpecimenFit
from fits.models.insulation import Conditions, FloatArray, Gap, Insulation
from fits.models.mli import Multilayer
from fits.models.powder import Powder
from fits.models.vacuum import Vacuum
from fits.objective import RANGES, Objective
from fits.points import Points, count, select_points
from fits.sample import Sample, as_sample

ASSUMED_UNCERTAINTY = 0.2  # relative, of a point with neither a stated one nor a scatter
MISFIT = "model misfit"
_VARIABLE: dict[type[Insulation], tuple[str, ...]] = {
    Powder: ("alpha", "pore_size", "solid_conductivity", "extinction"),
    Vacuum: ("emissivity", "accommodation"),
    Multilayer: ("installation_factor",),
}
_MISFIT_PROBABILITY = 0.05
_LEAST_SCATTER = 1e-6  # noise-free points must not give a weight of infinity
_WIDEST_INTERVAL = 100  # the ratio of its ends, beyond which a value would mislead


class _Errors(NamedTuple):
    sigma: FloatArray
    chi_square: float | None
    widening: float
    from_scatter: bool
    warnings: list[str]


def fit_specimen(
    specimen: Sample | Insulation,
    points: pd.DataFrame,
    *,
    vary: Iterable[str] = (),
    extrapolated: bool = False,
    gap: Gap | None = None,
) -> SpecimenFit:
    """Fit α of a powder, the emissivity of an empty gap, or the installation factor of MLI.

    `points` is in SI, with `pressure` and `k_eff`, and optionally the other columns of a
    points.csv. `vary` frees more parameters. An empty gap and MLI need the rig's `gap`.
    """
    sample = as_sample(specimen)
    base, notes = _starting_model(sample.model)
    names = _free_parameters(base, vary)
    chosen = select_points(sample, points, extrapolated=extrapolated, named=sample is specimen)
    freedom = len(chosen.k_eff) - len(names)
    if freedom < 0:
        raise ModelError(
            f"{count(len(chosen.k_eff), 'point')} cannot determine {len(names)} parameters. "
            "Vary fewer, or add points."
        )
    at = Conditions.of(chosen.pressure, chosen.warm, chosen.cold, gap)
    stated = Objective(base, names, at, np.log(chosen.k_eff), _weights(chosen, freedom))
    start = stated.minimum(stated.starting_guess())
    errors = _judge_errors(stated, start, chosen, freedom)
    result = _minimise(stated, start, scale_covar=errors.from_scatter)
    best = np.log(np.array([result.params[name].value for name in names]) + stated.offsets)
    model = stated.model(stated.values(best))

    objective = replace(stated, sigma=errors.sigma * errors.widening)
    if objective.on_lower_bound(best, 0):
        # Points that fall short of the model must not tighten a limit below what they can sense.
        objective = replace(objective, log_k=np.log(model.total(at)))
    terms = _shared_terms(sample, chosen, stated, best)
    shifts = {term: _refit_shifted(objective, best, shift) for term, shift in terms.items()}
    own = objective.covariance(best)
    if errors.from_scatter:
        shifts |= _pull_of_gas_points(objective, best, sqrt(own[0, 0]))
    factor = float(stdtrit(freedom, 0.975)) if errors.from_scatter else Z95
    estimates = {
        name: _estimate(objective, best, index, sqrt(own[index, index]), shifts, factor)
        for index, name in enumerate(names)
    }
    total = np.sqrt(errors.sigma**2 + sum(shift**2 for shift in terms.values()))
    obstacle = find_obstacle(base, names, at, chosen.k_eff, total)
    if obstacle:
        ceiling = float(np.min(chosen.k_eff * np.exp(2 * np.minimum(total, 1.0))))
        estimates |= _withheld(obstacle, estimates, base, ceiling)
    verdicts = _verdicts(estimates, obstacle, model, at)
    return SpecimenFit(
        specimen=sample,
        points=chosen,
        parameters=estimates,
        model=model,
        gap=gap,
        covariance=own + sum(np.outer(shift, shift) for shift in shifts.values()),
        sigma=errors.sigma,
        chi_square=errors.chi_square,
        degrees_of_freedom=freedom,
        widening=errors.widening,
        coverage_factor=factor,
        warnings=(*verdicts, *errors.warnings, *notes, *chosen.warnings, *model.warnings(at)),
        result=result,
    )


def _starting_model(model: Insulation) -> tuple[Insulation, list[str]]:
    if isinstance(model, Vacuum) and model.inner_emissivity and model.outer_emissivity:
        note = "One emissivity was fitted for both walls. To fit one wall, give only the other's."
        return replace(model, inner_emissivity=None, outer_emissivity=None), [note]
    return model, []


def _free_parameters(model: Insulation, vary: Iterable[str]) -> list[str]:
    if type(model) not in _VARIABLE:
        raise ModelError("this material has nothing to fit. Fit a powder, a vacuum or MLI.")
    known = _VARIABLE[type(model)]
    asked = [name.replace("-", "_") for name in ([vary] if isinstance(vary, str) else vary)]
    for name in asked:
        if name not in known:
            raise ModelError(f"cannot vary '{name}' for this material. Use: {', '.join(known)}.")
    return [name for name in known if name == known[0] or name in asked]


def _weights(points: Points, freedom: int) -> FloatArray:
    relative = points.u_own / points.k_eff
    if np.isnan(relative).all():
        return np.full_like(relative, 1.0 if freedom else ASSUMED_UNCERTAINTY)
    return np.maximum(np.where(np.isnan(relative), np.nanmax(relative), relative), _LEAST_SCATTER)


def _judge_errors(stated: Objective, best: FloatArray, points: Points, freedom: int) -> _Errors:
    sigma, chi_square = stated.sigma, stated.chi_square(best)
    unstated = np.isnan(points.u_own)
    if unstated.all() and not freedom:
        warning = (
            f"With {count(len(sigma), 'point')}, no uncertainty and no scatter to take one from, "
            f"{ASSUMED_UNCERTAINTY * 100:g} % of k_eff is assumed. Add a column u_k_eff."
        )
        return _Errors(sigma, None, 1.0, False, [warning])
    if unstated.all():
        scatter = max(sqrt(chi_square / freedom), _LEAST_SCATTER)
        warning = (
            f"The points state no uncertainties, so their scatter about the fit, "
            f"{scatter * 100:.3g} %, is used. It cannot show an error that they all share."
        )
        return _Errors(sigma * scatter, None, 1.0, True, [warning])
    warnings = []
    if unstated.any():
        warnings.append(
            f"The largest stated uncertainty, {sigma.max() * 100:.3g} %, was given to "
            f"{count(int(unstated.sum()), 'point')} with none."
        )
    if not freedom:
        warnings.append("There are only as many points as parameters, so nothing tests the model.")
    elif chdtrc(freedom, chi_square) < _MISFIT_PROBABILITY:
        widening = sqrt(chi_square / freedom)
        untried = isinstance(stated.base, Powder) and "pore_size" not in stated.names
        warnings.append(
            f"The model misfits the points: χ² = {chi_square:.4g} for {freedom} degrees of "
            f"freedom. Their own errors were widened {widening:.3g} times."
            + (" If the residuals follow the pressure, try --vary pore_size." if untried else "")
        )
        return _Errors(sigma, chi_square, widening, True, warnings)
    return _Errors(sigma, chi_square, 1.0, False, warnings)


def _minimise(objective: Objective, start: FloatArray, *, scale_covar: bool) -> Any:
    parameters = lmfit.Parameters()
    for name, value in zip(objective.names, objective.values(start), strict=True):
        parameters.add(name, float(value), min=RANGES[name].low, max=RANGES[name].high)
    with np.errstate(all="ignore"):  # lmfit's own errors, where the data decide nothing
        return lmfit.minimize(
            lambda trial: objective.residuals_at([trial[name].value for name in objective.names]),
            parameters,
            method="least_squares",
            scale_covar=scale_covar,
            x_scale=np.exp(start),
            max_nfev=200,
        )


def _shared_terms(
    sample: Sample, points: Points, objective: Objective, best: FloatArray
) -> dict[str, FloatArray]:
    """For +1u of each term, how far every point moves from the model, in ln k."""
    terms = {term: shift / points.k_eff for term, shift in points.shared.items()}
    if objective.base.needs_gap:
        terms.pop("shape_model", None)  # these points and this model were divided by the same S
    values, at = objective.values(best), objective.at
    model = objective.model(values)
    fitted = model.total(at)
    if points.u_pressure.any():
        raised = replace(at, pressure=at.pressure + points.u_pressure)
        terms["pressure gauge"] = np.log(fitted / model.total(raised))
    for key, shifted in sample.shifted.items():
        other = replace(objective, base=_starting_model(shifted)[0]).model(values)
        terms[f"specimen {key}"] = np.log(fitted / other.total(at))
    return {term: shift for term, shift in terms.items() if shift.any()}


def _refit_shifted(objective: Objective, best: FloatArray, shift: FloatArray) -> FloatArray:
    """How the values move when all points do. The step is upward, away from the bound at 0."""
    sign = 1.0 if objective.slopes(best)[:, 0] / objective.sigma**2 @ shift >= 0 else -1.0
    moved = replace(objective, log_k=objective.log_k + sign * shift).minimum(best)
    return sign * (objective.values(moved) - objective.values(best))


def _pull_of_gas_points(objective: Objective, best: FloatArray, u: float) -> dict[str, FloatArray]:
    """A model that is wrong in gas drags the fit one way, which no widening of errors covers."""
    vacuum = in_vacuum(objective.base, objective.at.pressure)
    if len(best) > 1 or vacuum.all() or not vacuum.any():
        return {}
    alone = replace(objective, sigma=np.where(vacuum, objective.sigma, np.inf)).minimum(best)
    pull = objective.values(alone) - objective.values(best)
    return {MISFIT: pull} if abs(pull[0]) > u else {}


def _estimate(
    objective: Objective,
    best: FloatArray,
    index: int,
    u_own: float,
    shifts: Mapping[str, FloatArray],
    factor: float,
) -> Estimate:
    """The profile of the own errors, with each side widened in quadrature by the shared terms."""
    value, bounds = float(objective.values(best)[index]), RANGES[objective.names[index]]
    moves = {term: float(shift[index]) for term, shift in shifts.items()}
    u_shared = hypot(*moves.values())
    step = float(np.clip(factor * u_own / np.exp(best[index]), 1e-7, 0.5))
    ends: list[float | None] = []
    for sign in (-1, 1):
        end = objective.profile_end(best, index, sign * step, factor**2)
        if end is not None:
            end = value + sign * hypot(end - value, Z95 * u_shared)
        ends.append(end if end is not None and bounds.low < end < bounds.high else None)
    low, high = ends
    if low is None or high is None or high > _WIDEST_INTERVAL * low:
        return Estimate(upper_limit=high, lower_limit=low)
    # Beside a parameter that the data leave free, the curvature says nothing and the profile does.
    if factor * u_own > high - low:
        u_own = (high - low) / (2 * factor)
    return Estimate(value, hypot(u_own, u_shared), (low, high), u_own=u_own, shifts=moves)


def _withheld(
    obstacle: Obstacle, estimates: Mapping[str, Estimate], base: Insulation, ceiling: float
) -> dict[str, Estimate]:
    withheld = {name: Estimate() for name in obstacle.names if name in estimates}
    if isinstance(base, Powder) and "solid_conductivity" not in estimates:
        alpha = estimates["alpha"]
        profile = alpha.interval[1] if alpha.interval else alpha.upper_limit
        keep = obstacle.keeps_profile_limit and profile is not None
        withheld["alpha"] = Estimate(
            upper_limit=profile if keep else contact_alone_limit(base, ceiling)
        )
    return withheld


def _verdicts(
    estimates: Mapping[str, Estimate], obstacle: Obstacle | None, model: Insulation, at: Conditions
) -> list[str]:
    found = [obstacle.message] if obstacle else []
    for name, estimate in estimates.items():
        if estimate.value is not None or (obstacle and name in obstacle.names):
            continue
        if name == "alpha" and estimate.upper_limit and len(estimates) == 1:
            found.append(
                "Within its uncertainty, k_eff cannot be told from the radiation floor and the "
                "gas alone, so the data give only an upper limit on α."
            )
        else:
            known = estimate.upper_limit or estimate.lower_limit
            found.append(
                f"The data cannot determine {name}: its 95 % interval runs to the end of its "
                f"range or spans over two decades{', so only a limit is given' if known else ''}."
            )
    name, first = next(iter(estimates.items()))
    if first.value is None:
        return found
    parts = model.parts(at)
    share = float(np.min(parts.get("gas", 0.0) / sum(parts.values())))
    if share > 0.5:
        found.append(
            f"Gas carries {share * 100:.0f} % of the heat even at the lowest pressure, so {name} "
            "rests on the model of the gas. Add a point in higher vacuum."
        )
    if MISFIT in first.shifts:
        found.append(
            f"The points in vacuum alone give {name} = {first.value + first.shifts[MISFIT]:.3g}. "
            "The difference is counted in the uncertainty."
        )
    if name == "alpha" and first.value > 0.3:
        found.append("α is too large for a contact. Check k_s, the units and the parasitic heat.")
    return found
