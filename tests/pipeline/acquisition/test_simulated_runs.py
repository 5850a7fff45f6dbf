"""From the virtual dewar through the drivers and the file, and back to its true k_eff."""

import os
from datetime import UTC, datetime

import pandas as pd
import pytest
import serial

from pipeline.acquisition.simulation import Simulation
from pipeline.commands.log import log_run
from pipeline.formats.run.header import parse_header
from rigs.examples import example_names, example_text
from rigs.files.documents import parse_document
from rigs.files.rig import load_rig
from rigs.files.specimen import parse_specimen

pytestmark = pytest.mark.slow

NOON = datetime(2024, 5, 1, 12, tzinfo=UTC)
LEVEL = """
cryogen: argon
geometry: {shape: flat-plate, area: 0.3 m2, thickness: 40 mm}
channels:
  level: {role: level, unit: '%', capacity: 30 L, logged_unit: V, gain: 10, offset: -2 %}
  wall: {role: warm, unit: degF}
  gap: {role: vacuum, unit: micron}
  heater: {role: heater, unit: mW}
"""
BUS = """
cryogen: nitrogen
geometry: {shape: sphere, inner_diameter: 0.3 m, outer_diameter: 0.4 m}
instruments:
  a: {driver: alicat, port: COM3}
  b: {driver: alicat, port: COM3, address: b}
  t: {driver: lakeshore, port: COM4}
  own: {driver: ascii, port: COM5, pattern: '(?P<p>.*) Pa'}
channels:
  flow: {role: flow, source: b.mass_flow, unit: slpm, reference: 70 degF, zero: 0.01 slpm}
  purge: {role: monitor, source: a.volumetric_flow}
  wall: {role: warm, source: t.2, unit: degC}
  gap: {role: vacuum, source: own.p, unit: Pa}
"""
RIGS = {name: example_text(name) for name in example_names()} | {"level": LEVEL, "bus": BUS}
FAST = ("--simulate", "--speed", "max")


@pytest.fixture(autouse=True)
def no_real_port(monkeypatch):
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: pytest.fail("opened a port"))


@pytest.fixture
def files(tmp_path):
    (tmp_path / "rig.yaml").write_text(RIGS["bench-dewar"], encoding="utf-8")
    return tmp_path / "run.csv", tmp_path / "rig.yaml"


def table(run):
    return pd.read_csv(run, comment="#")


@pytest.mark.parametrize("name", RIGS)
def test_reduce_gives_the_true_k_eff_back(name, files, boiloff):
    run, rig = files
    rig.write_text(RIGS[name], encoding="utf-8")
    logged = log_run(run, load_rig(rig), interval=60, simulation=Simulation([0.1, 10, 300]))
    assert logged.incomplete_rows == 0
    points = boiloff("reduce", run, "--json").json["points"]
    assert [point["status"] for point in points] == ["steady"] * 3
    for key, tolerance in (("k_eff", 4e-3), ("pressure", 1e-2)):
        truth = [getattr(step, key) for step in logged.steps]
        assert [point[key] for point in points] == pytest.approx(truth, rel=tolerance)


@pytest.mark.parametrize("material", ["material: vacuum", "material: mli\nlayers: 10"])
def test_any_material_fills_it(material, files, boiloff):
    run, rig = files
    specimen, simulation = parse_specimen(parse_document(material, "")), Simulation([1e-3])
    logged = log_run(run, load_rig(rig), interval=90, specimen=specimen, simulation=simulation)
    expected = float(specimen.conductivity(1e-3, 293.15, 77.355, load_rig(rig)))
    assert logged.steps[0].k_eff == pytest.approx(expected, rel=1e-4)
    (point,) = boiloff("reduce", run, "--json").json["points"]
    assert point["k_eff"] == pytest.approx(expected, rel=0.01)


def test_a_resumed_run_is_the_run_that_was_never_stopped(files, tmp_path):
    run, rig = files
    simulation = Simulation([1, 100], step=[3600, 2400], seed=4, start=NOON, flaws=["all"])
    log_run(tmp_path / "whole.csv", load_rig(rig), interval=30, simulation=simulation)
    log_run(run, load_rig(rig), interval=30, duration=900, simulation=simulation)
    log_run(run, simulation=Simulation(), resume=True)
    whole = (tmp_path / "whole.csv").read_text()
    assert run.read_text().replace("resumed", "ok") == whole
    assert table(run)["time"].iloc[[0, -1]].tolist() == [
        *("2024-05-01T12:00:00.000Z", "2024-05-01T13:39:30.000Z")
    ]
    assert parse_header(whole, "run").simulated


