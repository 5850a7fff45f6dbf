from dataclasses import replace

import lmfit
import numpy as np
import pandas as pd
import pytest

from fits import Gap, ModelError, Multilayer, Sample, Vacuum, fit_specimen
from fits.models.insulation import Conditions
from fits.specimen.selection import Selection
from fits.specimen.wording import OfFit
from tests.fits.coverage import UNCALIBRATED, alpha_rates
from tests.fits.made import PRESSURES, perlite, points, sample
from tests.messages import says

pytestmark = pytest.mark.filterwarnings("error")
GAP = Gap(7.92, 0.314, 0.613, 0.05)


@pytest.mark.slow
@pytest.mark.parametrize("case", list(UNCALIBRATED)[:3])
def test_intervals_cover(case):
    assert 0.90 <= alpha_rates(case, 150)[0] <= 0.99


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    minimize = lmfit.minimize
    assert not says(fit_specimen(sample(), points(perlite())), OfFit.UNFINISHED)
    monkeypatch.setattr(lmfit, "minimize", lambda *a, **k: minimize(*a, **k | {"max_nfev": 2}))
    assert says(fit_specimen(sample(), points(perlite())), OfFit.UNFINISHED)


def test_recovers_alpha_with_each_point_at_its_own_temperatures():
    fit = fit_specimen(sample(), points(perlite(), warm=np.linspace(200, 320, 12)))
    assert fit.alpha.value == pytest.approx(0.012, rel=1e-5)
    assert fit.result.params["alpha"].value == pytest.approx(0.012, rel=1e-5)
    assert fit.result.params["alpha"].stderr == pytest.approx(fit.alpha.u, rel=0.01)
    assert fit.provenance == "simulated"
    assert not fit.warnings


def test_a_shared_term_does_not_average_away():
    table = points(perlite(), pressures=np.geomspace(1e-4, 1e-3, 50), stated=None)
    table = table.assign(u_k_eff_own=1e-3 * table["k_eff"], u_shared_flow=0.02 * table["k_eff"])
    alpha = fit_specimen(perlite(), table).alpha
    parts = perlite().parts(Conditions.of(0, 293, 77))
    # Contact is nearly proportional to α, and must carry the whole shift.
    assert alpha.u / alpha.value == pytest.approx(
        0.02 * sum(parts.values()) / parts["contact"], rel=0.05
    )


def test_a_total_beyond_its_listed_parts_is_shared():
    table = points(perlite(), stated=0.05)
    alpha = fit_specimen(perlite(), table.assign(u_k_eff_own=0.001 * table["k_eff"])).alpha
    assert alpha.u / alpha.value > 0.1


@pytest.mark.parametrize("typed", ["the total", "the own part"])
def test_shared_terms_count_once(typed):
    table = points(perlite(), stated=None)
    own, shared = 0.003 * table["k_eff"], 0.02 * table["k_eff"]
    table = table.assign(u_shared_flow=shared)
    u_k_eff = np.hypot(own, shared) if typed == "the total" else own
    fit = fit_specimen(perlite(), table.assign(u_k_eff=u_k_eff))
    assert fit.sigma == pytest.approx(0.003)
    assert fit.u_k_eff == pytest.approx(np.hypot(own, shared))
    assert fit.alpha.u == pytest.approx(
        fit_specimen(perlite(), table.assign(u_k_eff_own=own)).alpha.u
    )
    assert says(fit, OfFit.TOTAL_IS_OWN) == (typed == "the own part")


def test_modelled_points_are_used_and_a_manual_points_reason_is_repeated():
    table = points(perlite()).assign(source="a.csv", status="modelled", reason="it was short")
    table.loc[0, ["status", "reason"]] = "manual", "it spans a change of conditions"
    fit = fit_specimen(perlite(), table)
    assert len(fit.sigma) == 12
    assert fit.warnings == (
        "The manual point of a.csv at 0.01 Pa is used, but: it spans a change of conditions.",
    )


