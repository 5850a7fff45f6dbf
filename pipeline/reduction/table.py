"""Points as a table, and that table as points.csv."""

from collections.abc import Sequence

import pandas as pd

from pipeline.reduction.point import Point

FORMAT_VERSION = 1

_CONDUCTIVITY = "W/m/K"
_UNITS = {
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
}
_PREFIX_UNITS = {
    "elapsed_": "s",
    "correction_": "W",
    "u_own_": _CONDUCTIVITY,
    "u_shared_": _CONDUCTIVITY,
}
_LABELS = ("source", "specimen", "start", "end", "status", "reason", "provenance")


def points_table(
    points: Sequence[Point],
    *,
    source: str,
    specimen: str | None,
    simulated: bool,
    start: pd.Timestamp | None,
) -> pd.DataFrame:
    def moment(seconds: float) -> pd.Timestamp | None:
        return None if start is None else start + pd.Timedelta(milliseconds=round(seconds * 1e3))

    provenance = "simulated" if simulated else "measured"
    rows = []
    for point in points:
        labels = (source, specimen, moment(point.start), moment(point.end), point.status)
        rows.append(
            dict(zip(_LABELS, (*labels, point.reason or None, provenance), strict=True))
            | {name: getattr(point, name) for name in _UNITS}
            | {"elapsed_start": point.start, "elapsed_end": point.end}
            | {f"correction_{name}": heat for name, heat in point.corrections.items()}
            | {f"u_own_{name}": u for name, u in point.own_terms.items()}
            | {f"u_shared_{name}": shift for name, shift in point.shared_terms.items()}
        )
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=[*_LABELS, *_UNITS])


def combined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Several runs' points in one table. A shared term that a run lacks is zero there."""
    filled = [table.astype({"start": object, "end": object}) for table in tables if len(table)]
    if not filled:
        return pd.DataFrame(columns=[*_LABELS, *_UNITS])
    table = pd.concat(filled, ignore_index=True)
    for name in table.columns[table.columns.str.startswith("u_shared_")]:
        table[name] = table[name].fillna(table["k_eff"] * 0.0)
    return table


def for_csv(table: pd.DataFrame) -> pd.DataFrame:
    """The table with ``name [unit]`` headers and the format's version."""

    def header(name: str) -> str:
        by_prefix = (unit for prefix, unit in _PREFIX_UNITS.items() if name.startswith(prefix))
        unit = _UNITS.get(name) or next(by_prefix, None)
        return f"{name} [{unit}]" if unit else name

    return table.rename(columns=header).assign(format_version=FORMAT_VERSION)
