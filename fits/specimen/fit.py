"""One specimen's parameters from its points: α, a wall's emissivity, or MLI's factor."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import hypot, sqrt
from typing import Any

import lmfit
import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fits.arrays import FloatArray
from fits.errors import ModelError
from fits.models.insulation import Conditions, Gap, Insulation
from fits.models.mli import Multilayer
from fits.models.powder import Powder
from fits.models.vacuum import Vacuum
from fits.sample import Sample, as_sample
from fits.specimen.answerable import Obstacle, contact_alone_limit, find_obstacle, unit_slips
from fits.specimen.estimates import Z95, Estimate, SpecimenFit
from fits.specimen.objective import RANGES, Objective
from fits.specimen.selection import Points, count, select_points
from fits.specimen.weighting import TRUSTED_SCATTER, gas_share, stated_errors, weigh

MISFIT = "misfit in gas"
_VARIABLE: dict[type[Insulation], tuple[str, ...]] = {
    Powder: ("alpha", "pore_size", "solid_conductivity", "extinction"),
    Vacuum: ("emissivity", "accommodation"),
    Multilayer: ("installation_factor",),
}
_WIDEST_INTERVAL = 100  # the ratio of its ends, beyond which a value would mislead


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
    if not isinstance(points, pd.DataFrame):
        cure = "its .points" if hasattr(points, "points") else "pipeline.read_points(path)"
        raise ModelError(
            f"points must be a DataFrame in SI, not a {type(points).__name__}. Pass {cure}."
        )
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
    stated = Objective(base, names, at, np.log(chosen.k_eff), stated_errors(chosen))
    errors = weigh(stated, chosen)
    objective = replace(stated, sigma=errors.widened)
    result = _minimise(objective, errors.best)
    best = np.log(np.array([result.params[name].value for name in names]) + stated.offsets)
    model = stated.model(stated.values(best))
    if objective.on_lower_bound(best, 0):
        # Points that fall short of the model must not tighten a limit below what they can sense.
        objective = replace(objective, log_k=np.log(model.total(at)))
    terms = _shared_terms(sample, chosen, stated, best)
    if errors.gas_error:  # it errs the same way at every point, so it does not average away
        terms[MISFIT] = errors.gas_error * gas_share(model, at)
    shifts = {term: _refit_shifted(objective, best, shift) for term, shift in terms.items()}
    own = objective.covariance(best)
    factor = float(stdtrit(freedom, 0.975)) if errors.estimated else Z95
    estimates = {
        name: _estimate(objective, best, index, sqrt(own[index, index]), shifts, factor)
        for index, name in enumerate(names)
    }
    total = np.sqrt(errors.own**2 + sum(shift**2 for shift in terms.values()))
    # A scatter about the fit holds any shortfall from the floor, so it must not excuse one.
    scattered = errors.estimated and errors.chi_square is None
    trusted = np.minimum(total, TRUSTED_SCATTER) if scattered else total
    obstacle = find_obstacle(base, names, at, chosen.k_eff, trusted)
    if obstacle:
        ceiling = float(np.min(chosen.k_eff * np.exp(2 * np.minimum(trusted, 1.0))))
        estimates |= _withheld(obstacle, estimates, base, ceiling)
    warnings = [*unit_slips(base, at, chosen.k_eff), *_verdicts(estimates, obstacle, model, at)]
    warnings += [*errors.warnings, *notes, *chosen.warnings, *model.warnings(at)]
    return SpecimenFit(
        specimen=sample,
        points=chosen,
        parameters=estimates,
        model=model,
        gap=gap,
        covariance=own + sum(np.outer(shift, shift) for shift in shifts.values()),
        sigma=errors.own,
        chi_square=errors.chi_square,
        degrees_of_freedom=freedom,
        widened=errors.widened,
        coverage_factor=factor,
        warnings=tuple(dict.fromkeys(warnings)),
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


def _minimise(objective: Objective, start: FloatArray) -> Any:
    parameters = lmfit.Parameters()
    for name, value in zip(objective.names, objective.values(start), strict=True):
        parameters.add(name, float(value), min=RANGES[name].low, max=RANGES[name].high)
    with np.errstate(all="ignore"):  # lmfit's own errors, where the data decide nothing
        return lmfit.minimize(
            lambda trial: objective.residuals_at([trial[name].value for name in objective.names]),
            parameters,
            method="least_squares",
            scale_covar=False,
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
    share = float(gas_share(model, at).min())
    if share > 0.5:
        found.append(
            f"Gas carries {share * 100:.0f} % of the heat even at the lowest pressure, so {name} "
            "rests on the model of the gas. Add a point in higher vacuum."
        )
    if name == "alpha" and first.value > 0.3:
        found.append("α is too large for a contact. Check k_s, the units and the parasitic heat.")
    return found
