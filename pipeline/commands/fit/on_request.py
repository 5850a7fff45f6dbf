"""For `predict` and `size`: specimens fitted to their own points, on request."""

from collections.abc import Sequence
from dataclasses import dataclass

from fits.errors import ModelError
from fits.messages import Message
from fits.specimen.estimates import SpecimenFit
from pipeline.commands.wording import OfInputs
from rigs.errors import InputError
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen


@dataclass(frozen=True)
class FitRequest:
    """As the options of `fit`."""

    vary: Sequence[str] = ()
    extrapolated: bool = False


def own_fits(
    specimens: Sequence[Specimen], request: FitRequest | None, rig: Rig | None, *, correlated: bool
) -> tuple[dict[str, SpecimenFit], list[Message]]:
    """By name, the fit of each specimen that has points to fit; and those fits' warnings.

    An empty gap's or MLI's points are taken to be from this `rig`.
    """
    if request is None:
        return {}, []
    from pipeline.commands.fit.job import run_fit  # only now, as lmfit is slow to load

    if correlated:
        raise InputError("--fit and --correlation would both give α. Use one.")
    fits, messages = {}, []
    for specimen in specimens:
        if not specimen.points or not specimen.model.fittable:
            continue
        own = run_fit(specimen, vary=request.vary, extrapolated=request.extrapolated, rig=rig)
        if not own.fit.determined:
            raise ModelError(OfInputs.NO_VALUE(causes=own.messages).about(specimen.source))
        fits[specimen.name] = own.fit
        messages += [message.about(specimen.name) for message in own.messages]
        if specimen.model.needs_gap and rig:
            messages.append(OfInputs.POINTS_OF_RIG(rig=rig.source).about(specimen.name))
    if not fits:
        raise InputError(
            "--fit: no specimen has points to fit. In its file, name a table of pressure and "
            "k_eff, as in 'points: points.csv'."
        )
    return fits, messages
