"""What makes a step, what does not, and what a sick channel does to a point."""

import numpy as np
import pytest

from pipeline.reduction.wording import OfChannel, OfRun, Why
from rigs import InputError
from tests.messages import is_message, reasons, says
from tests.pipeline.bench_rig import HEAT, K_EFF, WALL, flat_log, reduced


def assert_one_true_point(reduction):
    assert list(reduction.points.status) == ["steady"]
    assert reduction.points.k_eff[0] == pytest.approx(K_EFF, rel=1e-3)


def test_a_warm_boundary_step(tmp_path):
    table = flat_log(hours=10)
    table["wall"] += 30 * -np.expm1(-np.maximum(table.index - 5, 0) * 6)
    table["flow"] *= (table["wall"] - 77.355) / (293 - 77.355)
    points = reduced(tmp_path, table).points
    assert points.warm.to_numpy() == pytest.approx([293, 323], abs=0.3)
    assert points.k_eff.to_numpy() == pytest.approx(K_EFF, rel=1e-3)


@pytest.mark.parametrize(("hours", "method"), [(0.3, "auto"), (1, "auto"), (3, "steps")])
def test_a_ramp_gives_no_point(tmp_path, hours, method):
    table = flat_log(hours=8 + hours)
    ramp = np.clip((table.index - 4) / hours, 0, 1)
    table["gap"], table["flow"] = 10**ramp, table["flow"] * (1 + ramp)
    points = reduced(tmp_path, table, method=method).points
    assert points.pressure.to_numpy() == pytest.approx([1, 10], rel=0.01)
    assert points.k_eff.to_numpy() == pytest.approx([K_EFF, 2 * K_EFF], rel=2e-3)


def test_a_small_pressure_step(tmp_path):
    table = flat_log(hours=8)
    table["gap"] *= (1 + 0.01 * np.random.default_rng(1).standard_normal(len(table))) * np.where(
        table.index > 4, 1.2, 1
    )
    assert reduced(tmp_path, table).points.pressure.to_numpy() == pytest.approx([1, 1.2], rel=0.01)


@pytest.mark.parametrize(
    "fault",
    [
        "refill",
        "dropout",
        "gap",
        "gas burst",
        "gauge off",
        "cycling room",
        "slow pumping",
        "spikes",
    ],
)
def test_what_does_not_split_a_step(tmp_path, fault):
    table = flat_log(hours=8, interval=5)
    hours = table.index.to_numpy()
    during = (hours > 6.5) & (hours < 6.65)
    if fault == "refill":
        table["flow"] *= 1 + 6 * (hours > 6.5) * np.exp(-np.maximum(hours - 6.6, 0) * 15)
        table.loc[during, ["wall", "gap"]] = 289.0, 0.6
    elif fault == "dropout":
        table.loc[during, "flow"] = 0.0
    elif fault == "gap":
        table = table[(hours < 3) | (hours > 6)]
    elif fault == "gas burst":
        table.loc[during, "gap"] = 30.0
    elif fault == "gauge off":
        table.loc[(hours > 3) & (hours < 5), "gap"] = np.nan
    elif fault == "cycling room":
        table["wall"] += 1.2 * np.sin(hours * 2 * np.pi * 2.5)
    elif fault == "slow pumping":
        table["gap"] = 0.01 * np.exp(-hours / 6)
    else:
        table.iloc[500::1100, 1] *= 1.5  # too few to matter
    assert_one_true_point(reduced(tmp_path, table))


def test_a_slow_exponential_with_a_small_slope_is_not_steady(tmp_path):
    table = flat_log(hours=6)
    table["flow"] *= 1 + 0.1 * np.exp(-table.index / 5)  # 3 % left, 0.3 % over the last window
    assert reduced(tmp_path, table).points.status[0] != "steady"


def test_a_step_shorter_than_the_window(tmp_path):
    reduction = reduced(tmp_path, flat_log(hours=0.4))
    assert (reduction.points.status[0], reasons(reduction)) == ("unsettled", [Why.TOO_SHORT])


def test_a_flow_that_leaves_its_level_at_the_end_is_not_steady(tmp_path):
    table = flat_log(hours=4)
    table["flow"] *= 1 + 0.3 * np.clip(table.index - 3.3, 0, None)
    assert reduced(tmp_path, table).points.status[0] == "unsettled"


@pytest.mark.parametrize("hours", [4.7, 12])
def test_running_dry_keeps_the_point_before_it(tmp_path, hours):
    table = flat_log(hours=hours)
    table["flow"] *= 0.02 + 0.98 * np.exp(-np.maximum(table.index - 4, 0) * 20)
    reduction = reduced(tmp_path, table)
    assert_one_true_point(reduction)
    assert says(reduction, OfRun.RAN_DRY)


