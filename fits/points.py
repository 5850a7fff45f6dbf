"""The one table of points: its columns, their SI units, and how any table is brought into it.

docs/formats.md says what each column means. pandas is imported where it is used, as a specimen is
loaded by commands that never need it.
"""

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import TYPE_CHECKING, Literal, get_args

from fits.errors import ModelError

if TYPE_CHECKING:
    import pandas as pd

Status = Literal["steady", "modelled", "manual", "extrapolated", "unsettled"]
Method = Literal["steps", "conduction fit"]
STATUSES: tuple[Status, ...] = get_args(Status)
Provenance = Literal["measured", "digitised", "derived", "simulated"]
PROVENANCES: tuple[Provenance, ...] = get_args(Provenance)  # the strongest first

LABELS = (
    "source",
    "specimen",
    "start",
    "end",
    "status",
    "reason",
    "provenance",
    "calibration",
    "gauge_unit",
    "method",
    "instruments",
)
_CONDUCTIVITY = "W/m/K"
UNITS = {
    "pressure": "Pa",
    "u_pressure": "Pa",
    "warm": "K",
    "cold": "K",
    "mass_flow": "kg/s",
    "u_mass_flow": "kg/s",
    "heat": "W",
    "u_heat": "W",
    "k_eff": _CONDUCTIVITY,
    "u_k_eff": _CONDUCTIVITY,
    "u_k_eff_own": _CONDUCTIVITY,
    "k_uncorrected": _CONDUCTIVITY,
    "heat_uncorrected": "W",
    "remainder": None,
    "u_remainder": None,
    "time_left": "s",
    "elapsed_start": "s",
    "elapsed_end": "s",
    "heat_flux": "W/m2",
    "u_heat_flux": "W/m2",
    "k_system": _CONDUCTIVITY,
    "emittance": None,
    "u_pressure_zero": "Pa",
}
# Families of columns, with one for each correction, heat path or term of the budget.
CORRECTION, PATH, OWN, SHARED = "correction_", "heat_path_", "u_own_", "u_shared_"
_FAMILY_UNITS = {CORRECTION: "W", PATH: "W", OWN: _CONDUCTIVITY, SHARED: _CONDUCTIVITY}

_HEADER = re.compile(r"\s*(.*\S)\s*\[([^\[\]]*)\]\s*")
# The columns that fits and figures rest on, and so must be in SI. Others are passed over.
_NEEDED = re.compile(
    rf"(u_)?(pressure|warm|cold|k_eff)|u_k_eff_own|u_pressure_zero|({OWN}|{SHARED}).*"
)
_SPELLINGS = {"W/mK": _CONDUCTIVITY, "W/m-K": _CONDUCTIVITY}
_DEEPEST_NAME = 4  # parts of a path


def unit_of(name: str) -> str | None:
    """The SI unit of a column."""
    for prefix, unit in _FAMILY_UNITS.items():
        if name.startswith(prefix):
            return unit
    return UNITS.get(name) or UNITS.get(name.removeprefix("u_"))


def normalised(table: "pd.DataFrame", error: type[ValueError] = ModelError) -> "pd.DataFrame":
    """Any table of points in SI, with ``k_eff`` for ``k_eff [W/m/K]``, and so on.

    One that lacks the pressure or k_eff raises `error`.
    """
    names = []
    for header in table.columns:
        match = _HEADER.fullmatch(str(header))
        name, unit = match.groups() if match else (str(header), "")
        wanted, plain = _NEEDED.fullmatch(name) and unit_of(name), re.sub(r"[\s()·*]", "", unit)
        if match and wanted and _SPELLINGS.get(plain, plain) != wanted:
            raise ModelError(
                f"the column '{header}' of the points is not in SI, {wanted}. Pass the table "
                "through pipeline.read_points, which converts it."
            )
        if wanted and name in names:
            raise ModelError(f"the points have two columns for {name}. Keep one.")
        names.append(name if wanted else header)
    for name in ("pressure", "k_eff"):
        if name not in names:
            raise error(
                f"the points have no column {name}. They have: {', '.join(map(str, names))}."
            )
    return table.set_axis(names, axis="columns")


def as_table(rows: Sequence[dict[str, object]]) -> "pd.DataFrame":
    """One row a point. With no points, it still has its columns."""
    import pandas as pd

    return _with_all_terms(pd.DataFrame(rows)) if rows else pd.DataFrame(columns=[*LABELS, *UNITS])


def combined(tables: "Sequence[pd.DataFrame]") -> "pd.DataFrame":
    """Several runs' points in one table."""
    import pandas as pd

    filled = [table.astype({"start": object, "end": object}) for table in tables if len(table)]
    return _with_all_terms(pd.concat(filled, ignore_index=True)) if filled else as_table([])


def _with_all_terms(table: "pd.DataFrame") -> "pd.DataFrame":
    """A term of the budget that a point lacks is zero there, or NaN if it has no k_eff."""
    terms = table.columns[table.columns.str.startswith((OWN, SHARED))]
    return table.assign(**{name: table[name].fillna(table["k_eff"] * 0.0) for name in terms})


def texts_of(points: "pd.DataFrame", name: str) -> "pd.Series[str]":
    """A column of labels, blank where the table has none."""
    cells = points.reindex(columns=[name])[name].astype(object)
    return cells.fillna("").astype(str).str.strip()


def numbers_of(points: "pd.DataFrame", name: str) -> "pd.Series[float]":
    """A column of numbers, NaN where the table has none."""
    import pandas as pd

    return pd.to_numeric(points.reindex(columns=[name])[name], errors="coerce").astype(float)


def run_names(points: "pd.DataFrame") -> "pd.Series[str]":
    """Each point's log, by as little of its path as tells the logs apart."""
    sources = texts_of(points, "source")
    paths = {s: [PureWindowsPath(path).parts for path in s.split(" + ")] for s in sources.unique()}
    for depth in range(1, _DEEPEST_NAME + 1):
        short = {s: " + ".join("/".join(p[-depth:]) for p in each) for s, each in paths.items()}
        if len(set(short.values())) == len(short):
            return sources.map(short)
    return sources


def dates_of(points: "pd.DataFrame") -> str:
    """The first and last day of these points, as their logs have them; blank if they have none."""
    times = [*texts_of(points, "start"), *texts_of(points, "end")]
    days = [time[:10] for time in times if re.match(r"\d{4}-\d\d-\d\d", time)]
    return " to ".join(dict.fromkeys([min(days), max(days)])) if days else ""


def with_totals(points: "pd.DataFrame") -> "pd.DataFrame":
    """A typed table may list the parts of an uncertainty, and not their total."""
    parts = [name for name in points.columns if str(name).startswith(("u_k_eff_own", SHARED))]
    squares = sum((numbers_of(points, name).fillna(0) ** 2 for name in parts), start=0.0)
    return points.assign(u_k_eff=numbers_of(points, "u_k_eff").fillna(squares**0.5))
