"""`predict`: k_eff of one specimen or several, and in a rig their heat leak and boil-off."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fits.arrays import FloatArray
from fits.correlation.law import powder_of
from fits.errors import ModelError
from fits.prediction import OfPrediction, Prediction, best_ranges, predict
from pipeline.commands.fit.on_request import FitRequest, own_fits
from pipeline.commands.inputs import SAME_BOUNDARY, alpha_remarks, boundaries, input_files
from pipeline.commands.predict.result import PredictOutcome
from pipeline.commands.wording import OfInputs
from pipeline.formats.correlation import load_correlation
from pipeline.paper.apparatus import as_typeset
from pipeline.render.provenance import file_hashes
from pipeline.render.units import ChosenUnits, DisplayUnits
from rigs.boil_off import Vessel
from rigs.errors import InputError
from rigs.files.rig import Rig, parse_rig
from rigs.files.specimen import Specimen
from rigs.files.specimen_library import ASSUMED_RIG
from rigs.quantities import Quantity
from rigs.units import Unit, find_unit

_LOWEST, _HIGHEST = 1e-3, 9e4  # Pa, of a sweep; it ends just before nitrogen condenses at 77 K
_LAST_DECADE = 5e4  # Pa: a higher one would stand too near the sweep's end


def _sweep(specimens: Sequence[Specimen], unit: Unit) -> FloatArray:
    """Decades of the user's unit, as far as any of the models reaches."""
    decades = unit.to_si(np.logspace(-12, 12, 25, dtype=np.float64))
    pressures = np.append(decades[(decades > 0.99 * _LOWEST) & (decades < _LAST_DECADE)], _HIGHEST)
    found: list[float] = []
    for model in (specimen.model for specimen in specimens):
        found += model.listed_pressures
        if len(model.listed_pressures) != 1:  # a table of one pressure is shown only there
            found += pressures[model.covers(pressures)].tolist()
    return np.unique(found) if found else pressures


def _fine_grid(specimens: Sequence[Specimen], low: float, high: float) -> FloatArray:
    listed = np.concatenate([specimen.model.listed_pressures for specimen in specimens])
    return np.unique([*np.geomspace(low, high, 400), *listed[(listed >= low) & (listed <= high)]])


def _distinctly_named(specimens: Sequence[Specimen]) -> list[Specimen]:
    unique = list({specimen.source: specimen for specimen in specimens}.values())
    uses = Counter(specimen.name for specimen in unique)
    return [replace(s, name=f"{s.name} ({s.source})") if uses[s.name] > 1 else s for s in unique]


def _rows(prediction: Prediction, vessel: Vessel | None) -> list[dict[str, Any]]:
    """Each pressure's values in SI, as the JSON, the CSV and the table all show them."""
    rows = []
    for values, in_range in zip(
        prediction.table.to_dict("records"), prediction.in_range, strict=True
    ):
        row: dict[Any, Any] = {"specimen": prediction.name} | values
        row |= vessel.boil_off(row["heat"]) if vessel else {"heat": None}
        rows.append(row | {"in_range": bool(in_range), "provenance": prediction.provenance})
    return rows


def _assumptions(
    specimen: Specimen, prediction: Prediction, rig: Rig | None, correlation_file: Path | None
) -> dict[str, str]:
    """The model's settings, with where α came from and the gap that it fills."""
    found, powder = prediction.model.assumptions(), powder_of(specimen.model)
    if powder and (correlation_file or powder.alpha is not None):
        found["α"] += f" (from {correlation_file or specimen.source})"
    if rig and rig.geometry:
        sizes = (
            f"{key.replace('_', ' ')} {size.unit.from_si(size.value):.6g} {size.unit.name}"
            for key, size in rig.geometry.dimensions.items()
        )
        typed = rig.document["geometry"]
        others = (
            f"{key.replace('_', ' ')} {as_typeset(key, typed[key])}"
            for key in ("inner_ends", "outer_ends", "shape_factor")
            if typed.get(key)
        )
        found["geometry"] = f"{rig.geometry.shape}, {', '.join([*sizes, *others])} ({rig.name})"
    return found


