"""The gap in quadratic finite elements, and the shape factor that follows from them."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fits.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Elements:
    """The nodes of the gap, those on its walls included."""

    conductance: Any  # sparse, m: times a conductivity and the temperatures, the heat leaving each
    volume: FloatArray  # m³
    on_cold: BoolArray
    on_warm: BoolArray
    depth: FloatArray  # m from the cold wall, of the nodes at mid-height; NaN for the others

    @functools.cached_property
    def theta(self) -> FloatArray:
        """The solution of Laplace's equation that is 1 on the cold wall and 0 on the warm one."""
        import skfem

        walls = np.flatnonzero(self.on_cold | self.on_warm)
        problem = skfem.condense(self.conductance, x=self.on_cold.astype(float), D=walls)
        return np.asarray(skfem.solve(*problem))

    @property
    def shape_factor(self) -> float:
        """``S = ∫ |∇θ|² dV``, m."""
        return float(self.theta @ (self.conductance @ self.theta))


def layers(positions: FloatArray, area: Callable[[Any], Any]) -> Elements:
    """A gap that heat crosses in one direction: cell edges from cold to warm, and the area at x."""
    import skfem

    basis = skfem.Basis(skfem.MeshLine(positions), skfem.ElementLineP2(), intorder=5)
    x = basis.doflocs[0]
    return _assembled(basis, area, x <= positions[0], x >= positions[-1], x - positions[0])


def flat_ended(
    inner_diameter: float,
    inner_height: float,
    outer_diameter: float,
    outer_height: float,
    offset: float = 0.0,
    *,
    across: int,
    along: int,
    grading: float,
) -> Elements:
    """A tensor grid in (r, z), with so many cells across the gap and along half an inner wall.

    They shrink toward the inner cylinder's corners, where the flux is singular, with the power
    `grading`. `offset` is upward from the centre.
    """
    import skfem

    def graded(*segments: tuple[float, float, int]) -> FloatArray:
        inside = [a + (b - a) * np.linspace(0, 1, n + 1)[1:-1] ** grading for a, b, n in segments]
        return np.unique([*itertools.chain(*inside, *(segment[:2] for segment in segments))])

    radius, wall = inner_diameter / 2, outer_diameter / 2
    bottom, top = offset - inner_height / 2, offset + inner_height / 2
    upper = [(top, offset, along), (top, outer_height / 2, across)]
    lower = [(bottom, offset, along), (bottom, -outer_height / 2, across)]
    halves = 2 if offset == 0 else 1  # the mid-plane is then adiabatic, so half the gap will do
    mesh = skfem.MeshQuad.init_tensor(
        graded((radius, 0.0, along), (radius, wall, across)),
        graded(*upper) if halves == 2 else graded(*upper, *lower),
    )
    mesh = mesh.remove_elements(
        mesh.elements_satisfying(lambda x: (x[0] < radius) & (x[1] > bottom) & (x[1] < top))
    )
    basis = skfem.Basis(mesh, skfem.ElementQuad2(), intorder=5)
    r, z = basis.doflocs
    slack = 1e-12 * max(outer_diameter, outer_height)
    inside = (r <= radius + slack) & (z >= bottom - slack) & (z <= top + slack)
    outside = (r >= wall - slack) | (np.abs(z) >= outer_height / 2 - slack)
    depth = np.where(np.abs(z - offset) <= slack, r - radius, np.nan)
    return _assembled(basis, lambda r: halves * 2 * np.pi * r, inside, outside, depth)


def curved_grid(grid: FloatArray, middle: int) -> Elements:
    """Cells that follow the r and z of a `ray_grid`. The nodes keep the order of that grid."""
    import skfem

    rays, across = grid.shape[1:]
    counted = skfem.MeshQuad.init_tensor(np.arange(0.0, rays, 2), np.arange(0.0, across, 2))
    mesh = skfem.MeshQuad2.from_mesh(counted)
    ray, node = np.rint(mesh.doflocs).astype(int)
    mesh = replace(mesh, doflocs=np.ascontiguousarray(grid[:, ray, node]))
    basis = skfem.Basis(mesh, skfem.ElementQuad2(), intorder=5)
    depth = np.where(ray == middle, np.hypot(*(mesh.doflocs - grid[:, middle, :1])), np.nan)
    found = _assembled(basis, lambda r: 2 * np.pi * r, node == 0, node == across - 1, depth)
    order = np.argsort(ray * across + node)
    walls = found.on_cold[order], found.on_warm[order]
    return Elements(found.conductance[order][:, order], found.volume[order], *walls, depth[order])


def _assembled(
    basis: Any,
    weight: Callable[[Any], Any],
    on_cold: BoolArray,
    on_warm: BoolArray,
    depth: FloatArray,
) -> Elements:
    """`weight` turns the mesh's length or area into a volume, at each first coordinate."""
    import skfem
    from skfem.helpers import dot, grad

    conductance = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) * weight(w.x[0]))
    simpson = skfem.LinearForm(lambda v, w: v).assemble(basis)  # so each node has its own volume
    volume = simpson * weight(basis.doflocs[0])
    return Elements(conductance.assemble(basis), volume, on_cold, on_warm, depth)
