"""An insulation with a name and a history: what fits and predictions are about."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from fits.errors import ModelError
from fits.models.insulation import Insulation
from fits.points import PROVENANCES, Provenance


@dataclass(frozen=True)
class Sample:
    """A specimen in SI. `rigs.load_specimen` returns one.

    Attributes
    ----------
    name
        It also selects the specimen's rows from a table with a `specimen` column.
    model
        What it conducts.
    material
        As in a specimen file, such as ``perlite``.
    provenance
        ``measured``, ``digitised``, ``derived`` or ``simulated``.
    warm, cold
        The boundary temperatures, K, for predictions and for points that lack their own.
    reference
        The bundled specimen whose place it takes in a refit.
    shifted
        For each input that has an uncertainty, the model with that input raised by it.
    """

    name: str
    model: Insulation
    material: str = ""
    provenance: Provenance = "measured"
    warm: float | None = None
    cold: float | None = None
    reference: str | None = None
    shifted: Mapping[str, Insulation] = field(default_factory=dict)


def as_sample(specimen: Sample | Insulation) -> Sample:
    if not isinstance(specimen, Sample | Insulation):
        raise ModelError(
            f"the specimen must be a Specimen or a model, not a {type(specimen).__name__}. For a "
            "file or a bundled name, pass rigs.load_specimen(path)."
        )
    return specimen if isinstance(specimen, Sample) else Sample("specimen", specimen)


def weakest(provenances: Iterable[str]) -> Provenance:
    """What a result made from all of these may claim to be."""
    found = set(provenances)
    return next((name for name in reversed(PROVENANCES) if name in found), "measured")
