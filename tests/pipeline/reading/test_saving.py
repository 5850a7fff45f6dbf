"""One table gives one result, however it was saved."""

import gzip
import re
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.reading.containers import source
from pipeline.reading.read_log import read_log
from rigs.errors import InputError
from rigs.files.rig import parse_rig

START = datetime(2026, 3, 14, 8)
TIMES = [START + timedelta(seconds=20 * row) for row in range(40)]
FLOW = [round(1190.25 - 10.5 * row, 2) for row in range(40)]
COLD = [round(-195.801 + 0.013 * row, 3) for row in range(40)]
HEADER = "Time,Flow [sccm],Cold [°C]\n"
ROWS = [
    f"{time},{flow:.2f},{cold:.3f}\n" for time, flow, cold in zip(TIMES, FLOW, COLD, strict=True)
]
BODY = "".join(ROWS)
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.translate(str.maketrans(",.", ";,"))


def quoted(text, separator=","):
    lines = (line.split(separator) for line in text.splitlines())
    return "".join(",".join(f'"{cell}"' for cell in cells) + "\n" for cells in lines)


def inserted(text, at=20):
    return HEADER + "".join(ROWS[:at]) + text + "".join(ROWS[at:])


SAVED = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{name: CLEAN.encode(name) for name in ("cp1252", "cp850", "mac-roman")},
    "shift jis": CLEAN.replace("°C", "℃").encode("cp932"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    **{f"line ends {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "zero padding": CLEAN + "\0" * 500,
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", ", ", " ; ")},
    "spaces": CLEAN.replace(",", " "),
    "aligned": CLEAN.replace(",", "     ").replace("\n2", "\n  2"),
    "decimal comma": EUROPEAN,
    "tab and decimal comma": EUROPEAN.replace(";", "\t"),
    "quoted decimal comma": quoted(EUROPEAN, ";"),
    "quoted": quoted(CLEAN),
    "thousands comma": re.sub(r",1(\d{3}\.\d+)", r',"1,\1"', CLEAN),
    "thousands point": re.sub(r";1(\d{3},)", r";1.\1", EUROPEAN),
    "thousands space": re.sub(r";1(\d{3},)", ";1\N{NO-BREAK SPACE}\\1", EUROPEAN),
    "mixed marks": re.sub(r";(-195),", r";\1.", EUROPEAN).replace("-195.671", "-195.6710"),
    "typographic minus": CLEAN.replace(",-", ",−"),
    "spaced sign": CLEAN.replace(",-", ",-  "),
    "units in cells": "Time,Flow,Cold\n" + BODY.replace(",-", " sccm,-").replace("\n", "°C\n"),
    "separator ends lines": CLEAN.replace("\n", ",\n"),
    "separator ends rows": HEADER + BODY.replace("\n", ",\n"),
    "separator hint": "sep=;\n" + EUROPEAN,
    "title": "Boil-off, run 7,,\n,,\n" + CLEAN,
    "settings": "Operator:,lab\nInterval,20\nStart,2026-03-14 08:00:00\nGain,1,2\n\n" + CLEAN,
    "long preamble": "".join(f"Setting {n},{n}\n" for n in range(900)) + CLEAN,
    "comments": "# made by a script\n# " + CLEAN + "# end\n",
    "group names": ",Gas,Sensors\n" + CLEAN,
    "unit row": "Time,Flow,Cold\n,sccm,°C\n" + BODY,
    "bracketed unit row": "Time,Flow,Cold\n[hh:mm:ss],[sccm],[°C]\n\n" + BODY,
    "unit row above": "Unit,sccm,°C\nTime,Flow,Cold\n" + BODY,
    "rule of dashes": HEADER + "-----,-----,-----\n" + BODY,
    "names on two lines": 'Time,"Flow\n[sccm]","Cold\n[°C]"\n' + BODY,
    "stray spaces and case": " TIME , flow  [sccm],COLD[°C] \n" + BODY,
    "row numbers without a name": HEADER + "".join(f"{n},{row}" for n, row in enumerate(ROWS)),
    "empty first column": "".join(f",{line}" for line in [HEADER, *ROWS]),
    "repeated header": inserted(HEADER),
    "header after one row": inserted(HEADER, 1),
    "appended file": inserted("\ufeffRun 2\n" + HEADER),
    "message": inserted('Logger restarted, 5" valve\n'),
    "message before the rows": inserted("started\n", 0),
    "open quotes": inserted('5" valve,"shut\n'),
    "open quote": inserted('"2026-03-14 08:0\n'),
    "blank rows": inserted("\n  \n,,\n"),
    "footer": CLEAN + "\nMean,985.5,-195.5\n,1,2\nEnd of file\n",
    "newest first": HEADER + "".join(reversed(ROWS)),
}


def assert_clean(log):
    assert log.start == START
    assert log.seconds.tolist() == list(range(0, 800, 20))
    assert log.column("flow", "sccm").values.tolist() == FLOW
    assert log.column("Cold", "degC").values.tolist() == COLD
    with pytest.raises(InputError, match="but the rig says K"):
        log.column("Cold", "K")


@pytest.mark.parametrize("way", SAVED)
def test_same_result(read, way):
    assert_clean(read(SAVED[way]))


@pytest.mark.parametrize("way", [way for way in SAVED if "preamble" not in way])
def test_same_result_across_blocks(read, way, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", 701)
    assert_clean(read(SAVED[way]))


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "none"])
    for title in sheets:
        sheet = book.create_sheet(title)
        for row in [["Run 7"], [], HEADER.strip().split(","), *zip(TIMES, FLOW, COLD, strict=True)]:
            sheet.append(row)
    book.save(path)
    return path


