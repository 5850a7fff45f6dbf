"""The figure of a refit."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fits.correlation.entries import Entry
from fits.correlation.result import CorrelationFit
from fits.models.powder import JIN2014_DENSITIES, jin2014_alpha
from pipeline.figures.canvas import Canvas
from pipeline.figures.marks import MARK, MOST_NAMED
from pipeline.render import style
from pipeline.render.references import JIN2014, WANG2024
from pipeline.render.text import plot_label, shortened

# The bundled values stay in the background.
_BUNDLED: style.Look = {"markerfacecolor": "white", "markersize": 3.5, "markeredgewidth": 0.6}
_DERIVED: style.Look = _BUNDLED | {"marker": "D", "markersize": 3, "color": "#999999"}
_PUBLISHED: style.Look = _BUNDLED | {"marker": "o", "color": style.BLACK}
_ARROW = 0.4  # of an upper limit: how far down its arrow reaches


def _draw_entries(axes: Axes, entries: Sequence[Entry], label: str, look: style.Look) -> None:
    look = look | {"linestyle": "none", "elinewidth": 0.6}
    if valued := [(e.bulk_density, e.alpha, e.u_alpha or 0.0) for e in entries if e.alpha]:
        density, alpha, u = np.array(valued).T
        spread = np.exp(u / alpha)  # even on a log axis
        bars = [alpha - alpha / spread, alpha * spread - alpha]
        axes.errorbar(density, alpha, bars, label=plot_label(label), **look)
    limits = [(e.bulk_density, e.upper_limit) for e in entries if e.upper_limit and not e.alpha]
    if limits:
        density, limit = np.array(limits).T
        label = plot_label(f"{label}, upper limit")
        axes.errorbar(density, limit, _ARROW * limit, uplims=True, label=label, **look)


def _draw_specimens(canvas: Canvas, entries: Sequence[Entry]) -> None:
    """The user's own, each under its name, and then the bundled ones."""
    own = [entry for entry in entries if not entry.bundled]
    for name, group in groupby(own, lambda e: e.name if len(own) <= MOST_NAMED else "specimens"):
        look = MARK | {"color": canvas.next_line()["color"], "marker": canvas.next_marker()}
        _draw_entries(canvas.axes, list(group), shortened(name), look | {"zorder": 5})
    derived = [entry for entry in entries if entry.bundled and entry.provenance == "derived"]
    _draw_entries(canvas.axes, derived, "derived from Jin et al.", _DERIVED)
    published = [entry for entry in entries if entry.bundled and entry.provenance != "derived"]
    _draw_entries(canvas.axes, published, WANG2024, _PUBLISHED)


def plot_correlation(
    refit: CorrelationFit,
    axes: Axes | None = None,
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw α against bulk density: the specimens, and the refit with its two bands.

    On empty axes it adds the correlation of Jin et al. (2014). A specimen that is on the axes
    already is not drawn again.

    Parameters
    ----------
    refit
        The result of `fits.fit_correlation`.
    axes, ax
        Where to draw, over whatever is there. Without either, pyplot opens a figure.
    label
        Of the curve, in the legend.
    """
    canvas, correlation = Canvas(axes or ax), refit.correlation
    axes, (low, high) = canvas.axes, correlation.density_range
    grid = np.linspace(low * 0.97, high * 1.02, 200)
    line = canvas.next_line() if canvas.is_overlay else {"color": style.BLACK}
    axes.plot(grid, correlation.alpha(grid), lw=1.2, label=plot_label(label or "refit"), **line)
    for prediction, opacity, name in ((False, 0.16, "confidence"), (True, 0.07, "prediction")):
        band = correlation.band(grid, prediction=prediction)
        named = None if canvas.is_overlay else f"95 % {name}"
        axes.fill_between(grid, *band, color=line["color"], alpha=opacity, lw=0, label=named)
    published = np.linspace(*JIN2014_DENSITIES, 100)
    if not canvas.is_overlay:
        axes.plot(published, jin2014_alpha(published), "--", color=style.GREY, lw=1, label=JIN2014)
    drawn = {(e.name, e.bulk_density, e.alpha, e.upper_limit): e for e in refit.specimens}
    _draw_specimens(canvas, [entry for key, entry in drawn.items() if canvas.is_new(key)])
    values = np.array([e.alpha or e.upper_limit or np.nan for e in refit.specimens])
    lowest, highest = np.clip(correlation.band(grid, prediction=True), 1e-30, 1e30)
    axes.set_yscale("log")
    heights = [values / 2, values * 2, lowest, highest, jin2014_alpha(published)]
    canvas.frame([*grid, *published], np.concatenate(heights))
    bottom, top = axes.get_ylim()
    style.plain_log_ticks(axes, top / bottom)
    axes.set_xlabel("Bulk density (kg/m³)")
    axes.set_ylabel("Deformation factor α")
    style.legend_beside(axes)
    if correlation.provenance == "simulated":
        style.mark_simulated(axes, "top")
    return axes


def correlation_figure(refit: CorrelationFit) -> Figure:
    return style.legend_below(plot_correlation(refit, style.column_figure(2.5).add_subplot()))