def test_uncertain_inputs_and_the_gauge_enter_the_budget():
    specimen = replace(sample(), shifted={"solid_conductivity": perlite(solid_conductivity=1.1)})
    table = points(perlite(), stated=0.001)
    alpha = fit_specimen(specimen, table.assign(u_pressure=0.2 * table["pressure"])).alpha
    assert alpha.shifts["specimen solid_conductivity"] == pytest.approx(-0.1 * 0.012, rel=0.15)
    assert alpha.shifts["pressure gauge"] < 0


def test_misfit_widens_the_errors():
    noisy = points(perlite(), np.random.default_rng(3), noise=0.04, stated=0.002)
    fit = fit_specimen(perlite(), noisy)
    assert says(fit, OfFit.MISFIT, freedom=11)
    assert fit.alpha.u > 10 * fit_specimen(perlite(), points(perlite(), stated=0.002)).alpha.u


@pytest.mark.parametrize("stated", [0.001, None])
def test_a_wrong_pore_size_does_not_drag_alpha(stated):
    pressures = np.array([0.016, 1.1, 8, 25, 90, 470])
    fit = fit_specimen(
        perlite(), points(perlite(pore_size=2e-4), stated=stated, pressures=pressures)
    )
    assert says(fit, OfFit.MISFIT_IN_GAS)
    assert fit.alpha.value == pytest.approx(0.012, rel=0.1)
    assert fit.alpha.interval[0] < 0.012 < fit.alpha.interval[1]


def test_varies_more_parameters():
    truth = perlite(pore_size=3e-5, extinction=90, solid_conductivity=0.6)
    table = pd.concat([points(truth, warm=warm, stated=0.002) for warm in (200.0, 320.0)])
    fit = fit_specimen(perlite(), table, vary=["extinction", "pore_size", "solid_conductivity"])
    for name, estimate in fit.parameters.items():
        assert estimate.value == pytest.approx(getattr(truth, name), rel=1e-3)
        assert estimate.interval[0] < estimate.value < estimate.interval[1]
    assert fit.correlations["alpha", "solid_conductivity"] < -0.5


def test_no_points_in_vacuum():
    fit = fit_specimen(perlite(), points(perlite(), stated=1e-4, pressures=PRESSURES[6:]))
    assert fit.alpha.value is None
    assert says(fit, OfFit.NO_VACUUM)


@pytest.mark.parametrize("stated", [0.02, None])
def test_below_the_radiation_floor(stated):
    table = points(perlite(alpha=0.002, extinction=150), stated=stated, pressures=PRESSURES[::4])
    fit = fit_specimen(perlite(), table)
    assert fit.alpha.value is None
    assert says(fit, OfFit.BELOW_FLOOR)
    assert 0.002 < fit.alpha.upper_limit < 0.012  # it holds, though e* was assumed wrongly


def test_within_errors_of_the_floor():
    fit = fit_specimen(perlite(), points(perlite(alpha=1e-4)))
    assert fit.alpha.value is None
    assert 1e-4 < fit.alpha.upper_limit < 1e-3
    assert says(fit, OfFit.AT_FLOOR)


def test_alpha_with_extinction_at_one_pair_of_temperatures():
    table = points(perlite(), stated=1e-4, warm=np.linspace(292, 295, 12))
    fit = fit_specimen(perlite(), table, vary=["extinction"])
    assert [estimate.value for estimate in fit.parameters.values()] == [None, None]
    assert fit.alpha.upper_limit > 0.012
    assert says(fit, OfFit.ONE_TEMPERATURE)
    assert np.isnan(fit.correlations["alpha", "extinction"])


def test_alpha_with_solid_conductivity_in_vacuum_alone():
    table = points(perlite(), pressures=PRESSURES[:3])
    fit = fit_specimen(perlite(), table, vary=["solid_conductivity"])
    assert (fit.alpha.value, fit.alpha.upper_limit) == (None, None)
    assert says(fit, OfFit.ONLY_VACUUM)


def test_a_pore_size_that_no_point_senses():
    table = points(perlite(), pressures=np.array([0, 1e-6, 1e-5]))
    fit = fit_specimen(perlite(), table, vary=["pore_size"])
    assert fit.parameters["pore_size"].value is None
    assert says(fit, OfFit.UNDETERMINED, name="pore_size")


