"""`boiloff inspect` and `boiloff init`."""

import re

import pytest
import yaml

from rigs.examples import example_names, example_text

LOG = (
    "Time,Scan,Flow setpoint (sccm),Flow (sccm),Wall (°C),Pot [K],Gap [mbar],Room [hPa]\n"
    "03/04/2026 08:00:00,1,5,600,20,77,0.1,1008\n"
    "03/04/2026 08:00:10,2,5,610,9.9e37,77,0.1,1009\n"
)


def test_inspect_shows_the_rest_of_an_ambiguous_log(boiloff, write):
    outcome = boiloff("inspect", write(LOG), "--json")
    found = outcome.json
    assert (outcome.status, found["rows"], found["start"], found["duration"]) == (0, 2, None, 10)
    assert "archive.date_order" in found["warnings"][0]
    flow, wall = found["columns"][2:4]
    assert [flow[key] for key in ("name", "unit", "count", "first", "last", "mean")] == [
        *("Flow (sccm)", "sccm", 2, 600, 610, 605)
    ]
    assert (wall["count"], wall["overloads"]) == (1, 1)


def test_inspect_with_a_rig(boiloff, write):
    rig = write(
        "cryogen: nitrogen\narchive: {date_order: dmy}\nchannels:\n"
        "  boil: {role: flow, column: flow, unit: sccm, reference: 0 degC}\n"
        "  wall: {role: warm, unit: K}\n"
    )
    outcome = boiloff("inspect", write(LOG), "--rig", rig)
    assert "2026-04-03 08:00:10" in outcome.stdout and "boil" in outcome.stdout
    assert "channels.wall: the file gives 'Wall (°C)' in °C" in outcome.stderr


def test_the_template_passes_check(boiloff, write):
    assert boiloff("check", write(boiloff("init").stdout)).status == 0


def test_a_draft_names_what_it_cannot_know(boiloff, write):
    log = write(LOG)
    draft = boiloff("init", "--from", log).stdout
    roles = {name: entry["role"] for name, entry in yaml.safe_load(draft)["channels"].items()}
    assert roles == {
        "flow": "flow",
        "wall": "warm",
        "pot": "cold",
        "gap": "vacuum",
        "room": "barometer",
    }
    refused = boiloff("check", write(draft))
    assert refused.status == 2
    answers = {
        "cryogen": "nitrogen",
        "channels.flow.reference": "0 degC",
        "archive.date_order": "dmy",
    }
    for key, answer in answers.items():
        assert f"{key}: replace FILL_IN" in refused.stderr
        last = key.rpartition(".")[2]
        draft = draft.replace(f"{last}: FILL_IN", f"{last}: {answer}")
    columns = boiloff("inspect", log, "--rig", write(draft), "--json").json["columns"]
    assert sum(len(column["channels"]) for column in columns) == 5


@pytest.mark.parametrize("name", ["a: {b} #c", "it's \\ & *x", "null", "流量 \x1b[2J 🙂"])
def test_a_draft_quotes_any_header(boiloff, write, name):
    draft = boiloff("init", "--from", write(f"t [s],{name} [g/s]\n0,1\n1,2\n")).stdout
    assert draft.isascii()
    (channel,) = yaml.safe_load(draft)["channels"].values()
    assert channel["column"] == f"{name} [g/s]"


def test_examples(boiloff):
    name = example_names()[0]
    assert boiloff("init", "--example", name).stdout == example_text(name)
    refused = boiloff("init", "--example", "nonesuch")
    assert refused.status == 2 and name in refused.stderr


@pytest.mark.slow
def test_the_simulated_sample_reduces_alike_from_a_european_copy(boiloff, write, samples):
    original, rig = samples / "simulated-run.csv", samples / "simulated-rig.yaml"
    text = original.read_text().translate(str.maketrans(",.", ";,"))
    text = re.sub(r"(\d{4})-(\d\d)-(\d\d)", r"\3.\2.\1", text).replace("\n", "\r\n")
    copies = (
        (original, rig),
        (write(text.encode("utf-16")), write(rig.read_text().encode("utf-16"))),
    )
    clean, other = (
        [
            point | {"source": None}
            for point in boiloff("reduce", log, "--rig", own, "--json").json["points"]
        ]
        for log, own in copies
    )
    assert len(clean) == 7 and other == clean
