"""The tables of a paper: the points, the specimens, and the uncertainty budgets."""

from collections.abc import Sequence
from math import hypot

import numpy as np
import pandas as pd

from fits.correlation.law import powder_of
from fits.points import OWN, SHARED, numbers_of, run_names, texts_of, with_totals
from fits.readable import Rounded, rounded, rounded_to, term_name
from fits.specimen.estimates import SpecimenFit
from pipeline.render.blocks import Cell, Heading, Table
from pipeline.render.units import DisplayUnits
from rigs.units import Unit

_K_EFF = r"$k_\mathrm{eff}$"
_UNCERTAINTY = "± is one standard uncertainty."
_STATUSES = {
    "modelled": "A modelled point comes from the fit of transient conduction to its whole run.",
    "extrapolated": "An extrapolated point is the limit of a step that had not yet settled.",
    "manual": "A manual point is the mean of a chosen window.",
}


def paper_tables(
    points: pd.DataFrame, fits: Sequence[SpecimenFit], units: DisplayUnits
) -> list[Table]:
    """Those that have rows. `points` are in SI, as `reduce` or `used_points` gives them."""
    points = points[texts_of(points, "status") != "unsettled"]  # such a mean is no result
    tables = [
        points_table(points, units),
        specimens_table(fits),
        budget_table(points),
        parameter_budget_table(fits),
    ]
    return [table for table in tables if table.rows]


Columns = dict[Heading, Sequence[Cell]]


def _table(name: str, caption: str, groups: Columns, rest: Columns, made: list[str]) -> Table:
    """Without its empty columns, and labelled in every row unless all of it was measured."""
    groups, rest = (
        {h: cells for h, cells in part.items() if any(cells)} for part in (groups, rest)
    )
    if others := sorted(set(made) - {"", "measured"}):
        rest[Heading("provenance", in_latex=len(set(made)) > 1)] = made
        caption += f" It holds {' and '.join(others).upper()} data."
    return Table.of_columns(groups | rest, name, caption, len(groups))


def _quantity(points: pd.DataFrame, name: str, unit: Unit, symbol: str) -> Columns:
    pairs = zip(numbers_of(points, name), numbers_of(points, f"u_{name}"), strict=True)
    cells = [rounded(unit.from_si(value), u / unit.scale) for value, u in pairs]
    return {Heading(name, unit.name, symbol): cells}


def _wall(points: pd.DataFrame, name: str, unit: Unit) -> Columns:
    cells = [rounded_to(unit.from_si(value), 1) for value in numbers_of(points, name)]
    return {Heading(name, unit.name, rf"$T_\mathrm{{{name}}}$"): cells}


def points_table(points: pd.DataFrame, units: DisplayUnits) -> Table:
    """By specimen and run, and in each by rising pressure."""
    points = with_totals(points).assign(
        specimen=texts_of(points, "specimen"),
        run=run_names(points),
        pressure=numbers_of(points, "pressure"),
    )
    ranks = {f"{name}_rank": pd.factorize(points[name])[0] for name in ("specimen", "run")}
    points = points.assign(**ranks).sort_values([*ranks, "pressure"], kind="stable")
    statuses = list(texts_of(points, "status"))
    remarks = [remark for status, remark in _STATUSES.items() if status in statuses]
    columns = {
        **_quantity(points, "pressure", units.pressure, "$P$"),
        **_wall(points, "warm", units.temperature),
        **_wall(points, "cold", units.temperature),
        **_quantity(points, "heat", units.heat, "$Q$"),
        **_quantity(points, "k_eff", units.k_eff, _K_EFF),
        Heading("status"): statuses,
    }
    subject = "The effective thermal conductivity k_eff at each pressure of the residual gas."
    if numbers_of(points, "k_eff").isna().all():
        subject = "The heat that reaches the liquid in each step."
    has_repeats = (
        not points["specimen"].all() or (points.groupby("specimen")["run"].nunique() > 1).any()
    )
    groups: Columns = {
        Heading("specimen"): list(points["specimen"]),
        Heading("run", in_latex=bool(has_repeats)): list(points["run"]),
    }
    caption = " ".join([subject, _UNCERTAINTY, *remarks])
    return _table("points", caption, groups, columns, list(texts_of(points, "provenance")))


def _parameter_columns(fits: Sequence[SpecimenFit]) -> Columns:
    """Each fitted parameter, and its limits where some specimen gives no more."""
    columns: Columns = {}
    declared = {name: fit.model.fittable[name] for fit in fits for name in fit.parameters}
    for name, parameter in declared.items():
        label, _, unit = parameter.label.rstrip("]").partition(" [")
        scale, symbol = parameter.scale, r"$\alpha$" if name == "alpha" else ""
        cells: dict[str, list[Cell]] = {"": [], "_above": [], "_below": []}
        for fit in fits:
            found = fit.parameters.get(name)
            value, u = (found.value, found.u) if found else (None, None)
            limits = (found.lower_limit, found.upper_limit) if found and not value else (None, None)
            cells[""].append(None if value is None else rounded(value / scale, (u or 0) / scale))
            for side, limit in zip(("_above", "_below"), limits, strict=True):
                cells[side].append(rounded(limit / scale, digits=2) if limit else None)
        for side, column in cells.items():
            heading = f"{symbol or label.replace('_', ' ')}{side.replace('_', ' ')}"
            columns[Heading(name + side, unit, heading if symbol else "")] = column
    return columns


