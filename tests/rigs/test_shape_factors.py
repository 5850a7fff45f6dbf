from math import log, pi
from pathlib import Path

import pandas as pd
import pytest

from rigs import shape_factor
from rigs.geometry import Geometry

CHECKS = pd.read_csv(Path(__file__).parents[1] / "checks" / "shape_factors.csv")
KEYS = ("inner_diameter", "inner_height", "outer_diameter", "outer_height")


def cylinder(*millimetres, **more):
    sizes = {key: f"{size} mm" for key, size in zip(KEYS, millimetres, strict=True)}
    return shape_factor(Geometry(shape="enclosed-cylinder", **sizes | more))


@pytest.mark.parametrize("row", CHECKS.to_numpy().tolist())
def test_every_model_matches_the_check_table(row):
    shape = cylinder(*(metres * 1e3 for metres in row[:4]))
    assert [shape.jin2014, shape.teertstra, shape.fem] == pytest.approx(row[4:], rel=1e-4)
    assert shape.value == shape.teertstra


@pytest.mark.parametrize("offset", ["30 mm", "-30 mm"])
def test_off_centre_vessel(offset):
    shape = cylinder(100, 150, 200, 250, offset=offset, method="fem")
    assert shape.value == pytest.approx(2.30978, rel=1e-4)


@pytest.mark.parametrize(
    ("shape", "sizes", "exact"),
    [
        (
            "sphere",
            {"inner_diameter": "2.4 m", "outer_diameter": "3.2 m"},
            4 * pi / (1 / 1.2 - 1 / 1.6),
        ),
        (
            "guarded-cylinder",
            {"inner_diameter": "1 m", "outer_diameter": "2 m", "length": "3 m"},
            6 * pi / log(2),
        ),
        ("flat-plate", {"area": "300 cm2", "thickness": "20 mm"}, 1.5),
    ],
)
def test_exact_shapes(shape, sizes, exact):
    result = shape_factor(Geometry(shape=shape, **sizes))
    assert result.value == pytest.approx(exact)
    assert (result.fem, result.warnings) == (None, [])


def test_a_model_far_from_the_solution_says_how_to_switch():
    (warning,) = cylinder(200, 400, 300, 500).warnings
    assert "-3.7 %" in warning
    assert "method: fem" in warning
    assert not cylinder(100, 100, 200, 200).warnings


def test_dimensions_carry_their_uncertainty():
    plate = Geometry(shape="flat-plate", area="1 m2 +- 3 %", thickness="0.1 m +- 4 %")
    assert shape_factor(plate).u_dimensions == pytest.approx(0.5, rel=1e-4)
    uncertain = cylinder(200, 400, 300, 500, inner_diameter="200 mm +- 1 mm", method="fem")
    half_range = (cylinder(201, 400, 300, 500).fem - cylinder(199, 400, 300, 500).fem) / 2
    assert uncertain.u_dimensions == pytest.approx(half_range, rel=0.01)
