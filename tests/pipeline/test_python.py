"""What a program or a notebook hands in, and what it is shown."""

from math import pi

import numpy as np
import pandas as pd
import pytest
import yaml

import fits
import pipeline
import rigs
from pipeline.formats.points import for_csv
from tests.pipeline.bench_rig import flat_log, save

PERLITE = {"material": "perlite", "bulk_density": "115 kg/m3", "particle_size": "200 um"}
# tests/checks/powder.csv, fesmire-perlite, whose α is 0.004472.
CURVE = {"pressure": [0.001, 1, 10, 100], "k_eff": [0.83438e-3, 1.1205e-3, 3.1784e-3, 13.008e-3]}
SPHERE = {"shape": "sphere", "inner_diameter": "2.4 m", "outer_diameter": "3.2 m"}
TANK = {"cryogen": "nitrogen", "geometry": SPHERE}


def test_dicts_give_what_their_files_give(tmp_path):
    log, file = save(tmp_path, flat_log())
    keys = yaml.safe_load(file.read_text(encoding="utf-8"))
    by_file = pipeline.reduce_log(log, file).points["k_eff"][0]
    by_dict = pipeline.reduce_log(log, keys, specimen=PERLITE | {"name": 7})
    assert by_dict.points[["k_eff", "specimen"]].to_numpy().tolist() == [[by_file, "7"]]
    keys["channels"]["flow"]["gain"] = np.float64(1.02)
    assert rigs.load_rig(keys).channels["flow"].gain == 1.02
    specimen = rigs.load_specimen(PERLITE | {"alpha": 0.01, "points": tmp_path / "p.csv"})
    assert (specimen.model.alpha, specimen.points) == (0.01, (tmp_path / "p.csv",))


@pytest.mark.parametrize(
    ("load", "given", "cause"),
    [
        (rigs.load_specimen, PERLITE | {"bulk_density": 115}, "bulk_density: '115' has no unit"),
        (rigs.load_specimen, PERLITE | {"points": pd.DataFrame()}, "points: .* not a DataFrame"),
        (rigs.load_rig, pd.DataFrame(), "a path or a dict, not a DataFrame"),
        (rigs.load_rig, None, "a path or a dict"),
        (rigs.load_rig, TANK | {"geometry": SPHERE | {"offset": {1}}}, r"rig: geometry\.offset"),
    ],
)
def test_what_is_no_rig_or_specimen_is_named(load, given, cause):
    with pytest.raises(rigs.InputError, match=cause):
        load(given)


def test_a_points_csv_from_pandas_keeps_its_uncertainties(tmp_path):
    table = pd.DataFrame(CURVE).assign(warm=293.0, cold=77.0, u_pressure=0.0)
    table = table.assign(u_k_eff_own=0.01 * table.k_eff, u_shared_flow=0.03 * table.k_eff)
    for_csv(table).to_csv(tmp_path / "points.csv", index=False)
    specimen = rigs.load_specimen(PERLITE)
    read = fits.fit_specimen(specimen, pd.read_csv(tmp_path / "points.csv"))
    assert read.alpha.value == pytest.approx(0.004472, rel=1e-3)
    assert read.alpha.u == pytest.approx(fits.fit_specimen(specimen, table).alpha.u)
    assert fits.fit_specimen(specimen, CURVE).alpha.value == pytest.approx(0.004472, rel=1e-3)


def test_a_dataframe_in_other_units_is_converted():
    typed = {"specimen": "lot 7", "P [torr]": [1e-3, 2], "k [mW/m/K]": [1.3, 17], "u_k_eff [%]": 2}
    points = pipeline.read_points(pd.DataFrame(typed, index=["first", "second"]))
    expected = [0.133322, 0.0013, 2.6e-5, 266.645, 0.017, 3.4e-4]
    assert points[["pressure", "k_eff", "u_k_eff"]].to_numpy().ravel() == pytest.approx(
        expected, 1e-5
    )
    assert list(points["specimen"]) == ["lot 7"] * 2


@pytest.mark.parametrize(
    "header",
    ["k_eff [mW/m/K]", "u_k_eff [%]", "warm [degC]", "u_shared_flow [mW/m/K]", "k_eff [W/mK]"],
)
def test_a_header_that_is_not_si_or_is_repeated_is_refused(header):
    with pytest.raises(fits.ModelError, match=r"not in SI|two columns"):
        fits.fit_specimen(rigs.load_specimen(PERLITE), pd.DataFrame(CURVE | {header: [1.0] * 4}))


def test_size_meets_the_closed_form_for_a_sphere():
    conductance = 4 * pi * CURVE["k_eff"][1] * (293 - 77)
    outer = 1 / (1 / 1.2 - conductance / 20)
    conditions = {"pressure": 1, "warm": 293, "cold": 77}
    fit = fits.fit_specimen(rigs.load_specimen(PERLITE | {"alpha": 0.1}), CURVE)
    for specimen, target in ((PERLITE, 20), (fit, "20000 mW")):
        sized = pipeline.size_insulation(specimen, TANK, target, **conditions)
        assert (sized.thickness, sized.heat) == pytest.approx((outer - 1.2, 20), rel=1e-3)
    hopeless = pipeline.size_insulation(PERLITE, TANK, 1.0)
    assert hopeless.thickness is None
    assert "No thickness can meet" in hopeless.warnings[0]
    assert not any("--" in warning for warning in hopeless.warnings)


@pytest.mark.parametrize(
    ("target", "more"), [(-1, {}), ("5", {}), (5, {"warm": "293 K"}), (5, {"pressure": -1})]
)
def test_size_names_the_argument_that_is_wrong(target, more):
    with pytest.raises(rigs.InputError, match=f"^`?{next(iter(more), 'target')}`?: "):
        pipeline.size_insulation(PERLITE, TANK, target, **more)


def test_results_show_as_short_tables_and_names_stay_text(tmp_path):
    log, rig = save(tmp_path, flat_log())
    specimen = rigs.load_specimen(PERLITE | {"name": "<script>\x1b[2J" + "x" * 5000})
    reduction, fit = (
        pipeline.reduce_log(log, rig, specimen=specimen),
        fits.fit_specimen(specimen, CURVE),
    )
    refit, prediction = fits.fit_correlation([fit]), fits.predict(fit, np.geomspace(1, 1e4, 500))
    results = reduction, reduction.rig, specimen, fit, refit, refit.correlation, prediction
    for result in (*results, pipeline.read_log(log)):
        text, page = repr(result), result._repr_html_()
        assert text.startswith(f"{type(result).__name__}: ")
        assert len(text) < 2000
        assert "<td>" in page
        assert "<script>" not in page
        assert "\x1b" not in text + page
    assert "\n  alpha      0.00447" in repr(fit)
    assert "steady" in repr(reduction)
