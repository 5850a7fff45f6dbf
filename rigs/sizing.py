"""`size`: the thinnest layer around a vessel that keeps its heat leak to a target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from fits.errors import ModelError
from fits.models.convection import convected_heat, critical_radius
from fits.models.insulation import Conditions, Insulation
from fits.models.mli import Multilayer
from rigs.gap import gap_of
from rigs.geometry import Geometry

_THINNEST, _THICKEST = 1e-6, 10.0  # m
_MOST_LAYERS = 1000


@dataclass(frozen=True)
class Duty:
    """The conditions, in SI. With `convection`, W/m²/K, `warm` is that of the surroundings."""

    pressure: float
    warm: float
    cold: float
    convection: float | None = None


@dataclass(frozen=True)
class Layer:
    """One thickness of insulation at work."""

    model: Insulation
    thickness: float
    heat: float
    k_eff: float
    at: Conditions  # its warm boundary is the outer surface


@dataclass(frozen=True)
class Sizing:
    """`layer` is the thinnest that meets the target, or where none does, the best one tried."""

    layer: Layer
    met: bool
    critical_radius: float | None
    warnings: tuple[str, ...]


def with_thickness(geometry: Geometry, thickness: float) -> Geometry:
    """The same inner vessel, centred in an even layer."""
    given = geometry.dimensions
    sizes = {"thickness": thickness} if geometry.shape == "flat-plate" else {}
    for size in ("diameter", "height"):
        if f"outer_{size}" in given:
            sizes[f"outer_{size}"] = given[f"inner_{size}"].value + 2 * thickness
    changed = {key: replace(given[key], value=value, u=0.0) for key, value in sizes.items()}
    return geometry.model_copy(update={**changed, "offset": None})


def layer_in(geometry: Geometry, model: Insulation, duty: Duty) -> Layer:
    """The heat through this gap. Convection cools the outer surface, which changes k_eff."""
    gap, surface, difference = gap_of(geometry), duty.warm, duty.warm - duty.cold
    for _ in range(100):
        at = Conditions.of(duty.pressure, surface, duty.cold, gap)
        k_eff = float(model.total(at))
        if np.isnan(k_eff):
            raise ModelError(model.warnings(at)[0])
        conductance = k_eff * gap.shape_factor
        if duty.convection is None:
            return Layer(model, gap.thickness, conductance * difference, k_eff, at)
        heat = convected_heat(
            difference,
            conductance=conductance,
            coefficient=duty.convection,
            outer_area=gap.outer_area,
        )
        change = duty.cold + heat / conductance - surface
        if abs(change) < 1e-9 * surface:
            break
        surface += 0.6 * change  # damped, as a radiating layer would overshoot
    return Layer(model, gap.thickness, heat, k_eff, at)


def _size_blanket(geometry: Geometry, model: Multilayer, duty: Duty, target: float) -> Sizing:
    """MLI gains nothing from a wider gap, so its layers are counted, at their given density."""

    def blanket(layers: int) -> Layer:
        trial = replace(model, layers=layers)
        fits = trial.thickness <= geometry.gap_thickness
        space = geometry if fits else with_thickness(geometry, trial.thickness)
        return replace(layer_in(space, trial, duty), thickness=trial.thickness)

    allowed = target * (1 + 1e-9)
    few, many = 0, _MOST_LAYERS
    if (thickest := blanket(many)).heat > allowed:
        return Sizing(thickest, False, None, ())
    while many - few > 1:
        middle = (few + many) // 2
        few, many = (few, middle) if blanket(middle).heat <= allowed else (middle, many)
    layer = blanket(many)
    tight = layer.thickness > geometry.gap_thickness
    warnings = ("The blanket is thicker than the rig's gap, which was widened to hold it.",)
    return Sizing(layer, True, None, warnings if tight else ())


def _crossing(layer: Callable[[float], Layer], thin: float, thick: float, target: float) -> float:
    return float(brentq(lambda t: layer(t).heat - target, thin, thick, rtol=1e-7, xtol=1e-12))


def find_thickness(geometry: Geometry, model: Insulation, duty: Duty, target: float) -> Sizing:
    """The thinnest even layer that lets at most `target` W through."""
    if isinstance(model, Multilayer):
        return _size_blanket(geometry, model, duty, target)

    @cache
    def layer(thickness: float) -> Layer:
        return layer_in(with_thickness(geometry, thickness), model, duty)

    trials = np.geomspace(_THINNEST, _THICKEST, 15).tolist()
    radius, warnings = None, []
    directions = gap_of(with_thickness(geometry, trials[7])).curved_directions
    if duty.convection and directions and not model.needs_gap:
        radius = critical_radius(layer(trials[7]).k_eff, duty.convection, directions)
        peak = radius - geometry.sizes["inner_diameter"] / 2
        if peak > 0:
            trials = sorted([*trials, peak])
            warnings.append(
                f"The vessel is below the critical radius, {radius * 1e3:.3g} mm: the first "
                f"{peak * 1e3:.3g} mm of insulation raise the heat flow."
            )
    if model.needs_gap:
        warnings.append("In high vacuum an empty gap's heat hardly depends on its width.")
    meets = [layer(thickness).heat <= target for thickness in trials]
    if not any(meets):
        best = min(map(layer, trials), key=lambda trial: trial.heat)
        return Sizing(best, False, radius, tuple(warnings))
    first = meets.index(True)
    if first:
        found = layer(_crossing(layer, trials[first - 1], trials[first], target))
    else:
        found = replace(layer(trials[0]), thickness=0.0)
        what = "The narrowest gap" if model.needs_gap else "The bare vessel"
        warnings.append(f"{what} already meets the target.")
    edges = [
        _crossing(layer, trials[index], trials[index + 1], target) * 1e3
        for index in range(first, len(trials) - 1)
        if meets[index] != meets[index + 1]
    ]
    if edges:
        end = f"to {edges[1]:.4g} mm" if len(edges) > 1 else "upward"
        warnings.append(f"A thickness from {edges[0]:.4g} mm {end} would miss the target.")
    return Sizing(found, True, radius, tuple(warnings))
