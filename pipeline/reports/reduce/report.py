"""The test report of one run."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pipeline.formats.points import for_csv
from pipeline.readable import duration, percent, term_name
from pipeline.reduction.reduce import Reduction
from pipeline.reports.check import rig_blocks
from pipeline.reports.notes import notes_table
from pipeline.reports.provenance import provenance_section
from pipeline.reports.reduce import tables
from pipeline.reports.reduce.plots import figure_of, plot_points, plot_timeline
from pipeline.reports.reduce.result import ReduceResult, tally
from pipeline.reports.render.blocks import Block, Chapter, Facts, Picture, Report
from pipeline.reports.render.files import OutputFolder
from pipeline.reports.render.html import write_report
from rigs.units import Unit

_FIT_METHOD = (
    "Transient conduction in the gap was fitted to the whole log, driven by the logged pressure "
    "and wall temperatures, with a free curve of k against pressure. A point is that fit's k_eff "
    "at its window's pressure and temperatures. It is steady when the heat going into or out of "
    "the insulation is within {tolerance:g} % of the steady heat, and modelled otherwise."
)


def write_run_report(reduction: Reduction, hashes: Mapping[str, str], out: OutputFolder) -> None:
    out.write_csv("points.csv", for_csv(reduction.points))
    write_report(run_report(reduction, hashes), out, "reduce")


def points_picture(points: pd.DataFrame, unit: Unit) -> list[Picture]:
    """The figure of k_eff against pressure, if any point has both."""
    if not ((points["k_eff"] > 0) & (points["pressure"] > 0)).any():
        return []
    caption = "Effective conductivity against pressure. Error bars are one standard uncertainty."
    return [Picture("k_eff", figure_of(plot_points(points, unit=unit.name)), caption)]


def run_report(reduction: Reduction, hashes: Mapping[str, str]) -> Report:
    rig, shape = reduction.rig, reduction.shape_factor
    points = [step.point for step in reduction.steps]
    has_k = any(np.isfinite(point.k_eff) for point in points)
    result: list[Block] = [_headline(reduction)]
    evidence = []
    if points:
        result.append(tables.result_table(reduction.points, rig.pressure_unit))
        result += points_picture(reduction.points, rig.pressure_unit)
        if has_k:
            evidence.append(
                Chapter(
                    "Points in the terms of ASTM C740",
                    [tables.c740_table(points, rig.pressure_unit)],
                )
            )
            evidence.append(Chapter("Uncertainty budget", [tables.budget_table(points)]))
        evidence.append(Chapter("Corrections", [tables.corrections_table(points)]))
    timeline = Picture(
        "timeline",
        figure_of(plot_timeline(reduction)[0]),
        "The run. Numbered, shaded spans are the windows that the points come from, with each "
        "point's value drawn across; refills and spikes are masked, and may run off the scale.",
    )
    settling = [tables.settling_table(reduction)] if points else []
    identities = [Facts(reduction.instruments, "Instruments")] if reduction.instruments else []
    evidence += [
        Chapter("Windows", [timeline, *tables.exclusions_table(reduction.excluded), *settling]),
        *(Chapter("Notes", [replace(table, title="")]) for table in notes_table(reduction.notes)),
        Chapter("Specimen", [_specimen(reduction)]),
        Chapter("Rig", [*rig_blocks(rig, shape), *identities]),
        Chapter("Method", _method(reduction)),
        Chapter("Assumptions", _assumptions(reduction)),
        provenance_section(hashes),
    ]
    subject = reduction.specimen.name if reduction.specimen else Path(reduction.source).name
    return Report(
        f"Boil-off test: {subject}", result, reduction.warnings, evidence, reduction.simulated
    )


def write_batch_report(result: ReduceResult, out: OutputFolder) -> None:
    if not result.reduced:
        return
    points = result.points
    report = Report(
        "Boil-off tests",
        [result.summary(), *points_picture(points, result.reduced[0].rig.pressure_unit)],
        result.warnings,
        [Chapter("Points", result.tables()), provenance_section(result.hashes)],
        simulated=bool((points["provenance"] == "simulated").any()),
    )
    write_report(report, out, "reduce")


def _headline(reduction: Reduction) -> str:
    found = tally([step.point.status for step in reduction.steps])
    text = f"Points from {duration(reduction.series.last[-1])} of log: {found}."
    usable = [s.point for s in reduction.steps if s.point.usable and s.point.k_eff > 0]
    if not usable:
        return text
    variances: Counter[str] = Counter()
    for point in usable:
        terms = point.own_terms | point.shared_terms
        variances.update({name: (u / point.k_eff) ** 2 for name, u in terms.items()})
    largest = term_name(variances.most_common(1)[0][0])
    typical = percent(float(np.median([point.u_k_eff / point.k_eff for point in usable])), 2)
    return (
        f"{text} The typical standard uncertainty of k_eff is {typical}; "
        f"its largest term is the {largest}."
    )


def _specimen(reduction: Reduction) -> Block:
    if reduction.specimen is None:
        return "No specimen was named. Give one with --specimen to have it recorded here."
    typed = reduction.specimen.document.items()
    facts = {key.replace("_", " "): str(value) for key, value in typed if isinstance(value, str)}
    facts.pop("points", None)
    return Facts({"name": reduction.specimen.name} | facts)


def _method(reduction: Reduction) -> list[Block]:
    rig = reduction.rig
    meter = {"flow": "a flowmeter in the vent", "mass": "a scale", "level": "a level gauge"}
    tolerance = rig.steady.tolerance.value * 100
    step_method = (
        f"{'Any other' if reduction.fit else 'Each'} step is fitted by itself as a limit plus a "
        "transient, averaged over many shapes and "
        "correlated noises. It is steady when the transient's remainder over the last "
        f"{duration(rig.steady.window.value)} is within {tolerance / 2:g} % and is known to "
        f"{tolerance:g} %. A steady or extrapolated point is the fitted limit; an unsettled or "
        "manual one is its window's mean."
    )
    return [
        f"Boil-off calorimetry with liquid {rig.cryogen}, measured with "
        f"{meter[rig.channels[rig.rate_channel].role]}. k_eff = Q / (S ΔT), where Q is the "
        "evaporation's heat after the corrections above, and S is the gap's shape factor. Fluid "
        "properties are CoolProp's, at the vent pressure.",
        *([_FIT_METHOD.format(tolerance=tolerance)] if reduction.fit else []),
        *([step_method] if not all(step.verdict.is_fitted for step in reduction.steps) else []),
    ]


def _assumptions(reduction: Reduction) -> list[Block]:
    rig, sensors = reduction.rig, reduction.series.sensors
    assumed = ["The liquid is saturated and well mixed, and each wall has one temperature."]
    if not sensors["cold"]:
        assumed.append("The cold boundary is at the saturation temperature; no sensor measured it.")
    if not sensors["barometer"]:
        assumed.append(f"The vent is at {rig.vent_pressure.value / 1e3:g} kPa throughout.")
    if rig.full_mass:
        assumed.append("The vessel was full at the log's start and after each refill.")
    if not rig.parasitic_heat:
        assumed.append(
            "No parasitic heat is declared, so the neck's heat counts as the insulation's."
        )
    assumed += [
        f"'{name}' was not logged, and is taken as {channel.value}."
        for name, channel in rig.channels.items()
        if channel.value
    ]
    assumed.append("Only the terms of ASTM C740 are used; no conformity to a standard is claimed.")
    return [" ".join(assumed)]
