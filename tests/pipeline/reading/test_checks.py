"""What a reading leaves unexplained gets a message, and an ordinary file gets none."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import yaml

from pipeline.reading.read_log import as_log
from rigs.errors import InputError
from rigs.files.rig import parse_rig
from tests.pipeline.reading.known_table import BANNER, START, known

KNOWN = known(rows=24)
LOAD, WALL = KNOWN.columns["Load"], KNOWN.columns["Wall"]
NEGATIVE = [-value for value in LOAD]
SOMETIMES = [np.nan if row in (3, 4) else value for row, value in enumerate(LOAD)]


def lines(line, header=""):
    """`line` takes a row's number, time, load and wall temperature."""
    rows = enumerate(zip(KNOWN.times, LOAD, WALL, strict=True))
    return header + "".join(line(row, *cells) + "\n" for row, cells in rows)


@pytest.mark.parametrize(
    ("name", "column", "count", "mean", "start", "duration"),
    [
        ("padded_tabs.txt", "Jacket [Pa]", 12, 0.00209908, "2031-03-17T09:00:00", 330),
        ("name_value_pairs.log", "shell", 8, 294.21125, "2031-03-17T09:00:00", 330),
        ("month_name_mid_row.dat", "column 1", 12, 810.365, "2031-03-17T09:00:00", 173_130),
        ("stacked_series.csv", "Cell-1", 12, 810.365, "2031-03-17T09:00:00+01:00", 330),
        ("epoch_1899.dat", "Wall (K)", 12, 294.201667, "2031-03-17T09:00:00", 330),
        ("banner_and_glued_label.log", "Load", 12, 810.365, None, None),
        ("transposed.txt", "column 2", 12, 810.365, None, None),
        ("single_column.txt", "column 1", 12, 810.365, None, None),
        ("leading_tab.log", "Load (g)", 12, 810.365, None, None),
        ("unnamed_first_column.log", "Load(g)", 12, 810.365, None, None),
        *((name, "Load [g]", 12, 810.365, None, 330) for name in ("sheet.xls", "sheet.ods")),
        ("table.tdms", "Load [g]", 12, 810.365, None, 330),
    ],
)
def test_samples(boiloff, samples, name, column, count, mean, start, duration):
    found = boiloff("inspect", samples / "misread" / name, "--json").json
    (own,) = [entry for entry in found["columns"] if entry["name"] == column]
    assert (own["count"], own["mean"]) == (count, pytest.approx(mean, rel=2e-6))
    assert (found["rows"], found["start"], found["duration"]) == (12, start, duration)


@pytest.mark.parametrize(
    ("name", "warnings"),
    [("single_column.txt", 0), ("molar_flow.log", 0), ("spelled_out_unit.csv", 1)],
)
def test_samples_with_their_rigs(boiloff, samples, name, warnings):
    log = samples / "misread" / name
    found = boiloff("inspect", log, "--rig", log.with_suffix(".rig.yaml"), "--json").json
    assert (found["duration"], len(found["warnings"])) == (330, warnings)
    assert all("in hPascal, but the rig says torr" in warning for warning in found["warnings"])


