"""`boiloff reduce` as a user runs it: one log, a batch, and what --out holds."""

import csv
import hashlib
import json
import os
import re
import subprocess
import sys

import pandas as pd
import pytest
import yaml

from pipeline import read_points
from tests.pipeline.bench_rig import K_EFF, flat_log, save

HOSTILE = "=1+1;@a <script>x</script> $\\frac{$ [bold]\x1b[2J"


def test_json_keys_and_record(tmp_path, boiloff):
    log, rig = save(tmp_path, flat_log())
    first, again = (boiloff("reduce", log, "--rig", rig, "--json") for _ in range(2))
    assert first.stdout == again.stdout
    (point,) = first.json["points"]
    assert point["k_eff"] == pytest.approx(K_EFF, rel=5e-4)
    assert point["end"] == "2026-02-03T12:59:40"
    inputs = {entry["path"]: entry["sha256"] for entry in first.json["record"]["inputs"]}
    assert inputs == {
        str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in (log, rig)
    }
    assert sorted(tmp_path.iterdir()) == [log, rig]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_log_that_calls_itself_simulated_gives_simulated_points(tmp_path, boiloff, encoding):
    plain, rig = save(tmp_path, flat_log())
    labelled = tmp_path / "labelled.csv"
    labelled.write_text(f"# SIMULATED by a test\n{plain.read_text('utf-8')}", encoding)

    def provenance(*logs):
        return boiloff("reduce", *logs, "--rig", rig, "--json").json["points"][0]["provenance"]

    assert provenance(plain) == "measured"
    assert provenance(labelled) == provenance(plain, labelled, "--join") == "simulated"
    assert boiloff("inspect", labelled, "--json").json["simulated"]


@pytest.mark.slow
def test_a_whole_process_prints_only_json_and_survives_a_legacy_console(tmp_path):
    log, rig = save(tmp_path, flat_log())
    command = [sys.executable, "-m", "pipeline", "reduce", log, "--rig", rig]
    environment = {key: value for key, value in os.environ.items() if "COOLPROP" not in key}
    environment["PYTHONIOENCODING"] = "ascii"
    printed = subprocess.run([*command, "--json"], capture_output=True, check=True, env=environment)
    assert json.loads(printed.stdout)["points"][0]["status"] == "steady"
    assert b"+-" in subprocess.run(command, capture_output=True, check=True, env=environment).stdout


