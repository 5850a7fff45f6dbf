"""`--on-event`: the user's command, from `log` and from `watch`."""

import json
import os
import shlex
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipeline import reduce_log
from pipeline.live import events
from pipeline.live.events import EventCommand, RunEvent
from rigs.examples import example_text
from tests.pipeline.live.growing import GrowingRun, wait_for
from tests.test_docs import ROOT, examples

pytestmark = pytest.mark.slow

RECORD = "import sys; line = sys.stdin.read(); open(sys.argv[1], 'a').write(line)\n"


def command_line(*words):
    return (subprocess.list2cmdline if os.name == "nt" else shlex.join)(list(map(str, words)))


@pytest.fixture
def recorder(tmp_path):
    """A function that makes a command from more Python, and one that gives its events so far."""
    (folder := tmp_path / "my scripts").mkdir()
    record = folder / "the events.jsonl"
    record.touch()

    def command(more=""):
        (folder / "record.py").write_text(RECORD + more)
        return command_line(sys.executable, folder / "record.py", record)

    return command, lambda: [json.loads(line) for line in record.read_text().split("\n")[:-1]]


def test_the_text_reaches_the_command_only_as_json(recorder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, recorded = recorder
    text, complaints = "± 충전 '\" $(echo x > a) `echo x > b` & echo x > c %PATH%\n", []
    with EventCommand(command("assert len(sys.argv) == 2"), complaints.append) as runner:
        assert runner.warnings == []
        runner.fire(RunEvent("ready", 0.0, Path("a b.csv"), text))
    fields = {"time": "1970-01-01T00:00:00+00:00", "run": str(tmp_path / "a b.csv")}
    assert wait_for(recorded) == [{"event": "ready", "message": text, **fields}]
    assert (complaints, [path.name for path in tmp_path.iterdir()]) == ([], ["my scripts"])


def test_a_command_that_hangs_or_fails_holds_no_event_back(recorder, tmp_path, monkeypatch):
    monkeypatch.setattr(events, "_TURN", 0.2)
    (command, recorded), complaints, go = recorder, [], tmp_path / "go"
    hang = f"import os, time\nwhile not os.path.exists({str(go)!r}): time.sleep(0.05)\n"
    try:
        with EventCommand(command(hang + "sys.exit('no phone')"), complaints.append) as runner:
            for name in ("ready", "liquid-low"):
                runner.fire(RunEvent(name, 0.0, tmp_path, ""))
        wait_for(lambda: len(recorded()) == 2)
    finally:
        go.touch()
    wait_for(lambda: len(complaints) == 2)
    assert "--on-event failed at 'ready': exit status 1, no phone" in complaints
    assert "no program 'no-such-program'" in EventCommand("no-such-program x", print).warnings[0]


def test_a_frozen_terminal_holds_no_event_back(recorder, tmp_path):
    """As a Windows console is while text is selected in it."""
    (command, recorded), thawed = recorder, threading.Event()
    runner = EventCommand(command("sys.exit(1)"), lambda failure: thawed.wait())
    try:
        for name in ("ready", "liquid-low"):
            runner.fire(RunEvent(name, 0.0, tmp_path, ""))
        wait_for(lambda: len(recorded()) == 2)
    finally:
        thawed.set()
    assert [each["event"] for each in recorded()] == ["ready", "liquid-low"]


def test_watch_tells_of_alarms_with_no_browser(recorder, tmp_path):
    command, recorded = recorder
    run = GrowingRun(tmp_path / "run.csv", interval=0.5).add(1).add(1, gap=None)
    watch = [sys.executable, "-m", "pipeline", "watch", run.path, "--port", "0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*watch, "--on-event", command()], **pipes) as watcher:
        try:
            wait_for(lambda: run.add(0, gap=None) and recorded())
            run.add(1)
            wait_for(lambda: len(recorded()) == 3)
            assert b" channel-lost: No reading of 'gap'" in watcher.stderr.readline()
        finally:
            watcher.kill()
    assert [each["event"] for each in recorded()] == [
        "channel-lost",
        "channel-back",
        "logger-stopped",
    ]
    assert "'gap' (gauge)" in recorded()[0]["message"]


def test_the_logger_writes_every_row_while_its_command_hangs(
    recorder, tmp_path, boiloff, monkeypatch
):
    """The command ends only once the last row is there, so waiting for it would never end."""
    monkeypatch.setattr(events, "_TURN", 600)
    (command, recorded), run, rig = recorder, tmp_path / "run.csv", tmp_path / "rig.yaml"
    rig.write_text(example_text("bench-dewar") + "steady: {window: 10 min}\n")
    hang = f"import time\nwhile ',7140.000,' not in open({str(run)!r}).read(): time.sleep(0.05)\n"
    options = shlex.split("--simulate --speed max --interval 1min --pressure 1000Pa --step 2h")
    result = boiloff(
        "log", run, "--rig", rig, *options, "--on-event", command(hang + "print(1); 1 / 0")
    )
    assert (result.status, len(pd.read_csv(run, comment="#"))) == (0, 120)
    assert [each["event"] for each in recorded()] == ["ready", "logger-stopped"]
    assert "failed at 'ready'" in result.stderr
    assert result.stdout.splitlines()[1:] == run.read_text().splitlines()[-121:]


def test_the_manuals_script_steps_the_virtual_dewar_through_six_pressures(
    tmp_path, monkeypatch, boiloff
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    monkeypatch.setattr(events, "_TURN", 120)
    (script,) = (
        body for _, title, body in examples(ROOT / "docs/watching.md") if title == "step.py"
    )
    Path("step.py").write_text(script, encoding="utf-8")
    Path("rig.yaml").write_text(
        example_text("bench-dewar").replace("liquid_mass: 8", "full_mass: 1.5")
    )
    options = "--rig rig.yaml --practice --speed max --interval 1min --duration 14h --flaw all"
    step = command_line(sys.executable, "step.py")
    result = boiloff("log", "day.csv", *options.split(), "--on-event", step)
    assert (result.status, "failed" in result.stderr) == (0, False)

    reduction = reduce_log("day.csv")
    points, hours = reduction.points, reduction.series.last[-1] / 3600
    assert list(points.pressure) == pytest.approx([0.01, 0.3, 1.5, 6, 25, 100], rel=0.6)
    assert set(points.status) <= {"steady", "modelled"}
    assert [note.text for note in reduction.notes].count("Refilled") >= 1
    # The truth is the specimen's own, at the pressure that the gauge's error leaves in doubt.
    specimen = reduction.specimen
    truth, higher = (
        specimen.conductivity(pressure.to_numpy(), points.warm.to_numpy(), points.cold.to_numpy())
        for pressure in (points.pressure, points.pressure + points.u_pressure)
    )
    sigmas = (points.k_eff - truth) / np.hypot(points.u_k_eff, higher - truth)
    print(f"{hours:.1f} h of rig time; errors in sigma: {sigmas.round(2).tolist()}")
    assert sigmas.abs().max() < 2
    assert hours < 13
