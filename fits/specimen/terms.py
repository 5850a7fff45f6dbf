"""The errors that points have in common, and which points have each one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from math import log, sqrt

import numpy as np
from numpy.typing import NDArray

from fits.arrays import BoolArray, FloatArray
from fits.models.insulation import Conditions, Insulation
from fits.sample import Sample
from fits.specimen.selection import Points

# The shared terms that no column names.
GAUGE, GAUGE_ZERO = "pressure gauge", "pressure gauge's zero"
GAS_MODEL, GAS_MISFIT = "gas model", "misfit in gas"

_MOST_LISTED = 3  # names in a term's label
_OF_ONE_RUN = "run_"  # starts the name of a term that no two runs share, whatever their rigs
_LARGEST_GAIN = 1.0  # of ln P; what is uncertain beyond a factor of e is a gauge's zero
_ZERO_FROM = 0.01  # of the variance of the lowest reading: less is rounding


@dataclass(frozen=True)
class Term:
    """One shared error, by what +1 standard uncertainty of it does. A fit finds its size.

    Attributes
    ----------
    name
        For reports. It names its runs where other runs have a term of the same kind.
    kind
        Such as ``flow``, or ``specimen bulk_density``.
    calibration
        Specimens with the same text here share the term. None where no other specimen can.
    k_eff
        The shift of each point, W/m/K.
    gain, zero
        The shift of each point's ln P, and of its pressure, Pa.
    gas
        The shift of the logarithm of the model's gas part.
    inputs
        The shift of the logarithm of each of these fields of the model.
    width
        Of its prior, in standard uncertainties. It is above 1 where the points refute it.
    """

    name: str
    kind: str
    calibration: str | None = None
    k_eff: FloatArray | float = 0.0
    gain: FloatArray | float = 0.0
    zero: FloatArray | float = 0.0
    gas: float = 0.0
    inputs: Mapping[str, float] = field(default_factory=dict)
    width: float = 1.0


def declared_terms(
    sample: Sample,
    points: Points,
    model: Insulation,
    at: Conditions,
    fitted: Sequence[str],
    by_run: bool,
) -> tuple[Term, ...]:
    """Those of the points and of the specimen file. `model` need only be near the points.

    With `by_run`, runs whose points do not name their calibrations share none.
    """
    terms = []
    for kind, shift in points.shared.items():
        if kind == "shape_model" and model.needs_gap:
            continue  # these points and this model were divided by the same S
        shift = shift - _change_of_model(kind, shift, points, model, at)
        groups = _groups(points, kind, kind, shift != 0, by_run)
        terms += [replace(term, k_eff=shift * rows) for term, rows in groups]
    for term, rows in _groups(points, GAUGE, "pressure", points.u_pressure > 0, by_run):
        gain, zero = _gain_and_zero(points, rows)
        if gain.any():
            terms.append(replace(term, gain=gain))
        if zero.any():
            name = GAUGE_ZERO + term.name.removeprefix(GAUGE)
            terms.append(replace(term, name=name, kind=GAUGE_ZERO, zero=zero))
    base = sample.model.ready_to_fit()[0]
    for key, shifted in sample.shifted.items():
        if inputs := _log_ratios(base, shifted.ready_to_fit()[0], fitted):
            terms.append(Term(f"specimen {key}", f"specimen {key}", inputs=inputs))
    return tuple(terms)


def _log_ratios(base: Insulation, shifted: Insulation, fitted: Sequence[str]) -> dict[str, float]:
    """Of the fields that differ. A field that is fitted is free, and so has no prior."""
    names = [each.name for each in fields(base)]  # type: ignore[arg-type]
    pairs = {name: (getattr(base, name), getattr(shifted, name)) for name in names}
    return {
        name: log(new / old)
        for name, (old, new) in pairs.items()
        if name not in fitted and isinstance(new, float) and old and new and new != old
    }


def _change_of_model(
    kind: str, shift: FloatArray, points: Points, model: Insulation, at: Conditions
) -> FloatArray | float:
    """A wall's error also changes what the model conducts, W/m/K. k_eff is as 1/ΔT."""
    if kind not in ("warm", "cold"):
        return 0.0
    narrowing = (at.warm - at.cold) * shift / (points.k_eff + np.abs(shift))  # K
    if kind == "warm":
        moved = replace(at, warm=at.warm - narrowing)
    else:
        moved = replace(at, cold=at.cold + np.maximum(narrowing, -at.cold / 2))
    return points.k_eff * (model.total(moved) / model.total(at) - 1)


def _calibration_of(cell: str, key: str) -> str:
    """A cell lists ``term=digest`` for each term, or is one label for all of them."""
    digests = dict(word.split("=", 1) for word in cell.split() if "=" in word)
    return digests.get(key, cell)


def _groups(
    points: Points, kind: str, key: str, affected: BoolArray, by_run: bool
) -> Iterator[tuple[Term, BoolArray]]:
    """A term, as yet with no shift, for each calibration, and the points that have it."""
    labels: NDArray[np.str_] = np.array([_calibration_of(c, key) for c in points.calibration])
    private = ((labels == "") & by_run) | kind.startswith(_OF_ONE_RUN)
    owners = np.where(private, np.char.add("run ", points.source), np.char.add("rig ", labels))
    distinct = list(dict.fromkeys(owners[affected]))
    names: list[str] = []
    for owner in distinct:
        rows = affected & (owners == owner)
        first = int(rows.argmax())
        runs = _few(sorted(set(points.source[rows]) - {""})) or labels[first] or "other points"
        name = kind if len(distinct) == 1 else f"{kind} ({runs})"
        names.append(name)
        if names.count(name) > 1:
            name += f" {names.count(name)}"
        yield Term(name, kind, None if private[first] else str(labels[first])), rows


def _few(names: Sequence[str]) -> str:
    return (
        f"{names[0]} and {len(names) - 1} more" if len(names) > _MOST_LISTED else ", ".join(names)
    )


def _implied_zero(pressure: FloatArray, u: FloatArray) -> float:
    """Of a table that does not state it, from its lowest reading and its highest, Pa."""
    (low, high), (u_low, u_high) = pressure[[0, -1]], u[[0, -1]]
    if high <= low:
        return 0.0
    variance = u_low**2 - max((u_high**2 - u_low**2) / (high**2 - low**2), 0.0) * low**2
    return sqrt(variance) if variance > _ZERO_FROM * u_low**2 else 0.0


def _gain_and_zero(points: Points, rows: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The two parts of one gauge's ``u² = (gain · P)² + zero²``."""
    pressure, u = points.pressure, points.u_pressure
    implied = _implied_zero(pressure[rows], u[rows])
    zero = np.minimum(u, np.nan_to_num(points.u_pressure_zero, nan=implied))
    scaling = np.minimum(np.sqrt(u**2 - zero**2), _LARGEST_GAIN * pressure)
    capped = scaling == _LARGEST_GAIN * pressure
    zero = np.where(capped, np.sqrt(np.maximum(u**2 - scaling**2, 0.0)), zero)
    gain = np.divide(scaling, pressure, out=np.zeros_like(u), where=pressure > 0)
    return gain * rows, zero * rows
