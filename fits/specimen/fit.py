"""One specimen's parameters from its points: α, a wall's emissivity, or MLI's factor."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from math import hypot
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fits.arrays import FloatArray
from fits.errors import ModelError
from fits.messages import worded
from fits.models.declarations import Diagnosis, Obstacle
from fits.models.insulation import Conditions, Gap, Insulation, exceeds
from fits.readable import count
from fits.sample import Sample, as_sample
from fits.specimen.contradictions import contradictions
from fits.specimen.estimates import Z95, Estimate, Pull, SpecimenFit
from fits.specimen.objective import Objective, Solution
from fits.specimen.selection import Points, select_points
from fits.specimen.terms import declared_terms
from fits.specimen.weighting import (
    TRUSTED_SCATTER,
    Weighting,
    misfits,
    scatter_freedom,
    stated_errors,
    weigh,
)
from fits.specimen.wording import fit_messages

_FIRST_STEP = 1e-7, 0.5  # of a profile, in x: above rounding, and short of leaving the valley
_WIDEST_INTERVAL = 100  # the ratio of its ends, beyond which a value would mislead


def fit_specimen(
    specimen: Sample | Insulation,
    points: pd.DataFrame | Mapping[str, Any],
    *,
    vary: Iterable[str] = (),
    extrapolated: bool = False,
    gap: Gap | None = None,
) -> SpecimenFit:
    """Fit α of a powder, the emissivity of an empty gap, or the installation factor of MLI.

    The fit is by weighted least squares in ln k. Each error that points share, such as a meter's
    or the gauge's calibration, is fitted too, with its declared uncertainty as a prior.

    Parameters
    ----------
    specimen
        A `Sample`, as `rigs.load_specimen` returns it, or a bare model.
    points
        `pressure`, Pa, and `k_eff`, W/m/K, and optionally the other columns of a points.csv in SI.
        Headers may state those units, as ``pandas.read_csv`` leaves them: ``k_eff [W/m/K]``.
        A dict of columns will do too.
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
    if isinstance(points, Mapping):
        try:
            points = pd.DataFrame(points)
        except ValueError as error:
            raise ModelError(f"points must be columns of one length: {error}.") from None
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
    bare = Objective(base, names, at, chosen.k_eff, stated_errors(chosen))
    start = bare.starting_guess()
    common, apart = (
        replace(bare, terms=declared_terms(sample, chosen, bare.model(start), at, names, by_run))
        for by_run in (False, True)
    )
    test = common.solve(start)
    runs_apart = False
    if len(apart.terms) > len(common.terms) and misfits(test):
        separately = apart.solve(start)
        if runs_apart := not misfits(separately):
            test = separately
    errors, solution = weigh(test, chosen)
    factor = Z95
    if errors.widening:
        factor = float(stdtrit(max(scatter_freedom(solution), 1.0), 0.975))
    profiled = _for_profiles(solution)
    diagnosis = _diagnose(common, solution.x, chosen, errors)
    estimates = _estimates(profiled, diagnosis, factor)
    suspect = errors.misfit or errors.chi_square is None
    clashes = tuple(contradictions(apart, solution.x, chosen)) if suspect else ()
    if any(found.is_gross for found in clashes):
        estimates = dict.fromkeys(names, Estimate())
    influence = np.exp(profiled.x[: len(names), None]) * profiled.influence[: len(names)]
    fit = SpecimenFit(
        **vars(errors),
        specimen=sample,
        points=chosen,
        parameters=estimates,
        model=solution.objective.model(solution.x),
        gap=gap,
        covariance=influence @ influence.T,
        degrees_of_freedom=freedom,
        coverage_factor=factor,
        diagnosis=diagnosis,
        pulls=_pulls(test if errors.chi_square is not None else None, solution),
        runs_apart=runs_apart,
        contradictions=clashes,
        result=solution.result,
        _solution=solution,
    )
    messages = fit_messages(fit)
    return replace(fit, messages=messages, warnings=worded(messages))


def _free_parameters(model: Insulation, vary: Iterable[str]) -> list[str]:
    known = list(model.fittable)
    if not known:
        raise ModelError("this material has nothing to fit. Fit a powder, a vacuum or MLI.")
    asked = [name.replace("-", "_") for name in ([vary] if isinstance(vary, str) else vary)]
    for name in asked:
        if name not in known:
            raise ModelError(f"cannot vary '{name}' for this material. Use: {', '.join(known)}.")
    return [name for name in known if name == known[0] or name in asked]


