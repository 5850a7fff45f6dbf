"""Gas that left the vessel is heat, unless a cause is known."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from pipeline import plot_timeline, reduce_log
from pipeline.reduction.events.naming import Signs, kind_of
from pipeline.reduction.mass_check import checked
from pipeline.reduction.wording import OfRun, Why
from tests.messages import is_message, reasons, says
from tests.pipeline.bench_rig import K_EFF, flat_log, reduced, save
from tests.pipeline.built import built_run, sample_errors
from tests.pipeline.scoring import score_constant
from tests.pipeline.virtual_runs import HOUR, virtual_run

GRAMS_AN_HOUR = 3.6e6


@pytest.mark.parametrize(
    ("signs", "kind"),
    [
        ("", "surge"),
        ("has_flash", "surge"),
        ("has_flash is_needless", "burst"),
        ("has_flash is_large", "refill"),
        ("has_flash is_due", "refill"),
        ("has_flash is_due beside_bursts", "burst"),
        ("has_flash is_large beside_bursts", "refill"),
        ("has_flash is_large in_train", "burst"),
        ("has_flash is_large in_train as_filler", "surge"),
        ("in_train is_noted", "refill"),
        ("is_wild beside_bursts", "stray"),
        ("at_start has_flash is_large", "stray"),
        ("on_scale", "burst"),
        ("on_scale is_large", "stray"),
    ],
)
def test_what_a_surge_is(signs, kind):
    assert kind_of(Signs(**dict.fromkeys(signs.split(), True))) == kind


def with_flashes(table, hours, seconds):
    """Each holds so many seconds of the calm flow, on rows that are 20 s apart."""
    shape = np.exp(-np.arange(30) / 4)
    for hour in hours:
        first = np.searchsorted(table.index, hour)
        table.iloc[first : first + 30, 1] += 0.02 * seconds / 20 * shape / shape.sum()
    return table


@pytest.mark.parametrize("method", ["auto", "steps"])
def test_bursts_count_and_a_refill_among_them_does_not(tmp_path, method):
    table = with_flashes(flat_log(24), np.arange(1, 24, 1.5), 216)  # 4 % of the calm flow
    reduction = reduced(tmp_path, with_flashes(table, [12.2], 3000), method=method)
    (point,) = reduction.points.itertuples()
    assert (point.status, point.k_eff) == ("steady", pytest.approx(1.04 * K_EFF, rel=2e-3))
    kinds = [each["kind"] for each in reduction.happened]
    assert (kinds.count("burst"), kinds.count("refill")) == (16, 1)
    assert says(reduction, OfRun.BURSTS, number=16, share=pytest.approx(0.04 / 1.04, rel=0.05))
    names = [text.get_text() for text in plot_timeline(reduction)[0].get_legend().get_texts()]
    assert {"burst", "refill"} <= set(names)


def test_an_undecided_surge_is_in_u_until_a_note_or_the_full_mass_decides(tmp_path, boiloff):
    table, share = with_flashes(flat_log(5), [3], 270), 270 / (5 * 3600)
    doubtful = reduced(tmp_path, table)
    assert says(doubtful, OfRun.SURGES, number=1, share=pytest.approx(share, rel=0.05))
    assert doubtful.points.k_eff[0] == pytest.approx(K_EFF, rel=1e-3)
    assert doubtful.points.u_shared_run_doubt[0] == pytest.approx(share * K_EFF, rel=0.05)

    nearly_full = reduced(tmp_path, table, full_mass="10 kg")
    assert nearly_full.points.k_eff[0] == pytest.approx((1 + share) * K_EFF, rel=1e-3)

    log, rig = save(tmp_path, table)
    assert boiloff("note", log, "--rig", rig, "--refilled", "--at", "3.05h").status == 0
    noted = reduce_log(log, rig)
    assert [each["kind"] for each in noted.happened] == ["refill"]
    assert noted.points.u_k_eff[0] < 1e-3 * K_EFF


def test_a_filler_that_nothing_confirms_gives_no_usable_point(tmp_path):
    reduction = reduced(tmp_path, with_flashes(flat_log(30), np.arange(2, 30, 3), 2500))
    assert reasons(reduction) == [Why.IN_DOUBT]


@pytest.mark.parametrize(("every", "factor"), [(13, 1.5), (50, 1.5), (180, 8)])
def test_single_high_rows_count_when_they_matter(tmp_path, every, factor):
    table = flat_log(12)
    table.iloc[7::every, 1] *= factor
    (point,) = reduced(tmp_path, table).points.itertuples()
    assert point.k_eff == pytest.approx(K_EFF * table.flow.mean() / 0.02, rel=3e-3)


@pytest.mark.parametrize("seed", [5325, 3745, 4135, 1830, 1963])
def test_pulses_that_are_hard_to_see(seed):
    points = score_constant([seed]).query("status != 'unsettled'")
    assert not (points.error.abs() > np.maximum(0.02, 3.5 * points.u)).any()


def test_rows_that_come_faster_while_the_flow_is_high(tmp_path):
    table = flat_log(12, interval=5)
    table["flow"] *= 1 + 0.1 * np.sin(2 * np.pi * table.index * 3)
    is_kept = (table.flow > 0.0205) | (np.arange(len(table)) % 12 == 0)
    assert table.flow[is_kept].mean() > 1.05 * 0.02
    (point,) = reduced(tmp_path, table[is_kept]).points.itertuples()
    assert point.k_eff == pytest.approx(K_EFF, rel=3e-3)


@pytest.mark.parametrize("factor", [0.97, 1.03])
def test_a_result_that_the_plain_integral_denies_is_never_steady(tmp_path, factor):
    reduction = reduced(tmp_path, flat_log())
    right, series, rig = reduction.steps[0].estimate, reduction.series, reduction.rig
    assert checked(right, series, rig).status == "steady"
    wrong = checked(dataclasses.replace(right, limit=right.limit * factor), series, rig)
    assert (wrong.status, wrong.limit) == ("unsettled", None)
    assert is_message(wrong.reason, Why.UNEXPLAINED, difference=pytest.approx(1 - factor, abs=1e-3))


@pytest.mark.parametrize(
    ("log", "rig", "flow"), [("coarse-scale", "scale", 80.8), ("relief-valve", "meter", 100.0)]
)
def test_the_small_samples(samples, log, rig, flow):
    folder = samples / "faults"
    (point,) = reduce_log(folder / f"{log}.csv", folder / f"{rig}.yaml").points.itertuples()
    assert point.status == "steady"
    assert point.mass_flow * GRAMS_AN_HOUR == pytest.approx(flow, rel=2e-3)


def test_the_sample_with_bursts(samples, boiloff):
    stem = samples / "built" / "bursts"
    result = boiloff("reduce", f"{stem}.csv", "--rig", f"{stem}.yaml", "--json").json
    points = pd.DataFrame(result["points"])
    assert len(points) == 6
    assert set(points.status) <= {"steady", "modelled"}
    assert (sample_errors(stem, points).abs() < 2 * points.u_k_eff / points.k_eff).all()
    assert sample_errors(stem, points).abs().max() < 0.01
    assert {"source", "kind", "start", "end"} <= set(result["events"][0])
    kinds = [event["kind"] for event in result["events"]]
    assert (kinds.count("burst") > 9, kinds.count("refill")) == (True, 0)


@pytest.mark.slow
@pytest.mark.parametrize("meter", ["flow", "mass", "level"])
def test_bursts_count_by_any_instrument(meter):
    run = built_run(1002, (16, 8, 6), bursts=True, meter=meter)
    reduction = reduce_log(run.table, run.rig)
    found = [each["elapsed_start"] for each in reduction.happened if each["kind"] == "burst"]
    assert len(found) > len(run.bursts) / 3
    is_real = np.abs(np.subtract.outer(found, run.bursts)).min(axis=1) < 600
    assert (~is_real).sum() <= 1  # a large step, or a refill that the log's end cuts short
    assert set(reduction.points.status) <= {"steady", "modelled"}
    errors, points = run.errors(reduction.points), reduction.points
    assert (errors.abs() < 2 * points.u_k_eff / points.k_eff).all()
    # A level gauge's u is as large as the share withheld, so a bias shows only over several runs.
    others = [built_run(seed, (16, 8, 6), bursts=True, meter=meter) for seed in (1000, 1001, 1003)]
    shares = [own.errors(reduce_log(own.table, own.rig).points) / own.withheld for own in others]
    assert abs(np.mean(np.concatenate([errors / run.withheld, *shares]))) < 0.5


def test_the_virtual_dewars_bursts_are_told_from_its_refills(tmp_path):
    options = {"pressures": [10.0], "step": 20 * HOUR, "flaws": ["bursts"]}
    reduction = reduce_log(virtual_run(tmp_path / "run.csv", 60, "2 kg", **options))
    (point,) = reduction.points.itertuples()
    truth = reduction.specimen.conductivity(point.pressure, point.warm, point.cold)
    assert point.k_eff == pytest.approx(truth, rel=0.01)
    boiled = point.mass_flow * 20 * HOUR
    kinds = [each["kind"] for each in reduction.happened]
    assert kinds.count("refill") == pytest.approx(boiled / (0.7 * 2), abs=1)
    assert kinds.count("burst") >= 9


@pytest.mark.slow
def test_a_constant_boil_off_through_any_instrument():
    points = score_constant(range(1000, 1250))
    usable = points[points.status.notna() & (points.status != "unsettled")]
    assert usable.seed.nunique() > 0.85 * 250
    assert not (usable.error.abs() > np.maximum(0.02, 3.5 * usable.u)).any()
    assert (usable.error.abs() < 2 * usable.u).mean() > 0.9
    assert (points[points.pulses.isna()].found == 1).all()
