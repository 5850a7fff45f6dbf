"""Refit α against bulk density, and test the result on specimens that it has not seen."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from math import exp, hypot, sqrt
from typing import Any

import lmfit
import numpy as np

from fits.correlation.entries import Entry, gather_entries
from fits.correlation.law import MAINLY_DERIVED, Assumption, Correlation
from fits.correlation.regression import DENSITY_SCALE, Regression, distinct_densities, regress
from fits.errors import ModelError
from fits.models.powder import LARGEST_ALPHA, jin2014_alpha
from fits.reference import REFERENCE_SETS
from fits.sample import Sample
from fits.specimen.estimates import SpecimenFit
from fits.specimen.selection import count

DERIVED_UNCERTAINTY = 0.5  # of ln α
_NOTABLE_PULL = 0.05  # in ln α


@dataclass(frozen=True)
class LeftOut:
    """The relative errors made in predicting one specimen: by a refit without it, and by eq. 11.

    k_eff is that in high vacuum, where α matters most, against the specimen's own fit.
    """

    name: str
    provenance: str
    alpha_error: float
    k_error: float
    jin2014_alpha_error: float
    jin2014_k_error: float


@dataclass(frozen=True)
class CorrelationFit:
    """`result` is lmfit's own `MinimizerResult`, without the terms that specimens share."""

    correlation: Correlation
    specimens: tuple[Entry, ...]
    scatter: float  # between specimens, in ln α, beyond their own errors
    scatter_assumed: bool
    chi_square: float | None  # of the specimens that are not derived, by their own errors
    degrees_of_freedom: float
    validation: tuple[LeftOut, ...]
    warnings: tuple[str, ...]
    result: Any = field(repr=False)

    def typical_error(self, kind: str) -> float | None:
        """The root mean square of one of `LeftOut`'s errors."""
        errors = [getattr(row, kind) for row in self.validation]
        return hypot(*errors) / sqrt(len(errors)) if errors else None


def fit_correlation(
    specimens: Iterable[SpecimenFit | Sample] = (),
    *,
    reference: Iterable[str] = REFERENCE_SETS,
    degree: int = 2,
    derived_uncertainty: float = DERIVED_UNCERTAINTY,
) -> CorrelationFit:
    """Fit ``ln α = a + bρ + cρ²`` over fitted specimens and the bundled `reference` sets.

    A specimen that was not fitted enters with the `alpha` that it states. ``reference=()`` uses
    no bundled data.
    """
    if degree not in (0, 1, 2):
        raise ModelError(f"the degree must be 0, 1 or 2, not {degree}.")
    if not 0 < derived_uncertainty < np.inf:
        raise ModelError("the uncertainty of derived values must be above zero.")
    specimens = list(specimens)
    entries = gather_entries(specimens, reference, derived_uncertainty)
    used = [entry for entry in entries if entry.alpha is not None]
    if not used:
        cause = "no specimen gives a value of α" if entries else "there is no specimen"
        raise ModelError(f"{cause}, so there is nothing to fit. Add one, or use reference data.")
    regression = regress(used, degree)
    result = _minimise(regression)
    leverage = np.einsum("ij,ji->i", regression.design, regression.influence)
    evidence = np.array([entry.is_evidence for entry in used])
    correlation = _correlation(used, regression, result, leverage[~evidence].sum() / leverage.sum())
    tested = evidence & np.array([entry.u_ln_own > 0 for entry in used])
    misses = regression.ln_alpha - np.log(correlation.alpha([e.bulk_density for e in used]))
    freedom = float(tested.sum() - leverage[tested].sum())
    pulls = misses[tested] / np.array([entry.u_ln_own for entry in used])[tested]
    judged = freedom > 0.5 and not regression.scatter_assumed
    warnings = (
        *_repeat_warnings([given for given in specimens if isinstance(given, SpecimenFit)]),
        *_reference_warnings(used, regression, correlation),
        *_support_warnings(used, regression, degree),
        *_limit_warnings(entries, correlation),
        *_assumption_warnings(used),
    )
    return CorrelationFit(
        correlation=correlation,
        specimens=tuple(entries),
        scatter=regression.scatter,
        scatter_assumed=regression.scatter_assumed,
        chi_square=float(np.sum(pulls**2)) if judged else None,
        degrees_of_freedom=max(freedom, 0.0),
        validation=tuple(_leave_one_out(used, degree)),
        warnings=warnings,
        result=result,
    )


def _minimise(regression: Regression) -> Any:
    scale = DENSITY_SCALE ** np.arange(regression.degree + 1)
    weighted = regression.design * scale / regression.sigma[:, None]
    parameters = lmfit.Parameters()
    for name, guess in zip("abc", regression.influence @ regression.ln_alpha / scale, strict=False):
        parameters.add(name, float(guess))

    def residuals(trial: Any) -> Any:
        return weighted @ list(trial.valuesdict().values()) - regression.ln_alpha / regression.sigma

    with np.errstate(all="ignore"):
        return lmfit.minimize(residuals, parameters, Dfun=lambda _: weighted, scale_covar=False)


def _correlation(
    used: Sequence[Entry], regression: Regression, result: Any, derived_share: float
) -> Correlation:
    size = regression.degree + 1
    influence = np.zeros((3, len(used)))
    influence[:size] = regression.influence / DENSITY_SCALE ** np.arange(size)[:, None]
    # A term of one name is taken as common to all specimens, as it is when one rig tested them.
    terms = sorted({term for entry in used for term in entry.shared})
    shifts = np.array([[entry.shared.get(term, 0.0) for term in terms] for entry in used])
    errors = influence @ np.hstack([np.diag(regression.sigma), shifts])
    a, b, c = (float(result.params[name].value) if name in result.params else 0.0 for name in "abc")
    densities = [entry.bulk_density for entry in used]
    assumptions = {
        Assumption(entry.material, entry.model.solid_conductivity, entry.model.extinction)
        for entry in used
    }
    return Correlation(
        (a, b, c),
        errors @ errors.T,
        regression.prediction_scatter,
        regression.degree,
        (min(densities), max(densities)),
        tuple(sorted(assumptions)),
        dict(Counter(entry.provenance for entry in used)),
        float(derived_share),
    )


