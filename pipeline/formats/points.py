"""points.csv: its columns, their units and its version. docs/formats.md says what each means."""

from collections.abc import Sequence

import pandas as pd

from rigs.units import Kind, identify_unit

FORMAT_VERSION = 1
VERSION = "format_version"

LABELS: tuple[str, ...] = (
    "source",
    "specimen",
    "start",
    "end",
    "status",
    "reason",
    "provenance",
    "calibration",
)
LABELS += ("gauge_unit",)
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
}
# Families of columns, with one for each correction or term of the budget.
CORRECTION, OWN, SHARED = "correction_", "u_own_", "u_shared_"
_FAMILY_UNITS = {CORRECTION: "W", OWN: _CONDUCTIVITY, SHARED: _CONDUCTIVITY}

# What a table typed by hand may hold in any unit, each with its `u_`.
_TYPED = ("pressure", "k_eff", "k_eff_own", "k_uncorrected", "warm", "cold", "heat", "mass_flow")
# ASTM C740's abbreviations and the usual symbols, accepted where the proper name is absent.
ALIASES = {"p": "pressure", "cvp": "pressure", "wbt": "warm", "cbt": "cold"}
ALIASES |= dict.fromkeys(("k", "ke", "k_e", "keff"), "k_eff")


def unit_of(name: str) -> str | None:
    """The SI unit in which a column is written."""
    for prefix, unit in _FAMILY_UNITS.items():
        if name.startswith(prefix):
            return unit
    return UNITS.get(name)


def quantity_of(name: str) -> Kind | None:
    """The kind of quantity of a column that must state its unit; None for any other."""
    if not (name.startswith(SHARED) or name.removeprefix("u_") in _TYPED):
        return None
    unit = unit_of(name) or unit_of(name.removeprefix("u_"))
    known = identify_unit(unit or "")
    return known.kind if known else None


def as_table(rows: Sequence[dict[str, object]]) -> pd.DataFrame:
    """One row a point. With no points, it still has its columns."""
    return _with_all_terms(pd.DataFrame(rows)) if rows else pd.DataFrame(columns=[*LABELS, *UNITS])


def _with_all_terms(table: pd.DataFrame) -> pd.DataFrame:
    """A term of the budget that a point lacks is zero there."""
    for name in table.columns[table.columns.str.startswith((OWN, SHARED))]:
        table[name] = table[name].fillna(table["k_eff"] * 0.0)  # NaN where there is no k_eff
    return table


def combined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Several runs' points in one table."""
    filled = [table.astype({"start": object, "end": object}) for table in tables if len(table)]
    if not filled:
        return as_table([])
    return _with_all_terms(pd.concat(filled, ignore_index=True))


def for_csv(table: pd.DataFrame) -> pd.DataFrame:
    """The table with ``name [unit]`` headers and the format's version."""
    headers = {name: f"{name} [{unit_of(name)}]" for name in table.columns if unit_of(name)}
    return table.rename(columns=headers).assign(**{VERSION: FORMAT_VERSION})
