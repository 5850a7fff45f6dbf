"""Alarms are true, hold the verdict back, and give one event for each change."""

import os
import time

import pytest

from pipeline import read_log
from pipeline.formats.notes import Note, add_note
from pipeline.live import alarms, tracker
from pipeline.live.monitor import RunMonitor
from tests.pipeline.live.growing import SCANNER_DEAD, GrowingRun

NO_FLOWMETER = {"flow": None}


class Watched(GrowingRun):
    def __init__(self, folder, **options):
        super().__init__(folder / "run.csv", **options)
        self.events = []
        self.monitor = RunMonitor(self.path, self.events.append)

    def after(self, minutes, every=None, **values):
        for _ in range(round(minutes / every) if every else 1):
            snapshot = self.add(every or minutes, **values).monitor.refresh()
        return snapshot

    @property
    def names(self):
        return [event.event for event in self.events]


@pytest.fixture
def clock(monkeypatch):
    """Moves the alarms' two clocks on."""

    class Clock:
        ahead = 0.0

        def time(self):
            return time.time() + self.ahead

        def monotonic(self):
            return time.monotonic() + self.ahead

    monkeypatch.setattr(alarms, "time", moved := Clock())
    monkeypatch.setattr("pipeline.live.monitor.time", moved)
    return moved


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dead", "status", "named"),
    [
        ({"gap": None}, "gauge: no reply", "'gap' (gauge)"),
        ({"gap": -1.0}, "", "'gap' (gauge)"),  # a number that cannot be
        (SCANNER_DEAD, "scanner: no reply", "'top', 'side', 'vessel' (scanner)"),
        ({"flow": None}, "meter: no reply", "'flow' (meter)"),
    ],
)
def test_a_lost_channel_comes_and_goes(tmp_path, dead, status, named):
    run = Watched(tmp_path)
    assert run.after(240).is_ready
    snapshot = run.after(420, every=140, status=[status], **dead)
    cause = f" The log says: {status}." if status else ""
    assert snapshot.alarm == f"No reading of {named} for 7 h 0 min.{cause}"
    assert (snapshot.is_ready, "can move" in snapshot.state, snapshot.k_eff) == (False, False, None)
    assert RunMonitor(run.path).refresh().alarm == snapshot.alarm
    assert run.after(2).alarm is None
    assert run.after(240).is_ready
    assert run.names[:3] == ["ready", "channel-lost", "channel-back"]
    assert set(run.names[3:]) <= {"ready"}  # if the blind hours began a new step
    assert all(named in event.message for event in run.events[1:3])


@pytest.mark.parametrize("name", ["side", "pump"])
def test_a_channel_that_the_result_does_without_is_a_warning(tmp_path, name):
    run = Watched(tmp_path)
    run.after(240)
    snapshot = run.after(60, **{name: None})
    assert (snapshot.alarm, snapshot.is_ready, run.names) == (None, True, ["ready"])
    assert [f"'{name}'" in warning for warning in snapshot.warnings] == [True]


def test_a_stuck_meter_is_a_lost_one(tmp_path):
    run = Watched(tmp_path)
    run.after(240)
    snapshot = run.after(60, every=20, flow=lambda hours: 0.02)
    assert "No believable reading of 'flow' (meter) for 1 h 0 min" in snapshot.alarm
    assert (snapshot.is_ready, run.after(30, every=10).alarm) == (False, None)
    assert run.names == ["ready", "channel-lost", "channel-back"]


def test_a_loose_plug_does_not_flap(tmp_path):
    run = Watched(tmp_path, interval=5.0, geometry=None)
    run.after(1)
    for _ in range(10):
        run.after(0.25, gap=None)  # as while it reconnects
        run.after(0.25)
    assert run.names == []
    for _ in range(10):
        run.after(0.75, gap=None)
        run.after(0.75)
    assert run.names == ["channel-lost", "channel-back", "channel-lost"]
    assert run.after(2).alarm is None
    assert run.names[3:] == ["channel-back"]