# Each gives this column these values, with no warning.
READ = {
    "wider settings": (
        lines(
            lambda n, t, a, b: f"{t},{a},,,,,x",
            "CH,Input,Range,Filter,Span,Colour,Width\nTime,Load,,,,,Note\n",
        ),
        "Load",
        LOAD,
    ),
    "# as a name": (
        lines(lambda n, t, a, b: f"{n}\t{t}\t{a}\t", "#\tTime\tLoad\tEvent\n"),
        "Load",
        LOAD,
    ),
    "a name spelled twice": (
        lines(lambda n, t, a, b: f"{t},{'Load' if n else 'LOAD.'},{a}\n{t},Wall,{b}"),
        "Load",
        LOAD,
    ),
    "a label spelled twice": (
        lines(lambda n, t, a, b: f"{t} {'Load' if n else 'LOAD'}={a} Wall={b}"),
        "Load",
        LOAD,
    ),
    "pairs with both marks": (
        lines(lambda n, t, a, b: f"{t};L;{str(a).replace('.', ',')};W;{b}"),
        "L",
        LOAD,
    ),
    "a flag": (lines(lambda n, t, a, b: f"{t},{'US' if n % 2 else 'ST'},{a} g"), "column 3", LOAD),
    "a phase": (
        lines(lambda n, t, a, b: f"{t},{'cooling' if n < 9 else 'holding'},{a}"),
        "column 3",
        LOAD,
    ),
    "a valve": (
        lines(
            lambda n, t, a, b: f"{t},{'AB'[n // 3 % 2]},{a},{n // 3 % 2}", "Time,Line,Load,Power\n"
        ),
        "Load",
        LOAD,
    ),
    "a heartbeat": (
        lines(lambda n, t, a, b: f"{t},{'XY'[n % 2]},{a},{b}", "Time,Beat,Load,Wall\n"),
        "Load",
        LOAD,
    ),
    "a row number as ID": (
        lines(lambda n, t, a, b: f"{n},{t},{a}", "ID,Time,Value\n"),
        "Value",
        LOAD,
    ),
    "a count within the second": (
        lines(lambda n, t, a, b: f"{START + timedelta(seconds=n // 4)},{n % 4},{a}"),
        "column 3",
        LOAD,
    ),
    "one series": (lines(lambda n, t, a, b: f"Cell;{t};{a}", "Series;Time;Value\n"), "Value", LOAD),
    "one series by name": (
        lines(lambda n, t, a, b: f"Cell;{t};{a}", "Series;Time;Value\n"),
        "Cell",
        LOAD,
    ),
    "a dead channel": (
        lines(lambda n, t, a, b: f"{t},,{a},", "Time,Gap,Load,Wall\n"),
        "Load",
        LOAD,
    ),
    "no comments": (lines(lambda n, t, a, b: f"{t},{a}", "Time,Load,Comment\n"), "Load", LOAD),
    "gauges in groups": (
        lines(lambda n, t, a, b: f"{t},CH1,P1,1,{a},0,1,CH2,P2,1,{b},0,1,"),
        "column 5",
        LOAD,
    ),
    "pairs by number": (lines(lambda n, t, a, b: f"{t},shell,{a},gap,{b}"), "column 3", LOAD),
    "settings with colons": (
        "Gain: 1\nOffset: 0\n" * 40 + lines(lambda n, t, a, b: f"{t},{a}"),
        "column 2",
        LOAD,
    ),
    "a label in a remark": (
        lines(lambda n, t, a, b: f"{t},{a},step={n}", "Time,Load,Note\n"),
        "Load",
        LOAD,
    ),
    "numbered channels": (
        lines(lambda n, t, a, b: f"{t},101,{a}\n{t},102,{b}", "Time,Channel,T (K)\n"),
        "102",
        WALL,
    ),
    "stages": (
        lines(lambda n, t, a, b: f"{t},50K,{a}\n{t},4K,{b}", "Time,Sensor,Value\n"),
        "4K",
        WALL,
    ),
    "two tags": (
        lines(
            lambda n, t, a, b: f"{t},a,x,{a}\n{t},a,y,{b}\n{t},b,x,1\n{t},b,y,2",
            "Time,Host,Field,Value\n",
        ),
        "y a",
        WALL,
    ),
    "two readings a row": (
        lines(lambda n, t, a, b: f"{t},a,{a},1\n{t},b,{b},2", "Time,Device,T,RH\n"),
        "b T",
        WALL,
    ),
    "two devices": (
        lines(lambda n, t, a, b: f"{t} Cell A T=1.0 P={a}\n{t} Cell B T=2.0 P={b}"),
        "Cell B P",
        WALL,
    ),
    "devices as titles": (
        lines(lambda n, t, a, b: f"Cell A\nT: {a}\nCell B\nT: {b}"),
        "Cell B",
        WALL,
    ),
    "a balance's sign": (lines(lambda n, t, a, b: f"{t} -   {a} g"), "column 3", NEGATIVE),
    "a balance alone": (
        lines(lambda n, t, a, b: f"S {'SD'[n % 2]}    {a} g", BANNER),
        "column 3",
        LOAD,
    ),
    "one column of decimal commas": (
        lines(lambda n, t, a, b: f"{a}".replace(".", ","), "Masse\n"),
        "Masse",
        LOAD,
    ),
    "thousands after a label": (
        lines(lambda n, t, a, b: f"{t} N=1,234.5 L={a}"),
        "N",
        [1234.5] * 24,
    ),
    "a blank in fixed columns": (
        lines(lambda n, t, a, b: f"{t}  {'' if n in (3, 4) else a:>8}  {b:8}"),
        "column 3",
        SOMETIMES,
    ),
    "a blank between spaces": (
        lines(lambda n, t, a, b: f"{t} {'' if n in (3, 4) else a} {b}"),
        "column 3",
        SOMETIMES,
    ),
    "a blank after a name": (
        lines(lambda n, t, a, b: f"{t},L,{'' if n in (3, 4) else a},W,{b}"),
        "L",
        SOMETIMES,
    ),
    "a label before the names": (
        lines(lambda n, t, a, b: f"{t},{a},{b}", "Data:,Time,Load,Wall\n"),
        "Load",
        LOAD,
    ),
    "a unit after a comma": (
        lines(lambda n, t, a, b: f"{t},{a},{b}", "Time,Load, g,Wall, K\n"),
        "Wall",
        WALL,
    ),
    "names with spaces": (
        lines(lambda n, t, a, b: f"{n} {a} {b}", "Time (s) Load cell (g) Outer wall (K)\n"),
        "Outer wall",
        WALL,
    ),
}