def _for_profiles(solution: Solution) -> Solution:
    """Points that fall short of the model must not tighten a limit below what they can sense."""
    objective = solution.objective
    if not objective.on_lower_bound(solution.x, 0):
        return solution
    x = objective.unpulled(solution.x)
    return Solution(replace(objective, k_eff=np.exp(objective.expected(x))), x, solution.result)


def _estimate(solution: Solution, index: int, own_factor: float) -> Estimate:
    """One parameter, with its budget and the profile of χ² over all others and all pulls."""
    objective, best = solution.objective, solution.x
    value, size = float(objective.values(best)[index]), float(np.exp(best[index]))
    of_points, of_terms = np.split(size * solution.influence[index], [len(objective.sigma)])
    u_own, u_shared = hypot(*of_points), hypot(*of_terms)
    u = hypot(u_own, u_shared)
    factor = hypot(own_factor * u_own, Z95 * u_shared) / u
    step = float(np.clip(factor * u / size, *_FIRST_STEP))
    low, high = (objective.profile_end(best, index, sign * step, factor**2) for sign in (-1, 1))
    bounds = objective.base.fittable[objective.names[index]]
    low = low if low is not None and low > bounds.low else None
    if low is None or high is None or high > _WIDEST_INTERVAL * low:
        return Estimate(upper_limit=high, lower_limit=low)
    # Beside a parameter that the data leave free, the curvature says nothing and the profile does.
    scale = (high - low) / (2 * factor * u) if factor * u > high - low else 1.0
    shifts = zip(objective.terms, (scale * of_terms).tolist(), strict=True)
    moves = {term.name: shift for term, shift in shifts}
    return Estimate(value, scale * u, (low, high), u_own=scale * u_own, shifts=moves)


def _pulls(test: Solution | None, solution: Solution) -> dict[str, Pull]:
    terms, size = solution.objective.terms, len(solution.objective.names)
    tested: list[float | None] = [*test.pulls.tolist()] if test else []
    tested += [None] * (len(terms) - len(tested))
    spreads = np.linalg.norm(solution.influence[size:], axis=1).tolist()
    return {
        term.name: Pull(term.kind, term.calibration, before, applied, u, term.width)
        for term, before, applied, u in zip(
            terms, tested, solution.pulls.tolist(), spreads, strict=True
        )
    }


def _diagnose(stated: Objective, x: FloatArray, points: Points, errors: Weighting) -> Diagnosis:
    """What the model's physics says of the points, with their total uncertainties."""
    base, names, at, x = stated.base, stated.names, stated.at, stated.unpulled(x)
    shared = np.sum(stated.slopes(x)[:, len(names) :] ** 2, axis=1)
    of_gas = errors.gas_error * stated.model(x).gas_share(at)
    total = np.sqrt(errors.sigma**2 + shared + of_gas**2)
    # A scatter about the fit holds any shortfall from the floor, so it must not excuse one.
    if errors.widening and errors.chi_square is None:
        total = np.minimum(total, TRUSTED_SCATTER)
    diagnosis = base.diagnose(names, at, points.k_eff, total)
    hidden = tuple(name for name in names if base.fittable[name].needs_vacuum)
    if hidden and exceeds(at.pressure, base.vacuum_limit).all():
        return diagnosis._replace(obstacle=Obstacle("no vacuum", hidden))
    return diagnosis


def _estimates(solution: Solution, diagnosis: Diagnosis, own_factor: float) -> dict[str, Estimate]:
    """Of a parameter that an obstacle voids, there is at most an upper limit."""
    voided = diagnosis.obstacle.names if diagnosis.obstacle else ()
    names = solution.objective.names
    found = {
        name: Estimate() if name in voided else _estimate(solution, index, own_factor)
        for index, name in enumerate(names)
    }
    if names[0] in voided:
        first = _estimate(solution, 0, own_factor) if diagnosis.trusts_profile else Estimate()
        profile = first.interval[1] if first.interval else first.upper_limit
        found[names[0]] = Estimate(upper_limit=profile or diagnosis.upper_limit)
    return found
