"""A rig's gap as the small banded problem that the solver marches."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fits.arrays import FloatArray
from rigs.conduction.elements import Elements, enclosed_cylinder, layers
from rigs.geometry import Geometry

_GRADING = 1.7  # cells shrink toward the cold wall, where a cool-down is steepest
_LAYERS_PER_CELL = 2  # in one dimension, cells cost next to nothing


@dataclass(frozen=True)
class GapMesh:
    """The nodes between the walls. Conductances are in m, to be multiplied by a conductivity."""

    shape_factor: float
    conductance: Any  # sparse
    band: FloatArray  # the same, as LAPACK stores the lower half of a banded matrix
    to_cold: FloatArray
    to_warm: FloatArray
    volume: FloatArray  # m³
    theta: FloatArray  # of the heat that a node gives up, the share that reaches the liquid


def gap_mesh(geometry: Geometry, shape_factor: float, cells: int) -> GapMesh:
    """The gap with `cells` across it, scaled so that its steady flow has this shape factor, m."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    elements = _elements(geometry, cells)
    whole = elements.conductance * (shape_factor / elements.shape_factor)
    nodes = np.flatnonzero(~(elements.on_cold | elements.on_warm))
    nodes = nodes[reverse_cuthill_mckee(whole[nodes][:, nodes], symmetric_mode=True)]
    conductance = whole[nodes][:, nodes]
    width = int(np.max(np.subtract(*conductance.nonzero())))
    band = [np.pad(conductance.diagonal(-below), (0, below)) for below in range(width + 1)]
    return GapMesh(
        shape_factor=shape_factor,
        conductance=conductance,
        band=np.asfortranarray(band),
        to_cold=-(whole[nodes] @ elements.on_cold.astype(float)),
        to_warm=-(whole[nodes] @ elements.on_warm.astype(float)),
        volume=elements.volume[nodes],
        theta=elements.theta[nodes],
    )


def _elements(geometry: Geometry, cells: int) -> Elements:
    sizes = geometry.sizes
    if geometry.shape == "enclosed-cylinder":
        return enclosed_cylinder(**sizes, across=cells, along=max(cells - 2, 1), grading=_GRADING)
    depth = geometry.gap_thickness * np.linspace(0, 1, _LAYERS_PER_CELL * cells + 1) ** _GRADING
    if geometry.shape == "flat-plate":
        return layers(depth, lambda x: np.full_like(x, sizes["area"]))
    radii = sizes["inner_diameter"] / 2 + depth
    if geometry.shape == "sphere":
        return layers(radii, lambda r: 4 * np.pi * r**2)
    return layers(radii, lambda r: 2 * np.pi * r * sizes["length"])
