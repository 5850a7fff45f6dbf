"""Errors that points share, and runs that do or do not agree."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from fits import Gap, Vacuum, fit_specimen, predict
from fits.models.insulation import Conditions
from fits.specimen.wording import OfFit
from tests.fits.coverage import SIX, alpha_rates
from tests.fits.made import PRESSURES, perlite, points, said, sample
from tests.fits.miscalibrated import METER_AND_GAUGE, WHOLE_RIG, drawn, run
from tests.messages import says

pytestmark = pytest.mark.filterwarnings("error")
_PARTS = perlite().parts(Conditions.of(0, 293, 77))
LEVER = float(sum(_PARTS.values()) / _PARTS["contact"])  # of α on k_eff in vacuum, both relative


def fit_run(errors, declared=METER_AND_GAUGE, truth=None, **settings):
    return fit_specimen(perlite(), run(truth or perlite(), declared, errors, **settings))


def fit_runs(*runs):
    return fit_specimen(perlite(), pd.concat(runs))


@pytest.mark.slow
@pytest.mark.parametrize("case", ["meter and gauge, 3 points", "whole rig, 6 points"])
def test_a_right_model_seldom_misfits_and_its_intervals_cover(case):
    coverage, misfits = alpha_rates(case, 120)
    assert 0.90 <= coverage <= 0.99
    assert misfits <= 0.10


def test_a_wrong_pore_size_is_said_to_misfit():
    assert alpha_rates("whole rig, 6 points; pores three times the size", 20)[1] >= 0.90


def test_the_pulls_find_the_errors():
    fit = fit_run({"flow": 0.01, "gauge": -0.3})  # the gauge reads 26 % low
    assert not fit.warnings
    assert fit.pulls["flow"].tested == pytest.approx(-1, abs=0.03)
    assert fit.pulls["pressure gauge"].tested == pytest.approx(2, abs=0.01)
    assert fit.chi_square == pytest.approx(1 + 4, rel=0.02)
    assert fit.result.params["pull_pressure_gauge"].value == pytest.approx(2, abs=0.01)
    assert fit.result.params["alpha"].stderr == pytest.approx(fit.alpha.u, rel=1e-3)
    assert np.abs(fit.residuals).max() < 3e-4


@pytest.mark.parametrize("gain", [0.0, 0.004, -0.01])
def test_u_holds_the_meters_uncertainty_whatever_its_gain(gain):
    alpha = fit_run({"flow": gain}, {"flow": 0.005}, noise=1e-4).alpha
    of_meter = 0.005 * (1 + 0.12 / (8 * 216 * perlite().conductivity(0.0)))
    assert alpha.u / alpha.value == pytest.approx(LEVER * of_meter, rel=0.05)
    assert alpha.u == pytest.approx(np.hypot.reduce([alpha.u_own, *alpha.shifts.values()]))


@pytest.mark.parametrize("gas", [1.02, 0.8, 1.6])
def test_a_wrong_gas_model_does_not_calibrate_the_meter(gas):
    fit = fit_run({}, gas=gas)
    assert abs(fit.alpha.value - 0.012) < 0.5 * fit.alpha.u
    assert fit.alpha.u / fit.alpha.value == pytest.approx(LEVER * 0.0106, rel=0.05)
    low, high = predict(fit, 9e4).band
    assert low < gas * perlite().conductivity(9e4) < high


def test_a_gain_far_beyond_its_declaration_is_a_misfit():
    fit = fit_run({"flow": 0.092})  # 25 °C read as 0 °C
    assert fit.pulls["flow"].tested < -8
    assert says(fit, OfFit.GAS_FACTOR)
    assert not says(fit, OfFit.LIKE_PORES)


def test_a_pore_size_that_strains_the_gauge():
    table = run(perlite(pore_size=500e-6 / 3), METER_AND_GAUGE, {})
    fit = fit_specimen(perlite(), table)
    assert fit.pulls["pressure gauge"].applied == pytest.approx(-np.log(3) / 0.15, rel=0.01)
    assert fit.alpha.value == pytest.approx(0.012, rel=2e-3)
    assert says(fit, OfFit.TERM_REFUTED, name="pressure gauge", pull=pytest.approx(7.3, abs=0.05))
    assert says(fit, OfFit.LIKE_PORES)
    varied = fit_specimen(perlite(), table, vary=["pore_size"])
    size = varied.parameters["pore_size"]
    assert (size.value, size.u / size.value) == pytest.approx((500e-6 / 3, 0.15), rel=0.01)
    assert not varied.warnings


def test_a_gauge_has_a_gain_and_a_zero():
    declared = {"flow": 0.01, "gauge": 0.15, "gauge_zero": 0.1}
    fit = fit_run(
        {"gauge": -0.15, "gauge_zero": 0.1}, declared, pressures=np.geomspace(0.2, 9e4, 12)
    )
    assert not fit.misfit
    assert fit.pulls["pressure gauge"].tested == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("pressure", [0.0, 1e-3])
def test_a_gauges_zero_counts_even_at_a_reading_of_zero(pressure):
    table = points(perlite(), stated=1e-4, pressures=np.array([pressure])).assign(u_pressure=0.02)
    alpha = fit_specimen(perlite(), table).alpha
    of_gas = perlite().conductivity(1.96 * 0.02) / perlite().conductivity(0.0) - 1
    half_width = np.ptp(alpha.interval) / 2
    assert half_width / alpha.value == pytest.approx(LEVER * of_gas, rel=0.05)
    assert 1 <= 1.96 * alpha.u / half_width < 1.6  # the gas part is steepest at P = 0


def test_an_uncertain_particle_size_is_no_misfit():
    specimen = replace(sample(), shifted={"particle_size": perlite(alpha=None, pore_size=700e-6)})
    table = run(perlite(pore_size=500e-6 / 1.4**2), {"flow": 0.01}, {})
    fit = fit_specimen(specimen, table)
    assert not fit.warnings
    assert fit.pulls["specimen particle_size"].applied == pytest.approx(-2, abs=0.01)
    assert fit.model.pore_size == pytest.approx(500e-6 / 1.4**2, rel=0.01)


def test_a_pull_cannot_make_the_model_impossible():
    specimen = replace(sample(porosity=0.9), shifted={"porosity": perlite(porosity=0.99)})
    fit = fit_specimen(specimen, run(perlite(), METER_AND_GAUGE, {}, gas=0.5))
    assert fit.model.porosity < 1
    assert fit.misfit


def test_understated_noise_widens_the_points_and_not_the_calibrations():
    table = run(perlite(), METER_AND_GAUGE, {}, np.random.default_rng(5), noise=0.02)
    fit = fit_specimen(perlite(), table.assign(u_k_eff_own=0.001 * table["k_eff"]))
    assert fit.widening == pytest.approx(20, rel=0.4)
    assert {pull.width for pull in fit.pulls.values()} == {1}


@pytest.mark.slow
@pytest.mark.parametrize("factor", [1e3, 1e-3])
def test_no_pull_explains_a_slip_of_units(factor):
    table = run(perlite(), WHOLE_RIG, {})
    scaled = table.filter(regex="k_eff|u_shared") * factor
    fit = fit_specimen(perlite(), table.assign(**scaled))
    assert fit.alpha.value is None
    assert says(fit, OfFit.UNIT_SLIP, factor=pytest.approx(1000, rel=0.05))


def two_runs(first, second, **labels):
    """With the errors of the meter and the gauge opposed."""
    return (
        run(
            perlite(), METER_AND_GAUGE, {"flow": 0.01 * sign, "gauge": 0.15 * sign}, **own, **labels
        )
        for sign, own in ((1, first), (-1, second))
    )


def test_runs_with_different_calibrations_share_no_term():
    fit = fit_runs(*two_runs(*({"source": f"{n}.csv", "calibration": n} for n in "ab")))
    assert (fit.misfit, fit.runs_apart) == (False, False)
    pulled = [fit.pulls[f"flow ({n}.csv)"].tested for n in "ab"]
    assert pulled == pytest.approx([-1, 1], abs=0.03)
    assert fit.alpha.u == pytest.approx(fit_run({}).alpha.u / np.sqrt(2), rel=0.03)


@pytest.mark.parametrize("calibration", ["", "flow=1 pressure=2"])
def test_runs_on_one_rig_do_not_average_its_calibration(calibration):
    rng = np.random.default_rng(0)
    runs = [
        run(perlite(), METER_AND_GAUGE, {}, rng, source=n, calibration=calibration) for n in "abc"
    ]
    fit = fit_runs(*runs)
    assert list(fit.pulls) == ["flow", "pressure gauge", "gas model"]
    assert fit.alpha.u == pytest.approx(fit_run({}).alpha.u, rel=0.02)


def test_unlabelled_runs_that_fit_no_common_calibration_get_their_own():
    fit = fit_runs(*two_runs({"source": "a"}, {"source": "b"}))
    assert not fit.misfit
    assert says(fit, OfFit.RUNS_APART)
    assert fit.alpha.value == pytest.approx(0.012, rel=2e-3)


def test_the_errors_of_one_runs_fit_are_never_shared():
    runs = [
        run(perlite(), {}, {"flow": sign * 0.01}, source=name, calibration="one rig")
        for name, sign in (("a", 1), ("b", -1))
    ]
    fit = fit_runs(*(each.assign(u_shared_run_fit_1=0.01 * each["k_eff"]) for each in runs))
    assert not fit.misfit
    assert fit.pulls["run_fit_1 (a)"].tested == pytest.approx(-1, abs=0.1)


@pytest.mark.parametrize("stated", [0.001, None])
def test_two_powders_and_an_empty_gap_are_not_one_specimen(stated):
    gap = Gap(7.92, 0.314, 0.613, 0.05)
    fit = fit_runs(
        points(perlite(), stated=stated).assign(source="light.csv"),
        points(perlite(130, 0.002), stated=stated, pressures=SIX).assign(source="dense.csv"),
        points(Vacuum(), stated=stated, pressures=SIX[:4], gap=gap).assign(source="empty.csv"),
    )
    assert (fit.alpha.value, fit.alpha.upper_limit, fit.is_of_one_specimen) == (None, None, False)
    for name in ("light.csv", "dense.csv", "empty.csv"):
        assert said([w for w in fit.warnings if "contradicts" in w], name)


def test_a_run_that_differs_a_little_is_named_and_widens_u():
    rng = np.random.default_rng(1)
    alphas = {"a": 0.012, "b": 0.012, "c": 0.0135}
    fit = fit_runs(
        *(
            run(perlite(alpha=alpha), METER_AND_GAUGE, {}, rng, source=name, calibration="rig")
            for name, alpha in alphas.items()
        )
    )
    assert fit.warnings[0].startswith("The run c contradicts a, b:")
    assert fit.widening > 10
    assert 0.012 < fit.alpha.value < 0.0135


@pytest.mark.parametrize("truth", [perlite(pore_size=1e-5), perlite(pore_size=2e-2)])
def test_a_wrong_model_does_not_set_runs_against_each_other(truth):
    rng = np.random.default_rng(2)
    table = run(truth, WHOLE_RIG, drawn(WHOLE_RIG, rng), rng, gas=1.3)
    for sources in (list("ab" * 6), list("abcdefghijkl")):
        fit = fit_specimen(perlite(), table.assign(source=sources))
        assert fit.misfit
        assert not fit.contradictions
        assert says(fit, OfFit.UNNAMED_RUNS)


def test_runs_at_other_temperatures_do_not_contradict():
    runs = [
        points(perlite(extinction=45), warm=warm, stated=0.001, pressures=PRESSURES)
        for warm in (200.0, 330.0)
    ]
    fit = fit_runs(*(each.assign(source=name) for each, name in zip(runs, "ab", strict=True)))
    assert fit.misfit
    assert not fit.contradictions
