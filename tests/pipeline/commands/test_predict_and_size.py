from math import pi

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.commands.inputs import open_specimen
from pipeline.commands.predict.job import run_predict
from pipeline.commands.size.job import run_size
from rigs.files.rig import parse_rig
from rigs.files.specimen import load_specimen, parse_specimen
from rigs.quantities import parse_quantity
from tests.fits.made import said
from tests.pipeline.commands.conftest import CURVE, HEADER, PERLITE, RIG

FOAM = "published/polystyrene-foam-46"  # 26 mW/m/K
AMBIENT = ("--pressure", "1 atm", "--warm", "300 K", "--cold", "77 K")
METERED = RIG + (
    "parasitic_heat: 10 W\nliquid_mass: 5000 kg\n"
    "channels: {flow: {role: flow, unit: slm, reference: 0 degC}}\n"
)


def test_predict(boiloff, write):
    lot = write("lot.yaml", PERLITE)
    (point,) = boiloff("predict", lot, "--pressure", "1mbar", "--json").json["points"]
    assert (point["specimen"], point["pressure"], point["heat"]) == ("lot", 100, None)
    assert point["k_eff"] == pytest.approx(0.013008, rel=1e-3)
    assert "13.0" in boiloff("predict", lot).stdout


def test_example_spheres_and_their_boil_off(boiloff, write):
    rig = write("rig.yaml", METERED)
    (point,) = boiloff("predict", FOAM, "--rig", rig, *AMBIENT, "--json").json["points"]
    evaporation = 359.7 / 199176
    expected = {
        "heat": 349.7,
        "evaporation": evaporation,
        "mass_flow": evaporation / 1.00575,
        "standard_flow": evaporation / 1.00575 / 1.25039,
        "hold_time": 5000 / evaporation,
    }
    assert {key: point[key] for key in expected} == pytest.approx(expected, rel=2e-4)
    row = boiloff("predict", FOAM, "--rig", rig, *AMBIENT).stdout.splitlines()[3]
    assert row.split()[2:] == ["350", "86.2", "156", "194", "3.12", "32.0"]


def test_boundaries_come_from_options_then_specimen_then_rig(boiloff, write):
    rig = write("rig.yaml", RIG.replace("nitrogen", "helium"))
    lot = write("lot.yaml", PERLITE + "warm: 250 K\n")
    result = boiloff("predict", lot, "--rig", rig, "--json").json
    assert (result["points"][0]["warm"], result["points"][0]["cold"]) == pytest.approx(
        (250, 4.2238), rel=1e-4
    )
    assert said(result["warnings"], "Nitrogen condenses")
    assert boiloff("predict", lot, "--warm", "0degC", "--json").json["points"][0]["warm"] == 273.15


def test_the_papers_comparison(boiloff, write):
    names = ("kaist-k20", "kaist-perlite", "kaist-eps", "vacuum", "mli-10")
    result = boiloff("predict", *(f"jin2014/{n}" for n in names), "--out", "out", "--json").json
    assert [lead["specimen"] for lead in result["best"]] == ["mli-10", "kaist-k20", "mli-10"]
    spheres, beads = result["best_filling"]
    assert (spheres["specimen"], beads["specimen"]) == ("kaist-k20", "kaist-eps")
    assert spheres["to"] / 133.322 == pytest.approx(1.4, abs=0.05)
    assert said(result["warnings"], "do not describe their rig")
    assert len(pd.read_csv("out/prediction.csv")) == len(result["points"])


def test_a_model_outside_its_range_does_not_compete(boiloff, write):
    curve = "curve: [[1 Pa, 0.1 mW/m/K], [10 Pa, 0.2 mW/m/K]]\n"
    arguments = (write("mine.yaml", "material: measured\n" + curve), "jin2014/kaist-k20", FOAM)
    best = boiloff("predict", *arguments, "--out", "out", "--json").json["best"]
    assert [lead["specimen"] for lead in best[:3]] == ["kaist-k20", "mine", "kaist-k20"]
    assert (best[1]["from"], best[1]["to"]) == (1, 10)
    assert best[3]["from"] > 5e4


def test_a_measured_curve_from_a_table(boiloff, write):
    write("points.csv", HEADER + CURVE)
    mine = write("mine.yaml", "material: measured\npoints: points.csv\n")
    points = boiloff("predict", mine, "--pressure=10Pa", "--pressure=1bar", "--json").json["points"]
    assert [point["k_eff"] for point in points] == [pytest.approx(3.1784e-3), None]
    assert boiloff("predict", mine, "--pressure", "1 bar").status == 2
    stored = parse_specimen(open_specimen(mine).document)
    assert stored.conductivity(10.0, 293, 77) == pytest.approx(3.1784e-3)


def test_mli_reports_k_over_its_own_thickness(boiloff, write):
    blanket = write("mli.yaml", "material: mli\nlayers: 45\nlayer_density: 10.055 /cm\n")
    conditions = ("--pressure", "0 Pa", "--warm", "305 K", "--cold", "20.3 K", "--json")
    (point,) = boiloff("predict", blanket, "--rig", write("r.yaml", RIG), *conditions).json[
        "points"
    ]
    assert point["heat"] == pytest.approx(0.18157 * pi * 2.4**2, rel=1e-4)
    assert point["k_blanket"] == pytest.approx(0.18157 * 45 / 1005.5 / 284.7, rel=1e-4)
    assert boiloff("predict", blanket).status == 2


