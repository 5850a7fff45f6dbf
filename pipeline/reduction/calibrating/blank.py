"""The parasitic heat, from a run whose gap is known: ``Q_parasitic = Q − k_gap S ΔT``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import hypot, sqrt

import numpy as np

from fits.models.insulation import Conditions, Insulation
from pipeline.reduction.point import Point
from pipeline.reduction.signals.series import Series
from rigs.errors import InputError
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen

OWN_ERRORS, GAP = "own", "gap "  # a term's name, and the start of those of the known gap


@dataclass(frozen=True)
class BlankPoint:
    """One step of a blank. Heats are in W, and the pressure in Pa."""

    pressure: float
    measured: float
    through_gap: float
    u_own: float
    shifts: Mapping[str, float]  # of the parasitic heat, signed, for +1u of each shared term
    level: float | None  # the share of `full_mass` that was left

    @property
    def parasitic(self) -> float:
        return self.measured - self.through_gap

    @property
    def u(self) -> float:
        return hypot(self.u_own, *self.shifts.values())


@dataclass(frozen=True)
class BlankCalibration:
    """The points' weighted mean, W, with the terms of its uncertainty."""

    parasitic_heat: float
    terms: Mapping[str, float]
    level: float | None
    widening: float  # the factor on the own errors that the points' scatter called for
    points: tuple[BlankPoint, ...]

    @property
    def u(self) -> float:
        return hypot(*self.terms.values())


def measure_blank(
    found: Sequence[Point], series: Series, rig: Rig, gap: Specimen
) -> BlankCalibration:
    """From a run's points under a rig with no `parasitic_heat`, and what filled its gap."""
    points = [
        _blank_point(point, series, rig, gap)
        for point in found
        if point.status in ("steady", "modelled", "manual")
        and np.isfinite([point.k_eff, point.pressure]).all()
    ]
    if not points:
        raise InputError(
            "it gave no settled point with a pressure and a k_eff. A blank needs the rig's "
            "geometry, a warm boundary and a gauge, and a step that is held until it is steady."
        )
    # By total uncertainty, so that the points count most where the gap conducts least.
    weights = np.array([max(point.u, np.finfo(float).eps) for point in points]) ** -2.0
    weights /= weights.sum()
    heats, own = np.array([[point.parasitic, point.u_own] for point in points]).T
    mean = float(weights @ heats)
    names = list(dict.fromkeys(name for point in points for name in point.shifts))
    shifts = np.array([[point.shifts.get(name, 0.0) for name in names] for point in points])

    widening = 1.0
    if len(points) > 1 and own.all():  # the Birge ratio, of the differences from the first point
        covariance = np.diag(own**2) + shifts @ shifts.T
        contrasts = (np.eye(len(points)) - np.eye(len(points))[0])[1:]
        misses = contrasts @ heats
        chi_square = misses @ np.linalg.solve(contrasts @ covariance @ contrasts.T, misses)
        widening = max(sqrt(chi_square / len(misses)), 1.0)
    terms = {OWN_ERRORS: widening * float(np.linalg.norm(weights * own))}
    terms |= dict(zip(names, np.abs(weights @ shifts).tolist(), strict=True))
    levels = [point.level for point in points if point.level is not None]
    level = float(weights @ levels) if levels else None
    return BlankCalibration(mean, terms, level, widening, tuple(points))


def _blank_point(point: Point, series: Series, rig: Rig, known: Specimen) -> BlankPoint:
    assert rig.shape_factor  # as the point has a k_eff
    size, difference = rig.shape_factor.value, point.warm - point.cold
    space = known.gap(rig) if known.model.needs_gap else None

    def gap_heat(
        model: Insulation = known.model,
        pressure: float = point.pressure,
        warm: float = point.warm,
        cold: float = point.cold,
    ) -> float:
        return float(model.total(Conditions.of(pressure, warm, cold, space))) * size * (warm - cold)

    through_gap = gap_heat()
    if np.isnan(through_gap):
        raise InputError(f"{known.source} does not give k_eff at {point.pressure:.3g} Pa.")
    moved = {GAP + key: gap_heat(model) for key, model in known.shifted.items()}
    moved["pressure"] = gap_heat(pressure=point.pressure + np.nan_to_num(point.u_pressure))
    shifts = {}
    for name, k_shift in point.shared_terms.items():
        # These move k_eff = Q / (S ΔT) through S or ΔT, which leaves Q and moves the gap's heat.
        share = -k_shift / point.k_eff
        if name == "warm":
            moved[name] = gap_heat(warm=point.warm + share * difference)
        elif name in ("cold", "cold_junction"):
            moved[name] = gap_heat(cold=point.cold - share * difference)
        elif name == "dimensions" or (name == "shape_model" and not space):
            moved[name] = through_gap * (1 + share)
        elif name != "shape_model":  # an empty gap's model is divided by the same S
            shifts[name] = k_shift * size * difference
    shifts |= {name: through_gap - heat for name, heat in moved.items() if np.isfinite(heat)}
    level = None
    if rig.full_mass:
        inside = (series.time >= point.elapsed_start) & (series.time <= point.elapsed_end)
        boiled_off = series.conditions.boiled_off[inside].mean()
        level = float(rig.liquid_left(boiled_off)) / rig.full_mass.value
    return BlankPoint(
        pressure=point.pressure,
        measured=point.heat,
        through_gap=through_gap,
        u_own=point.u_k_eff_own * size * difference,
        shifts={name: shift for name, shift in shifts.items() if shift},
        level=level,
    )
