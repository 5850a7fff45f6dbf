"""Points as tables to read, in the field's units."""

from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from fits.readable import MISSING, duration, percent, significant, term_name, with_uncertainty
from pipeline.reduction.balance import CORRECTIONS
from pipeline.reduction.point import Point
from pipeline.reduction.reduce import Reduction
from pipeline.render.blocks import Table
from pipeline.render.units import DisplayUnits, in_unit
from rigs.units import VACUUM_RANGES, Unit

_POINTS_ACROSS = 8


def _hours(row: Any) -> str:
    return f"{row.elapsed_start / 3600:.2f} to {row.elapsed_end / 3600:.2f} h"


def _window(row: Any) -> str:
    if pd.isna(row.start):
        return _hours(row)
    return f"{row.start:%Y-%m-%d %H:%M} +{(row.elapsed_end - row.elapsed_start) / 3600:.1f} h"


def _temperature(value: float, unit: Unit) -> str:
    return f"{unit.from_si(value):.1f}" if np.isfinite(value) else MISSING


def result_table(points: pd.DataFrame, units: DisplayUnits, title: str = "") -> Table:
    """What `reduce` prints. Columns that the rig cannot fill are left out."""
    rows: list[Any] = list(points.itertuples())
    unit, heat, k = units.pressure, units.heat, units.k_eff
    columns = {
        "#": [str(number) for number in range(1, len(rows) + 1)],
        "window": [_window(row) for row in rows],
        "status": [row.status for row in rows],
        f"pressure [{unit.name}]": [significant(unit.from_si(row.pressure)) for row in rows],
        "boil-off [g/h]": [
            with_uncertainty(row.mass_flow * 3.6e6, row.u_mass_flow * 3.6e6) for row in rows
        ],
        f"heat [{heat.name}]": [in_unit(heat, row.heat, row.u_heat) for row in rows],
        f"k_eff [{k.name}]": [in_unit(k, row.k_eff, row.u_k_eff) for row in rows],
    }
    filled = {name: cells for name, cells in columns.items() if set(cells) != {MISSING}}
    note = "± is one standard uncertainty."
    if (points["provenance"] == "simulated").any():
        note += " SIMULATED data, not a measurement."
    return Table.of_columns(filled, title, note)


def layers_table(layers: pd.DataFrame, units: DisplayUnits) -> list[Table]:
    """From `Reduction.layers`; no table if there are none."""
    rows: list[Any] = list(layers.itertuples())
    unit, degrees, k = units.pressure, units.temperature, units.k_eff

    def temperature(kelvin: float, u: float) -> str:
        return (
            with_uncertainty(degrees.from_si(kelvin), u / degrees.scale)
            if u
            else _temperature(kelvin, degrees)
        )

    columns = {
        "#": [str(row.point) for row in rows],
        f"pressure [{unit.name}]": [significant(unit.from_si(row.pressure)) for row in rows],
        "layer": [f"{row.cold_name} to {row.warm_name}" for row in rows],
        f"from [{degrees.name}]": [temperature(row.cold, row.u_cold) for row in rows],
        f"to [{degrees.name}]": [temperature(row.warm, row.u_warm) for row in rows],
        f"k [{k.name}]": [in_unit(k, row.k, row.u_k) for row in rows],
    }
    note = "Temperatures are steady ones. A position's error is the same at every pressure."
    return [Table.of_columns(columns, "Layers", note)] if rows else []


def paths_table(points: Sequence[Point], units: DisplayUnits) -> list[Table]:
    """The parts of the parasitic correction; no table for a rig with no heat paths."""
    heat, columns = units.heat, {"#": [str(number) for number in range(1, len(points) + 1)]}
    for name in points[0].path_heats:
        cells = [significant(heat.from_si(point.path_heats[name])) for point in points]
        columns[f"{name} [{heat.name}]"] = cells
    note = "They are part of the parasitic heat. A vent's falls as its own gas cools it."
    return [Table.of_columns(columns, "Heat paths", note)] if len(columns) > 1 else []


def exclusions_table(excluded: Sequence[dict[str, Any]]) -> list[Table]:
    """What people left out, from `Reduction.excluded`; no table if there is nothing."""
    rows = []
    for each in (SimpleNamespace(**entry) for entry in excluded):
        start = MISSING if pd.isna(each.start) else f"{each.start:%Y-%m-%d %H:%M}"
        rows.append([each.source, each.kind, _hours(each), start, each.why])
    columns = ["log", "what", "in the timeline", "from", "why"]
    return [Table(columns, rows, "Left out")] if rows else []


def vacuum_range(pressure: float) -> str:
    names = (name for name, (low, high) in VACUUM_RANGES.items() if low <= pressure <= high)
    return next(names, MISSING if np.isnan(pressure) else "between ranges")


