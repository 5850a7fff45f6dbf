"""Notes: from the command to the disk, and on to the reduction and its report."""

import gzip
import json
import os
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from pipeline import Simulation, log_run, plot_timeline, reduce_log
from pipeline.formats.notes import Note, add_note, notes_path, read_notes
from pipeline.reading.joining import join_logs
from pipeline.reading.read_log import read_log
from pipeline.reduction.wording import OfRun
from rigs import InputError
from tests.messages import says
from tests.pipeline.bench_rig import K_EFF, flat_log, save

MARKUP = "<script>alert(1)</script> $x^$ =1+1 \x1b[2J [bold]"


@pytest.fixture
def spoiled(tmp_path):
    """A foreign log whose flow is 3 % high in its last hour."""
    table = flat_log(hours=5)
    table.loc[4:, "flow"] *= 1.03
    return save(tmp_path, table)


def test_a_stretch_is_left_out_until_its_note_is_withdrawn(spoiled, boiloff):
    log, rig = spoiled
    before, untouched = boiloff("reduce", log, "--rig", rig, "--json").json, log.read_bytes()
    assert boiloff("note", log, "door open", "--exclude", "3.99h..6h").status == 0
    after = boiloff("reduce", log, "--rig", rig, "--json").json
    assert [point["k_eff"] for point in after["points"]] == pytest.approx([K_EFF], rel=1e-3)
    assert after["points"] != before["points"]
    assert [(each["why"], each["elapsed_start"]) for each in after["excluded"]] == [
        ("door open", pytest.approx(3.99 * 3600))
    ]
    assert str(notes_path(log)) in [each["path"] for each in after["record"]["inputs"]]
    assert boiloff("note", log, "--withdraw", 1).status == 0
    assert boiloff("reduce", log, "--rig", rig, "--json").json["points"] == before["points"]
    assert boiloff("note", log, "again", "--json").json["added"] == 2
    assert log.read_bytes() == untouched


def test_notes_stay_text_in_the_terminal_the_report_and_the_timeline(spoiled, boiloff, tmp_path):
    log, rig = spoiled
    shown = boiloff("note", log, MARKUP, "--at", "1h").stdout
    assert ("\x1b" in shown, "[bold]" in shown) == (False, True)
    boiloff("note", log, "$\\frac$ valve", "--at", "2h")
    result = boiloff("reduce", tmp_path, "--rig", rig, "--out", tmp_path / "out", "--json")
    assert [note["text"] for note in result.json["runs"][0]["notes"]] == [MARKUP, "$\\frac$ valve"]
    assert (len(result.json["runs"]), "Passed over" in result.stderr) == (1, False)
    report = (tmp_path / "out/runs/log/report.html").read_text(encoding="utf-8")
    assert ("<script>" in report, "&lt;script&gt;alert(1)" in report) == (False, True)
    top = plot_timeline(reduce_log(log, rig))[0]
    assert [text.get_position()[0] for text in top.texts if "valve" in text.get_text()] == [2]


def test_notes_keep_their_time_when_a_log_is_joined_trimmed_or_compressed(tmp_path, boiloff):
    table = flat_log()
    first, _ = save(tmp_path, table.loc[:1.999], name="a.csv")
    second, rig = save(tmp_path, table.loc[2:], name="b.csv")
    boiloff("note", second, "x", "--exclude", "1h..1.5h")

    def stretch(log):
        return [(each.start / 3600, each.end / 3600) for each in reduce_log(log, rig).exclusions]

    assert stretch(join_logs([read_log(first), read_log(second)])) == [(3, 3.5)]
    save(tmp_path, table.loc[2.5:], name="b.csv")
    assert stretch(second) == [(0.5, 1)]
    (packed := tmp_path / "b.csv.gz").write_bytes(gzip.compress(second.read_bytes()))
    assert stretch(packed) == [(0.5, 1)]
    save(tmp_path, table.loc[:1.999], name="b.csv")
    assert stretch(second) == []
    assert says(reduce_log(second, rig), OfRun.NOTE_ELSEWHERE, number=1, text="x")


def test_a_log_without_dates_takes_notes(tmp_path, boiloff):
    table = flat_log().assign(time=lambda table: (table.index * 3600).round())
    log, rig = save(tmp_path, table.rename(columns={"time": "time [s]"}))
    boiloff("note", log, "x", "--exclude", "1h..2h")
    assert [(each.start, each.end) for each in reduce_log(log, rig).exclusions] == [(3600, 7200)]


def test_a_noted_refill_fills_the_vessel_without_a_surge(tmp_path, boiloff):
    log, rig = save(tmp_path, flat_log(), full_mass="1 kg")
    boiloff("note", log, "--refilled", "--at", "3h")
    boiled = reduce_log(log, rig).series.conditions.boiled_off
    assert [boiled.max(), boiled[-1]] == pytest.approx([3 * 0.072, 0.072], rel=0.03)


