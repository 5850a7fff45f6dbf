import pytest

from rigs import InputError
from rigs.quantities import parse_quantity
from rigs.units import find_unit, identify_unit


# Factors from NIST SP 811, appendix B.
@pytest.mark.parametrize(
    ("text", "kind", "si"),
    [
        ("2 inch", "length", 0.0508),
        ("517 µm", "length", 517e-6),
        ("517 micron", "length", 517e-6),
        ("1 micron", "pressure", 0.1333224),
        ("1 Torr", "pressure", 133.3224),
        ("1e-3 MBAR", "pressure", 0.1),
        ("1 mPa", "pressure", 1e-3),
        ("1 MPa", "pressure", 1e6),
        ("1 psia", "pressure", 6894.757),
        ("1 inHg", "pressure", 3386.389),
        ("−195.8 °C", "temperature", 77.35),
        ("68 deg F", "temperature", 293.15),
        ("20 ℃", "temperature", 293.15),
        ("60 sccm", "volume flow", 1e-6),
        ("6 ln/min", "volume flow", 1e-4),
        ("1 scfh", "volume flow", 7.865791e-6),
        ("3.6 kg/h", "mass flow", 1e-3),
        ("1 lb/ft³", "density", 16.01846),
        ("2 mW/(m·K)", "conductivity", 2e-3),
        ("1 Btu·in/(h·ft²·°F)", "conductivity", 0.1442279),
        ("30min", "time", 1800),
        ("2 hPascal", "pressure", 200),
        ("2 millipascals", "pressure", 2e-3),
        ("2 Megapascal", "pressure", 2e6),
        ("20 degrees Celsius", "temperature", 293.15),
        ("6 standard litres per minute", "volume flow", 1e-4),
        ("3.6 kilograms/hour", "mass flow", 1e-3),
        ("0.42 mmol/s", "molar flow", 4.2e-4),
        ("60 micromoles per minute", "molar flow", 1e-6),
    ],
)
def test_quantities_in_si(text, kind, si):
    assert parse_quantity(text, kind).value == pytest.approx(si, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "kind", "u"),
    [
        ("200 mm +- 0.02 cm", "length", 2e-4),
        ("200 ± 0.2 mm", "length", 2e-4),
        ("0.12 W +/- 20 %", "power", 0.024),
        ("68 degF +- 1.8 degF", "temperature", 1.0),
        ("20 degC +- 1 %", "temperature", 2.9315),
    ],
)
def test_uncertainties(text, kind, u):
    assert parse_quantity(text, kind).u == pytest.approx(u)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("200", "no unit"),
        ("200 kg", "unit of mass"),
        ("200 mmm", "Did you mean 'mm'"),
        ("nan mm", "finite"),
        ("1e999 mm", "finite"),
        ("1,5 mm", "comma"),
        ("mm", "number"),
        ("2 mm +- -1 mm", "negative"),
        ("2 mm +- 1", "no unit"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, "length")


def test_spellings_of_one_unit_are_equal_and_an_ambiguous_one_is_unknown():
    assert find_unit("hPa", "pressure") == find_unit("mbar", "pressure")
    assert identify_unit("mpa") is None
    assert parse_quantity("2 MW", "power").value == 2e6
    with pytest.raises(InputError, match="could be mPa or MPa"):
        find_unit("mpa", "pressure")