def _leave_one_out(used: Sequence[Entry], degree: int) -> Iterable[LeftOut]:
    for entry in used:
        rest = [other for other in used if other is not entry]
        if not entry.is_evidence or not rest:
            continue
        ours = exp(np.clip(regress(rest, degree).curve(entry.bulk_density), -300, 300))
        paper = replace(entry.model, alpha=None).alpha_in_use
        yield LeftOut(entry.name, entry.provenance, *_errors(entry, ours), *_errors(entry, paper))


def _errors(entry: Entry, alpha: float) -> tuple[float, float]:
    assert entry.alpha is not None
    predicted, own = (
        float(replace(entry.model, alpha=value).conductivity(0.0, entry.warm, entry.cold))
        for value in (min(alpha, LARGEST_ALPHA), entry.alpha)
    )
    return alpha / entry.alpha - 1, predicted / own - 1


def _repeat_warnings(fits: Sequence[SpecimenFit]) -> Iterable[str]:
    rows = {f.specimen.name: set(zip(f.points.pressure, f.points.k_eff, strict=True)) for f in fits}
    for (one, ours), (other, theirs) in combinations(rows.items(), 2):
        # Two typed tables may agree in a row or two by chance.
        if 2 * len(ours & theirs) > min(len(ours), len(theirs)):
            yield (
                f"{one} and {other} use the same points, which so count twice and narrow the "
                "errors. Give each its own points, or leave one out."
            )


def _derived_warning(used: Sequence[Entry], correlation: Correlation) -> str:
    text = "Derived values come from eq. 11."
    if correlation.derived_share > MAINLY_DERIVED:
        text = (
            f"Derived values, from eq. 11, determine {correlation.derived_share * 100:.0f} % of "
            "this refit, so it is largely the paper's correlation coming back, and no test of it."
        )
    backed = [entry.bulk_density for entry in used if entry.is_evidence]
    own = any(entry.is_evidence and not entry.bundled for entry in used)
    if own and (min(backed), max(backed)) != correlation.density_range:
        text += f" Outside {min(backed):g} to {max(backed):g} kg/m³ there is nothing else."
    return f"{text} They rest on the paper's unknown k_s, so need not compare with fitted values."


def _reference_warnings(
    used: Sequence[Entry], regression: Regression, correlation: Correlation
) -> Iterable[str]:
    if correlation.specimens.get("simulated"):
        simulated = count(correlation.specimens["simulated"], "simulated specimen")
        yield f"The refit rests on {simulated}. It is not a measurement."
    if correlation.specimens.get("derived"):
        yield _derived_warning(used, correlation)
    own = [entry for entry in used if not entry.bundled and entry.is_evidence]
    if own and any(entry.bundled for entry in used):
        densities = np.array([entry.bulk_density for entry in own])
        pulls = regression.curve(densities) - regress(own, regression.degree).curve(densities)
        worst = int(np.argmax(np.abs(pulls)))
        if abs(pulls[worst]) > _NOTABLE_PULL:
            density, pull = densities[worst], pulls[worst]
            from_paper = regression.curve(density) - np.log(jin2014_alpha(density))
            toward = " toward eq. 11" if abs(from_paper) < abs(from_paper - pull) else ""
            yield (
                f"The reference data pull the curve{toward}: at {density:g} kg/m³, α is "
                f"{np.expm1(pull) * 100:+.0f} % from what your specimens alone give. To see "
                "theirs, use --reference none."
            )


def _support_warnings(used: Sequence[Entry], regression: Regression, degree: int) -> Iterable[str]:
    if regression.degree < degree:
        distinct = distinct_densities(np.array([entry.bulk_density for entry in used]))
        yield (
            f"With only {distinct} distinct {'density' if distinct == 1 else 'densities'}, the "
            f"degree was lowered from {degree} to {regression.degree}."
        )
    if regression.scatter_assumed:
        yield (
            "There are too few specimens to estimate the scatter between them, so "
            f"{regression.scatter:.2g} in ln α is assumed. The bands rest on that."
        )


def _limit_warnings(entries: Sequence[Entry], correlation: Correlation) -> Iterable[str]:
    for entry in entries:
        if entry.alpha is not None:
            continue
        if entry.upper_limit is None:
            yield f"{entry.name} does not determine α, and is left out of the refit."
            continue
        above = correlation.alpha(entry.bulk_density) > entry.upper_limit
        yield (
            f"{entry.name} gives only an upper limit, α < {entry.upper_limit:.2g}, and is left out "
            "of the refit. "
            + (
                "The curve lies above that limit, so it is too high for this specimen."
                if above
                else "The curve respects it, but leaving low values out can bias it upward."
            )
        )


def _assumption_warnings(used: Sequence[Entry]) -> Iterable[str]:
    for material in sorted({entry.material for entry in used}):
        values = {
            f"{entry.model.solid_conductivity:.3g}" for entry in used if entry.material == material
        }
        if len(values) > 1:
            yield (
                f"The {material or 'given'} specimens assume different k_s (solid_conductivity "
                f"{', '.join(sorted(values))} W/m/K). Data fix only α·k_s, so their α values do "
                "not compare."
            )
