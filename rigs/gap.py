"""A rig's geometry as the insulation models see it."""

from fits.models.insulation import Gap
from rigs.geometry import Geometry
from rigs.shape_factors import chosen_shape_factor

_CURVED_DIRECTIONS = {"flat-plate": 0, "guarded-cylinder": 1}


def gap_of(geometry: Geometry) -> Gap:
    """The gap between the walls, with the shape factor that `reduce` uses there."""
    return Gap(
        chosen_shape_factor(geometry),
        geometry.inner_area,
        geometry.outer_area,
        geometry.gap_thickness,
        _CURVED_DIRECTIONS.get(geometry.shape, 2),
    )
