import gzip

import numpy as np
import openpyxl
import pandas as pd
import pytest

from pipeline.formats.run.header import RunHeader, format_header
from pipeline.reading.joining import join_logs
from pipeline.reading.read_log import read_log
from rigs.errors import InputError
from rigs.files.rig import parse_rig

CHANNELS = {"flow": {"role": "flow", "unit": "g/s"}, "wall": {"role": "warm", "unit": "K"}}
RIG = parse_rig({"name": 'a, "b"', "cryogen": "nitrogen", "channels": CHANNELS})
HEADER = format_header(RunHeader(RIG, None, True, "boiloff", {}, 1.0))
ROWS = [
    "2026-03-14T08:00:00.000Z,0.000,,,meter: no reply\n",
    "2026-03-14T08:00:01.000Z,1.000,0.0125,293.25,\n",
    "2026-03-14T07:00:00.000Z,2.000,0.0126,293.5,\n",  # the PC's clock was set
]
RUN = HEADER + "".join(ROWS)


def assert_run(log):
    assert (log.header.rig.name, log.header.simulated) == ('a, "b"', True)
    assert (log.start, log.seconds.tolist()) == (pd.Timestamp("2026-03-14 08:00Z"), [0, 1, 2])
    np.testing.assert_array_equal(log.column("wall", "K").values, [np.nan, 293.25, 293.5])
    assert log.warnings == ()


@pytest.mark.parametrize(
    "content",
    [
        RUN,
        RUN.rstrip(),
        "A note that was typed above it. " * 10 + "\n" + RUN,
        gzip.compress(RUN.encode()),
        HEADER.replace(",", ";").replace("\n", ";;;;\r\n")
        + "".join(ROWS).translate(str.maketrans(",.", ";,")),
        RUN.replace(",", "\t").encode("utf-16"),
    ],
)
def test_a_run_file_ignores_the_archive(read, content):
    assert_run(read(content, time_column="Zeit", timezone="Asia/Tokyo", encoding="cp1251"))


def test_saved_as_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for line in RUN.splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "run.xlsx")
    assert_run(read_log(tmp_path / "run.xlsx"))


@pytest.mark.parametrize("padding", ["", "\0" * 64])
@pytest.mark.parametrize("length", range(len(ROWS[2]) - 1))
def test_a_torn_row_is_never_read(read, length, padding):
    log = read(HEADER + ROWS[0] + ROWS[1] + ROWS[2][:length] + padding)
    assert log.seconds.tolist() == [0, 1]


@pytest.mark.parametrize("rest", ["", ROWS[1][:35]])
def test_no_rows_yet(read, rest):
    with pytest.raises(InputError, match="run file with no rows yet"):
        read(HEADER + rest)


@pytest.mark.parametrize("row", ROWS)
def test_one_row(read, row):
    assert read(HEADER + row).seconds.tolist() == [0]


def test_a_simulated_run_is_not_joined_to_a_measured_one(read):
    with pytest.raises(InputError, match="not one run"):
        join_logs([read(RUN), read(RUN.replace("simulated: true", "simulated: false"))])
