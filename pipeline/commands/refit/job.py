"""`refit`: from specimen files to their correlation."""

from collections.abc import Sequence

from fits.correlation.fit import DERIVED_UNCERTAINTY, fit_correlation
from fits.correlation.law import powder_of
from fits.reference import REFERENCE_SETS
from fits.sample import Sample
from fits.specimen.estimates import SpecimenFit
from fits.specimen.selection import NoUsablePoints
from pipeline.commands.fit.job import run_fit
from pipeline.commands.inputs import input_files
from pipeline.commands.refit.result import RefitOutcome
from pipeline.commands.wording import OfInputs
from pipeline.render.provenance import file_hashes
from pipeline.render.units import ChosenUnits, DisplayUnits, gauge_unit
from rigs.errors import InputError, did_you_mean
from rigs.files.specimen import Specimen


def reference_sets(names: Sequence[str] | None, where: str) -> tuple[str, ...]:
    """The bundled sets that these name. `where` names the setting in errors."""
    known = (*REFERENCE_SETS, "none")
    for name in names or ():
        if name not in known:
            hint = did_you_mean(name, known)
            cause = f"'{name}' is not known.{hint} Use: {', '.join(known)}."
            raise InputError(cause).about(where)
    if names and "none" in names and len(set(names)) > 1:
        raise InputError("none cannot be combined with a set.").about(where)
    return tuple(name for name in names if name != "none") if names else REFERENCE_SETS


def run_refit(
    specimens: Sequence[Specimen],
    *,
    reference: Sequence[str] = REFERENCE_SETS,
    degree: int = 2,
    derived_uncertainty: float = DERIVED_UNCERTAINTY,
    vary: Sequence[str] = (),
    extrapolated: bool = False,
    units: ChosenUnits | None = None,
) -> RefitOutcome:
    """Fit each specimen to its points, and the correlation to them all."""
    fitted: list[SpecimenFit | Sample] = []
    messages, complete = [], True
    for specimen in specimens:
        if (powder := powder_of(specimen.model)) is None:
            raise InputError(
                f"{specimen.source}: the material {specimen.material} has no α. Refit powders only."
            )
        if not specimen.points:
            fitted.append(specimen)
            if powder.alpha is not None:
                messages.append(OfInputs.STATED_ALPHA().about(specimen.name))
            continue
        try:
            own = run_fit(specimen, vary=vary, extrapolated=extrapolated)
        except NoUsablePoints as error:
            complete = False
            messages.append(OfInputs.NOT_REFITTED(cause=error.message))
        else:
            fitted.append(own.fit)
            complete &= own.fit.is_of_one_specimen
            messages += [message.about(specimen.name) for message in own.messages]
    if not complete and not fitted:
        raise NoUsablePoints(OfInputs.NOTHING_TO_REFIT(causes=messages))
    refit = fit_correlation(
        fitted, reference=reference, degree=degree, derived_uncertainty=derived_uncertainty
    )
    fits = [each for each in fitted if isinstance(each, SpecimenFit)]
    return RefitOutcome(
        refit,
        complete,
        fits,
        DisplayUnits.of(gauge_unit(fits[0].points.table) if fits else None, units),
        messages=[*refit.messages, *messages],
        hashes=file_hashes(input_files(specimens)),
        settings={
            "reference": reference,
            "degree": degree,
            "derived_uncertainty": derived_uncertainty,
            "vary": vary,
            "extrapolated": extrapolated,
        },
    )
