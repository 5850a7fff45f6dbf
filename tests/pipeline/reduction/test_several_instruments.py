"""Meters and gauges that are right only within their ranges, and meters that give a total."""

import numpy as np
import pytest

from pipeline import Simulation, log_run, reduce_log
from pipeline.live.monitor import RunMonitor
from pipeline.reduction.wording import OfChannel
from rigs import InputError
from rigs.examples import example_text
from rigs.files.documents import parse_document
from rigs.files.rig import parse_rig
from tests.messages import says
from tests.pipeline.bench_rig import FLOW, GAP, K_EFF, flat_log, reduced

SMALL = FLOW | {"range": ["1 mg/s", "30 mg/s"], "uncertainty": "0.2 %"}
LARGE = FLOW | {"range": ["10 mg/s", "1 g/s"], "uncertainty": "2 %"}
METERS = {"flow": SMALL, "large": LARGE}
GAUGES = {
    "gap": GAP | {"range": ["1e-4 Pa", "0.3 Pa"]},
    "high": GAP | {"range": ["0.2 Pa", "1 bar"]},
}


def two_meters(large):
    return flat_log().assign(large=flat_log(seed=1).flow * large)


def test_the_better_meter_leads_in_the_overlap(tmp_path):
    result = reduced(tmp_path, two_meters(1.03), METERS)
    (point,) = result.points.itertuples()
    assert point.k_eff == pytest.approx(K_EFF, rel=0.001)
    assert point.u_k_eff < 0.003 * K_EFF
    assert point.instruments.startswith("flow")
    assert not says(result, OfChannel.DISAGREE)


def test_the_overlap_corrects_the_poorer_meter_beyond_it(tmp_path):
    table = two_meters(1.03)
    late = table.index >= 2
    table.loc[late, ["flow", "large", "gap"]] *= [0, 3, 10]
    first, second = reduced(tmp_path, table, METERS, method="steps").points.itertuples()
    assert (first.k_eff, second.k_eff) == pytest.approx((K_EFF, 3 * K_EFF), rel=0.003)
    assert second.instruments == "large, gap"
    assert second.u_k_eff < 0.01 * second.k_eff


def test_meters_that_contradict_each_other(tmp_path):
    result = reduced(tmp_path, two_meters(1.12), METERS)
    assert says(result, OfChannel.DISAGREE, first="flow", second="large")


def test_a_window_by_hand_takes_the_meter_in_range(tmp_path):
    table = two_meters(3).assign(flow=0.033)
    points = reduced(tmp_path, table, METERS, windows=["1h..3h"]).points
    assert points.k_eff.item() == pytest.approx(3 * K_EFF, rel=0.002)


@pytest.mark.parametrize("nonsense", [0.33, 0.29, 0.0, 9.9e9, -1.0, np.nan, "noise"])
def test_a_gauge_above_its_range_may_read_anything(nonsense, tmp_path):
    table = flat_log()
    noise = np.random.default_rng(0).uniform(0.01, 0.25, len(table))
    table = table.assign(high=5000.0, gap=noise if nonsense == "noise" else nonsense)
    points = reduced(tmp_path, table, GAUGES).points
    assert (points.pressure.item(), points.instruments.item()) == (
        pytest.approx(5000),
        "flow, high",
    )


def test_a_single_gauge_beyond_its_range_gives_no_pressure(tmp_path):
    result = reduced(tmp_path, flat_log().assign(gap=0.33), {"gap": GAUGES["gap"]})
    assert result.points.pressure.isna().all()
    assert result.points.k_eff.item() == pytest.approx(K_EFF, rel=0.002)
    assert says(result, OfChannel.OUT_OF_RANGE)


def test_a_second_gauge_needs_ranges(tmp_path):
    with pytest.raises(InputError, match="range"):
        reduced(tmp_path, flat_log().assign(high=1.0), {"high": GAP})


def test_a_gas_factor_is_for_the_specimens_gas(tmp_path, boiloff):
    gauge = {"gap": GAP | {"gas_factor": {"helium": 5.9}}}
    assert reduced(tmp_path, flat_log(), gauge).points.pressure.item() == pytest.approx(1)
    specimen = tmp_path / "specimen.yaml"
    specimen.write_text(
        "name: a\nmaterial: vacuum\nemissivity: 0.05\ngas: helium\n", encoding="utf-8"
    )
    files = (tmp_path / "log.csv", "--rig", tmp_path / "rig.yaml", "--specimen", specimen)
    assert boiloff("reduce", *files, "--json").json["points"][0]["pressure"] == pytest.approx(5.9)


@pytest.mark.parametrize("digit", [0.001, 0.1, 1.0])
@pytest.mark.parametrize("fault", [None, "wraps", "is reset"])
def test_a_running_total(fault, digit, tmp_path):
    table = flat_log(hours=6)
    grams = 4321 + np.cumsum(table.flow * 20)
    grams = {
        None: grams,
        "wraps": grams % 100,
        "is reset": grams - (table.index > 3) * grams.loc[3.0],
    }
    table["flow"] = np.floor(grams[fault] / digit) * digit
    (point,) = reduced(
        tmp_path, table, {"flow": {"role": "total", "unit": "g"}}
    ).points.itertuples()
    assert point.status == "steady"
    assert abs(point.k_eff - K_EFF) < max(0.001 * K_EFF, 2 * point.u_k_eff) < 0.02 * K_EFF


TOTAL = {"role": "total", "unit": "L", "reference": "20 degC"}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper-dewar", "ranged-cylinder", "totaliser"])
def test_the_virtual_dewar_is_logged_watched_and_reduced(name, tmp_path):
    rig = parse_document(example_text(name.replace("totaliser", "bench-dewar")), name)
    if name == "totaliser":
        rig["channels"]["flow"] = TOTAL
    simulation = Simulation(pressures=(1.0, 1e4), speed=float("inf"))
    rig = parse_rig(rig, check_drivers=False)
    run = log_run(tmp_path / "run.csv", rig, interval=120, simulation=simulation)
    result, events = reduce_log(run.path), []
    true = [step.k_eff for step in run.steps]
    assert result.points.k_eff.tolist() == pytest.approx(true, rel=0.01)
    assert result.points.pressure.tolist() == pytest.approx([1, 1e4], rel=0.01)
    snapshot = RunMonitor(run.path, events.append).refresh()
    assert not snapshot.alarms