@pytest.fixture
def noon_run(tmp_path, monkeypatch):
    """Logs two hours from 12:00 UTC. A function then sets this PC's clock so many hours ahead."""
    run, (_, rig) = tmp_path / "run.csv", save(tmp_path, flat_log())

    def log(hours_ahead):
        zone = timezone(timedelta(hours=hours_ahead))

        def on_this_pc(moment):
            return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)

        for module in ("pipeline.reduction.windows", "pipeline.commands.note"):
            monkeypatch.setattr(f"{module}.on_this_pc", on_this_pc)
        noon = Simulation([1.0], start=datetime(2024, 5, 1, 12, tzinfo=UTC))
        log_run(run, rig, interval=120, duration=7200, simulation=noon)
        return run

    return log


@pytest.mark.parametrize(
    ("hours_ahead", "typed"),
    [
        (0, "12:30..13:00"),
        (9, "21:30+09:00..22:00+09"),
        (9, "12:30Z..2024-05-01T13:00Z"),
        (-5, "2024-05-01T07:30-05:00..8:00-0500"),
        (13, "01:30+13:00..02:00+13:00"),  # on the next day
    ],
)
def test_a_time_in_a_run_file_is_one_moment_to_every_command(boiloff, noon_run, hours_ahead, typed):
    run = noon_run(hours_ahead)
    (given,) = reduce_log(run, exclude=[typed], method="steps").exclusions
    (noted,) = boiloff("note", run, "door", "--exclude", typed, "--json").json["notes"]
    assert (
        (given.start, given.end) == (noted["elapsed_start"], noted["elapsed_end"]) == (1800, 3600)
    )


def test_a_time_that_could_be_local_or_utc_is_refused_but_a_window_stays_utc(boiloff, noon_run):
    run = noon_run(1)  # 13:10 is in the run on both clocks
    for command in (
        ("note", run, "x", "--at", "13:10"),
        ("note", run, "x", "--exclude", "13:10..13:50"),
        ("reduce", run, "--exclude", "13:10..13:50"),
        ("reduce", run, "--exclude", "2024-05-01T13:10..2h"),
    ):
        result = boiloff(*command)
        assert (result.status, "13:10+01:00 for this PC's" in result.stderr) == (2, True)
    with pytest.raises(InputError, match="13:10Z for UTC"):
        reduce_log(run, drop=["13:10"], method="steps")
    assert not notes_path(run).exists()
    assert reduce_log(run, windows=["13:10..13:50"]).steps[0].start == 4200


def test_a_new_run_does_not_inherit_the_notes_of_its_name(boiloff, noon_run, tmp_path):
    run = noon_run(0)
    boiloff("note", run, "valve")
    run.unlink()
    assert read_notes(noon_run(0)).notes == ()
    assert "valve" in (tmp_path / "run.csv.notes-old-1.jsonl").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("x", "--at", "9h"), "is not in the log"),
        (("x", "--at", "soon"), "--at soon: "),
        (("x", "--exclude", "2h..1h"), "must start before"),
        (("--exclude", "1h..2h"), "give the note's text"),
        (("x", "--exclude", "1h..2h", "--at", "1h"), "Make two notes"),
        ((" ",), "needs a text"),
        (("x" * 1001,), "1,000 characters"),
        (("--withdraw", "1"), "has no note 1"),
    ],
)
def test_refusals_write_nothing(spoiled, boiloff, arguments, message):
    result = boiloff("note", spoiled[0], *arguments)
    assert (result.status, notes_path(spoiled[0]).exists()) == (2, False)
    assert message in result.stderr


def test_a_note_is_synced_and_a_torn_line_costs_no_other(tmp_path, monkeypatch):
    log, synced, fsync = tmp_path / "log.csv", [], os.fsync
    path = notes_path(log)
    monkeypatch.setattr(os, "fsync", lambda fd: fsync(fd) or synced.append(path.read_bytes()))
    add_note(log, Note(text="충전 완료", start=1))
    assert synced[0] == path.read_bytes()
    path.write_bytes(synced[0] + synced[0][:30])
    add_note(log, Note(text="second", start=2))
    for encoding in ("ascii", "utf-8-sig", "utf-16"):
        path.write_text(synced[-1].decode(), encoding=encoding, newline="\r\n")
        notebook = read_notes(log)
        assert [note.text for note in notebook.notes] == ["충전 완료", "second"]
        assert ["line 2 is damaged" in warning for warning in notebook.warnings] == [True]


def test_writers_at_once_get_numbers_of_their_own(tmp_path):
    log = tmp_path / "log.csv"
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: add_note(log, Note(text="x", start=n)), range(20)))
    notes = read_notes(log).notes
    assert [note.number for note in notes] == list(range(1, 21))
    assert np.array_equal(sorted(note.start for note in notes), range(20))


def test_a_newer_format_says_to_upgrade(spoiled, boiloff):
    log, rig = spoiled
    notes_path(log).write_text(json.dumps({"format_version": 2}) + "\n")
    for command in (("reduce", log, "--rig", rig), ("note", log, "x")):
        result = boiloff(*command)
        assert (result.status, "Upgrade to a newer boiloff" in result.stderr) == (2, True)
