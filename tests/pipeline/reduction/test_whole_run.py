"""The conduction fit against simulated runs on a rig that drifts."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import RegularGridInterpolator

from pipeline import plot_timeline, reduce_log
from pipeline.reduction.wording import OfRun, OfRunFit
from rigs import InputError
from tests.messages import says
from tests.pipeline.drifting import FOUR_DAYS, HOUR, drifting_run
from tests.pipeline.scoring import DRIFTING_SETS, score, score_drifting, summary

ANSWERS = ["steady", "modelled", "extrapolated"]
TARGETS = {  # the median error, the worst one and the median u
    "long steps": (0.003, 0.015, 0.006),
    "long steps, no barometer": (0.005, 0.025, 0.01),
    "one day": (0.008, 0.04, 0.012),
    "one day, late and lagging": (0.008, 0.04, 0.012),
    "sweep": (0.015, 0.1, 0.025),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", TARGETS)
def test_accuracy(name):
    seeds = range(1000, 1002 if name.startswith("long") else 1006)  # which take longest
    steps = score_drifting(seeds, **DRIFTING_SETS[name])
    result = summary(steps, ["steady", "modelled"])
    assert result["answered"] >= 0.9
    for key, most in zip(("median error", "worst error", "median u"), TARGETS[name], strict=True):
        assert result[key] <= most, key
    assert result["within 2u"] >= 0.85
    assert (steps[steps.status == "steady"].error.abs() < 0.02).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        {"meter": "mass"},
        {"meter": "level"},
        {"odd": True},
        {"falling": True, "hours": (4, 2, 3, 4, 6, 10)},
        {"interval": 300.0},
        {"interval": 2.0},
    ],
    ids=str,
)
def test_other_meters_curves_and_habits(design):
    result = summary(score_drifting([1000, 1001], **design), ["steady", "modelled"])
    assert result["answered"] == 1
    assert result["median error"] < 0.008
    assert result["within 2u"] >= 0.8


def test_a_strained_fit_that_a_step_contradicts_gives_no_point():
    """These transients are not conduction, which nearly fits them and is then 8 % off."""
    steps = score([2021], lengths=(1, 6))
    answered = steps[steps.status.isin(ANSWERS)]
    assert len(answered) >= 2
    assert answered.error.abs().max() < 0.02


def test_a_held_step_does_not_hide_the_meters_drift():
    steps = score_drifting([3008], creep=(0, 0))
    assert (steps.error.abs() < 3 * steps.u).all()


@pytest.mark.slow
@pytest.mark.parametrize("seed", [4004, 4006])
def test_a_flow_that_drifts_to_the_end_has_no_bump(seed, tmp_path):
    run = drifting_run(seed, FOUR_DAYS, shape="sphere")
    assert not says(reduce_log(*run.save(tmp_path), method="steps"), OfRun.BUMP)


@pytest.mark.slow
def test_the_step_method_is_not_fooled_by_a_flat_flow():
    steps = score_drifting(range(1000, 1008), "steps")
    answered = steps[steps.status.isin(ANSWERS)]
    assert len(answered) >= 3
    assert answered.error.abs().max() < 0.02
    assert (steps[steps.status == "unsettled"].error > 0.1).sum() > 3


@pytest.mark.parametrize("name", ["one-day", "four-days"])
def test_the_samples(name, samples, boiloff):
    stem = samples / "drifting" / name
    truth = pd.read_csv(f"{stem}-truth.csv").to_numpy()
    log_k = RegularGridInterpolator((np.log(truth[:, 0]), [289, 294, 299]), np.log(truth[:, 1:]))
    for method, statuses in (("auto", {"steady", "modelled"}), ("steps", {"unsettled", *ANSWERS})):
        result = boiloff(
            "reduce", f"{stem}.csv", "--rig", f"{stem}.yaml", "--method", method, "--json"
        )
        points = pd.DataFrame(result.json["points"])
        assert len(points) == 6
        assert set(points.status) <= statuses
        points = points[points.status != "unsettled"]
        error = points.k_eff - np.exp(
            log_k(np.column_stack([np.log(points.pressure), points.warm]))
        )
        assert (error.abs() < np.minimum(2 * points.u_k_eff, 0.01 * points.k_eff)).all()


@pytest.fixture
def run():
    return drifting_run(1002, hours=(12, 3, 3, 2))


def hours(run):
    return (run.table.Time - run.table.Time[0]).dt.total_seconds() / HOUR


def test_a_fitted_point_adds_up_and_shares_its_errors(tmp_path):
    run = drifting_run(1003)
    reduction = reduce_log(*run.save(tmp_path))
    points = reduction.points
    assert "modelled" in set(points.status)
    assert (points[points.status == "steady"].remainder.abs() < 0.01).all()
    corrected = points.heat_uncorrected + points.filter(regex="^correction_").sum(axis=1)
    assert corrected.to_numpy() == pytest.approx(points.heat)
    shared, own = points.filter(regex="^u_shared_run_fit"), points.filter(regex="^u_own_")
    assert ((shared**2).sum(axis=1) + (own**2).sum(axis=1)).to_numpy() == pytest.approx(
        points.u_k_eff**2
    )
    assert ((shared**2).sum(axis=1) > 0.2 * points.u_k_eff**2).any()
    assert (points.u_own_drift > 0).all()
    panels = plot_timeline(reduction)
    assert panels[-1].get_ylabel().startswith("Log − fit")
    assert "conduction fit" in [text.get_text() for text in panels[0].get_legend().get_texts()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "start", "factor"),
    [("Boiloff", 8, 0.95), ("Boiloff", 16.5, 0.96), ("Wall", 9, 0.98)],
    ids=["a leak in the vent", "a later one", "a moved sensor"],
)
def test_it_gives_way_where_it_does_not_describe_the_log(run, tmp_path, column, start, factor):
    run.table.loc[hours(run) > start, column] *= factor
    files = run.save(tmp_path)
    reduction = reduce_log(*files)
    assert says(reduction, OfRunFit.MISFIT)
    assert reduction.points.equals(reduce_log(*files, method="steps").points)


def test_gaps_spikes_and_dropouts_do_not_move_it(run, tmp_path):
    time = hours(run)
    run.table.loc[time.between(5, 5.4), "Gap"] = np.nan
    run.table.loc[time.between(13, 13.2), "Wall"] = 9.9e37
    run.table.loc[[400, 800, 950], "Boiloff"] *= 3
    run.table.loc[time.between(9, 9.1), "Boiloff"] *= 4
    run.table = run.table[~time.between(6, 7.5) & ~time.between(16, 16.5)]
    points = reduce_log(*run.save(tmp_path)).points
    assert len(points) == 4
    assert set(points.status) <= {"steady", "modelled"}
    assert run.errors(points).abs().max() < 0.01


def test_running_dry_in_a_short_step_keeps_the_earlier_points(tmp_path):
    run = drifting_run(1000)
    run.table.loc[hours(run) > 17, "Boiloff"] *= 0.02
    points = reduce_log(*run.save(tmp_path)).points
    assert list(points.status[:3].isin(["steady", "modelled"])) == [True] * 3
    assert list(points.status[4:]) == ["unsettled"] * 2
    assert run.errors(points[points.status != "unsettled"]).abs().max() < 0.02


def test_a_three_digit_gauge_at_its_floor_is_named(run, tmp_path):
    run.table["Gap"] = run.table.Gap.clip(0.1)
    assert says(reduce_log(*run.save(tmp_path), method="steps"), OfRun.GAUGE_PINNED)


def test_a_log_that_starts_in_a_later_step(run, tmp_path):
    run.table = run.table[hours(run) > 13]
    points = reduce_log(*run.save(tmp_path)).points
    answered = points[points.status != "unsettled"]
    assert len(answered) >= 1
    assert (run.errors(answered).abs() < 2.5 * answered.u_k_eff / answered.k_eff).all()


def test_a_slow_leak_gives_a_point_every_half_decade(tmp_path):
    run = drifting_run(1004, hours=(12, 90), sweep=True)
    points = reduce_log(*run.save(tmp_path)).points
    halves = 2 * np.log10(points[points.status != "unsettled"].pressure)
    assert len(halves) >= 8
    assert np.diff(halves).max() < 1.5
    assert ((halves - halves.round()).abs() < 0.02).sum() >= 6
    assert run.errors(points).abs().median() < 0.015
    assert (run.errors(points).abs() < 2.5 * points.u_k_eff / points.k_eff).all()


def test_it_says_what_a_barometer_would_gain(tmp_path):
    run = drifting_run(1002, hours=(12, 3, 3, 2), barometer=False)
    reduction = reduce_log(*run.save(tmp_path))
    assert says(reduction, OfRun.WEATHER)
    assert (reduction.points.u_own_weather > 0).all()


def test_an_unknown_method(run, tmp_path):
    with pytest.raises(InputError, match="'fast' is not known"):
        reduce_log(*run.save(tmp_path), method="fast")
