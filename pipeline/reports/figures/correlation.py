"""The figure of a refit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fits.correlation.entries import Entry
from fits.correlation.fit import CorrelationFit
from fits.models.powder import JIN2014_DENSITIES, jin2014_alpha
from pipeline.reports.render import style
from pipeline.reports.render.text import plot_label

# Marker, colour and face, so that each can be told apart in grey too.
_LOOKS = {
    "measured": ("o", style.BLACK, style.BLACK),
    "digitised": ("s", style.GREEN, style.GREEN),
    "simulated": ("^", style.PURPLE, style.PURPLE),
    "derived": ("D", "#999999", "white"),
    "published": ("o", style.BLACK, "white"),
}
_LABELS = {"derived": "derived from eq. 11", "published": "measured, published"}


def _group(entry: Entry) -> str:
    return "published" if entry.bundled and entry.provenance == "measured" else entry.provenance


def _draw_specimens(axes: Axes, refit: CorrelationFit) -> None:
    for group, (marker, colour, face) in _LOOKS.items():
        own = [entry for entry in refit.specimens if _group(entry) == group]
        label = _LABELS.get(group, group)
        if valued := [(e.bulk_density, e.alpha, e.u_alpha or 0.0) for e in own if e.alpha]:
            density, alpha, u = np.array(valued).T
            spread = np.exp(u / alpha)
            axes.errorbar(
                density,
                alpha,
                [alpha - alpha / spread, alpha * spread - alpha],
                fmt=marker,
                color=colour,
                markerfacecolor=face,
                markersize=4 if group == "derived" else 5.5,
                capsize=0 if group == "derived" else 2.5,
                linewidth=0.6 if group == "derived" else 1,
                label=label,
                zorder=3 if group == "derived" else 5,
            )
        if limits := [(e.bulk_density, e.upper_limit) for e in own if e.upper_limit]:
            density, limit = np.array(limits).T
            axes.errorbar(
                density,
                limit,
                0.3 * limit,
                uplims=True,
                fmt="_",
                markersize=9,
                color=colour,
                linewidth=1,
                label=f"{label}, upper limit",
            )


def _name_specimens(axes: Axes, refit: CorrelationFit) -> None:
    """The user's own. Names stand upright, as neighbours in density are often close."""
    for entry in refit.specimens:
        if not entry.bundled and (alpha := entry.alpha or entry.upper_limit):
            name = entry.name if len(entry.name) <= 20 else f"{entry.name[:9]}…{entry.name[-10:]}"
            axes.annotate(
                plot_label(name),
                (entry.bulk_density, alpha),
                xytext=(0, -8),
                ha="center",
                va="top",
                bbox={"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1},
                textcoords="offset points",
                rotation=90,
                fontsize=7,
                zorder=6,
            )


def plot_correlation(refit: CorrelationFit, axes: Axes | None = None) -> Axes:
    """The specimens by provenance, the refit with its two bands, and the paper's eq. 11."""
    axes = style.tidy(axes or style.new_figure().add_subplot())
    correlation = refit.correlation
    low, high = correlation.density_range
    grid = np.linspace(low * 0.97, high * 1.02, 200)
    axes.plot(grid, correlation.alpha(grid), color=style.BLUE, lw=1.6, label="refit", zorder=4)
    for prediction, opacity, label in ((False, 0.22, "confidence"), (True, 0.1, "prediction")):
        band = correlation.band(grid, prediction=prediction)
        axes.fill_between(grid, *band, color=style.BLUE, alpha=opacity, lw=0, label=f"95 % {label}")
    paper = np.linspace(*JIN2014_DENSITIES, 100)
    axes.plot(paper, jin2014_alpha(paper), "--", color=style.VERMILION, lw=1.2, label="eq. 11")
    _draw_specimens(axes, refit)
    _name_specimens(axes, refit)
    values = [entry.alpha or entry.upper_limit or np.nan for entry in refit.specimens]
    values += jin2014_alpha(JIN2014_DENSITIES).tolist()
    axes.set_yscale("log")
    lowest, highest = np.clip(correlation.band(grid, prediction=True), 1e-30, 1e30)
    axes.set_ylim(
        min(np.nanmin(values) / 3, lowest.min() / 1.2),
        max(np.nanmax(values) * 3, highest.max() * 1.2),
    )
    axes.set_xlabel("Bulk density (kg/m³)")
    axes.set_ylabel("Deformation factor α")
    axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    if correlation.provenance == "simulated":
        style.mark_simulated(axes)
    return axes


def correlation_figure(refit: CorrelationFit) -> Figure:
    figure = style.new_figure()
    plot_correlation(refit, figure.add_subplot())
    return figure
