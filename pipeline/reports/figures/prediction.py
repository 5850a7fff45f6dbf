"""Figures of predictions."""

from collections.abc import Sequence
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fits.arrays import FloatArray
from fits.prediction import Prediction
from pipeline.reports.figures.parts import PART_STYLES, draw_parts, fit_conductivity_axis
from pipeline.reports.render import style
from pipeline.reports.render.text import plot_label
from rigs.units import Unit, find_unit

_PANELS_IN_A_ROW = 3
_TOP_HEIGHT, _ROW_HEIGHT, _LABEL_HEIGHT = 4.2, 1.7, 0.5  # inches
_LONGEST_LABEL = 32


def _label(prediction: Prediction) -> str:
    name = prediction.name
    return plot_label(name if len(name) <= _LONGEST_LABEL else f"{name[:15]}…{name[-16:]}")


def _draw_total(
    axes: Axes, x: FloatArray, prediction: Prediction, colour: str, width: float
) -> None:
    """Solid where the model holds, dashed for an estimate, and dotted outside its range."""
    inside, name = prediction.in_range, _label(prediction)
    solid, dashed = inside & ~prediction.estimated, inside & prediction.estimated
    dashed[:-1] |= dashed[1:]  # joined to the solid part
    marker = "_" if len(x) == 1 else ""  # one value makes no line, and a dot would pass for data
    lines = (solid, "-", name), (dashed, "--", f"{name}, estimate"), (~inside, ":", None)
    for rows, dashes, label in lines:
        if rows.any() or rows is solid:  # the legend names every specimen
            y = np.where(rows, prediction.k_eff * 1e3, np.nan)
            axes.plot(x, y, ls=dashes, color=colour, lw=width, marker=marker, label=label)


def plot_predictions(
    predictions: Prediction | Sequence[Prediction], axes: Axes | None = None, *, unit: str = "Pa"
) -> Axes:
    """k_eff against pressure, with any band. A single prediction is drawn with its parts.

    Parameters
    ----------
    predictions
        What `fits.predict` returns, or several of them.
    axes
        Where to draw. By default, a new figure.
    unit
        Of the pressure axis, such as ``torr``. k_eff is shown in mW/m/K.

    Returns
    -------
    matplotlib.axes.Axes
    """
    predictions = [predictions] if isinstance(predictions, Prediction) else predictions
    axes = style.tidy(axes or style.new_figure().add_subplot())
    pressure_unit, shown = find_unit(unit, "pressure"), []
    for index, prediction in enumerate(predictions):
        x = pressure_unit.from_si(prediction.pressure)
        colour = style.COLOURS[index % len(style.COLOURS)]
        width = 1.6 + 1.2 * (index // len(style.COLOURS))  # once the colours repeat
        _draw_total(axes, x, prediction, colour, width)
        if prediction.band:
            low, high = prediction.band
            axes.fill_between(x, low * 1e3, high * 1e3, color=colour, alpha=0.2, linewidth=0)
        shown += [prediction.k_eff, *(prediction.band or ())]
    with_parts = len(predictions) == 1 and "total" not in predictions[0].parts
    if with_parts:
        draw_parts(axes, x, predictions[0].parts)
    axes.set_xscale("log")
    axes.margins(x=0.01)
    fit_conductivity_axis(axes, np.concatenate(shown), 20 if with_parts else 1.6)
    style.pressure_axis(axes, pressure_unit)
    axes.legend(
        title="Predicted", fontsize=8, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False
    )
    if any(prediction.provenance == "simulated" for prediction in predictions):
        style.mark_simulated(axes)
    return axes


def _plot_parts(prediction: Prediction, axes: Axes, unit: Unit) -> None:
    x = unit.from_si(prediction.pressure)
    _draw_total(axes, x, prediction, style.BLACK, 1)
    axes.set(xscale="log", yscale="log")
    draw_parts(axes, x, prediction.parts)
    axes.set_title(_label(prediction), fontsize=9)
    axes.margins(x=0)
    style.tidy(axes).tick_params(labelsize=7)
    axes.minorticks_off()


def comparison_figure(predictions: Sequence[Prediction], unit: Unit) -> Figure:
    """All on one plot, and under it a panel of parts for each."""
    split = [p for p in predictions if "total" not in p.parts] if len(predictions) > 1 else []
    if not split:
        figure = style.new_figure(_TOP_HEIGHT)
        plot_predictions(predictions, figure.add_subplot(), unit=unit.name)
        return figure
    rows = ceil(len(split) / _PANELS_IN_A_ROW)
    heights = _TOP_HEIGHT, _ROW_HEIGHT * rows + _LABEL_HEIGHT
    figure = style.new_figure(sum(heights))
    top, bottom = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
    plot_predictions(predictions, top.add_subplot(), unit=unit.name)
    columns = min(len(split), _PANELS_IN_A_ROW)
    panels = bottom.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for prediction, panel in zip(split, panels, strict=False):
        _plot_parts(prediction, panel, unit)
    fit_conductivity_axis(panels[0], np.concatenate([p.k_eff for p in split]), 20)
    panels[0].set_ylabel("")
    for panel in panels[len(split) :]:
        panel.remove()
    bottom.supxlabel(f"Cold vacuum pressure ({unit.name})", fontsize=9)
    bottom.supylabel(style.K_EFF_LABEL, fontsize=9)
    keys = [Line2D([], [], color=style.BLACK, linewidth=1, label="total")]
    keys += [Line2D([], [], color=c, ls=ls, label=name) for name, (c, ls) in PART_STYLES.items()]
    bottom.legend(handles=keys, fontsize=8, loc="outside right upper", frameon=False)
    return figure