@pytest.mark.parametrize("case", READ)
def test_read_without_a_warning(read, case):
    text, name, values = READ[case]
    log = read(text, interval="30 s")
    np.testing.assert_array_equal(log.column(name).values, values)
    assert log.warnings == ()


def test_a_name_with_no_field(read):
    text = lines(lambda n, t, a, b: f"{t},{a}", "Time,Wall,Load\n")
    assert "under 'Load'" in read(text).warnings[0] and "archive.names" in read(text).warnings[0]
    log = read(text, names=["Time", "Load"])
    assert (log.column("Load").values.tolist(), log.warnings) == (LOAD, ())


@pytest.mark.parametrize("header", ["t [s],Load\n", "Index,Load\n"])
def test_a_field_with_no_name(read, header):
    text = lines(lambda n, t, a, b: f"{n},{a},{b}", header)
    with pytest.raises(InputError, match=r"3 fields.*archive\.names"):
        read(text)
    assert read(text, names=["t [s]", "Load", "Wall"]).column("Wall").values.tolist() == WALL


def test_a_header_that_cannot_be_matched(read):
    log = read(
        lines(lambda n, t, a, b: f"{n} {a} {b}", "Time since start Load cell Wall\n"), time_unit="s"
    )
    with pytest.raises(InputError, match=r"no column 'Wall'.*line 1 looks like a header"):
        log.column("Wall")


def test_words_that_may_be_names(read):
    text = lines(lambda n, t, a, b: f"{t},{'Ta' if n < 12 else 'Tb'},{a if n < 12 else b}")
    assert "archive.name_column" in read(text).warnings[0]
    assert read(text, name_column=[]).warnings == ()
    assert read(text, name_column="column 2").column("Tb").values[12:].tolist() == WALL[12:]


def test_the_shared_column_of_a_long_table_is_no_channel(read):
    text = lines(lambda n, t, a, b: f"{t},A,{a}\n{t},B,{b}", "Time,Channel,Value\n")
    with pytest.raises(InputError, match=r"no column 'Value'.*told apart by 'Channel'"):
        read(text).column("Value")


