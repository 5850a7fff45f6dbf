"""Tables whose headers carry their units, as ``pandas.read_csv`` leaves those of a points.csv."""

import re
from typing import TYPE_CHECKING

from fits.errors import ModelError

if TYPE_CHECKING:
    import pandas as pd

_HEADER = re.compile(r"\s*(.*\S)\s*\[([^\[\]]*)\]\s*")
# The columns that fits and figures read, each with its `u_`. Others are passed over.
_SI_UNITS = {"pressure": "Pa", "warm": "K", "cold": "K", "k_eff": "W/m/K"}
_OF_K_EFF = ("u_k_eff_own", "u_shared_", "u_own_")
_SPELLINGS = {"W/mK": "W/m/K", "W/m-K": "W/m/K"}


def _si_unit(name: str) -> str | None:
    return _SI_UNITS.get("k_eff" if name.startswith(_OF_K_EFF) else name.removeprefix("u_"))


def with_bare_headers(table: "pd.DataFrame") -> "pd.DataFrame":
    """The table with ``k_eff`` for ``k_eff [W/m/K]``, and so on. Any other unit is refused."""
    names = []
    for header in table.columns:
        match = _HEADER.fullmatch(str(header))
        name, unit = match.groups() if match else (str(header), "")
        wanted, plain = _si_unit(name), re.sub(r"[\s()·*]", "", unit)
        if match and wanted and _SPELLINGS.get(plain, plain) != wanted:
            raise ModelError(
                f"the column '{header}' of the points is not in SI, {wanted}. Pass the table "
                "through pipeline.read_points, which converts it."
            )
        if wanted and name in names:
            raise ModelError(f"the points have two columns for {name}. Keep one.")
        names.append(name if wanted else header)
    return table.set_axis(names, axis="columns")
