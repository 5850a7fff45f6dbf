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
from fits.models.declarations import Diagnosis, Obstacle
from fits.models.insulation import Conditions, Gap, Insulation, exceeds, with_values
from fits.sample import Sample, as_sample
from fits.specimen.estimates import Z95, Estimate, SpecimenFit
from fits.specimen.objective import Objective
from fits.specimen.selection import Points, select_points
from fits.specimen.weighting import TRUSTED_SCATTER, stated_errors, weigh
from fits.specimen.wording import count

MISFIT = "misfit in gas"
_FIRST_STEP = 1e-7, 0.5  # of a profile, in x: above rounding, and short of leaving the valley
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

    The fit is by weighted least squares in ln k. Errors that the points share do not average away.

    Parameters
    ----------
    specimen
        A `Sample`, as `rigs.load_specimen` returns it, or a bare model.
    points
        `pressure`, Pa, and `k_eff`, W/m/K, and optionally the other columns of a points.csv in SI.
    vary
        More of the model's `fittable` parameters to free, such as ``pore_size``.
    extrapolated
        Whether to use points of that status too.
    gap
        The space that it fills, which an empty gap and MLI need.

    Returns
    -------
    SpecimenFit
        A parameter that the points cannot determine has no value, and a warning says why.

    Raises
    ------
    ModelError
        If the model has nothing to fit, a name in `vary` is unknown, or too few points are usable.
    """
    sample = as_sample(specimen)
    if not isinstance(points, pd.DataFrame):
        cure = "its .points" if hasattr(points, "points") else "pipeline.read_points(path)"
        raise ModelError(
            f"points must be a DataFrame in SI, not a {type(points).__name__}. Pass {cure}."
        )
    base, _ = sample.model.ready_to_fit()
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
    errors, start = weigh(stated, chosen)
    objective = replace(stated, sigma=errors.widened)
    result = _minimise(objective, start)
    best = np.log(np.array([result.params[name].value for name in names]) + stated.offsets)
    model = stated.model(best)
    if objective.on_lower_bound(best, 0):
        # Points that fall short of the model must not tighten a limit below what they can sense.
        objective = replace(objective, log_k=np.log(model.total(at)))
    terms = _shared_terms(sample, chosen, stated, best)
    if errors.gas_error:  # it errs the same way at every point, so it does not average away
        terms[MISFIT] = errors.gas_error * model.gas_share(at)
    shifts = {term: _refit_shifted(objective, best, shift) for term, shift in terms.items()}
    own = objective.covariance(best)
    factor = float(stdtrit(freedom, 0.975)) if errors.widening else Z95
    estimates = {
        name: _estimate(objective, best, index, sqrt(own[index, index]), shifts, factor)
        for index, name in enumerate(names)
    }
    total = np.sqrt(errors.sigma**2 + sum(shift**2 for shift in terms.values()))
    # A scatter about the fit holds any shortfall from the floor, so it must not excuse one.
    scattered = errors.widening and errors.chi_square is None
    trusted = np.minimum(total, TRUSTED_SCATTER) if scattered else total
    diagnosis = base.diagnose(names, at, chosen.k_eff, trusted)
    hidden = tuple(name for name in names if base.fittable[name].needs_vacuum)
    if hidden and exceeds(at.pressure, base.vacuum_limit).all():
        diagnosis = diagnosis._replace(obstacle=Obstacle("no vacuum", hidden))
    estimates |= _withheld(diagnosis, estimates)
    return SpecimenFit(
        **vars(errors),
        specimen=sample,
        points=chosen,
        parameters=estimates,
        model=model,
        gap=gap,
        covariance=own + sum(np.outer(shift, shift) for shift in shifts.values()),
        degrees_of_freedom=freedom,
        coverage_factor=factor,
        diagnosis=diagnosis,
        result=result,
    )


def _free_parameters(model: Insulation, vary: Iterable[str]) -> list[str]:
    known = list(model.fittable)
    if not known:
        raise ModelError("this material has nothing to fit. Fit a powder, a vacuum or MLI.")
    asked = [name.replace("-", "_") for name in ([vary] if isinstance(vary, str) else vary)]
    for name in asked:
        if name not in known:
            raise ModelError(f"cannot vary '{name}' for this material. Use: {', '.join(known)}.")
    return [name for name in known if name == known[0] or name in asked]


def _minimise(objective: Objective, start: FloatArray) -> Any:
    parameters = lmfit.Parameters()
    for name, value in zip(objective.names, objective.values(start), strict=True):
        bounds = objective.base.fittable[name]
        parameters.add(name, float(value), min=bounds.low, max=bounds.high)
    with np.errstate(all="ignore"):  # lmfit's own errors, where the data decide nothing
        return lmfit.minimize(
            lambda trial: objective.residuals_of(with_values(objective.base, trial.valuesdict())),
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
    model, at = objective.model(best), objective.at
    fitted = model.total(at)
    if points.u_pressure.any():
        raised = replace(at, pressure=at.pressure + points.u_pressure)
        terms["pressure gauge"] = np.log(fitted / model.total(raised))
    for key, shifted in sample.shifted.items():
        other = replace(objective, base=shifted.ready_to_fit()[0]).model(best)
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
    value = float(objective.values(best)[index])
    bounds = objective.base.fittable[objective.names[index]]
    moves = {term: float(shift[index]) for term, shift in shifts.items()}
    u_shared = hypot(*moves.values())
    step = float(np.clip(factor * u_own / np.exp(best[index]), *_FIRST_STEP))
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


def _withheld(diagnosis: Diagnosis, estimates: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """What stands in place of the estimates that an obstacle voids: at most an upper limit."""
    voided = diagnosis.obstacle.names if diagnosis.obstacle else ()
    withheld = {name: Estimate() for name in voided}
    name, first = next(iter(estimates.items()))
    if name in withheld:
        profile = first.interval[1] if first.interval else first.upper_limit
        trusted = diagnosis.trusts_profile and profile is not None
        withheld[name] = Estimate(upper_limit=profile if trusted else diagnosis.upper_limit)
    return withheld
