"""The liquid that is left, and the corrections that follow it."""

import numpy as np
import pytest

from pipeline.reduction.wording import OfRun
from rigs import InputError
from rigs.files.rig import parse_rig
from tests.messages import says
from tests.pipeline.bench_rig import HEAT, flat_log, reduced
from tests.pipeline.synthetic import ENTHALPY_SLOPE, VAPOUR_FACTOR

RATE = 0.072 * VAPOUR_FACTOR  # kg/h, of the flat log
NECK = {"by_level": [["100 %", "0.4 W +- 0.04 W"], ["40 %", "0.1 W +- 0.01 W"]]}


def neck(hours):
    return 0.4 - 0.5 * RATE * hours  # of 1 kg


def point(folder, table, window, channels=(), **keys):
    keys = {"full_mass": "1 kg", "parasitic_heat": NECK} | keys
    return reduced(folder, table, channels, [window], **keys).points.iloc[0]


def test_the_parasitic_heat_follows_the_level(tmp_path):
    found = point(tmp_path, flat_log(8), "5h..7h")
    assert found.correction_parasitic == pytest.approx(-neck(6), rel=2e-3)
    assert found.u_shared_parasitic_heat / found.k_eff == pytest.approx(
        -0.1 * neck(6) / (HEAT - neck(6)), rel=0.01
    )


def test_a_refill_fills_the_vessel_but_admitted_gas_and_a_heater_do_not(tmp_path):
    table = flat_log(8).assign(heater=0.0)
    table.loc[2:2.1, "flow"] *= 3
    table.loc[4:, "gap"] = 50.0
    table.loc[4:4.05, "flow"] *= 1.6
    table.loc[5:5.05, ["flow", "heater"]] = 0.04, HEAT
    found = point(tmp_path, table, "6h..8h", {"heater": {"role": "heater", "unit": "W"}})
    assert found.correction_parasitic == pytest.approx(-neck(7 - 2.1 + 0.03 + 0.05), rel=5e-3)


def test_a_scale_sees_a_part_refill(tmp_path):
    table = flat_log(8)
    table["flow"] = 20 - 0.072 * table.index + 0.1 * (table.index > 3)
    found = point(tmp_path, table, "5h..7h", {"flow": {"role": "mass", "unit": "kg"}})
    assert found.correction_parasitic == pytest.approx(-neck(6 - 0.1 / 0.072), rel=5e-3)


def test_the_barometric_term_takes_the_liquid_that_is_left(tmp_path):
    table = flat_log(8)
    table["room"] = 101_025 + 50 * table.index
    found = point(tmp_path, table, "5h..7h", {"room": {"role": "barometer", "unit": "Pa"}})
    expected = (1 - 6 * RATE) * ENTHALPY_SLOPE * 50 / 3600
    assert found.correction_barometric == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize(
    ("mass", "code"), [("0.5 kg", OfRun.OVERDRAWN), ("0.7 kg", OfRun.BELOW_LEVELS)]
)
def test_too_little_liquid_is_named(tmp_path, mass, code):
    assert says(reduced(tmp_path, flat_log(8), full_mass=mass, parasitic_heat=NECK), code)


@pytest.mark.parametrize(
    ("levels", "full_mass", "message"),
    [
        (NECK["by_level"], None, "full_mass: is required"),
        ([["40 %", "0.1 W"]], "9 kg", "parasitic_heat.by_level: give two or more pairs"),
        ([["40 %", "0.1 W"], ["140 %", "0.2 W"]], "9 kg", "at most 100 %"),
        ([["40 %", "0.1 W"], ["40 %", "0.2 W"]], "9 kg", "one level twice"),
        ([["40 %", "0.1"], ["90 %", "0.2 W"]], "9 kg", "by_level.0.1: '0.1' has no unit"),
        ([["0.1 W", "40 %"], ["0.2 W", "90 %"]], "9 kg", "by_level.0.0: "),
    ],
)
def test_refusals(levels, full_mass, message):
    keys = {"cryogen": "nitrogen", "full_mass": full_mass, "parasitic_heat": {"by_level": levels}}
    with pytest.raises(InputError, match=message):
        parse_rig(keys)


def test_without_a_barometer_the_step_method_counts_the_weather_too(tmp_path):
    (found,) = reduced(tmp_path, flat_log(), {"gap": None}, liquid_mass="8 kg").points.itertuples()
    pascal_an_hour = found.u_own_weather / found.k_eff * HEAT / (8 * ENTHALPY_SLOPE) * 3600
    assert pascal_an_hour == pytest.approx(np.sqrt(30**2 + 28**2 + 6**2), rel=0.01)
