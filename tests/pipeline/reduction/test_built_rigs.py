"""Rigs whose vent resists the flow, whose gas comes late, or whose gap holds no powder."""

import numpy as np
import pytest

from pipeline import reduce_log
from pipeline.reduction.wording import OfRun, Why
from rigs import InputError, load_rig
from tests.messages import reasons, says
from tests.pipeline.bench_rig import FLOW, flat_log, reduced
from tests.pipeline.built import boiling_point, built_run, sample_errors
from tests.pipeline.scoring import BUILT_SETS, score_drifting, summary
from tests.pipeline.synthetic import GAS_DENSITY, LATENT_HEAT
from tests.pipeline.virtual_runs import HOUR, virtual_run

ANSWERS = ["steady", "modelled", "extrapolated"]
TARGETS = {  # the median error, the worst one and the median u, with room for so few seeds
    "bursts, one day": (0.006, 0.02, 0.01),
    "back-pressure, one day": (0.006, 0.025, 0.01),
    "both, stratified, cooling wall, one day": (0.009, 0.035, 0.015),
    "both, stratified, cooling wall, long steps": (0.006, 0.03, 0.015),
    "late gas, one day": (0.008, 0.06, 0.012),
    "late gas, long steps downward": (0.003, 0.015, 0.006),
    "rough weather, no barometer, long steps": (0.005, 0.025, 0.01),
    "MLI, one day": (0.005, 0.025, 0.01),
    "empty gap, one day": (0.003, 0.01, 0.005),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
def test_accuracy(name):
    steps = score_drifting([1000] if "long" in name else range(1000, 1004), **BUILT_SETS[name])
    result = summary(steps, ANSWERS)
    assert result["answered"] >= (0.75 if "MLI" in name else 0.9)  # the fit gives way on some MLI
    for key, most in zip(("median error", "worst error", "median u"), TARGETS[name], strict=True):
        assert result[key] <= most, key
    assert result["within 2u"] >= 0.85
    assert (steps[steps.status == "steady"].error.abs() < 0.02).all()


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "steps"])
def test_short_steps_downward_are_not_confidently_wrong(method):
    steps = score_drifting(range(1000, 1007), method, **BUILT_SETS["late gas, 8 h downward"])
    usable = steps[steps.status.isin(ANSWERS)]
    assert (usable.error.abs() > np.maximum(0.02, 3 * usable.u)).sum() <= len(steps) / 40


def test_the_sample_that_was_pumped_down(samples):
    stem = samples / "built" / "pumped-down"
    reduction = reduce_log(f"{stem}.csv", f"{stem}.yaml")
    points = reduction.points[reduction.points.status != "unsettled"]
    assert len(points) >= 2
    assert (sample_errors(stem, points).abs() < 2.5 * points.u_k_eff / points.k_eff).all()
    assert Why.PUMPED_DOWN in reasons(reduction)


def test_the_sample_with_back_pressure(samples):
    stem = samples / "built" / "back-pressure"
    reduction = reduce_log(f"{stem}.csv", f"{stem}.yaml")
    assert list(reduction.points.status) == ["steady"] * 6
    assert sample_errors(stem, reduction.points).abs().max() < 0.005
    assert says(reduction, OfRun.DROP_FITTED)
    assert [each["kind"] for each in reduction.happened if each["elapsed_start"] > 0] == ["refill"]


def test_an_empty_gap_follows_its_wall_at_once(samples):
    reduction = reduce_log(samples / "faults/empty-gap.csv", samples / "faults/gap-rig.yaml")
    assert set(reduction.points.status) == {"steady"}


@pytest.mark.parametrize(
    ("design", "source"),
    [
        ({"drop": "undeclared"}, "fitted"),
        ({"drop": "declared"}, "declared"),
        ({"drop": "undeclared", "barometer": "vessel"}, "barometer"),
    ],
    ids=["fitted", "declared", "barometer"],
)
def test_the_drop_reaches_the_cold_boundary_and_the_budget(design, source):
    run = built_run(1002, **design)
    reduction = reduce_log(run.table, run.rig)
    last, drop = reduction.points.iloc[-1], reduction.vent_drop
    true = np.interp(last.elapsed_end - 900, run.seconds, run.drop)
    assert (drop.source, drop.at(last.mass_flow)) == (source, pytest.approx(true, rel=0.2))
    cold = np.interp(last.elapsed_end - 900, run.seconds, run.cold)
    assert last.cold == pytest.approx(cold, abs=0.2 * (boiling_point(true) - boiling_point(0)))
    assert ("u_shared_vent_drop" in last) == (source == "fitted")


def test_an_open_vent_is_given_no_drop():
    run = built_run(1002)
    assert reduce_log(run.table, run.rig).vent_drop is None


def test_a_declared_drop_by_hand(tmp_path):
    """At 10 kPa more, nitrogen boils 0.81 K higher and its latent heat is 0.54 % lower."""
    meter = FLOW | {"unit": "slm", "reference": "0 degC"}
    slm = 0.02 * 60 / GAS_DENSITY["0 degC"]
    table = flat_log().assign(flow=slm)
    declared = {"pressure": "50 hPa +- 10 %", "at": f"{slm / 2} slm"}
    (point,) = reduced(tmp_path, table, {"flow": meter}, vent_drop=declared).points.itertuples()
    assert point.cold == pytest.approx(boiling_point(1e4), abs=0.01)
    assert point.heat_uncorrected == pytest.approx(2e-5 * (LATENT_HEAT - 0.107 * 1e4), rel=2e-4)
    assert 0 < abs(point.u_shared_vent_drop) < 5e-4 * point.k_eff


def test_a_drop_at_a_standard_volume_needs_a_reference():
    rig = {"cryogen": "nitrogen", "channels": {"flow": FLOW}}
    with pytest.raises(InputError, match=r"vent_drop\.at.*reference"):
        load_rig(rig | {"vent_drop": {"pressure": "30 hPa", "at": "5 slm"}})


@pytest.mark.slow
def test_the_virtual_dewars_back_pressure(tmp_path):
    steps = [hours * HOUR for hours in (12, 2, 2, 1.5, 1, 1)]
    options = {"step": steps, "flaws": ["back-pressure", "creep"], "seed": 1}
    reduction = reduce_log(virtual_run(tmp_path / "run.csv", 60, "8 kg", **options))
    points = reduction.points
    assert set(points.status) <= {"steady", "modelled"}
    truth = reduction.specimen.conductivity(points.pressure, points.warm, points.cold)
    assert list(points.k_eff) == pytest.approx(truth, rel=0.02)
    assert points.cold.iloc[-1] > points.cold[0] + 0.5
