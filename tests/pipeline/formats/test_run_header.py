import csv
import io
import re

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.formats.run.header import RunHeader, format_header, parse_header
from pipeline.formats.run.rows import Row
from rigs.errors import InputError
from rigs.files.rig import parse_rig

FLOW = {"role": "flow", "unit": "g/s"}
NASTY = [
    "a,=1+1",
    "x;@SUM(A1)",
    "\t-2",
    '"=cmd',
    "#",
    "a\n# b\r",
    "\\x2c",
    "ü\u2028😀",
    "null",
    " ",
]
texts = st.lists(st.sampled_from(NASTY) | st.text(), min_size=1, max_size=3).map("".join)


def header(text="plain", names=()):
    channels = {name: {"role": "monitor", "unit": text} for name in names} | {"flow": FLOW}
    rig = parse_rig({"name": text, "notes": text, "cryogen": "neon", "channels": channels})
    return RunHeader(rig, {"name": text, text: [text]}, True, text, {text: text}, 0.5)


def content(parsed):
    return {**vars(parsed), "rig": parsed.rig.document}


@given(text=texts, name=texts)
def test_users_text_round_trips_and_stays_inert(text, name):
    written = header(text, [name])
    row = Row(0.0, 0.0, dict.fromkeys(written.columns, 1.5), [text], {})
    whole = format_header(written) + row.line
    assert content(parse_header(whole, "run.csv")) == content(written)
    *comments, names, data = whole.splitlines()
    assert all(line.startswith("# ") for line in comments)
    assert not re.search('[#"]', names + data)
    assert not any(cell.strip().startswith(tuple("=+-@")) for cell in re.split("[,;\t\n]", whole))
    table = pd.read_csv(io.BytesIO(whole.encode()), comment="#")
    assert list(table) == ["time", "elapsed [s]", *written.columns.values(), "status"]
    assert table[written.columns["flow"]].tolist() == [1.5]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
def test_it_survives_a_spreadsheet(separator, quoting):
    written, saved = header("".join(NASTY)), io.StringIO()
    rows = [row + [""] * (6 - len(row)) for row in csv.reader(format_header(written).splitlines())]
    csv.writer(saved, delimiter=separator, quoting=quoting).writerows(rows)
    for above in ("\ufeff", f"sep={separator}\r\n"):
        assert content(parse_header(above + saved.getvalue(), "run.csv")) == content(written)


def test_colliding_names_get_columns_of_their_own():
    labels = header(names=["time", "Status", "elapsed", "a,b", "a_b", "FLOW", "T [top]"]).labels
    assert list(labels.values()) == [
        *("time_2", "Status_2", "elapsed_2", "a_b_2", "a_b", "FLOW", "T (top)", "flow_2")
    ]


def test_other_files_newer_files_and_damaged_files():
    text = format_header(header())
    assert parse_header("# a comment\ntime,flow\n", "log.csv") is None
    with pytest.raises(InputError, match=r"run\.csv: is in format version 2.*Upgrade"):
        parse_header(text.replace("format 1", "format 2"), "run.csv")
    for damaged in (text[:150], text.replace("# simulated: true\n", "")):
        with pytest.raises(InputError, match="header is damaged"):
            parse_header(damaged, "run.csv")


def test_a_run_opens_where_its_driver_is_not_installed():
    instruments = {"m": {"driver": "alicat", "port": "COM3"}}
    rig = parse_rig({"cryogen": "neon", "instruments": instruments, "channels": {"flow": FLOW}})
    text = format_header(RunHeader(rig, None, False, "", {}, 1.0)).replace("alicat", "their-own")
    assert parse_header(text, "run.csv").rig.instruments["m"]["driver"] == "their-own"
