"""Made-up files that invite a plausible wrong reading, and their harmless neighbours."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from pipeline.reading.read_log import as_log
from rigs.errors import InputError
from rigs.files.rig import parse_rig
from tests.pipeline.reading.known_table import START, known, unix

KNOWN = known(rows=30)
LOAD, WALL = KNOWN.columns["Load"], KNOWN.columns["Wall"]
LATE = datetime(2031, 3, 17, 23, 55)


def lines(line, header="", start=START, step=30):
    """`line` takes a row's number, time, load and wall temperature."""
    rows = enumerate(zip(LOAD, WALL, strict=True))
    return header + "".join(
        line(row, start + timedelta(seconds=step * row), *cells) + "\n" for row, cells in rows
    )


# Each has these stamps under this header, 30 s apart, and starts at this time.
STAMPS = [
    ("Date,Time", "{0:%Y%m%d,%H%M%S}", LATE),
    ("Date,Time", "{0:%Y-%m-%d,%H%M%S}", START),
    ("Date,Time", "{0:%d.%m.%Y,%H.%M.%S}", START),
    ("Date,Time", "{0:%Y-%m-%d,%H-%M-%S}", LATE),
    ("Date,Time (s)", "{0:%Y-%m-%d},{1}", LATE),
    ("Time", "{0:%Y-%m-%d %I:%M:%S}", LATE),
    ("Time", "{0:%Y/%m/%d (%A) %H:%M:%S}", START),
    ("Time", "{0} +0100 CET", START),
    ("Time", "{0:%Y-%m-%dT%H:%M:%S}+01:00[Europe/Berlin]", START),
    ("Time", "{0:%a %b %d %Y %H:%M:%S} GMT+0100 (Central European Standard Time)", START),
]


@pytest.mark.parametrize(("header", "stamp", "start"), STAMPS)
def test_stamps(read, header, stamp, start):
    def line(n, t, a, b):
        return f"{stamp.format(t, t.hour * 3600 + t.minute * 60 + t.second)},{a}"

    log = read(lines(line, f"{header},Load\n", start))
    assert (log.seconds.tolist(), log.warnings) == (KNOWN.seconds, ())
    assert log.start.tz_localize(None) == start


@pytest.mark.parametrize(
    ("header", "clock"),
    [("Year,Day,Hour_Minute", "{:%Y,%j,%H%M}"), ("Date,Time", "{:%Y-%m-%d,%H.%M}")],
)
def test_hours_and_minutes_as_a_number(read, header, clock):
    log = read(lines(lambda n, t, a, b: f"{clock.format(t)},{a}", f"{header},Load\n", step=300))
    assert (log.start, log.seconds.tolist()) == (START, [300 * row for row in range(30)])


@pytest.mark.parametrize("times", [[0, 100, 200, 300, 400, 500], [0, 10, 30, 50, 100, 150, 200]])
def test_a_count_is_no_clock(read, times):
    text = "Time,Load\n" + "".join(f"{time},5.5\n" for time in times)
    assert read(text, time_unit="s").seconds.tolist() == times


def test_a_twelve_hour_clock_over_several_days(read):
    log = read(lines(lambda n, t, a, b: f"{t:%Y-%m-%d %I:%M:%S},{a}", "Time,Load\n", step=3600))
    assert (log.start, log.seconds.tolist()) == (START, [3600 * row for row in range(30)])


def test_a_scale_that_is_read_daily_about_noon(read):
    text = "Time,Load\n2031-03-17 11:50,5\n2031-03-18 12:10,4\n2031-03-19 12:10,3\n"
    assert read(text).seconds.tolist() == [0, 87_600, 174_000]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("Integration time (s),Run time (s)", lambda n: f"{1 + n // 20},{30 * n}"),
        ("Step time (s),Total time (s)", lambda n: f"{30 * (n % 12)},{30 * n}"),
        ("Time left (s),Elapsed (s)", lambda n: f"{3000 - 30 * n},{30 * n}"),
        ("Minutes,Seconds", lambda n: f"{n // 2},{n % 2 * 30}"),
    ],
)
def test_the_logs_own_time_among_other_durations(read, header, line):
    log = read(lines(lambda n, t, a, b: f"{line(n)},{a}", f"{header},Load\n"))
    assert (log.seconds.tolist(), log.warnings) == (KNOWN.seconds, ())
    assert log.column("Load").values.tolist() == LOAD


def test_a_count_of_milliseconds_is_no_date(read):
    text = lines(lambda n, t, a, b: f"{700_000_000 + 30_000 * n},{a}", "Time,Load\n")
    with pytest.raises(InputError, match=r"archive\.time_unit"):
        read(text)
    assert read(text, time_unit="ms").seconds.tolist() == KNOWN.seconds


