"""The logger as a process: killed, interrupted, out of disk, or with nobody listening."""

import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and fork"),
]

BOILOFF = (sys.executable, "-m", "pipeline")
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
RIG = """
cryogen: nitrogen
instruments: {meter: {driver: bronkhorst, port: COM3, timeout: 5 s}}
channels: {flow: {role: flow, source: meter.mass_flow, unit: g/h}}
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "rig.yaml").write_text(RIG)
    return tmp_path / "run.csv", tmp_path / "rig.yaml"


def fast(run, rig):
    return [*BOILOFF, "log", run, "--rig", rig, "--simulate", "--speed", "max", "--duration", "1h"]


def test_fifty_kills_lose_no_row_that_was_shown(files):
    run, rig = files
    command = [sys.executable, Path(__file__).with_name("killer.py"), run, rig, "50"]
    output = subprocess.check_output(command, text=True, timeout=240).partition("warmed up")[2]
    shown = [line for line in output.splitlines() if line[:1].isdigit()]
    assert len(shown) > 50
    assert set(shown) <= set(run.read_text().splitlines())
    table = pd.read_csv(run, comment="#", parse_dates=["time"])
    assert table["status"].str.contains("resumed").sum() >= 32
    assert (table["elapsed [s]"].diff()[1:] >= 0).all()
    assert table["time"].is_monotonic_increasing


def test_signals_end_a_logger_and_a_simulator_cleanly(files, boiloff):
    run, rig = files
    copy = rig.with_name("copy.yaml")
    with subprocess.Popen([*BOILOFF, "simulate", rig, "--out", copy, "--pty"], **PIPES) as server:
        try:
            assert "Serving until Ctrl-C" in server.stderr.readline()
            command = [
                *BOILOFF,
                "log",
                run,
                "--rig",
                copy,
                "--interval",
                "50ms",
                "--duration",
                "1h",
            ]
            with subprocess.Popen(command, **PIPES) as logger:
                try:
                    shown = [logger.stdout.readline() for _ in range(4)]
                    second = boiloff("log", run, "--rig", copy, "--resume")
                finally:
                    logger.send_signal(signal.SIGTERM)
                shown += logger.stdout.readlines()
        finally:
            server.send_signal(signal.SIGINT)
    assert (server.returncode, logger.returncode, second.status) == (0, 0, 2)
    assert "another logger" in second.stderr
    assert shown[0] == "# simulated\n"
    assert run.read_text().endswith("".join(shown[1:]))


@pytest.mark.parametrize("reader", ["closes", "stalls"])
def test_logging_outlives_its_reader(files, reader):
    with subprocess.Popen(fast(*files), **PIPES) as logger:
        if reader == "closes":
            logger.stdout.close()
        assert logger.wait(timeout=120) == 0
    assert len(pd.read_csv(files[0], comment="#")) == 3600


def test_a_full_disk_is_a_loud_failure_that_leaves_a_readable_file(files):
    limited = ["sh", "-c", 'ulimit -f 100; exec "$@"', "sh"]
    result = subprocess.run([*limited, *fast(*files)], **PIPES, check=False)
    assert result.returncode == 1
    assert "LOGGING HAS STOPPED" in result.stderr
    assert "--resume" in result.stderr
    table = pd.read_csv(files[0], comment="#")
    assert len(table) == len(result.stdout.splitlines()) - 2 > 0
    assert (table["status"] == "ok").all()
