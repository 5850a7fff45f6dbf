"""Conversions, corrections and the budget, against values worked out by hand."""

from math import hypot

import numpy as np
import pytest

from pipeline.reduction.wording import OfRig
from rigs import InputError
from tests.messages import says
from tests.pipeline.bench_rig import DIFFERENCE, FLOW, HEAT, K_EFF, WALL, flat_log, reduced
from tests.pipeline.synthetic import (
    ENTHALPY_SLOPE,
    GAS_DENSITY,
    LATENT_HEAT,
    LIQUID_DENSITY,
    VAPOUR_FACTOR,
)


def only_point(reduction):
    assert len(reduction.points) == 1
    return reduction.points.iloc[0]


def test_each_correction(tmp_path):
    table = flat_log(noise=0).assign(heater=0.5)
    table["baro"] = 101_325 + 0.01 * 3600 * (table.index - 2)
    channels = {
        "heater": {"role": "heater", "unit": "W"},
        "baro": {"role": "barometer", "unit": "Pa"},
    }
    point = only_point(
        reduced(tmp_path, table, channels, parasitic_heat="0.12 W", liquid_mass="8 kg")
    )
    stored = 8 * ENTHALPY_SLOPE * 0.01
    assert point.k_uncorrected == pytest.approx(2e-5 * LATENT_HEAT / 10 / DIFFERENCE, rel=1e-4)
    assert point.correction_vapour == pytest.approx(2e-5 * LATENT_HEAT * 0.00575, rel=2e-3)
    assert point.correction_barometric == pytest.approx(stored, rel=1e-3)
    assert (point.correction_parasitic, point.correction_heater) == pytest.approx((-0.12, -0.5))
    assert point.heat == pytest.approx(HEAT + stored - 0.62, rel=1e-4)
    assert point.heat == pytest.approx(
        point.heat_uncorrected + point.filter(like="correction_").sum()
    )
    assert point.k_eff == pytest.approx(point.heat / 10 / DIFFERENCE, rel=1e-4)


@pytest.mark.parametrize(
    ("channel", "logged"),
    [
        ({"unit": "sccm", "reference": "0 degC"}, 1200 / GAS_DENSITY["0 degC"]),
        ({"unit": "slm", "reference": "77 degF"}, 1.2 / GAS_DENSITY["25 degC"]),
        ({"unit": "slm", "reference": "25 degC", "reference_pressure": "1 bar"}, 1.2159 / 1.14524),
        ({"unit": "g/s", "gain": 2, "offset": "3.6 g/h", "zero": "0.003 g/s"}, 0.011),
        ({"unit": "g/s", "gain": 0.01, "logged_unit": "V"}, 2.0),
    ],
)
def test_flow_conversions(tmp_path, channel, logged):
    point = only_point(reduced(tmp_path, flat_log().assign(flow=logged), {"flow": FLOW | channel}))
    assert point.mass_flow == pytest.approx(2e-5, rel=1e-4)


@pytest.mark.parametrize("junction", ["25 degC", "block"])
def test_raw_thermocouple(tmp_path, junction):
    # NIST's type T table: −5.53554 mV at 77.355 K and 0.992 mV at 25 °C.
    table = flat_log().assign(vessel=-5.53554 - 0.992, block=25.0)
    table.loc[table.index[1::2], "block"] = np.nan
    channels = {
        "vessel": {"role": "cold", "unit": "mV", "thermocouple": "T", "cold_junction": junction},
        "block": {"role": "monitor", "unit": "degC"},
    }
    assert only_point(reduced(tmp_path, table, channels)).cold == pytest.approx(77.355, abs=0.04)


def test_a_cold_junctions_error_grows_at_the_cold_end(tmp_path):
    vessel = {"role": "cold", "unit": "mV", "thermocouple": "T", "cold_junction": "25 degC +- 1 K"}
    point = only_point(reduced(tmp_path, flat_log().assign(vessel=-6.52754), {"vessel": vessel}))
    assert point.u_shared_cold_junction == pytest.approx(K_EFF * 2.5 / DIFFERENCE, rel=0.05)


def test_gauge_in_volts(tmp_path):
    gauge = {
        "role": "vacuum",
        "unit": "V",
        "log_linear": {"slope": 1, "intercept": -5.5, "unit": "mbar"},
    }
    reduction = reduced(tmp_path, flat_log().assign(gap=4.5), {"gap": gauge})
    assert only_point(reduction).pressure == pytest.approx(10)


