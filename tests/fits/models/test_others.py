from dataclasses import replace
from math import log, pi

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.constants import day, sigma, torr
from scipy.optimize import brentq

from fits import Gap, GasFilled, Measured, ModelError, Multilayer, Powder, Vacuum
from fits.models.convection import convected_heat, critical_radius
from fits.models.gas_filled import nusselt_bayer_conductivity
from fits.models.insulation import Conditions
from fits.models.mli import ideal_emittance, lockheed_conductances
from fits.models.radiation import exchange_factor
from fits.models.tabulated import tabulated_materials

PLATES = Gap(1 / 0.05, 1.0, 1.0, 0.05, 0)
SPHERES = Gap(2 * pi * 0.5 * 0.7 / 0.2, pi * 0.5**2, pi * 0.7**2, 0.1, 2)
GASES = st.sampled_from(["nitrogen", "air", "helium", "argon", "hydrogen"])
EMISSIVITIES = st.floats(0.005, 1)


def heat(model, gap, pressure=0.0, warm=300.0, cold=77.0):
    return float(model.conductivity(pressure, warm, cold, gap)) * gap.shape_factor * (warm - cold)


@pytest.mark.parametrize(("shields", "factor"), [(0, 0.66667), (10, 0.0025543)])
def test_example_plates_with_shields(shields, factor):
    found = heat(Vacuum(0.8, shields=shields, shield_emissivity=0.05), PLATES)
    assert found / (sigma * (300**4 - 77**4)) == pytest.approx(factor, rel=2e-5)


def test_example_shield_that_leaves_a_tenth():
    def left(emissivity):
        return exchange_factor(0.9, 0.4, shields=[(emissivity, 1)]) / exchange_factor(0.9, 0.4)

    assert brentq(lambda e: left(e) - 0.1, 0.01, 1) == pytest.approx(0.081633, rel=1e-5)


def test_example_shielded_spheres():
    gap = Vacuum(inner_emissivity=0.1, outer_emissivity=0.2, shields=1, shield_emissivity=0.05)
    assert heat(gap, SPHERES) == pytest.approx(9.1802, rel=1e-5)
    assert heat(gap, SPHERES) / 200e3 * day == pytest.approx(3.9659, rel=2e-5)


def per_metre(inner, outer, k, h, difference):
    conductance = 2 * pi * k / log(outer / inner * (1 + 1e-12))
    return convected_heat(difference, conductance=conductance, film=h * 2 * pi * outer)


def test_example_cable():
    radius = critical_radius(0.095, 12, 1)
    assert radius == pytest.approx(7.9167e-3, rel=1e-5)
    assert per_metre(7.5e-3, 7.5e-3, 0.095, 12, 55) == pytest.approx(31.102, rel=2e-5)
    assert per_metre(7.5e-3, radius, 0.095, 12, 55) == pytest.approx(31.146, rel=2e-5)


def test_example_wire():
    assert per_metre(1e-3, 3e-3, 0.1, 10, 47) == pytest.approx(6.6632, rel=1e-5)


def test_example_lockheed():
    parts = lockheed_conductances(Conditions.of(0, 305, 20.3), layers=45, layer_density=1005.5)
    assert sum(parts.values()) * (305 - 20.3) == pytest.approx(0.18157, rel=5e-5)
    blanket = Multilayer(45, 1005.5, installation_factor=3)
    assert heat(blanket, PLATES, 0, 305, 20.3) == pytest.approx(3 * 0.18157, rel=5e-5)


def test_lockheed_gas_term():
    added = heat(Multilayer(20), PLATES, 1e-6 * torr) - heat(Multilayer(20), PLATES)
    assert added == pytest.approx(1.46e4 * 1e-6 * (300**0.52 - 77**0.52) / 20, rel=1e-3)


def test_gas_in_a_gap_runs_from_free_molecular_to_continuum():
    model = Vacuum(accommodation=1.0, gauge_temperature=300.0)
    gas = model.parts(Conditions.of([1e-5, 1e5], 293, 77, PLATES))["gas"]
    free = 6 * np.sqrt(8.31446 / (8 * pi * 0.0280134 * 300)) * 1e-5 * 0.05
    assert gas == pytest.approx([free, 0.017018], rel=1e-3)


