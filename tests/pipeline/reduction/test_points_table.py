"""One table of points, from a reduction to a fit and a paper."""

import dataclasses
import re

import pandas as pd
import pytest
import yaml

import fits
from pipeline import read_points
from tests.fits.made import perlite, points, sample
from tests.pipeline.bench_rig import flat_log, reduced
from tests.pipeline.virtual_runs import HOUR, virtual_run


@pytest.mark.parametrize(
    "words", [{"specimen": "std_perlite"}, {"specimen": "mean"}, {"note": "mean"}, {"note": "max"}]
)
def test_words_beside_a_point_do_not_make_it_a_summary(tmp_path, words):
    table = pd.DataFrame(words | {"pressure [Pa]": [1, 10, 100], "k_eff [W/m/K]": [1, 3, 9]})
    table.to_csv(tmp_path / "points.csv", index=False)
    assert list(read_points(tmp_path / "points.csv").k_eff) == [1, 3, 9]


def test_a_reductions_points_and_their_reading_read_as_themselves(tmp_path):
    made = reduced(tmp_path, flat_log()).points
    kept = made.copy()
    once = read_points(made)
    pd.testing.assert_frame_equal(read_points(once), once)
    for column in ("pressure", "k_eff", "u_k_eff", "status", "method"):
        assert list(once[column]) == list(made[column])
    pd.testing.assert_frame_equal(made, kept)


@pytest.fixture(scope="module")
def long_then_short(tmp_path_factory):
    path = tmp_path_factory.mktemp("methods") / "run.csv"
    return virtual_run(path, pressures=[0.01, 1], step=[30 * HOUR, 1.5 * HOUR])


@pytest.mark.parametrize(
    ("drop", "methods"),
    [([], ["steps", "conduction fit"]), ([{"at": "31h", "why": "x"}], ["steps"])],
)
def test_the_json_and_methods_follow_each_points_method(
    tmp_path, boiloff, long_then_short, drop, methods
):
    """The conduction fit runs in both, and gives only the second point."""
    runs = [{"logs": str(long_then_short), "specimen": "a", "drop": drop}]
    (tmp_path / "study.yaml").write_text(
        yaml.safe_dump({"specimens": {"a": "jin2014/kaist-perlite"}, "runs": runs})
    )
    result = boiloff("study", tmp_path / "study.yaml", "--out", tmp_path, "--json").json
    assert [point["method"] for point in result["specimens"][0]["points"]] == methods
    assert result["runs"][0]["method"] == methods[-1]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    text = re.search(r"<h2>Methods</h2>\s*<p>(.*?)</p>", page)[1]
    assert ("conduction in the gap was fitted" in text) == ("conduction fit" in methods)
    assert "counts as steady if" in text


def test_a_fits_warnings_can_be_replaced():
    fit = fits.fit_specimen(sample(), points(perlite()).iloc[:1])
    for result in (fit, fits.fit_correlation([fit])):
        assert result.warnings
        assert dataclasses.replace(result, warnings=()).warnings == ()
