import re

import pytest

from fits import ModelError
from rigs.errors import InputError
from rigs.files.specimen import load_specimen, parse_specimen
from rigs.files.specimen_library import bundled_specimens

PERLITE = {"material": "perlite", "bulk_density": "115 kg/m3", "particle_size": "200 um"}


def test_a_file_needs_no_points_to_load(tmp_path):
    path = tmp_path / "lot-7.yaml"
    path.write_text(
        "material: perlite\nbulk_density: 0.115 g/cm3\nparticle_size: 0.2 mm\npoints: runs\\a.csv"
    )
    specimen = load_specimen(path)
    assert (specimen.name, specimen.provenance) == ("lot-7", "measured")
    assert specimen.points == (tmp_path / "runs" / "a.csv",)
    assert specimen.conductivity(100.0, 293, 77) == pytest.approx(0.013008, rel=1e-3)


@pytest.mark.parametrize("name", bundled_specimens())
def test_a_document_parses_again(name):
    specimen = load_specimen(name)
    again = parse_specimen(specimen.document)
    assert (again.model, again.name, again.provenance) == (
        specimen.model,
        specimen.name,
        specimen.provenance,
    )


def test_a_reference_gives_characteristics_but_not_provenance():
    specimen = parse_specimen({"reference": "jin2014/kim-k1"})
    assert (specimen.name, specimen.provenance) == ("kim-k1", "measured")
    assert specimen.conductivity(1.0, 293, 77) == pytest.approx(0.0023405, rel=1e-3)
    denser = parse_specimen({"reference": "jin2014/kim-k1", "bulk_density": "80 kg/m3"})
    assert denser.model.porosity == pytest.approx(1 - 80 / 125)


def test_plain_numbers_take_percent_and_uncertainties():
    specimen = parse_specimen(PERLITE | {"porosity": "90 %", "alpha": "0.02 +- 10 %"})
    assert (specimen.model.porosity, specimen.model.alpha) == (0.9, 0.02)
    assert specimen.shifted["alpha"].alpha == pytest.approx(0.022)


def test_a_measured_curve_refuses_to_extrapolate():
    curve = [["1 Pa", "1 mW/m/K"], ["100 Pa", "4 mW/m/K"]]
    specimen = parse_specimen({"material": "measured", "curve": curve})
    assert specimen.conductivity(10.0, 293, 77) == pytest.approx(0.002)
    with pytest.raises(ModelError, match="1 to 100 Pa"):
        specimen.conductivity(1000.0, 293, 77)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (PERLITE | {"material": None}, "material: this key is required"),
        (PERLITE | {"material": "perlit"}, "Did you mean 'perlite'?"),
        (PERLITE | {"material": ["perlite"]}, "is not known"),
        (PERLITE | {"bulk_densty": "1"}, "Did you mean 'bulk_density'?"),
        (PERLITE | {"layers": "10"}, "layers: unknown key for the material perlite"),
        (PERLITE | {"bulk_density": "115"}, "bulk_density: '115' has no unit"),
        (PERLITE | {"bulk_density": "1500 kg/m3"}, "bulk_density: 1500 kg/m3 is not below"),
        (PERLITE | {"particle_size": None}, "particle_size: this key is required"),
        (PERLITE | {"porosity": "88"}, "porosity: '88' must lie between 0 and 1"),
        (PERLITE | {"alpha": ".nan"}, "alpha"),
        (PERLITE | {"gas": "xenon"}, "gas: 'xenon' is not known"),
        (PERLITE | {"material": "powder"}, "solid_conductivity: is required"),
        (PERLITE | {"material": "glass-microspheres"}, "apparent_density or porosity"),
        (PERLITE | {"apparent_density": "100 kg/m3"}, "must exceed bulk_density"),
        (PERLITE | {"warm": "20 K", "cold": "77 K"}, "warm: must not be below cold"),
        (PERLITE | {"units": {"pressure": "K"}}, "units.pressure"),
        (PERLITE | {"format_version": "2"}, "Upgrade"),
        ({"reference": "jin2014/kim-k2"}, "Did you mean 'jin2014/kim-k1'?"),
        ({"material": "mli"}, "layers: this key is required"),
        ({"material": "vacuum", "emissivity": "0"}, "emissivity"),
        ({"material": "tabulated", "name": "glass-foam"}, "Did you mean 'glass-foam-140'?"),
        ({"material": "measured"}, "needs a table of points"),
    ],
)
def test_refusals(document, message):
    with pytest.raises(InputError, match=f"^lot.yaml: .*{re.escape(message)}"):
        parse_specimen(document, "lot.yaml")


def test_a_near_miss_of_a_bundled_name_is_not_accepted():
    with pytest.raises(InputError, match="Did you mean 'jin2014/kaist-eps'"):
        load_specimen("kaist-eps")
