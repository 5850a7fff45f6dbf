"""The list of a run's events, from logs in which we put them."""

import numpy as np
import pytest

from pipeline import read_log, reduce_log
from pipeline.reduction.wording import OfRun, OfRunFit, Why
from tests.messages import reasons, says
from tests.pipeline.bench_rig import HEAT, K_EFF, flat_log, reduced
from tests.pipeline.virtual_runs import HOUR, virtual_run

HEATER = {"heater": {"role": "heater", "unit": "W"}}
SCALE = {"flow": {"role": "mass", "unit": "kg"}}


def since(hours, start):
    return np.maximum(hours - start, 0)


def refill(hours, start, minutes=12):
    """Its flash gas is so many minutes of the boil-off."""
    return 1 + minutes / 2 * np.exp(-since(hours, start) * 30) * (hours >= start)


def dry(hours, start, end=np.inf):
    return np.where(hours < end, 0.02 + 0.98 * np.exp(-since(hours, start) * 20), 1)


def during(hours, start, end, factor):
    return np.where((hours >= start) & (hours < end), factor, 1)


def listed(reduction):
    return [(event.kind, event.start / 3600, event.end / 3600) for event in reduction.events]


def near(*events):
    """Masks take in a tail, and lasting moves are dated within the steady window."""
    return [(kind, *(pytest.approx(at, abs=0.5) for at in span)) for kind, *span in events]


# The flow's factor at each hour of 16, and the events.
OF_A_FLOW = {
    "nothing": (lambda h: 1, []),
    "a transient": (lambda h: 1 + 0.3 * np.exp(-h), []),
    "a refill": (lambda h: refill(h, 5), [("refill", 5, 5.1)]),
    "two": (lambda h: refill(h, 5) * refill(h, 11), [("refill", 5, 5.1), ("refill", 11, 11.1)]),
    "a spike": (lambda h: during(h, 5, 5.015, 3), [("stray", 5, 5)]),
    "a dip": (lambda h: during(h, 5, 5.2, 0.1), [("stray", 5, 5.2)]),
    "a small rise": (lambda h: during(h, 5, 5.2, 1.1), [("surge", 5, 5.2)]),
    "a small flash": (lambda h: refill(h, 5, 3), [("surge", 5, 5.1)]),
    "bursts": (
        lambda h: np.prod([refill(h, at, 3) for at in range(2, 15, 2)], axis=0),
        [("burst", at, at + 0.1) for at in range(2, 15, 2)],
    ),
    "a refill among bursts": (
        lambda h: np.prod([refill(h, at, 30 if at == 8 else 3) for at in range(2, 15, 2)], axis=0),
        [("refill" if at == 8 else "burst", at, at + 0.1) for at in range(2, 15, 2)],
    ),
    "pulses": (lambda h: np.where((h * 6 + 0.01) % 1 < 0.2, 2, 0.75), [("pulses", 0, 16)]),
    "a late bump": (lambda h: during(h, 15.2, 15.7, 1.008), [("bump", 15.1, 16)]),
    "running dry": (lambda h: dry(h, 10), [("dry", 10, 16)]),
    "dry, then refilled": (lambda h: dry(h, 10, 13), [("dry", 10, 13)]),
}


@pytest.mark.parametrize(("factor", "events"), OF_A_FLOW.values(), ids=OF_A_FLOW)
def test_a_flows_events(tmp_path, factor, events):
    table = flat_log(16)
    table["flow"] *= factor(table.index)
    assert listed(reduced(tmp_path, table, method="steps")) == near(*events)