def test_a_date_only_where_it_changes(read):
    days = {0: "2031-03-17", 20: "2031-03-19"}
    log = read(lines(lambda n, t, a, b: f"{days.get(n, '')},{t:%H:%M:%S},{a}", "Date,Time,Load\n"))
    assert (log.start, log.seconds[-1], log.warnings) == (START, 2 * 86_400 + 870, ())


# Each gives this column the loads, 30 s apart, with no warning.
READ = {
    "stamps in brackets": (lambda n, t, a, b: f"[{t}.123] {a},{b}", "", "column 2"),
    "a stamped header": (
        lambda n, t, a, b: f"[{t}] {b};{a}",
        f"[{START}] Booting\n[{START}] Wall 1;Load (g)\n",
        "Load",
    ),
    "a serial monitor": (lambda n, t, a, b: f"{t:%H:%M:%S}.000 -> {n + 1},{a}", "", "column 3"),
    "a stamp and a reply": (lambda n, t, a, b: f"{t} {a:+},{b:+}", "", "column 2"),
    "a stamp above": (lambda n, t, a, b: f"{t}\n{a}", "", "column 3"),
    "a balance's slip": (lambda n, t, a, b: f"{t:%Y/%m/%d\n%H:%M:%S}\nST,+{a}  g", "", "column 3"),
    "a list": (lambda n, t, a, b: f"{t},[{a}, {b}]", "", "column 2"),
    "bytes": (lambda n, t, a, b: f"{t},b'{a}\\r\\n'", "Time,Load\n", "Load"),
    "a remark first": (
        lambda n, t, a, b: f"{'sealed' * (n == 9)},{30 * n},{a}",
        "Comment,Time (s),Load\n",
        "Load",
    ),
    "a remark last": (lambda n, t, a, b: f"{t},{a}" + ",filled" * (n == 9), "Time,Load\n", "Load"),
    "a side table": (lambda n, t, a, b: f"{t},{a}" + ",,2.5" * (n == 1), "Time,Load\n", "Load"),
    "an exponent apart": (lambda n, t, a, b: f"{t} L={a / 100:.4f} E+02 W={b}", "", "L"),
    "a power of ten": (lambda n, t, a, b: f"{t} L={a / 100:.4f}x10^2 W={b}", "", "L"),
    "stages that take turns": (
        lambda n, t, a, b: f"{t},high,{a}\n{t},low,{b}",
        "Time,Stage,T (K)\n",
        "high",
    ),
    "addresses that take turns": (
        lambda n, t, a, b: f"{t},7,{a}\n{t},9,{b}",
        "Time,Addr,T (K)\n",
        "7",
    ),
    "channels in different units": (
        lambda n, t, a, b: f"{a},Volt DC,101,{t}\n{b},Celsius,102,{t}",
        "Reading,Unit,Channel,Time\n",
        "101",
    ),
    "initials": (lambda n, t, a, b: f"{t},{a},{'KG' if n < 9 else 'MG'}", "Time,Load,By\n", "Load"),
    "units in fields": (lambda n, t, a, b: f"{t},{b},K,{a},g", "Time,Wall,Load\n", "Load"),
    "tabs that pad, with no header": (
        lambda n, t, a, b: f"{t}\t{b:.2f}\t\t{a}" if n % 2 else f"{t}\t{b:.6f}\t{a}",
        "",
        "column 3",
    ),
    "a stale clock among the readings": (
        lambda n, t, a, b: f"{t},{b},{START + (t - START) * 2:%H%M%S},{a}",
        "Time,Wall,TimeGPS,Load\n",
        "Load",
    ),
    "an overload": (lambda n, t, a, b: f"{t},{a},{b if n else 'INF'}", "Time,Load,W\n", "Load"),
    "a colon in a name": (lambda n, t, a, b: f"{t},Load,{a},CRYO:TT01,{b}", "", "Load"),
    "a name that spells a unit": (lambda n, t, a, b: f"{t},{b},{a}", "Date,Time,H,Load\n", "Load"),
    "a slow last column": (
        lambda n, t, a, b: f"{t},{a}" + f",{b}" * (n % 5 != 1),
        "Time,Load,Wall\n",
        "Load",
    ),
    "a pump's hours": (
        lambda n, t, a, b: f"{30 * n},{b},{4000 + n},{a}",
        "Time (s),Wall,Pump time (s),Load\n",
        "Load",
    ),
}