@pytest.mark.parametrize(
    ("channel", "per_kilogram", "factor"),
    [
        ({"role": "mass", "unit": "g"}, 1e3, VAPOUR_FACTOR),
        ({"role": "level", "unit": "%", "capacity": "25 L"}, 1e3 / LIQUID_DENSITY / 0.25, 1),
        ({"role": "level", "unit": "L"}, 1e3 / LIQUID_DENSITY, 1),
    ],
)
def test_a_level_gauge_takes_no_vapour_correction(tmp_path, channel, per_kilogram, factor):
    table = flat_log()
    table["flow"] = (9 + 5 * (table.index > 2) - 2e-5 * 3600 * table.index) * per_kilogram
    point = only_point(reduced(tmp_path, table, {"flow": channel}))
    assert point.status == "steady"
    assert point.heat == pytest.approx(2e-5 * LATENT_HEAT * factor, rel=1e-4)


def test_a_coarse_scale(tmp_path):
    table = flat_log(hours=12)
    table["flow"] = np.round(9 + 5 * (table.index > 5) - 2e-5 * 3600 * table.index, 2)
    point = only_point(reduced(tmp_path, table, {"flow": {"role": "mass", "unit": "kg"}}))
    assert point.status == "steady"
    assert point.k_eff == pytest.approx(K_EFF, abs=min(3 * point.u_k_eff, 0.005 * K_EFF))


def test_the_budget_by_term(tmp_path):
    channels = {
        "flow": FLOW | {"uncertainty": ["0.8 %", "0.00012 g/s"]},
        "wall": WALL | {"uncertainty": "1 K"},
        "other": WALL | {"uncertainty": "1 K", "column": "wall"},
    }
    plate = {"shape": "flat-plate", "area": "1 m2", "thickness": "0.1 m +- 2 %"}
    reduction = reduced(
        tmp_path, flat_log(), channels, geometry=plate, parasitic_heat="1 W +- 10 %"
    )
    point, k_per_watt = only_point(reduction), K_EFF / HEAT
    k_eff = (HEAT - 1) * k_per_watt
    expected = {
        "u_shared_flow": 0.01 * K_EFF,
        "u_shared_warm": -k_eff * 0.5**0.5 / DIFFERENCE,
        "u_shared_parasitic_heat": -0.1 * k_per_watt,
        "u_shared_dimensions": -0.02 * k_eff,
    }
    assert point.filter(like="u_shared_").to_dict() == pytest.approx(expected, rel=2e-3)
    assert point.u_k_eff == pytest.approx(hypot(point.u_k_eff_own, *expected.values()), rel=2e-3)
    assert point.u_k_eff_own < 0.0005 * k_eff
    assert not says(reduction, OfRig.NO_UNCERTAINTIES)
    assert not says(reduction, OfRig.UNDECLARED)


def test_the_heaters_uncertainty(tmp_path):
    heater = {"role": "heater", "unit": "W", "uncertainty": ["3 %", "0.02 W"]}
    point = only_point(reduced(tmp_path, flat_log().assign(heater=0.5), {"heater": heater}))
    assert point.u_shared_heater == pytest.approx(-0.025 / 10 / DIFFERENCE, rel=1e-4)


def test_the_quantities_of_astm_c740(tmp_path):
    point = only_point(reduced(tmp_path, flat_log(noise=0), parasitic_heat="1 W +- 10 %"))
    flux = HEAT - 1  # on 1 m²
    assert (point.heat_flux, point.u_heat_flux) == pytest.approx((flux, 0.1), rel=1e-3)
    assert point.k_system == pytest.approx(K_EFF, rel=1e-4)
    assert point.emittance == pytest.approx(flux / 5.67037e-8 / (293**4 - 77.355**4), rel=1e-4)


def test_the_shape_models_error_is_a_term(tmp_path):
    sizes = {"inner_diameter": "0.2 m", "inner_height": "0.4 m", "outer_diameter": "0.3 m"}
    geometry = {"shape": "enclosed-cylinder", "outer_height": "0.5 m"} | sizes
    reduction = reduced(tmp_path, flat_log(), geometry=geometry)
    point = only_point(reduction)
    assert point.k_eff + point.u_shared_shape_model == pytest.approx(K_EFF * 10 / 8.22179, rel=5e-4)
    assert says(reduction, OfRig.NO_UNCERTAINTIES)


def test_without_geometry_there_is_heat_but_no_k(tmp_path):
    point = only_point(reduced(tmp_path, flat_log(), geometry=None))
    assert point.heat == pytest.approx(HEAT, rel=5e-4)
    assert np.isnan(point.k_eff)


def test_a_header_unit_that_contradicts_the_rig(tmp_path):
    with pytest.raises(InputError, match=r"channels\.wall"):
        reduced(tmp_path, flat_log().rename(columns={"wall": "wall [degC]"}))
