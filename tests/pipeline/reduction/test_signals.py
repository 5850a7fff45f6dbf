"""Channels that are lost, held, noisy or disturbed give no wrong point and lose no right one."""

import numpy as np
import pandas as pd
import pytest
import yaml

from pipeline import plot_timeline, reduce_log
from pipeline.reduction.wording import OfRun, Why
from rigs.thermocouples import thermocouple_emf
from tests.messages import reasons, says
from tests.pipeline.bench_rig import HEAT, K_EFF, flat_log, reduced
from tests.pipeline.synthetic import LIQUID_DENSITY, VAPOUR_FACTOR, correlated

HEATER = {"heater": {"role": "heater", "unit": "W"}}
LEVEL = {"flow": {"role": "level", "unit": "%", "capacity": "10 L"}}


def panel(reduction, label):
    (axes,) = [
        axes for axes in plot_timeline(reduction) if axes.get_ylabel().split() == label.split()
    ]
    return axes.lines[0].get_xydata().T


def heated(settings):
    """A flat log whose heater is logged only at these (row, W)."""
    table = flat_log(hours=8).assign(heater=np.nan)
    for row, watts in settings:
        table.iloc[row, -1] = watts
    table["flow"] *= 1 + table.heater.ffill().fillna(0) / HEAT
    return table


@pytest.mark.parametrize(
    "settings",
    [
        [(0, 0.0), (720, 1.0), (721, 2.0)],
        [(0, 0.0), (9, 0.5), (18, 1.5), (27, 1.0)],
        [(0, 0.0), *((720 + n, n / 30) for n in range(1, 61))],
    ],
    ids=["two in one minute", "four in ten minutes", "a ramp"],
)
def test_a_heater_logged_on_change_holds_its_last_setting(tmp_path, settings):
    reduction = reduced(tmp_path, heated(settings), HEATER)
    last = reduction.points.iloc[-1]
    assert (last.status, last.correction_heater) == ("steady", pytest.approx(-settings[-1][1]))
    assert last.k_eff == pytest.approx(K_EFF, rel=1e-3)
    assert len(panel(reduction, "Heater, held (W)"))


def test_a_pulsed_heater_counts_by_its_time(tmp_path):
    table = heated([(row + on, 3.0 * (1 - on)) for row in range(0, 1440, 3) for on in (0, 1)])
    table["flow"] = flat_log(hours=8).flow * (1 + 1 / HEAT)
    (point,) = reduced(tmp_path, table, HEATER).points.itertuples()
    assert point.correction_heater == pytest.approx(-1)


