"""Conduction shape factors S, in metres, so that ``Q = k S ΔT``."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from math import hypot, log, pi, sqrt

from rigs.conduction.elements import finite_element
from rigs.geometry import Geometry

WARN_ABOVE = 0.02  # relative distance of the chosen model from the finite-element value


def teertstra(
    inner_diameter: float, inner_height: float, outer_diameter: float, outer_height: float
) -> float:
    """Teertstra et al. (2005) for a cylinder in a cylinder, in its general form.

    It sees only the gap's volume, so it is low where the gap is uneven.

    >>> round(teertstra(0.2, 0.4, 0.3, 0.5), 4)
    7.9203
    """
    volume = pi / 4 * (outer_diameter**2 * outer_height - inner_diameter**2 * inner_height)
    gap = 6 * sqrt(pi) * volume / _surface(inner_diameter, inner_height) ** 1.5
    return _enclosure(inner_diameter, inner_height, gap)


def jin2014(inner_diameter: float, inner_height: float, outer_diameter: float) -> float:
    """Jin et al. (2014), eq. 10: the general form for cylinders as tall as they are wide."""
    gap = 2 / sqrt(6) * ((outer_diameter / inner_diameter) ** 3 - 1)
    return _enclosure(inner_diameter, inner_height, gap)


def sphere(inner_diameter: float, outer_diameter: float) -> float:
    """Concentric spheres, exact."""
    return 2 * pi * inner_diameter * outer_diameter / (outer_diameter - inner_diameter)


def guarded_cylinder(inner_diameter: float, outer_diameter: float, length: float) -> float:
    """Coaxial cylinders with no heat through the ends, exact."""
    return 2 * pi * length / log(outer_diameter / inner_diameter)


def flat_plate(area: float, thickness: float) -> float:
    """A guarded slab, exact."""
    return area / thickness


def _surface(diameter: float, height: float) -> float:
    return pi * diameter * (height + diameter / 2)


def _enclosure(diameter: float, height: float, gap: float) -> float:
    aspect = height / diameter
    unbounded = (3.1915 + 2.7726 * aspect**0.76) / sqrt(1 + 2 * aspect)
    thin_gap = 2 * sqrt(pi) / ((1 + gap) ** (1 / 3) - 1)
    return float(sqrt(_surface(diameter, height)) * (thin_gap + unbounded))


_FORMULAS: dict[str, Callable[..., float]] = {
    "sphere": sphere,
    "guarded-cylinder": guarded_cylinder,
    "flat-plate": flat_plate,
    "fem": finite_element,
    "teertstra": lambda offset=0.0, **sizes: teertstra(**sizes),
    "jin2014": lambda outer_height, offset=0.0, **sizes: jin2014(**sizes),
}


def _formula(geometry: Geometry) -> str:
    return geometry.method if geometry.shape == "enclosed-cylinder" else geometry.shape


def chosen_shape_factor(geometry: Geometry, **resized: float) -> float:
    """S by the geometry's own method alone, optionally with some dimensions changed."""
    return _FORMULAS[_formula(geometry)](**geometry.sizes | resized)


@dataclass(frozen=True)
class ShapeFactor:
    """A gap's conduction shape factor S, so that ``Q = k S ΔT``.

    Attributes
    ----------
    method
        ``teertstra``, ``jin2014`` or ``fem`` for an enclosed cylinder, and otherwise ``exact``.
    value
        The S in use, m.
    u_dimensions
        Its standard uncertainty from the dimensions' own, m.
    teertstra, jin2014, fem
        Each method's S, m, for an enclosed cylinder; otherwise None.
    """

    method: str
    value: float
    u_dimensions: float
    teertstra: float | None = None
    jin2014: float | None = None
    fem: float | None = None

    @property
    def model_error(self) -> float:
        """The value's signed, relative distance from the finite-element solution."""
        return self.value / self.fem - 1 if self.fem else 0.0

    @property
    def warnings(self) -> list[str]:
        """A sentence, if the method in use is far from the finite-element solution."""
        if abs(self.model_error) <= WARN_ABOVE:
            return []
        k_error = 1 / (1 + self.model_error) - 1
        return [
            f"The {self.method} shape factor is {self.model_error * 100:+.1f} % from the "
            f"finite-element value for this geometry, which moves a measured k_eff by "
            f"{k_error * 100:+.1f} %. To switch, set 'method: fem' under 'geometry'."
        ]


def shape_factor(geometry: Geometry) -> ShapeFactor:
    """The shape factor of a rig's gap.

    Parameters
    ----------
    geometry
        A rig's `geometry`.

    Returns
    -------
    ShapeFactor
        S in m, with the uncertainty that the dimensions give it.

    References
    ----------
    Jin et al. (2014), eq. 10, and Teertstra et al. (2005) as cited there.
    """
    value = chosen_shape_factor(geometry)
    u_dimensions = _u_from_dimensions(geometry)
    if geometry.shape != "enclosed-cylinder":
        return ShapeFactor("exact", value, u_dimensions)
    models = {name: _FORMULAS[name](**geometry.sizes) for name in ("teertstra", "jin2014", "fem")}
    return ShapeFactor(geometry.method, value, u_dimensions, **models)


def _u_from_dimensions(geometry: Geometry) -> float:
    formula, sizes = _FORMULAS[_formula(geometry)], geometry.sizes
    if formula is finite_element:
        formula = functools.partial(finite_element, cells=6)  # ample for a slope
    terms = []
    for key, dimension in geometry.dimensions.items():
        if dimension.u:
            step = 1e-4 * (abs(dimension.value) or geometry.gap_thickness)
            above, below = (formula(**sizes | {key: sizes[key] + s}) for s in (step, -step))
            terms.append((above - below) / (2 * step) * dimension.u)
    return hypot(*terms)
