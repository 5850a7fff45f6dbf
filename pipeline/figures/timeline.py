"""Figures of a reduction."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from fits.arrays import FloatArray
from pipeline.figures.canvas import shown_figure
from pipeline.figures.traces import K_EFF, RESIDUAL, traces
from pipeline.reduction.events.event import MASKED, NAMES, Kind, spans_of
from pipeline.reduction.point import Point
from pipeline.reduction.reduce import Reduction
from pipeline.render import style
from pipeline.render.text import plot_label
from pipeline.render.units import DisplayUnits, parse_units
from rigs.units import Unit

_STATUS_COLOURS = {
    "steady": style.BLUE,
    "modelled": style.GREEN,
    "manual": style.SKY,
    "extrapolated": style.ORANGE,
    "unsettled": style.PURPLE,
}
LEFT_OUT: dict[str, Any] = {"fill": False, "hatch": "////", "edgecolor": style.GREY, "lw": 0}
_WINDOW: dict[str, Any] = {"alpha": 0.2, "lw": 0}
_MASKED: dict[str, Any] = {"color": style.GREY, "alpha": 0.6, "lw": 0}  # darker, for print in grey
# Each kind of event has a mark along the boil-off's panel, which tells them apart in grey too.
_EVENT_MARKS: dict[Kind, tuple[str, str]] = {
    "refill": ("v", style.BLUE),
    "burst": ("^", style.VERMILION),
    "surge": ("D", style.ORANGE),
    "pulses": ("|", style.GREEN),
    "stray": ("x", style.BLACK),
    "departure": (">", style.PURPLE),
    "bump": ("o", style.PURPLE),
    "shift": ("s", style.PURPLE),
    "dry": ("P", style.BLACK),
}
_FITTED: dict[str, Any] = {"color": style.VERMILION, "linewidth": 0.8, "linestyle": (0, (3, 2))}
# After a window's number, as its colour is lost in grey.
_STATUS_LETTERS = {"modelled": "m", "manual": "w", "extrapolated": "e", "unsettled": "u"}
_MOST_DRAWN = 4000  # bins of a line; more only make the file large
_MOST_NUMBERED = 40
_TALLEST = 9.0  # inches, of a printed page
_NOTE_LENGTH = 15  # characters that fit the top panel


def plot_timeline(
    reduction: Reduction,
    axes: Sequence[Axes] | None = None,
    *,
    unit: str | None = None,
    k_unit: str | None = None,
    ax: Sequence[Axes] | Axes | None = None,
) -> list[Axes]:
    """The run over time, with each point's window and each mask shaded.

    Parameters
    ----------
    reduction
        What `reduce_log` returned.
    axes, ax
        One for each panel: the result, boil-off, vacuum, temperatures, heater, liquid and the
        conduction fit's residuals, as the rig has them. With fewer, the first panels are drawn.
        Without any, pyplot opens a figure.
    unit, k_unit
        Of the pressure and of k_eff. By default the gauge's, and mW/m/K.

    Returns
    -------
    list of Axes
        The panels, with time in hours.
    """
    asked = {name: text for name, text in (("pressure", unit), ("k_eff", k_unit)) if text}
    units = DisplayUnits.of(reduction.rig.pressure_unit, parse_units(asked, "plot_timeline"))
    given = ax if axes is None else axes
    if given is None:
        return _draw(reduction, units, shown_figure)
    return _draw(reduction, units, [given] if isinstance(given, Axes) else given)


def timeline_figure(reduction: Reduction, units: DisplayUnits) -> Figure:
    """As wide as a journal's page, and at most as tall."""
    return style.figure_of(_draw(reduction, units, style.new_figure)[0])


def _draw(
    reduction: Reduction, units: DisplayUnits, axes: Sequence[Axes] | Callable[[float], Figure]
) -> list[Axes]:
    """On these axes, or on those of a new figure that is asked for by its height."""
    series, rig = reduction.series, reduction.rig
    masks = _masks(reduction)
    panels = traces(series, masks, rig, reduction.fit, units)
    has_k = panels[0].label.startswith(K_EFF)
    if callable(axes):
        figure = axes(min(1.1 + 0.72 * len(panels), _TALLEST))
        heights = [1.7] + [1.0] * (len(panels) - 1)
        axes = list(figure.subplots(len(panels), sharex=True, height_ratios=heights))
        figure.align_ylabels()
    masked = series.touching(masks) | series.excluded
    for panel, trace in zip(axes, panels, strict=False):
        style.tidy(panel).plot(
            *log_line(series.time, trace.values, series.spacing), "#333333", lw=0.7
        )
        if trace.fitted is not None:
            panel.plot(*log_line(series.time, trace.fitted, series.spacing), **_FITTED)
        if trace.label == RESIDUAL:
            panel.axhline(0, color=style.VERMILION, lw=0.8)
        is_k = trace.label.startswith(K_EFF)
        label = style.conductivity_label(units.k_eff) if is_k else trace.label.replace(" (", "\n(")
        panel.set_ylabel(label, fontsize=8.5)
        axis = trace.axis(masked)
        if axis["log"]:
            panel.set_yscale("log")
            style.plain_log_ticks(panel, axis["high"] / axis["low"], is_low=True)
        else:
            panel.ticklabel_format(axis="y", useOffset=False)
        panel.set_ylim(axis["low"], axis["high"])
        panel.margins(x=0.01)
        _shade(panel, reduction)
    top, bottom = axes[0], axes[min(len(axes), len(panels)) - 1]
    _mark_points(top, reduction, units.k_eff if has_k else units.heat)
    _mark_notes(axes[: len(panels)], reduction)
    bottom.set_xlabel(time_label(reduction))
    statuses = dict.fromkeys(step.point.status for step in reduction.steps)
    keys: list[Artist] = [
        Patch(color=_STATUS_COLOURS[status], **_WINDOW, label=_window_key(status))
        for status in statuses
    ]
    if masks:
        keys.append(Patch(label="masked", **_MASKED))
    keys += _mark_events(axes[min(1, len(axes) - 1)], reduction)
    if reduction.exclusions:
        keys.append(Patch(label="left out", **LEFT_OUT))
    if reduction.fit:
        keys.append(Line2D([], [], label="conduction fit", **_FITTED))
    top.legend(
        handles=keys,
        ncols=5,
        fontsize=7.5,
        columnspacing=1,
        frameon=False,
        loc="lower center",
        bbox_to_anchor=(0.5, 1.1),
    )
    if reduction.simulated:
        style.mark_simulated(bottom, "below")
    return list(axes)


