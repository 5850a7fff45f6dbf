"""A known table, written in any shape, comes back or is refused. It never gives other numbers."""

from datetime import datetime
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.reading.containers import source
from pipeline.reading.read_log import read_log
from rigs.errors import InputError
from rigs.files.rig import parse_rig
from tests.pipeline.reading.known_table import DATED, TIMELESS, UNDATED, known

SHAPES = DATED | UNDATED | TIMELESS
NAMES = ["Load", "Wall", "Gap", "T1", "T2", "Cell-1", "CRYO:TT01", "p_vac", "flow", "H", "A", "B"]
STARTS = [datetime(2031, 3, 17, 9), datetime(2031, 12, 31, 23, 59), datetime(2032, 2, 28, 23, 58)]
SAVED = [("utf-8", "\n"), ("utf-16", "\r\n"), ("utf-8-sig", "\r\n")]


def settings_for(shape, step):
    return {"interval": f"{step} s"} if shape in TIMELESS else {}


def assert_times(log, table, shape):
    assert log.seconds.tolist() == table.seconds
    assert (log.start and log.start.tz_localize(None)) == (
        table.times[0] if shape in DATED else None
    )


@pytest.mark.parametrize("block", [source.BLOCK_BYTES, 701])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_is_read(read, shape, block, monkeypatch):
    monkeypatch.setattr(source, "BLOCK_BYTES", block)
    table = known()
    log = read(SHAPES[shape](table), **settings_for(shape, 30))
    assert_times(log, table, shape)
    assert {name: log.column(name).values.tolist() for name in table.columns} == table.columns
    assert log.warnings == ()


def comes_back(path, shape, random):
    """False if a table of random form, or any of its columns, is refused."""
    step, names = random.choice([1, 30, 600]), random.sample(NAMES, random.randint(1, 4))
    rows, alike = random.randint(4, 40), random.random() < 0.5
    table = known(random.randrange(1000), names, rows, step, random.choice(STARTS), alike)
    encoding, newline = random.choice(SAVED)
    path.write_text(SHAPES[shape](table), encoding=encoding, newline=newline)
    try:
        log = read_log(path, parse_rig({"cryogen": "neon", "archive": settings_for(shape, step)}))
    except InputError:
        return False
    assert_times(log, table, shape)
    is_whole = True
    for name, values in table.columns.items():
        try:
            assert log.column(name).values.tolist() == values
        except InputError:
            is_whole = False
    return is_whole


@pytest.mark.slow
def test_most_tables_come_back_and_the_rest_are_refused(tmp_path):
    """Some cannot be told from another shape, as a long table of one series cannot."""
    random = Random(0)
    whole = {
        shape: [comes_back(tmp_path / "shape.log", shape, random) for _ in range(6)]
        for shape in SHAPES
    }
    assert [shape for shape in SHAPES if not any(whole[shape])] == []
    assert np.mean(list(whole.values())) > 0.9


@pytest.mark.slow
@given(
    shape=st.sampled_from(
        ["pairs", "pairs in spaces", "key=value", "key: value", "grafana", "camonitor"]
    ),
    seed=st.integers(0, 1000),
)
def test_readings_that_come_and_go_stay_with_their_names(tmp_path_factory, shape, seed):
    table, random = known(seed, rows=30), np.random.default_rng(seed)
    absent = {name: random.random(30) < 0.3 for name in ("Load", "Gap")}
    lines = []
    for row, time in enumerate(table.times):
        names = [name for name in table.columns if name == "Wall" or not absent[name][row]]
        names = random.permutation(names).tolist()
        one = type(table)([time], {name: [table.columns[name][row]] for name in names})
        lines += [line for line in SHAPES[shape](one).splitlines() if line not in lines]
    path = tmp_path_factory.getbasetemp() / "gaps.log"
    path.write_text("\n".join([*lines, ""]))
    log = read_log(path)
    assert log.seconds.tolist() == table.seconds
    for name, values in table.columns.items():
        expected = np.where(absent.get(name, False), np.nan, values)
        np.testing.assert_array_equal(log.column(name).values, expected)