def test_two_sensors_under_one_label(read):
    log = read(lines(lambda n, t, a, b: f"T: {a}\nT: {b}"), interval="1 s")
    with pytest.raises(InputError, match="several sensors took turns"):
        log.column("T")


def test_a_channel_after_stamps_of_its_own(read):
    log = read(
        lines(lambda n, t, a, b: f"{t},{a},{START + (t - START) * 5},{b}", "Time A,A,Time B,B\n")
    )
    assert log.column("A").values.tolist() == LOAD
    with pytest.raises(InputError, match="whose times differ"):
        log.column("B")


@pytest.mark.parametrize("dates", [("Mon", "Wed"), ("17-Mar", "19-Mar"), ("47924", "47926")])
def test_a_date_that_is_not_read(read, dates):
    text = lines(lambda n, t, a, b: f"{dates[n > 11]};{a};{t:%H:%M:%S}")
    with pytest.raises(InputError, match=r"looks like a date.*line 13.*archive\.time_column"):
        read(text)
    assert "Only the clock is used" in read(text, time_column="column 3").warnings[0]


def test_a_missing_year(read):
    text = "Time,T\nFeb 27 09:00:00,1\nFeb 28 09:00:00,2\nMar 1 09:00:00,3\n"
    with pytest.raises(InputError, match=r"no year.*archive\.start"):
        read(text)
    assert read(text, start="2031-02-27").seconds[-1] == 2 * 86_400
    log = read("Started 2032-02-27\n" + text)
    assert (log.start, log.seconds[-1]) == (pd.Timestamp("2032-02-27 09:00"), 3 * 86_400)


@pytest.mark.parametrize(
    ("preamble", "first", "settings"),
    [
        ("Opened 17 March 2031\n", 4_140_666_000, {}),  # since 1899-12-30
        ("Opened 2031-03-17\n", 984_819_600, {}),  # since 2000
        ("OPENED,3589995000.00,03/17/2031,8:00 am\n", 3_589_998_600, {}),  # since no known day
        ("", 4_140_666_000, {"start": "1899-12-30"}),
    ],
)
def test_the_origin_of_a_count(read, preamble, first, settings):
    log = read(
        lines(lambda n, t, a, b: f"{first + 30 * n},{a}", preamble + "Time (s),Load\n"), **settings
    )
    assert (log.start, log.seconds.tolist(), log.warnings) == (START, KNOWN.seconds, ())


@pytest.mark.parametrize("junk", ["".join(f"error {n}\n" for n in range(9)), "no reply\n" * 40])
def test_a_file_of_little_but_dropped_rows(read, junk):
    with pytest.raises(InputError, match="only 2 rows can be read"):
        read(f"Time,T\n09:00:00,1\n09:00:30,2\n{junk}")


def test_direction_by_setting(read):
    assert read("0,30\n5,6\n7,8\n", channels_in="rows", time_unit="s").table[
        "column 3"
    ].tolist() == [7, 8]
    assert read("1,2,3,4,5,6,7,8\n", channels_in="columns", interval="1 s").table.shape == (1, 8)


SCALE = {"role": "mass", "column": "Load", "unit": "g"}


def gap(read, header, unit="torr"):
    log = read(f't [s],"{header}"\n0,1\n1,2\n')
    channels = {"scale": SCALE, "gap": {"role": "vacuum", "column": header, "unit": unit}}
    log.column(header, unit)
    return as_log(log, parse_rig({"cryogen": "neon", "channels": channels})).warnings