@pytest.mark.parametrize("case", READ)
def test_read_without_a_warning(read, case):
    line, header, name = READ[case]
    log = read(lines(line, header))
    assert log.column(name).values.tolist() == LOAD
    assert (log.seconds.tolist(), log.warnings) == (KNOWN.seconds, ())


@pytest.mark.parametrize(("header", "name"), [(",0,1\n", "0"), ("101,102,103\n", "102")])
def test_a_header_of_numbers(read, header, name):
    log = read(lines(lambda n, t, a, b: f"{n},{a},{b}", header), interval="1 s")
    assert log.column(name).values.tolist() == log.column("column 2").values.tolist() == LOAD


@pytest.mark.parametrize(
    ("line", "name"),
    [
        (lambda n, t, a, b: f"{t} -{a:9.2f} {'g' if n % 5 else ' '}", "column 3"),
        (lambda n, t, a, b: f"{t} Net -{a:9.2f} g Wall {b} K", "Net"),
        (lambda n, t, a, b: f"{t} Net=\N{MINUS SIGN}{a} Wall={b}", "Net"),
    ],
)
def test_a_sign_is_kept(read, line, name):
    assert read(lines(line)).column(name).values.tolist() == [-load for load in LOAD]


def test_a_capture_that_begins_in_mid_line(read):
    log = read(lines(lambda n, t, a, b: f"{a:.2f},{b:.2f}", "2.41,294.20\n"), interval="30 s")
    assert log.column("column 1").values.tolist() == LOAD
    assert log.warnings == ("left out line 1, whose start looks cut off.",)


def test_a_labelled_capture_that_ends_in_mid_number(read):
    log = read(lines(lambda n, t, a, b: f"{t} W={b} L={a:.2f}") + "2031-03-17 09:15:00 W=294 L=8")
    np.testing.assert_array_equal(log.column("L").values, [*LOAD, np.nan])


