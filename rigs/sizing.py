"""The thinnest layer around a vessel that keeps its heat leak to a target."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from fits.errors import ModelError
from fits.models.convection import convected_heat, critical_radius
from fits.models.insulation import Conditions, Gap, Insulation
from rigs.gap import gap_of
from rigs.geometry import Geometry

_TRIALS = tuple(np.geomspace(1e-6, 10.0, 15).tolist())  # m: from a bare vessel to beyond any tank
_TYPICAL = _TRIALS[7]  # about 3 mm, near the critical radius of a foam in still air
_MOST_LAYERS = 1000
_ROUNDING = 1e-9  # relative: a target that was predicted for n layers is met by n
_DAMPING = 0.6  # of each change of the surface's temperature, as a radiating layer would overshoot


@dataclass(frozen=True)
class Duty:
    """The conditions, in SI. With `convection`, W/m²/K, `warm` is that of the surroundings."""

    pressure: float
    warm: float
    cold: float
    convection: float | None = None


@dataclass(frozen=True)
class Layer:
    """One `thickness` of insulation, m, with its `heat`, W, and its `k_eff`, W/m/K."""

    model: Insulation
    thickness: float
    heat: float
    k_eff: float
    at: Conditions  # its warm boundary is the outer surface

    @property
    def k_blanket(self) -> float | None:
        """A blanket's conductivity over its own thickness, W/m/K. `k_eff` is over the gap."""
        if self.model.blanket_thickness is None:
            return None
        gap = self.at.required_gap
        return self.k_eff * gap.shape_factor / gap.inner_area * self.thickness


@dataclass(frozen=True)
class Sizing:
    """`layer` is the thinnest that meets the target, or where none does, the best one tried."""

    layer: Layer
    met: bool
    layers: int | None = None  # of a blanket
    critical_radius: float | None = None  # m
    peak: float = 0.0  # m: if above 0, insulation raises the heat flow up to this thickness
    misses: tuple[float, ...] = ()  # m: where thicker layers begin to miss the target, and cease to


def layer_in(gap: Gap, model: Insulation, duty: Duty) -> Layer:
    """The heat through this gap. Convection cools the outer surface, which changes k_eff."""
    surface, difference = duty.warm, duty.warm - duty.cold
    for _ in range(100):
        at = Conditions.of(duty.pressure, surface, duty.cold, gap)
        k_eff = float(model.total(at))
        if np.isnan(k_eff):
            raise ModelError(model.warnings(at)[0])
        conductance = k_eff * gap.shape_factor
        if duty.convection is None:
            return Layer(model, gap.thickness, conductance * difference, k_eff, at)
        film = duty.convection * gap.outer_area
        heat = convected_heat(difference, conductance=conductance, film=film)
        change = duty.cold + heat / conductance - surface
        if abs(change) < _ROUNDING * surface:
            break
        surface += _DAMPING * change
    return Layer(model, gap.thickness, heat, k_eff, at)


def _size_blanket(geometry: Geometry, model: Insulation, duty: Duty, target: float) -> Sizing:
    """A blanket gains nothing from a wider gap, so its layers are counted, at their density."""

    def blanket(layers: int) -> Sizing:
        trial = model.with_layers(layers)
        thickness = trial.blanket_thickness or 0.0
        fits = thickness <= geometry.gap_thickness
        layer = layer_in(gap_of(geometry, None if fits else thickness), trial, duty)
        met = layer.heat <= target * (1 + _ROUNDING)
        return Sizing(replace(layer, thickness=thickness), met, layers)

    if not (thickest := blanket(_MOST_LAYERS)).met:
        return thickest
    return blanket(bisect_left(range(_MOST_LAYERS), True, lo=1, key=lambda n: blanket(n).met))


def find_thickness(geometry: Geometry, model: Insulation, duty: Duty, target: float) -> Sizing:
    """The thinnest even layer around the inner vessel that lets at most `target` W through."""
    if model.blanket_thickness is not None:
        return _size_blanket(geometry, model, duty, target)

    @cache
    def layer(thickness: float) -> Layer:
        return layer_in(gap_of(geometry, thickness), model, duty)

    radius, peak = None, 0.0
    directions = layer(_TYPICAL).at.required_gap.curved_directions
    if duty.convection and directions and not model.needs_gap:
        radius = critical_radius(layer(_TYPICAL).k_eff, duty.convection, directions)
        peak = radius - geometry.sizes["inner_diameter"] / 2
    trials = sorted([*_TRIALS, peak]) if peak > 0 else _TRIALS
    crossings = [
        float(brentq(lambda trial: layer(trial).heat - target, thin, thick, rtol=1e-7, xtol=1e-12))
        for thin, thick in pairwise(trials)
        if (layer(thin).heat <= target) != (layer(thick).heat <= target)
    ]
    if layer(trials[0]).heat <= target:
        found = replace(layer(trials[0]), thickness=0.0)
    elif crossings:
        found = layer(crossings.pop(0))
    else:
        best = min(map(layer, trials), key=lambda trial: trial.heat)
        return Sizing(best, met=False, critical_radius=radius, peak=peak)
    return Sizing(found, met=True, critical_radius=radius, peak=peak, misses=tuple(crossings))
