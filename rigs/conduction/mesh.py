"""A rig's gap as the small banded problem that the solver marches."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fits.arrays import FloatArray, IntArray
from rigs.conduction.elements import Elements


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
    at_mid_height: IntArray  # those nodes, from the cold wall outward
    depths: FloatArray  # m, of the cold wall, of those nodes and of the warm wall

    def thermometers(self, depths: FloatArray, nodes: FloatArray, walls: FloatArray) -> FloatArray:
        """What they read so deep, from the nodes at mid-height and the walls, at each time."""
        from scipy.interpolate import CubicSpline

        line = np.concatenate([walls[:, :1], nodes, walls[:, 1:]], axis=1)
        weights = CubicSpline(self.depths, np.eye(len(self.depths)))(depths)
        return np.asarray(np.einsum("dn,tn...->td...", weights, line))


def gap_mesh(elements: Elements, shape_factor: float) -> GapMesh:
    """Scaled so that its steady flow has this shape factor, m."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    whole = elements.conductance * (shape_factor / elements.shape_factor)
    nodes = np.flatnonzero(~(elements.on_cold | elements.on_warm))
    nodes = nodes[reverse_cuthill_mckee(whole[nodes][:, nodes], symmetric_mode=True)]
    conductance = whole[nodes][:, nodes]
    width = int(np.max(np.subtract(*conductance.nonzero())))
    band = [np.pad(conductance.diagonal(-below), (0, below)) for below in range(width + 1)]
    depth = elements.depth[nodes]
    line = np.argsort(depth)[: np.isfinite(depth).sum()]
    return GapMesh(
        shape_factor=shape_factor,
        conductance=conductance,
        band=np.asfortranarray(band),
        to_cold=-(whole[nodes] @ elements.on_cold.astype(float)),
        to_warm=-(whole[nodes] @ elements.on_warm.astype(float)),
        volume=elements.volume[nodes],
        theta=elements.theta[nodes],
        at_mid_height=line,
        depths=np.r_[0.0, depth[line], np.nanmax(elements.depth)],
    )
