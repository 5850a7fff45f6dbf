"""The facts of a refit as sentences."""

from collections.abc import Iterator
from itertools import groupby
from math import expm1
from typing import TYPE_CHECKING

from fits.correlation.law import MAINLY_DERIVED
from fits.specimen.wording import count

if TYPE_CHECKING:
    from fits.correlation.fit import CorrelationFit

NO_REFERENCE = "reference=()"
_NOTABLE_PULL = 0.05  # in ln α; about what a good specimen's own α is known to


def refit_warnings(refit: "CorrelationFit") -> tuple[str, ...]:
    return (*_sources(refit), *_support(refit), *_limits(refit), *_assumptions(refit))


def _sources(refit: "CorrelationFit") -> Iterator[str]:
    for one, other in refit.repeats:
        yield (
            f"{one} and {other} use the same points, which so count twice and narrow the "
            "errors. Give each its own points, or leave one out."
        )
    if simulated := refit.correlation.specimens.get("simulated"):
        specimens = count(simulated, "simulated specimen")
        yield f"The refit rests on {specimens}. It is not a measurement."
    if refit.correlation.specimens.get("derived"):
        yield _derived(refit)
    if (pull := refit.reference_pull) and abs(pull.shift) > _NOTABLE_PULL:
        toward = " toward that of Jin et al. (2014)" if pull.toward_paper else ""
        yield (
            f"The reference data pull the curve{toward}: "
            f"at {pull.bulk_density:g} kg/m³, α is {expm1(pull.shift) * 100:+.0f} % from what your "
            f"specimens alone give. To see theirs, use {NO_REFERENCE}."
        )


def _derived(refit: "CorrelationFit") -> str:
    text = "Derived values come from the correlation of Jin et al. (2014)."
    if (share := refit.correlation.derived_share) > MAINLY_DERIVED:
        text = (
            "Derived values, from the correlation of Jin et al. (2014), determine "
            f"{share * 100:.0f} % of this refit, so it is largely that correlation coming back, "
            "and no test of it."
        )
    backed = [entry.bulk_density for entry in refit.specimens if entry.is_evidence]
    own = any(entry.is_evidence and not entry.bundled for entry in refit.specimens)
    if own and (min(backed), max(backed)) != refit.correlation.density_range:
        text += f" Outside {min(backed):g} to {max(backed):g} kg/m³ there is nothing else."
    return f"{text} They rest on an unknown k_s, so need not compare with fitted values."


def _support(refit: "CorrelationFit") -> Iterator[str]:
    if (degree := refit.correlation.degree) < refit.asked_degree:
        yield (
            f"With only {degree + 1} distinct {'densities' if degree else 'density'}, the degree "
            f"was lowered from {refit.asked_degree} to {degree}."
        )
    if refit.scatter_assumed:
        yield (
            "There are too few specimens to estimate the scatter between them, so "
            f"{refit.scatter:.2g} in ln α is assumed. The bands rest on that."
        )


def _limits(refit: "CorrelationFit") -> Iterator[str]:
    for entry in refit.specimens:
        if not entry.is_used:
            yield f"{entry.name} does not determine α, and is left out of the refit."
        elif entry.alpha is None and entry.upper_limit is not None:
            text = (
                f"{entry.name} gives only an upper limit, α < {entry.upper_limit:.2g}, and enters "
                "the refit as one."
            )
            if refit.correlation.alpha(entry.bulk_density) > entry.upper_limit:
                text += " The curve still lies above that limit, so it is too high for it."
            yield text


def _assumptions(refit: "CorrelationFit") -> Iterator[str]:
    for material, assumed in groupby(refit.correlation.assumptions, lambda each: each.material):
        values = sorted({f"{each.solid_conductivity:.3g}" for each in assumed})
        if len(values) > 1:
            yield (
                f"The {material or 'given'} specimens assume different k_s (solid_conductivity "
                f"{', '.join(values)} W/m/K). Data fix only α·k_s, so their α values do not "
                "compare."
            )
