"""A paragraph of methods for an author to adapt, made from the settings that were used."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from fits.correlation.fit import CorrelationFit
from fits.correlation.law import powder_of
from fits.specimen.estimates import SpecimenFit
from fits.specimen.wording import count
from pipeline.formats.points import CORRECTION
from pipeline.readable import duration, significant, typeset
from pipeline.reports.paper.references import JIN2014, WANG2024
from pipeline.reports.paper.tables import numbers_of, texts_of, used_points
from pipeline.reports.render.blocks import Chapter
from pipeline.reports.units import DisplayUnits
from pipeline.version import __version__
from rigs.files.rig import Rig

if TYPE_CHECKING:
    from pipeline.reports.reduce.result import ReducedRun

_METERS = {"flow": "a flowmeter in the vent", "mass": "a scale", "level": "a level gauge"}
_GAPS = {
    "enclosed-cylinder": "the gap between two closed cylinders",
    "guarded-cylinder": "the gap around a guarded cylinder",
    "sphere": "the gap between two spheres",
    "flat-plate": "the gap between two plates",
}
_SHAPE_METHODS = {"fem": "finite elements", "teertstra": "Teertstra's model", "jin2014": JIN2014}
_CORRECTED_FOR = {
    "vapour": "the vapour that stays in the vessel",
    "barometric": "changes of the vent pressure",
    "heater": "the heater's power",
}


def methods_chapter(
    units: DisplayUnits,
    runs: "Sequence[ReducedRun]" = (),
    fits: Sequence[SpecimenFit] = (),
    refit: CorrelationFit | None = None,
    calibrations: Sequence[str] = (),
) -> Chapter:
    """How these results were made. `calibrations` are sentences, to follow those on the rig."""
    tables = [run.points for run in runs if len(run.points)]
    points = pd.concat(tables, ignore_index=True) if tables else used_points(fits)
    points = points[texts_of(points, "status") != "unsettled"]
    simulated = (texts_of(points, "provenance") == "simulated").any()
    sentences = [
        "The data are simulated, and are not a measurement." if simulated else "",
        *(sentence for run in runs for sentence in _apparatus(run.rig)),
        *calibrations,
        _conditions(points, units),
        *(_reduction(runs, points) if runs else ()),
        *_fitting(fits),
        *(_refitting(refit) if refit else ()),
        f"Uncertainties are standard uncertainties. The analysis used boiloff {__version__}.",
    ]
    return Chapter("Methods", [" ".join(dict.fromkeys(filter(None, sentences)))])


def _listed(items: Iterable[str]) -> str:
    """As in ``a, b and c``, without repeats."""
    *others, last = list(dict.fromkeys(items)) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _apparatus(rig: Rig) -> Iterator[str]:
    meter = rig.channels[rig.rate_channel]
    stated = f" (standard uncertainty {_listed(map(typeset, meter.uncertainty))})"
    yield (
        f"Heat flow was measured by the boil-off of liquid {rig.cryogen}, with "
        f"{_METERS[meter.role]}{stated if meter.uncertainty else ''}."
    )
    if rig.geometry and (shape := rig.shape_factor):
        sizes = ", ".join(
            f"{key.replace('_', ' ')} {size.unit.from_si(size.value):.6g} {typeset(size.unit.name)}"
            for key, size in rig.geometry.dimensions.items()
        )
        method = f", by {_SHAPE_METHODS[shape.method]}" if shape.method in _SHAPE_METHODS else ""
        yield (
            f"The insulation filled {_GAPS[rig.geometry.shape]} ({sizes}), whose shape factor is "
            f"S = {significant(shape.value, 4)} m{method}."
        )


def _span(values: "pd.Series[float]", digits: int = 3) -> str:
    return " to ".join(
        dict.fromkeys(significant(end, digits) for end in values.agg(["min", "max"]))
    )


def _conditions(points: pd.DataFrame, units: DisplayUnits) -> str:
    subjects = {
        "pressure": ("the gas pressure", units.pressure, 2),
        "warm": ("the warm boundary", units.temperature, 3),
        "cold": ("the cold boundary", units.temperature, 3),
    }
    parts = [
        f"{subject} was {_span((values - unit.zero) / unit.scale, digits)} {typeset(unit.name)}"
        for name, (subject, unit, digits) in subjects.items()
        if len(values := numbers_of(points, name).dropna())
    ]
    return f"Over {count(len(points), 'point')}, {_listed(parts)}." if parts else ""


def _reduction(runs: "Sequence[ReducedRun]", points: pd.DataFrame) -> Iterator[str]:
    if points.empty:
        return
    made = [text for name, text in _CORRECTED_FOR.items() if _is_corrected(points, name)]
    if _is_corrected(points, "parasitic"):
        made.append(f"a parasitic heat of {_span(-numbers_of(points, f'{CORRECTION}parasitic'))} W")
    corrected = f", corrected for {_listed(made)}" if made else ""
    yield f"The heat Q is the mass flow times the latent heat from CoolProp{corrected}."
    if numbers_of(points, "k_eff").notna().any():
        yield "The effective conductivity is k_eff = Q / (S ΔT)."
    for run in runs:
        window, tolerance = run.rig.steady.window.value, run.rig.steady.tolerance.value * 100
        statuses = set(run.points["status"])
        if run.json["method"] == "conduction fit":
            yield (
                "Transient conduction in the gap, driven by the logged pressure and wall "
                "temperatures, was fitted to the whole log with a free curve of k against "
                "pressure. A point is called steady where the heat going into or out of the "
                f"insulation was within {tolerance:g} % of the steady heat, and modelled otherwise."
            )
        if "extrapolated" in statuses or ("steady" in statuses and run.json["method"] == "steps"):
            yield (
                "A step judged by itself was fitted as a limit plus a transient, and is called "
                f"steady if the transient left in its last {duration(window)} was within "
                f"{tolerance / 2:g} %."
            )
        if "manual" in statuses:
            yield "Manual points are the means of chosen windows."
    tally = Counter(status for run in runs for status in run.points["status"])
    if unsettled := tally["unsettled"]:
        yield f"No result is given for {count(unsettled, 'step')} that had not settled."
    reasons = [each["why"].rstrip(".") for run in runs for each in run.json["excluded"]]
    if reasons:
        why = "; ".join(dict.fromkeys(reasons))
        yield f"The analysis has {count(len(reasons), 'exclusion')} ({why})."


def _is_corrected(points: pd.DataFrame, name: str) -> bool:
    return bool(numbers_of(points, CORRECTION + name).fillna(0).any())


def _fitting(fits: Sequence[SpecimenFit]) -> Iterator[str]:
    if not fits:
        return
    for fit in fits:
        names = _listed(name.replace("_", " ") for name in fit.parameters)
        names = names.replace("alpha", "deformation factor α")
        model = f"the powder model of {JIN2014}"
        if not powder_of(fit.model):
            model = f"the model, {fit.model.describe()},"
        yield f"The {names} came from fitting {model} to the points by least squares in ln k."
    if any(fit.points.shared for fit in fits):
        yield "Errors that the points share, such as calibrations, were treated as correlated."
    if widened := [fit.specimen.name for fit in fits if (fit.widened > fit.sigma).any()]:
        yield f"The errors of {_listed(widened)} were widened to match the misfit."
    if used := sum(int(fit.points.extrapolated.sum()) for fit in fits):
        yield f"The fits include {count(used, 'point')} extrapolated from unfinished steps."
    assumed: dict[str, list[str]] = {}
    for fit in fits:
        if powder := powder_of(fit.specimen.model):
            values = {
                "solid_conductivity": f"k_s = {powder.solid_conductivity:.4g} W/m/K",
                "extinction": f"e* = {powder.extinction:.4g} m²/kg",
            }
            held = _listed(text for name, text in values.items() if name not in fit.parameters)
            assumed.setdefault(held, []).append(fit.specimen.name)
    clauses = [
        f"{held} for {_listed(specimens)}" if len(assumed) > 1 else held
        for held, specimens in assumed.items()
        if held
    ]
    if clauses:
        yield (
            "With k_s the solid's conductivity and e* the extinction coefficient, the model "
            f"assumed {'; '.join(clauses)}."
        )


def correlation_formula(degree: int) -> str:
    return "ln α = " + " + ".join(["a", "bρ", "cρ²"][: degree + 1])


def _refitting(refit: CorrelationFit) -> Iterator[str]:
    used = [entry for entry in refit.specimens if entry.alpha or entry.upper_limit]
    kinds = Counter((entry.bundled, entry.provenance == "derived") for entry in used)
    own, derived = kinds[False, False], kinds[True, True] + kinds[False, True]
    sources = [count(own, "specimen")] if own else []
    if published := kinds[True, False]:
        sources.append(f"{count(published, 'value')} from {WANG2024}")
    if derived:
        sources.append(
            f"{count(derived, 'value')} computed from the correlation of {JIN2014}, which are "
            "not measurements"
        )
    yield (
        f"The correlation with bulk density ρ, {correlation_formula(refit.correlation.degree)}, is "
        f"a random-effects regression on {_listed(sources)}."
    )
    basis = "assumed to be" if refit.scatter_assumed else "estimated as"
    yield f"The scatter of ln α between specimens was {basis} {refit.scatter:.2g}."
