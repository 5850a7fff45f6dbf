"""A paragraph of methods for an author to adapt, made from the settings that were used."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Protocol

import pandas as pd

from fits.correlation.law import powder_of
from fits.correlation.result import CorrelationFit
from fits.points import CORRECTION, OWN, PATH, SHARED, combined, numbers_of, texts_of
from fits.readable import count, duration, listed, significant, typeset
from fits.specimen.estimates import SpecimenFit, used_points
from pipeline.reduction.vent import VentDrop
from pipeline.render.blocks import Chapter
from pipeline.render.references import JIN2014, WANG2024
from pipeline.render.units import DisplayUnits
from pipeline.version import __version__
from rigs.files.rig import Rig
from rigs.geometry import Geometry
from rigs.materials import MATERIALS
from rigs.units import Unit
from rigs.vent_tube import LAMINAR

_METERS = {
    "flow": "a flowmeter",
    "total": "a gas meter",
    "mass": "a scale",
    "level": "a level gauge",
}
_SHAPE_METHODS = {
    "fem": " (by finite elements)",
    "teertstra": " (by Teertstra's model)",
    "jin2014": f" (by {JIN2014})",
    "given": " (determined separately)",
}
_CORRECTED_FOR = {
    "vapour": "retained vapour",
    "barometric": "barometric changes",
    "heater": "heater power",
}
_DROPS = {
    "declared": "taken in proportion to the flow",
    "barometer": "as a barometer read it",
    "fitted": "fitted from the lag of the boil-off",
}
_MOST_REASONS = 3  # more belong in the report's table


class Run(Protocol):
    """A reduction, with or without its evidence."""

    @property
    def source(self) -> str: ...
    @property
    def rig(self) -> Rig: ...
    @property
    def points(self) -> pd.DataFrame: ...
    @property
    def excluded(self) -> list[dict[str, Any]]: ...
    @property
    def vent_drop(self) -> VentDrop | None: ...


def methods_chapter(
    units: DisplayUnits,
    runs: Sequence[Run] = (),
    fits: Sequence[SpecimenFit] = (),
    refit: CorrelationFit | None = None,
    *,
    calibrations: Iterable[str] = (),
    points: pd.DataFrame | None = None,
) -> Chapter:
    """How these results were made, in a few sentences; the report has the details.

    `calibrations` are sentences. `points` are those of the paper's table, if not all of the runs'.
    """
    if points is None:
        points = combined([run.points for run in runs]) if runs else used_points(fits)
    simulated = (texts_of(points, "provenance") == "simulated").any()
    points = points[texts_of(points, "status") != "unsettled"]
    sentences = [
        "The data are simulated, not measured." if simulated else "",
        _measurement([run.rig for run in runs], points, units) if runs else "",
        *(sentence for run in runs for sentence in _instruments(run.rig)),
        *_heat_paths(runs, points, units),
        *calibrations,
        _conductivity([run.rig for run in runs]),
        _conditions(points, units),
        *_reduction(runs, points),
        _exclusions(runs),
        *_fitting(fits),
        _assumed(fits),
        _refitting(refit) if refit else "",
        f"The analysis used boiloff {__version__}, and states standard uncertainties.",
    ]
    return Chapter("Methods", [" ".join(dict.fromkeys(filter(None, sentences)))])


def _span(values: "pd.Series[float]", unit: Unit, digits: int = 3) -> str:
    ends = (significant(unit.from_si(end), digits) for end in (values.min(), values.max()))
    return f"{' to '.join(dict.fromkeys(ends))} {typeset(unit.name)}"


def _measurement(rigs: Sequence[Rig], points: pd.DataFrame, units: DisplayUnits) -> str:
    def correction(name: str) -> "pd.Series[float]":
        return numbers_of(points, CORRECTION + name).fillna(0)

    made = [text for name, text in _CORRECTED_FOR.items() if correction(name).any()]
    if correction("parasitic").any():
        made.append(f"a parasitic heat of {_span(-correction('parasitic'), units.heat)}")
    meters = listed(
        _METERS[rig.channels[rig.rate_channel].role]
        if len(rig.rate_channels) == 1
        else f"{len(rig.rate_channels)} meters, each within its range,"
        for rig in rigs
    )
    return (
        f"The heat Q was measured with {meters} as the boil-off of liquid "
        f"{listed(rig.cryogen for rig in rigs)}"
        + (f", and corrected for {listed(made)}." if made else ".")
    )


def _instruments(rig: Rig) -> Iterator[str]:
    for number, kind in (
        (len(rig.rate_channels), "meters"),
        (len(rig.with_role("vacuum")), "gauges"),
    ):
        if number > 1:
            yield f"Each of {number} {kind} was used within its range only."


def _heat_paths(runs: Sequence[Run], points: pd.DataFrame, units: DisplayUnits) -> Iterator[str]:
    for name, (path, rig) in {
        n: (p, r.rig) for r in runs for n, p in r.rig.heat_paths.items()
    }.items():
        if len(heats := numbers_of(points, PATH + name).dropna()):
            how = "Nu fitted to its temperature" if rig.with_role("neck") else f"Nu = {LAMINAR}"
            yield (
                f"Of the parasitic heat, the {name} ({MATERIALS[path.material].name}) "
                f"conducted {_span(heats, units.heat, 2)} by NIST's data"
                + (f", cooled by the boil-off with {how}." if path.vent else ".")
            )


def _conductivity(rigs: Sequence[Rig]) -> str:
    gaps = [
        f"{significant(shape.value, 4)} m between {_walls(rig.geometry)}"
        + _SHAPE_METHODS.get(shape.method, "")
        for rig in rigs
        if rig.geometry and (shape := rig.shape_factor)
    ]
    if not gaps:
        return ""
    return f"The conductivity is k_eff = Q/(S ΔT), with a shape factor S of {listed(gaps)}."


def _walls(geometry: Geometry) -> str:
    is_dished = (geometry.inner_ends, geometry.outer_ends) != ("flat", "flat")
    return geometry.form.walls + (" with dished ends" if is_dished else "")


def _conditions(points: pd.DataFrame, units: DisplayUnits) -> str:
    subjects = {
        "pressure": ("the pressure was", units.pressure, 2),
        "warm": ("the warm boundary was", units.temperature, 3),
        "cold": ("the cold boundary was", units.temperature, 3),
    }
    parts = [
        f"{subject} {_span(values, unit, digits)}"
        for name, (subject, unit, digits) in subjects.items()
        if len(values := numbers_of(points, name).dropna())
    ]
    return f"Over {count(len(points), 'point')}, {listed(parts)}." if parts else ""


def _reduction(runs: Sequence[Run], points: pd.DataFrame) -> Iterator[str]:
    """How the points in use were made, each by its own `method`."""
    for run in runs:
        own, steady = points[texts_of(points, "source") == run.source], run.rig.steady
        is_fitted = texts_of(own, "method") == "conduction fit"
        statuses = set(texts_of(own, "status")[~is_fitted])
        if is_fitted.any():
            yield "Transient conduction in the gap was fitted to the whole log."
        if (numbers_of(own, OWN + "thermometers") > 0).any():
            yield "That fit includes the thermometers in the insulation."
        if statuses & {"steady", "extrapolated"}:
            yield (
                "A step fitted by itself counts as steady if the transient in its last "
                f"{duration(steady.window.value)} was within {steady.tolerance.value * 50:g} %."
            )
        if (numbers_of(own, SHARED + "run_bursts") > 0).any():
            yield "The gas of bursts counts as boil-off, and was spread over the time between them."
        if run.vent_drop and len(own):
            yield f"The vessel's pressure includes the vent's drop, {_DROPS[run.vent_drop.source]}."
        if "manual" in statuses:
            yield "Manual points are the means of chosen windows."


def _exclusions(runs: Sequence[Run]) -> str:
    excluded = [each for run in runs for each in run.excluded]
    parts = []
    for kind, plural in (("stretch", "stretches"), ("point", "points")):
        if whys := [each["why"].rstrip(".") for each in excluded if each["kind"] == kind]:
            reasons = list(dict.fromkeys(whys))
            why = f" ({'; '.join(reasons)})" if len(reasons) <= _MOST_REASONS else ""
            parts.append(f"{len(whys)} {kind if len(whys) == 1 else plural}{why}")
    if unsettled := sum(int((run.points["status"] == "unsettled").sum()) for run in runs):
        parts.append(count(unsettled, "unsettled step"))
    return f"We left out {listed(parts)}." if parts else ""


def _fitting(fits: Sequence[SpecimenFit]) -> Iterator[str]:
    shared = ", with shared errors correlated" if any(fit.points.shared for fit in fits) else ""
    for fit in fits:
        names = listed(name.replace("_", " ") for name in fit.parameters)
        names = names.replace("alpha", "deformation factor α")
        model = f"the powder model of {JIN2014}"
        if not powder_of(fit.model):
            model = f"the model ({fit.model.describe()})"
        yield f"We fitted {model} in ln k for the {names}{shared}."
    if widened := [fit.specimen.name for fit in fits if (fit.widened > fit.sigma).any()]:
        yield f"The errors of {listed(widened)} were widened to match the misfit."
    if used := sum(int(fit.points.extrapolated.sum()) for fit in fits):
        yield f"The fits include {count(used, 'point')} extrapolated from unfinished steps."


def _assumed(fits: Sequence[SpecimenFit]) -> str:
    """With their values where all powders have the same; the table of specimens has the others."""
    powders = [(fit, powder) for fit in fits if (powder := powder_of(fit.specimen.model))]
    parts = []
    for name, words, unit in (
        ("solid_conductivity", "solid conductivity k_s", "W/m/K"),
        ("extinction", "extinction e*", "m²/kg"),
    ):
        values = {getattr(powder, name) for fit, powder in powders if name not in fit.parameters}
        if values:
            parts.append(f"{words} = {values.pop():.4g} {unit}" if len(values) == 1 else words)
    if not parts:
        return ""
    tabulated = "" if all(" = " in part for part in parts) else ", as tabulated"
    return f"The model assumes the {listed(parts)}{tabulated}."


def correlation_formula(degree: int) -> str:
    return "ln α = " + " + ".join(["a", "bρ", "cρ²"][: degree + 1])


def _refitting(refit: CorrelationFit) -> str:
    used = [entry for entry in refit.specimens if entry.alpha or entry.upper_limit]
    kinds = Counter((entry.bundled, entry.provenance == "derived") for entry in used)
    own, derived = kinds[False, False], kinds[True, True] + kinds[False, True]
    sources = [count(own, "specimen")] if own else []
    if published := kinds[True, False]:
        sources.append(f"{count(published, 'value')} from {WANG2024}")
    if derived:
        sources.append(f"{count(derived, 'value')} computed from the correlation of {JIN2014}")
    return (
        f"A random-effects regression on {listed(sources)} gave "
        f"{correlation_formula(refit.correlation.degree)} against bulk density ρ, with an "
        f"{'assumed' if refit.scatter_assumed else 'estimated'} scatter of {refit.scatter:.2g}."
    )
