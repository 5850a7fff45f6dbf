"""The known table in .xls, .ods and TDMS files, each from another library, and as a DataFrame."""

import io
from datetime import UTC

import numpy as np
import pandas as pd
import pytest
import xlwt
from nptdms import ChannelObject, TdmsWriter
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

import pipeline
from pipeline.commands.predict.result import boil_off_cells
from pipeline.render.units import DisplayUnits
from rigs.boil_off import Vessel
from rigs.errors import InputError
from rigs.files.rig import parse_rig
from tests.pipeline.reading.known_table import START, known

KNOWN = known(names=("Load [g]", "Wall [K]"))
ROWS = [
    ["Run 7"],
    ["Time", *KNOWN.columns],
    *zip(KNOWN.times, *KNOWN.columns.values(), strict=True),
]
FRAME = pd.DataFrame({"Time": KNOWN.times, **KNOWN.columns})


def assert_known(log, start=START):
    assert (log.start, log.seconds.tolist(), log.warnings) == (start, KNOWN.seconds, ())
    assert log.column("Load", "g").values.tolist() == KNOWN.columns["Load [g]"]
    assert log.column("Wall", "K").values.tolist() == KNOWN.columns["Wall [K]"]
    with pytest.raises(InputError, match="but the rig says kg"):
        log.column("Load", "kg")


def xls(sheets):
    book, saved = xlwt.Workbook(), io.BytesIO()
    dates = xlwt.easyxf(num_format_str="YYYY-MM-DD hh:mm:ss")
    for title, rows in sheets.items():
        sheet = book.add_sheet(title)
        for row, cells in enumerate(rows):
            for column, cell in enumerate(cells):
                if cell is not None:
                    sheet.write(row, column, cell, *[dates] * isinstance(cell, type(START)))
    book.save(saved)
    return saved.getvalue()


def ods(sheets):
    def cell(value):
        if isinstance(value, float):
            return TableCell(valuetype="float", value=value)
        if not isinstance(value, str):
            return TableCell(valuetype="date", datevalue=value.isoformat())
        text = TableCell(valuetype="string")
        text.addElement(P(text=value))
        return text

    book, saved = OpenDocumentSpreadsheet(), io.BytesIO()
    for title, rows in sheets.items():
        book.spreadsheet.addElement(table := Table(name=title))
        for values in rows:
            table.addElement(row := TableRow())
            for value in values:
                row.addElement(cell(value))
        table.addElement(rest := TableRow(numberrowsrepeated=1_000_000))  # as spreadsheets pad
        rest.addElement(TableCell(numbercolumnsrepeated=1024))
    book.write(saved)
    return saved.getvalue()


