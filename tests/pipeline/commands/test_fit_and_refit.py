import math
from pathlib import Path

import pandas as pd
import pytest

from pipeline.formats.correlation import load_correlation
from tests.fits.made import said
from tests.pipeline.commands.conftest import CURVE, HEADER, PERLITE, RIG


@pytest.fixture
def lot(write):
    write("points.csv", HEADER + CURVE)
    return write("lot.yaml", PERLITE + "points: points.csv\n")


def test_fit(boiloff, lot):
    result = boiloff("fit", lot, "--json").json
    assert result["parameters"]["alpha"]["value"] == pytest.approx(0.004472, rel=1e-3)
    assert result["parameters"]["alpha"]["upper_limit"] is None
    assert result["jin2014_alpha"] == pytest.approx(0.004472, rel=1e-3)
    assert [point["residual"] for point in result["points"]] == pytest.approx([0] * 5, abs=1e-3)
    assert [entry["path"] for entry in result["record"]["inputs"]] == ["lot.yaml", "points.csv"]
    assert sorted(path.name for path in Path().iterdir()) == ["lot.yaml", "points.csv"]


def test_a_limit_is_never_printed_as_a_value(boiloff, write, lot):
    write("points.csv", HEADER + "0,0.2\n0.01,0.21\n")
    outcome = boiloff("fit", lot, "--out", "out")
    assert outcome.status == 0
    assert "upper limit only" in outcome.stdout
    assert "±" not in outcome.stdout.splitlines()[3]
    assert "below the radiation floor" in outcome.stderr


def test_a_digitised_curve_takes_the_place_of_a_derived_value(boiloff, write):
    write("curve.csv", CURVE)
    specimen = write(
        "paper.yaml",
        "reference: jin2014/fesmire-perlite\nprovenance: digitised\npoints: curve.csv\n"
        "units: {pressure: Pa, k_eff: mW/m/K}\n",
    )
    rows = boiloff("refit", specimen, "--json").json["specimens"]
    assert [row["provenance"] for row in rows] == ["digitised", *["derived"] * 10, "measured"]
    assert rows[0]["name"] == "fesmire-perlite"
    assert rows[0]["alpha"] == pytest.approx(0.004472, rel=1e-3)


@pytest.mark.slow
@pytest.mark.pictures
def test_simulated_points_stay_simulated_down_to_the_prediction(boiloff, write):
    rows = "".join(f"{line},simulated\n" for line in CURVE.splitlines())
    write("points.csv", HEADER.strip() + ",provenance\n" + rows)
    lot = write("lot.yaml", PERLITE + "name: '=<b>$x^$'\npoints: points.csv\n")
    assert boiloff("fit", lot, "--out", "fit", "--json").json["provenance"] == "simulated"
    refit = boiloff("refit", "*.yaml", "--out", "refit", "--json").json
    arguments = ("--correlation", "refit/correlation.yaml", "--out", "predict", "--json")
    points = boiloff("predict", "jin2014/kaist-eps", *arguments).json["points"]
    assert all(p["provenance"] == "simulated" and p["k_low"] < p["k_high"] for p in points)
    stored = load_correlation("refit/correlation.yaml")
    assert stored.coefficients == tuple(refit["coefficients"][name]["value"] for name in "abc")
    assert stored.covariance.tolist() == refit["covariance"]
    for folder, figure in (("fit", "fit"), ("refit", "correlation"), ("predict", "comparison")):
        page = Path(folder, "report.html").read_text(encoding="utf-8")
        assert "rests on simulated data" in page
        assert "<b>" not in page
        assert "SIMULATED DATA" in Path(folder, f"{figure}.svg").read_text(encoding="utf-8")
        assert Path(folder, f"{figure}.png").read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv("refit/specimens.csv")["name"][0].startswith("'=")


def test_refit_alone_runs_on_the_bundled_data(boiloff):
    outcome = boiloff("refit")
    assert outcome.status == 0
    assert "11 derived, 1 measured" in outcome.stdout
    assert "largely that correlation" in outcome.stderr


