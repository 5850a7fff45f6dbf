import numpy as np
import pandas as pd
import pytest

from pipeline.reading.joining import join_logs
from rigs.errors import InputError


def table(name, seconds, value=float, zone=""):
    start = pd.Timestamp("2026-03-14 08:00")
    rows = (f"{start + pd.Timedelta(seconds=at)}{zone},{value(at)}\n" for at in seconds)
    return f"Time,{name}\n" + "".join(rows)


def test_rolled_over_files_in_any_order_with_an_overlap(read):
    parts = [read(table("FLOW", range(20, 30))), read(table("Flow [sccm]", range(12)))]
    log = join_logs([*parts, read(table("Flow (sccm)", range(6, 20)))])
    assert log.start == pd.Timestamp("2026-03-14 08:00")
    assert log.seconds.tolist() == log.column("Flow").values.tolist() == list(range(30))
    assert "dropped 6 rows" in log.warnings[0]


def test_the_same_file_twice(read):
    log = read(table("Flow", range(10)))
    assert join_logs([log, log]).column("Flow").values.tolist() == list(range(10))


def test_a_file_that_fills_a_gap(read):
    outer, inner = table("Flow", [*range(10), *range(20, 30)]), table("Flow", range(10, 20))
    assert join_logs([read(outer), read(inner)]).column("Flow").values.tolist() == list(range(30))


def test_two_devices(read):
    scanner = read(table("T", [1, 3], lambda at: 9.9e37 if at == 3 else 77))
    log = join_logs([scanner, read(table("Flow", [0, 2, 4]))])
    assert log.seconds.tolist() == [0, 1, 2, 3, 4]
    np.testing.assert_array_equal(log.column("Flow").values, [0, np.nan, 2, np.nan, 4])
    assert (log.column("T").values[1], log.column("T").overloads.tolist()) == (77, [3])


def test_two_devices_that_both_number_their_rows(read):
    one = read(table("Scan,Flow", range(10), lambda at: f"{at},5"))
    other = read(table("Scan,T", range(10), lambda at: f"{at + 100},77"))
    log = join_logs([one, other])
    assert (np.nansum(log.column("Flow").values), np.nansum(log.column("T").values)) == (50, 770)
    with pytest.raises(InputError, match="both have 'Scan'"):
        log.column("Scan")


def test_two_sensors_of_one_name_are_not_mixed(read):
    with pytest.raises(InputError, match="different readings at the same time"):
        join_logs([read(table("T", range(0, 20, 2))), read(table("T", range(1, 20, 2)))])


def test_a_unit_that_changes_between_files(read):
    log = join_logs([read(table("T [K]", range(3))), read(table("T [degC]", range(3, 6)))])
    with pytest.raises(InputError, match=r"is in degC in .*, but in K before"):
        log.column("T", "K")


def test_zones(read):
    zoned, local = table("Flow", range(3), zone="Z"), table("T", range(3600, 3603))
    with pytest.raises(InputError, match=r"archive\.timezone"):
        join_logs([read(zoned), read(local)])
    log = join_logs([read(text, timezone="Europe/Berlin") for text in (zoned, local)])
    assert log.seconds.tolist() == [0, 0, 1, 1, 2, 2]


def test_no_dates(read):
    with pytest.raises(InputError, match="has no dates"):
        join_logs([read(table("Flow", range(3))), read("t [s],T\n0,1\n1,2\n")])


def test_devices_that_never_ran_together(read):
    log = join_logs([read(table("Flow", range(3))), read(table("T", range(3600, 3603)))])
    assert "clocks and time zones" in log.warnings[0]