def test_workbook_with_one_table(tmp_path):
    assert_clean(read_log(workbook(tmp_path / "run.xlsx", "Data")))


def test_workbook_with_numbers_typed_as_european_text(tmp_path):
    book = openpyxl.Workbook()
    for row in [("t [s]", "A", "B", "C"), (0, "2.197,5", "0,5", 1.234), (1, "2.067", "0,6", 1.236)]:
        book.active.append(row)
    book.save(tmp_path / "run.xlsx")
    table = read_log(tmp_path / "run.xlsx").table
    assert (table["A"].tolist(), table["C"].tolist()) == ([2197.5, 2067], [1.234, 1.236])


def test_workbook_with_two_tables_needs_the_sheet(tmp_path):
    path = workbook(tmp_path / "run.xlsx", "Monday", "Tuesday")
    with pytest.raises(InputError, match=r"archive\.sheet.*'Monday' or 'Tuesday'"):
        read_log(path)
    rig = parse_rig({"cryogen": "nitrogen", "archive": {"sheet": "tuesday"}})
    assert_clean(read_log(path, rig))


def test_other_code_page_by_setting(read):
    log = read(CLEAN.replace("Flow", "Průtok").encode("cp1250"), encoding="cp1250")
    assert log.column("průtok").values.tolist() == FLOW


def test_dropped_rows_are_counted_with_their_lines(read):
    log = read(inserted("paused\n2026-03-14 08:06:30,9,2026-03-14 08:06:35,9,9\n") + "Total,5,5\n")
    assert_clean(log)
    assert log.warnings == (
        "dropped 1 row with more fields than the header (line 23).",
        "dropped 1 row with no data, such as 'paused' (line 22).",
        "dropped 1 row with no readable time (line 44).",
    )


@pytest.mark.parametrize("later", ["Time,Cold [°C],Flow [sccm]\n", "Time,Flow [slm],Cold [°C]\n"])
def test_a_later_header_that_differs_is_refused(read, later):
    with pytest.raises(InputError, match="line 22: the columns change"):
        read(inserted(later))


def test_unquoted_decimal_commas_are_refused(read):
    with pytest.raises(InputError, match="rows have 5 fields, but the header has 3"):
        read(CLEAN.replace(".", ","))
    with pytest.raises(InputError, match="rows have 3 fields, but the header has 2"):
        read("Time,Flow\n2026-03-14 08:00:00,600,125\n2026-03-14 08:00:01,601,250\n")


def test_a_channel_with_other_times_is_not_put_on_the_first_ones(read):
    log = read("t [s],A,t [s],B\n" + "".join(f"{n},1.5,{60 * n},2.5\n" for n in range(3)))
    assert log.column("A").values.tolist() == [1.5] * 3
    with pytest.raises(InputError, match="whose times differ"):
        log.column("B")


@pytest.mark.parametrize(
    ("cell", "overload"),
    [
        *((cell, False) for cell in ("", "NaN", '"NAN"', "n/a", "#DIV/0!", "---", "Err 5")),
        *((cell, True) for cell in ("-9.9E+37", "+9.91e37", "INF", "BURNOUT", "+++++++")),
        *((cell, True) for cell in ("-------", "OVLD", "-9999", "-8888.000", "7999")),
    ],
)
def test_markers(read, cell, overload):
    column = read(CLEAN.replace("-195.762", cell)).column("Cold")
    np.testing.assert_array_equal(column.values, [*COLD[:3], np.nan, *COLD[4:]])
    assert column.overloads.tolist() == [3] * overload


