"""`boiloff study`: its runs, its failures and its report."""

import re
from pathlib import Path
from urllib.parse import unquote

import pytest
import yaml

from pipeline import read_points, run_study
from rigs import InputError
from tests.pipeline.calibration_logs import RIG
from tests.pipeline.commands.study.lab import ALPHA, K_EFF, PERLITE, powder_log, save, write_study

HOSTILE = "=1+1 <script>x</script> $\\frac{$ ../\x1b[2J"


@pytest.mark.slow
@pytest.mark.processes
@pytest.mark.pictures
def test_the_command_finishes_past_bad_runs_and_links_its_pages(boiloff, monkeypatch):
    # A page that cannot be sent to a worker is drawn here, and would only be slower.
    monkeypatch.setattr("pipeline.render.html._saved", lambda _: pytest.fail("drawn here"))
    save("lab [1]/a.csv", powder_log(0))
    for number in (1, 2):
        save(f"lab [1]/2024/b{number}.csv", powder_log(number, reads=0.5))
    Path("lab [1]/2024/b3.csv").write_text("nothing,here\n")
    Path("lab [1]/b.yaml").write_text(yaml.safe_dump(PERLITE | {"points": "stale.csv"}))
    runs = [
        {"logs": "a.csv", "exclude": [{"window": "1h..1.5h", "why": HOSTILE}]},
        {"logs": "2024\\b*.csv", "specimen": HOSTILE, "rig": {"channels": {"flow": {"gain": 2}}}},
        {"logs": ["lost.csv", "2031/*.csv"]},
    ]
    specimens = {"a": PERLITE, HOSTILE: "b.yaml"}
    study = write_study(runs, "lab [1]/study.yaml", specimens=specimens, title=HOSTILE)
    result = boiloff("study", study, "--out", "out", "--json")
    assert result.status == 1
    assert "[6/6]" in result.stderr
    assert "\x1b" not in result.stderr
    failed = [run["source"] for run in result.json["runs"] if run["error"]]
    assert failed == ["2024/b3.csv", "lost.csv", "2031/*.csv"]
    for specimen, count in zip(result.json["specimens"], (3, 6), strict=True):
        assert specimen["alpha"] == pytest.approx(ALPHA, rel=0.02)
        assert len(specimen["points"]) == count
    (excluded,) = result.json["excluded"]
    assert (excluded["source"], excluded["why"]) == ("a.csv", HOSTILE)
    assert result.json["coefficients"].keys() == {"a", "b", "c"}
    assert len(read_points("out/points.csv")) == 9

    pages, linked = {page.resolve() for page in Path("out").rglob("*.html")}, set()
    for page in pages:
        text = page.read_text(encoding="utf-8")
        assert "<script>" not in text
        targets = re.findall('href="([^#].*?)"', text)
        linked |= {(page.parent / unquote(target)).resolve() for target in targets}
    assert len(pages) == 6
    assert pages <= linked
    assert all(target.is_file() for target in linked)
    top = Path("out/report.html").read_text(encoding="utf-8").partition("<table")[0]
    assert "no result from 2024/b3.csv, lost.csv and 2031/*.csv." in top


def test_a_dropped_point_and_a_noted_stretch_stay_out(boiloff):
    table = powder_log()
    table.loc[200:220, "Boiloff"] *= 1.03
    save("a.csv", table)
    assert boiloff("note", "a.csv", "door open", "--exclude", "3.3h..3.7h").status == 0
    study = run_study(write_study([{"logs": "a.csv", "drop": {"at": "6h", "why": "icing"}}]))
    assert [each["why"] for each in study.excluded] == ["door open", "icing"]
    assert list(study.fits["a"].points.k_eff) == pytest.approx(K_EFF[[0, 2]], rel=0.002)
    assert len(study.json()["record"]["inputs"]) == 4  # the log, its notes, the rig and the study
    assert re.search(r"a +perlite +0\.004\d+ .* 2\n", repr(study))


def test_runs_may_join_logs_bring_another_rig_and_step_out_of_a_pattern():
    table = powder_log()
    save("parts/1.csv", table[:300])
    save("parts/2.csv", table[300:])
    save("b1.csv", powder_log(1))
    save("b2.csv", powder_log(2).rename(columns={"Boiloff": "MFM"}))
    Path("new.yaml").write_text(yaml.safe_dump(RIG).replace("Boiloff", "MFM"))
    runs = [
        {"logs": "parts", "join": True},
        {"logs": "b*.csv"},
        {"logs": "b2.csv", "rig": "new.yaml"},
    ]
    points = run_study(write_study(runs)).points
    assert list(points.source.unique()) == ["parts/1.csv + parts/2.csv", "b1.csv", "b2.csv"]
    assert list(points.k_eff) == pytest.approx([*K_EFF] * 3, rel=0.003)