def specimens_table(fits: Sequence[SpecimenFit]) -> Table:
    """What was fitted, beside what was assumed: two values of α compare only under one k_s."""
    powders = [powder_of(fit.specimen.model) for fit in fits]  # as stated, before any pull

    def held(name: str) -> list[Cell]:
        return [
            Rounded(
                np.format_float_positional(getattr(powder, name), 4, fractional=False, trim="-")
            )
            if powder and name not in fit.parameters
            else None
            for fit, powder in zip(fits, powders, strict=True)
        ]

    columns: Columns = {
        Heading("specimen"): [fit.specimen.name for fit in fits],
        Heading("material"): [fit.specimen.material for fit in fits],
        Heading("bulk_density", "kg/m3", r"$\rho$"): held("bulk_density"),
        Heading("points"): [Rounded(str(len(fit.sigma))) for fit in fits],
        **_parameter_columns(fits),
        Heading("k_s", "W/m/K", r"$k_\mathrm{s}$"): held("solid_conductivity"),
        Heading("e*", "m2/kg", "$e^*$"): held("extinction"),
    }
    caption = f"The specimens and their fitted parameters. {_UNCERTAINTY}"
    if any(powders):
        caption += (
            " α is the deformation factor of Jin et al. (2014), under the assumed solid "
            "conductivity k_s and extinction e*."
        )
    if not all(fit.determined for fit in fits):
        caption += " Where the points give no value, any limit is at 95 %."
    return _table("specimens", caption, {}, columns, [fit.provenance for fit in fits])


def _terms(points: pd.DataFrame) -> dict[tuple[str, str], "pd.Series[float]"]:
    """One specimen's terms, W/m/K, by name and by whether its points share them."""
    terms: dict[tuple[str, str], pd.Series[float]] = {}
    for prefix, kind in ((OWN, "own"), (SHARED, "shared")):
        for name in (str(name) for name in points.columns if str(name).startswith(prefix)):
            key = _cause(name.removeprefix(prefix)), kind
            squares = numbers_of(points, name).fillna(0) ** 2
            terms[key] = (squares + terms[key] ** 2 if key in terms else squares) ** 0.5
    terms = {key: u for key, u in terms.items() if u.any()}
    if all(kind != "own" for _, kind in terms):
        terms = {("all own errors", "own"): numbers_of(points, "u_k_eff_own"), **terms}
    return {key: u for key, u in terms.items() if u.any()}


def budget_table(points: pd.DataFrame) -> Table:
    """Each term of u(k_eff) over each specimen's points, the largest first."""
    points = with_totals(points[numbers_of(points, "k_eff") > 0])
    rows: list[tuple[str, str, str, str]] = []
    shares = []
    for specimen, own in points.groupby(texts_of(points, "specimen"), sort=False):
        if not (terms := _terms(own)):
            continue
        ranked = sorted(terms.items(), key=lambda term: -(term[1] / own["k_eff"]).max())
        made = " and ".join(texts_of(own, "provenance").unique())
        for (name, kind), u in [*ranked, (("total", ""), own["u_k_eff"])]:
            rows.append((str(specimen), name, kind, made))
            shares.append(np.nanpercentile(100 * u / own["k_eff"], [0, 50, 100]))
    specimens, names, kinds, provenances = ([row[n] for row in rows] for n in range(4))
    columns: Columns = {Heading("term"): names, Heading("kind"): kinds}
    for index, name in enumerate(("smallest", "median", "largest")):
        columns[Heading(name, "%")] = [rounded_to(share[index], 2) for share in shares]
    caption = (
        "The budget of the relative standard uncertainty of k_eff, over each specimen's points. At "
        "each point the terms add in quadrature. Own terms are independent from point to point, "
        "and averaging does not reduce the shared ones."
    )
    return _table("budget", caption, {Heading("specimen"): specimens}, columns, provenances)


def _cause(term: str) -> str:
    """In words. The parts of one cause, such as a conduction fit's, are one term to a reader."""
    return term_name(term).partition(",")[0]


def pull_name(term: str, fit: SpecimenFit, *, whole: bool = False) -> str:
    """A fit's shared term in words. A run that it belongs to keeps its own name."""
    kind = fit.pulls[term].kind
    return (_cause(kind) if whole else term_name(kind)) + term.removeprefix(kind)


def parameter_terms(fit: SpecimenFit, name: str) -> list[tuple[str, float]]:
    """The terms of a fitted parameter's uncertainty, in SI, the largest first."""
    estimate = fit.parameters[name]
    if estimate.value is None or estimate.u_own is None:
        return []
    own = "the points' own errors" + (", widened" if np.any(fit.widened > fit.sigma) else "")
    terms = {own: estimate.u_own}
    for term, shift in estimate.shifts.items():
        label = pull_name(term, fit, whole=True)
        terms[label] = hypot(terms.get(label, 0.0), shift)
    return sorted(terms.items(), key=lambda term: term[1], reverse=True)


def parameter_budget_table(fits: Sequence[SpecimenFit]) -> Table:
    rows = [
        (fit, name, term, 100 * u / estimate.value)
        for fit in fits
        for name, estimate in fit.parameters.items()
        if estimate.value and estimate.u
        for term, u in [*parameter_terms(fit, name), ("total", estimate.u)]
    ]
    names = [name.replace("_", " ") for _, name, *_ in rows]
    is_alpha = set(names) == {"alpha"}
    groups: Columns = {
        Heading("specimen"): [fit.specimen.name for fit, *_ in rows],
        Heading("parameter", in_latex=not is_alpha): names,
    }
    columns: Columns = {
        Heading("term"): [term for *_, term, _ in rows],
        Heading("share", "%", "relative $u$"): [rounded_to(share, 2) for *_, share in rows],
    }
    subject = "the deformation factor α" if is_alpha else "each fitted parameter"
    caption = f"The budget of the relative standard uncertainty of {subject}."
    caption += " The terms add in quadrature."
    return _table(
        "parameter-budget", caption, groups, columns, [fit.provenance for fit, *_ in rows]
    )
