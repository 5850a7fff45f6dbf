"""Real time and real ports. Nothing here depends on how fast the machine is."""

import itertools
import re
import sys
import threading
import time
from types import SimpleNamespace

import pandas as pd
import pytest

from drivers import Declared, SetupError
from drivers.clock import SystemClock
from drivers.simulators.base import Signal
from pipeline.acquisition.probe import probe_rig
from pipeline.acquisition.rows import RowMaker
from pipeline.acquisition.simulation import Simulation, VirtualRig
from pipeline.cli.log_views import TableView
from pipeline.commands.check.result import CheckResult
from pipeline.commands.log import log_run
from pipeline.commands.simulate import serve
from pipeline.formats.run.header import parse_header
from pipeline.formats.run.rows import Row
from pipeline.formats.run.writer import peek
from pipeline.live.supervisor import Supervisor
from pipeline.render.units import parse_units
from rigs.errors import InputError
from rigs.files.documents import parse_document
from rigs.files.rig import load_rig, parse_rig
from tests.pipeline.bench_rig import K_EFF
from tests.pipeline.live.growing import GrowingRun, wait_for
from tests.wine import needs_port_list

pytestmark = pytest.mark.slow

RIG = """
name: "[red]rig\\e[2J"
cryogen: nitrogen
instruments:
  meter: {driver: bronkhorst, port: one, timeout: 3 s}
  gauge: {driver: mks-9xx, port: two, timeout: 3 s}
channels:
  flow: {role: flow, source: meter.mass_flow, unit: ln/min, reference: 0 degC}
  gap: {role: vacuum, source: gauge.pressure, unit: Pa}
"""


class Lab:
    def __init__(self, folder):
        self.run, self.copy = folder / "run.csv", folder / "copy.yaml"
        self.virtual = VirtualRig(parse_rig(parse_document(RIG, "rig")), None, Simulation(speed=1))
        self.meter, self.gauge = self.virtual.wires.values()

    def rig(self, old="", new=""):
        return parse_rig(parse_document(self.copy.read_text().replace(old, new), "copy"))

    def log(self, script, rig=None, **options):
        """Log until the script ends. It is a generator, and each `yield` gives it a row."""
        stop, steps = threading.Event(), script()
        next(steps)

        def on_row(row):
            try:
                steps.send(row)
            except StopIteration:
                stop.set()

        options = {"interval": 0.05, "duration": 60, "stop": stop, "on_row": on_row} | options
        logged = log_run(self.run, rig or self.rig(), **options)
        assert stop.is_set(), "the script never finished"
        return logged


def until(condition):
    while not condition(row := (yield)):
        pass
    return row


def complete(row):
    return None not in row.values.values()


@pytest.fixture
def lab(tmp_path):
    lab = Lab(tmp_path)
    with serve(lab.virtual, lab.copy):
        yield lab


def test_a_dead_instrument_holds_up_no_other_and_comes_back(lab):
    def script():
        yield from until(complete)
        lab.gauge.inject("silent")
        yield from until(lambda row: row.values["gap"] is None)
        meanwhile = 0
        while not complete(row := (yield)):
            assert row.values["gap"] or "gauge: " in row.line
            meanwhile += row.values["flow"] is not None
        assert meanwhile > 5  # of 60 in the gauge's one time-out

    lab.log(script)
    text = lab.run.read_text()
    assert "gauge: reconnected" in text
    header = parse_header(text, "run")
    assert header.simulated
    assert header.instruments["gauge"] == "MKS 901P SIMULATED 1.00"


def test_a_contradiction_after_a_reconnect_empties_only_that_channel(lab):
    signals = lab.gauge.simulators[0].signals

    def script():
        yield from until(complete)
        pascal, signals["pressure"] = signals["pressure"], Signal(lambda: 7.0, Declared("Torr"))
        yield from until(lambda row: "contradicts the rig: it reads in Torr" in row.line)
        yield from until(lambda row: row.values["flow"] and not row.values["gap"])
        signals["pressure"] = pascal
        yield from until(complete)

    lab.log(script)
    assert pd.read_csv(lab.run, comment="#")["gap [Pa]"].max() < 0.02


def test_another_instrument_on_the_port_is_not_logged_in_its_place(lab, monkeypatch):
    def script():
        yield from until(complete)
        monkeypatch.setattr("drivers.simulators.gauges.SERIAL", "1234")
        lab.gauge.inject("doubled")
        row = yield from until(lambda row: "it is now MKS 901P 1234" in row.line)
        assert row.values["gap"] is None

    lab.log(script)


def test_a_contradiction_at_the_start_leaves_no_file(lab, boiloff):
    lab.copy.write_text(lab.copy.read_text().replace("0 degC", "20 degC"))
    result = boiloff("log", lab.run, "--rig", lab.copy)
    assert (result.status, lab.run.exists()) == (2, False)
    assert "instruments.meter: its ln/min refer to 0 degC" in result.stderr


