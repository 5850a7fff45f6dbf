"""Figures of a reduction."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fits.arrays import FloatArray
from pipeline.reduction.analysis import masked_entries
from pipeline.reduction.point import Point
from pipeline.reduction.reduce import Reduction
from pipeline.reports.reduce.traces import K_EFF, RESIDUAL, traces
from pipeline.reports.render import style
from pipeline.reports.render.text import plot_label
from rigs.errors import InputError
from rigs.units import find_unit

_STATUS_COLOURS = {
    "steady": style.BLUE,
    "modelled": style.GREEN,
    "manual": style.SKY,
    "extrapolated": style.ORANGE,
    "unsettled": style.PURPLE,
}
_STATUS_MARKERS = {
    "steady": "o",
    "modelled": "D",
    "manual": "s",
    "extrapolated": "^",
    "unsettled": "x",
}
_LEFT_OUT: dict[str, Any] = {"fill": False, "hatch": "////", "edgecolor": style.GREY, "lw": 0}
_MOST_DRAWN = 4000  # entries of a line; more only make the file large
_MOST_NUMBERED = 40
_NOTE_LENGTH = 22  # characters that fit the top panel


def plot_points(points: pd.DataFrame, axes: Axes | None = None, *, unit: str = "Pa") -> Axes:
    """k_eff against pressure, with error bars of one standard uncertainty.

    Several specimens get a colour each, and markers tell the status.

    Parameters
    ----------
    points
        `Reduction.points` or what `read_points` returns, in SI. It needs `pressure` and `k_eff`.
    axes
        Where to draw. Without it, a new figure is made.
    unit
        Of the pressure axis, such as ``"torr"``. k_eff is drawn in mW/m/K.

    Returns
    -------
    Axes
    """
    axes = style.tidy(axes or style.new_figure().add_subplot())
    pressure_unit = find_unit(unit, "pressure")
    shown = _drawable(points)
    specimens = list(dict.fromkeys(shown["specimen"]))
    for index, specimen in enumerate(specimens):
        for status in dict.fromkeys([*_STATUS_MARKERS, *shown["status"]]):
            own = shown[(shown["specimen"] == specimen) & (shown["status"] == status)]
            if own.empty:
                continue
            several = len(specimens) > 1
            colour = _STATUS_COLOURS.get(status, style.BLUE)
            label = status or "points"
            if several:
                colour = style.COLOURS[index % len(style.COLOURS)]
                label = ", ".join(filter(None, [specimen or "unnamed", status]))
            axes.errorbar(
                pressure_unit.from_si(own["pressure"].to_numpy(float)),
                own["k_eff"] * 1e3,
                yerr=own["u_k_eff"].fillna(0) * 1e3,
                xerr=own["u_pressure"].fillna(0) / pressure_unit.scale,
                fmt=_STATUS_MARKERS.get(status, "o"),
                color=colour,
                markerfacecolor="none" if status == "extrapolated" else colour,
                markersize=5,
                capsize=2.5,
                linewidth=1,
                label=plot_label(label),
            )
    axes.set_xscale("log")
    style.conductivity_axis(axes)
    style.pressure_axis(axes, pressure_unit)
    if len(shown):
        axes.legend(fontsize=9, loc="upper left")
    if (shown["provenance"] == "simulated").any():
        style.mark_simulated(axes)
    return axes


def _drawable(points: pd.DataFrame) -> pd.DataFrame:
    """The rows that log axes can show, with the columns that a typed table may lack."""
    for name in ("pressure", "k_eff"):
        if name not in points:
            found = ", ".join(map(str, points.columns))
            raise InputError(f"the points have no column {name}. They have: {found}.")
    labels = ["specimen", "status", "provenance"]
    table = points.reindex(columns=["pressure", "k_eff", "u_k_eff", "u_pressure", *labels])
    for name in labels:
        cells = ["" if pd.isna(cell) else str(cell).strip() for cell in table[name]]
        table[name] = cells if name == "specimen" else [cell.lower() for cell in cells]
    return table[(table["k_eff"] > 0) & (table["pressure"] > 0)]


def plot_timeline(reduction: Reduction, axes: Sequence[Axes] | None = None) -> list[Axes]:
    """The run over time, with each point's window and each mask shaded.

    Parameters
    ----------
    reduction
        What `reduce_log` returned.
    axes
        One for each panel: the result, boil-off, vacuum, temperatures, heater, liquid and the
        conduction fit's residuals, as the rig has them. Without it, a new figure is made.

    Returns
    -------
    list of Axes
        The panels, with time in hours.
    """
    series = reduction.series
    panels = traces(series, reduction.steps, reduction.rig, reduction.shape_factor, reduction.fit)
    if axes is None:
        figure = style.new_figure(1.6 + 1.3 * len(panels))
        heights = [1.5] + [1.0] * (len(panels) - 1)
        axes = list(figure.subplots(len(panels), sharex=True, height_ratios=heights))
        figure.align_ylabels()
    masked = masked_entries(series, reduction.steps) | series.excluded
    for panel, trace in zip(axes, panels, strict=False):
        style.tidy(panel).plot(*_line(series.time, trace.values, series.spacing), "#333333", lw=0.7)
        if trace.fitted is not None:
            panel.plot(*_line(series.time, trace.fitted, series.spacing), style.VERMILION, lw=0.6)
        if trace.label == RESIDUAL:
            panel.axhline(0, color=style.VERMILION, lw=0.8)
        panel.set_ylabel(style.K_EFF_LABEL if trace.label == K_EFF else trace.label, fontsize=9)
        axis = trace.axis(masked)
        if axis["log"]:
            panel.set_yscale("log")
            style.plain_log_ticks(panel, axis["high"] / axis["low"])
        else:
            panel.ticklabel_format(axis="y", useOffset=False)
        panel.set_ylim(axis["low"], axis["high"])
        _shade(panel, reduction)
    top, bottom = axes[0], axes[min(len(axes), len(panels)) - 1]
    _mark_points(top, reduction, with_k=panels[0].label == K_EFF)
    _mark_notes(axes[: len(panels)], reduction)
    since = f"{reduction.start:%Y-%m-%d %H:%M %Z}".strip() if reduction.start else "the first row"
    bottom.set_xlabel(f"Time since {since} (h)")
    bottom.margins(x=0.01)
    statuses = dict.fromkeys(step.point.status for step in reduction.steps)
    keys: list[Artist] = [
        Patch(color=_STATUS_COLOURS[status], alpha=0.3, label=f"{status} window")
        for status in statuses
    ]
    keys.append(Patch(facecolor=style.GREY, alpha=0.45, label="masked"))
    if reduction.exclusions:
        keys.append(Patch(label="left out", **_LEFT_OUT))
    if reduction.fit:
        keys.append(Line2D([], [], color=style.VERMILION, lw=0.8, label="conduction fit"))
    top.legend(
        handles=keys,
        ncols=4,
        fontsize=8,
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1.1),
    )
    if reduction.simulated:
        style.mark_simulated(bottom)
    return list(axes)


def figure_of(axes: Axes) -> Figure:
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    return figure


def _line(time: FloatArray, values: FloatArray, spacing: float) -> tuple[FloatArray, FloatArray]:
    """Hours and values, thinned, and broken where the log is."""
    stride = math.ceil(len(time) / _MOST_DRAWN)
    time, values = time[::stride], values[::stride]
    gaps = np.flatnonzero(np.diff(time) > 4 * stride * spacing) + 1
    return np.insert(time, gaps, time[gaps]) / 3600, np.insert(values, gaps, np.nan)


def _hours(point: Point) -> FloatArray:
    return np.array([point.elapsed_start / 3600, point.elapsed_end / 3600])


def _shade(panel: Axes, reduction: Reduction) -> None:
    for stretch in reduction.exclusions:
        panel.axvspan(stretch.start / 3600, stretch.end / 3600, **_LEFT_OUT)
    for step in reduction.steps:
        point, colour = step.point, _STATUS_COLOURS[step.point.status]
        panel.axvspan(
            point.elapsed_start / 3600,
            point.elapsed_end / 3600,
            color=colour,
            alpha=0.25,
            linewidth=0,
        )
        for start, end in step.masked:
            panel.axvspan(start / 3600, end / 3600, color=style.GREY, alpha=0.45, linewidth=0)


def _mark_notes(panels: Sequence[Axes], reduction: Reduction) -> None:
    for note in reduction.notes:
        for panel in panels:
            panel.axvline(note.start / 3600, color="#555555", linestyle=":", linewidth=0.9)
        is_long = len(note.text) > _NOTE_LENGTH
        label = plot_label(f"{note.text[: _NOTE_LENGTH - 1]}…" if is_long else note.text)
        place: dict[str, Any] = {"transform": panels[0].get_xaxis_transform(), "rotation": 90}
        panels[0].text(note.start / 3600, 0.97, label, ha="right", va="top", fontsize=7, **place)


def _mark_points(panel: Axes, reduction: Reduction, *, with_k: bool) -> None:
    for number, step in enumerate(reduction.steps, 1):
        point = step.point
        hours, value = _hours(point), point.k_eff * 1e3 if with_k else point.heat
        panel.plot(hours, [value, value], color=_STATUS_COLOURS[point.status], linewidth=1.6)
        if len(reduction.steps) <= _MOST_NUMBERED:
            place = panel.get_xaxis_transform()
            panel.text(hours.mean(), 1.02, str(number), transform=place, ha="center", fontsize=8)
