"""The solver against the series solutions of the heat equation, and against itself when refined."""

import dataclasses
import itertools

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import j0, y0

from rigs.conduction.mesh import gap_mesh
from rigs.conduction.solver import Conduction, TemperatureRange
from rigs.geometry import Geometry
from tests.pipeline import drifting

COLD, WARM, K, CAPACITY = 77.0, 293.0, 1e-3, 3e4
A, B = 0.1, 0.15  # the radii, m
TAU = CAPACITY * (B - A) ** 2 / (np.pi**2 * K)
RANGE = TemperatureRange.between(COLD, WARM + 5)
DIAMETERS = {"inner_diameter": "0.2 m", "outer_diameter": "0.3 m"}
HEIGHTS = {"inner_height": "0.4 m", "outer_height": "0.5 m"}
GAPS = {  # with their shape factors
    "flat-plate": ({"area": "1 m2", "thickness": "50 mm"}, 20.0),
    "sphere": (DIAMETERS, 4 * np.pi * A * B / (B - A)),
    "guarded-cylinder": (DIAMETERS | {"length": "1 m"}, 2 * np.pi / np.log(B / A)),
    "enclosed-cylinder": (DIAMETERS | HEIGHTS, 8.22179),
}
N = np.arange(1, 40)


def problem(shape, time, k, capacity, *, cells=5, warm=WARM, **more):
    sizes, shape_factor = GAPS[shape]
    mesh = gap_mesh(Geometry(shape=shape, **sizes | more).form.elements(cells), shape_factor)
    walls = np.column_stack(np.broadcast_arrays(COLD, warm, time)[:2])
    return Conduction(
        mesh, time, walls, RANGE, k + np.zeros((len(time), 9)), capacity + np.zeros(9)
    )


def flow(conduction):
    temperature = conduction.solve(np.array(WARM))
    return conduction.steady_flow() + conduction.released(temperature)


def times(end, count):
    return end * np.linspace(0, 1, count + 1) ** 2


def cool_down(shape, time):
    """The flow over its steady value (Carslaw and Jaeger's slab, shell and hollow cylinder)."""
    if shape != "guarded-cylinder":
        share = (B - A) / B if shape == "sphere" else 0
        return 1 + 2 * (1 - share) * np.exp(-np.outer(time / TAU, N**2)).sum(axis=1)

    def determinant(x):
        return j0(x * A) * y0(x * B) - j0(x * B) * y0(x * A)

    edges = (np.append(N, 40) - 0.5) * np.pi / (B - A)
    roots = np.array([brentq(determinant, *ends) for ends in itertools.pairwise(edges)])
    weights = j0(roots * B) ** 2 / (j0(roots * A) ** 2 - j0(roots * B) ** 2)
    return 1 + 2 * np.log(B / A) * np.exp(-np.outer(time, roots**2) * K / CAPACITY) @ weights


@pytest.mark.parametrize("shape", ["flat-plate", "sphere", "guarded-cylinder"])
@pytest.mark.parametrize("power", [0, 1.5], ids=["constant", "k and c grow alike"])
def test_a_cool_down_follows_the_exact_series(shape, power):
    # With one diffusivity, the integral of k obeys the linear equation.
    growth, time = (RANGE.samples / 185) ** power, times(5 * TAU, 400)
    integral = K * 185 / (power + 1) * np.diff((np.array([COLD, WARM]) / 185) ** (power + 1))
    found = flow(problem(shape, time, K * growth, CAPACITY * growth))
    late = time > 0.1 * TAU
    expected = GAPS[shape][1] * integral * cool_down(shape, time[late])
    assert found[late] == pytest.approx(expected, rel=5e-4)


def test_a_swinging_wall_arrives_late_and_weaker():
    time, omega = np.arange(0, 4 * 86400, 300.0), 2 * np.pi / 86400
    found = flow(problem("flat-plate", time, K, CAPACITY, warm=WARM + 2 * np.sin(omega * time)))
    depth = np.sqrt(1j * omega * CAPACITY / K) * (B - A)
    wave = (2 * depth / np.sinh(depth) * np.exp(1j * omega * time)).imag
    assert found[-288:] / (20 * K) - (WARM - COLD) == pytest.approx(wave[-288:], abs=2e-3)


def test_the_error_falls_with_the_square_of_the_time_step():
    exact = cool_down("sphere", np.array([TAU]))[0] * GAPS["sphere"][1] * K * (WARM - COLD)
    errors = [flow(problem("sphere", times(TAU, n), K, CAPACITY))[-1] - exact for n in (20, 40, 80)]
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([4, 4], rel=0.15)


POWDER = drifting.Powder(np.random.default_rng(1), odd=False)
ADMITTED = 12 * 3600.0
TIME = np.concatenate([times(ADMITTED, 150), ADMITTED + times(7200, 60)[1:]])
AT = np.array([1, 4, 11.9, 12.25, 13, 13.9]) * 3600


def admitting_gas(cells, **more):
    k = POWDER.k(RANGE.samples, np.where(TIME > ADMITTED, 2.0, 0.01)[:, None])
    capacity = POWDER.capacity(RANGE.samples)
    return problem("enclosed-cylinder", TIME, k, capacity, cells=cells, **more)


def test_the_enclosed_cylinder_has_converged_and_agrees_with_finite_volumes():
    coarse, used, finer = (np.interp(AT, TIME, flow(admitting_gas(cells))) for cells in (3, 5, 7))
    assert used == pytest.approx(finer, rel=5e-4)
    assert coarse == pytest.approx(finer, rel=0.01)
    middles = (TIME[1:] + TIME[:-1]) / 2
    conditions = np.broadcast_arrays(np.where(middles > ADMITTED, 2.0, 0.01), WARM, COLD)
    other = drifting.conduct(drifting.cylinder((0.2, 0.4, 0.3, 0.5)), POWDER, TIME, *conditions)
    assert used == pytest.approx(np.interp(AT, middles, other), rel=3e-3)
    assert used[3] > 1.1 * admitting_gas(3).steady_flow()[-1]  # gas makes the flow overshoot


def test_a_vessel_next_to_the_centre_is_like_one_in_it():
    assert flow(admitting_gas(3, offset="0.01 mm")) == pytest.approx(
        flow(admitting_gas(3)), rel=1e-4
    )


@pytest.mark.parametrize("field", ["conductivity", "capacity", "walls"])
def test_derivatives_are_those_of_the_solution(field):
    base = admitting_gas(3)
    changes = {name: 0 * getattr(base, name) for name in ("conductivity", "capacity", "walls")}
    shape = np.linspace(0.5, 1, changes[field].shape[-1])
    changes[field] = 1e-3 * getattr(base, field) * shape
    up, down = (
        flow(dataclasses.replace(base, **{field: getattr(base, field) + sign * changes[field]}))
        for sign in (1, -1)
    )
    found, _ = base.derivatives(
        base.solve(np.array(WARM)), *(c[..., None] for c in changes.values())
    )
    assert found[20:, 0] == pytest.approx((up - down)[20:] / 2, abs=1e-3 * np.abs(found[20:]).max())
