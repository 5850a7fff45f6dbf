"""What a user must be told of a refit."""

from collections.abc import Iterator
from itertools import groupby
from math import expm1

from fits.correlation.law import MAINLY_DERIVED
from fits.correlation.result import CorrelationFit
from fits.messages import Code, Message

_NOTABLE_PULL = 0.05  # in ln α; about what a good specimen's own α is known to
_UNKNOWN_SOLID = " They rest on an unknown k_s, so need not compare with fitted values."
_LIMIT = "{name} gives only an upper limit, α < {limit:.2g}, and enters the refit as one."


class OfRefit(Code):
    SAME_POINTS = (
        "{one} and {other} use the same points, which so count twice and narrow the errors.",
        "Give each its own points, or leave one out.",
    )
    SIMULATED = "The refit rests on {number:count simulated specimen}. It is not a measurement."
    DERIVED = "Derived values come from the correlation of Jin et al. (2014)." + _UNKNOWN_SOLID
    MAINLY_DERIVED = (
        "Derived values, from the correlation of Jin et al. (2014), determine {share:.0f%} of this "
        "refit, so it is largely that correlation coming back, and no test of it." + _UNKNOWN_SOLID
    )
    ONLY_DERIVED = "Outside {low:g} to {high:g} kg/m³ there is nothing but derived values."
    REFERENCE_PULL = (
        "The reference data pull the curve{toward}: at {bulk_density:g} kg/m³, α is {shift:+.0f%} "
        "from what your specimens alone give.",
        "To see theirs, use {use[reference=()]}.",
    )
    DEGREE_LOWERED = "With only {densities}, the degree was lowered from {asked} to {degree}."
    SCATTER_ASSUMED = (
        "There are too few specimens to estimate the scatter between them, so {scatter:.2g} in "
        "ln α is assumed. The bands rest on that."
    )
    LEFT_OUT = "{name} does not determine α, and is left out of the refit."
    LIMIT = _LIMIT
    ABOVE_LIMIT = _LIMIT + " The curve still lies above that limit, so it is too high for it."
    OTHER_SOLIDS = (
        "The {material} specimens assume different k_s (solid_conductivity {values} W/m/K). Data "
        "fix only α·k_s, so their α values do not compare."
    )


def refit_messages(refit: CorrelationFit) -> tuple[Message, ...]:
    return (*_sources(refit), *_support(refit), *_limits(refit), *_assumptions(refit))


def _sources(refit: CorrelationFit) -> Iterator[Message]:
    curve = refit.correlation
    for one, other in refit.repeats:
        yield OfRefit.SAME_POINTS(one=one, other=other)
    if simulated := curve.specimens.get("simulated"):
        yield OfRefit.SIMULATED(number=simulated)
    if curve.specimens.get("derived"):
        code = OfRefit.MAINLY_DERIVED if curve.derived_share > MAINLY_DERIVED else OfRefit.DERIVED
        yield code(share=curve.derived_share)
        backed = [entry.bulk_density for entry in refit.specimens if entry.is_evidence]
        own = any(entry.is_evidence and not entry.bundled for entry in refit.specimens)
        if own and (min(backed), max(backed)) != curve.density_range:
            yield OfRefit.ONLY_DERIVED(low=min(backed), high=max(backed))
    if (pull := refit.reference_pull) and abs(pull.shift) > _NOTABLE_PULL:
        toward = " toward that of Jin et al. (2014)" if pull.toward_paper else ""
        yield OfRefit.REFERENCE_PULL(
            toward=toward, bulk_density=pull.bulk_density, shift=expm1(pull.shift)
        )


def _support(refit: CorrelationFit) -> Iterator[Message]:
    if (degree := refit.correlation.degree) < refit.asked_degree:
        densities = f"{degree + 1} distinct {'densities' if degree else 'density'}"
        yield OfRefit.DEGREE_LOWERED(densities=densities, asked=refit.asked_degree, degree=degree)
    if refit.scatter_assumed:
        yield OfRefit.SCATTER_ASSUMED(scatter=refit.scatter)


def _limits(refit: CorrelationFit) -> Iterator[Message]:
    for entry in refit.specimens:
        if not entry.is_used:
            yield OfRefit.LEFT_OUT(name=entry.name)
        elif entry.alpha is None and entry.upper_limit is not None:
            is_above = refit.correlation.alpha(entry.bulk_density) > entry.upper_limit
            code = OfRefit.ABOVE_LIMIT if is_above else OfRefit.LIMIT
            yield code(name=entry.name, limit=entry.upper_limit)


def _assumptions(refit: CorrelationFit) -> Iterator[Message]:
    for material, assumed in groupby(refit.correlation.assumptions, lambda each: each.material):
        values = sorted({f"{each.solid_conductivity:.3g}" for each in assumed})
        if len(values) > 1:
            yield OfRefit.OTHER_SOLIDS(material=material or "given", values=values)
