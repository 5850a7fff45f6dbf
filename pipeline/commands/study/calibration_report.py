"""The page of one calibration run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fits.arrays import FloatArray
from fits.points import dates_of
from fits.readable import percent, significant, term_name, typeset, with_uncertainty
from pipeline.commands.reduce.report import specimen_facts
from pipeline.commands.reduce.tables import exclusions_table
from pipeline.commands.study.calibrations import CalibrationRun, calibration_methods
from pipeline.commands.study.result import BACK_TO_STUDY
from pipeline.figures.section import section_picture
from pipeline.figures.timeline import LEFT_OUT, log_line, time_label, timeline_figure
from pipeline.paper.apparatus import rig_blocks
from pipeline.reduction.calibrating.blank import GAP, OWN_ERRORS, BlankCalibration
from pipeline.reduction.calibrating.heater import HeaterCalibration
from pipeline.reduction.reduce import Reduction
from pipeline.render import style
from pipeline.render.blocks import Block, Chapter, Facts, Picture, Report, Table
from pipeline.render.files import OutputFolder
from pipeline.render.html import write_report
from pipeline.render.provenance import provenance_section
from pipeline.render.units import ChosenUnits, DisplayUnits
from rigs.units import Unit

_HEATER_METHOD = (
    "The metered heat in the last three quarters of each step was fitted as a multiple of the "
    "electrical heat, plus the liquid's lag and a slowly drifting background. The result is "
    "averaged over the lags and drifts that the log allows."
)
_BLANK_METHOD = (
    "The heat through the known gap was subtracted from each point's heat, and the remainders were "
    "averaged, weighted by their total uncertainties."
)


def write_calibration_report(
    run: CalibrationRun,
    reduction: Reduction,
    heaters: Sequence[CalibrationRun],
    chosen: ChosenUnits,
    out: OutputFolder,
) -> None:
    """`heaters` holds any heater run that corrected its meter."""
    units, found = DisplayUnits.of(reduction.rig.pressure_unit, chosen), run.found
    rig = reduction.rig
    chapters = [Chapter("Rig", [*section_picture(rig), *rig_blocks(rig, reduction.shape_factor)])]
    if isinstance(found, HeaterCalibration):
        title, method = "Heater calibration", _HEATER_METHOD
        blocks = _heater_blocks(found, units.heat, run.simulated)
        figure = heater_timeline(found, reduction, units)
        caption = "The run, before the calibration. The shaded parts of the steps were fitted."
    else:
        title, method, blocks = "Blank run", _BLANK_METHOD, _blank_blocks(found, units)
        figure = timeline_figure(reduction, units)
        caption = "The run. Its k_eff still holds the parasitic heat."
        chapters.insert(0, Chapter("The known gap", _gap_blocks(reduction)))
    headline = " ".join(calibration_methods([*heaters, run], units.heat))
    timeline = Picture("timeline", figure, caption)
    report = Report(
        f"{title}: {run.source}",
        [headline, *blocks, timeline, *exclusions_table(run.excluded)],
        run.messages,
        [Chapter("Method", [method]), *chapters, provenance_section(run.hashes)],
        simulated=run.simulated,
        subtitle=dates_of(reduction.points),
        links=[BACK_TO_STUDY, *(each.link(up="../../") for each in heaters)],
    )
    write_report(report, out, "study")


def _heater_blocks(found: HeaterCalibration, heat: Unit, simulated: bool) -> list[Block]:
    rows = [
        [
            f"{step.start / 3600:.2f} to {step.end / 3600:.2f}",
            significant(step.power / heat.scale, 4),
            with_uncertainty(step.metered / heat.scale, step.u_metered / heat.scale),
        ]
        for step in found.steps
    ]
    columns = ["used [h]", f"electrical heat [{heat.name}]", f"measured heat [{heat.name}]"]
    terms = {
        "noise, drift and lag": found.u_fit,
        "heater power": found.u_power,
        "total": found.u_response,
    }
    budget = [[name, percent(u / found.response, 2)] for name, u in terms.items()]
    caption = (
        "Measured against electrical heat, with the fitted background taken off. A true meter "
        "would follow the dashed line. Below are the residuals, with one standard uncertainty."
    )
    return [
        f"With the rig's own gain of {found.rig_gain:g}, the meter showed "
        f"{percent(found.response)} of the electrical heat.",
        Picture("calibration", heater_figure(found, heat, simulated), caption),
        Table(columns, rows, "Steps", "The measured heat is that above the background."),
        Table(["term", "relative u"], budget, "Uncertainty of the gain"),
    ]


def heater_figure(found: HeaterCalibration, heat: Unit, simulated: bool) -> Figure:
    figure = style.column_figure(3.4)
    top, bottom = map(style.tidy, figure.subplots(2, sharex=True, height_ratios=[3, 1]))
    steps = [[step.power, step.metered, step.u_metered] for step in found.steps]
    power, metered, u = np.transpose(steps) / heat.scale
    ends = np.array([power.min(), power.max()])
    top.plot(ends, ends, color=style.GREY, linestyle="--", linewidth=0.9, label="a true meter")
    slope = f"slope {with_uncertainty(found.response, found.u_response)}"
    top.plot(ends, found.response * ends, color=style.BLUE, linewidth=1.1, label=slope)
    top.errorbar(power, metered, u, label="steps", **style.POINTS)
    top.legend(fontsize=style.small_print(top), loc="upper left")
    top.set_ylabel(f"Measured heat ({heat.name})")
    bottom.axhline(0, color=style.BLUE, linewidth=1.1)
    bottom.errorbar(power, metered - found.response * power, u, **style.POINTS)
    bottom.set(xlabel=f"Electrical heat ({heat.name})", ylabel=f"Residual ({heat.name})")
    figure.align_ylabels()
    if simulated:
        style.mark_simulated(top)
    return figure


def heater_timeline(found: HeaterCalibration, reduction: Reduction, units: DisplayUnits) -> Figure:
    """The two heats, over the conditions that were to be held."""
    series, figure = reduction.series, style.new_figure(4.2)
    pressure, warm = units.pressure, units.temperature
    held = {
        f"Vacuum\n({pressure.name})": pressure.from_si(series.conditions.pressure),
        f"Warm\n({typeset(warm.name)})": warm.from_si(series.conditions.warm),
    }
    held = {label: values for label, values in held.items() if np.isfinite(values).any()}
    heights = [2.5] + [1.0] * len(held)
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]

    def line(panel: Axes, values: FloatArray, **look: Any) -> None:
        panel.plot(*log_line(series.time, values, series.spacing), linewidth=0.8, **look)

    top, scale = panels[0], units.heat.scale
    measured = series.balance.metered / scale
    line(top, measured, color="#333333", label="measured heat")
    line(top, series.conditions.heater / scale, color=style.VERMILION, ls="--", label="heater")
    # A cool-down or a refill may run off the scale.
    ends = np.interp([step.end for step in found.steps], series.time, measured)
    highest = 1.15 * max(ends.max(), np.nanmax(series.conditions.heater) / scale)
    top.set(ylabel=f"Heat ({units.heat.name})", ylim=(-0.04 * highest, highest))
    for panel, (label, values) in zip(panels[1:], held.items(), strict=True):
        line(panel, values, color="#333333")
        panel.set_ylabel(label)
        panel.ticklabel_format(axis="y", useOffset=False)
    for panel in map(style.tidy, panels):
        for step in found.steps:
            panel.axvspan(step.start / 3600, step.end / 3600, color=style.BLUE, alpha=0.2, lw=0)
        for number, stretch in enumerate(reduction.exclusions):
            key = None if number else "left out"
            panel.axvspan(stretch.start / 3600, stretch.end / 3600, label=key, **LEFT_OUT)
        panel.margins(x=0.01)
    top.legend(ncols=3, fontsize=8, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    panels[-1].set_xlabel(time_label(reduction))
    figure.align_ylabels()
    if reduction.simulated:
        style.mark_simulated(panels[-1], "below")
    return figure


def _blank_blocks(found: BlankCalibration, units: DisplayUnits) -> list[Block]:
    scale, name = units.heat.scale, units.heat.name
    rows = [
        [
            significant(units.pressure.from_si(point.pressure)),
            significant(point.measured / scale, 4),
            significant(point.through_gap / scale, 4),
            with_uncertainty(point.parasitic / scale, point.u / scale),
        ]
        for point in found.points
    ]
    heats = [f"{heat} [{name}]" for heat in ("measured", "through the gap", "parasitic")]
    ranked = sorted(found.terms.items(), key=lambda term: -term[1])
    budget = [[_blank_term(term), significant(u / scale, 2)] for term, u in ranked]
    budget.append(["total", significant(found.u / scale, 2)])
    note = "The parasitic heat is the measured heat less that through the known gap."
    return [
        Table([f"pressure [{units.pressure.name}]", *heats], rows, "Points", note),
        Table(["term", f"u [{name}]"], budget, "Uncertainty of the parasitic heat"),
    ]


def _gap_blocks(reduction: Reduction) -> list[Block]:
    """The result rests on these, so the defaults are shown with what was typed."""
    assert reduction.specimen
    model = Facts(reduction.specimen.model.assumptions(), "Its model")
    return [specimen_facts(reduction), model]


def _blank_term(term: str) -> str:
    if term.startswith(GAP):
        return f"the known gap's {term_name(term.removeprefix(GAP))}"
    return {OWN_ERRORS: "the points' own errors", "pressure": "gauge"}.get(term) or term_name(term)
