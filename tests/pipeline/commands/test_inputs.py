"""Ordinary input that could be misread, and batches that meet trouble."""

import os
import shutil
from math import pi
from pathlib import Path

import pandas as pd
import pytest

from pipeline import plot_points, read_points
from pipeline.commands.batches import Workers
from pipeline.commands.globbing import find_logs
from rigs.files.specimen import parse_specimen
from tests.fits.made import said
from tests.pipeline.commands.conftest import CURVE, HEADER, PERLITE, RIG

FOAM = "published/polystyrene-foam-46"
METERED = RIG + "channels: {flow: {role: flow, unit: slm, reference: 0 degC}}\n"
V1 = Path(__file__).parents[2] / "release" / "v1"


@pytest.mark.parametrize(
    ("target", "as_liquid"),
    [("6000L/h", "144000 L/day"), ("100L/min", "144000 L/day"), ("6m3/h", "144000 L/day")],
)
def test_a_bare_volume_flow_is_announced_as_gas(boiloff, write, target, as_liquid):
    result = boiloff("size", FOAM, "--rig", write("r.yaml", METERED), "--target", target, "--json")
    assert result.json["standard_flow"] == pytest.approx(0.1 / 60, rel=1e-5)
    assert said(result.json["warnings"], "is read as vented gas")
    assert said(result.json["warnings"], as_liquid)


@pytest.mark.parametrize(
    ("target", "meaning"),
    [("100slm", "of vented gas"), ("6Nm3/h", "of vented gas"), ("200L/day", "of liquid")],
)
def test_size_says_what_its_target_is(boiloff, write, target, meaning):
    result = boiloff("size", FOAM, "--rig", write("r.yaml", METERED), "--target", target)
    assert meaning in result.stdout
    assert "is read as" not in result.stderr


@pytest.mark.parametrize("text", ["5 % +- 0.5", "5 % ± 0.5 %", "0.05 +- 0.005", "0.05 +- 10 %"])
def test_an_uncertainty_with_no_unit_has_that_of_its_number(text):
    specimen = parse_specimen({"material": "vacuum", "emissivity": text})
    assert specimen.model.emissivity == pytest.approx(0.05)
    assert specimen.shifted["emissivity"].emissivity == pytest.approx(0.055)


@pytest.mark.parametrize(
    "channels",
    ["", "channels: {wall: {role: warm, value: 280 K}, gap: {role: vacuum, value: 2 Pa}}"],
)
def test_a_rig_for_sizing_alone(boiloff, write, channels):
    rig = write("rig.yaml", RIG + channels)
    checked = boiloff("check", rig, "--json")
    assert checked.status == 0
    assert checked.json["shape_factor"]["value"] == pytest.approx(2 * pi * 2.4 * 3.2 / 0.8)
    assert said(checked.json["warnings"], "predicting and sizing")
    assert boiloff("check", rig, "--probe").status == 2
    assert "is a valid rig file" in boiloff("check", rig).stdout
    sized = boiloff("size", "jin2014/kaist-k20", "--rig", rig, "--target", "20W", "--json").json
    assert (sized["warm"], sized["pressure"]) == ((280, 2) if channels else (293, 0.1))
    assert "to measure boil-off" in boiloff("reduce", V1 / "run.csv", "--rig", rig).stderr


def test_a_blankets_thickness_stands_beside_its_own_conductivity(boiloff, write):
    plates = "cryogen: nitrogen\ngeometry: {shape: flat-plate, area: 2 m2, thickness: 5 cm}\n"
    arguments = ("size", "jin2014/mli-10", "--rig", write("rig.yaml", plates), "--target", "2W")
    found = boiloff(*arguments, "--pressure", "0Pa", "--json").json
    per_metre = found["heat"] / 2 / (found["warm"] - found["cold"])  # Fourier's law, k = q x / ΔT
    assert found["k_blanket"] == pytest.approx(per_metre * found["thickness"])
    assert (found["gap"], found["k_eff"]) == pytest.approx((0.05, per_metre * 0.05))
    shown = boiloff(*arguments, "--pressure", "0Pa").stdout
    assert f"{found['k_blanket'] * 1e3:#.3g} mW/m/K, over that thickness" in shown
    assert "over the whole gap of 50.00 mm" in shown


def _square_or_die(number):
    if number < 0:
        os._exit(9)
    return number**2


@pytest.mark.slow
@pytest.mark.processes
@pytest.mark.parametrize("cores", [1, 2])
def test_a_dead_worker_costs_only_its_own_task(monkeypatch, cores):
    monkeypatch.setattr(os, "cpu_count", lambda: cores)
    with Workers() as workers:
        results = dict(workers.run(_square_or_die, [-1, 2, 3, -1, 5]))
    assert results == {0: None, 1: 4, 2: 9, 3: None, 4: 25}


def test_our_own_results_are_never_taken_for_logs(boiloff, write):
    write("table.txt", HEADER + CURVE)
    lot = write("lot.yaml", PERLITE + "points: table.txt\n")
    for command in ("fit", "refit", "predict"):
        assert boiloff(command, lot, "--out", f"lab/{command}").status == 0
    shutil.copy(V1 / "points.csv", "lab/march.csv")
    resaved = pd.read_csv("lab/fit/residuals.csv")
    resaved.to_csv("lab/resaved.csv", sep=";", decimal=",", index=False, encoding="utf-8-sig")
    logs = [shutil.copy(V1 / "run.csv", f"lab/{name}.csv") for name in ("run", "specimens")]
    for name in ("lab", "lab/**/*.csv"):
        assert find_logs([name]).files == [Path(log) for log in logs]


@pytest.mark.parametrize(
    ("extra", "cells"),
    [("", ""), (",u_k_eff [%]", ",2"), (",status,specimen", ",,"), (",status", ",Steady")],
)
def test_plot_points_draws_a_typed_table(write, extra, cells):
    rows = "".join(f"{line}{cells}\n" for line in CURVE.splitlines())
    axes = plot_points(read_points(write("typed.csv", f"{HEADER.strip()}{extra}\n{rows}")))
    (drawn,) = axes.containers
    assert list(drawn.lines[0].get_xdata()) == [0.001, 1, 10, 100, 1000]
    assert drawn.lines[0].get_ydata()[-1] == pytest.approx(23.248)
