"""What `--out` does to a folder that is not empty."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

from pipeline.commands.globbing import find_logs
from pipeline.formats.manifest import MANIFEST
from pipeline.render.provenance import file_hashes
from pipeline.render.result_folder import ResultFolder
from rigs import InputError

OUT = Path("out")


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a.csv", "b.csv", "rig.yaml"):
        Path(name).write_text(name)


def publish(command, inputs, *names, **settings):
    """Each file holds the command and its inputs' names."""
    with ResultFolder(OUT, command) as folder:
        for name in map(Path, names):
            folder.files.subfolder(name.parent).write(name.name, f"{command} {inputs}")
        return [*map(str, folder.publish(file_hashes(map(Path, inputs.split())), settings))]


def held():
    files = [path for path in OUT.rglob("*") if path.is_file() and path.name != MANIFEST]
    return {path.relative_to(OUT).as_posix(): path.read_text("latin-1") for path in files}


def test_the_same_again_replaces_all_and_says_what_changed():
    publish("reduce", "a.csv rig.yaml", "points.csv", "runs/a/k_eff.png")
    assert publish("reduce", "a.csv rig.yaml", "points.csv") == []
    assert sorted(path.name for path in OUT.iterdir()) == [MANIFEST, "points.csv"]
    Path("rig.yaml").write_text("another gain")
    (remark,) = publish("reduce", "a.csv rig.yaml", "points.csv", exclude=["5h..6h"])
    assert "rig.yaml, the options changed" in remark


def test_the_points_of_other_inputs_are_kept_apart():
    publish("reduce", "a.csv", "points.csv", "runs/a/points.csv")
    (remark,) = publish("reduce", "b.csv", "points.csv")
    assert "a.csv" in remark
    assert "earlier-1.zip" in remark
    assert held().keys() == {"points.csv", "earlier-1.zip"}
    with zipfile.ZipFile(OUT / "earlier-1.zip") as packed:
        assert packed.read("points.csv") == packed.read("runs/a/points.csv") == b"reduce a.csv"
    assert "earlier-2.zip" in publish("reduce", "a.csv", "points.csv")[0]


def test_a_fit_stays_beside_its_points_until_they_are_replaced():
    publish("reduce", "a.csv", "points.csv", "report.html")
    for _ in range(2):
        assert publish("fit", "out/points.csv", "fit.json", "report.html") == []
    assert held() == {
        **dict.fromkeys(["points.csv", "report-reduce.html"], "reduce a.csv"),
        **dict.fromkeys(["fit.json", "report.html"], "fit out/points.csv"),
    }
    assert "`fit`" in publish("reduce", "a.csv", "points.csv", "report.html")[0]
    assert held().keys() == {"points.csv", "report.html", "earlier-1.zip"}


@pytest.mark.parametrize("name", ["points.csv", "report.html", "k_eff.png", "runs"])
@pytest.mark.parametrize("was_ours", [False, True])
def test_a_file_that_is_not_ours_is_never_touched(name, was_ours):
    if was_ours:
        publish("reduce", "a.csv", name)
    OUT.mkdir(exist_ok=True)
    (OUT / name).write_text("mine")
    with pytest.raises(InputError, match=f"{name} is in the way"):
        publish("reduce", "a.csv", "points.csv", "report.html", "k_eff.png", "runs/a/points.csv")
    assert held() == {name: "mine"}
    publish("fit", "b.csv", "fit.json")
    assert held() == {name: "mine", "fit.json": "fit b.csv"}


def test_a_manifest_cannot_reach_outside_its_folder():
    publish("reduce", "a.csv", "points.csv")
    manifest = json.loads((OUT / MANIFEST).read_text())
    (digest,) = file_hashes([Path("b.csv")]).values()
    names = ["../b.csv", "../out/../b.csv", str(Path("b.csv").resolve())]
    manifest["results"][0]["files"] |= dict.fromkeys(names, digest)
    (OUT / MANIFEST).write_text(json.dumps(manifest))
    publish("reduce", "a.csv", "points.csv")
    assert Path("b.csv").read_text() == "b.csv"


def test_a_file_that_cannot_be_moved_leaves_the_earlier_result_whole(monkeypatch):
    publish("reduce", "a.csv", "k_eff.png", "points.csv")
    before, rename = held(), Path.rename

    def locked(source, target):
        if source == OUT / "points.csv":
            raise PermissionError(13, "in use by another process", str(source))
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", locked)
    with pytest.raises(PermissionError):
        publish("reduce", "b.csv", "k_eff.png", "points.csv")
    assert held() == before


def test_a_result_of_the_first_release_is_known_without_a_manifest():
    OUT.mkdir()
    shutil.copy(Path(__file__).parents[2] / "release" / "v1" / "points.csv", OUT)
    record = {"version": "1.0.0", "inputs": [{"path": "a.csv", "sha256": "0"}], "settings": {}}
    (OUT / "result.json").write_text(json.dumps({"warnings": [], "record": record}))
    (OUT / "report.html").write_text('<meta name="generator" content="boiloff reduce">')
    (OUT / "notes.txt").write_text("mine")
    publish("reduce", "a.csv", "points.csv", "report.html")
    assert held().keys() == {"points.csv", "report.html", "notes.txt", "earlier-1.zip"}
    with zipfile.ZipFile(OUT / "earlier-1.zip") as packed:
        assert sorted(packed.namelist()) == ["points.csv", "report.html", "result.json"]


def test_results_are_not_taken_for_logs():
    publish("fit", "a.csv", "residuals.csv")
    publish("refit", "b.csv", "tables/specimens.csv")
    for names in (["."], ["**/*.csv"]):
        found = find_logs(names)
        assert (found.files, list(found.messages)) == ([Path("a.csv"), Path("b.csv")], [])