def test_an_empty_dewar_gives_no_usable_point(tmp_path):
    point = reduced(tmp_path, flat_log().assign(flow=0.0)).points.iloc[0]
    assert (point.status, point.reason) == ("unsettled", "no boil-off")


def test_a_step_below_the_gauges_range_has_no_pressure(tmp_path):
    table = flat_log(hours=8)
    table.loc[:4, "gap"] = 0.0
    table.loc[:4, "flow"] /= 2
    reduction = reduced(tmp_path, table)
    assert reduction.points.pressure.to_numpy() == pytest.approx([np.nan, 1], nan_ok=True)
    assert says(reduction, OfRun.NO_PRESSURE)


def test_overloads_and_impossible_values_are_masked_and_counted(tmp_path):
    table = flat_log()
    table.iloc[[10, 300, 600], 2] = 9.9e37
    table.iloc[[400, 500], 2] = -20.0, 2573.0
    reduction = reduced(tmp_path, table)
    assert_one_true_point(reduction)
    assert reduction.masked["wall"] == {"overloads": 3, "impossible": 2, "spikes": 0}
    assert says(
        reduction,
        OfChannel.MASKED,
        name="wall",
        counts=["3 overload markers", "2 impossible values"],
    )


@pytest.mark.parametrize("sick_from", [0, 38])
def test_a_channel_that_is_open_on_and_off_is_distrusted(tmp_path, sick_from):
    table = flat_log(hours=40, interval=60).assign(loose=293.0)
    sick = table.index >= sick_from
    table.loc[sick, "loose"] = np.where(np.arange(sick.sum()) % 4, 250.0, 9.9e37)
    reduction = reduced(tmp_path, table, {"loose": WALL})
    assert_one_true_point(reduction)
    assert says(reduction, OfChannel.OPEN, name="loose")


def test_a_sensor_that_drops_out_does_not_move_the_mean(tmp_path):
    table = flat_log(hours=8).assign(wall=290.0, other=296.0)
    table.loc[4:, "other"] = np.nan
    assert_one_true_point(reduced(tmp_path, table, {"other": WALL}))


def test_a_cold_sensor_far_from_saturation(tmp_path):
    reduction = reduced(tmp_path, flat_log().assign(tc=85.0), {"tc": {"role": "cold", "unit": "K"}})
    assert says(reduction, OfRun.FAR_FROM_SATURATION, excess=pytest.approx(7.6, abs=0.05))


@pytest.mark.parametrize("window", ["1h..2h", "10:00..11:00", "2026-02-03T10:00..2026-02-03 11:00"])
def test_a_manual_window_is_the_plain_mean(tmp_path, window):
    table = flat_log(noise=0.01)
    (point,) = reduced(tmp_path, table, windows=[window]).points.itertuples()
    assert (point.status, point.elapsed_start, point.elapsed_end) == ("manual", 3600, 7200)
    assert point.mass_flow == pytest.approx(table.loc[1:2, "flow"].mean() / 1e3, rel=2e-4)
    assert 0.7 < point.u_mass_flow / (2e-7 / 181**0.5) < 2.5


def test_a_manual_window_on_a_transient_says_so(tmp_path):
    table = flat_log(hours=8)
    table["flow"] *= 1 + np.exp(-table.index)
    reduction = reduced(tmp_path, table, windows=["2h..3h"])
    assert reduction.points.remainder[0] == pytest.approx(np.exp(-2) - np.exp(-3), rel=0.03)
    assert says(reduction, Why.WINDOW_TRANSIENT)


@pytest.mark.parametrize(
    ("window", "cause"),
    [
        ("1..2", "not understood"),
        ("2h", "START..END"),
        ("2h..1h", "before it ends"),
        ("50h..60h", "fewer than three rows"),
        ("10:00..11:00", "several days"),
        ("2026-02-03T10:00Z..2026-02-03T11:00Z", "time zone"),
    ],
)
def test_bad_windows(tmp_path, window, cause):
    with pytest.raises(InputError, match=cause):
        reduced(tmp_path, flat_log(hours=30, interval=300), windows=[window])


def test_a_stuck_or_saturated_meter_gives_no_point(tmp_path):
    table = flat_log(hours=8)
    table.loc[4:, ["gap", "flow"]] = 10.0, 0.03
    reduction = reduced(tmp_path, table)
    assert_one_true_point(reduction)
    assert says(reduction, OfChannel.STUCK, name="flow")


