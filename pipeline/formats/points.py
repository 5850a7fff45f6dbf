"""points.csv: the table of `fits.points` as a file, and what one typed by hand may hold."""

import pandas as pd

from fits.points import SHARED, unit_of
from rigs.units import Kind, identify_unit

FORMAT_VERSION = 1
VERSION = "format_version"


# What a table typed by hand may hold in any unit, each with its `u_`.
_TYPED = ("pressure", "k_eff", "k_eff_own", "k_uncorrected", "warm", "cold", "heat", "mass_flow")
# ASTM C740's abbreviations and the usual symbols, accepted where the proper name is absent.
ALIASES = {"p": "pressure", "cvp": "pressure", "wbt": "warm", "cbt": "cold"}
ALIASES |= dict.fromkeys(("k", "ke", "k_e", "keff"), "k_eff")


def quantity_of(name: str) -> Kind | None:
    """The kind of quantity of a column that must state its unit; None for any other."""
    if not (name.startswith(SHARED) or name.removeprefix("u_") in _TYPED):
        return None
    known = identify_unit(unit_of(name) or "")
    return known.kind if known else None


def for_csv(table: pd.DataFrame) -> pd.DataFrame:
    """The table with ``name [unit]`` headers and the format's version."""
    headers = {name: f"{name} [{unit_of(name)}]" for name in table.columns if unit_of(name)}
    return table.rename(columns=headers).assign(**{VERSION: FORMAT_VERSION})