def test_faults_leave_empty_cells_with_causes_and_change_no_other(files, tmp_path):
    run, rig = files
    for path, rate in ((run, 0.02), (tmp_path / "clean.csv", 0)):
        simulation = Simulation(fault_rate=rate, start=NOON)
        log_run(path, load_rig(rig), interval=20, duration=8000, simulation=simulation)
    faulty, clean = table(run), table(tmp_path / "clean.csv")
    missing = faulty.isna().any(axis=1)
    assert 10 < missing.sum() < 200
    assert faulty["status"][missing].str.contains("(?:meter|scanner|gauge): ").all()
    assert faulty.fillna(clean).drop(columns="status").equals(clean.drop(columns="status"))


def test_a_row_is_on_the_disk_before_it_is_shown(files, monkeypatch):
    run, rig = files
    synced, shown, fsync = [""], [], os.fsync
    monkeypatch.setattr(os, "fsync", lambda fd: fsync(fd) or synced.append(run.read_text()))

    def show(row):
        shown.append(row.line in synced[-1])

    log_run(run, load_rig(rig), duration=5, simulation=Simulation(speed=100), on_row=show)
    assert shown == [True] * 5


def test_plain_lines_are_the_files_rows(files, boiloff):
    run, rig = files
    result = boiloff("log", run, "--rig", rig, *FAST, "--interval", "0.1s", "--duration", "0.3s")
    assert (result.status, result.stderr) == (0, f"Logged 3 rows to {run}.\n")
    assert result.stdout.splitlines() == ["# simulated", *run.read_text().splitlines()[-4:]]


@pytest.mark.parametrize(
    ("edit", "options", "message"),
    [
        (("", ""), FAST, "exists already. Add --resume"),
        (("", ""), ("--resume",), "holds a simulated run"),
        (("", ""), (*FAST, "--resume", "--seed", "9"), "--seed: "),
        (("", ""), (*FAST, "--resume", "--flaw", "lag"), "--flaw: "),
        (("", ""), (*FAST, "--resume", "--step", "1h"), "--step: "),
        (("", ""), (*FAST, "--flaw", "crep"), "--flaw: 'crep' is not a flaw"),
        (("25 degC", "0 degC"), (*FAST, "--resume"), "channels.flow.reference differs"),
        (("  vent:", "  #"), (*FAST, "--resume"), "channels.vent is missing"),
        (("", ""), ("--seed", "1"), "--seed: applies only with --simulate"),
        (("", ""), (*FAST, "--interval", "1"), "--interval: '1' has no unit"),
        (("", ""), (*FAST, "--interval", "0s"), "--interval: must be at least"),
        (("", ""), ("--simulate", "--speed", "nan"), "--speed: must be above zero"),
    ],
)
def test_refusals_leave_the_file_alone(files, boiloff, edit, options, message):
    run, rig = files
    boiloff("log", run, "--rig", rig, *FAST, "--duration", "3s")
    before = run.read_bytes()
    rig.write_text(rig.read_text().replace(*edit))
    result = boiloff("log", run, "--rig", rig, *options)
    assert (result.status, run.read_bytes()) == (2, before)
    assert message in result.stderr


def test_resuming_with_other_ports_and_geometry_warns_about_the_geometry(files, boiloff):
    run, rig = files
    boiloff("log", run, "--rig", rig, *FAST, "--duration", "3s")
    rig.write_text(rig.read_text().replace("/dev/ttyUSB", "COM").replace("fem", "teertstra"))
    result = boiloff("log", run, "--rig", rig, *FAST, "--duration", "2s", "--resume")
    assert "To use the new geometry, give --rig" in result.stderr
    assert table(run)["elapsed [s]"].tolist() == [0, 1, 2, 3, 4]


def test_the_rig_and_the_specimen_may_be_given_as_files(files, tmp_path):
    run, rig = files
    (specimen := tmp_path / "gap.yaml").write_text("name: empty\nmaterial: vacuum\n")
    log_run(run, rig, duration=2, specimen=specimen, simulation=Simulation([1e-3]))
    assert parse_header(run.read_text(), "run").specimen["name"] == "empty"
