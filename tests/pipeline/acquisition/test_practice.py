"""Setting the virtual dewar's pressure, and refilling it, by hand."""

import re
from datetime import UTC, datetime

import pandas as pd
import pytest

from pipeline import Simulation, log_run, reduce_log
from pipeline.commands.practice import give_order
from pipeline.formats.run.header import RunHeader, format_header
from rigs.examples import example_text
from rigs.files.documents import parse_document
from rigs.files.rig import parse_rig
from rigs.files.specimen import parse_specimen
from rigs.virtual.dewar import DEFAULT_SPECIMEN

pytestmark = pytest.mark.slow

NOON = datetime(2024, 5, 1, 12, tzinfo=UTC)
DOCUMENT = parse_document(example_text("bench-dewar"), "rig") | {"full_mass": "2 kg"}
RIG = parse_rig(DOCUMENT)


def logged(run, orders, hours, **options):
    """With each order given once the row of its hour is on the disk."""

    def give(row):
        if order := orders.get(row.elapsed / 3600):
            give_order(run, *order)

    duration = hours and hours * 3600
    log_run(run, RIG, interval=300, duration=duration, on_row=give, **options)
    return pd.read_csv(run, comment="#").set_index("elapsed [s]")


def test_a_pressure_is_held_until_the_next_and_the_vessel_runs_dry_unless_refilled(tmp_path):
    orders = {4: ("pressure", "1 mbar"), 10: ("refill",), 12: ("end",)}
    run, simulation = tmp_path / "run.csv", Simulation([10.0], by_hand=True)
    table = logged(run, orders, None, simulation=simulation)
    gauge, flow = table["gap [torr]"] * 133.322, table["flow [sccm]"]
    assert list(gauge[[0, 14400, 15000, 43200]]) == pytest.approx([10, 10, 100, 100], rel=0.02)
    assert flow[9.5 * 3600] < 0.05 * flow[5.5 * 3600]  # 2 kg last about seven hours
    assert flow[11.5 * 3600] == pytest.approx(flow[5.5 * 3600], rel=0.03)
    assert table.index[-1] == 12 * 3600 + 300
    truth = float(re.search(r"true k_eff of (\S+)", table.status[14700])[1])
    expected = parse_specimen(DEFAULT_SPECIMEN).conductivity(100.0, 293.15, 77.355)
    assert truth == pytest.approx(float(expected), rel=1e-3)
    assert reduce_log(run).notes[0].text == "Gap set to 1 mbar"


@pytest.mark.parametrize("by_hand", [True, False])
@pytest.mark.parametrize("stop", [1.05, 2.5])  # before the first order is carried out; after both
def test_orders_survive_a_resume(tmp_path, by_hand, stop):
    orders = {1: ("pressure", "30 Pa"), 2: ("refill",), 3: ("pressure", "5 Pa")}
    steps = {} if by_hand else {"pressures": [1, 1000], "step": 7200}
    simulation = Simulation(start=NOON, flaws=["all"], by_hand=by_hand, lockstep=True, **steps)
    whole = logged(tmp_path / "whole.csv", orders, 5, simulation=simulation)
    first = logged(tmp_path / "run.csv", orders, stop, simulation=simulation)
    rest, again = (60 - len(first)) / 12, Simulation(lockstep=True)
    parts = logged(tmp_path / "run.csv", orders, rest, simulation=again, resume=True)
    columns = ["flow [sccm]", "gap [torr]"]
    pd.testing.assert_frame_equal(parts[columns], whole[columns], rtol=1e-3)
    assert parts.status.str.count("note ").sum() == 3
    assert whole["gap [torr]"][9000] * 133.322 == pytest.approx(30, rel=0.4)  # not the schedule's


def test_only_a_simulated_run_takes_orders(tmp_path, boiloff):
    run = tmp_path / "run.csv"
    run.write_text(format_header(RunHeader(RIG, None, False, "boiloff", {}, 1.0)))
    result = boiloff("practice", run, "--refill")
    assert (result.status, "takes no orders" in result.stderr) == (2, True)
    run.unlink()
    logged(run, {}, 0.1, simulation=Simulation())
    for pressure in ("5", "0 Pa", "2 bar", "3 K"):
        assert boiloff("practice", run, "--pressure", pressure).status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["run.csv"]
    assert boiloff("practice", run, "--pressure", "1 torr", "--refill").status == 0