def test_a_run_file_brings_its_own_rig_which_a_run_may_change():
    log = Path(__file__).parents[3] / "release" / "v1" / "run.csv"
    stored = read_points(log.with_name("points.csv"))
    changes = {"parasitic_heat": None}
    for keys, run in (({"rig": None}, {}), ({}, {"own_rig": True})):
        study = run_study(write_study([{"logs": str(log), "rig": changes} | run], **keys))
        assert list(study.points.heat) == pytest.approx(list(stored.heat + 0.12), rel=0.003)


def test_a_specimen_with_nothing_to_fit_keeps_its_points_and_one_with_none_fails():
    save("a.csv", powder_log())
    specimens = {"a": "published/silica-aerogel-80", "b": PERLITE}
    runs = [{"logs": "a.csv"}, {"logs": "lost.csv", "specimen": "b"}]
    study = run_study(write_study(runs, specimens=specimens), "out")
    assert [len(each["points"]) for each in study.json()["specimens"]] == [3, 0]
    assert (study.fits, study.correlation, len(study.failures)) == ({}, None, 2)
    assert Path("out/k_eff.pdf").is_file()


def test_the_logs_say_what_is_measured_and_a_bundled_name_does_not():
    save("a.csv", powder_log())
    specimens = {"a": "jin2014/fesmire-perlite"}
    study = run_study(write_study([{"logs": "a.csv"}], specimens=specimens))
    assert study.fits["a"].provenance == "measured"
    Path("a.csv").write_bytes(b"# SIMULATED by a test\n" + Path("a.csv").read_bytes())
    study = run_study("study.yaml")
    assert (study.fits["a"].provenance, "SIMULATED" in repr(study)) == ("simulated", True)


def test_the_bundled_values_alone_do_not_pass_for_the_studys_correlation():
    save("a.csv", powder_log(0))
    save("b.csv", powder_log(1, reads=1.5))
    study = run_study(write_study([{"logs": "?.csv"}]))
    assert "contradict" in study.failures[0]
    assert (study.correlation, study.json()["coefficients"]) == (None, None)


def test_an_edited_table_stops_the_command_before_any_log_is_read():
    Path("out").mkdir()
    Path("out/tables.xlsx").write_text("mine")
    ended = []
    with pytest.raises(InputError, match=r"tables\.xlsx is in the way"):
        run_study(
            write_study([{"logs": "a.csv"}]), "out", progress=lambda *told: ended.append(told)
        )
    assert (ended, Path("out/tables.xlsx").read_text()) == ([], "mine")


@pytest.mark.parametrize(
    ("run", "keys", "message"),
    [
        ({"specimen": "aa"}, {}, r"runs \(entry 1\): specimen: 'aa' .* Did you mean 'a'"),
        ({"specimen": "FILL_IN"}, {}, r"runs \(entry 1\): specimen: replace FILL_IN"),
        ({"exlude": []}, {}, "Did you mean 'exclude'"),
        ({"drop": [{"at": "8h"}]}, {}, r"drop \(entry 1\): why: this key is required"),
        ({"rig": {"channels": {"flow": {"gian": 1}}}}, {}, r"entry 1\): channels.flow.gian"),
        ({"rig": {"channels": {"flwo": {"gain": 1}}}}, {}, "no such channel. Did you mean 'flow'"),
        ({"rig": {"channels": {"wal": None}}}, {}, "channels.wal: .* remove. Did you mean 'wall'"),
        ({"rig": {"parasitc_heat": None}}, {}, "no such key to remove"),
        ({"calibrate_with": "h.csv"}, {}, "'h.csv' is not among the study's calibrations"),
        ({"logs": "*.csv", "drop": [{"at": "8h", "why": "x"}]}, {}, "drop belongs to one run"),
        ({}, {"runs": [{"logs": name, "specimen": "a"} for name in ("a.csv", "./a.csv")]}, "twice"),
        ({}, {"specimens": {"a": PERLITE | {"bulk_density": "9"}}}, "specimens.a: bulk_density"),
        ({}, {"calibrations": [{"log": "b.csv", "kind": "blank"}]}, "a blank needs one"),
        ({}, {"units": {"pressure": "K"}}, "units"),
        ({}, {"refit": {"reference": "jin"}}, "refit.reference: 'jin'"),
        ({}, {"fit": {"vary": "colour"}}, "fit.vary: 'colour'"),
        ({}, {"rig": "lost.yaml"}, "rig: lost.yaml: cannot be read"),
        ({}, {"format_version": 2}, "Upgrade"),
    ],
)
def test_a_mistake_in_the_file_is_named_before_anything_is_written(run, keys, message):
    for name in ("a.csv", "b.csv"):
        Path(name).write_text("t,x\n")
    write_study([{"logs": "a.csv"} | run])
    document = yaml.safe_load(Path("study.yaml").read_text()) | keys
    Path("study.yaml").write_text(yaml.safe_dump(document))
    with pytest.raises(InputError, match=f"^study.yaml: .*{message}"):
        run_study("study.yaml", "out")
    assert not Path("out").exists()