def test_nusselt_bayer():
    fill = {"solid": 1.0, "solid_fraction": 0.05, "diameter": 1e-4}
    expected = 1 / (0.05 + 1 / (0.02 / 0.95 + 4 * 5.670374e-8 * 200**3 * 1e-4 / 0.05))
    assert nusselt_bayer_conductivity(0.02, 200, **fill) == pytest.approx(expected)
    assert nusselt_bayer_conductivity(0.002, 5, **fill) == pytest.approx(0.002 / 0.95, rel=1e-3)


@given(st.integers(1, 100), EMISSIVITIES)
def test_ideal_mli_agrees_with_the_general_formula(layers, e):
    shields = [(e, 1.0)] * layers
    assert ideal_emittance(layers, e) == pytest.approx(exchange_factor(e, e, shields=shields))
    black = ideal_emittance(layers, e, black_walls=True)
    assert black == pytest.approx(exchange_factor(1, 1, shields=shields))
    ideal = heat(Multilayer(layers, emissivity=e, model="ideal"), PLATES)
    assert ideal == pytest.approx(heat(Vacuum(e, shields=layers), PLATES))


@given(EMISSIVITIES, EMISSIVITIES, st.integers(0, 40), st.floats(0, 1e5), GASES)
def test_shields_never_add_heat(wall, shield, shields, pressure, gas):
    model = Vacuum(wall, shields=shields, shield_emissivity=shield, gas=gas)
    for gap in (PLATES, SPHERES):
        assert heat(replace(model, shields=shields + 1), gap, pressure) <= heat(
            model, gap, pressure
        )


MODELS = st.one_of(
    st.builds(
        Powder.of,
        st.sampled_from(["perlite", "eps-beads", "glass-microspheres"]),
        bulk_density=st.floats(20, 300),
        pore_size=st.floats(1e-8, 5e-3),
        porosity=st.floats(0.3, 0.85),
        alpha=st.floats(0, 1),
        gas=GASES,
    ),
    st.builds(Vacuum, EMISSIVITIES, shields=st.integers(0, 9), gas=GASES),
    st.builds(Multilayer, st.integers(1, 200), st.floats(500, 5000), gas=GASES),
    st.builds(GasFilled, st.floats(0.01, 0.5), st.floats(1e-6, 1e-3), st.floats(0.1, 2), GASES),
    st.sampled_from(list(tabulated_materials().values())),
)


@given(MODELS, st.floats(4, 100), st.floats(0, 300))
def test_k_never_falls_as_pressure_rises(model, cold, difference):
    k = model.conductivity([0, *np.geomspace(1e-6, 1e6, 200)], cold + difference, cold, SPHERES)
    assert np.all(k > 0)
    assert np.all(np.diff(k) >= -1e-12 * k[1:])


def test_a_gap_needs_a_rig():
    with pytest.raises(ModelError, match="need a rig"):
        Vacuum().conductivity(1.0)


def test_measured_curve_is_never_extrapolated():
    curve = Measured((100.0, 1.0, 1.0, 0.0), (0.008, 0.001, 0.003, 0.001))
    found = curve.conductivity([0, 0.5, 1, 10, 100, 101])
    assert found == pytest.approx([0.001, 0.0015, 0.002, 0.004, 0.008, np.nan], nan_ok=True)
    assert "outside its range" in curve.warnings(Conditions.of(101, 293, 77))[0]


def test_tables_say_when_they_do_not_hold():
    foam, perlite = (tabulated_materials()[name] for name in ("glass-foam-140", "perlite-105"))
    assert foam.conductivity(101325) == pytest.approx(0.035)
    assert not foam.warnings(Conditions.of(101325, 293, 77))
    assert "other pressures and temperatures" in foam.warnings(Conditions.of(1, 293, 20))[0]
    assert perlite.conductivity(101325, 300, 285) == pytest.approx(0.052)
