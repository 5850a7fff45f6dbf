import re
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from rigs.errors import InputError

START = datetime(2026, 3, 4, 23, 58)  # either order is a date, and midnight is near
TIMES = [START + timedelta(seconds=30 * row) for row in range(8)]
SECONDS = list(range(0, 240, 30))


def table(header, cells):
    return f"{header};Flow\n" + "".join(f"{cell};{row}.5\n" for row, cell in enumerate(cells))


def order(log):
    return (log.column("Flow").values - 0.5).tolist()


def stamps(seconds, start=datetime(2026, 6, 15, 12)):
    return [start + timedelta(seconds=int(second)) for second in seconds]


@pytest.mark.parametrize(
    ("header", "spelling"),
    [
        *(
            ("Time", spelling)
            for spelling in (
                "%Y-%m-%dT%H:%M:%S.%f",
                "%Y/%m/%d %H:%M:%S",
                "%d/%m/%Y %H:%M:%S:000",
                "%m/%d/%y %I:%M:%S %p",
                "%d.%m.%Y %H:%M:%S,0",
                "%y.%m.%d %H:%M:%S",
                "%d.%m.%Y, %H.%M.%S",
                "%d-%m-%Y-%H:%M:%S",
                "%d-%b-%y %H:%M:%S",
                "%d. März %Y %H:%M:%S",
                "%A, %B %d, %Y %I:%M:%S %p",
                "%a %b %d %H:%M:%S %Y",
                "%H:%M:%S %d/%m/%Y",
                "%Y-%m-%d_%H-%M-%S",
                "%Y%m%d %H%M%S",
                "%Y%m%d%H%M%S",
                "%Y年%m月%d日 %H:%M:%S",
            )
        ),
        ("Date;Time", "%d/%m/%Y;%H:%M:%S"),
        ("Time;Date", "%I:%M:%S %p;%m/%d/%Y"),
        ("Date;Time", "%Y%m%d;%H:%M:%S"),
        ("Date;Time", "%Y-%m-%d 00:00:00;%H:%M:%S"),
        ("Date;Time;Half", "%Y-%m-%d;%I:%M:%S;%p"),
        ("Year;Month;Day;Hour;Minute;Second", "%Y;%m;%d;%H;%M;%S"),
        ("Started;Time", "2026-03-04 23:00:00;%Y-%m-%d %H:%M:%S"),
    ],
)
def test_spellings(read, header, spelling):
    def spelled(time):  # field by field, as Windows' strftime takes only its code page's letters
        return re.sub("%.", lambda field: time.strftime(field[0]), spelling)

    log = read(table(header, [spelled(time) for time in TIMES]))
    assert (log.start, log.seconds.tolist(), log.warnings) == (START, SECONDS, ())


