"""A new insulation takes one file, tests/fits/models/invented_felt.py, and one line."""

from math import pi
from pathlib import Path

import pytest

from fits.models import MATERIALS
from tests.pipeline.commands.conftest import HEADER, RIG


@pytest.fixture
def felt(monkeypatch, write):
    monkeypatch.setitem(MATERIALS, "felt", "tests.fits.models.invented_felt:Felt")  # the line
    write("points.csv", HEADER + "0.01,3.001\n1,3.1\n10,4\n100,13\n")  # by its law, for 3 mW/m/K
    keys = "material: felt\nfibre_conductivity: 2 mW/m/K +- 5 %\npoints: points.csv\n"
    return write("felt.yaml", keys)


def test_it_is_predicted_within_its_own_range(boiloff, felt):
    assert boiloff("predict", felt, "--json").json["points"][-1]["pressure"] == 100
    result = boiloff("predict", felt, "--pressure", "10Pa", "--pressure", "1kPa", "--json").json
    inside, outside = result["points"]
    assert (inside["k_eff"], inside["k_fibres"]) == pytest.approx((3e-3, 2e-3))
    assert inside["k_high"] == pytest.approx(3e-3 + 1.96 * 1e-4, rel=1e-3)
    assert (inside["in_range"], outside["in_range"]) == (True, False)
    assert result["warnings"] == ["Felt holds only up to 100 Pa."]
    assert "fibres" in boiloff("predict", felt).stdout


def test_it_competes_only_within_its_range(boiloff, felt):
    best = boiloff("predict", felt, "jin2014/kaist-eps", "--out", "out", "--json").json["best"]
    assert [lead["specimen"] for lead in best] == ["kaist-eps", "felt", "kaist-eps"]
    assert best[1]["to"] == pytest.approx(100, rel=0.05)  # where it is still 12 against 17 mW/m/K


def test_it_is_fitted(boiloff, felt):
    result = boiloff("fit", felt, "--out", "out", "--json").json
    assert result["parameters"]["fibre_conductivity"]["value"] == pytest.approx(3e-3, rel=1e-5)
    assert "k_f [mW/m/K]" in Path("out/report.html").read_text(encoding="utf-8")


def test_it_is_sized(boiloff, write, felt):
    heat = 4 * pi * 3e-3 * 200 / (1 / 1.2 - 1 / 1.3)  # between spheres of radius 1.2 and 1.3 m
    options = ("--pressure", "10Pa", "--warm", "277K", "--cold", "77K", "--json")
    sized = boiloff("size", felt, "--rig", write("rig.yaml", RIG), "--target", f"{heat}W", *options)
    assert sized.json["thickness"] == pytest.approx(0.1, rel=1e-5)


def test_its_keys_are_checked(boiloff, write, felt):
    wrong = boiloff("predict", write("wrong.yaml", "material: felt\nfibre_conductivity: 2 mm\n"))
    assert wrong.status == 2
    assert "fibre_conductivity" in wrong.stderr
