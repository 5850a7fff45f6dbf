import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from fits import ModelError, fit_correlation, fit_specimen, predict
from fits.correlation.wording import OfRefit
from fits.specimen.estimates import Estimate
from tests.fits.coverage import DENSITIES, correlation_coverage
from tests.fits.made import other_alpha, perlite, points, said, sample
from tests.messages import says

pytestmark = pytest.mark.filterwarnings("error")


def fitted(density, rng=None, *, name=None, alpha=None, **settings):
    truth = perlite(density, other_alpha(density) if alpha is None else alpha, **settings)
    return fit_specimen(sample(name or f"lot-{density:g}", density, **settings), points(truth, rng))


@pytest.fixture(scope="module")
def seven():
    rng = np.random.default_rng(0)
    return [fitted(density, rng) for density in DENSITIES]


@pytest.mark.slow
@pytest.mark.parametrize("scatter", [0.0, 0.2])
def test_bands_cover(scatter):
    curve, new = correlation_coverage(scatter, 150)
    assert 0.90 <= curve <= 0.99
    assert new >= 0.90


def test_seven_perlites_give_their_correlation_back(seven):
    refit = fit_correlation(seven, reference=())
    grid = np.linspace(45, 155, 50)
    assert refit.correlation.alpha(grid) == pytest.approx(other_alpha(grid), rel=0.05)
    assert refit.correlation.density_range == (45, 155)
    assert refit.correlation.provenance == "simulated"
    assert refit.result.covar == pytest.approx(refit.correlation.covariance, rel=1e-6)
    assert refit.typical_error("k_error") < 0.05 < refit.typical_error("jin2014_k_error")


def test_good_specimens_outweigh_the_reference_data(seven):
    refit = fit_correlation(seven)
    assert refit.correlation.alpha(DENSITIES) == pytest.approx(other_alpha(DENSITIES), rel=0.06)
    assert not says(refit, OfRefit.MAINLY_DERIVED)
    assert {row.name for row in refit.validation} == {f.specimen.name for f in seven} | {"wang-k1"}


def test_a_pull_toward_eq_11_is_announced():
    refit = fit_correlation([fitted(60.0, alpha=0.004)])
    assert says(refit, OfRefit.REFERENCE_PULL)
    assert says(refit, OfRefit.MAINLY_DERIVED)
    assert said(refit.warnings, "use reference=()")
    pull = refit.reference_pull
    assert (pull.bulk_density, pull.toward_paper) == (60, True)
    # One specimen alone gives its own α everywhere.
    assert 0.004 * np.exp(pull.shift) == pytest.approx(refit.correlation.alpha(60), rel=1e-3)


def test_derived_values_alone_return_eq_11_and_validate_nothing():
    refit = fit_correlation(reference=["jin2014"])
    assert refit.correlation.coefficients == pytest.approx((-2.4, -2.7e-2, 7.2e-6), rel=1e-6)
    assert (refit.chi_square, refit.validation) == (None, ())
    assert refit.correlation.provenance == "derived"
    assert says(refit, OfRefit.MAINLY_DERIVED, share=pytest.approx(1))
    looser = fit_correlation(reference=["jin2014"], derived_uncertainty=1.0).correlation
    assert looser.u_ln_alpha(100) == pytest.approx(2 * refit.correlation.u_ln_alpha(100))


def test_the_published_point():
    (wang,) = fit_correlation(reference=["published"]).specimens
    assert (wang.name, wang.provenance) == ("wang-k1", "measured")
    assert wang.alpha == pytest.approx(0.0217, rel=2e-3)


def test_leave_one_out_by_hand():
    pair = [fitted(60.0, alpha=0.01), fitted(100.0, alpha=0.005)]
    first, second = fit_correlation(pair, reference=()).validation
    assert (first.alpha_error, second.alpha_error) == pytest.approx((-0.5, 1.0), rel=1e-3)
    assert second.jin2014_alpha_error == pytest.approx(np.exp(-5.028) / 0.005 - 1, rel=1e-3)


@pytest.mark.parametrize(("densities", "degree"), [([61, 61, 61.5], 0), ([61, 62, 120], 1)])
def test_too_few_densities_lower_the_degree(densities, degree):
    specimens = [fitted(float(d), name=str(index)) for index, d in enumerate(densities)]
    refit = fit_correlation(specimens, reference=())
    assert refit.correlation.coefficients[degree + 1 :] == (0,) * (2 - degree)
    assert says(refit, OfRefit.DEGREE_LOWERED, asked=2, degree=degree)


def test_an_exact_fit_does_not_claim_zero_scatter():
    refit = fit_correlation([fitted(d) for d in (50.0, 100.0, 150.0)], reference=())
    assert refit.correlation.u_ln_alpha(100) >= 0.3
    assert says(refit, OfRefit.SCATTER_ASSUMED)


def test_a_term_that_specimens_share_does_not_average_away():
    specimens = []
    for density in DENSITIES:
        table = points(perlite(density, other_alpha(density)), stated=None)
        table = table.assign(u_k_eff_own=1e-3 * table["k_eff"], u_shared_flow=0.03 * table["k_eff"])
        specimens.append(fit_specimen(sample(f"{density:g}", density), table))
    correlation = fit_correlation(specimens, reference=()).correlation
    middle = specimens[3].alpha
    assert correlation.u_ln_alpha(100) == pytest.approx(middle.u / middle.value, rel=0.05)


