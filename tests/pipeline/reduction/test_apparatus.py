"""Dished vessels, heat paths and thermometers, on runs that share no code with the product."""

import numpy as np
import pytest
import yaml

from pipeline import reduce_log
from pipeline.reduction.wording import OfChannel
from tests.messages import says
from tests.pipeline.apparatus import apparatus_run
from tests.pipeline.bench_rig import DIFFERENCE, HEAT, flat_log, reduced
from tests.pipeline.built import sample_errors
from tests.pipeline.calibration_logs import RIG, blank_log
from tests.pipeline.scoring import APPARATUS_SETS, score_drifting, score_layers, summary

ANSWERS = ["steady", "modelled", "extrapolated"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "median", "worst"),
    [
        ("dished ends", 0.006, 0.025),
        ("a vent with a thermocouple", 0.006, 0.025),
        ("a vent with none", 0.02, 0.08),
        ("two meters and three gauges", 0.006, 0.025),
    ],
)
def test_accuracy(name, median, worst):
    result = summary(score_drifting(range(1000, 1003), **APPARATUS_SETS[name]), ANSWERS)
    assert result["answered"] >= 0.9
    assert result["median error"] <= median
    assert result["worst error"] <= worst
    assert result["within 2u"] >= 0.85


@pytest.mark.slow
def test_every_pressure_is_one_that_the_gap_had():
    run = apparatus_run(1003, ranged=True)
    points = reduce_log(run.table, run.rig).points
    assert np.all(abs(points.pressure - run.true_pressure(points)) < 0.25 * points.pressure)


@pytest.mark.slow
def test_layers():
    layers = score_layers(range(1000, 1003))
    assert len(layers) == 3 * 6 * 4
    assert layers.error.abs().median() < 0.025
    assert (layers.error.abs() < 2 * layers.u).mean() >= 0.85


@pytest.mark.slow
def test_a_misplaced_thermometer_is_named_and_spoils_nothing():
    run = apparatus_run(1000, interior=True, misplaced=0.15)
    result = reduce_log(run.table, run.rig)
    assert says(result, OfChannel.MISPLACED, name="t2")
    assert set(result.layers.warm_name) == {"t1", "t3", "warm wall"}
    assert run.errors(result.points).abs().max() < 0.015


@pytest.mark.slow
def test_a_thermocouple_that_no_cooling_explains_is_not_used():
    run = apparatus_run(1000, vent="thermocouple")
    result = reduce_log(run.table.assign(tube=run.table.tube + 100), run.rig)
    assert says(result, OfChannel.NECK_MISFIT)
    assert np.all(run.errors(result.points).abs() < 3 * result.points.u_k_eff / result.points.k_eff)


def test_a_support_is_subtracted_and_is_a_line_of_the_budget(tmp_path, boiloff):
    rod = {"material": "stainless-304", "area": "20 mm2", "length": "0.1 m"}
    reduced(tmp_path, flat_log(), heat_paths={"rod": rod})
    files = (tmp_path / "log.csv", "--rig", tmp_path / "rig.yaml", "--out", tmp_path / "out")
    (point,) = boiloff("reduce", *files, "--json").json["points"]
    heat = 2e-4 * 2595  # NIST's integral from the boiling point
    assert point["k_eff"] == pytest.approx((HEAT - heat) / 10 / DIFFERENCE, rel=0.001)
    assert "stainless steel 304" in (tmp_path / "out" / "report.html").read_text("utf-8")
    budget = reduced(tmp_path, flat_log(), heat_paths={"rod": rod}).steps[0].point.shared_terms
    assert budget["heat_path_rod"] == pytest.approx(-0.02 * heat / 10 / DIFFERENCE, rel=0.01)


@pytest.mark.slow
def test_the_instrumented_sample(samples):
    stem = samples / "built" / "instrumented"
    result = reduce_log(f"{stem}.csv", f"{stem}.yaml")
    errors = sample_errors(stem, result.points)
    print(errors.round(4).tolist())
    assert result.points.status.isin(ANSWERS).all()
    assert errors.abs().max() < 0.015
    assert len(result.layers) == 3 * len(result.points)


def test_init_takes_no_thermometer_between_the_walls_for_one(tmp_path, boiloff):
    table = flat_log().rename(columns={"flow": "Flow [g/s]", "wall": "TC1 [K]"})
    table = table.assign(**{"TC2 [K]": 200.0, "Supply line [K]": 270.0, "Blanket 3 [K]": 281.0})
    table.to_csv(tmp_path / "log.csv", index=False)
    lines = boiloff("init", "--from", tmp_path / "log.csv").stdout.splitlines()
    (wall,) = [line for line in lines if "role: warm" in line and line.strip()[0] != "#"]
    assert "TC1" in wall


def test_init_finds_the_walls_of_a_rig_like_the_papers(samples, boiloff):
    draft = yaml.safe_load(boiloff("init", "--from", samples / "faults" / "empty-gap.csv").stdout)
    roles = {name: own["role"] for name, own in draft["channels"].items() if name.startswith("tc")}
    assert roles == {"tc_vacuum_chamber": "warm", "tc_ln2_chamber": "cold"}


def test_a_blank_gives_what_is_left_beyond_the_declared_paths(tmp_path, boiloff):
    rod = {"material": "stainless-304", "area": "20 mm2", "length": "0.1 m"}
    blank_log(0.1 + 2e-4 * 2610, 0.05).to_csv(tmp_path / "empty.csv", index=False)
    blank = {"log": "empty.csv", "kind": "blank"}
    blank["specimen"] = {"material": "vacuum", "emissivity": "0.05 +- 0.001"}
    study = {"rig": RIG | {"heat_paths": {"rod": rod}}, "calibrations": [blank]}
    study["specimens"] = {"a": blank["specimen"]}
    study["runs"] = [{"logs": "empty.csv", "specimen": "a"}]
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study), encoding="utf-8")
    (found,) = boiloff("study", tmp_path / "study.yaml", "--json").json["calibrations"]
    assert found["parasitic_heat"]["value"] == pytest.approx(0.1, abs=0.015)
