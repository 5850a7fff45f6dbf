"""The manual's first guide, with what each of its steps must have done. It begins with the demo."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from pipeline.render import html
from tests.test_docs import ROOT, run_examples

WRITE_PICTURE = html._write_picture
AS_THE_STUDY = ("--reference", "none", "--degree", "1")


def check_the_demo(top, boiloff):
    """It recovers the truth, and its files feed each command."""
    result = json.loads((top / "demo.json").read_bytes())
    for specimen in result["specimens"]:
        assert specimen["provenance"] == "simulated"
        assert specimen["alpha"] == pytest.approx(specimen["true_alpha"], rel=0.05)
    (heater,) = result["calibrations"]
    assert heater["flow_gain"]["value"] == pytest.approx(1.05, rel=0.015)  # its sensors are off too
    assert [each["why"] for each in result["excluded"]] == ["door open"]
    page = (top / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("simulated data", "true α", 'href="./study.yaml"'))

    again = boiloff("study", top / "study.yaml", "--json").json
    refit = boiloff("refit", top / "*" / "specimen.yaml", *AS_THE_STUDY, "--json").json
    for name, coefficient in result["coefficients"].items():
        assert again["coefficients"][name] == pytest.approx(coefficient, rel=1e-6)
        assert refit["coefficients"][name] == pytest.approx(coefficient, rel=1e-6)

    folder = top / "demo-kaist-perlite"
    (folder / "points.csv").unlink()
    assert boiloff("reduce", folder / "run.csv", "--out", folder).status == 0
    fit = boiloff("fit", folder / "specimen.yaml", "--json").json
    assert fit["parameters"]["alpha"]["value"] == pytest.approx(0.015, rel=0.01)


@pytest.mark.slow
@pytest.mark.pictures
def test_from_a_folder_to_the_paper_and_past_the_referee(boiloff, monkeypatch):
    def only_the_papers(picture, out):
        is_on_top = (out.path / "study.json").exists()
        return WRITE_PICTURE(picture, out) if is_on_top else b""

    monkeypatch.setattr(html, "_write_picture", only_the_papers)
    results, tables, figures = [], [], []
    for command in run_examples(ROOT / "docs" / "study.md", boiloff):
        if command.startswith("demo"):
            check_the_demo(Path(shutil.copytree("demo", "copy")), boiloff)
        elif command.startswith("init"):
            draft = yaml.safe_load(Path("demo/lab/study.yaml").read_text())
        elif command.startswith("study"):
            results.append(json.loads(Path("results/study.json").read_bytes()))
            tables.append(pd.read_csv("results/table-points.csv"))
            figures.append(Path("results/k_eff.svg").read_text(encoding="utf-8"))
    assert [run["specimen"] for run in draft["runs"]] == ["k20", "perlite", "eps"]
    assert draft["calibrations"][0]["rig"]["channels"]["heater"]["unit"] == "W"

    first, dropped, corrected, _ = ([each["points"] for each in r["specimens"]] for r in results)
    for specimen, truth in zip(results[0]["specimens"], (0.007, 0.015, 0.05), strict=True):
        assert abs(specimen["alpha"] - truth) < 2 * specimen["u_alpha"]
    assert [len(table) for table in tables] == [18, 17, 17, 17]
    assert [point["k_eff"] for point in dropped[1]] == [point["k_eff"] for point in first[1][:-1]]
    assert [each["why"] for each in results[-1]["excluded"]] == ["door open", "gauge icing"]
    for points, before, gain in zip(corrected, dropped, (1, 1, 1.087), strict=True):
        expected = [point["pressure"] * gain for point in before]
        assert [point["pressure"] for point in points] == pytest.approx(expected, rel=0.005)
    assert {"pressure [mtorr]", "k_eff [mW/m/K]"} <= set(tables[2].columns)
    assert {"pressure [Pa]", "k_eff [W/m/K]"} <= set(tables[3].columns)
    assert len(set(figures)) == 4
    assert ["pressure (mtorr)" in figure for figure in figures] == [True, True, True, False]
    page = Path("results/report.html").read_text(encoding="utf-8")
    methods = re.search(r"<h2>Methods</h2>\s*<p>(.*?)</p>", page)[1]
    assert "1 stretch (door open) and 1 point (gauge icing)" in methods
    assert len(methods.split()) < 200

    guide = (ROOT / "docs" / "study.md").read_text(encoding="utf-8")
    for name in ("k_eff.pdf", "correlation.pdf", "table-budget.tex", "tables.xlsx"):
        assert name in guide
        assert Path("results", name).stat().st_size > 500
    assert not [*Path("results").glob("earlier-*")]