@pytest.mark.parametrize(
    ("column", "calibrations", "share"),
    [
        ("u_shared_flow", ["one meter"] * 7, 1),
        ("u_shared_flow", [f"flow={n} warm=same" for n in range(7)], 7**-0.5),
        ("u_shared_run_fit_1", ["one meter"] * 7, 7**-0.5),
    ],
)
def test_specimens_share_a_term_only_with_its_calibration(column, calibrations, share):
    specimens = []
    for number, calibration in enumerate(calibrations):
        table = points(perlite(), stated=None, pressures=np.array([1e-4, 1e-3]))
        table = table.assign(source="run.csv", calibration=calibration)
        table = table.assign(u_k_eff_own=1e-4 * table["k_eff"], **{column: 0.02 * table["k_eff"]})
        specimens.append(fit_specimen(sample(str(number)), table))
    correlation = fit_correlation(specimens, reference=(), degree=0).correlation
    one = specimens[0].alpha
    assert correlation.u_ln_alpha(61) == pytest.approx(share * one.u / one.value, rel=0.02)


def test_a_limit_enters_by_the_censored_likelihood():
    values = [fitted(60.0, alpha=0.002), fitted(100.0, alpha=0.001)]
    limit = fitted(80.0, name="floor", alpha=0.0)
    refit = fit_correlation([*values, limit], reference=(), degree=0)
    assert refit.specimens[-1].alpha is None
    assert says(refit, OfRefit.ABOVE_LIMIT, name="floor")

    def deviance(mean):
        spreads = [np.hypot(refit.scatter, fit.alpha.u / fit.alpha.value) for fit in values]
        of_values = stats.norm.logpdf(np.log([0.002, 0.001]), mean, spreads).sum()
        spread = np.hypot(refit.scatter, 0.2)
        return -of_values - stats.norm.logcdf(np.log(limit.alpha.upper_limit), mean, spread)

    best = optimize.minimize_scalar(deviance, (-8, -6)).x
    assert refit.correlation.coefficients[0] == pytest.approx(best, abs=1e-4)
    curvature = (deviance(best + 0.01) - 2 * deviance(best) + deviance(best - 0.01)) / 1e-4
    assert refit.correlation.u_ln_alpha(80) == pytest.approx(curvature**-0.5, rel=1e-3)
    with pytest.raises(ModelError, match="no specimen gives a value"):
        fit_correlation([limit], reference=())


def test_a_limit_far_above_the_curve_changes_nothing(seven):
    in_gas = points(perlite(80.0), pressures=np.array([1e3, 1e4]))
    limit = fit_specimen(sample("in gas", 80.0), in_gas)
    with_it, without = (fit_correlation(s, reference=()) for s in ([*seven, limit], seven))
    assert with_it.specimens[-1].upper_limit > 0.1
    assert with_it.correlation.band(80) == pytest.approx(without.correlation.band(80), rel=1e-5)


def test_limits_remove_the_bias_of_leaving_low_values_out(seven):
    # Sixty specimens at the quantiles of ln α = −6 ± 0.8, of which the lower half give a limit.
    specimens = []
    for number, z in enumerate(stats.norm.ppf((np.arange(60) + 0.5) / 60)):
        alpha = np.exp(-6 + 0.8 * z)
        found = Estimate(alpha, 0.01 * alpha, u_own=0.01 * alpha)
        specimens.append(
            replace(
                seven[0],
                specimen=sample(str(number)),
                parameters={"alpha": found if z > 0 else Estimate(upper_limit=np.exp(-6))},
            )
        )
    refit = fit_correlation(specimens, reference=(), degree=0)
    assert refit.correlation.coefficients[0] == pytest.approx(-6, abs=0.06)  # −5.36 without them
    assert refit.scatter == pytest.approx(0.8, rel=0.1)


def test_different_solid_conductivities_are_flagged(seven):
    refit = fit_correlation([*seven, fitted(70.0, solid_conductivity=0.5)], reference=())
    assert says(refit, OfRefit.OTHER_SOLIDS, material="perlite")


def test_a_specimen_cannot_count_twice(seven):
    with pytest.raises(ModelError, match="two specimens are named"):
        fit_correlation([*seven, seven[0]])


def test_prediction_carries_the_band_and_warns(seven):
    correlation = fit_correlation(seven, reference=()).correlation
    inside = predict(
        replace(sample(density=100.0), provenance="measured"), 0, correlation=correlation
    )
    truth = perlite(100.0, other_alpha(100.0)).conductivity(0.0)
    assert inside.band[0] < truth < inside.band[1] < 1.1 * truth
    assert inside.provenance == "simulated"
    odd = predict(sample(density=200.0, solid_conductivity=2), 1.0, correlation=correlation)
    assert said(odd.warnings, "outside the correlation's density range")
    assert said(odd.warnings, "assumed solid_conductivity")


@pytest.mark.slow
def test_importing_fits_loads_nothing_heavy():
    heavy = "{'lmfit', 'matplotlib', 'pandas', 'scipy', 'CoolProp'}"
    code = f"import sys, fits; assert not {heavy} & set(sys.modules)"
    code += "; [getattr(fits, name) for name in fits.__all__]"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