def c740_table(points: Sequence[Point], units: DisplayUnits) -> Table:
    """The points in the terms of ASTM C740."""
    unit, k, degrees = units.pressure, units.k_eff, units.temperature
    rows = [
        [
            str(number),
            _temperature(point.warm, degrees),
            _temperature(point.cold, degrees),
            significant(unit.from_si(point.pressure)),
            vacuum_range(point.pressure),
            with_uncertainty(point.heat_flux, point.u_heat_flux),
            in_unit(k, point.k_eff, point.u_k_eff),
            significant(k.from_si(point.k_system)),
            significant(point.emittance),
        ]
        for number, point in enumerate(points, 1)
    ]
    area = points[0].mean_area
    return Table(
        [
            *("#", f"WBT [{degrees.name}]", f"CBT [{degrees.name}]", f"CVP [{unit.name}]"),
            *("vacuum range", "heat flux [W/m²]", f"k_e [{k.name}]", f"system k [{k.name}]"),
            "effective emittance",
        ],
        rows,
        note="WBT and CBT: warm and cold boundary temperature. CVP: cold vacuum pressure. The heat "
        f"flux is on the mean area, S × thickness = {significant(area, 4)} m². k_e is k_eff; "
        "system k leaves the parasitic heat in.",
    )


def corrections_table(points: Sequence[Point], units: DisplayUnits) -> Table:
    heat, k = units.heat, units.k_eff
    names = [name for name in points[0].corrections if any(p.corrections[name] for p in points)]

    def row(point: Point) -> list[str]:
        # The corrections get the decimals of the heat that they add up to, and one more.
        shown = in_unit(heat, point.heat, point.u_heat).partition(" ")[0]
        decimals = 1 + len(shown.partition(".")[2])
        # Adding zero turns a rounded −0 into 0.
        corrections = (round(heat.from_si(point.corrections[n]), decimals) + 0.0 for n in names)
        return [
            f"{heat.from_si(point.heat_uncorrected):.{decimals}f}",
            *(f"{correction:+.{decimals}f}" for correction in corrections),
            f"{heat.from_si(point.heat):.{decimals}f}",
            significant(k.from_si(point.k_uncorrected), 4),
            significant(k.from_si(point.k_eff), 4),
        ]

    heats = [f"{name} [{heat.name}]" for name in ("vented", *names, "heat")]
    meanings = [f"{n.capitalize()}: {c.meaning}." for n, c in CORRECTIONS.items() if c.meaning]
    return Table(
        ["#", *heats, f"uncorrected k [{k.name}]", f"k_eff [{k.name}]"],
        [[str(number), *row(point)] for number, point in enumerate(points, 1)],
        note="Vented: mass flow × latent heat, all that the uncorrected k (Jin et al. 2014, eq. 9) "
        f"counts. {' '.join(meanings)} Transient: from the window's mean to the steady heat.",
    )


def budget_tables(points: Sequence[Point]) -> list[Table]:
    """Each point's terms in % of its k_eff, in as many tables as fit a page's width."""
    own = list({name: None for p in points for name, u in p.own_terms.items() if u > 0})
    shared = list(dict.fromkeys(name for point in points for name in point.shared_terms))
    names = [*(f"{term_name(name)} (own)" for name in own), *map(term_name, shared)]
    columns = []
    for number, point in enumerate(points, 1):
        terms = point.own_terms | point.shared_terms
        size = abs(point.k_eff) or float("nan")
        shares = [terms.get(name, 0.0) / size for name in (*own, *shared)]
        cells = [percent(abs(share), 2) for share in (*shares, point.u_k_eff / size)]
        columns.append([f"#{number}", *cells])
    tables = []
    for first in range(0, len(columns), _POINTS_ACROSS):
        labels = ["term", *names, "total"]
        head, *rows = zip(labels, *columns[first : first + _POINTS_ACROSS], strict=True)
        tables.append(Table(head, rows))
    note = (
        "Standard uncertainties of each point's k_eff, added in quadrature. Own terms differ from "
        "point to point; all points share the others, so averaging does not reduce them."
    )
    return [*tables[:-1], replace(tables[-1], note=note)]


def settling_table(reduction: Reduction) -> Table:
    rows = []
    for number, step in enumerate(reduction.steps, 1):
        point = step.point
        known = np.isfinite(point.remainder)
        left = f"{percent(point.remainder, 2, signed=True)} ± {percent(point.u_remainder, 2)}"
        rows.append(
            [
                str(number),
                point.status,
                duration(step.end - step.start),
                duration(point.elapsed_end - point.elapsed_start),
                duration(len(step.estimate.signal.masked) * step.estimate.signal.spacing)
                if step.masked
                else MISSING,
                left if known else MISSING,
                duration(point.time_left) if point.time_left > 0 else MISSING,
                ", ".join([*point.meters, *point.gauges]),
            ]
        )
    return Table(
        ["#", "status", "step", "window", "masked", "transient left", "steady in about", "from"],
        rows,
        note="A point of the conduction fit is its k_eff at the window's pressure and "
        "temperatures. Of the others, a steady or extrapolated point is the step's fitted "
        "limit, and an unsettled or manual one is its window's mean.",
    )
