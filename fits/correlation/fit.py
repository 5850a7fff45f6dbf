"""Refit α against bulk density, and test the result on specimens that it has not seen."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

import lmfit
import numpy as np

from fits.arrays import FloatArray
from fits.correlation.entries import Entry, gather_entries
from fits.correlation.law import Assumption, Correlation, finite_exp
from fits.correlation.regression import DENSITY_SCALE, Regression, regress
from fits.correlation.result import CorrelationFit, LeftOut, ReferencePull
from fits.correlation.wording import refit_messages
from fits.errors import ModelError
from fits.messages import worded
from fits.models.powder import JIN2014_UNCERTAINTY, LARGEST_ALPHA, jin2014_alpha
from fits.reference import REFERENCE_SETS
from fits.sample import Sample
from fits.specimen.estimates import SpecimenFit

DERIVED_UNCERTAINTY = JIN2014_UNCERTAINTY  # wide, so one good specimen outweighs a derived value
_LEAST_FREEDOM = 0.5  # with less, the curve passes through the specimens and χ² tests nothing


def fit_correlation(
    specimens: Iterable[SpecimenFit | Sample] = (),
    *,
    reference: Iterable[str] = REFERENCE_SETS,
    degree: int = 2,
    derived_uncertainty: float = DERIVED_UNCERTAINTY,
) -> CorrelationFit:
    """Fit ``ln α = a + bρ + cρ²`` over specimens, allowing for scatter between them.

    Parameters
    ----------
    specimens
        Results of `fit_specimen`. A specimen that was not fitted enters with the `alpha` that it
        states.
    reference
        The bundled sets to include, of ``jin2014`` and ``published``; ``()`` for none.
    degree
        Of the polynomial in the bulk density ρ, kg/m³: 0, 1 or 2.
    derived_uncertainty
        The standard uncertainty of ln α that a value derived from eq. 11 is given.

    Raises
    ------
    ModelError
        If no specimen gives a value of α, one is no powder, or two have one name.

    References
    ----------
    Jin et al. (2014), eq. 11, for the form. docs/fitting.md has the method.
    """
    if degree not in (0, 1, 2):
        raise ModelError(f"the degree must be 0, 1 or 2, not {degree}.")
    if not 0 < derived_uncertainty < np.inf:
        raise ModelError("the uncertainty of derived values must be above zero.")
    specimens = list(specimens)
    entries = gather_entries(specimens, reference, derived_uncertainty)
    used = [entry for entry in entries if entry.is_used]
    if not _has_value(used):
        cause = "no specimen gives a value of α" if entries else "there is no specimen"
        raise ModelError(f"{cause}, so there is nothing to fit. Add one, or use reference data.")
    regression = regress(used, degree)
    result = _minimise(regression)
    correlation = _correlation(used, regression, result)
    tested = np.array([entry.is_evidence and entry.u_ln_own > 0 for entry in used])
    misses = regression.ln_alpha - np.log(correlation.alpha([e.bulk_density for e in used]))
    residuals = misses[tested] / np.array([entry.u_ln_own for entry in used])[tested]
    freedom = float(tested.sum() - regression.leverage[tested].sum())
    testable = freedom > _LEAST_FREEDOM and not regression.scatter_assumed
    refit = CorrelationFit(
        correlation=correlation,
        specimens=tuple(entries),
        scatter=regression.scatter,
        scatter_assumed=regression.scatter_assumed,
        chi_square=float(np.sum(residuals**2)) if testable else None,
        degrees_of_freedom=max(freedom, 0.0),
        validation=tuple(_leave_one_out(used, degree)),
        asked_degree=degree,
        repeats=tuple(_repeats(given for given in specimens if isinstance(given, SpecimenFit))),
        reference_pull=_reference_pull(used, regression),
        result=result,
    )
    messages = refit_messages(refit)
    return replace(refit, messages=messages, warnings=worded(messages))


def _has_value(entries: Sequence[Entry]) -> bool:
    """Limits alone would push the curve down without end."""
    return any(entry.alpha is not None for entry in entries)


def _minimise(regression: Regression) -> Any:
    """The weighted fit in unscaled coefficients, as a result that lmfit's tools can work on."""
    scale = DENSITY_SCALE ** np.arange(regression.degree + 1)
    weighted = regression.design * scale / regression.sigma[:, None]
    parameters = lmfit.Parameters()
    for name in "abc"[: regression.degree + 1]:
        parameters.add(name, 0.0)

    data = weighted, regression.ln_alpha / regression.sigma
    with np.errstate(all="ignore"):
        return lmfit.minimize(_residuals, parameters, args=data, Dfun=_slopes, scale_covar=False)