def six_steps():
    table = flat_log(hours=36, interval=60).assign(heater=0.0)
    table["gap"] = 10 ** (table.index // 6 - 2)
    table["flow"] *= 1 + table.index // 6
    return table


@pytest.mark.parametrize(("column", "why"), [("wall", Why.NO_WARM), ("heater", Why.NO_HEATER)])
def test_every_step_after_a_channel_dies_is_reported_with_the_cure(tmp_path, column, why):
    table = six_steps()
    table.loc[3:, column] = np.nan
    reduction = reduced(tmp_path, table, HEATER)
    first, *rest = reduction.points.itertuples()
    assert (first.status, first.k_eff) == ("steady", pytest.approx(K_EFF, rel=1e-3))
    assert first.elapsed_end <= 3 * 3600 + 60
    assert [point.pressure for point in rest] == pytest.approx([0.1, 1, 10, 100, 1000])
    for point in rest:
        assert (point.status, np.isnan(point.k_eff)) == ("unsettled", True)
    assert reasons(reduction) == [None] + [why] * 5


def test_bridged_temperatures_are_not_drawn(tmp_path):
    table = flat_log(hours=8)
    table.loc[2:2.8, "wall"] = table.loc[6:, "wall"] = np.nan
    hours, warm = panel(reduced(tmp_path, table), "Warm (K)")
    assert np.isnan(warm[((hours > 2.05) & (hours < 2.75)) | (hours > 6.05)]).all()
    assert np.isfinite(warm[hours < 1.95]).all()


@pytest.mark.parametrize("size", [0.012, 0.03, -0.02])
@pytest.mark.parametrize(("start", "end"), [(8.0, 9.0), (8.1, 8.7), (8.4, 9.0)])
@pytest.mark.parametrize("is_smooth", [False, True])
def test_a_bump_in_the_last_hour_is_left_out(tmp_path, size, start, end, is_smooth):
    table = flat_log(hours=9, interval=30, noise=0.004)
    phase = np.clip((table.index - start) / (end - start), 0, 1)
    table["flow"] *= 1 + size * (np.sin(np.pi * phase) if is_smooth else (phase > 0) & (phase < 1))
    table["flow"] *= 1 + 0.3 * np.exp(-table.index / 0.5)
    reduction = reduced(tmp_path, table)
    (point,) = reduction.points.itertuples()
    assert (point.status, point.k_eff) == ("steady", pytest.approx(K_EFF, rel=1e-3))
    if size >= 0.03 and end < 9 and not is_smooth:  # a sudden rise that came back may be gas
        assert says(reduction, OfRun.SURGES, share=pytest.approx(size * 0.6 / 9, rel=0.2))
    else:
        assert says(reduction, OfRun.BUMP, size=pytest.approx(size, rel=0.2))


@pytest.mark.parametrize("seed", range(6))
def test_plateaus_in_correlated_noise(tmp_path, seed):
    table = flat_log(hours=7, interval=5, noise=0.05, seed=seed)
    levels = np.select([table.index < 2.7, table.index < 5], [1, 0.93], 1.06)
    noise = 0.03 * correlated(np.random.default_rng(seed), len(table), 5, 40)
    table["flow"] *= levels * (1 + noise)
    points = reduced(tmp_path, table, {"gap": None, "wall": None}, geometry=None).points
    assert points.mass_flow.to_numpy() / 2e-5 == pytest.approx([1, 0.93, 1.06], rel=0.015)


@pytest.mark.parametrize("seed", range(12))
def test_a_noisy_decay_is_one_step(tmp_path, seed):
    table = flat_log(hours=10, interval=60, noise=0.01, seed=seed)
    noise = 0.02 * correlated(np.random.default_rng(seed), len(table), 60, 180)
    table["flow"] *= (1 + np.exp(-table.index / (1 + seed / 2))) * (1 + noise)
    assert len(reduced(tmp_path, table, {"gap": None}).points) == 1


def test_the_helium_log_without_its_heater(real_samples, tmp_path):
    rig = yaml.safe_load((real_samples / "helium-rig.yaml").read_text(encoding="utf-8"))
    del rig["channels"]["heater"]
    (tmp_path / "rig.yaml").write_text(yaml.safe_dump(rig), encoding="utf-8")
    points = reduce_log(real_samples / "helium-flow.csv", tmp_path / "rig.yaml").points
    assert list(points.status) == ["steady"] * 3
    assert points.mass_flow.to_numpy() * 1e3 == pytest.approx([4.436, 4.184, 3.633], rel=0.015)


@pytest.mark.parametrize(("before", "after"), [(0.3, 0.4), (1, 0.1), (0.1, 1), (2.5, 2.5)])
@pytest.mark.parametrize("rise", [1.0, 0.0])
def test_a_dropout_of_the_gauge_across_a_change_gives_no_point(tmp_path, before, after, rise):
    table = flat_log(hours=16, interval=60)
    table.loc[8:, "gap"] = 10.0
    table["flow"] *= 1 - rise * np.expm1(-np.maximum(table.index - 8, 0) / 0.3)
    table.loc[8 - before : 8 + after, "gap"] = np.nan
    points = reduced(tmp_path, table).points
    assert list(points.pressure) == [1, 10]
    assert points.k_eff.to_numpy() / K_EFF == pytest.approx([1, 1 + rise], rel=2e-3)


def refilled(minutes, factor, seed):
    """A level gauge, whose liquid boils harder for some minutes before each of two refills."""
    table = flat_log(hours=30, interval=30)
    hours, loss, added = table.index.to_numpy(), np.ones(len(table)), 0.0
    for refill in (11, 22):
        loss[(hours > refill - minutes / 60) & (hours < refill + 0.15)] = factor
        added += 10 * np.clip((hours - refill) / 0.15, 0, 1)
    lost = np.cumsum(loss) * 30 * 2e-5 * VAPOUR_FACTOR / LIQUID_DENSITY / 0.01 * 100
    noise = 0.002 * np.random.default_rng(seed).standard_normal(len(table))
    return table.assign(flow=80 - lost + added + noise)


@pytest.mark.parametrize("gap", [{"role": "vacuum", "unit": "Pa"}, None], ids=["gauge", "none"])
@pytest.mark.parametrize(
    ("minutes", "factor"), [(0, 1), (5, 6), (12, 1.5), (25, 3), (40, 2), (8, -2)]
)
def test_the_minutes_before_a_refill_give_no_point(tmp_path, gap, minutes, factor):
    reduction = reduced(tmp_path, refilled(minutes, factor, minutes), LEVEL | {"gap": gap})
    (point,) = reduction.points.itertuples()
    assert (point.status, point.k_eff) == ("steady", pytest.approx(K_EFF, rel=2e-3))


def test_the_timeline_draws_the_level_itself(tmp_path):
    _, litres = panel(reduced(tmp_path, refilled(0, 1, 0), LEVEL), "Level (L)")
    assert litres[0] == pytest.approx(8, abs=0.01)


# Type T's sensitivity, µV/K, from NIST's tables: 16.3 at 77 K, 40.3 at 293 K and 40.5 at 295 K.
@pytest.mark.parametrize(("junction", "slope"), [(77.355, 16.3), (295.0, 40.5)])
@pytest.mark.parametrize("is_logged", [True, False])
def test_a_cold_junction_counts_at_its_own_temperature(tmp_path, junction, slope, is_logged):
    table = flat_log().assign(
        wall=float(thermocouple_emf("T", 293.0, junction)) * 1e3, block=junction
    )
    block = {"unit": "K", "uncertainty": "1 K"} if is_logged else {"value": f"{junction} K +- 1 K"}
    channels = {
        "wall": {"role": "warm", "unit": "mV", "thermocouple": "T", "cold_junction": "block"},
        "block": {"role": "monitor", **block},
    }
    point = pd.Series(reduced(tmp_path, table, channels).points.iloc[0])
    assert point.warm == pytest.approx(293, abs=0.05)
    kelvin = -point.u_shared_cold_junction / point.k_eff * (293 - 77.355)
    assert kelvin == pytest.approx(slope / 40.3, rel=0.02)
