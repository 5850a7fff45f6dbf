"""The shape factor of a cylinder inside a cylinder, by finite elements."""

import functools
import itertools

import numpy as np
from numpy.typing import NDArray


@functools.cache
def finite_element(
    inner_diameter: float,
    inner_height: float,
    outer_diameter: float,
    outer_height: float,
    offset: float = 0.0,
    *,
    cells: int = 16,
) -> float:
    """``S = ∫ |∇θ|² 2πr dr dz``, m, where θ solves Laplace's equation, 1 inside and 0 outside.

    Quadratic quadrilaterals on a tensor grid with `cells` to a segment, graded toward the inner
    cylinder's corners, where the flux is singular. `offset` is upward from the centre.
    """
    import skfem
    from skfem.helpers import dot, grad

    radius, wall = inner_diameter / 2, outer_diameter / 2
    bottom, top = offset - inner_height / 2, offset + inner_height / 2
    radii = _graded([(radius, 0.0), (radius, wall)], cells)
    upper = [(top, offset), (top, outer_height / 2)]
    lower = [(bottom, offset), (bottom, -outer_height / 2)]
    mirrored = offset == 0  # the mid-plane is then adiabatic, so half the gap will do
    mesh = skfem.MeshQuad.init_tensor(radii, _graded(upper if mirrored else upper + lower, cells))
    mesh = mesh.remove_elements(
        mesh.elements_satisfying(lambda x: (x[0] < radius) & (x[1] > bottom) & (x[1] < top))
    )
    basis = skfem.Basis(mesh, skfem.ElementQuad2(), intorder=5)
    form = skfem.BilinearForm(lambda u, v, w: dot(grad(u), grad(v)) * 2 * np.pi * w.x[0])
    stiffness = form.assemble(basis)

    r, z = basis.doflocs
    slack = 1e-12 * max(outer_diameter, outer_height)
    inside = (r <= radius + slack) & (z >= bottom - slack) & (z <= top + slack)
    outside = (r >= wall - slack) | (np.abs(z) >= outer_height / 2 - slack)
    fixed = np.flatnonzero(inside | outside)
    theta = skfem.solve(*skfem.condense(stiffness, x=inside.astype(float), D=fixed))
    return float(theta @ (stiffness @ theta)) * (2 if mirrored else 1)


def _graded(segments: list[tuple[float, float]], cells: int) -> NDArray[np.float64]:
    """Nodes along (corner, far end) segments, spaced cubically from each corner."""
    spacing = np.linspace(0, 1, cells + 1)[1:-1] ** 3
    interior = [corner + (end - corner) * spacing for corner, end in segments]
    return np.unique(np.concatenate([*interior, list(itertools.chain(*segments))]))
