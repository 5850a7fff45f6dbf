"""The reduction against runs whose answers are known."""

import numpy as np
import pandas as pd
import pytest

from pipeline import reduce_log
from tests.pipeline.scoring import score, summary
from tests.pipeline.synthetic import PLAIN_SHAPES

pytestmark = pytest.mark.slow


def test_settled_steps():
    steps = score(range(1000, 1036))
    result = summary(steps, ["steady"])
    assert result["found once"] == 1
    assert result["answered"] >= 0.97
    assert result["median error"] <= 0.0015
    assert result["worst error"] <= 0.008
    assert result["median u"] < 0.0025
    assert result["within 2u"] >= 0.9


def test_no_step_with_two_percent_left_is_steady():
    steps = score(range(1000, 1024), lengths=(1, 6))
    unfinished = steps[steps.left.abs() >= 0.02]
    assert len(unfinished) > 30
    assert "steady" not in set(unfinished.status)


def test_early_answers():
    steps = score(range(1000, 1024), shapes=PLAIN_SHAPES, lengths=(3.5, 3.5))
    result = summary(steps, ["steady", "extrapolated"])
    assert result["answered"] >= 0.75
    assert result["median error"] < 0.007
    assert result["median u"] < 0.015
    assert result["within 2u"] >= 0.9


@pytest.mark.parametrize(
    "design",
    [
        {"gauge": False},
        {"meter": "mass"},
        {"meter": "level"},
        {"ramp": 900},
        {"noise": 0.0},
        {"interval": 300},
    ],
    ids=str,
)
def test_other_rigs_and_habits(design):
    result = summary(score(range(1000, 1006), **design), ["steady"])
    assert result["found once"] == 1
    assert result["answered"] >= 0.9
    assert result["median error"] < 0.003
    assert result["within 2u"] >= 0.85


def test_the_simulated_sample(samples, boiloff):
    arguments = (samples / "simulated-run.csv", "--rig", samples / "simulated-rig.yaml", "--json")
    points = pd.DataFrame(boiloff("reduce", *arguments).json["points"])
    truth = pd.read_csv(samples / "simulated-truth.csv")
    assert list(points.status) == ["steady"] * 6 + ["extrapolated"]
    assert points.pressure.to_numpy() == pytest.approx(truth["pressure [Pa]"], rel=0.005)
    assert np.all(np.abs(points.k_eff - truth["k_eff [W/m/K]"]) < 2.5 * points.u_k_eff)
    assert np.all(points.u_k_eff[:6] < 0.0025 * points.k_eff[:6])


def test_the_real_helium_log_without_its_heater(real_samples):
    rig = {"cryogen": "helium", "channels": {"CFICM0312": {"role": "flow", "unit": "g/s"}}}
    points = reduce_log(real_samples / "helium-flow.csv", rig).points
    assert list(points.status) == ["steady"] * 3
    assert points.mass_flow.to_numpy() * 1e3 == pytest.approx([4.436, 4.184, 3.633], rel=0.005)


def test_the_real_helium_log(real_samples, boiloff):
    arguments = (
        real_samples / "helium-flow.csv",
        "--rig",
        real_samples / "helium-rig.yaml",
        "--json",
    )
    points = pd.DataFrame(boiloff("reduce", *arguments).json["points"])
    assert list(points.status) == ["steady"] * 3
    assert points.mass_flow.to_numpy() * 1e3 == pytest.approx([4.436, 4.184, 3.633], rel=0.015)
    over_batch_means = points.u_mass_flow * 1e3 / [0.009, 0.018, 0.031]
    assert over_batch_means.between(0.7, 2).all()
