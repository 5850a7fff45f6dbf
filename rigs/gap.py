"""A rig's geometry as the insulation models see it."""

from fits.models.insulation import Gap
from rigs.geometry import Geometry
from rigs.shape_factors import chosen_shape_factor


def gap_of(geometry: Geometry, thickness: float | None = None) -> Gap:
    """The gap between the walls, with the shape factor that `reduce` uses there.

    With a `thickness`, m, it is an even layer around the inner wall, by the geometry's method.
    """
    if thickness is None:
        form, size = geometry.form, chosen_shape_factor(geometry)
    else:
        form = geometry.form.with_thickness(thickness)
        size = form.shape_factor(geometry.method)
    return Gap(size, *form.areas, form.thickness, form.curved_directions)
