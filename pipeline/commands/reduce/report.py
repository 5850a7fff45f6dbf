"""The test report of one run."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from fits.points import unit_of
from fits.readable import duration, percent, term_name, typeset, with_uncertainty
from pipeline.commands.note import notes_table
from pipeline.commands.reduce import tables
from pipeline.commands.reduce.result import tally
from pipeline.figures.layers import layers_picture
from pipeline.figures.points import specimens_picture
from pipeline.figures.section import section_picture
from pipeline.figures.timeline import timeline_figure
from pipeline.formats.points import for_csv
from pipeline.paper.apparatus import as_typeset, rig_blocks
from pipeline.paper.methods import methods_chapter
from pipeline.paper.tables import paper_tables
from pipeline.reduction.reduce import Reduction
from pipeline.render.blocks import Block, Chapter, Facts, Hyperlink, Picture, Report
from pipeline.render.files import OutputFolder
from pipeline.render.html import write_report
from pipeline.render.provenance import provenance_section
from pipeline.render.units import ChosenUnits, DisplayUnits
from rigs.vent_tube import U_LOG_NUSSELT


def write_run_report(
    reduction: Reduction,
    hashes: Mapping[str, str],
    out: OutputFolder,
    units: ChosenUnits | None = None,
    links: Sequence[Hyperlink] = (),
    calibrations: Sequence[str] = (),
) -> None:
    """`calibrations` are sentences for its Methods."""
    out.write_csv("points.csv", for_csv(reduction.points))
    if reduction.between:
        out.write_csv("layers.csv", reduction.layers.rename(columns=_with_unit))
    report = run_report(reduction, hashes, units, calibrations)
    write_report(replace(report, links=links), out, "reduce")


def _with_unit(column: str) -> str:
    unit = "m" if column.endswith("_position") else unit_of(re.sub("k$", "k_eff", column))
    return f"{column} [{unit}]" if unit else column


def run_report(
    reduction: Reduction,
    hashes: Mapping[str, str],
    chosen: ChosenUnits | None = None,
    calibrations: Sequence[str] = (),
) -> Report:
    rig, shape = reduction.rig, reduction.shape_factor
    units = DisplayUnits.of(rig.pressure_unit, chosen)
    points = [step.point for step in reduction.steps]
    caption = (
        "The run. Numbered, shaded spans are the windows that the points come from, with each "
        "point's value drawn across; refills, bursts and wild readings may run off the scale."
    )
    result: list[Block] = [
        _headline(reduction),
        *([tables.result_table(reduction.points, units)] if points else []),
        Picture("timeline", timeline_figure(reduction, units), caption),
        *tables.exclusions_table(reduction.excluded),
        *specimens_picture(reduction.points, [], units),
    ]
    if reduction.between:
        result.append(layers_picture(reduction.between, units, simulated=reduction.simulated))
        result += tables.layers_table(reduction.layers, units)
    evidence = [methods_chapter(units, [reduction], calibrations=calibrations)]
    if any(np.isfinite(point.k_eff) for point in points):
        c740 = tables.c740_table(points, units)
        evidence.append(Chapter("Points in the terms of ASTM C740", [c740]))
        evidence.append(Chapter("Uncertainty budget", tables.budget_tables(points)))
    if points:
        corrections = [tables.corrections_table(points, units)]
        evidence.append(Chapter("Corrections", [*corrections, *tables.paths_table(points, units)]))
        evidence.append(Chapter("Windows", [tables.settling_table(reduction)]))
    identities = [Facts(reduction.instruments, "Instruments")] if reduction.instruments else []
    evidence += [
        *(Chapter("Notes", [replace(table, title="")]) for table in notes_table(reduction.notes)),
        Chapter("Specimen", [specimen_facts(reduction)]),
        Chapter("Rig", [*section_picture(rig), *rig_blocks(rig, shape), *identities]),
        Chapter("Assumptions", _assumptions(reduction)),
        provenance_section(hashes),
    ]
    subject = reduction.specimen.name if reduction.specimen else Path(reduction.source).name
    return Report(
        f"Boil-off test: {subject}",
        result,
        reduction.messages,
        evidence,
        simulated=reduction.simulated,
        subtitle=_occasion(reduction),
        tables=paper_tables(reduction.points, [], units),
    )


def _occasion(reduction: Reduction) -> str:
    """When the run was made, on which rig, and in which log."""
    parts = [f"log {Path(reduction.source).name}"]
    if "name" in reduction.rig.document:
        parts.insert(0, f"rig {reduction.rig.name}")
    if start := reduction.start:
        end = start + pd.Timedelta(seconds=round(reduction.series.last[-1]))
        parts.insert(0, " to ".join(dict.fromkeys(f"{day:%Y-%m-%d}" for day in (start, end))))
    return " · ".join(parts)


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


def specimen_facts(reduction: Reduction) -> Block:
    if reduction.specimen is None:
        return "No specimen was named."
    typed = reduction.specimen.document.items()
    facts = {
        key.replace("_", " "): as_typeset(key, value)
        for key, value in typed
        if isinstance(value, str)
    }
    facts.pop("points", None)
    return Facts({"name": reduction.specimen.name} | facts)


def _assumptions(reduction: Reduction) -> list[Block]:
    rig, sensors = reduction.rig, reduction.series.sensors
    assumed = ["The liquid is saturated and well mixed, and each wall has one temperature."]
    drop = reduction.series.vent_drop
    if not sensors["cold"]:
        assumed.append("The cold boundary is at the saturation temperature; no sensor measured it.")
    if not sensors["barometer"]:
        assumed.append(f"The vent's outlet is at {rig.vent_pressure.value / 1e3:g} kPa throughout.")
    if drop is None:
        assumed.append("The meter and its line add nothing to the vessel's pressure.")
    elif drop.source == "declared":
        assumed.append("The vent's pressure drop is in proportion to the flow.")
    if rig.full_mass:
        assumed.append("The vessel was full at the log's start and after each refill.")
    if rig.vent_path:
        nusselt, u = reduction.series.conditions.nusselt[0], reduction.series.u_log_nusselt
        how = "as in laminar flow" if u == U_LOG_NUSSELT else "as its thermometers show"
        assumed.append(
            f"The vent is cooled with Nu = {with_uncertainty(nusselt, nusselt * u)}, {how}."
        )
    if not (rig.parasitic_heat or rig.heat_paths):
        assumed.append(
            "No parasitic heat is declared, so the neck's heat counts as the insulation's."
        )
    assumed += [
        f"'{name}' was not logged, and is taken as {typeset(channel.value)}."
        for name, channel in rig.channels.items()
        if channel.value
    ]
    assumed.append("Only the terms of ASTM C740 are used; no conformity to a standard is claimed.")
    return [" ".join(assumed)]
