"""Which rows of a table a fit may use, and what is known of their uncertainties."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fits.arrays import BoolArray, FloatArray
from fits.errors import ModelError
from fits.messages import Code, Message, worded
from fits.models.insulation import DEFAULT_COLD, DEFAULT_WARM
from fits.points import PROVENANCES, SHARED, STATUSES, Provenance, normalised, numbers_of, texts_of
from fits.sample import Sample, weakest

if TYPE_CHECKING:
    import pandas as pd

_CALIBRATIONS = ("flow", "other")  # the shared terms that can hold the meter's
_UNLISTED_FROM = 0.01  # of a total's variance: less is the rounding of its listed parts
_BEYOND_TOTAL = 1.1  # of a total: shared parts above this are no rounding, and are not within it
_LEAST_OWN = 1e-6  # of a total's variance: where less is left, the own part is unknown


class Selection(Code):
    OTHER_LABEL = (
        "The points are labelled as the specimen '{label}', not '{specimen}'.",
        "Check that they are the right ones.",
    )
    LEFT_OUT = "Left out {number:count point}: {reason}."
    EXTRAPOLATED = "Left out {number:count point}: {reason}.", "{use[extrapolated=True]} uses them."
    NONE_LEFT = "no usable point is left. {causes:sentences}"


class NoUsablePoints(ModelError):
    """The table was understood, and none of its rows can be used."""


@dataclass(frozen=True)
class Points:
    """Usable points in SI, by rising pressure. `u_own` is NaN where none was stated."""

    table: "pd.DataFrame"  # the same rows, with every column that they came with
    pressure: FloatArray
    k_eff: FloatArray
    warm: FloatArray
    cold: FloatArray
    u_own: FloatArray
    u_pressure: FloatArray
    u_pressure_zero: FloatArray  # the part of that which is the gauge's zero; NaN if not stated
    shared: dict[str, FloatArray]  # the signed shift of k_eff for +1u of each term
    source: NDArray[np.str_]  # each point's run; these four are empty where a table has none
    calibration: NDArray[np.str_]
    status: NDArray[np.str_]
    reason: NDArray[np.str_]
    provenance: Provenance
    assumed_boundaries: tuple[str, ...]  # the walls whose default temperature some point took
    uncalibrated: bool  # they list their terms, and the boil-off's calibration is not among them
    left_out: dict[str, int]  # how many rows, by reason
    named: bool  # each says whose it is
    total_is_own: bool  # some u_k_eff is too small to hold its shared terms
    messages: tuple[Message, ...]  # about the rows that were passed over

    @property
    def warnings(self) -> tuple[str, ...]:
        return worded(self.messages)

    @property
    def extrapolated(self) -> BoolArray:
        return np.asarray(self.status == "extrapolated")


def _numbers(table: "pd.DataFrame", name: str) -> FloatArray:
    values = numbers_of(table, name).to_numpy()
    if (
        name in table
        and (np.isnan(values) & ~np.isin(np.char.lower(_texts(table, name)), ("", "nan"))).any()
    ):
        raise ModelError(f"the column {name} of the points holds text, not numbers.")
    return np.where(np.isfinite(values), values, np.nan)


def _texts(table: "pd.DataFrame", name: str) -> NDArray[np.str_]:
    return np.array(texts_of(table, name), dtype=str)


def _labels(table: "pd.DataFrame", name: str, known: tuple[str, ...]) -> NDArray[np.str_]:
    labels = np.char.lower(_texts(table, name))
    labels = np.where(labels == "digitized", "digitised", labels)
    if unknown := sorted(set(labels) - {"", *known}):
        raise ModelError(f"a point's {name} is '{unknown[0]}'. Use one of: {', '.join(known)}.")
    return labels


def _same_name(cell: str, name: str) -> bool:
    """Allowing for the apostrophes that keep a cell inert, and for a name read as a number."""
    cell, name = (text.replace("'", "").strip().casefold() for text in (cell, name))
    try:
        return cell == name or float(cell) == float(name)
    except ValueError:
        return False


def _others(table: "pd.DataFrame", name: str | None) -> tuple[BoolArray, str]:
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


def _uncertainties(table: "pd.DataFrame") -> tuple[FloatArray, dict[str, FloatArray], BoolArray]:
    """Each point's own uncertainty, or NaN, and its shift for each shared term, W/m/K.

    Also the points whose `u_k_eff` cannot be the total, and is taken for the own part.
    """
    own = _numbers(table, "u_k_eff_own")
    shared = {
        str(name).removeprefix(SHARED): np.nan_to_num(_numbers(table, name))
        for name in table.columns
        if str(name).startswith(SHARED)
    }
    total = _numbers(table, "u_k_eff")
    if np.any(own < 0) or np.any(total < 0):
        raise ModelError("a point's uncertainty is negative. Give standard uncertainties.")
    listed = sum(shift**2 for shift in shared.values())
    # What a total holds beyond its listed parts is shared too, though no column names it.
    unlisted = total**2 - own**2 - listed
    unlisted = np.where(unlisted > _UNLISTED_FROM * total**2, unlisted, 0.0)
    shared["other"] = np.hypot(shared.get("other", 0.0), np.sqrt(unlisted))
    runs, lacking = _texts(table, "source"), np.isnan(own) & (total > 0)
    total_is_own = lacking & np.isin(runs, runs[lacking & (listed > (_BEYOND_TOTAL * total) ** 2)])
    rest = np.where(total_is_own, total**2, total**2 - listed)
    own = np.where(lacking, np.sqrt(np.where(rest > _LEAST_OWN * total**2, rest, 0.0)), own)
    return np.where(own > 0, own, np.nan), shared, total_is_own


def select_points(
    sample: Sample, table: "pd.DataFrame", *, extrapolated: bool = False, named: bool = True
) -> Points:
    """The rows that belong to this specimen and can be used. Every other row is counted."""
    table = normalised(table)
    if table.empty:
        raise ModelError("the table of points is empty.")
    pressure, k_eff = _numbers(table, "pressure"), _numbers(table, "k_eff")
    status = _labels(table, "status", STATUSES)
    provenance = _labels(table, "provenance", PROVENANCES)
    warm, cold = _numbers(table, "warm"), _numbers(table, "cold")
    assumed = {
        "warm": np.isnan(warm) & (not sample.warm),
        "cold": np.isnan(cold) & (not sample.cold),
    }
    warm = np.nan_to_num(warm, nan=sample.warm or DEFAULT_WARM)
    cold = np.nan_to_num(cold, nan=sample.cold or DEFAULT_COLD)
    u_own, shared, total_is_own = _uncertainties(table)
    foreign, whose = _others(table, sample.name if named else None)
    keep = np.ones(len(table), dtype=bool)
    left_out: dict[str, int] = {}

    def leave_out(rows: BoolArray, reason: str) -> None:
        if number := int((rows & keep).sum()):
            left_out[reason] = number
            keep[rows] = False

    leave_out(foreign, f"of another specimen ({whose})")
    leave_out(status == "unsettled", "unsettled")
    if not extrapolated:
        leave_out(status == "extrapolated", "extrapolated")
    leave_out(provenance == "derived", "derived from a model, so no evidence for one")
    leave_out(np.isnan(k_eff), "no k_eff")
    leave_out(np.isnan(pressure), "no pressure")
    leave_out(k_eff <= 0, "k_eff is not above zero, which may bias the rest upward")
    leave_out(pressure < 0, "the pressure is negative")
    impossible = ((cold <= 0) | (warm < cold)) & keep
    first = int(impossible.argmax())
    example = " and ".join(
        f"{wall} = {values[first]:g} K{' (assumed)' if assumed[wall][first] else ''}"
        for wall, values in (("warm", warm), ("cold", cold))
    )
    leave_out(
        impossible,
        f"the boundaries are not 0 K < cold ≤ warm, with {example}. Check their units, and set "
        "both in the specimen file or the table",
    )
    leave_out(_repeats(np.column_stack([pressure, k_eff, warm, cold]), keep), "an exact repeat")
    is_renamed = whose and not foreign.any()
    messages = [Selection.OTHER_LABEL(label=whose, specimen=sample.name)] if is_renamed else []
    for reason, number in left_out.items():
        code = Selection.EXTRAPOLATED if reason == "extrapolated" else Selection.LEFT_OUT
        messages.append(code(number=number, reason=reason))
    if not keep.any():
        raise NoUsablePoints(Selection.NONE_LEFT(causes=messages))

    rows = np.flatnonzero(keep)[np.lexsort((k_eff[keep], pressure[keep]))]
    shared = {term: shift[rows] for term, shift in shared.items() if shift[rows].any()}
    return Points(
        table=table.iloc[rows],
        pressure=pressure[rows],
        k_eff=k_eff[rows],
        warm=warm[rows],
        cold=cold[rows],
        u_own=u_own[rows],
        u_pressure=np.abs(np.nan_to_num(_numbers(table, "u_pressure")))[rows],
        u_pressure_zero=np.abs(_numbers(table, "u_pressure_zero"))[rows],
        shared=shared,
        source=_texts(table, "source")[rows],
        calibration=_texts(table, "calibration")[rows],
        status=status[rows],
        reason=_texts(table, "reason")[rows],
        provenance=weakest([sample.provenance, *provenance[rows]]),
        assumed_boundaries=tuple(wall for wall in assumed if assumed[wall][rows].any()),
        uncalibrated="u_k_eff_own" in table
        and not any(t.startswith(_CALIBRATIONS) for t in shared),
        left_out=left_out,
        named=bool(np.all(_texts(table, "specimen")[rows] != "")),
        total_is_own=bool(total_is_own[rows].any()),
        messages=tuple(messages),
    )


def _repeats(rows: FloatArray, among: BoolArray) -> BoolArray:
    repeated = among.copy()
    repeated[np.flatnonzero(among)[np.unique(rows[among], axis=0, return_index=True)[1]]] = False
    return repeated
