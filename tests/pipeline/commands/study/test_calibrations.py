"""Heater steps and blanks in a study, on a rig whose meter and parasitic heat are both wrong."""

import hashlib
import re
from math import hypot
from pathlib import Path

import pytest

from pipeline import run_study
from tests.pipeline.calibration_logs import HEATER, blank_log, heater_log, radiated
from tests.pipeline.commands.study.lab import ALPHA, K_EFF, powder_log, save, write_study

HEATER_RUN = {"log": "heater.csv", "kind": "heater", "rig": {"channels": HEATER}}
GAP = {"material": "vacuum", "emissivity": "0.01 +- 0.0005"}
BLANK = {"log": "empty.csv", "kind": "blank", "specimen": GAP, "method": "steps"}


def test_both_flow_into_the_runs_that_name_them_as_shared_terms():
    save("heater.csv", heater_log(0, 0.9, powers=(0, 5, 15, 10, 0)))
    save("empty.csv", blank_log(0.4, 0.01, reads=0.9))
    for seed in (1, 2):
        save(f"a{seed}.csv", powder_log(seed, reads=0.9, parasitic=0.4))
    save("plain.csv", powder_log(3))
    runs = [
        {"logs": "a?.csv", "calibrate_with": ["heater.csv", "empty.csv"]},
        {"logs": "plain.csv"},
    ]
    study = run_study(write_study(runs, calibrations=[BLANK, HEATER_RUN]))
    blank, heater = study.json()["calibrations"]
    gain, parasitic = heater["flow_gain"], blank["parasitic_heat"]
    assert gain["value"] == pytest.approx(1 / 0.9, rel=0.003)
    assert parasitic["value"] == pytest.approx(0.4, abs=0.01)
    # The emissivity's 5 %, the meter, and the wall's 0.3 K to the fourth power.
    gap, meter = radiated(0.01), (radiated(0.01) + 0.4) * gain["u"] / gain["value"]
    assert parasitic["u"] == pytest.approx(hypot(0.05 * gap, meter, gap * 1.2 / 294), rel=0.02)

    points = study.points
    assert list(points.k_eff) == pytest.approx([*K_EFF] * 3, rel=0.008)
    in_watts = points.heat / points.k_eff
    assert list(-points.u_shared_parasitic_heat * in_watts) == pytest.approx(
        [parasitic["u"]] * 6 + [0.024] * 3, rel=0.01
    )
    of_flow = points.u_shared_flow * in_watts / (points.heat - points.correction_parasitic)
    assert list(of_flow) == pytest.approx([gain["u"] / gain["value"]] * 6 + [0.01] * 3, rel=0.01)
    fit = study.fits["a"]
    assert fit.alpha.value == pytest.approx(ALPHA, rel=0.02)
    assert sum(name.startswith("flow") for name in fit.pulls) == 2  # a1 with a2, and plain


@pytest.mark.slow
def test_each_page_says_what_its_numbers_rest_on_in_the_users_units():
    save("heater.csv", heater_log(0, 0.9, powers=(0, 5, 15, 10, 0)))
    save("empty.csv", blank_log(0.4, 0.01, reads=0.9))
    save("a.csv", powder_log(reads=0.9, parasitic=0.4))
    runs = [{"logs": "a.csv", "calibrate_with": ["heater.csv", "empty.csv"]}]
    run_study(write_study(runs, calibrations=[BLANK, HEATER_RUN], units={"heat": "mW"}), "out")
    study, run, blank = (
        Path("out", folder, "report.html").read_text(encoding="utf-8")
        for folder in (".", "runs/a", "calibrations/empty")
    )
    for page in (study, run, blank):
        assert re.search(r"gain of 1\.11\d* ± .* parasitic heat of 40\d ± \d+ mW", page)
        assert hashlib.sha256(Path("heater.csv").read_bytes()).hexdigest() in page
    assert not re.search(r"heat of [\d.]+ W", study + run)
    assert "0.01 ± 0.0005" in blank