def test_one_point_without_an_uncertainty_is_not_confident():
    table = pd.DataFrame({"pressure": [0.1], "k_eff": [2.5e-3]})
    fit = fit_specimen(perlite(), table)
    assert fit.alpha.u / fit.alpha.value > 0.2
    assert says(fit, OfFit.ASSUMED_ERRORS, number=1, u=0.2)
    assert says(fit, OfFit.ASSUMED_WALLS, walls="warm = 293 K and cold = 77 K")


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"status": "unsettled"}, "unsettled"),
        ({"status": "extrapolated"}, "extrapolated"),
        ({"specimen": "another"}, "another specimen (another)"),
        ({"provenance": "derived"}, "derived"),
        ({"k_eff": np.nan}, "no k_eff"),
        ({"k_eff": -1e-3}, "not above zero"),
        ({"pressure": np.nan}, "no pressure"),
        ({"pressure": -1.0}, "negative"),
        ({"warm": 20.0}, "boundaries"),
    ],
)
def test_unusable_rows_are_left_out_openly(change, reason):
    table = points(perlite()).assign(status="steady", specimen="lot", provenance="measured")
    odd = table.iloc[:1].assign(**{"k_eff": 0.01} | change)
    fit = fit_specimen(sample(), pd.concat([table, odd]))
    assert fit.alpha.value == pytest.approx(0.012, rel=1e-5)
    assert [reason in each.facts["reason"] for each in fit.points.messages] == [True]


def test_extrapolated_points_on_request():
    table = points(perlite()).assign(status="extrapolated")
    assert fit_specimen(perlite(), table, extrapolated=True).points.extrapolated.sum() == 12
    with pytest.raises(ModelError, match="no usable point"):
        fit_specimen(perlite(), table)


def test_repeated_rows_do_not_narrow_the_error():
    table = points(perlite())
    once, twice = (fit_specimen(perlite(), t).alpha for t in (table, pd.concat([table, table])))
    assert twice == once


def test_points_of_other_specimens():
    table = points(perlite())
    assert says(
        fit_specimen(sample(), table.assign(specimen="old")), Selection.OTHER_LABEL, label="old"
    )
    with pytest.raises(ModelError, match="no point is labelled 'lot'"):
        fit_specimen(sample(), table.assign(specimen=["a", "b"] * 6))
    with pytest.raises(ModelError, match="several specimens"):
        fit_specimen(perlite(), table.assign(specimen=["a", "b"] * 6))


def test_points_without_an_uncertainty_get_the_largest():
    table = points(perlite())
    table.loc[0, "u_k_eff"], table.loc[1, "u_k_eff"] = np.nan, 0.0
    fit = fit_specimen(perlite(), table)
    assert fit.sigma == pytest.approx(0.02)
    assert says(fit, OfFit.BORROWED_ERRORS, number=2)


def test_points_far_beyond_the_model_give_no_value():
    table = points(perlite())
    fit = fit_specimen(perlite(), table.assign(k_eff=table["k_eff"] * 1e3))  # mW read as W
    assert fit.alpha.value is None


@pytest.mark.parametrize(
    ("start", "truth", "name"),
    [
        (Vacuum(), Vacuum(0.13), "emissivity"),
        (Vacuum(inner_emissivity=0.1, outer_emissivity=0.3), Vacuum(0.02), "emissivity"),
        (Multilayer(10), Multilayer(10, installation_factor=3.4), "installation_factor"),
    ],
)
def test_gaps_and_blankets(start, truth, name):
    table = points(truth, pressures=np.geomspace(1e-4, 100, 7), gap=GAP)
    fit = fit_specimen(Sample("run", start), table, gap=GAP)
    assert fit.parameters[name].value == pytest.approx(getattr(truth, name), rel=1e-4)


def test_refuses_what_it_cannot_vary():
    with pytest.raises(ModelError, match="Use: alpha, pore_size"):
        fit_specimen(perlite(), points(perlite()), vary=["porosity"])
    with pytest.raises(ModelError, match="1 point cannot determine 2"):
        fit_specimen(perlite(), points(perlite()).iloc[:1], vary=["pore_size"])
