"""Conduction shape factors S, in metres, so that ``Q = k S ΔT``."""

from dataclasses import dataclass
from math import hypot

from rigs.geometry import Geometry, nudged

WARN_ABOVE = 0.02  # relative distance of the chosen model from the finite-element value
_UNLIKELY = 0.25  # the same of a typed value, beyond which it may be a slip
_NUDGE = 0.01  # of a standard uncertainty


def chosen_shape_factor(geometry: Geometry) -> float:
    """S as it was typed, or by the geometry's own method alone."""
    given = geometry.shape_factor
    return given.value if given else geometry.form.shape_factor(geometry.method)


@dataclass(frozen=True)
class ShapeFactor:
    """A gap's conduction shape factor S, so that ``Q = k S ΔT``.

    Attributes
    ----------
    method
        ``teertstra``, ``jin2014`` or ``fem`` for an enclosed cylinder, and otherwise ``exact``;
        or ``given``, if the rig file states it.
    value
        The S in use, m.
    u_dimensions
        Its standard uncertainty from the dimensions' own, or as it was given, m.
    teertstra, jin2014, fem
        Each method's S, m, for an enclosed cylinder; otherwise None.
    exact
        That of any other shape, m.
    """

    method: str
    value: float
    u_dimensions: float
    teertstra: float | None = None
    jin2014: float | None = None
    fem: float | None = None
    exact: float | None = None

    @property
    def model_error(self) -> float:
        """The value's signed, relative error against the finite-element solution, unless given."""
        return self.value / self.fem - 1 if self.fem and self.method != "given" else 0.0

    @property
    def warnings(self) -> list[str]:
        """A sentence, if the method in use is far from the finite-element solution."""
        solved = self.fem or self.exact or self.value
        if self.method == "given" and abs(self.value / solved - 1) > _UNLIKELY:
            return [
                f"The given shape factor, {self.value:.4g} m, is far from the {solved:.4g} m that "
                "the dimensions give. Check both."
            ]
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
    form = geometry.form
    values = {name: form.shape_factor(name) for name in form.methods}
    method = geometry.method if geometry.method in values else "exact"
    if given := geometry.shape_factor:
        return ShapeFactor("given", given.value, given.u, **values)
    slopes = [
        above.form.shape_factor(method, rough=True) - below.form.shape_factor(method, rough=True)
        for above, below in zip(nudged(geometry, _NUDGE), nudged(geometry, -_NUDGE), strict=True)
    ]
    return ShapeFactor(method, values[method], hypot(*slopes) / (2 * _NUDGE), **values)