@pytest.mark.parametrize(
    "header",
    [
        *("Gap [hPascal]", "Gap (hectopascals)", "Gap in Millibars", "Gap [mbar abs]"),
        *("Gap (Pirani, Pa)", "Gap [florp]", "Gap [florp] avg", "Gap (kgf/cm2)", "Gap_psig"),
        *(
            "Gap (mmH2O)",
            "Gap [10^-3 torr]",
            "Gap (x1e-3 torr)",
            "Gap (psi gauge)",
            "Gap / 10^-3 torr",
        ),
    ],
)
def test_no_unit_switches_the_check_off(read, header):
    with pytest.raises(
        InputError, match=r"but the rig says torr|torr cannot be checked.*logged_unit"
    ):
        gap(read, header)


@pytest.mark.parametrize(
    "header",
    [
        "Gap (top)",
        "Gap (avg)",
        "Gap (CH3)",
        "Gap E-101 torr",
        "Gap [-]",
        "Gap (10 mbar head)",
        "Gap [Torr abs]",
    ],
)
def test_a_label_is_no_unit(read, header):
    assert gap(read, header) == ()


def test_a_word_that_may_be_a_unit(read):
    assert "torr cannot be checked" in gap(read, "Gap (florp)")[0]


def test_an_unknown_unit_is_drafted_and_then_accepted(boiloff, write):
    log = write("t [s],Vacuum [kgf/cm2],Load\n0,1,5\n1,2,4\n")
    channel = yaml.safe_load(boiloff("init", "--from", log).stdout)["channels"]["vacuum"]
    assert (channel["logged_unit"], channel["gain"]) == ("kgf/cm2", "FILL_IN")
    rig = {
        "cryogen": "neon",
        "channels": {"scale": SCALE, "gap": channel | {"unit": "Pa", "gain": 98066.5}},
    }
    assert boiloff("inspect", log, "--rig", write(yaml.dump(rig)), "--json").json["warnings"] == []


@pytest.mark.parametrize(
    "text",
    [
        "t [s],Load,Unit\n0,500,g\n1,1.5,kg\n",
        "09:00:00 Load=500 g\n09:00:01 Load=1.5 kg\n",
        "t [s],Name,Value,Unit\n0,Load,500,g\n0,Wall,4,K\n1,Load,1.5,kg\n1,Wall,5,K\n",
    ],
)
def test_units_beside_the_numbers(read, text):
    assert read(text).column("Load", "g").values.tolist() == [500, 1500]
    with pytest.raises(InputError, match="in g, but the rig says kg"):
        read(text).column("Load", "kg")


def test_one_overlong_row_does_not_turn_the_table(read):
    log = read(lines(lambda n, t, a, b: f"{t},{a}", "Time,Load\n") + "1,2,3,4,5,6,7,8,9\n")
    assert log.column("Load").values.tolist() == LOAD


def test_a_missing_reading_keeps_its_place_in_an_even_log(read):
    log = read("5.1\n5.2\nNaN\nn/a\n5.5\n5.6\n", interval="10 s")
    assert (log.seconds.tolist(), log.table["column 1"].tolist()) == (
        [0, 10, 40, 50],
        [5.1, 5.2, 5.5, 5.6],
    )


def test_a_long_table_that_has_lost_its_names(read):
    with pytest.raises(InputError, match="several sensors took turns"):
        read(lines(lambda n, t, a, b: f"{t},{a}\n{t},{b}", "Time,Value\n")).column("Value")


def test_times_under_a_readings_name(read):
    text = lines(lambda n, t, a, b: f"{n},{t},{a}", "Time,Load [g],Wall [K]\n")
    assert "the times stand under 'Load [g]'" in read(text).warnings[0]


def test_milliseconds_that_stand_apart_from_their_stamps(read):
    text = "".join(f"2031-03-17 09:00:0{n // 2},{n}.5,{n % 2 * 500}\n" for n in range(4))
    assert read("Time,T,ms\n" + text).seconds.tolist() == [0, 0.5, 1, 1.5]


@pytest.mark.parametrize("header", ["", "Day,Clock,Load\n"])
def test_a_spreadsheets_serial_before_the_clock(read, header):
    assert read(lines(lambda n, t, a, b: f"47924,{t:%H:%M:%S},{a}", header)).start == START
