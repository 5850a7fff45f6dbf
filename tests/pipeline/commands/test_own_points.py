"""From reduced runs to a fit's report, and on to a prediction."""

import math
from pathlib import Path

import pandas as pd
import pytest
import yaml

from pipeline.reduction.digests import calibration_digests
from rigs.examples import example_text
from rigs.files.rig import parse_rig
from tests.fits.made import perlite, said
from tests.pipeline.commands.conftest import CURVE, HEADER, PERLITE, RIG

V1 = Path(__file__).parents[2] / "release" / "v1"
STORED = "material: perlite\nbulk_density: 61 kg/m3\nparticle_size: 517 um\n"
AT_1_PA = ("--pressure", "1Pa", "--json")


def changed_terms(edit):
    document = yaml.safe_load(example_text("bench-dewar"))
    terms = ["flow", "warm", "parasitic_heat", "dimensions"]
    before = calibration_digests(parse_rig(document, check_drivers=False), terms, {}).split()
    edit(document)
    after = calibration_digests(parse_rig(document, check_drivers=False), terms, {}).split()
    return [word.partition("=")[0] for word in after if word not in before]


def test_a_digest_follows_only_its_own_terms_calibration():
    assert changed_terms(lambda rig: rig["channels"]["flow"].update(gain=1.02)) == ["flow"]
    assert changed_terms(lambda rig: rig["channels"]["gap"].update(uncertainty="5 %")) == [
        "pressure"
    ]
    assert changed_terms(lambda rig: rig.update(parasitic_heat="1 W +- 1 %")) == ["parasitic_heat"]
    assert changed_terms(lambda rig: rig["channels"]["flow"].update(column="F", unit="slm")) == []
    assert changed_terms(lambda rig: rig["channels"]["gap"].update(uncertainty=["15%"])) == []
    assert len(changed_terms(lambda rig: rig.update(name="another dewar"))) == 5


def test_a_run_with_another_gain_gets_its_own_term(boiloff, write):
    rig = yaml.safe_load((V1 / "rig.yaml").read_text(encoding="utf-8"))
    for folder, gain in (("a", 1.0), ("b", 1.006)):
        rig["channels"]["flow"]["gain"] = gain
        rig_file = write("rig.yaml", yaml.safe_dump(rig))
        assert boiloff("reduce", V1 / "run.csv", "--rig", rig_file, "--out", folder).status == 0
    lot = write(
        "lot.yaml", STORED + "name: simulated-perlite\npoints: [a/points.csv, b/points.csv]"
    )
    result = boiloff("fit", lot, "--out", "fit", "--json").json
    assert not result["misfit"]
    first, second = (pull for name, pull in result["pulls"].items() if name.startswith("flow ("))
    assert first["tested"] - second["tested"] == pytest.approx(0.006 / 0.0055, abs=0.15)
    assert {"dimensions", "pressure gauge"} <= result["pulls"].keys()

    stored, shown = pd.read_csv("a/points.csv"), pd.read_csv("fit/residuals.csv")
    shown = shown[shown["source"].str.endswith(str(Path("a/points.csv")))]
    assert list(shown["u_k_eff [W/m/K]"]) == pytest.approx(list(stored["u_k_eff [W/m/K]"]))
    page = Path("fit/report.html").read_text(encoding="utf-8")
    assert f"{stored['k_eff [W/m/K]'][0] * 1e3:.3f} ± 0.018" in page
    assert f"run.csv in {Path('b/points.csv')}" in page


def test_runs_of_different_powders_fail_a_fit(boiloff, write):
    write("one.csv", HEADER + CURVE)
    write("other.csv", HEADER + "0.001,1.5\n1,2\n10,5\n")
    lot = write("lot.yaml", PERLITE + "points: [one.csv, other.csv]\n")
    fitted = boiloff("fit", lot, "--out", "out", "--json")
    assert (fitted.status, fitted.json["parameters"]["alpha"]["value"]) == (1, None)
    assert fitted.json["contradictions"] == [
        {"lower": "one.csv", "higher": "other.csv", "pressure": 0.001}
        | {"ratio": pytest.approx(1.5 / 0.83438)}
    ]
    for command, status in (["refit"], 1), (["predict", "--fit"], 2):
        outcome = boiloff(*command, lot)
        assert (outcome.status, "contradicts" in outcome.stderr) == (status, True)


