from datetime import datetime, timedelta

import pytest

from rigs.errors import InputError
from rigs.files.archive import find_zone
from rigs.files.rig import parse_rig


@pytest.mark.parametrize(
    ("name", "hours"), [("utc", 0), ("-03:30", -3.5), ("UTC+10", 10), ("Europe/Berlin", 2)]
)
def test_zones(name, hours):
    assert find_zone(name).utcoffset(datetime(2026, 7, 1)) == timedelta(hours=hours)


@pytest.mark.parametrize(
    ("key", "value", "hint"),
    [
        ("timezone", "Europe/Berln", "Europe/Berlin"),
        ("timezone", "Europe", "not a time zone"),
        ("time_unit", "kg", "not of time"),
        ("date_order", "ydm", "dmy"),
        ("start", "3/4/2026", "2026-03-14"),
        ("interval", "10", "no unit"),
        ("decimal_mark", ",", "comma"),
        ("encoding", "rot13", "not a code page"),
        ("encoding", "utf-16", "need no setting"),
    ],
)
def test_a_bad_setting_is_named(key, value, hint):
    with pytest.raises(InputError, match=rf"archive\.{key}: .*{hint}"):
        parse_rig({"cryogen": "nitrogen", "archive": {key: value}})