def test_advice_names_the_flag_and_the_json_has_each_number_of_the_table(boiloff, write):
    low = write("low.yaml", PERLITE + "alpha: 0.001 +- 0.0001\n")
    result = boiloff("refit", low, "--json").json
    assert said(result["warnings"], "use --reference none")
    row, (a, b, c) = result["specimens"][0], (result["coefficients"][n]["value"] for n in "abc")
    assert row["jin2014_alpha"] == pytest.approx(0.004472, rel=1e-3)
    assert row["refit_alpha"] == pytest.approx(math.exp(a + b * 115 + c * 115**2))


def test_degree(boiloff):
    assert boiloff("refit", "--degree", 1, "--json").json["coefficients"]["c"] == {
        "value": 0,
        "u": 0,
    }


def test_no_usable_point_is_a_failure_that_a_refit_survives(boiloff, write, lot):
    write("early.csv", "pressure [Pa],k_eff [mW/m/K],status\n1,2,unsettled\n")
    early = write("early.yaml", PERLITE + "points: early.csv\n")
    assert boiloff("fit", early).status == 1
    outcome = boiloff("refit", lot, early, "--reference", "none", "--json")
    assert outcome.status == 1
    assert [row["name"] for row in outcome.json["specimens"]] == ["lot"]
    assert said(outcome.json["warnings"], "left out of the refit")


def test_fits_an_empty_gap(boiloff, write):
    # Spheres of 2.4 and 3.2 m at emissivity 0.1: F = 1/(10 + 0.5625 × 9), and A/S = 0.3 m.
    k_eff = 0.3 / 15.0625 * 5.670374e-8 * (293**2 + 77**2) * 370
    write("points.csv", f"pressure [Pa],k_eff [W/m/K],u_k_eff [%]\n0,{k_eff},1\n")
    gap = write("gap.yaml", "material: vacuum\npoints: points.csv\n")
    result = boiloff("fit", gap, "--rig", write("rig.yaml", RIG), "--out", "out", "--json").json
    assert result["parameters"]["emissivity"]["value"] == pytest.approx(0.1, rel=1e-4)
    assert "--rig" in boiloff("fit", gap).stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "jin2014/kim-k1"], "points: there are none"),
        (["fit", "lost.yaml"], "gone.csv is not a file"),
        (["fit", "lot.yaml", "--vary", "size"], "pore_size"),
        (["refit", "--reference", "none"], "there is no specimen"),
        (["refit", "--reference", "jin2015"], "Did you mean 'jin2014'"),
        (["refit", "lot.yaml", "lot.yaml"], "two specimens are named"),
        (["refit", "jin2014/mli-10"], "has no α"),
        (["refit", "bare.yaml"], "neither points nor an alpha"),
        (["predict", "lot.yaml", "--correlation", "newer.yaml"], "Upgrade"),
        (["predict", "lot.yaml", "--correlation", "lot.yaml"], "looks like a specimen file"),
    ],
)
def test_bad_input(boiloff, write, lot, arguments, message):
    write("lost.yaml", PERLITE + "points: gone.csv\n")
    write("bare.yaml", PERLITE)
    write("newer.yaml", "format_version: 2\nmodel: other\n")
    outcome = boiloff(*arguments)
    assert (outcome.status, outcome.stdout) == (2, "")
    assert message in outcome.stderr


def test_the_documented_validation_table_is_the_commands(boiloff):
    page = Path(__file__).parents[3] / "docs" / "model-validation.md"
    assert boiloff("validate", "--markdown").stdout in page.read_text(encoding="utf-8")


def test_validation_keeps_the_misses(boiloff):
    points = boiloff("validate", "--json").json["points"]
    assert len(points) == 20
    assert points[0]["predicted"] == pytest.approx(1.88e-3, rel=5e-3)
    assert all(-0.33 < p["error"] < -0.16 for p in points if p["name"].startswith("perlite"))
