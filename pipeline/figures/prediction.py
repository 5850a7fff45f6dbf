"""Figures of predictions."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fits.prediction import Prediction
from pipeline.figures.canvas import Canvas
from pipeline.figures.parts import PART_STYLES, draw_parts
from pipeline.render import style
from pipeline.render.text import plot_label, shortened
from pipeline.render.units import DisplayUnits

_PANELS_IN_A_ROW = 3
_TOP_HEIGHT, _ROW_HEIGHT, _LABEL_HEIGHT = 4.2, 1.7, 0.5  # inches
_LONGEST_LABEL = 40
_MARKS = 8  # along a curve
_ROOM_FOR_PARTS = 15  # times below the lowest k_eff


def _label(prediction: Prediction) -> str:
    return plot_label(shortened(prediction.name, _LONGEST_LABEL))


def _draw_total(
    axes: Axes, prediction: Prediction, units: DisplayUnits, colour: str, marker: object = ""
) -> None:
    """Solid where the model holds, dashed for an estimate, and dotted outside its range.

    A few open markers along it tell it from the others in grey.
    """
    x, inside = units.pressure.from_si(prediction.pressure), prediction.in_range
    solid, dashed = inside & ~prediction.estimated, inside & prediction.estimated
    dashed[:-1] |= dashed[1:]  # joined to the solid part
    look: style.Look = {"color": colour, "linewidth": 1.3, "marker": marker}
    look["markevery"] = slice(len(x) // (2 * _MARKS), None, max(len(x) // _MARKS, 1))
    look |= {"markersize": 3.5, "markerfacecolor": "white", "markeredgewidth": 0.7}
    if len(x) == 1:  # one value makes no line, and a dot would pass for data
        look |= {"marker": "_", "markevery": None, "markersize": 8, "markeredgewidth": 1.3}
    name = _label(prediction)
    lines = (solid, "-", name), (dashed, "--", f"{name}, estimate"), (~inside, ":", None)
    for rows, dashes, label in lines:
        if rows.any() or rows is solid:  # the legend names every specimen
            y = np.where(rows, units.k_eff.from_si(prediction.k_eff), np.nan)
            axes.plot(x, y, linestyle=dashes, label=label, **look)


def plot_predictions(
    predictions: Prediction | Sequence[Prediction],
    axes: Axes | None = None,
    *,
    unit: str | None = None,
    k_unit: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """k_eff against pressure, with any band. A single one on empty axes is drawn with its parts.

    Parameters
    ----------
    predictions
        What `fits.predict` returns, or several of them.
    axes, ax
        Where to draw, over whatever is there. Without either, pyplot opens a figure.
    unit, k_unit
        Of the pressure and of k_eff. By default those already on the axes, or Pa and mW/m/K.

    Returns
    -------
    matplotlib.axes.Axes
    """
    predictions = [predictions] if isinstance(predictions, Prediction) else predictions
    canvas, shown = Canvas(axes or ax, unit, k_unit), []
    axes, units, is_alone = canvas.axes, canvas.units, len(predictions) == 1
    for prediction in predictions:
        x, colour = units.pressure.from_si(prediction.pressure), canvas.next_line()["color"]
        if canvas.is_overlay:  # among data, its key must say what it is
            prediction = replace(prediction, name=f"{prediction.name}, predicted")
        _draw_total(axes, prediction, units, colour, "" if is_alone else canvas.next_marker())
        if prediction.band:
            low, high = map(units.k_eff.from_si, prediction.band)
            axes.fill_between(x, low, high, color=colour, alpha=0.15, linewidth=0)
        shown += [prediction.k_eff, *(prediction.band or ())]
    if is_alone and not canvas.is_overlay and "total" not in predictions[0].parts:
        draw_parts(axes, x, predictions[0].parts, units.k_eff)
        shown.append(predictions[0].k_eff / _ROOM_FOR_PARTS)
    pressures = units.pressure.from_si(np.concatenate([each.pressure for each in predictions]))
    canvas.frame(pressures[pressures > 0], units.k_eff.from_si(np.concatenate(shown)))
    simulated = any(prediction.provenance == "simulated" for prediction in predictions)
    title = None if canvas.is_overlay else "Predicted"
    return canvas.label_conductivity(simulated=simulated, legend_title=title)


def _plot_parts(prediction: Prediction, axes: Axes, units: DisplayUnits) -> None:
    _draw_total(axes, prediction, units, style.BLACK)
    axes.set(xscale="log", yscale="log")
    draw_parts(axes, units.pressure.from_si(prediction.pressure), prediction.parts, units.k_eff)
    axes.set_title(_label(prediction), fontsize=9)
    axes.margins(x=0)
    style.tidy(axes).tick_params(labelsize=7)
    axes.minorticks_off()


def comparison_figure(predictions: Sequence[Prediction], units: DisplayUnits) -> Figure:
    """All on one plot, and under it a panel of parts for each."""
    split = [p for p in predictions if "total" not in p.parts] if len(predictions) > 1 else []
    plot = partial(plot_predictions, unit=units.pressure.name, k_unit=units.k_eff.name)
    if not split:
        return style.legend_below(plot(predictions, style.column_figure().add_subplot()))
    rows = ceil(len(split) / _PANELS_IN_A_ROW)
    heights = _TOP_HEIGHT, _ROW_HEIGHT * rows + _LABEL_HEIGHT
    figure = style.new_figure(sum(heights))
    top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
    plot(predictions, top.add_subplot())
    columns = min(len(split), _PANELS_IN_A_ROW)
    panels = bottom.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for prediction, panel in zip(split, panels, strict=False):
        _plot_parts(prediction, panel, units)
    k_eff = units.k_eff.from_si(np.concatenate([p.k_eff for p in split]))
    panels[0].set_ylim(np.nanmin(k_eff) / _ROOM_FOR_PARTS, np.nanmax(k_eff) * 1.6)
    style.conductivity_axis(panels[0], units.k_eff)
    panels[0].set_ylabel("")
    for panel in panels[len(split) :]:
        panel.remove()
    bottom.supxlabel(style.pressure_label(units.pressure), fontsize=9)
    bottom.supylabel(style.conductivity_label(units.k_eff), fontsize=9)
    keys = [Line2D([], [], color=style.BLACK, linewidth=1, label="total")]
    keys += [Line2D([], [], color=c, ls=ls, label=name) for name, (c, ls) in PART_STYLES.items()]
    bottom.legend(handles=keys, fontsize=8, loc="outside right upper", frameon=False)
    return figure