def time_label(reduction: Reduction) -> str:
    since = f"{reduction.start:%Y-%m-%d %H:%M %Z}".strip() if reduction.start else "the first row"
    return f"Time since {since} (h)"


def log_line(time: FloatArray, values: FloatArray, spacing: float) -> tuple[FloatArray, FloatArray]:
    """Hours and values, thinned, and broken where the log is."""
    stride = math.ceil(len(time) / _MOST_DRAWN)
    time, values = time[::stride], values[::stride]
    dropouts = np.flatnonzero(np.diff(time) > 4 * stride * spacing) + 1
    return np.insert(time, dropouts, time[dropouts]) / 3600, np.insert(values, dropouts, np.nan)


def _window_key(status: str) -> str:
    letter = _STATUS_LETTERS.get(status)
    return f"{status} window ({letter})" if letter else f"{status} window"


def _hours(point: Point) -> FloatArray:
    return np.array([point.elapsed_start / 3600, point.elapsed_end / 3600])


def _shade(panel: Axes, reduction: Reduction) -> None:
    for stretch in reduction.exclusions:
        panel.axvspan(stretch.start / 3600, stretch.end / 3600, **LEFT_OUT)
    for step in reduction.steps:
        point, colour = step.point, _STATUS_COLOURS[step.point.status]
        panel.axvspan(point.elapsed_start / 3600, point.elapsed_end / 3600, color=colour, **_WINDOW)
    if masks := _masks(reduction):  # as one artist, since a run may have hundreds of bursts
        hours = [(start / 3600, (end - start) / 3600) for start, end in masks]
        panel.broken_barh(hours, (0, 1), transform=panel.get_xaxis_transform(), **_MASKED)


def _masks(reduction: Reduction) -> list[tuple[float, float]]:
    """The run's, and those that manual windows found in their own rows; none twice."""
    of_windows = (span for step in reduction.steps for span in step.masked)
    merged: list[tuple[float, float]] = []
    for start, end in sorted([*spans_of(reduction.events, *MASKED), *of_windows]):
        if merged and start <= merged[-1][1]:
            start, end = merged[-1][0], max(merged.pop()[1], end)
        merged.append((start, end))
    return merged


def _mark_events(panel: Axes, reduction: Reduction) -> list[Line2D]:
    """Where each begins, and a line along one that is not shaded. Returns a key for each kind."""
    keys, along = [], panel.get_xaxis_transform()
    for kind, (marker, colour) in _EVENT_MARKS.items():
        if spans := spans_of(reduction.events, kind):
            starts, ends = np.transpose(spans) / 3600
            look: dict[str, Any] = {"color": colour, "transform": along, "zorder": 6}
            marks: dict[str, Any] = {"marker": marker, "ms": 3.5, "ls": "", "label": NAMES[kind]}
            keys += panel.plot(starts, np.full(len(starts), 0.92), **look, **marks)
            if kind not in MASKED:
                panel.hlines(np.full(len(starts), 0.92), starts, ends, lw=0.8, **look)
    return keys


def _mark_notes(panels: Sequence[Axes], reduction: Reduction) -> None:
    for note in reduction.notes:
        for panel in panels:
            panel.axvline(note.start / 3600, color="#555555", linestyle=":", linewidth=0.9)
        is_long = len(note.text) > _NOTE_LENGTH
        cut = note.text[: _NOTE_LENGTH + 1].rsplit(" ", 1)[0]  # half a number is another number
        label = plot_label(f"{cut}…" if is_long else note.text)
        place: dict[str, Any] = {"transform": panels[0].get_xaxis_transform(), "rotation": 90}
        panels[0].text(note.start / 3600, 0.97, label, ha="right", va="top", fontsize=7, **place)


def _mark_points(panel: Axes, reduction: Reduction, unit: Unit) -> None:
    for number, step in enumerate(reduction.steps, 1):
        point = step.point
        hours, value = (
            _hours(point),
            unit.from_si(point.heat if unit.kind == "power" else point.k_eff),
        )
        panel.plot(hours, [value, value], color=_STATUS_COLOURS[point.status], linewidth=1.6)
        if len(reduction.steps) <= _MOST_NUMBERED:
            name = f"{number}{_STATUS_LETTERS.get(point.status, '')}"
            place = panel.get_xaxis_transform()
            panel.text(hours.mean(), 1.02, name, transform=place, ha="center", fontsize=7.5)