def test_old_trouble_is_no_news_and_a_pause_is_no_lost_channel(tmp_path):
    run = Watched(tmp_path, geometry=None)
    run.add(10).add(10, gap=None).add(10)
    assert run.monitor.refresh().alarm is None
    run.elapsed += 7 * 3600  # and the logger is resumed, at a slower pace
    assert run.after(0.6, **SCANNER_DEAD, flow=None).alarm is None
    run.interval = 300.0
    assert run.after(60, every=5).alarm is None
    assert set(run.names) <= {"ready"}


def test_a_slow_instrument_is_not_lost(tmp_path):
    run = Watched(tmp_path, interval=5.0, geometry=None)
    run.add(10, gap=lambda hours: None if round(hours * 3600) % 60 else 1.0)
    run.after(5, every=0.25, gap=lambda hours: None if round(hours * 3600) % 60 else 1.0)
    assert run.names == []


def test_a_stopped_logger_has_its_true_age_however_seldom_anyone_looks(tmp_path, clock):
    run = Watched(tmp_path, interval=10.0)
    assert run.after(240).is_ready
    run.add(1)
    clock.ahead = 300
    snapshot = run.monitor.refresh()
    assert snapshot.alarm == "No new data for 5 min. Has the logger stopped?"
    assert (snapshot.is_ready, "can move" in snapshot.state) == (False, False)
    clock.ahead = 3900
    assert "for 1 h 5 min" in run.monitor.refresh().alarm
    for _ in range(2):  # on a disk whose clock is an hour behind ours
        clock.ahead += 10
        snapshot = run.after(0)
    assert (snapshot.alarm, snapshot.is_ready) == (None, True)
    assert run.names == ["ready", "logger-stopped"]


@pytest.mark.parametrize("simulated", [False, True])
def test_touching_the_file_makes_no_row_younger(tmp_path, simulated):
    run = GrowingRun(tmp_path / "run.csv", start=time.time() - 1200, simulated=simulated).add(10)
    with run.path.open("a") as file:
        file.write("refilled,99999\n2024-01-01 10:00,99999\n")
    monitor = RunMonitor(run.path)
    assert "No new data for 10 min" in monitor.refresh().alarm
    run.add(0)
    assert (monitor.refresh().alarm, list(monitor.latest.seconds)) == (None, [600])
    assert list(read_log(run.path).seconds) == list(range(0, 601, 20))


def test_a_file_whose_own_time_lags_is_dated_by_its_rows(tmp_path):
    run = GrowingRun(tmp_path / "run.csv", start=time.time() - 600, simulated=False).add(10)
    os.utime(run.path, (time.time() - 600,) * 2)  # as on a network share, while the file is open
    assert RunMonitor(run.path).refresh().alarm is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "values"),
    [
        ({"full_mass": "1 kg"}, {}),
        (
            {"full_mass": "1 kg", "channels": NO_FLOWMETER | {"m": {"role": "mass", "unit": "kg"}}},
            {"m": lambda hours: 13 - 0.072 * hours},
        ),
        (
            {"channels": NO_FLOWMETER | {"m": {"role": "mass", "unit": "kg", "offset": "-12 kg"}}},
            {"m": lambda hours: 13 - 0.072 * hours},
        ),
        (
            {"channels": {"l": {"role": "level", "unit": "%", "capacity": "1.2405 L"}}},  # 1 kg
            {"l": lambda hours: 100 - 7.2 * hours},
        ),
    ],
    ids=["flowmeter", "scale", "tared scale", "level gauge"],
)
def test_the_liquid_is_followed_until_it_is_low(tmp_path, options, values):
    run = Watched(tmp_path, interval=60.0, **options)
    snapshot = run.after(300, **values)
    assert snapshot.liquid.mass == pytest.approx(1 - 5 * 0.072, abs=0.006)
    assert snapshot.liquid.time_left / 3600 == pytest.approx(1 / 0.072 - 5, rel=0.03)
    assert run.after(390, every=130, **values).alarm is None  # 2.4 h are left
    snapshot = run.after(60, every=10, **values)
    assert snapshot.alarm.startswith("The liquid is low. 0.")
    assert "for about 1 h " in snapshot.alarm
    assert (snapshot.is_ready, "can move" in snapshot.state) == (False, False)
    assert run.names.count("liquid-low") == 1