@pytest.mark.parametrize(
    ("header", "cells", "start", "seconds"),
    [
        (
            "Time",
            ["3/14/2026 9:59:59.5 AM", "3/14/2026 12:00:00 PM"],
            "2026-03-14 09:59:59.5",
            7200.5,
        ),
        ("Time", ["14.03.26 11:00:00 odp.", "15.03.26 12:00:00 dop."], "2026-03-14 23:00", 3600),
        ("Time", ["2026-03-14 23:59", "2026-03-15"], "2026-03-14 23:59", 60),
        ("Time", ["2026-03-14 23:50:00", "2026-03-14 24:00:00"], "2026-03-14 23:50", 600),
        ("Date;Time", ["2026-03-14;08:00", ";08:30"], "2026-03-14 08:00", 1800),
        ("Date;Time", ["46095;08:00:00", "46096;08:00:00"], "2026-03-14 08:00", 86400),
        ("Date;Time", ["46095;0.5", "46095;0.75"], "2026-03-14 12:00", 21600),
        ("Date;Time", ["2026-03-14;0.5", "2026-03-14;0.75"], "2026-03-14 12:00", 21600),
        ("Date", ["2026-03-14", "2026-03-15"], "2026-03-14", 86400),
        ("Time", ["46095.333333", "46095.333565"], "2026-03-14 08:00", 20),
        ("Time", ["1773475200", "1773475200.25"], "2026-03-14 08:00Z", 0.25),
        ("", ["1773475200000", "1773475201500"], "2026-03-14 08:00Z", 1.5),
        ("Time", ["3856320000", "3856320010"], "2026-03-14 08:00Z", 10),
        (
            "Time",
            ["2026-03-29T01:59:00+01:00", "2026-03-29T03:00:00+0200"],
            "2026-03-29 00:59Z",
            60,
        ),
        ("Time, GMT-10:00", ["2026-03-14 08:00", "2026-03-14 08:01"], "2026-03-14 18:00Z", 60),
        (
            "Time;Unix",
            ["03/04/2026 08:00;1772611200", "03/04/2026 08:00;1772611210"],
            "2026-03-04 08:00Z",
            10,
        ),
        ("Time;t [s]", ["2026-03-14 08:00;5", "2026-03-14 08:00;25"], "2026-03-14 08:00", 20),
        ("Elapsed [min]", ["1", "2.5"], None, 90),
        ("time_ms", ["100", "600"], None, 0.5),
        ("Hours", ["0", "0.5"], None, 1800),
        ("millis", ["1000000000", "1000000500"], None, 0.5),
        ("Time", ["23:59:50", "00:00:10"], None, 20),
        ("Time", ["12:59:50", "01:00:10"], None, 20),
        ("Time", ["23:59:50", "100:00:00"], None, 273610),
        ("Time", ["0 days 23:00:00", "1 days 01:00:00"], None, 7200),
        ("Time", ["00:23:59:59:500", "01:00:00:00:000"], None, 0.5),
        ("Time", ["59:59.5", "00:00.5"], None, 1),
        ("Time (mm:ss)", ["00:10", "01:20"], None, 70),
    ],
)
def test_two_rows(read, header, cells, start, seconds):
    log = read(table(header, cells))
    assert log.start == (start and pd.Timestamp(start))
    assert log.seconds.tolist() == [0, seconds]


def test_day_and_month_are_never_guessed(read):
    text = table("Time", ["03/04/2026 08:00:00", "03/04/2026 08:00:10"])
    with pytest.raises(InputError, match=r"archive\.date_order.*dmy.*2026-04-03.*mdy.*2026-03-04"):
        read(text)
    assert read(text, date_order="dmy").start.month == 4
    assert read(text, date_order="mdy").start.month == 3
    assert read("Started 2026-04-03\n" + text).start.month == 4


def test_one_garbled_date_does_not_settle_the_order(read):
    cells = [f"{time:%d/%m/%Y %H:%M:%S}" for time in stamps(range(400), datetime(2026, 4, 3))]
    cells[100] = "13" + cells[100][2:]
    with pytest.raises(InputError, match="date_order"):
        read(table("Time", cells))


def test_a_date_order_that_the_file_contradicts(read):
    with pytest.raises(InputError, match="14/03/2026 cannot be in the order mdy"):
        read(table("Time", ["14/03/2026 08:00:00", "14/03/2026 08:00:10"]), date_order="mdy")


def test_bare_elapsed_time_needs_its_unit(read):
    text = table("Time", [0, 2, 4])
    with pytest.raises(InputError, match=r"'Time' has no unit.*archive\.time_unit"):
        read(text)
    log = read(text, time_unit="min", start="2026-03-14 08:00", timezone="+01:00")
    assert (log.start, log.seconds.tolist()) == (pd.Timestamp("2026-03-14 07:00Z"), [0, 120, 240])


def test_no_time_column(read):
    text = table("Scan", [1, 2, 3])
    with pytest.raises(InputError, match=r"archive\.time_column.*archive\.interval"):
        read(text)
    assert read(text, interval="10 s").seconds.tolist() == [0, 10, 20]
    assert read(text, time_column="scan", time_unit="s").seconds.tolist() == [0, 1, 2]


def berlin(start):
    times = stamps(range(0, 4 * 3600, 300), start.replace(tzinfo=UTC))
    return [f"{time.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M:%S}" for time in times]


