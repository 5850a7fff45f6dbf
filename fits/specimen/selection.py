"""Which rows of a table a fit may use, and what is known of their uncertainties."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fits.arrays import FloatArray
from fits.errors import ModelError
from fits.models.insulation import DEFAULT_COLD, DEFAULT_WARM
from fits.sample import Provenance, Sample, weakest

if TYPE_CHECKING:
    import pandas as pd

_SHARED = "u_shared_"
_CALIBRATIONS = ("flow", "other")  # the shared terms that can hold the meter's
_STATUSES = ("", "steady", "manual", "extrapolated", "unsettled")
_PROVENANCES = ("", "measured", "digitised", "derived", "simulated")


@dataclass(frozen=True)
class Points:
    """Usable points in SI, by rising pressure. `u_own` is NaN where none was stated."""

    pressure: FloatArray
    k_eff: FloatArray
    warm: FloatArray
    cold: FloatArray
    u_own: FloatArray
    u_pressure: FloatArray
    shared: dict[str, FloatArray]  # the signed shift of k_eff for +1u of each term
    extrapolated: NDArray[np.bool_]
    provenance: Provenance
    assumed_boundaries: tuple[str, ...]
    warnings: tuple[str, ...]


def count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _numbers(table: "pd.DataFrame", name: str) -> FloatArray:
    if name not in table:
        return np.full(len(table), np.nan)
    try:
        values = table[name].to_numpy(dtype=float, na_value=np.nan)
    except (TypeError, ValueError):
        raise ModelError(f"the column {name} of the points holds text, not numbers.") from None
    return np.where(np.isfinite(values), values, np.nan)


def _texts(table: "pd.DataFrame", name: str) -> NDArray[np.str_]:
    if name not in table:
        return np.full(len(table), "")
    cells = table[name].to_numpy(dtype=object, na_value="")
    return np.array([str(cell).strip() for cell in cells], dtype=str)


def _labels(table: "pd.DataFrame", name: str, known: tuple[str, ...]) -> NDArray[np.str_]:
    labels = np.char.lower(_texts(table, name))
    labels = np.where(labels == "digitized", "digitised", labels)
    for label in sorted(set(labels) - set(known)):
        raise ModelError(f"a point's {name} is '{label}'. Use one of: {', '.join(known[1:])}.")
    return labels


def _same_name(cell: str, name: str) -> bool:
    """Allowing for the apostrophes that keep a cell inert, and for a name read as a number."""
    cell, name = (text.replace("'", "").strip().casefold() for text in (cell, name))
    try:
        return cell == name or float(cell) == float(name)
    except ValueError:
        return False


def _others(table: "pd.DataFrame", name: str | None) -> tuple[NDArray[np.bool_], str]:
    """The rows that are not this specimen's, and the other names in the table.

    A table under one name is used whatever the name, since specimens do get renamed.
    """
    cells = _texts(table, "specimen")
    named = sorted(set(cells) - {""})
    mine = [cell for cell in named if name is None or _same_name(cell, name)]
    if name is None and len(named) > 1:
        raise ModelError(f"the points are of several specimens ({', '.join(named)}). Select one.")
    if named == mine or len(named) == 1:
        return np.zeros(len(table), dtype=bool), "" if named == mine else named[0]
    if not mine:
        raise ModelError(
            f"no point is labelled '{name}': the column specimen holds {', '.join(named)}. Give "
            "the specimen the name of its points, or mend that column."
        )
    others = [cell or "no name" for cell in sorted(set(cells) - set(mine))]
    return ~np.isin(cells, mine), ", ".join(others)


def select_points(
    sample: Sample, table: "pd.DataFrame", *, extrapolated: bool = False, named: bool = True
) -> Points:
    """The rows that belong to this specimen and can be used. Every other row gets a warning."""
    for name in ("pressure", "k_eff"):
        if name not in table:
            found = ", ".join(map(str, table.columns))
            raise ModelError(f"the points have no column {name}. They have: {found}.")
    if table.empty:
        raise ModelError("the table of points is empty.")
    pressure, k_eff = _numbers(table, "pressure"), _numbers(table, "k_eff")
    status = _labels(table, "status", _STATUSES)
    provenance = _labels(table, "provenance", _PROVENANCES)
    walls, lacking = {}, {}
    for wall, own, default in (
        ("warm", sample.warm, DEFAULT_WARM),
        ("cold", sample.cold, DEFAULT_COLD),
    ):
        values = _numbers(table, wall)
        walls[wall] = np.where(np.isnan(values), own or default, values)
        lacking[wall] = np.isnan(values) & (own is None)
    warm, cold = walls["warm"], walls["cold"]
    own_u = _numbers(table, "u_k_eff_own")
    shared = {
        str(name).removeprefix(_SHARED): np.nan_to_num(_numbers(table, name))
        for name in table.columns
        if str(name).startswith(_SHARED)
    }
    total_u = _numbers(table, "u_k_eff")
    if np.any(own_u < 0) or np.any(total_u < 0):
        raise ModelError("a point's uncertainty is negative. Give standard uncertainties.")
    # What a total holds beyond its listed parts is shared too, though no column names it.
    unlisted = total_u**2 - own_u**2 - sum(shift**2 for shift in shared.values())
    shared["other"] = np.hypot(
        shared.get("other", 0.0), np.sqrt(np.where(unlisted > 0.01 * total_u**2, unlisted, 0.0))
    )
    own_u = np.where(np.isnan(own_u), total_u, own_u)

    foreign, whose = _others(table, sample.name if named else None)
    keep, warnings = np.ones(len(table), dtype=bool), []

    def leave_out(rows: NDArray[np.bool_], why: str) -> None:
        if number := int((rows & keep).sum()):
            warnings.append(f"Left out {count(number, 'point')}: {why}.")
            keep[rows] = False

    if whose and not foreign.any():
        warnings.append(
            f"The points are labelled as the specimen '{whose}', not '{sample.name}'. Check that "
            "they are the right ones."
        )
    leave_out(foreign, f"of another specimen ({whose})")
    leave_out(status == "unsettled", "unsettled")
    if not extrapolated:
        leave_out(status == "extrapolated", "extrapolated (--extrapolated uses them)")
    leave_out(provenance == "derived", "derived from a model, so no evidence for one")
    leave_out(np.isnan(k_eff), "no k_eff")
    leave_out(np.isnan(pressure), "no pressure")
    leave_out(k_eff <= 0, "k_eff is not above zero, which may bias the rest upward")
    leave_out(pressure < 0, "the pressure is negative")
    if (impossible := ((cold <= 0) | (warm < cold)) & keep).any():
        row = int(impossible.argmax())
        values_found = " and ".join(
            f"{wall} = {walls[wall][row]:g} K" + " (assumed)" * bool(lacking[wall][row])
            for wall in walls
        )
        leave_out(
            impossible,
            f"the boundaries are not 0 K < cold ≤ warm, with {values_found}. Check their units, "
            "and set both in the specimen file or the table",
        )
    leave_out(_repeats(np.column_stack([pressure, k_eff, warm, cold]), keep), "an exact repeat")
    if not keep.any():
        raise NoUsablePoints(f"no usable point is left. {' '.join(warnings)}")
    assumed = tuple(wall for wall in walls if lacking[wall][keep].any())
    if assumed:
        values_used = " and ".join(f"{w} = {walls[w][lacking[w]][0]:g} K" for w in assumed)
        warnings.append(
            f"Assumed {values_used} for points that give none. Set them in the specimen file."
        )
    rows = np.flatnonzero(keep)[np.lexsort((k_eff[keep], pressure[keep]))]
    if "u_k_eff_own" in table and not any(
        shared[term][rows].any() for term in _CALIBRATIONS if term in shared
    ):
        warnings.append(
            "The points carry no calibration uncertainty of the boil-off, so u leaves it out and "
            "is too small to publish. Give that channel an 'uncertainty' in the rig file, and "
            "reduce again."
        )
    if sample.provenance == "derived":
        warnings.append(
            "The specimen is labelled derived, so this result is too. For measured points of a "
            "bundled specimen, write a specimen file that names it under 'reference'."
        )
    return Points(
        pressure[rows],
        k_eff[rows],
        warm[rows],
        cold[rows],
        np.where(own_u > 0, own_u, np.nan)[rows],
        np.abs(np.nan_to_num(_numbers(table, "u_pressure")))[rows],
        {term: shift[rows] for term, shift in shared.items() if shift[rows].any()},
        status[rows] == "extrapolated",
        weakest([sample.provenance, *provenance[rows]]),
        assumed,
        tuple(warnings),
    )


def _repeats(rows: FloatArray, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
    repeated = among.copy()
    repeated[np.flatnonzero(among)[np.unique(rows[among], axis=0, return_index=True)[1]]] = False
    return repeated


class NoUsablePoints(ModelError):
    """The table was understood, and none of its rows can be used."""
