"""Figures of one specimen's fit."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fits.arrays import FloatArray
from fits.correlation.law import powder_of
from fits.models.insulation import Conditions
from fits.points import run_names
from fits.specimen.estimates import SpecimenFit
from pipeline.figures.canvas import Canvas
from pipeline.figures.marks import AT_ZERO, add_status_keys, draw_runs
from pipeline.figures.parts import draw_parts
from pipeline.render import style
from pipeline.render.references import JIN2014
from pipeline.render.units import DisplayUnits

_DEEPEST_PART = 30  # times below the curves; a smaller part does not matter, and may be cut off


def _drawn_pressures(fit: SpecimenFit) -> FloatArray:
    """A log axis has no zero, so points at 0 Pa stand left of all others."""
    pressure = fit.points.pressure
    return np.where(pressure > 0, pressure, pressure[pressure > 0].min(initial=1e-2) / 10)


def _marks(fit: SpecimenFit, units: DisplayUnits) -> pd.DataFrame:
    """The points for `draw_runs`, but for their heights."""
    points = fit.points
    return pd.DataFrame(
        {
            "x": units.pressure.from_si(_drawn_pressures(fit)),
            "u_x": points.u_pressure / units.pressure.scale,
            "run": run_names(points.table).to_numpy(),
            "status": np.where(points.pressure == 0, AT_ZERO, points.status),
        }
    )


def _curve_conditions(fit: SpecimenFit) -> Conditions:
    pressure = _drawn_pressures(fit)
    reach = 2.0 if pressure.max() > 30 * pressure.min() else 10.0  # further round a narrow span
    grid = np.geomspace(pressure.min() / reach, pressure.max() * reach, 200)
    return Conditions.of(grid, np.median(fit.points.warm), np.median(fit.points.cold), fit.gap)


def _draw_context(canvas: Canvas, fit: SpecimenFit, at: Conditions) -> list[FloatArray]:
    """The fit's parts and the curves of two other α. Returns the k_eff to keep in view."""
    axes, unit = canvas.axes, canvas.units.k_eff
    x, parts, shown = canvas.units.pressure.from_si(at.pressure), fit.model.parts(at), []
    # Where the split is what the data cannot tell, only the assumed radiation floor is drawn.
    if not fit.determined:
        assumed = () if "extinction" in fit.parameters else ("radiation",)
        parts = {name: part for name, part in parts.items() if name in assumed}
    draw_parts(axes, x, parts, unit)
    if (fitted := powder_of(fit.model)) and (given := powder_of(fit.specimen.model)):
        bare = replace(fitted if fit.determined else given, alpha=0.0).total(at)
        published = replace(given, alpha=None).total(at)
        axes.plot(x, unit.from_si(bare), color=style.GREY, linewidth=0.6, label="α = 0")
        look: style.Look = {"color": style.VERMILION, "linewidth": 0.9, "linestyle": (0, (3, 1.5))}
        axes.plot(x, unit.from_si(published), label=f"α of {JIN2014}", **look)
        shown += [bare, published]
    deepest = min(fit.points.k_eff.min(), *(k.min() for k in shown), np.inf) / _DEEPEST_PART
    flat = [part for name, part in parts.items() if name != "gas" and part.min() > 0]
    return [*shown, *(np.maximum(part, deepest) / 1.3 for part in flat)]


def plot_fit(
    fit: SpecimenFit,
    axes: Axes | None = None,
    *,
    unit: str | None = None,
    k_unit: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the points, and the fit with its band.

    On empty axes it adds the fit's parts, and for a powder the curves for α = 0 and for the α of
    Jin et al. (2014).

    Parameters
    ----------
    fit
        The result of `fits.fit_specimen`.
    axes, ax
        Where to draw, over whatever is there. Without either, pyplot opens a figure.
    unit, k_unit
        Of the pressure and of k_eff. By default those already on the axes, or Pa and mW/m/K.
    label
        For the legend, in place of the specimen's name.
    """
    canvas = Canvas(axes or ax, unit, k_unit)
    axes, k, line, at = canvas.axes, canvas.units.k_eff, canvas.next_line(), _curve_conditions(fit)
    x, curve = canvas.units.pressure.from_si(at.pressure), fit.model.total(at)
    marks = _marks(fit, canvas.units).assign(
        y=fit.points.k_eff / k.scale, u_y=fit.u_k_eff / k.scale
    )
    keyed = line if fit.determined else {"color": line["color"]}
    draw_runs(canvas, marks, label or fit.specimen.name, keyed)
    shown = [fit.points.k_eff, curve]
    if fit.determined:
        axes.plot(x, k.from_si(curve), linewidth=1.3, zorder=4, **line)
        band = fit.band(at.pressure, at.warm, at.cold)
        low, high = map(k.from_si, band)
        shown.append(band[1])
        named = None if canvas.is_overlay else "95 % band"
        axes.fill_between(x, low, high, color=line["color"], alpha=0.25, lw=0, label=named)
    else:
        axes.plot(x, k.from_si(curve), alpha=0.5, label="closest curve, not determined", **line)
    if not canvas.is_overlay:
        shown += _draw_context(canvas, fit, at)
    add_status_keys(canvas, set(marks["status"]))
    canvas.frame(x, k.from_si(np.concatenate(shown)))
    return canvas.label_conductivity(simulated=fit.provenance == "simulated")


def plot_residuals(
    fit: SpecimenFit, axes: Axes | None = None, *, unit: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each point's distance from the fit, in per cent, with its own uncertainty.

    It is the distance that remains after the shared terms' pulls.

    Parameters
    ----------
    fit
        The result of `fits.fit_specimen`.
    axes, ax
        Where to draw, over whatever is there. Without either, pyplot opens a figure.
    unit
        Of the pressure. By default that already on the axes, or Pa.
    """
    canvas = Canvas(axes or ax, unit)
    axes, marks = canvas.axes, _marks(fit, canvas.units)
    marks = marks.assign(y=fit.residuals * 100, u_y=fit.sigma * 100, u_x=0.0)
    draw_runs(canvas, marks, fit.specimen.name, {"color": canvas.next_line()["color"]})
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.set_xscale("log")
    axes.set_xlabel(style.pressure_label(canvas.units.pressure))
    axes.set_ylabel("Residual after\npulls (%)" if fit.pulls else "Residual (%)")
    axes.margins(y=0.15)
    if canvas.is_overlay:
        style.legend_beside(axes)
    return axes


def fit_figure(fit: SpecimenFit, units: DisplayUnits) -> Figure:
    top, bottom = style.column_figure(3.5).subplots(2, sharex=True, height_ratios=(3, 1))
    plot_residuals(fit, bottom, unit=units.pressure.name)
    plot_fit(fit, top, unit=units.pressure.name, k_unit=units.k_eff.name).set_xlabel("")
    return style.legend_below(top)
