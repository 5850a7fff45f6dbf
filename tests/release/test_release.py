"""The two promises: released programs keep working, and released files keep opening.

The files in v1/ were written by release 1.0.0 from a simulated run, and those in v1.1/ are of the
formats that release 1.1.0 added. Never edit them. Where a correction moves a pinned number,
corrections.json has the new one, with its reason.
"""

import json
import shutil
from pathlib import Path

import pytest

from pipeline import read_log, read_points
from tests.release import surface

V1 = Path(__file__).parent / "v1"
SURFACES = [
    json.loads((V1.parent / release / "surface.json").read_text(encoding="utf-8"))
    for release in ("v1", "v1.1")
]
NAMES = [item for pinned in SURFACES for item in pinned["python"].items()]
RESULTS = json.loads((V1 / "results.json").read_text(encoding="utf-8"))
FIELDS = json.loads((V1.parent / "fields.json").read_text(encoding="utf-8"))
CORRECTIONS = json.loads((V1.parent / "corrections.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("pinned", SURFACES, ids=["1.0", "1.1"])
def test_commands_and_flags(pinned):
    now = surface.commands()
    for command, flags in pinned["commands"].items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.parametrize(("name", "then"), NAMES, ids=[name for name, _ in NAMES])
def test_public_names(name, then):
    now = surface.python_names()[name]
    assert set(then.get("attributes", ())) <= set(now.get("attributes", ()))
    old, new = then.get("parameters", []), now.get("parameters", [])
    positional = [each.rstrip("=") for each in old if not each.startswith("*")]
    assert [each.rstrip("=") for each in new[: len(positional)]] == positional
    assert {each.strip("*=") for each in old} <= {each.strip("*=") for each in new}
    required = [
        {each.lstrip("*") for each in side if not each.endswith("=")} for side in (new, old)
    ]
    assert required[0] <= required[1]


@pytest.mark.parametrize("name", FIELDS)
def test_fields_that_a_release_let_a_program_replace(name):
    assert set(FIELDS[name]) <= set(surface.replaceable(name))


@pytest.mark.parametrize("case", RESULTS, ids=lambda case: case["command"])
def test_stored_files_give_the_same_keys_and_results(case, boiloff, monkeypatch):
    monkeypatch.chdir(V1)
    result = boiloff(*case["command"].split(), "--json").json
    assert set(case["keys"]) <= surface.key_paths(result)
    corrected = {c["path"]: c["value"] for c in CORRECTIONS if c["command"] == case["command"]}
    for path, expected in (case["values"] | corrected).items():
        found = result
        for key in path.split("."):
            found = found[int(key) if key.isdigit() else key]
        assert found == pytest.approx(expected, rel=1e-3), path


def test_a_stored_study_and_its_notes(tmp_path, boiloff):
    shutil.copytree(V1, tmp_path / "v1")
    folder = shutil.copytree(V1.parent / "v1.1", tmp_path / "v1.1")
    shutil.copy(V1 / "run.csv", folder)
    result = boiloff("study", folder / "study.yaml", "--json").json
    assert {"specimens", "coefficients", "calibrations", "excluded", "warnings"} <= set(result)
    assert result["specimens"][0]["alpha"] == pytest.approx(0.015, rel=0.01)  # the simulation's
    excluded = [(each["elapsed_start"], each["why"]) for each in result["excluded"]]
    assert excluded == [(7200, "door open"), (14400, "A knock")]


def test_stored_files_open_whole():
    lines = (V1 / "run.csv").read_text(encoding="utf-8").splitlines()
    log = read_log(V1 / "run.csv")
    assert len(log.table) == sum(not line.startswith("#") for line in lines) - 1
    assert (log.header.simulated, log.header.rig.name, log.warnings) == (True, "bench-dewar", ())
    truth = [float(step["k_eff"]) for step in log.header.simulation["steps"]]
    assert list(read_points(V1 / "points.csv").k_eff) == pytest.approx(truth, rel=0.005)


@pytest.mark.parametrize(
    ("file", "old", "new", "command"),
    [
        ("run.csv", "run file format 1", "run file format 2", "reduce run.csv"),
        ("run.csv", "run file format 1", "run file format 2", "watch run.csv --port 0"),
        ("rig.yaml", "cryogen:", "format_version: 2\ncryogen:", "check rig.yaml"),
        ("specimen.yaml", "material:", "format_version: 2\nmaterial:", "fit specimen.yaml"),
        ("points.csv", ",1\n", ",2\n", "fit specimen.yaml"),
        (
            "correlation.yaml",
            "format_version: 1",
            "format_version: 2",
            "predict specimen.yaml --correlation correlation.yaml",
        ),
    ],
)
def test_a_newer_format_says_to_upgrade(tmp_path, monkeypatch, boiloff, file, old, new, command):
    monkeypatch.chdir(shutil.copytree(V1, tmp_path / "v1"))
    text = Path(file).read_text(encoding="utf-8")
    Path(file).write_text(text.replace(old, new), encoding="utf-8")
    result = boiloff(*command.split())
    assert result.status == 2
    assert file in result.stderr
    assert "Upgrade to a newer boiloff" in result.stderr


@pytest.mark.parametrize("command", SURFACES[-1]["commands"])
def test_each_command_shows_its_help(boiloff, command):
    assert f"Usage: boiloff {command}" in boiloff(command, "--help").stdout


@pytest.mark.parametrize("arguments", ["fit", "size specimen.yaml"])
def test_a_missing_argument_is_named(boiloff, arguments):
    result = boiloff(*arguments.split())
    assert result.status == 2
    assert "Missing" in result.stderr
