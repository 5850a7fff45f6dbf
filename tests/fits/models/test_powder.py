import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from fits import Powder
from fits.models.area_contact import contact_conductivity, gas_path_conductivity, shape_parameter
from fits.models.gases import condensation_warnings, half_pressure
from fits.models.insulation import Conditions
from rigs.files.specimen import load_specimen, parse_specimen

CHECKS = Path(__file__).parents[2] / "checks"


def area_contact_conductivity(fluid, **bed):
    """Eq. 4 of Jin et al. (2014), which the model gives in two parts."""
    return gas_path_conductivity(fluid, **bed) + contact_conductivity(**bed)


def rows(name):
    return list(csv.DictReader((CHECKS / name).read_text().splitlines()))


@pytest.mark.parametrize("row", rows("area_contact.csv"))
def test_area_contact_table(row):
    porosity, alpha, ratio = (float(row[key]) for key in ("porosity", "alpha", "lambda"))
    bed = area_contact_conductivity(ratio, solid=1.0, porosity=porosity, alpha=alpha)
    assert shape_parameter(porosity, alpha) == pytest.approx(float(row["B"]), rel=1e-7)
    assert bed / ratio == pytest.approx(float(row["k_area/k_f"]), rel=1e-7)


@pytest.mark.parametrize("row", rows("powder.csv"))
def test_powder_table(row):
    at = Conditions.of(*(float(row[key]) for key in ("pressure [Pa]", "warm [K]", "cold [K]")))
    model = load_specimen(f"jin2014/{row['specimen']}").model
    assert model.total(at) == pytest.approx(float(row["k_eff [W/m/K]"]), rel=1e-3)
    assert model.parts(at)["radiation"] == pytest.approx(
        float(row["k_radiation [W/m/K]"]), rel=1e-3
    )


@pytest.mark.parametrize("distance", [0, 1e-12, -1e-8, 1e-4, -0.029, 0.031, -0.031, 0.3])
def test_matches_quadrature_all_around_the_singular_point(distance):
    porosity, alpha = 0.42, 0.013
    b, s = shape_parameter(porosity, alpha), np.sqrt(1 - porosity)
    ratio = (1 + alpha * b) / ((1 + alpha) * b) * (1 + distance)  # N = 0 at distance 0

    def integrand(u):
        return 2 * u / (1 - (1 - ratio) * (1 + alpha) * b * u / (1 + (b - 1) * u))

    edge = 1 / (1 + alpha * b)
    expected = 1 - s + s / ratio * (1 - edge**2) + s * quad(integrand, 0, edge)[0]
    found = area_contact_conductivity(ratio, solid=1.0, porosity=porosity, alpha=alpha) / ratio
    assert found == pytest.approx(expected, rel=1e-10)


@given(st.floats(0.05, 0.999), st.floats(0, 10))
def test_shape_parameter_balances_the_cell(porosity, alpha):
    b = shape_parameter(porosity, alpha)
    solid = quad(lambda z: 1 - z**2 / ((1 + alpha) * b - (b - 1) * z) ** 2, 0, 1, limit=200)[0]
    assert solid == pytest.approx(np.sqrt(1 - porosity), rel=1e-6)


@pytest.mark.filterwarnings("error")
def test_perfect_vacuum_leaves_contact_and_radiation():
    model = Powder.of("perlite", bulk_density=115, pore_size=200e-6)
    assert model.parts(Conditions.of(0.0, 293, 77))["gas"] == 0
    assert model.conductivity(0.0) == pytest.approx(0.00083438, rel=1e-3)  # the table at 1 mPa


def test_radiation_grows_with_the_square_of_the_refractive_index():
    document = {"material": "perlite", "bulk_density": "100 kg/m3", "particle_size": "200 um"}
    model = parse_specimen(document | {"refractive_index": "1.5"}).model
    # Eqs. 2 and 3: T_r³ = (300² + 100²)(300 + 100)/4 = 1e7 K³, and perlite's e* is 60 m²/kg.
    expected = 16 * 5.670374e-8 * 2.25 * 1e7 / (3 * 100 * 60)
    assert model.parts(Conditions.of(0.0, 300, 100))["radiation"] == pytest.approx(expected)


def test_broadcasts():
    model = Powder.of("eps-beads", bulk_density=35, pore_size=1.3e-3)
    grid = model.conductivity([[1.0], [100.0]], [250.0, 293.0])
    assert grid.shape == (2, 2)
    assert grid[:, 1] == pytest.approx([0.0025743, 0.016923], rel=1e-3)


def test_half_pressure_follows_kinetic_theory():
    # Handbook conductivities at 300 K, mW/m/K: helium 156, nitrogen 26.
    expected = (156 / 26) / ((4 / np.sqrt(4.0026)) / (6 / np.sqrt(28.013)))
    ratio = half_pressure("helium", 1e-6) / half_pressure("nitrogen", 1e-6)
    assert ratio == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("gas", "pressure", "cold", "condenses"),
    [
        ("nitrogen", 1e4, 77, False),
        ("nitrogen", 101325, 77.4, False),
        ("nitrogen", 1.0, 20.3, True),
        ("nitrogen", 1e-3, 4.2, True),
        ("air", 101325, 77.4, True),
        ("argon", 101325, 77.4, True),
        ("argon", 100, 77.4, False),
        ("helium", 101325, 20.3, False),
        ("hydrogen", 1.0, 4.2, True),
    ],
)
def test_condensation(gas, pressure, cold, condenses):
    assert bool(condensation_warnings(gas, Conditions.of(pressure, 293, cold))) == condenses


def test_eq_11_outside_its_densities_is_flagged():
    model = Powder.of("perlite", bulk_density=250, pore_size=1e-4)
    assert "outside the range of Jin et al." in model.warnings(Conditions.of(1, 293, 77))[0]
