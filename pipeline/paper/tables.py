"""The tables of a paper: the points, the specimens, and the uncertainty budgets."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import hypot
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd

from fits.correlation.law import powder_of
from fits.readable import Rounded, rounded, rounded_to, term_name
from fits.specimen.estimates import SpecimenFit
from pipeline.formats.points import OWN, SHARED
from pipeline.render.paper_table import Cell, PaperColumn, PaperTable
from pipeline.render.units import DisplayUnits
from rigs.units import Unit

_K_EFF = r"$k_\mathrm{eff}$"
_UNCERTAINTY = "± is one standard uncertainty."
_DEEPEST_NAME = 4  # parts of a path
_STATUSES = {
    "modelled": "A modelled point comes from the fit of transient conduction to its whole run.",
    "extrapolated": "An extrapolated point is the limit of a step that had not yet settled.",
    "manual": "A manual point is the mean of a chosen window.",
}


def used_points(fits: Iterable[SpecimenFit]) -> pd.DataFrame:
    """The rows that these fits used, under each fit's name, temperatures and provenance."""
    tables = [
        fit.points.table.assign(
            specimen=fit.specimen.name,
            warm=fit.points.warm,
            cold=fit.points.cold,
            provenance=fit.provenance,
            status=fit.points.status,
        )
        for fit in fits
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def texts_of(points: pd.DataFrame, name: str) -> "pd.Series[str]":
    """A column of labels, blank where the table has none."""
    return points.reindex(columns=[name])[name].astype(object).fillna("").astype(str)


def numbers_of(points: pd.DataFrame, name: str) -> "pd.Series[float]":
    """A column of numbers, NaN where the table has none."""
    return pd.to_numeric(points.reindex(columns=[name])[name], errors="coerce").astype(float)


def run_names(points: pd.DataFrame) -> "pd.Series[str]":
    """Each point's log, by as little of its path as tells the logs apart."""
    sources = texts_of(points, "source")
    paths = {s: [PureWindowsPath(path).parts for path in s.split(" + ")] for s in sources.unique()}
    for depth in range(1, _DEEPEST_NAME + 1):
        short = {s: " + ".join("/".join(p[-depth:]) for p in each) for s, each in paths.items()}
        if len(set(short.values())) == len(short):
            return sources.map(short)
    return sources


def dates_of(points: pd.DataFrame) -> str:
    """The first and last day of these points, as their logs have them; blank if they have none."""
    times = pd.concat([texts_of(points, "start"), texts_of(points, "end")])
    days = times.str.extract(r"^(\d{4}-\d\d-\d\d)")[0].dropna()
    return " to ".join(dict.fromkeys([days.min(), days.max()])) if len(days) else ""


def paper_tables(
    points: pd.DataFrame, fits: Sequence[SpecimenFit], units: DisplayUnits
) -> list[PaperTable]:
    """Those that have rows. `points` are in SI, as `reduce` or `used_points` gives them."""
    points = points[texts_of(points, "status") != "unsettled"]  # such a mean is no result
    tables = [
        points_table(points, units),
        specimens_table(fits),
        budget_table(points),
        parameter_budget_table(fits),
    ]
    return [table for table in tables if table.rows]


def _table(
    name: str, caption: str, groups: list[PaperColumn], rest: list[PaperColumn], made: list[str]
) -> PaperTable:
    """Without its empty columns, and labelled in every row unless all of it was measured."""
    groups, rest = ([c for c in part if any(c.cells)] for part in (groups, rest))
    if others := sorted(set(made) - {"", "measured"}):
        rest.append(PaperColumn("provenance", made, in_latex=len(set(made)) > 1))
        caption += f" It holds {' and '.join(others).upper()} data."
    return PaperTable(name, caption, [*groups, *rest], len(groups))


def _quantity(points: pd.DataFrame, name: str, unit: Unit, symbol: str) -> PaperColumn:
    pairs = zip(numbers_of(points, name), numbers_of(points, f"u_{name}"), strict=True)
    cells = [rounded(unit.from_si(value), u / unit.scale) for value, u in pairs]
    return PaperColumn(name, cells, unit.name, symbol)


def _wall(points: pd.DataFrame, name: str, unit: Unit) -> PaperColumn:
    cells = [rounded_to(unit.from_si(value), 1) for value in numbers_of(points, name)]
    return PaperColumn(name, cells, unit.name, rf"$T_\mathrm{{{name}}}$")


def with_totals(points: pd.DataFrame) -> pd.DataFrame:
    """A typed table may list the parts of an uncertainty, and not their total."""
    parts = [name for name in points.columns if str(name).startswith(("u_k_eff_own", SHARED))]
    squares = sum((numbers_of(points, name).fillna(0) ** 2 for name in parts), start=0.0)
    return points.assign(u_k_eff=numbers_of(points, "u_k_eff").fillna(squares**0.5))


def points_table(points: pd.DataFrame, units: DisplayUnits) -> PaperTable:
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
    columns = [
        _quantity(points, "pressure", units.pressure, "$P$"),
        _wall(points, "warm", units.temperature),
        _wall(points, "cold", units.temperature),
        _quantity(points, "heat", units.heat, "$Q$"),
        _quantity(points, "k_eff", units.k_eff, _K_EFF),
        PaperColumn("status", statuses),
    ]
    subject = "The effective thermal conductivity k_eff at each pressure of the residual gas."
    if numbers_of(points, "k_eff").isna().all():
        subject = "The heat that reaches the liquid in each step."
    groups = [PaperColumn(name, list(points[name])) for name in ("specimen", "run")]
    if points["specimen"].all() and not (points.groupby("specimen")["run"].nunique() > 1).any():
        groups[1] = replace(groups[1], in_latex=False)  # a reader has no runs to tell apart
    caption = " ".join([subject, _UNCERTAINTY, *remarks])
    return _table("points", caption, groups, columns, list(texts_of(points, "provenance")))


def _parameter_columns(fits: Sequence[SpecimenFit]) -> list[PaperColumn]:
    """Each fitted parameter, and its limits where some specimen gives no more."""
    columns = []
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
            columns.append(PaperColumn(name + side, column, unit, heading if symbol else ""))
    return columns


def specimens_table(fits: Sequence[SpecimenFit]) -> PaperTable:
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

    columns = [
        PaperColumn("specimen", [fit.specimen.name for fit in fits]),
        PaperColumn("material", [fit.specimen.material for fit in fits]),
        PaperColumn("bulk_density", held("bulk_density"), "kg/m3", r"$\rho$"),
        PaperColumn("points", [Rounded(str(len(fit.sigma))) for fit in fits]),
        *_parameter_columns(fits),
        PaperColumn("k_s", held("solid_conductivity"), "W/m/K", r"$k_\mathrm{s}$"),
        PaperColumn("e*", held("extinction"), "m2/kg", "$e^*$"),
    ]
    caption = f"The specimens and their fitted parameters. {_UNCERTAINTY}"
    if any(powders):
        caption += (
            " α is the deformation factor of Jin et al. (2014), under the assumed solid "
            "conductivity k_s and extinction e*."
        )
    if not all(fit.determined for fit in fits):
        caption += " Where the points give no value, any limit is at 95 %."
    return _table("specimens", caption, [], columns, [fit.provenance for fit in fits])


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


def budget_table(points: pd.DataFrame) -> PaperTable:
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
    columns = [PaperColumn("term", names), PaperColumn("kind", kinds)]
    for index, name in enumerate(("smallest", "median", "largest")):
        columns.append(PaperColumn(name, [rounded_to(share[index], 2) for share in shares], "%"))
    caption = (
        "The budget of the relative standard uncertainty of k_eff, over each specimen's points. At "
        "each point the terms add in quadrature. Own terms are independent from point to point, "
        "and averaging does not reduce the shared ones."
    )
    return _table("budget", caption, [PaperColumn("specimen", specimens)], columns, provenances)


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


def parameter_budget_table(fits: Sequence[SpecimenFit]) -> PaperTable:
    rows = [
        (fit, name, term, 100 * u / estimate.value)
        for fit in fits
        for name, estimate in fit.parameters.items()
        if estimate.value and estimate.u
        for term, u in [*parameter_terms(fit, name), ("total", estimate.u)]
    ]
    names = [name.replace("_", " ") for _, name, *_ in rows]
    is_alpha = set(names) == {"alpha"}
    groups = [
        PaperColumn("specimen", [fit.specimen.name for fit, *_ in rows]),
        PaperColumn("parameter", names, in_latex=not is_alpha),
    ]
    columns = [
        PaperColumn("term", [term for *_, term, _ in rows]),
        PaperColumn("share", [rounded_to(share, 2) for *_, share in rows], "%", "relative $u$"),
    ]
    subject = "the deformation factor α" if is_alpha else "each fitted parameter"
    caption = f"The budget of the relative standard uncertainty of {subject}."
    caption += " The terms add in quadrature."
    return _table(
        "parameter-budget", caption, groups, columns, [fit.provenance for fit, *_ in rows]
    )
