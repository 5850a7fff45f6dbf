"""`boiloff init --study`."""

import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from pipeline import run_study
from tests.pipeline.calibration_logs import RIG, heater_log
from tests.pipeline.commands.study.lab import K_EFF, PERLITE, powder_log, save

OLD = {"Boiloff": "Boiloff [g/s]", "Wall": "Wall [K]", "Gap": "Gap [Pa]", "H": "H [W]"}
NEW = {"Boiloff": "MFM [g/s]", "Wall": "Outer wall [K]", "Gap": "Pirani [mbar]"}


def test_a_folder_with_its_rig_and_specimen_runs_as_drafted(boiloff):
    save("lab/2024/lot-b_1.csv", powder_log(0).rename(columns=OLD))
    table = powder_log(1)
    save("lab/2025/Lot B, again #2 ü.csv", table.assign(Gap=table.Gap / 100).rename(columns=NEW))
    save("lab/heater.csv", heater_log(0, 1.0).rename(columns=OLD))
    Path("lab/readme.txt").write_text("Ask in the workshop about the lid.\n")
    Path("lab/dewar.yaml").write_text(yaml.safe_dump(RIG))
    Path("lab/lot-b.yaml").write_text(yaml.safe_dump(PERLITE))
    draft = boiloff("init", "--study", "lab")
    assert "readme.txt" in draft.stderr
    Path("lab/study.yaml").write_text(draft.stdout, encoding="ascii")
    study = run_study("lab/study.yaml")
    assert study.failures == []
    assert list(study.fits["lot-b"].points.k_eff) == pytest.approx(K_EFF.repeat(2), rel=0.003)
    assert study.json()["calibrations"][0]["flow_gain"]["value"] == pytest.approx(1, abs=0.005)


def test_bare_logs_get_a_rig_and_specimens_to_fill_in(boiloff):
    names = {
        "a1.csv": "a",
        "a2.csv": "a",
        "k20_2024-03-04.csv": "k20",
        "k25_run2.csv": "k25",
        "perlite-50.csv": "perlite-50",
        "aerogel/2024/003.csv": "aerogel",
        "20240304.csv": "FILL_IN",
    }
    for name in names:
        save(name, powder_log()[:20].rename(columns=OLD))
    Path("study.yaml").write_text(boiloff("init", "--study", ".").stdout)
    study = yaml.safe_load(Path("study.yaml").read_text())
    assert {run["logs"]: run["specimen"] for run in study["runs"]} == names
    assert {each["role"] for each in study["rig"]["channels"].values()} == {
        "flow",
        "warm",
        "vacuum",
    }
    assert "name" not in study["rig"]
    refusal = boiloff("study", "study.yaml")
    assert refusal.status == 2
    assert all(
        f"{key}: replace" in refusal.stderr
        for key in ("rig.geometry.inner_diameter", "a.bulk_density")
    )


def test_a_draft_printed_into_another_folder_has_its_paths_from_there(monkeypatch):
    save("lab/a.csv", powder_log()[:20])
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[4]))
    with Path("study.yaml").open("w") as file:
        command = [sys.executable, "-m", "pipeline", "init", "--study", "lab"]
        subprocess.run(command, stdout=file, check=True)
    assert yaml.safe_load(Path("study.yaml").read_text())["runs"][0]["logs"] == "lab/a.csv"