@pytest.mark.parametrize("start", [datetime(2026, 3, 28, 23), datetime(2026, 10, 24, 23)])
@pytest.mark.parametrize("direction", [1, -1])
def test_summer_time_in_a_known_zone(read, start, direction):
    log = read(table("Time", berlin(start)[::direction]), timezone="Europe/Berlin")
    assert log.start == start.replace(tzinfo=UTC)
    assert log.seconds.tolist() == list(range(0, 4 * 3600, 300))
    assert (order(log), log.warnings) == (list(range(48))[::direction], ())


def test_summer_time_in_an_unknown_zone_is_pointed_out(read):
    autumn = read(table("Time", berlin(datetime(2026, 10, 24, 23))))
    assert autumn.seconds.tolist() == list(range(0, 4 * 3600, 300))
    assert order(autumn) == list(range(48))
    spring = read(table("Time", berlin(datetime(2026, 3, 28, 23))))
    assert all("archive.timezone" in log.warnings[0] for log in (autumn, spring))


def test_a_clock_that_ignores_summer_time(read):
    cells = stamps(range(0, 7200, 600), datetime(2026, 3, 29, 1, 30))
    log = read(table("Time", cells), timezone="Europe/Berlin")
    assert log.seconds.tolist() == list(range(0, 7200, 600))
    assert "fixed offset" in log.warnings[0]


@pytest.mark.parametrize("back", [70, 200, 500, 3600, 86400, 26 * 365 * 86400])
def test_a_clock_set_back_keeps_the_files_order(read, back):
    seconds = np.arange(100) * 10 - back * (np.arange(100) >= 50)
    log = read(table("Time", stamps(seconds)))
    assert (order(log), log.seconds.tolist()) == (list(range(100)), list(range(0, 1000, 10)))
    assert "jumps back" in log.warnings[0] and "line 52" in log.warnings[0]


def test_a_clock_reset_and_put_right(read):
    seconds = np.arange(90) * 10 - 10**8 * (np.arange(90) // 30 == 1)
    assert read(table("Time", stamps(seconds))).seconds.tolist() == list(range(0, 900, 10))


def test_elapsed_time_that_restarts(read):
    log = read(table("t [s]", [*range(30), *range(20)]))
    assert order(log) == log.seconds.tolist() == list(range(50))


@pytest.mark.parametrize(
    "rows",
    [
        [*range(20), 21, 20, *range(22, 60)],
        [*range(10), 45, *range(10, 45), *range(46, 60)],
        [*range(10), *range(12, 60), 10, 11],
        [*range(30, 60), *range(30)],
        [*range(40), *range(25, 60)],
        [*range(60), *range(60)],
        np.random.default_rng(1).permutation(60).tolist(),
    ],
)
def test_misplaced_and_copied_rows(read, rows):
    lines = table("Time", stamps(range(0, 600, 10))).splitlines(keepends=True)
    log = read(lines[0] + "".join(lines[row + 1] for row in rows))
    assert (order(log), log.seconds.tolist()) == (list(range(60)), list(range(0, 600, 10)))
    assert len(log.warnings) == 1


@pytest.mark.parametrize("row", [0, 30, 59])
@pytest.mark.parametrize(
    "cell", ["1970-01-01 00:00:00", "2062-06-15 12:00:00", "2026-13-45 12:00", ""]
)
def test_one_bad_stamp_costs_one_row(read, row, cell):
    cells = stamps(range(60))
    cells[row] = cell
    log = read(table("Time", cells))
    assert order(log) == [kept for kept in range(60) if kept != row]
    assert log.seconds[-1] == 59 - (row != 30)
    assert "dropped 1 row" in log.warnings[0] and f"line {row + 2}" in log.warnings[0]


def test_repeated_stamps_are_kept(read):
    log = read(table("Time", [f"{time:%Y-%m-%d %H:%M}" for time in stamps(range(0, 180, 20))]))
    assert log.seconds.tolist() == [0, 0, 0, 60, 60, 60, 120, 120, 120]
    assert "drops the seconds" in log.warnings[0]
