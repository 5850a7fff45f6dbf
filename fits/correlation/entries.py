"""The specimens of a refit, each reduced to one α with its uncertainties."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from math import hypot

import numpy as np
import pandas as pd

from fits.correlation.law import powder_of
from fits.errors import ModelError
from fits.models.insulation import DEFAULT_COLD, DEFAULT_WARM
from fits.models.powder import Powder
from fits.reference import REFERENCE_SETS, published_points, reference_powders
from fits.sample import Provenance, Sample, as_sample
from fits.specimen.estimates import Z95, SpecimenFit
from fits.specimen.fit import MISFIT, fit_specimen
from fits.specimen.weighting import ASSUMED_UNCERTAINTY


@dataclass(frozen=True)
class Entry:
    """One specimen's α. It is None where the specimen gives a limit at most."""

    name: str
    material: str
    model: Powder
    provenance: Provenance
    alpha: float | None
    u_alpha: float | None
    upper_limit: float | None = None
    u_ln_own: float = 0.0  # the part of u(ln α) that no other specimen shares
    shared: Mapping[str, float] = field(default_factory=dict)  # the shift of ln α, by term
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


def _powder(sample: Sample) -> Powder:
    if (powder := powder_of(sample.model)) is None:
        raise ModelError(f"{sample.name}: is no powder, so it has no α for a refit. Leave it out.")
    return powder


def _from_fit(fit: SpecimenFit) -> Entry:
    sample = fit.specimen
    powder = _powder(replace(sample, model=fit.model))
    alpha = fit.alpha
    entry = Entry(
        sample.name,
        sample.material,
        powder,
        fit.provenance,
        alpha.value,
        alpha.u,
        alpha.upper_limit,
        warm=float(fit.points.warm[0]),
        cold=float(fit.points.cold[0]),
        reference=sample.reference,
    )
    if alpha.value is None or alpha.u_own is None:
        return entry
    shifts = {term: shift / alpha.value for term, shift in alpha.shifts.items()}
    private = [shifts.pop(t) for t in list(shifts) if t == MISFIT or t.startswith("specimen ")]
    own = alpha.u_own / alpha.value * fit.coverage_factor / Z95
    return replace(entry, u_ln_own=hypot(own, *private), shared=shifts)


def _from_stated(sample: Sample, derived_uncertainty: float) -> Entry:
    """A specimen with no points: its own `alpha`, or eq. 11's if it is a bundled one."""
    powder = _powder(sample)
    if powder.alpha is None and getattr(sample, "points", None):
        raise ModelError(f"{sample.name}: is not fitted yet. Pass the result of fit_specimen.")
    if powder.alpha is None and sample.provenance != "derived":
        raise ModelError(f"{sample.name}: has neither points nor an alpha. Give it its points.")
    alpha = powder.alpha_in_use
    if alpha == 0:
        raise ModelError(f"{sample.name}: alpha is 0, which has no logarithm. Give it its points.")
    raised = powder_of(sample.shifted.get("alpha", powder))
    spread = raised.alpha_in_use / alpha - 1 if raised else 0.0
    if sample.provenance == "derived":
        spread = derived_uncertainty
    return Entry(
        sample.name,
        sample.material,
        powder,
        sample.provenance,
        alpha,
        alpha * spread or None,
        u_ln_own=spread,
        warm=sample.warm or DEFAULT_WARM,
        cold=sample.cold or DEFAULT_COLD,
        reference=sample.reference,
    )


@functools.cache
def _published(name: str) -> Entry:
    powder = reference_powders()[name]
    rows = [point for point in published_points() if point.name == powder.name]
    table = pd.DataFrame(rows)[["pressure", "warm", "cold", "k_eff"]]
    table["u_k_eff"] = ASSUMED_UNCERTAINTY * np.asarray(table["k_eff"])
    return replace(_from_fit(fit_specimen(powder.sample(), table)), reference=name, bundled=True)


def gather_entries(
    specimens: Iterable[SpecimenFit | Sample], reference: Iterable[str], derived_uncertainty: float
) -> list[Entry]:
    """The user's specimens, then each bundled one whose place none of them takes."""
    sets = [reference] if isinstance(reference, str) else list(reference)
    if sets == ["none"]:
        sets = []
    for name in sets:
        if name not in REFERENCE_SETS:
            known = ", ".join(REFERENCE_SETS)
            raise ModelError(
                f"'{name}' is not a set of reference data. Use: {known}, or () for none."
            )
    entries = []
    for given in specimens:
        if isinstance(given, SpecimenFit):
            entry = _from_fit(given)
            if entry.provenance == "derived" and entry.alpha:
                u_alpha = entry.alpha * derived_uncertainty
                entry = replace(entry, u_alpha=u_alpha, u_ln_own=derived_uncertainty, shared={})
            entries.append(entry)
        elif as_sample(given).provenance == "measured" and _is_published(given):
            entries.append(_published(str(given.reference)))
        else:
            entries.append(_from_stated(given, derived_uncertainty))
    names = [entry.name for entry in entries]
    for name in names:
        if names.count(name) > 1:
            raise ModelError(
                f"two specimens are named '{name}', and one counted twice would narrow the "
                "errors. Give it once, or give each a name of its own."
            )
    replaced = {entry.reference for entry in entries}
    for name, powder in reference_powders().items():
        if name.partition("/")[0] not in sets or name in replaced:
            continue
        if powder.provenance == "derived":
            entry = _from_stated(powder.sample(), derived_uncertainty)
            entries.append(replace(entry, reference=name, bundled=True))
        else:
            entries.append(_published(name))
    return entries


def _is_published(sample: Sample) -> bool:
    powder = reference_powders().get(sample.reference or "")
    return bool(powder and powder.provenance != "derived" and powder.sample().model == sample.model)