@pytest.mark.parametrize("save", [xls, ods])
def test_workbooks(read, save):
    assert_known(read(save({"Notes": [["Gain", 2.0]], "Data": ROWS})))
    both = save({"Monday": ROWS[:9], "Tuesday": ROWS})
    with pytest.raises(InputError, match=r"archive\.sheet.*'Monday' or 'Tuesday'"):
        read(both)
    assert_known(read(both, sheet="Tuesday"))
    with pytest.raises(InputError, match="damaged"):
        read(both[: len(both) // 2])


def test_far_corners_of_xls_sheets_are_not_unpacked(read):
    rows = [[1.0], *[[]] * 65_534, [*[None] * 255, 1.0]]
    with pytest.raises(InputError, match="span 33,554,432 cells"):
        read(xls({"A": rows, "B": rows}))


def tdms(*channels):
    """Each channel is written in two blocks, as a running program does."""
    saved = io.BytesIO()
    with TdmsWriter(saved) as writer:
        for half in (0, 1):
            writer.write_segment(
                [
                    ChannelObject(
                        group, name, np.array_split(np.array(values), 2)[half], properties
                    )
                    for group, name, values, properties in channels
                ]
            )
    return saved.getvalue()


def channels(group="Rig", **properties):
    return [
        (group, name.split()[0], values, {"unit_string": name[-2], **properties})
        for name, values in KNOWN.columns.items()
    ]


WAVEFORM = {
    "wf_start_time": np.datetime64(START, "us"),
    "wf_increment": 30.0,
    "wf_start_offset": 0.0,
}


def test_tdms(read):
    stamps = ("Rig", "Stamp", np.array(KNOWN.times, "datetime64[us]"), {})
    assert_known(read(tdms(stamps, *channels())), START.replace(tzinfo=UTC))
    assert_known(read(tdms(*channels(**WAVEFORM))), START.replace(tzinfo=UTC))
    assert_known(read(tdms(*channels(wf_increment=30.0))), None)
    assert_known(read(tdms(*channels()), interval="30 s"), None)


def test_tdms_channels_keep_their_own_rates(read):
    slow = ("Rig", "Gap", [1.0, 2.0, 3.0, 4.0], WAVEFORM | {"wf_increment": 90.0})
    log = read(tdms(*channels(**WAVEFORM), slow))
    assert log.seconds[~np.isnan(log.column("Gap").values)].tolist() == [0, 90, 180, 270]
    log = read(tdms(*channels(), (*slow[:3], {})), interval="30 s")
    assert "left out 'Gap'" in log.warnings[0] and "Gap" not in log.table


def test_tdms_groups_and_a_cut_file(read):
    both = tdms(*channels("A", **WAVEFORM), *channels("B", **WAVEFORM))
    with pytest.raises(InputError, match=r"2 groups.*archive\.sheet.*'A' or 'B'"):
        read(both)
    log = read(both[:-20], sheet="A")
    assert "cut off" in log.warnings[0]
    assert log.column("Load").values[:6].tolist() == KNOWN.columns["Load [g]"][:6]


FRAMES = {
    "a time column": FRAME,
    "an index": FRAME.set_index("Time"),
    "an index without a name": FRAME.set_index("Time").rename_axis(None),
    "an index that is also a column": FRAME.set_index("Time", drop=False),
    "text": pd.read_csv(io.StringIO(FRAME.to_csv()), dtype=str),
    "nullable numbers": FRAME.convert_dtypes(),
    "shuffled labels, newest first": FRAME[::-1],
    "a row of units": pd.DataFrame([["", "g", "K"], *ROWS[2:]], columns=["Time", "Load", "Wall"]),
    "a level of units": FRAME.set_axis(
        pd.MultiIndex.from_tuples([("Time", ""), ("Load", "g"), ("Wall", "K")]), axis=1
    ),
    "long": FRAME.melt("Time"),
    "long, indexed": FRAME.melt("Time")
    .astype({"variable": "category"})
    .set_index(["variable", "Time"]),
}


@pytest.mark.parametrize("kind", FRAMES)
def test_frames(kind):
    assert_known(pipeline.read_log(FRAMES[kind]))


def test_frames_with_a_zone_or_with_elapsed_time():
    indexed = FRAME.set_index("Time")
    assert_known(
        pipeline.read_log(indexed.tz_localize("Asia/Tokyo")), pd.Timestamp("2031-03-17 00:00Z")
    )
    assert_known(pipeline.read_log(indexed.set_axis(indexed.index - START)), None)


def test_a_frame_is_checked_as_a_file_is_and_left_as_it_was():
    frame = FRAME.assign(**{"Wall [K]": [9.9e37, *KNOWN.columns["Wall [K]"][1:]]})
    assert pipeline.read_log(frame).column("Wall").overloads.tolist() == [0]
    assert frame["Wall [K]"][0] == 9.9e37
    with pytest.raises(InputError, match=r"^DataFrame: no column is recognised as time"):
        pipeline.read_log(FRAME.drop(columns="Time"))
    with pytest.raises(InputError, match=r"^DataFrame: has no rows"):
        pipeline.read_log(FRAME[:0])
    days = FRAME.assign(Time=[f"03/04/2031 {time:%H:%M:%S}" for time in KNOWN.times])
    with pytest.raises(InputError, match=r"archive\.date_order"):
        pipeline.read_log(days)


def steady_run(flow, unit, **channel):
    random = np.random.default_rng(0)
    times = pd.date_range(START, periods=720, freq="20s", name="Time")
    frame = pd.DataFrame(
        {f"Flow [{unit}]": flow * (1 + 0.001 * random.standard_normal(720))}, times
    )
    rig = {
        "cryogen": "nitrogen",
        "geometry": {"shape": "sphere", "inner_diameter": "200 mm", "outer_diameter": "300 mm"},
        "channels": {
            "flow": {"role": "flow", "column": "Flow", "unit": unit, **channel},
            "wall": {"role": "warm", "value": "293 K"},
        },
    }
    return frame, parse_rig(rig)


def test_a_frame_reduces_as_its_file_does(tmp_path):
    frame, rig = steady_run(0.012, "g/s")
    frame.round(7).to_csv(tmp_path / "run.csv")
    own, saved = (pipeline.reduce_log(log, rig) for log in (frame.round(7), tmp_path / "run.csv"))
    assert (own.source, own.warnings, own.start) == ("DataFrame", saved.warnings, START)
    assert own.points["k_eff"][0] > 0
    pd.testing.assert_frame_equal(*(one.points.drop(columns="source") for one in (own, saved)))


def test_a_molar_flow_gives_what_its_mass_flow_does():
    grams = 28.0134  # in a mole of nitrogen: twice the standard atomic weight of 14.0067
    runs = (
        steady_run(0.42, "mmol/s", uncertainty="0.01 mmol/s"),
        steady_run(0.42 * grams, "mg/s", uncertainty=f"{0.01 * grams} mg/s"),
    )
    molar, mass = (
        pipeline.reduce_log(*run).points[["k_eff", "u_k_eff"]].to_numpy() for run in runs
    )
    assert molar == pytest.approx(mass, rel=1e-5)


def test_a_boil_off_is_predicted_in_a_molar_meters_unit():
    vessel = Vessel(steady_run(0.42, "mmol/s")[1])
    values = {"heat": 1.0, **vessel.boil_off(1.0)} | {"mass_flow": 28.0134e-6}
    assert float(boil_off_cells(values, vessel, DisplayUnits())["meter [mmol/s]"]) == 1
