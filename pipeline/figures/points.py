"""k_eff against pressure: the points of any runs, and all specimens with their fits."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fits.models.insulation import Conditions
from fits.points import normalised, numbers_of, run_names, texts_of, with_totals
from fits.specimen.estimates import SpecimenFit, used_points
from pipeline.figures.canvas import Canvas
from pipeline.figures.marks import MOST_NAMED, add_status_keys, draw_runs
from pipeline.reduction.reduce import Reduction
from pipeline.render import style
from pipeline.render.blocks import Picture
from pipeline.render.units import DisplayUnits
from rigs.errors import InputError

_CURVE_REACH = 1.5  # of pressure, beyond a specimen's first and last points


def _drawable(points: pd.DataFrame) -> pd.DataFrame:
    """The rows that log axes can show, with the columns that a typed table may lack."""
    points = with_totals(points)
    table = pd.DataFrame(
        {name: numbers_of(points, name) for name in ("pressure", "k_eff", "u_pressure", "u_k_eff")}
        | {name: texts_of(points, name).str.lower() for name in ("status", "provenance")}
        | {"specimen": texts_of(points, "specimen"), "run": run_names(points)}
    )
    return table[(table["k_eff"] > 0) & (table["pressure"] > 0)].fillna(0.0)


def _draw_curve(canvas: Canvas, fit: SpecimenFit, line: style.Look) -> None:
    points, units = fit.points, canvas.units
    pressure = points.pressure[points.pressure > 0]
    grid = np.geomspace(pressure.min() / _CURVE_REACH, pressure.max() * _CURVE_REACH, 200)
    at = Conditions.of(grid, np.median(points.warm), np.median(points.cold), fit.gap)
    curve = units.k_eff.from_si(fit.model.total(at))
    canvas.axes.plot(units.pressure.from_si(grid), curve, linewidth=1.1, zorder=4, **line)


def _draw(canvas: Canvas, points: pd.DataFrame, fits: Mapping[str, SpecimenFit]) -> Axes:
    shown, pressure, k = _drawable(points), canvas.units.pressure.scale, canvas.units.k_eff.scale
    shown = shown.assign(x=shown["pressure"] / pressure, u_x=shown["u_pressure"] / pressure)
    shown = shown.assign(y=shown["k_eff"] / k, u_y=shown["u_k_eff"] / k)
    names_runs = len(shown.groupby(["specimen", "run"])) <= MOST_NAMED
    for specimen, own in shown.groupby("specimen", sort=False):
        fit, line = fits.get(str(specimen)), canvas.next_line()
        if fit and fit.determined:
            _draw_curve(canvas, fit, line)
        else:
            del line["linestyle"]
        draw_runs(canvas, own, str(specimen), line, names_runs=names_runs)
    add_status_keys(canvas, set(shown["status"]))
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
        `k_eff`, which may be headed as in points.csv.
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
    if not isinstance(table, pd.DataFrame):
        raise InputError(
            f"points: must be a DataFrame, such as .points, not a {type(table).__name__}."
        )
    table = normalised(table, InputError).reset_index(drop=True)
    table = table.assign(specimen=label) if label else table
    return _draw(Canvas(axes or ax, unit, k_unit), table, {})


def plot_specimens(
    fits: SpecimenFit | Iterable[SpecimenFit] | Mapping[str, SpecimenFit],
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
        Results of `fits.fit_specimen`, or a study's `fits`.
    axes, ax
        Where to draw, over whatever is there. Without either, pyplot opens a figure.
    unit, k_unit
        Of the pressure and of k_eff. By default those already on the axes, or Pa and mW/m/K.

    Returns
    -------
    Axes
    """
    named: dict[str, SpecimenFit] = {}
    given = fits.values() if isinstance(fits, Mapping) else fits
    for number, fit in enumerate(given if isinstance(given, Iterable) else [given], 1):
        if not isinstance(fit, SpecimenFit):
            raise InputError(
                f"fits: a {type(fit).__name__} is not a fit. Pass results of fit_specimen, or a "
                "study's .fits."
            )
        name = fit.specimen.name
        named[f"{name} ({number})" if name in named else name] = fit
    if not named:
        raise InputError("fits: there are none to draw.")
    points = pd.concat([used_points([fit]).assign(specimen=name) for name, fit in named.items()])
    return _draw(Canvas(axes or ax, unit, k_unit), points.reset_index(drop=True), named)


def specimens_picture(
    points: pd.DataFrame, fits: Sequence[SpecimenFit], units: DisplayUnits, name: str = "k_eff"
) -> list[Picture]:
    """The figure, if any point can be drawn. A specimen in `fits` gets its curve."""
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
    return [Picture(name, style.legend_below(axes), caption)]
