"""Vessels with dished ends, and a shape factor that is typed."""

from math import pi
from pathlib import Path

import pandas as pd
import pytest
import yaml

from rigs import InputError, shape_factor
from rigs.files.rig import parse_rig

CHECKS = pd.read_csv(Path(__file__).parents[1] / "checks" / "dished_ends.csv")
VESSEL = {"shape": "enclosed-cylinder", "inner_diameter": "200 mm", "inner_height": "400 mm"}
VESSEL |= {"outer_diameter": "300 mm", "outer_height": "500 mm", "method": "fem"}
BALL = {"inner_height": "200 mm", "outer_height": "300 mm"}
BALL |= {"inner_ends": "hemispherical", "outer_ends": "hemispherical"}


def rig_of(**keys):
    return {"cryogen": "nitrogen", "geometry": VESSEL | keys}


def geometry(**keys):
    return parse_rig(rig_of(**keys)).geometry


@pytest.mark.parametrize("row", CHECKS.to_numpy().tolist())
def test_the_check_table(row):
    keys = {"offset": f"{row[8]} m"}
    for wall, (diameter, height, top, bottom) in {"inner": row[:4], "outer": row[4:8]}.items():
        keys |= {f"{wall}_diameter": f"{diameter} m", f"{wall}_height": f"{height} m"}
        keys[f"{wall}_ends"] = {"top": top, "bottom": bottom}
    assert shape_factor(geometry(**keys)).value == pytest.approx(row[9], rel=1e-4)


def test_two_hemispheres_are_a_sphere():
    ball = geometry(**BALL)
    assert shape_factor(ball).value == pytest.approx(2 * pi * 0.2 * 0.3 / 0.1, rel=1e-4)
    assert ball.inner_area == pytest.approx(pi * 0.2**2, rel=1e-5)
    assert shape_factor(ball).teertstra == pytest.approx(shape_factor(ball).value, rel=0.03)


@pytest.mark.parametrize(
    ("ends", "depth", "volume"),  # of one end, in diameters; DIN 28011's is known to three digits
    [
        ("ellipsoidal", 0.25, pi / 24),
        ("hemispherical", 0.5, pi / 12),
        ("torispherical", 0.1938, 0.099),
    ],
)
def test_volumes(ends, depth, volume):
    side = pi / 4 * 0.2**2 * (0.4 - 2 * depth * 0.2)
    assert geometry(inner_ends=ends).inner_volume == pytest.approx(
        side + 2 * volume * 0.2**3, rel=2e-4
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"outer_ends": "hemispherical", "outer_height": "420 mm"}, "touch or cross at the top"),
        (
            {"outer_ends": {"top": "flat", "bottom": "hemispherical"}, "offset": "-30 mm"},
            "at the bottom",
        ),
        ({"inner_ends": "hemispherical", "inner_height": "150 mm"}, "from crown to crown"),
        ({"inner_ends": "elipsoidal"}, "ellipsoidal"),
        ({"inner_ends": {"crown": "50 mm", "knuckle": "20 mm"}}, "knuckle's radius"),
    ],
)
def test_walls_that_cannot_be_built(keys, words):
    with pytest.raises(InputError, match=words):
        geometry(**keys)


def test_a_typed_shape_factor_has_its_own_uncertainty():
    typed = shape_factor(geometry(shape_factor="7 m +- 2 %"))
    assert (typed.value, typed.u_dimensions) == pytest.approx((7, 0.14))


@pytest.mark.parametrize(
    ("keys", "metres"),
    [
        ({"inner_ends": "ellipsoidal", "outer_ends": "ellipsoidal"}, 7.32358),
        ({"shape_factor": "7 m"}, 7),
    ],
)
def test_predict_size_and_check_take_them(keys, metres, tmp_path, boiloff):
    (rig := tmp_path / "rig.yaml").write_text(yaml.safe_dump(rig_of(**keys)), encoding="utf-8")
    conditions = ("jin2014/kaist-k20", "--rig", rig, "--pressure", "1 Pa")
    assert not boiloff(
        "predict", *conditions, "--warm", "293 K", "--cold", "77 K", "--out", tmp_path
    ).status
    row = pd.read_csv(tmp_path / "prediction.csv", comment="#").iloc[0]
    assert row.filter(like="heat").iloc[0] == pytest.approx(
        row.filter(like="k_eff").iloc[0] * metres * 216, rel=1e-3
    )
    assert not boiloff("check", rig, "--out", tmp_path / "checked").status
    assert (tmp_path / "checked" / "report.html").exists()