# Not closures, as lmfit's result keeps them and must pass between processes.
def _residuals(trial: Any, design: FloatArray, observed: FloatArray) -> Any:
    return design @ list(trial.valuesdict().values()) - observed


def _slopes(trial: Any, design: FloatArray, observed: FloatArray) -> FloatArray:
    return design


def _correlation(used: Sequence[Entry], regression: Regression, result: Any) -> Correlation:
    size = regression.degree + 1
    influence = np.zeros((3, len(used)))
    influence[:size] = regression.influence / DENSITY_SCALE ** np.arange(size)[:, None]
    terms = sorted({term for entry in used for term in entry.shared})
    shifts = np.array([[entry.shared.get(term, 0.0) for term in terms] for entry in used])
    errors = influence @ np.hstack([np.diag(regression.sigma), shifts])
    a, b, c = (float(result.params[name].value) if name in result.params else 0.0 for name in "abc")
    densities = [entry.bulk_density for entry in used if entry.alpha is not None]
    assumed = {Assumption(e.material, e.model.solid_conductivity, e.model.extinction) for e in used}
    derived = [entry.provenance == "derived" for entry in used]
    return Correlation(
        (a, b, c),
        errors @ errors.T,
        regression.prediction_scatter,
        regression.degree,
        (min(densities), max(densities)),
        tuple(sorted(assumed)),
        dict(Counter(entry.provenance for entry in used)),
        float(regression.leverage[derived].sum() / regression.leverage.sum()),
    )


def _leave_one_out(used: Sequence[Entry], degree: int) -> Iterable[LeftOut]:
    for entry in used:
        rest = [other for other in used if other is not entry]
        if not entry.is_evidence or not _has_value(rest):
            continue
        ours = float(finite_exp(regress(rest, degree).curve(entry.bulk_density)))
        paper = replace(entry.model, alpha=None).alpha_in_use
        yield LeftOut(entry.name, entry.provenance, *_errors(entry, ours), *_errors(entry, paper))


def _errors(entry: Entry, alpha: float) -> tuple[float, float]:
    """The relative errors in α and in high-vacuum k_eff, if this α is taken for the entry's."""
    assert entry.alpha is not None
    predicted, own = (
        float(replace(entry.model, alpha=value).conductivity(0.0, entry.warm, entry.cold))
        for value in (min(alpha, LARGEST_ALPHA), entry.alpha)
    )
    return alpha / entry.alpha - 1, predicted / own - 1


def _repeats(fits: Iterable[SpecimenFit]) -> Iterable[tuple[str, str]]:
    rows = {f.specimen.name: set(zip(f.points.pressure, f.points.k_eff, strict=True)) for f in fits}
    for (one, ours), (other, theirs) in combinations(rows.items(), 2):
        # Two typed tables may agree in a row or two by chance.
        if 2 * len(ours & theirs) > min(len(ours), len(theirs)):
            yield one, other


def _reference_pull(used: Sequence[Entry], regression: Regression) -> ReferencePull | None:
    own = [entry for entry in used if entry.provenance != "derived" and not entry.bundled]
    if not _has_value(own) or not any(entry.bundled for entry in used):
        return None
    densities = np.array([entry.bulk_density for entry in own if entry.is_evidence])
    pulled, alone = regression.curve(densities), regress(own, regression.degree).curve(densities)
    paper, worst = np.log(jin2014_alpha(densities)), np.argmax(abs(pulled - alone))
    closer = abs(pulled - paper) < abs(alone - paper)
    return ReferencePull(densities[worst], (pulled - alone)[worst], closer[worst])