@needs_port_list
def test_an_absent_port_is_a_warning_and_all_absent_an_error(lab, tmp_path):
    absent = str(tmp_path / "absent")
    ports = [keys["port"] for keys in lab.rig().instruments.values()]
    rig = lab.rig(ports[1], absent)
    logged = lab.log(lambda: until(lambda row: row.values["flow"] and "no such" in row.line), rig)
    assert any("This machine's ports" in warning for warning in logged.warnings)

    probe = probe_rig(rig)
    result = CheckResult(rig, probe, messages=[], hashes={})
    meter, gauge = result.json()["probe"]["instruments"]
    assert (probe.ok, meter["failure"], probe.ports is None) == (False, None, False)
    assert meter["identity"].startswith("Bronkhorst")
    flow = meter["readings"]["flow"]
    assert (flow["value"] > 0, flow["unit"], flow["note"]) == (True, "ln/min", "")
    assert gauge == {
        "name": "gauge",
        "driver": "mks-9xx",
        "port": absent,
        "identity": None,
        "readings": {},
        "failure": f"cannot open {absent}: no such port.",
        "contradicts": False,
        "warnings": [],
    }
    assert result.blocks()[-1].rows[1:] == [
        ["  flow", f"{flow['value']:g} ln/min"],
        ["gauge", f"FAILED on {absent}"],
    ]

    document = rig.document
    document["instruments"]["meter"]["port"] = absent + "2"
    with pytest.raises(SetupError, match=r"instruments\.meter: cannot open"):
        log_run(tmp_path / "other.csv", parse_rig(document))
    assert not (tmp_path / "other.csv").exists()


def test_a_run_starts_though_the_ports_cannot_be_listed(lab, tmp_path, monkeypatch):
    broken = SimpleNamespace(comports=lambda **_: 1 / 0)
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", broken)
    rig = lab.rig(lab.rig().instruments["gauge"]["port"], str(tmp_path / "absent"))
    logged = lab.log(lambda: until(lambda row: row.values["flow"]), rig)
    assert "no such port" in logged.warnings[0]
    assert not any("This machine's ports" in warning for warning in logged.warnings)


def test_an_instrument_slower_than_the_interval_is_still_logged(lab):
    signals = lab.gauge.simulators[0].signals
    signals["pressure"] = Signal(lambda: time.sleep(0.12) or 5.0, Declared("Pa"))
    lab.log(lambda: until(lambda row: row.values["gap"] == 5.0))
    assert "gap: asked for 0." in lab.run.read_text()


def test_a_pc_that_slept_leaves_a_gap_and_no_burst_of_rows(lab, monkeypatch):
    now = SystemClock.now

    def script():
        yield from until(complete)
        monkeypatch.setattr(SystemClock, "now", lambda clock: now(clock) + 3600)
        yield from until(lambda row: row.elapsed > 3600 and complete(row))

    assert lab.log(script, duration=3660).rows < 1000
    assert "no samples for 3" in lab.run.read_text()


def test_time_never_runs_backward_when_the_pcs_clock_does():
    maker, walls = RowMaker([]), [100, 101, *range(98, 110), 200]
    rows = [maker.row(wall, elapsed, {}, []) for elapsed, wall in enumerate(walls)]
    assert all(one.time < other.time for one, other in itertools.pairwise(rows))
    assert [row.time for row in rows[-2:]] == [109, 200]
    assert [note for row in rows for note in row.notes] == [
        *("the PC's clock stepped by -4.0 s", "the PC's clock stepped by +90.0 s")
    ]


def test_the_table_survives_a_broken_monitor_and_shows_text_as_text(lab, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "pipeline.live.monitor", None)
    supervisor = Supervisor(lab.run)
    with TableView(lab.run, supervisor) as view:

        def script():
            while "logging goes on" not in supervisor.state:
                view.show((yield))

        lab.log(script, on_start=view.start)
    screen = capsys.readouterr().out
    assert r"[red]rig\x1b[2J" in screen
    assert all(word in screen for word in ("SIMULATED", "ln/min", "k_eff", "logging goes on"))


def test_the_table_shows_the_users_units(tmp_path, capsys):
    run = GrowingRun(tmp_path / "run.csv").add(240)
    supervisor = Supervisor(run.path, units=parse_units(["W/m/K"], "--units"))
    with TableView(run.path, supervisor) as view:
        view.start(peek(run.path)[0], [])
        view.show(Row(run.start, run.elapsed, {}, [], {}))
        wait_for(lambda: supervisor.snapshot)
    shown = re.findall(r"(?:k_eff +|Steady at )([\d.]+).* W/m/K", capsys.readouterr().out)
    assert list(map(float, shown[-2:])) == pytest.approx([K_EFF] * 2, rel=0.01)


def test_simulate_replaces_only_its_own_copy(lab, tmp_path):
    mine = tmp_path / "mine.yaml"
    mine.write_text(RIG)
    with pytest.raises(InputError, match="is no earlier copy"), serve(lab.virtual, mine):
        pass
    assert mine.read_text() == RIG
    with serve(lab.virtual, lab.copy) as served:
        assert load_rig(lab.copy).instruments["meter"]["port"] == served.ports["meter"]


PLUG_IN = """
from dataclasses import dataclass
from drivers import Description, Driver, Reading, Request

@dataclass
class Theirs(Driver):
    factor: float = 1.0

    def offers(self):
        return ["p"]

    def connect(self):
        return Description((yield Request(b"@253MF?;FF", ends=(b";FF",)))[7:])

    def read(self):
        reply = yield Request(b"@253FV?;FF", ends=(b";FF",))
        return {"p": Reading(float(reply[7:]) * self.factor)}
"""


def test_another_package_adds_a_driver(lab, tmp_path, monkeypatch):
    (tmp_path / "their_driver.py").write_text(PLUG_IN)
    (info := tmp_path / "theirs-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: theirs\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[boiloff.drivers]\ntheirs = their_driver:Theirs\n")
    monkeypatch.syspath_prepend(tmp_path)
    document = lab.rig().document
    document["instruments"]["gauge"] |= {"driver": "theirs", "factor": "2.5"}
    document["channels"]["gap"]["source"] = "gauge.p"
    probe = probe_rig(parse_rig(document))
    assert (probe.links[1].identity, probe.readings["gap"].value) == ("MKS", 2.5)
    simulated = log_run(lab.run, parse_rig(document), duration=3, simulation=Simulation())
    assert (simulated.rows, simulated.incomplete_rows) == (3, 0)