def test_out_holds_the_report_and_users_text_stays_text(tmp_path, boiloff):
    log, rig = save(tmp_path, flat_log(), name="=run.csv", notes=HOSTILE)
    specimen = {"name": HOSTILE, "reference": "jin2014/kaist-perlite", "provenance": "simulated"}
    (tmp_path / "specimen.yaml").write_text(json.dumps(specimen))
    out = tmp_path / "out"
    result = boiloff(
        "reduce", log, "--rig", rig, "--specimen", tmp_path / "specimen.yaml", "--out", out
    )
    assert result.status == 0
    assert "\x1b" not in result.stdout + result.stderr
    figures = {
        f"{name}.{kind}"
        for name in ("timeline", "k_eff", "section")
        for kind in ("png", "svg", "pdf")
    }
    tables = {f"table-{name}.{kind}" for name in ("points", "budget") for kind in ("csv", "tex")}
    assert {file.name for file in out.glob("[!.]*")} == figures | tables | {
        "tables.xlsx",
        "points.csv",
        "report.html",
        "result.json",
    }

    page = (out / "report.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert not re.search(r'src="(?!data:)|<link', page)
    beside = {f"./{file.name}" for file in out.iterdir()}
    assert set(re.findall(r'href="(.*?)"', page)) - beside == {"#warnings"}
    order = [
        "simulated data",
        "Result",
        "Warnings",
        "WBT",
        "term</th>",
        "Assumptions",
        "SHA-256",
    ]
    assert sorted(order, key=page.index) == order
    for separator in ",;":
        with (out / "points.csv").open(encoding="utf-8") as file:
            cells = [cell for row in csv.reader(file, delimiter=separator) for cell in row]
        assert not [cell for cell in cells if cell.startswith(("=", "@"))]
    (point,) = read_points(out / "points.csv").itertuples()
    assert (point.provenance, point.k_eff) == ("simulated", pytest.approx(K_EFF, rel=5e-4))


def test_c740_terms(tmp_path, boiloff):
    log, rig = save(tmp_path, flat_log(noise=0), parasitic_heat="1 W +- 0.1 W")
    boiloff("reduce", log, "--rig", rig, "--out", tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    row = re.findall(r">([^<>]+)</td>", page[page.index("WBT") :])[:9]
    # 4.006 W less 1 W over 1 m²; a black body between these walls would carry 415.9 W/m².
    assert row == [
        "1",
        "293.0",
        "77.4",
        "1.00",
        "between ranges",
        "3.01 ± 0.10",
        "1.394 ± 0.046",
        "1.86",
        "0.00723",
    ]
    assert "its largest term is the parasitic heat" in page


def test_no_usable_point_is_exit_1_and_a_missing_rig_is_exit_2(tmp_path, boiloff):
    log, rig = save(tmp_path, flat_log(hours=0.1))
    result = boiloff("reduce", log, "--rig", rig, "--json", "--out", tmp_path / "out")
    assert (result.status, result.json["points"]) == (1, [])
    assert "--rig" in boiloff("reduce", log).stderr
    assert boiloff("reduce", log).status == 2


def test_an_input_is_never_overwritten(tmp_path, boiloff):
    log, rig = save(tmp_path, flat_log(), name="points.csv")
    before = log.read_bytes()
    assert boiloff("reduce", log, "--rig", rig, "--out", tmp_path).status == 2
    assert log.read_bytes() == before


@pytest.mark.slow
@pytest.mark.processes
def test_a_batch_carries_on_past_a_bad_file(tmp_path, boiloff):
    archive, out = tmp_path / "archive", tmp_path / "archive" / "out"
    for year, factor in (("2019", 1), ("2020", 2)):
        (archive / year).mkdir(parents=True)
        table = flat_log()
        _, rig = save(archive / year, table.assign(flow=table.flow * factor))
    (archive / "2019" / "broken.csv").write_text("nothing,here\n")
    (archive / "photo.jpg").write_bytes(b"\xff\xd8")
    boiloff("reduce", archive / "2019" / "log.csv", "--rig", rig, "--out", out)
    result = boiloff("reduce", archive, "--rig", rig, "--out", out)
    assert result.status == 1
    assert "3 log(s): 1 failed, 2 done" in result.stdout
    assert all(name in result.stderr for name in ("broken.csv", "photo.jpg", "[3/3]"))
    points = pd.read_csv(out / "points.csv")
    assert points["k_eff [W/m/K]"].to_numpy() == pytest.approx([K_EFF, 2 * K_EFF], rel=5e-4)
    assert sorted(path.parent.name for path in out.glob("runs/*/report.html")) == ["log", "log-2"]


def test_patterns_are_expanded_and_a_file_counts_once(tmp_path, boiloff):
    log, rig = save(tmp_path, flat_log(), name="run[1].csv")
    result = boiloff("reduce", tmp_path / "run*", log, "--rig", rig, "--json")
    assert (result.status, len(result.json["points"])) == (0, 1)
    assert boiloff("reduce", tmp_path / "*.lvm", "--rig", rig).status == 2


@pytest.mark.parametrize("split", ["rolled over", "two devices"])
def test_joined_files_are_one_run(tmp_path, boiloff, split):
    table = flat_log()
    if split == "rolled over":
        parts = table.loc[2:], table.loc[:2]
    else:
        slower = table.iloc[::7].assign(time=lambda rows: rows.time + pd.Timedelta("3s"))
        parts = table[["time", "flow"]], slower[["time", "wall", "gap"]]
    (one, rig), (two, _) = (save(tmp_path, part, name=f"{n}.csv") for n, part in enumerate(parts))
    (point,) = boiloff("reduce", one, two, "--join", "--rig", rig, "--json").json["points"]
    assert (point["status"], point["pressure"]) == ("steady", 1)
    assert point["k_eff"] == pytest.approx(K_EFF, rel=5e-4)


def test_a_rig_prepared_by_a_second_process_gives_the_same_numbers(tmp_path, boiloff):
    geometry = {"shape": "enclosed-cylinder", "inner_diameter": "2 m +- 1 mm", "method": "fem"}
    geometry |= {"inner_height": "4 m", "outer_diameter": "3 m", "outer_height": "5 m"}
    meter = {"flow": {"role": "flow", "unit": "L/s", "reference": "0 degC"}}
    log, rig = save(tmp_path, flat_log(), meter, geometry=geometry, parasitic_heat="1 W +- 9 %")
    program = (
        "import os, sys; os.cpu_count = lambda: 2;"
        "sys.modules['CoolProp'] = sys.modules['skfem'] = None;"
        "from pipeline.commands.reduce import job; job._LARGE_LOG = 0;"
        "from pipeline.cli.app import main; main()"
    )
    arguments = ["reduce", log, "--rig", rig, "--json"]
    helped = subprocess.run(
        [sys.executable, "-c", program, *arguments], capture_output=True, check=True
    )
    (point,), (alone,) = json.loads(helped.stdout)["points"], boiloff(*arguments).json["points"]
    for key in ("k_eff", "u_k_eff", "cold"):
        assert point[key] == pytest.approx(alone[key], rel=1e-6)


def test_a_rig_given_as_a_log(tmp_path, boiloff):
    result = boiloff("reduce", *save(tmp_path, flat_log()))
    assert result.status == 2
    assert "Put --rig" in result.stderr


def test_a_channel_takes_the_first_of_its_columns_that_the_log_has(tmp_path, boiloff):
    table = flat_log().rename(columns={"flow": "MFM"})
    log, rig = save(tmp_path, table.assign(Spare=table.MFM * 2))
    document = yaml.safe_load(rig.read_text())
    for columns, status in ((["Boiloff", "Old"], 2), (["Boiloff", "MFM", "Spare"], 0)):
        document["channels"]["flow"]["column"] = columns
        rig.write_text(yaml.safe_dump(document))
        result = boiloff("reduce", log, "--rig", rig, "--json")
        assert result.status == status
        assert ("none of the columns 'Boiloff', 'Old'" in result.stderr) == bool(status)
    assert result.json["points"][0]["k_eff"] == pytest.approx(K_EFF, rel=5e-4)