def test_a_scanner_that_dwells_on_each_channel(read):
    def line(n, t, a, b):
        return f"{t},2,{b},{n}.5" if n // 6 % 2 else f"{t},1,{a},{n}.5"

    expected = [np.nan if row // 6 % 2 else load for row, load in enumerate(LOAD)]
    log = read(lines(line, "Time,Channel,T,Flow\n"))
    np.testing.assert_array_equal(log.column("1").values, expected)


def test_a_word_names_no_reading_among_several(read):
    with pytest.raises(InputError, match="no column 'Dewar'"):
        read(lines(lambda n, t, a, b: f"{t},Dewar,{a},{b}")).column("Dewar")


def test_a_bound_is_no_reading(read):
    log = read(lines(lambda n, t, a, b: f"{t} P={'<1e-4' if n < 5 else a} T={b}"))
    np.testing.assert_array_equal(log.column("P").values, [np.nan] * 5 + LOAD[5:])
    assert "'<1e-4'" in log.warnings[0]


def test_a_row_that_lacks_a_field_in_its_middle(read):
    log = read(lines(lambda n, t, a, b: f"{t},{b},{a}" if n % 6 else f"{t},{a}", "Time,W,L\n"))
    expected = [wall if row % 6 else np.nan for row, wall in enumerate(WALL)]
    np.testing.assert_array_equal(log.column("W").values, expected)
    assert "wrong columns in 5 short rows" in log.warnings[0]


def test_a_message_with_a_comma_is_no_header(read):
    text = lines(lambda n, t, a, b: "\nRefill, by hand\n" * (n == 9) + f"{t},{a + 500 * (n > 8)}")
    assert len(read("Time,Load\n" + text).seconds) == 30


REFUSED = {
    "a column is added": (
        lines(lambda n, t, a, b: f"{t},{a}" if n < 20 else f"{t},{b},{a}"),
        "column 2",
        "Split the file where its fields change",
    ),
    "two kinds of record": (
        lines(lambda n, t, a, b: f"{t},{a},1,2\n{t + timedelta(seconds=5)},{b}"),
        "column 2",
        r"took turns.*archive\.name_column",
    ),
    "a commented header changes": (
        lines(lambda n, t, a, b: "# Time,Load (kg)\n" * (n == 9) + f"{t},{a}", "# Time,Load (g)\n"),
        "Load",
        "line 11: the columns change",
    ),
    "another table follows": (
        lines(lambda n, t, a, b: f"{t},{a}", "Time,Load\n") + f"\nWhen,Code\n{START},4\n",
        "Load",
        "line 33: the columns change",
    ),
    "a time for each channel": (
        lines(lambda n, t, a, b: f"{n},{b},{30 * n},{a}", "Time A (s),A (K),Time B (s),B (g)\n"),
        "B",
        "whose times differ",
    ),
    "a Unix time for each channel": (
        lines(lambda n, t, a, b: f"{unix(START) + n},{b},{unix(t)},{a}", "a_time,a,b_time,b\n"),
        "b",
        "whose times differ",
    ),
    "K for thousands": (
        lines(lambda n, t, a, b: f"{t},{a if n < 9 else f'{a / 800:.3f} K'}", "Time,Load\n"),
        "Load",
        "K stands for thousands",
    ),
    "an exponent in its own field": (
        lines(lambda n, t, a, b: f"{t} {a} E-02"),
        "column 3",
        "in 'E-02'",
    ),
    "a unit under another header": (
        lines(lambda n, t, a, b: f"{t},{a},kg", "Time,Load,Dimension\n"),
        "Load",
        "in kg, but the rig says g",
    ),
    "full-width brackets": (
        lines(lambda n, t, a, b: f"{t},{a}", "Time,Load\uff08kg\uff09\n"),
        "Load",
        "in kg, but the rig says g",
    ),
    "a stamp that cannot be read": (
        lines(lambda n, t, a, b: f"T+{n}m,{a}", "Time,Load\n"),
        "Load",
        r"Line 31 is 'T\+29m,",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refused(read, case):
    text, name, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        read(text).column(name, "g")


def test_one_sensor_may_go_back_and_forth(read):
    text = lines(lambda n, t, a, b: f"{t},{a * (-1) ** n}", "Time,Load\n")
    for settings, warned in (({}, [True]), ({"name_column": []}, [])):
        log = read(text, **settings)
        assert np.abs(log.column("Load").values).tolist() == LOAD
        assert ["back and forth" in one for one in log.warnings] == warned


def test_a_ripple_is_no_second_sensor(read):
    log = read(lines(lambda n, t, a, b: f"{t},{800 + n / 100 + n % 2}", "Time,Load\n"))
    assert log.column("Load").values[:3].tolist() == [800, 801.01, 800.02]
    assert not log.warnings


@pytest.mark.parametrize(
    ("line", "header", "warning"),
    [
        (lambda n, t, a, b: f"{t},812,{n:02}", "Time,Load,Comment\n", "'812,00' .* two columns"),
        (lambda n, t, a, b: f"{3000 - n},{a}", "Time left (s),Load\n", "runs backward"),
        (
            lambda n, t, a, b: "# 2031-03-19\n" * (n == 9) + f"{t:%H:%M:%S},{a}",
            "# 2031-03-17\nTime,Load\n",
            "line 12 gives a new date",
        ),
    ],
)
def test_warned_of(read, line, header, warning):
    assert pd.Series(read(lines(line, header)).warnings).str.contains(warning).tolist() == [True]


@pytest.mark.parametrize(
    ("header", "role", "unit", "hinted"),
    [
        ("t [s],P_bar", "vacuum", "torr", "bar"),
        ("t [s],pressureTorr", "vacuum", "mbar", "Torr"),
        ("t [s],P_mbar_avg", "vacuum", "Pa", "mbar"),
        ("Pressure unit: mbar\nt [s],P", "vacuum", "torr", "mbar"),
        ("t [s],TempF", "warm", "degC", "F"),
        ("t [s],temp_c", "warm", "K", "c"),
        ("t [s],flow_kg_h", "flow", "g/s", "kg/h"),
        ("Unit: mbar\nt [s],P_torr_avg", "vacuum", "torr", None),
        ("t [s],Gauge 10 torr head", "vacuum", "Pa", None),
        ("t [s],Sensor C", "warm", "K", None),
        ("t [s],Top of wall", "warm", "K", None),
        ("t [s],T_A,T_C", "warm", "K", None),
    ],
)
def test_a_unit_that_is_only_hinted_at(read, header, role, unit, hinted):
    names = header.split("\n")[-1].split(",")
    log = read(header + "\n" + "".join(f"{n}{',1.5' * len(names[1:])}\n" for n in range(3)))
    channels = {"scale": {"role": "mass", "column": "Load", "unit": "g"}}
    channels["own"] = {"role": role, "column": names[-1], "unit": unit}
    warnings = as_log(log, parse_rig({"cryogen": "neon", "channels": channels})).warnings
    assert [f"speaks of {hinted}." in one for one in warnings] == ([True] if hinted else [])


def test_small_units_in_the_cells(read):
    log = read("t [s],T,P\n0,1.5 K,2 µbar\n1,900 mK,500 nbar\n")
    assert log.table[["T", "P"]].iloc[1].tolist() == pytest.approx([0.9, 0.5])