def test_a_sentinel_among_readings_of_its_size_is_a_reading(read):
    assert read("t [s],p\n0,99998\n1,99999\n").column("p").values.tolist() == [99998, 99999]


def test_own_markers(read):
    log = read("t [s],T\n0,20\n1,-200.0\n2,off\n", missing=["-200", "off"])
    np.testing.assert_array_equal(log.column("T").values, [20, np.nan, np.nan])
    assert not log.warnings


def test_short_rows_keep_their_values(read):
    log = read(CLEAN.replace(",-195.801", "").replace(",-195.762", ""))
    assert log.column("Flow").values.tolist() == FLOW
    assert np.flatnonzero(np.isnan(log.column("Cold").values)).tolist() == [0, 3]


@pytest.mark.parametrize("end", ["", "\n"])
@pytest.mark.parametrize("length", range(1, len(ROWS[-1]) - 1))
def test_a_cut_line_gives_no_wrong_value(read, length, end):
    if end and ROWS[-1][:length].count(",") == 2:
        return  # with all its fields and its line end, the row is as good as any
    log = read(HEADER + "".join(ROWS[:-1]) + ROWS[-1][:length] + end)
    assert log.seconds.tolist() == list(range(0, 20 * len(log.seconds), 20))
    for name, truth in (("Flow", FLOW), ("Cold", COLD)):
        values = log.column(name).values
        assert values[:39].tolist() == truth[:39]
        assert all(np.isnan(value) or value == truth[39] for value in values[39:])


def test_thousands_or_decimals_is_asked(read):
    text = "t [s]\tFlow\n0\t1,234\n1\t1,236\n"
    with pytest.raises(InputError, match=r"1,234 \(line 2\).*archive\.decimal_mark"):
        read(text).column("Flow")
    assert read(text, decimal_mark="comma").column("Flow").values.tolist() == [1.234, 1.236]
    assert read(text, decimal_mark="point").column("Flow").values.tolist() == [1234, 1236]
    assert read(text + "2\t0,998\n").column("Flow").values.tolist() == [1.234, 1.236, 0.998]


def test_thousands_or_decimals_in_the_time_is_asked(read):
    with pytest.raises(InputError, match=r"archive\.decimal_mark"):
        read("t [s]\tFlow\n1,234\t5\n1,236\t6\n")


def test_decimal_comma_that_shows_late(read):
    rows = "".join(f"{second}\t0\n" for second in range(1000))
    log = read(f"t [s]\tFlow\n{rows}1000\t1,234\n1001\t0,5\n")
    assert log.column("Flow").values[-2:].tolist() == [1.234, 0.5]


def test_columns_match_whole_names_only(read):
    log = read("t [s],Flow setpoint (ln/min),Flow (ln/min),T,T\n0,1,2,3,4\n1,1,2,3,4\n")
    assert log.column(" FLOW ", "NL/min").name == log.column("flow(ln/min)").name == "Flow (ln/min)"
    assert log.column("T #2").values.tolist() == [4, 4]
    with pytest.raises(InputError, match=r"no column 'setpoint'.*'Flow setpoint \(ln/min\)', "):
        log.column("setpoint")
    with pytest.raises(InputError, match="could be any of 'T #1', 'T #2'"):
        log.column("T")
    for unit in ("ls/min", "slm", "nccm", "g/s"):
        with pytest.raises(InputError, match=f"in ln/min, but the rig says {unit}"):
            log.column("Flow", unit)


def test_no_header(read):
    log = read(BODY)
    assert log.start == START
    assert log.column("column 2").values.tolist() == FLOW


def test_channel_numbers_as_names_and_time_last(read):
    log = read("101,102,Time\n1.5,2.5,08:00:00\n1.6,2.6,08:00:05\n")
    assert log.seconds.tolist() == [0, 5]
    assert log.column("102").values.tolist() == [2.5, 2.6]


PIECES = [*',;\t\n\n"# -.:/', "\r", "\0", "1", "25", "1.5", "nan", "1e999", "Time", "t [s]", "°C"]
PIECES += ["2026-03-14", "03/04/26", "08:00:00", "12:30", "PM", "1773475200", "LabVIEW Measurement"]


@given(st.lists(st.sampled_from(PIECES), max_size=60), st.sampled_from(["", HEADER, CLEAN]))
def test_any_text_is_read_or_refused(tmp_path_factory, pieces, start):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_bytes((start + "".join(pieces)).encode())
    try:
        log = read_log(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert len(log.seconds) == len(log.table)
        assert pd.Series(log.seconds).is_monotonic_increasing