@pytest.mark.parametrize("seen_by", ["its surge", "a note"])
def test_a_refill_ends_the_alarm(tmp_path, seen_by):
    run = Watched(tmp_path, interval=60.0, full_mass="0.4 kg")
    assert "liquid is low" in run.after(240).alarm
    if seen_by == "a note":
        add_note(run.path, Note(text="Refilled", start=run.elapsed, refilled=True))
    else:
        run.after(4, flow=0.08)
    snapshot = run.after(30, every=10)
    assert (snapshot.alarm, snapshot.liquid.mass) == (None, pytest.approx(0.364, abs=0.005))
    assert "liquid is low" in run.after(210).alarm
    assert run.names.count("liquid-low") == 2


def test_a_scale_sees_a_part_refill(tmp_path):
    scale = NO_FLOWMETER | {"m": {"role": "mass", "unit": "kg"}}
    run = Watched(tmp_path, interval=60.0, full_mass="0.4 kg", channels=scale)
    assert "liquid is low" in run.after(240, m=lambda hours: 12.4 - 0.072 * hours).alarm
    for _ in range(6):
        snapshot = run.after(6, m=lambda hours: 12.6 - 0.072 * hours)
        left = 0.6 - 0.072 * run.elapsed / 3600
        assert (snapshot.alarm, snapshot.liquid.mass) == (None, pytest.approx(left, abs=0.015))


def test_a_vessel_that_runs_dry_is_an_alarm_on_any_rig(tmp_path):
    run = Watched(tmp_path, interval=60.0)
    run.after(300)
    assert "Has the liquid run out?" in run.after(60, every=20, flow=0.001).alarm
    assert run.names == ["ready", "liquid-low"]


@pytest.mark.slow
def test_the_liquid_does_not_drift_once_a_step_outgrows_its_bins(tmp_path, monkeypatch):
    monkeypatch.setattr(tracker, "_OPEN_BINS", 20)
    run = Watched(tmp_path, interval=60.0, geometry=None, full_mass="1 kg")
    run.after(100)
    assert run.after(60, every=1).liquid.mass == pytest.approx(1 - 0.072 * 160 / 60, abs=0.004)


def test_ready_is_confirmed_and_told_once_for_each_step(tmp_path):
    run = Watched(tmp_path, interval=60.0, geometry=None, steady={"window": "20 min"})
    states = [run.after(2).state for _ in range(30)]
    first = next(n for n, state in enumerate(states) if "Steady at" in state)
    assert ["Checking" in state for state in states[first : first + 3]] == [True, True, False]
    assert not run.after(2, gap=3.0, flow=0.04).is_ready  # long before a bin shows the new step
    assert run.after(90, every=10, gap=3.0, flow=0.04).is_ready
    assert run.names == ["ready", "ready"]


@pytest.mark.parametrize("meter", ["flow", "m"])
def test_ready_comes_again_when_the_next_step_began_in_the_same_bin(tmp_path, meter):
    """A script sets the pressure within seconds, and a bin is a minute."""
    scale = NO_FLOWMETER | {"m": {"role": "mass", "unit": "kg"}} if meter == "m" else {}
    run = Watched(tmp_path, interval=5.0, geometry=None, channels=scale)
    assert run.after(120 + 1 / 6, m=lambda hours: 20 - 0.072 * hours).is_ready
    faster = {"gap": 3.0, "flow": 0.04, "m": lambda hours: 20.1442 - 0.144 * hours}
    assert run.after(90, every=10, **faster).is_ready
    assert run.names == ["ready", "ready"]


def test_the_alarms_outlive_a_fault_in_the_reduction(tmp_path, monkeypatch):
    run = Watched(tmp_path)
    run.after(240)
    monkeypatch.setattr(tracker, "own_estimates", lambda *_: 1 / 0)
    snapshot = run.after(10)
    assert (snapshot.is_ready, "ZeroDivisionError" in snapshot.state) == (False, True)
    assert "'gap'" in run.after(10, gap=None).alarm
