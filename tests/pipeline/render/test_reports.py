"""Reports as they are handed in: in the user's units, cited, linked, and free of flags."""

import html
import re
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest

from fits.readable import typeset
from pipeline.paper.methods import methods_chapter
from pipeline.render.units import DisplayUnits
from tests.pipeline.bench_rig import K_EFF, flat_log, save

LOT = "name: lot 7\nmaterial: perlite\nbulk_density: 98 kg/m3 +- 1 %\nparticle_size: 500 um\n"
TYPED = "pressure [mbar],k_eff [mW/m/K],u_k_eff [%]\n1e-4,1.3,2\n0.01,1.9,2\n1,16,2\n100,22,2\n"
MTORR = {"role": "vacuum", "unit": "mtorr"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lot.yaml").write_text(LOT + "points: typed.csv\n", encoding="utf-8")
    Path("typed.csv").write_text(TYPED, encoding="utf-8")


def prose(folder):
    page = Path(folder, "report.html").read_text(encoding="utf-8").partition("<body>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


def fit_to_hand_in(text):
    assert not re.search(r"eq\. 11|[Tt]he paper|(?<!\S)--[a-z]|\+-|kg/m3|`", text)
    assert "Physics Procedia 67 (2015) 970–975" in text
    return text


def drawn(path):
    """The texts of an SVG figure, which matplotlib leaves in comments."""
    texts = re.findall("<!-- (.*?) -->", Path(path).read_text(encoding="utf-8"))
    assert texts, "the test needs the mark `pictures`"
    return " ".join(texts)


def in_order(text, *parts):
    return sorted(parts, key=text.index) == list(parts)


@pytest.mark.slow
@pytest.mark.pictures
def test_a_run_leads_with_its_result_and_its_fit_keeps_the_gauges_unit(tmp_path, boiloff):
    log, rig = save(tmp_path, flat_log(), channels={"gap": MTORR})
    Path("lot.yaml").write_text(LOT + "points: out/points.csv\n", encoding="utf-8")
    options = ("--rig", rig, "--specimen", "lot.yaml", "--units", "W/m/K,degC", "--out", "out")
    assert "k_eff [W/m/K]" in boiloff("reduce", log, *options).stdout
    text = fit_to_hand_in(prose("out"))
    assert in_order(text, "lot 7", "2026-02-03", "k_eff [W/m/K]", "The run.", "Methods", "WBT [°C]")
    assert "98 kg/m³ ± 1 %" in text
    assert "mW/m/K" not in text + drawn("out/timeline.svg") + drawn("out/k_eff.svg")
    assert "(°C)" in drawn("out/timeline.svg")
    (point,) = pd.read_csv("out/table-points.csv").to_dict("records")
    assert (point["pressure [mtorr]"], point["k_eff [W/m/K]"]) == pytest.approx((1, K_EFF), 5e-3)
    assert "pressure [Pa]" in pd.read_csv("out/points.csv")

    assert boiloff("fit", "lot.yaml", "--out", "out").status == 0
    assert in_order(fit_to_hand_in(prose("out")), "lot 7", "2026-02-03", "Methods", "CVP [mtorr]")
    assert "Cold vacuum pressure (mtorr)" in drawn("out/fit.svg")
    assert all(Path("out", name).exists() for name in ("table-points.tex", "report-reduce.html"))


@pytest.mark.slow
@pytest.mark.pictures
def test_a_refit_leads_with_the_users_specimens(boiloff):
    result = boiloff("refit", "lot.yaml", "--out", "out")
    assert "--reference none" in result.stderr
    text = fit_to_hand_in(prose("out"))
    assert in_order(text, "lot 7", "ln α =", "Methods", "Reference data", "kropschot")
    assert "1 specimen, 1 value from Wang et al. (2024) and 11 values computed" in text
    assert "(mbar)" in drawn("out/specimens.svg")
    table = pd.read_csv("out/refit-table-specimens.csv")
    assert table[["specimen", "bulk_density [kg/m3]"]].to_numpy().tolist() == [["lot 7", 98]]


def test_a_batch_links_its_runs_and_they_link_back(tmp_path, boiloff):
    for name in ("a #1.csv", "ü.csv"):
        _, rig = save(tmp_path, flat_log(), name=name)
    assert boiloff("reduce", "a #1.csv", "ü.csv", "--rig", rig, "--out", "out").status == 0

    def links(page):
        targets = re.findall(r'href="([^"]*\.html)"', page.read_text(encoding="utf-8"))
        return {(page.parent / unquote(target)).resolve() for target in targets}

    top = Path("out/report.html").resolve()
    runs = set(top.parent.glob("runs/*/report.html"))
    assert (links(top), len(runs)) == (runs, 2)
    assert all(links(run) == {top} for run in runs)


def test_a_batch_in_which_all_failed_has_the_report_that_it_points_to(tmp_path, boiloff):
    _, rig = save(tmp_path, flat_log())
    result = boiloff("reduce", "lost.csv", "gone.csv", "--rig", rig, "--out", "out")
    assert (result.status, "Open report.html" in result.stderr) == (1, True)
    assert "Failed: lost.csv" in prose("out")


@pytest.mark.pictures
def test_predictions_are_in_the_users_units(boiloff):
    asked = ("predict", "jin2014/kaist-eps", "jin2014/mli-10", "--pressure", "100Pa")
    shown = boiloff(*asked, "--units", "pressure=mbar", "--units", "k_eff: W/m/K", "--out", "out")
    assert re.search(r"pressure \[mbar\].*\n.*\n +1 +0\.0169 ", shown.stdout)
    assert "mW/m/K" not in fit_to_hand_in(prose("out")) + drawn("out/comparison.svg")
    assert boiloff(*asked, "--units", "W/m/K", "--json").json["points"][0]["pressure"] == 100
    refused = boiloff(*asked, "--units", "kg")
    assert (refused.status, "--units: 'kg' is a unit of mass" in refused.stderr) == (2, True)


def test_the_methods_follow_the_settings(tmp_path, boiloff, fitted):
    log, rig = save(tmp_path, flat_log(), parasitic_heat="0.25 W", steady={"window": "20 min"})
    boiloff("reduce", log, "--rig", rig, "--method", "steps", "--out", "out")
    text = prose("out").partition("Methods")[2].partition("Points in the terms")[0]
    assert in_order(text, "liquid nitrogen", "parasitic heat of 0.250 W", "its last 20 min")
    assert not re.search("Transient conduction|left out|α|simulated", text)
    (text,) = methods_chapter(DisplayUnits(), fits=[fitted()]).blocks
    assert in_order(text, "simulated", "4 points", "0.010 to 10000 Pa", "Jin", "k_s = 1 W/m/K")
    assert not re.search("boil-off|widened|correlation with", text)


@pytest.mark.parametrize(
    ("typed", "shown"),
    [("1e-3torr+-15%", "1e-3 torr ± 15 %"), ("2E3 m2/kg", "2E3 m²/kg"), ("10W/m2/K", "10 W/m²/K")],
)
def test_quantities_are_typeset(typed, shown):
    assert typeset(typed) == shown
