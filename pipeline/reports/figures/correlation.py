"""The figure of a refit."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fits.correlation.entries import Entry
from fits.correlation.fit import CorrelationFit
from fits.models.powder import JIN2014_DENSITIES, jin2014_alpha
from pipeline.reports.render import style
from pipeline.reports.render.text import plot_label

# They can be told apart in grey too, and the derived values stay in the background.
_FAINT = {"color": "#999999", "markersize": 4, "capsize": 0, "lw": 0.6, "zorder": 3}
_LOOKS: dict[str, style.Look] = {
    "measured": {},
    "digitised": {"fmt": "s", "color": style.GREEN},
    "simulated": {"fmt": "^", "color": style.PURPLE},
    "derived from eq. 11": {"fmt": "D", "markerfacecolor": "white"} | _FAINT,
    "measured, published": {"markerfacecolor": "white"},
}
_LIMIT: style.Look = {"fmt": "_", "uplims": True, "markersize": 9, "lw": 1}
# Names hang upright under their points, as neighbours in density are often close.
_UNDER: style.Look = {"xytext": (0, -8), "textcoords": "offset points", "ha": "center", "va": "top"}
_BACKING = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 1}


def _group(entry: Entry) -> str:
    if entry.provenance == "derived":
        return "derived from eq. 11"
    return f"{entry.provenance}, published" if entry.bundled else entry.provenance


def _draw_specimens(axes: Axes, refit: CorrelationFit) -> None:
    for group, own_look in _LOOKS.items():
        look: style.Look = style.POINTS | {"markersize": 5.5} | own_look
        entries = [entry for entry in refit.specimens if _group(entry) == group]
        if valued := [(e.bulk_density, e.alpha, e.u_alpha or 0.0) for e in entries if e.alpha]:
            density, alpha, u = np.array(valued).T
            spread = np.exp(u / alpha)  # even on a log axis
            bars = [alpha - alpha / spread, alpha * spread - alpha]
            axes.errorbar(density, alpha, bars, label=group, **look)
        if limits := [(e.bulk_density, e.upper_limit) for e in entries if e.upper_limit]:
            density, limit = np.array(limits).T
            arrows, label = 0.3 * limit, f"{group}, upper limit"
            axes.errorbar(density, limit, arrows, color=look["color"], label=label, **_LIMIT)
    for entry in refit.specimens:
        if not entry.bundled and (height := entry.alpha or entry.upper_limit):
            name = entry.name if len(entry.name) <= 20 else f"{entry.name[:9]}…{entry.name[-10:]}"
            text = axes.annotate(plot_label(name), (entry.bulk_density, height), size=7, **_UNDER)
            text.set(bbox=_BACKING, rotation=90, zorder=6)


def plot_correlation(refit: CorrelationFit, axes: Axes | None = None) -> Axes:
    """Draw α against bulk density: the specimens, the refit with its two bands, and eq. 11.

    Parameters
    ----------
    refit
        The result of `fits.fit_correlation`.
    axes
        Where to draw. Without them, a figure is made that pyplot does not manage.
    """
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
    style.legend_beside(axes)
    if correlation.provenance == "simulated":
        style.mark_simulated(axes)
    return axes


def correlation_figure(refit: CorrelationFit) -> Figure:
    figure = style.new_figure()
    plot_correlation(refit, figure.add_subplot())
    return figure