def test_a_gauge_at_the_end_of_its_range_is_named_and_hides_no_step(tmp_path):
    table = flat_log(hours=12)
    table["gap"] *= 1 + 0.01 * np.random.default_rng(2).standard_normal(len(table))
    table.loc[4:, "gap"] = 133.0
    table["flow"] *= 1 + table.index // 4
    reduction = reduced(tmp_path, table)
    assert reduction.points.k_eff.to_numpy() / K_EFF == pytest.approx([1, 2, 3], rel=1e-3)
    assert says(reduction, OfRun.GAUGE_PINNED, about="Points 2, 3")


def test_a_gauges_last_digit_is_no_step(tmp_path):
    table = flat_log(hours=12)
    wander = 0.2 * np.sin(table.index) + 0.02 * np.random.default_rng(3).standard_normal(len(table))
    assert_one_true_point(reduced(tmp_path, table.assign(gap=np.round(3.5 + wander))))


def test_a_coarse_quiet_meter_keeps_its_rounding_error(tmp_path):
    table = flat_log(hours=8)
    table.loc[4:, "flow"] *= 1.525  # half-way between two digits, where the display shows them
    table.loc[4:, "gap"] = 10.0
    point = reduced(tmp_path, table.assign(flow=table.flow.round(3))).points.iloc[0]
    assert point.u_own_rounding / point.k_eff == pytest.approx(0.001 / 0.02 / 12**0.5, rel=0.01)


def test_a_short_step_on_a_rig_known_to_be_slow_is_not_steady(tmp_path):
    table = flat_log(hours=31)
    table["flow"] *= 1 + 2 * np.exp(-table.index / 3)
    table.loc[30:, "gap"] = 10.0  # the change has yet to reach the liquid
    reduction = reduced(tmp_path, table, method="steps")
    assert list(reduction.points.status) == ["steady", "unsettled"]
    assert is_message(
        reduction.steps[1].estimate.reason, Why.SLOW_RIG, expected=pytest.approx(3 * 3600, rel=0.1)
    )


def test_refills_too_frequent_to_recover_from(tmp_path):
    table = flat_log(hours=12)
    table["flow"] *= 1 + 4 * np.exp(-np.maximum((table.index + 1.5) % 2 - 0.1, 0) / 0.3)
    assert reduced(tmp_path, table).points.status[0] == "unsettled"


def test_a_lasting_jump_with_no_logged_cause(tmp_path):
    table = flat_log(hours=12)
    table["flow"] *= (1 + 0.3 * np.exp(-table.index)) * np.where(table.index > 3, 0.8, 1)
    (step,) = reduced(tmp_path, table).steps
    assert step.point.status == "unsettled"
    assert is_message(step.estimate.reason, Why.SHIFTED, shift=pytest.approx(-0.2, abs=0.03))


def test_warm_sensors_that_disagree(tmp_path):
    (point,) = reduced(tmp_path, flat_log().assign(other=20.0), {"other": WALL}).points.itertuples()
    assert (point.status, point.reason) == ("unsettled", "the warm sensors disagree by 273 K")


def test_a_pressure_noted_once_a_step_and_a_heater_logged_on_change(tmp_path):
    table = flat_log(hours=8).assign(gap=np.nan, heater=np.nan)
    table.loc[[1.0, 5.0], "gap"] = 1.0, 10.0
    table.loc[[0.0, 4.0], "heater"] = 0.0, HEAT
    table.loc[4:, "flow"] *= 3
    points = reduced(tmp_path, table, {"heater": {"role": "heater", "unit": "W"}}).points
    assert list(points.pressure) == [1, 10]
    assert points.k_eff.to_numpy() / K_EFF == pytest.approx([1, 2], rel=1e-3)


def test_a_logger_that_was_slowed_down(tmp_path):
    table = flat_log(hours=12, interval=30)
    table.loc[8:, "gap"] = 10.0
    table = table[(table.index < 8) | (np.arange(len(table)) % 20 == 0)]
    assert list(reduced(tmp_path, table).points.status) == ["steady", "steady"]


def test_a_very_coarse_scale_is_not_masked_away(tmp_path):
    table = flat_log(hours=24)
    table["flow"] = np.round(9 - 0.072 * table.index, 1)
    scale = {"flow": {"role": "mass", "unit": "kg"}}
    point = reduced(tmp_path, table, scale, windows=["0h..24h"]).points.iloc[0]
    assert point.k_eff == pytest.approx(K_EFF, rel=0.02)


def test_weather_is_mentioned_where_no_barometer_was_logged(tmp_path):
    assert says(reduced(tmp_path, flat_log(), liquid_mass="20 kg"), OfRun.WEATHER)
