"""The specimens of a refit, each reduced to one α with its uncertainties."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import hypot

import pandas as pd

from fits.correlation.law import powder_of
from fits.errors import ModelError
from fits.models.insulation import DEFAULT_COLD, DEFAULT_WARM, with_values
from fits.models.powder import Powder
from fits.points import Provenance
from fits.published import published_points
from fits.reference import REFERENCE_SETS, reference_powders
from fits.sample import Sample, as_sample
from fits.specimen.estimates import Z95, SpecimenFit
from fits.specimen.fit import fit_specimen
from fits.specimen.weighting import ASSUMED_UNCERTAINTY


@dataclass(frozen=True)
class Entry:
    """One specimen's α. It is None where the specimen gives a limit at most."""

    name: str
    material: str
    model: Powder
    provenance: Provenance
    alpha: float | None = None
    u_alpha: float | None = None
    upper_limit: float | None = None
    u_ln_own: float = 0.0  # the part of u(ln α) that no other specimen shares
    shared: Mapping[str, float] = field(default_factory=dict)  # shifts of ln α, by calibration
    warm: float = DEFAULT_WARM
    cold: float = DEFAULT_COLD
    reference: str | None = None
    bundled: bool = False

    @property
    def bulk_density(self) -> float:
        return self.model.bulk_density

    @property
    def is_evidence(self) -> bool:
        return self.alpha is not None and self.provenance != "derived"

    @property
    def is_used(self) -> bool:
        """Whether it enters the refit: with its α, or else with its upper limit."""
        return self.alpha is not None or (bool(self.upper_limit) and self.provenance != "derived")


def _entry(sample: Sample) -> Entry:
    """All but its α."""
    if (powder := powder_of(sample.model)) is None:
        raise ModelError(f"{sample.name}: is no powder, so it has no α for a refit. Leave it out.")
    entry = Entry(sample.name, sample.material, powder, sample.provenance)
    warm, cold = sample.warm or DEFAULT_WARM, sample.cold or DEFAULT_COLD
    return replace(entry, warm=warm, cold=cold, reference=sample.reference)


def _from_fit(fit: SpecimenFit) -> Entry:
    warm, cold = float(fit.points.warm[0]), float(fit.points.cold[0])
    # An input that was only pulled stays as stated, so that specimens' assumptions still compare.
    fitted = {name: getattr(fit.model, name) for name in fit.parameters}
    model = with_values(fit.specimen.model, fitted)
    sample = replace(fit.specimen, model=model, provenance=fit.provenance, warm=warm, cold=cold)
    entry, alpha = _entry(sample), fit.alpha
    entry = replace(entry, alpha=alpha.value, u_alpha=alpha.u, upper_limit=alpha.upper_limit)
    if alpha.value is None or alpha.u_own is None:
        return entry
    private, shifts = [], {}
    for name, pull in fit.pulls.items():
        shift = alpha.shifts[name] / alpha.value
        if pull.calibration is None:  # as the errors of one run, or of its own settings
            private.append(shift)
        else:
            shifts[f"{pull.kind} {pull.calibration}".strip()] = shift
    own = alpha.u_own / alpha.value * fit.coverage_factor / Z95
    return replace(entry, u_ln_own=hypot(own, *private), shared=shifts)


def _from_stated(sample: Sample) -> Entry:
    """A specimen with no points: its own `alpha`, or eq. 11's if it is a bundled one."""
    entry = _entry(sample)
    if entry.model.alpha is None and getattr(sample, "points", None):
        raise ModelError(f"{sample.name}: is not fitted yet. Pass the result of fit_specimen.")
    if entry.model.alpha is None and sample.provenance != "derived":
        raise ModelError(f"{sample.name}: has neither points nor an alpha. Give it its points.")
    if (alpha := entry.model.alpha_in_use) == 0:
        raise ModelError(f"{sample.name}: alpha is 0, which has no logarithm. Give it its points.")
    raised = powder_of(sample.shifted.get("alpha", entry.model))
    spread = raised.alpha_in_use / alpha - 1 if raised else 0.0
    return replace(entry, alpha=alpha, u_alpha=alpha * spread or None, u_ln_own=spread)


@functools.cache
def _bundled(name: str) -> Entry:
    powder = reference_powders()[name]
    if powder.provenance == "derived":
        entry = _from_stated(powder.sample())
    else:
        rows = [point for point in published_points() if point.name == powder.name]
        table = pd.DataFrame(rows)[["pressure", "warm", "cold", "k_eff"]]
        table["u_k_eff"] = ASSUMED_UNCERTAINTY * table["k_eff"]
        entry = _from_fit(fit_specimen(powder.sample(), table))
    return replace(entry, reference=name, bundled=True)


def _from_given(given: SpecimenFit | Sample) -> Entry:
    if isinstance(given, SpecimenFit):
        return _from_fit(given)
    sample = as_sample(given)
    known = reference_powders().get(sample.reference or "")
    is_published = known and known.provenance != "derived" and known.sample().model == sample.model
    if is_published and sample.provenance == "measured":
        return _bundled(str(sample.reference))
    return _from_stated(sample)


def gather_entries(
    specimens: Iterable[SpecimenFit | Sample], reference: Iterable[str], u_derived: float
) -> list[Entry]:
    """The user's specimens, then each bundled one whose place none of them takes.

    A derived value has no uncertainty of its own, so each is given `u_derived` in ln α.
    """
    sets = [reference] if isinstance(reference, str) else list(reference)
    unknown = [name for name in sets if name not in REFERENCE_SETS]
    if unknown and sets != ["none"]:
        cure = f"Use: {', '.join(REFERENCE_SETS)}, or () for none."
        raise ModelError(f"'{unknown[0]}' is not a set of reference data. {cure}")
    entries = [_from_given(given) for given in specimens]
    names = [entry.name for entry in entries]
    if twice := [name for name in names if names.count(name) > 1]:
        raise ModelError(
            f"two specimens are named '{twice[0]}', and one counted twice would narrow the "
            "errors. Give it once, or give each a name of its own."
        )
    replaced = {entry.reference for entry in entries}
    wanted = [name for name in reference_powders() if name.partition("/")[0] in sets]
    entries += [_bundled(name) for name in wanted if name not in replaced]
    return [
        replace(entry, u_alpha=entry.alpha * u_derived, u_ln_own=u_derived, shared={})
        if entry.provenance == "derived" and entry.alpha
        else entry
        for entry in entries
    ]