def test_runs_share_their_calibrations_errors_whatever_their_rigs_are_called():
    save("heater.csv", heater_log(0, 1.0))
    save("empty.csv", blank_log(0.12, 0.01))
    runs = []
    for seed, name in enumerate(("old", "new")):
        save(f"{name}.csv", powder_log(seed))
        both = ["heater.csv", "empty.csv"]
        runs.append({"logs": f"{name}.csv", "calibrate_with": both, "rig": {"name": name}})
    calibrations = [HEATER_RUN, BLANK]
    two = run_study(write_study(runs, calibrations=calibrations)).fits["a"]
    one = run_study(write_study(runs[:1], calibrations=calibrations)).fits["a"]
    assert {"flow", "parasitic_heat"} <= two.pulls.keys()
    assert two.alpha.u == pytest.approx(one.alpha.u, rel=0.05)  # and not 1/√2 of it


def test_the_measured_gain_replaces_a_typed_one_and_scales_the_zero():
    for name, table in (("heater.csv", heater_log(0, 0.9)), ("a.csv", powder_log(reads=0.9))):
        save(name, table.assign(Boiloff=table.Boiloff + 0.001))
    zeroed = {"flow": {"gain": 1.1, "zero": "0.0011 g/s"}}
    runs = [{"logs": "a.csv", "calibrate_with": "heater.csv", "rig": {"channels": zeroed}}]
    study = run_study(write_study(runs, calibrations=[HEATER_RUN]))
    assert list(study.points.k_eff) == pytest.approx(K_EFF, rel=0.004)
    for words in (
        "is used in its place",
        "only if the meter is linear",
        "declares no `uncertainty`",
    ):
        assert any(words in warning for warning in study.warnings), words


def test_a_blank_moves_a_heat_that_follows_the_level_and_keeps_its_slope():
    save("empty.csv", blank_log(0.4, 0.01))
    save("a.csv", powder_log())
    levels = [["50 %", "0.1 W"], ["100 %", "0.2 W"]]
    rig = {"full_mass": "100 kg", "parasitic_heat": {"by_level": levels}}
    runs = [{"logs": "a.csv", "calibrate_with": "empty.csv", "rig": rig}]
    (run,) = run_study(write_study(runs, calibrations=[BLANK | {"rig": rig}])).json()["runs"]
    heats = [float(heat.split()[0]) for _, heat in run["rig"]["parasitic_heat"]["by_level"]]
    assert heats == pytest.approx([0.3, 0.4], abs=0.005)


@pytest.mark.parametrize(
    ("entry", "table", "cause"),
    [
        (HEATER_RUN, lambda: heater_log(0, 1, powers=(1, 1)), "never stepped"),
        (HEATER_RUN, lambda: heater_log(0, 3), "no error of a gain explains"),
        (HEATER_RUN | {"rig": None}, lambda: heater_log(0, 1), "logs no heater"),
        (BLANK, lambda: blank_log(0.1, 0.005), "conducts more than was measured"),
    ],
)
def test_a_run_is_never_reduced_without_the_calibration_that_it_names(entry, table, cause):
    save(entry["log"], table())
    save("a.csv", powder_log())
    runs = [{"logs": "a.csv", "calibrate_with": entry["log"]}]
    study = run_study(write_study(runs, calibrations=[entry]))
    assert cause in study.json()["calibrations"][0]["error"]
    assert study.points.empty
    assert f"its calibration {entry['log']} failed" in study.failures[1]


def test_a_stretch_or_a_step_can_be_left_out_of_a_calibration():
    table = heater_log(0, 0.9)
    table.loc[250:355, "Boiloff"] *= 1.05  # the highest step
    table.loc[440:470, "Boiloff"] *= 1.01
    save("heater.csv", table)
    save("a.csv", powder_log())
    omitted = {
        "drop": {"at": "5h", "why": "leak"},
        "exclude": {"window": "7h..7.9h", "why": "door"},
    }
    study = run_study(write_study([{"logs": "a.csv"}], calibrations=[HEATER_RUN | omitted]))
    (heater,) = study.json()["calibrations"]
    assert [step["power"] for step in heater["steps"]] == [0, 1, 2, 0]
    assert heater["flow_gain"]["value"] == pytest.approx(1 / 0.9, abs=2 * heater["flow_gain"]["u"])
    assert [each["source"] for each in study.excluded] == ["heater.csv"] * 2
    assert any("corrects nothing" in warning for warning in study.warnings)