@pytest.mark.parametrize(
    ("added", "events"),
    [
        (lambda h: 0.0, []),
        (lambda h: 0.3 * (h > 5), [("refill", 5, 5)]),
        (lambda h: -0.3 * (h > 5), [("stray", 5, 5)]),
        (lambda h: 0.3 * ((h > 5) & (h < 5.02)), [("stray", 5, 5)]),
        (lambda h: -0.004 * (h // 2.5), [("burst", at, at) for at in (2.5, 5, 7.5, 10)]),
    ],
    ids=["nothing", "a refill", "a tool is taken off", "a knock", "bursts"],
)
def test_a_scales_events(tmp_path, added, events):
    table = flat_log(12)
    table["flow"] = 20 - (table.flow * 0.02).cumsum() + added(table.index)
    assert listed(reduced(tmp_path, table, SCALE, method="steps")) == near(*events)


@pytest.mark.parametrize("lag", [1e-6, 0.1], ids=["at once", "with a boiling lag"])
def test_switching_off_a_large_heater_is_neither_a_dry_vessel_nor_a_refill(tmp_path, lag):
    table = flat_log(16)
    table["heater"] = np.where(table.index < 8, 4 * HEAT, 0)
    table["flow"] *= 1 + 4 * np.exp(-since(table.index, 8) / lag)
    reduction = reduced(tmp_path, table, HEATER, full_mass="9 kg")
    assert {event.kind for event in reduction.events} <= {"stray"}
    assert (np.diff(reduction.series.conditions.boiled_off) > 0).all()
    assert list(reduction.points.status) == ["steady", "steady"]
    assert list(reduction.points.k_eff) == pytest.approx([K_EFF] * 2, rel=3e-3)


def test_pumping_down_is_no_dry_vessel(tmp_path):
    table = flat_log(12)
    table.loc[6:, ["flow", "gap"]] *= np.array([0.1, 1e-3])
    assert listed(reduced(tmp_path, table, method="steps")) == []


def test_a_steady_point_survives_running_dry_and_a_later_refill(tmp_path):
    table = flat_log(19)
    table["flow"] *= dry(table.index, 10, 13) * refill(table.index, 13)
    reduction = reduced(tmp_path, table)
    before, after = reduction.points.itertuples()
    assert (before.status, before.k_eff) == ("steady", pytest.approx(K_EFF, rel=1e-3))
    assert before.elapsed_end < 10.05 * 3600 < 13 * 3600 < after.elapsed_start
    assert after.k_eff == pytest.approx(K_EFF, rel=1e-3)
    assert says(reduction, OfRun.RAN_DRY, about="Point 1")


def test_a_step_in_a_dry_spell_gives_no_point_and_the_fit_says_where_it_ends(tmp_path):
    table = flat_log(16)
    table["flow"] *= dry(table.index, 8)
    table.loc[11:, "gap"] = 10.0
    reduction = reduced(tmp_path, table)
    assert list(reduction.points.status) == ["steady", "unsettled"]
    assert reasons(reduction) == [None, Why.DRY]
    assert says(reduction, OfRunFit.ENDS_DRY, time=pytest.approx(8 * 3600, abs=1800))


def test_a_fit_that_is_skipped_says_so(tmp_path):
    table = flat_log(1.5)
    table["flow"] *= 1 + np.exp(-table.index)
    assert says(reduced(tmp_path, table), OfRunFit.TOO_LITTLE, needed=5400)


def test_the_conduction_fit_goes_on_past_a_large_heater(tmp_path):
    steps = [hours * HOUR for hours in (12, 2, 2, 1.5, 1, 1)]
    run = virtual_run(tmp_path / "run.csv", step=steps, heater=[(0, 8.5), (8 * HOUR, 0)], seed=1)
    reduction = reduce_log(run)
    points = reduction.points
    assert (len(points), set(points.status)) == (7, {"steady", "modelled"})
    truth = reduction.specimen.conductivity(points.pressure, points.warm, points.cold)
    assert list(points.k_eff) == pytest.approx(truth, rel=0.015)


@pytest.fixture(scope="module")
def own_refill(tmp_path_factory):
    """When the flow of a small vessel surges, s."""
    path = tmp_path_factory.mktemp("refill") / "run.csv"
    log = read_log(virtual_run(path, 60, "0.5 kg", pressures=[0.01], step=5 * HOUR))
    return log.seconds[1 + np.argmax(np.diff(log.column("flow").values))]


@pytest.mark.parametrize(
    ("interval", "after"), [(120, None), (60, -8), (60, -3), (60, 4), (60, 8), (120, 8)]
)
def test_the_virtual_dewars_refill_in_a_slow_log_and_beside_a_step(
    tmp_path, own_refill, interval, after
):
    """The pressure changes so many minutes `after` the refill."""
    steps = [5 * HOUR] if after is None else [own_refill + 60 * after, HOUR]
    pressures = [0.01, 1.0][: len(steps)]
    run = virtual_run(tmp_path / "run.csv", interval, "0.5 kg", pressures=pressures, step=steps)
    series = reduce_log(run, method="steps").series
    (found,) = series.time[1:][np.diff(series.conditions.boiled_off) < 0]
    assert found == pytest.approx(own_refill, abs=300)