def test_undetermined_parameters_have_no_correlation(boiloff, write):
    write("points.csv", HEADER + CURVE)
    lot = write("lot.yaml", PERLITE + "points: points.csv\n")
    result = boiloff("fit", lot, "--vary", "extinction", "--json").json
    assert result["correlations"] == [{"parameters": ["alpha", "extinction"], "value": None}]


@pytest.mark.parametrize("density", ["115 kg/m3", "115 kg/m3 +- 0.1 %"])
def test_the_band_of_eq_11_holds_its_assumed_uncertainty(boiloff, write, density):
    lot = write("lot.yaml", PERLITE.replace("115 kg/m3", density))
    result = boiloff("predict", lot, *AT_1_PA).json
    for key, sign in (("k_low", -1), ("k_high", 1)):
        at_end = perlite(115, 0.004472 * math.exp(sign * 1.96 * 0.5), 200e-6)
        assert result["points"][0][key] == pytest.approx(at_end.conductivity(1.0), rel=1e-3)
    assert said(result["warnings"], "assumed u(ln α) of 0.5")
    stated = boiloff("predict", write("own.yaml", PERLITE + "alpha: 0.004\n"), *AT_1_PA).json
    assert ("k_low" in stated["points"][0], stated["warnings"]) == (False, [])


def test_predict_and_size_from_a_specimens_own_points(boiloff, write):
    # The points are of α = 0.004472 at 115 kg/m³, and the file's own α is stale.
    rows = "".join(f"{line},1,extrapolated\n" for line in CURVE.splitlines())
    write("points.csv", f"{HEADER.strip()},u_k_eff [%],status\n{rows}")
    lot = write("lot.yaml", PERLITE + "alpha: 0.02\npoints: points.csv\n")
    refused = boiloff("predict", lot, "--fit")
    assert (refused.status, "--extrapolated uses them" in refused.stderr) == (1, True)
    fit = ("--fit", "--extrapolated")
    result = boiloff("predict", lot, "jin2014/kaist-eps", *fit, *AT_1_PA).json
    point = result["points"][0]
    assert point["k_eff"] == pytest.approx(1.1205e-3, rel=1e-3)
    assert 1.005 < point["k_high"] / point["k_eff"] < 1.02
    assert "fitted to its points" in result["assumptions"]["lot"]["α"]
    heat = 1.1205e-3 * 2 * math.pi * 2.4 * 3.2 / 0.8 * 216
    options = ("--rig", write("rig.yaml", RIG), "--target", f"{heat}W", "--cold", "77K")
    assert boiloff("size", lot, *fit, *options, *AT_1_PA).json["thickness"] == pytest.approx(
        0.4, 2e-3
    )


def test_each_flag_that_is_advised_exists(boiloff, write):
    rows = "".join(f"{line},extrapolated\n" for line in CURVE.splitlines())
    write("points.csv", f"{HEADER.strip()},status\n{rows}")
    curve = write("curve.yaml", "material: measured\npoints: points.csv\n")
    assert "--extrapolated uses them" in boiloff("predict", curve).stderr
    (point,) = boiloff("predict", curve, "--extrapolated", *AT_1_PA).json["points"]
    assert point["k_eff"] == pytest.approx(1.1205e-3)
    assert "uses them" not in boiloff("watch", "run.csv", "--specimen", curve).stderr
    assert "add --fit" in boiloff("predict", write("a.yaml", PERLITE + "points: points.csv")).stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--fit"], "no specimen has points"),
        (["--vary", "pore_size"], "Add --fit"),
        (["--fit", "--correlation", V1 / "correlation.yaml"], "Use one"),
    ],
)
def test_a_fit_that_cannot_be_meant(boiloff, options, message):
    outcome = boiloff("predict", "jin2014/kaist-eps", *options)
    assert (outcome.status, message in outcome.stderr) == (2, True)