def run_predict(
    specimens: Sequence[Specimen],
    *,
    pressures: Sequence[Quantity] = (),
    warm: float | None = None,
    cold: float | None = None,
    rig: Rig | None = None,
    correlation_file: Path | None = None,
    fit: FitRequest | None = None,
    units: ChosenUnits | None = None,
) -> PredictOutcome:
    """Predict at these pressures, or over a sweep if there are none.

    `warm` and `cold` are in K. With `fit`, a specimen that has points is first fitted to them.
    """
    specimens = _distinctly_named(specimens)
    correlation = load_correlation(correlation_file) if correlation_file else None
    fitted, remarks = own_fits(specimens, fit, rig, correlated=bool(correlation))
    unit = pressures[0].unit if pressures else find_unit("Pa", "pressure")
    if rig and rig.with_role("vacuum"):
        unit = rig.pressure_unit
    shown = DisplayUnits.of(unit, units)
    if rig and not rig.geometry:
        remarks.append(OfInputs.NO_GEOMETRY(rig=rig.source))
    asked = (
        np.array([p.value for p in pressures]) if pressures else _sweep(specimens, shown.pressure)
    )
    low, high = float(asked[asked > 0].min(initial=np.inf)), float(asked.max())
    span = (low, high) if high > 10 * low else (min(low, _LOWEST), max(high, _HIGHEST))
    drawn = _fine_grid(specimens, *span)
    compared = _fine_grid(specimens, low, high) if high > low else high
    predictions, curves, ranked, assumptions = [], [], [], {}
    for specimen in specimens:
        own_rig = rig
        if specimen.model.needs_gap and rig is None and specimen.path is None:
            own_rig = parse_rig(ASSUMED_RIG)
            remarks.append(OfInputs.ASSUMED_RIG())
        gap = specimen.gap(own_rig)
        own_warm, own_cold, notes = boundaries(specimen, rig, warm, cold)
        remarks += notes + alpha_remarks(specimen, correlation_file)
        subject = fitted.get(specimen.name, specimen)
        predict_at = partial(predict, subject, gap=gap, correlation=correlation)
        predictions.append(predict_at(asked, own_warm, own_cold))
        curves.append(predict_at(drawn, own_warm, own_cold))
        ranked.append(predict_at(compared, own_warm, own_cold))
        assumptions[specimen.name] = _assumptions(specimen, curves[-1], own_rig, correlation_file)
        for name in fitted[specimen.name].parameters if specimen.name in fitted else ():
            if key := specimen.model.fittable[name].assumption:
                value = curves[-1].model.assumptions()[key]
                assumptions[specimen.name][key] = f"{value} (fitted to its points)"
    if all(np.isnan(prediction.k_eff).all() for prediction in predictions):
        raise ModelError(predictions[0].messages[0].about(specimens[0].source))
    if np.ptp([[p.at.warm[0], p.at.cold[0]] for p in predictions], axis=0).max() > SAME_BOUNDARY:
        remarks.append(OfInputs.OTHER_WALLS())
    if correlation and not any(powder_of(specimen.model) for specimen in specimens):
        raise InputError("--correlation gives α, and none of these specimens is a powder.")
    fillings = [prediction for prediction in ranked if not prediction.model.needs_gap]
    vessel = Vessel(rig, float(predictions[0].at.warm[0])) if rig and rig.geometry else None
    files = input_files(specimens, Path(rig.source) if rig else None, correlation_file)
    several = len(specimens) > 1
    own = [
        each.about(prediction.name)
        if several and each.code is not OfPrediction.ASSUMED_BAND
        else each
        for prediction in predictions
        for each in prediction.messages
    ]
    return PredictOutcome(
        predictions,
        {prediction.name: _rows(prediction, vessel) for prediction in predictions},
        curves,
        best_ranges(ranked) if several else [],
        best_ranges(fillings) if 1 < len(fillings) < len(ranked) else [],
        vessel,
        shown,
        assumptions,
        messages=[*remarks, *own],
        hashes=file_hashes(files),
        settings={
            "pressures": [pressure.value for pressure in pressures],
            "warm": warm,
            "cold": cold,
            "fit": fit and vars(fit),
        },
    )
