"""k_eff against pressure: the points of any runs, and all specimens with their fits."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fits.models.insulation import Conditions
from fits.specimen.estimates import SpecimenFit
from pipeline.reduction.reduce import Reduction
from pipeline.reports.figures.canvas import Canvas
from pipeline.reports.paper.tables import numbers_of, run_names, texts_of, used_points, with_totals
from pipeline.reports.render import style
from pipeline.reports.render.blocks import Picture
from pipeline.reports.render.text import plot_label, shortened
from pipeline.reports.units import DisplayUnits
from rigs.errors import InputError

# Colour and dashes tell the specimen, the marker the run, and its filling the status.
_FILLINGS: dict[str, style.Look] = {
    "steady": {},
    "modelled": {"fillstyle": "bottom"},
    "manual": {"fillstyle": "left"},
    "extrapolated": {"markerfacecolor": "white"},
    "unsettled": {"markerfacecolor": "white", "alpha": 0.4},
}
_MARK: style.Look = {"markersize": 4.5, "markeredgewidth": 0.7, "markerfacecoloralt": "white"}
_MOST_NAMED_RUNS = 24  # a longer legend would be taller than its figure
_CURVE_REACH = 1.5  # of pressure, beyond a specimen's first and last points


def _drawable(points: pd.DataFrame) -> pd.DataFrame:
    """The rows that log axes can show, with the columns that a typed table may lack."""
    for name in ("pressure", "k_eff"):
        if name not in points:
            found = ", ".join(map(str, points.columns))
            raise InputError(f"the points have no column {name}. They have: {found}.")
    points = with_totals(points)
    table = pd.DataFrame(
        {name: numbers_of(points, name) for name in ("pressure", "k_eff", "u_pressure", "u_k_eff")}
        | {
            name: texts_of(points, name).str.strip().str.lower()
            for name in ("status", "provenance")
        }
        | {"specimen": texts_of(points, "specimen").str.strip(), "run": run_names(points)}
    )
    return table[(table["k_eff"] > 0) & (table["pressure"] > 0)].fillna(0.0)


def _draw_run(canvas: Canvas, points: pd.DataFrame, look: style.Look) -> None:
    pressure, k_eff = canvas.units.pressure, canvas.units.k_eff
    for status, own in points.groupby("status", sort=False):
        canvas.axes.errorbar(
            own["pressure"] / pressure.scale,
            own["k_eff"] / k_eff.scale,
            yerr=own["u_k_eff"].abs() / k_eff.scale,
            xerr=own["u_pressure"].abs() / pressure.scale,
            linestyle="none",
            elinewidth=0.7,
            zorder=5,
            **look | _FILLINGS.get(str(status), {}),
        )


def _draw_curve(canvas: Canvas, fit: SpecimenFit, line: style.Look) -> None:
    points, units = fit.points, canvas.units
    pressure = points.pressure[points.pressure > 0]
    grid = np.geomspace(pressure.min() / _CURVE_REACH, pressure.max() * _CURVE_REACH, 200)
    at = Conditions.of(grid, np.median(points.warm), np.median(points.cold), fit.gap)
    curve = units.k_eff.from_si(fit.model.total(at))
    canvas.axes.plot(units.pressure.from_si(grid), curve, linewidth=1.1, zorder=4, **line)


def _draw(canvas: Canvas, points: pd.DataFrame, fits: Mapping[str, SpecimenFit]) -> Axes:
    def key(label: str, **look: object) -> None:
        looks: style.Look = {"linestyle": "none", "linewidth": 1.1, **look}
        canvas.axes.plot([], [], label=plot_label(label), **looks)

    shown = _drawable(points)
    names_runs = len(shown.groupby(["specimen", "run"])) <= _MOST_NAMED_RUNS
    for specimen, of_specimen in shown.groupby("specimen", sort=False):
        name, fit, line = shortened(str(specimen)), fits.get(str(specimen)), canvas.next_line()
        runs = list(of_specimen.groupby("run", sort=False))
        if fit and fit.determined:
            _draw_curve(canvas, fit, line)
        else:
            line["linestyle"] = "none"
        for number, (run, of_run) in enumerate(runs):
            look = _MARK | {"color": line["color"], "marker": canvas.next_marker()}
            _draw_run(canvas, of_run, look)
            if not names_runs:
                if number == 0:
                    key(f"{name or 'points'}, {len(runs)} runs", **look | line)
            elif len(runs) > 1 or not name:
                key(", ".join(filter(None, [name, shortened(str(run))])) or "points", **look | line)
            else:
                key(name, **look | line)
    if set(shown["status"]) - {"", "steady"}:
        listed = canvas.axes.get_legend_handles_labels()[1]
        for status, filling in _FILLINGS.items():
            if status in set(shown["status"]) and status not in listed:
                key(status, marker="o", color=style.BLACK, **_MARK | filling)
    return canvas.label_conductivity(simulated=bool((shown["provenance"] == "simulated").any()))


def plot_points(
    points: pd.DataFrame | Reduction,
    axes: Axes | None = None,
    *,
    unit: str | None = None,
    k_unit: str | None = None,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """k_eff against pressure, with error bars of one standard uncertainty.

    Each specimen has a colour and each run a marker, whose filling tells the status.

    Parameters
    ----------
    points
        A `Reduction`, its `points`, or what `read_points` returns, in SI. It needs `pressure` and
        `k_eff`.
    axes, ax
        Where to draw, over whatever is there. Without either, pyplot opens a figure.
    unit, k_unit
        Of the pressure and of k_eff. By default those already on the axes, or Pa and mW/m/K.
    label
        For the legend, in place of the specimen's name.

    Returns
    -------
    Axes
    """
    table = points.points if isinstance(points, Reduction) else points
    table = table.assign(specimen=label) if label else table
    return _draw(Canvas(axes or ax, unit, k_unit), table, {})


def plot_specimens(
    fits: Sequence[SpecimenFit],
    axes: Axes | None = None,
    *,
    unit: str | None = None,
    k_unit: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """All specimens' k_eff against pressure, each with its fitted curve.

    A curve is drawn at the median boundary temperatures of its points. A fit that gives only a
    limit has none.

    Parameters
    ----------
    fits
        Results of `fits.fit_specimen`.
    axes, ax
        Where to draw, over whatever is there. Without either, pyplot opens a figure.
    unit, k_unit
        Of the pressure and of k_eff. By default those already on the axes, or Pa and mW/m/K.

    Returns
    -------
    Axes
    """
    canvas = Canvas(axes or ax, unit, k_unit)
    for fit in fits:  # one by one, as two may have the same name
        _draw(canvas, used_points([fit]), {fit.specimen.name: fit})
    return canvas.axes


def specimens_picture(
    points: pd.DataFrame, fits: Sequence[SpecimenFit], units: DisplayUnits
) -> list[Picture]:
    """The figure k_eff, if any point can be drawn. A specimen in `fits` gets its curve."""
    if points.empty or _drawable(points).empty:
        return []
    canvas = Canvas.in_units(style.column_figure().add_subplot(), units)
    axes = _draw(canvas, points, {fit.specimen.name: fit for fit in fits})
    caption = "Effective conductivity against pressure. Error bars are one standard uncertainty."
    if any(fit.determined for fit in fits):
        caption += " Lines are the fits, at each specimen's median boundary temperatures."
    if open_fits := [fit.specimen.name for fit in fits if not fit.determined]:
        caption += f" The points determine no curve for {', '.join(open_fits)}."
    if (numbers_of(points, "pressure") == 0).any():
        caption += " Points at zero pressure are not shown."
    return [Picture("k_eff", style.legend_below(axes), caption)]
