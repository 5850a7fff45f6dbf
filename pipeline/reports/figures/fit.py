"""Figures of one specimen's fit."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fits.arrays import BoolArray, FloatArray
from fits.correlation.law import powder_of
from fits.models.insulation import Conditions
from fits.specimen.estimates import SpecimenFit
from pipeline.reports.figures.parts import draw_parts, fit_conductivity_axis
from pipeline.reports.render import style
from pipeline.reports.render.text import plot_label
from rigs.units import Unit, find_unit


def _drawn_pressures(fit: SpecimenFit) -> FloatArray:
    """A log axis has no zero, so points at 0 Pa stand left of all others."""
    pressure = fit.points.pressure
    return np.where(pressure > 0, pressure, pressure[pressure > 0].min(initial=1e-2) / 10)


def _draw_points(
    axes: Axes,
    fit: SpecimenFit,
    unit: Unit,
    y: FloatArray,
    u: FloatArray,
    *,
    with_gauge: bool = False,
) -> None:
    points, pressure = fit.points, unit.from_si(_drawn_pressures(fit))
    at_zero = points.pressure == 0
    groups: tuple[tuple[BoolArray, str, style.Look], ...] = (
        (~at_zero & ~points.extrapolated, "", {}),
        (~at_zero & points.extrapolated, ", extrapolated", {"fmt": "^", "mfc": "white"}),
        (at_zero, ", at zero pressure", {"fmt": "<"}),
    )
    for rows, remark, look in groups:
        if rows.any():
            label = fit.provenance + remark
            u_x = unit.from_si(points.u_pressure[rows]) if with_gauge else None
            axes.errorbar(pressure[rows], y[rows], u[rows], u_x, label=label, **style.POINTS | look)


def _curve_conditions(fit: SpecimenFit) -> Conditions:
    pressure = _drawn_pressures(fit)
    reach = 2.0 if pressure.max() > 30 * pressure.min() else 10.0  # further round a narrow span
    grid = np.geomspace(pressure.min() / reach, pressure.max() * reach, 200)
    return Conditions.of(grid, np.median(fit.points.warm), np.median(fit.points.cold), fit.gap)


def plot_fit(fit: SpecimenFit, axes: Axes | None = None, *, unit: str = "Pa") -> Axes:
    """Draw the points, the fit with its band and parts, and for a powder, α = 0 and eq. 11.

    Parameters
    ----------
    fit
        The result of `fits.fit_specimen`.
    axes
        Where to draw. Without them, a figure is made that pyplot does not manage.
    unit
        Of the pressure axis, such as ``"torr"``. k_eff is drawn in mW/m/K.
    """
    axes = style.tidy(axes or style.new_figure().add_subplot())
    pressure_unit, points, at = find_unit(unit, "pressure"), fit.points, _curve_conditions(fit)
    x, curve = pressure_unit.from_si(at.pressure), fit.model.total(at)
    shown = [points.k_eff, curve]
    k_eff, u = points.k_eff * 1e3, fit.u_k_eff * 1e3
    _draw_points(axes, fit, pressure_unit, k_eff, u, with_gauge=bool(points.u_pressure.any()))
    label = "fit" if fit.determined else "closest curve,\nnot determined"
    axes.plot(x, curve * 1e3, color=style.BLUE, linewidth=1.6, label=label, zorder=4)
    if fit.determined:
        low, high = np.array(fit.band(at.pressure, at.warm, at.cold)) * 1e3
        axes.fill_between(x, low, high, color=style.BLUE, alpha=0.22, lw=0, label="95 % band")
    parts = fit.model.parts(at)
    # Where the split is what the data cannot tell, only the assumed radiation floor is drawn.
    if not fit.determined:
        assumed = () if "extinction" in fit.parameters else ("radiation",)
        parts = {name: part for name, part in parts.items() if name in assumed}
    draw_parts(axes, x, parts)
    if (fitted := powder_of(fit.model)) and (given := powder_of(fit.specimen.model)):
        bare = replace(fitted if fit.determined else given, alpha=0.0).total(at)
        paper = replace(given, alpha=None).total(at)
        axes.plot(x, bare * 1e3, color=style.GREY, linewidth=0.9, label="α = 0")
        axes.plot(x, paper * 1e3, color=style.VERMILION, lw=1, ls="--", label="α by eq. 11")
        shown += [bare, paper]
    axes.set_xscale("log")
    axes.set_xlim(x[0], x[-1])
    # Reach down to the parts that are flat in pressure, unless they are too small to matter.
    flat = [part for name, part in parts.items() if name != "gas"]
    lowest = min(float(values.min()) for values in shown)
    depth = lowest / min([lowest, *(float(part.min()) for part in flat if part.min() > 0)])
    fit_conductivity_axis(axes, np.concatenate(shown), 1.6 * min(depth, 30))
    style.pressure_axis(axes, pressure_unit)
    style.legend_beside(axes)
    if fit.provenance == "simulated":
        style.mark_simulated(axes)
    return axes


def plot_residuals(fit: SpecimenFit, axes: Axes | None = None, *, unit: str = "Pa") -> Axes:
    """Draw each point's distance from the fit, in per cent, with its own uncertainty.

    It is the distance that remains after the shared terms' pulls.

    Parameters
    ----------
    fit
        The result of `fits.fit_specimen`.
    axes
        Where to draw. Without them, a figure is made that pyplot does not manage.
    unit
        Of the pressure axis, such as ``"torr"``.
    """
    axes = style.tidy(axes or style.new_figure(2.4).add_subplot())
    _draw_points(axes, fit, find_unit(unit, "pressure"), fit.residuals * 100, fit.sigma * 100)
    axes.axhline(0, color=style.BLUE, linewidth=1)
    axes.set_xscale("log")
    axes.set_xlabel(f"Cold vacuum pressure ({unit})")
    axes.set_ylabel("Residual after\npulls (%)" if fit.pulls else "Residual (%)")
    axes.margins(y=0.15)
    return axes


def fit_figure(fit: SpecimenFit, unit: Unit) -> Figure:
    figure = style.new_figure(5.4)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    plot_residuals(fit, bottom, unit=unit.name)
    plot_fit(fit, top, unit=unit.name).set_xlabel("")
    top.set_title(plot_label(fit.specimen.name[:70]), fontsize=10, loc="left", pad=16)
    return figure
