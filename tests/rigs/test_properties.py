from typing import get_args

import pytest

from rigs import InputError
from rigs.cryogens import Cryogen, Fluid
from rigs.thermocouples import thermocouple_emf, thermocouple_temperature


@pytest.mark.parametrize(
    ("cryogen", "expected"),
    [
        ("nitrogen", (77.355, 199_176, 1.00575, 0.17162, 1.25039, 1.14524)),
        ("helium", (4.2238, 20_564, 1.15684, 0.05532, 0.17848, 0.16352)),
        ("parahydrogen", (20.271, 446_066, 1.01926, 0.33338, 0.08988, 0.08235)),
        ("argon", (87.302, 161_138, 1.00415, 0.10485, 1.78396, 1.63386)),
    ],
)
def test_properties_at_one_atmosphere(cryogen, expected):
    liquid = Fluid(cryogen).saturation(101_325)
    gas = [Fluid(cryogen).gas_density(kelvin, 101_325) for kelvin in (273.15, 298.15)]
    found = [liquid.temperature, liquid.latent_heat, liquid.vapour_factor, liquid.enthalpy_slope]
    assert [*map(float, found), *gas] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("cryogen", get_args(Cryogen))
def test_every_cryogen_obeys_clapeyron(cryogen):
    liquid = Fluid(cryogen).saturation([99_000, 100_000, 101_000])
    expansion = 1 / liquid.vapour_density[1] - 1 / liquid.liquid_density[1]
    slope = liquid.temperature[1] * expansion / liquid.latent_heat[1]
    assert (liquid.temperature[2] - liquid.temperature[0]) / 2000 == pytest.approx(slope, rel=1e-3)


def test_a_pressure_at_which_nothing_boils_is_refused():
    with pytest.raises(InputError, match="does not boil"):
        Fluid("nitrogen").saturation(1013.0)


@pytest.mark.parametrize(
    ("letter", "millivolts"), [("T", -5.53554), ("K", -5.82562), ("E", -8.7167)]
)
def test_its90_at_liquid_nitrogen(letter, millivolts):
    assert thermocouple_emf(letter, 77.355) == pytest.approx(millivolts * 1e-3, abs=2e-8)
    assert thermocouple_temperature(letter, millivolts * 1e-3, 273.15) == pytest.approx(
        77.355, abs=2e-3
    )