@pytest.mark.parametrize(
    "target", ["349.7 W", "156.03 kg/day", "193.57 L/day", "3.1207 %/day", "86.163 slm"]
)
def test_size_takes_every_kind_of_target(boiloff, write, target):
    rig = write("rig.yaml", METERED)
    result = boiloff("size", FOAM, "--rig", rig, "--target", target, *AMBIENT, "--json").json
    assert result["thickness"] == pytest.approx(0.4, rel=5e-4)


def size_pipe(boiloff, write, diameter, k, h, difference, target):
    sizes = f"inner_diameter: {diameter} mm, outer_diameter: 1 m, length: 1 m"
    rig = write("rig.yaml", f"cryogen: nitrogen\ngeometry: {{shape: guarded-cylinder, {sizes}}}")
    lagging = write("lagging.yaml", f"material: tabulated\nconductivity: {k} W/m/K\n")
    options = (f"--warm={77 + difference}K", "--cold=77K", f"--convection={h}W/m2/K", "--json")
    return boiloff("size", lagging, "--rig", rig, "--target", f"{target} W", *options).json


def test_example_pipe(boiloff, write):
    result = size_pipe(boiloff, write, 25, 0.04, 10, 70, 0.4 * 54.978)
    assert result["thickness"] + 12.5e-3 == pytest.approx(23.458e-3, rel=3e-5)
    assert not said(result["warnings"], "critical radius")


def test_below_the_critical_radius(boiloff, write):
    result = size_pipe(boiloff, write, 15, 0.095, 12, 55, 31.12)  # 31.102 W bare, 31.146 at most
    assert (result["thickness"], result["critical_radius"]) == pytest.approx((0, 7.9167e-3), 1e-4)
    assert said(result["warnings"], "below the critical radius")
    assert said(result["warnings"], "would miss the target")


@pytest.mark.parametrize(
    ("specimen", "target", "cause"),
    [
        (FOAM, "50 W", "still lets"),  # a sphere never falls below 4π r k ΔT = 87 W
        (FOAM, "1 kg/day", "parasitic heat"),
        ("jin2014/vacuum", "10 W", "still lets"),
        ("jin2014/mli-10", "1 mW", "still lets"),
    ],
)
def test_no_thickness_can_meet_the_target(boiloff, write, specimen, target, cause):
    rig = write("rig.yaml", METERED)
    outcome = boiloff("size", specimen, "--rig", rig, "--target", target, "--json")
    assert (outcome.status, outcome.json["thickness"]) == (1, None)
    assert cause in outcome.json["warnings"][0]


def test_a_gas_flow_needs_its_reference(boiloff, write):
    outcome = boiloff("size", FOAM, "--rig", write("rig.yaml", RIG), "--target", "80 slm")
    assert outcome.status == 2
    assert "reference" in outcome.stderr


def vessel(shape, thickness):
    wide = {"inner_diameter": "0.3 m", "outer_diameter": f"{0.3 + 2 * thickness} m"}
    sizes = {
        "sphere": wide,
        "guarded-cylinder": wide | {"length": "1 m"},
        "enclosed-cylinder": wide
        | {"inner_height": "1 m", "outer_height": f"{1 + 2 * thickness} m"},
        "flat-plate": {"area": "1 m2", "thickness": f"{thickness} m"},
    }
    return parse_rig({"cryogen": "nitrogen", "geometry": {"shape": shape} | sizes[shape]})


def predicted_heat(specimen, rig, pressure):
    pressures = [parse_quantity(f"{pressure} Pa", "pressure")]
    heat = run_predict([specimen], pressures=pressures, rig=rig).json()["points"][0]["heat"]
    return parse_quantity(f"{heat} W", "power")


@given(
    st.sampled_from(["sphere", "guarded-cylinder", "enclosed-cylinder", "flat-plate"]),
    st.sampled_from(["jin2014/kaist-k20", "jin2014/kaist-eps", FOAM]),
    st.floats(1e-3, 2),
    st.floats(0, 1e5),
)
def test_size_inverts_predict(shape, name, thickness, pressure):
    specimen = load_specimen(name)
    target = predicted_heat(specimen, vessel(shape, thickness), pressure)
    found = run_size(specimen, vessel(shape, 0.05), target, pressure=pressure)
    assert found.json()["thickness"] == pytest.approx(thickness, rel=1e-5)


@given(st.integers(1, 90))
def test_size_counts_the_layers_of_mli(layers):
    blanket = parse_specimen({"material": "mli", "layers": str(layers)})
    target = predicted_heat(blanket, vessel("sphere", 0.05), 1e-3)
    found = run_size(load_specimen("jin2014/mli-10"), vessel("sphere", 0.05), target, pressure=1e-3)
    assert (found.json()["layers"], found.json()["thickness"]) == (layers, layers / 2000)


def test_k_blanket_is_over_the_blankets_own_thickness(boiloff, write):
    plates = "cryogen: nitrogen\ngeometry: {shape: flat-plate, area: 2 m2, thickness: 5 cm}\n"
    arguments = ("predict", "jin2014/mli-10", "--rig", write("rig.yaml", plates))
    point = boiloff(*arguments, "--out", "out", "--json").json["points"][0]
    # Ten layers at 20 per cm are 5 mm thick, a tenth of the gap.
    assert point["k_blanket"] == pytest.approx(point["k_eff"] / 10)
    written = pd.read_csv("out/prediction.csv")["k_blanket [W/m/K]"][0]
    assert written == pytest.approx(point["k_blanket"])
