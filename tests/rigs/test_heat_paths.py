"""The heat of necks and supports, against tables that were computed apart from this code."""

from math import pi
from pathlib import Path

import pandas as pd
import pytest

from rigs import InputError
from rigs.files.rig import parse_rig
from rigs.path_heats import path_heats, vent_temperature

CHECKS = pd.read_csv(Path(__file__).parents[1] / "checks" / "vent_tube.csv")
ROD = {"material": "copper", "diameter": "2 mm", "length": "0.5 m"}
VENT = ROD | {"wall": "0.1 mm", "vent": True}


def rig_with(**paths):
    return parse_rig({"cryogen": "nitrogen", "heat_paths": paths})


@pytest.mark.parametrize("row", CHECKS.to_numpy().tolist())
def test_the_vent_matches_the_check_table(row):
    sizes = {
        key: f"{size} m" for key, size in zip(("diameter", "wall", "length"), row, strict=False)
    }
    rig = rig_with(neck={"material": "stainless-304", "vent": True, **sizes})
    flow, nusselt, heat, halfway = row[3:]
    assert path_heats(rig, flow, 293, 77.355, nusselt)["neck"] == pytest.approx(heat, rel=0.005)
    found = vent_temperature(rig, row[2] / 2, flow, 293, 77.355, nusselt)
    assert found == pytest.approx(halfway, rel=0.005)


@pytest.mark.parametrize(
    ("material", "integral"),
    [
        ("stainless-316", 2598),
        ("aluminium-6061", 27_600),
        ("copper", 88_940),
        ("g10", 137.2),
        ("g10-across", 92.5),
        ("ptfe", 56.39),
    ],
)
def test_supports(material, integral):
    rig = rig_with(rods=ROD | {"material": material, "count": 3})
    heat = path_heats(rig, 1e-5, 293, 77)["rods"]
    assert heat == pytest.approx(3 * pi * 1e-6 / 0.5 * integral, rel=1e-3)


@pytest.mark.parametrize(
    ("paths", "words"),
    [
        ({"a": ROD | {"area": "3 mm2"}}, "either `diameter`"),
        ({"a": ROD | {"wall": "2 mm"}}, "thicker than"),
        ({"a": ROD | {"vent": True}}, "a vent is a tube"),
        ({"a": ROD | {"material": "steel"}}, "stainless-304"),
        ({"a": VENT, "b": VENT}, "vent"),
    ],
)
def test_refusals(paths, words):
    with pytest.raises(InputError, match=words):
        rig_with(**paths)
