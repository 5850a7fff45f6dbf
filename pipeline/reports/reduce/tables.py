"""Points as tables to read, in the field's units."""

from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from pipeline.readable import MISSING, duration, percent, significant, term_name, with_uncertainty
from pipeline.reduction.balance import CORRECTIONS
from pipeline.reduction.point import Point
from pipeline.reduction.reduce import Reduction
from pipeline.reports.render.blocks import Table
from rigs.units import VACUUM_RANGES, Unit


def _window(row: Any) -> str:
    if pd.isna(row.start):
        return f"{row.elapsed_start / 3600:.2f} to {row.elapsed_end / 3600:.2f} h"
    return f"{row.start:%Y-%m-%d %H:%M} +{(row.elapsed_end - row.elapsed_start) / 3600:.1f} h"


def _kelvin(value: float) -> str:
    return f"{value:.1f}" if np.isfinite(value) else MISSING


def result_table(points: pd.DataFrame, unit: Unit, title: str = "") -> Table:
    """What `reduce` prints. Columns that the rig cannot fill are left out."""
    rows: list[Any] = list(points.itertuples())
    columns = {
        "#": [str(number) for number in range(1, len(rows) + 1)],
        "window": [_window(row) for row in rows],
        "status": [row.status for row in rows],
        f"pressure [{unit.name}]": [significant(unit.from_si(row.pressure)) for row in rows],
        "boil-off [g/h]": [
            with_uncertainty(row.mass_flow * 3.6e6, row.u_mass_flow * 3.6e6) for row in rows
        ],
        "heat [W]": [with_uncertainty(row.heat, row.u_heat) for row in rows],
        "k_eff [mW/m/K]": [with_uncertainty(row.k_eff * 1e3, row.u_k_eff * 1e3) for row in rows],
    }
    filled = {name: cells for name, cells in columns.items() if set(cells) != {MISSING}}
    note = "± is one standard uncertainty."
    if (points["provenance"] == "simulated").any():
        note += " SIMULATED data, not a measurement."
    return Table(list(filled), list(zip(*filled.values(), strict=True)), title, note)


def exclusions_table(excluded: Sequence[dict[str, Any]]) -> list[Table]:
    """What people left out, from `Reduction.excluded`; no table if there is nothing."""
    rows = [
        [each["source"], each["kind"], _window(SimpleNamespace(**each)), each["why"]]
        for each in excluded
    ]
    return [Table(["log", "what", "when", "why"], rows, "Left out")] if rows else []


def vacuum_range(pressure: float) -> str:
    names = (name for name, (low, high) in VACUUM_RANGES.items() if low <= pressure <= high)
    return next(names, MISSING if np.isnan(pressure) else "between ranges")


def c740_table(points: Sequence[Point], unit: Unit) -> Table:
    """The points in the terms of ASTM C740."""
    rows = [
        [
            str(number),
            _kelvin(point.warm),
            _kelvin(point.cold),
            significant(unit.from_si(point.pressure)),
            vacuum_range(point.pressure),
            with_uncertainty(point.heat_flux, point.u_heat_flux),
            with_uncertainty(point.k_eff * 1e3, point.u_k_eff * 1e3),
            significant(point.k_system * 1e3),
            significant(point.emittance),
        ]
        for number, point in enumerate(points, 1)
    ]
    area = points[0].mean_area
    return Table(
        [
            *("#", "WBT [K]", "CBT [K]", f"CVP [{unit.name}]", "vacuum range", "heat flux [W/m²]"),
            *("k_e [mW/m/K]", "system k [mW/m/K]", "effective emittance"),
        ],
        rows,
        note="WBT and CBT: warm and cold boundary temperature. CVP: cold vacuum pressure. The heat "
        f"flux is on the mean area, S × thickness = {significant(area, 4)} m². k_e is k_eff; "
        "system k leaves the parasitic heat in.",
    )


def corrections_table(points: Sequence[Point]) -> Table:
    names = [name for name in points[0].corrections if any(p.corrections[name] for p in points)]

    def row(point: Point) -> list[str]:
        # The corrections get the decimals of the heat that they add up to, and one more.
        shown = with_uncertainty(point.heat, point.u_heat).partition(" ")[0]
        decimals = 1 + len(shown.partition(".")[2])
        return [
            f"{point.heat_uncorrected:.{decimals}f}",
            *(f"{point.corrections[name] + 0.0:+.{decimals}f}" for name in names),  # never −0
            f"{point.heat:.{decimals}f}",
            significant(point.k_uncorrected * 1e3, 4),
            significant(point.k_eff * 1e3, 4),
        ]

    heats = [f"{name} [W]" for name in ("vented", *names, "heat")]
    meanings = [f"{n.capitalize()}: {c.meaning}." for n, c in CORRECTIONS.items() if c.meaning]
    return Table(
        ["#", *heats, "uncorrected k [mW/m/K]", "k_eff [mW/m/K]"],
        [[str(number), *row(point)] for number, point in enumerate(points, 1)],
        note="Vented: mass flow × latent heat, all that the uncorrected k (Jin et al. 2014, eq. 9) "
        f"counts. {' '.join(meanings)} Transient: from the window's mean to the steady heat.",
    )


def budget_table(points: Sequence[Point]) -> Table:
    """Each point's terms in % of its k_eff."""
    own = list({name: None for p in points for name, u in p.own_terms.items() if u > 0})
    shared = list(dict.fromkeys(name for point in points for name in point.shared_terms))
    rows = []
    for number, point in enumerate(points, 1):
        terms = point.own_terms | point.shared_terms
        size = abs(point.k_eff) or float("nan")
        shares = [terms.get(name, 0.0) / size for name in (*own, *shared)]
        cells = [percent(abs(share), 2) for share in (*shares, point.u_k_eff / size)]
        largest = max(terms, key=lambda name: abs(terms[name]))
        rows.append([str(number), *cells, term_name(largest) if size > 0 else MISSING])
    names = [f"{term_name(name)} (own)" for name in own]
    return Table(
        ["#", *names, *(term_name(name) for name in shared), "total", "largest term"],
        rows,
        note="Standard uncertainties of k_eff, added in quadrature. Own terms differ from point to "
        "point; all points share the others, so averaging does not reduce them.",
    )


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
                duration(len(step.verdict.track.masked) * step.verdict.track.spacing)
                if step.masked
                else MISSING,
                left if known else MISSING,
                duration(point.time_left) if point.time_left > 0 else MISSING,
            ]
        )
    return Table(
        ["#", "status", "step", "window", "masked", "transient left", "steady in about"], rows
    )
