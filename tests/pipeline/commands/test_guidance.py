"""The slips that a newcomer makes, and what each is answered with."""

from pathlib import Path

import numpy as np
import pytest

import fits
from fits import fit_specimen
from fits.correlation.wording import OfRefit
from fits.prediction import OfPrediction
from fits.specimen.wording import OfFit
from pipeline import read_points
from pipeline.figures.correlation import plot_correlation
from pipeline.figures.prediction import plot_predictions
from rigs import InputError
from rigs.files.specimen import load_specimen
from tests.fits.made import perlite, points, said, sample
from tests.messages import says
from tests.pipeline.commands.conftest import CURVE, HEADER, PERLITE, RIG


@pytest.fixture
def lot(write):
    write("points.csv", HEADER + CURVE)
    write("rig.yaml", RIG + "parasitic_heat: 10 W\nliquid_mass: 5000 kg\n")
    return write("lot.yaml", PERLITE + "points: points.csv\n")


def words(text):
    return " ".join(text.split())


def test_a_draft_leaves_a_heaters_role_open(boiloff, write):
    log = write("log.csv", "t [s],flow [g/s],Bake heater (W),T outer (°C)\n0,1,5,20\n1,1,5,20\n")
    draft = boiloff("init", "--from", log).stdout
    assert "only if it is in the liquid" in draft
    assert "(the degree sign)" in draft
    assert "bake_heater.role: replace" in words(boiloff("check", write("r.yaml", draft)).stderr)


def test_the_specimen_template_loads(boiloff, write):
    template = boiloff("init", "--specimen").stdout
    assert template.isascii()
    assert load_specimen(write("s.yaml", template)).model.bulk_density == 61


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit points.csv", "points: points.csv"),
        ("fit results", "points: results/points.csv"),
        ("fit rig.yaml", "looks like a rig file"),
        ("check points.csv", "looks like a log or a table"),
        ("check long.dat", "looks like a log or a table"),
        ("predict lot.yaml --rig points.csv", "Give the rig file"),
        ("predict lot.yaml --correlation results", "correlation.yaml"),
        ("predict lot.yaml --correlation refit.json", "correlation.yaml"),
        ("predict lot.yaml --pressure 1e-4 torr", "as in 1e-4torr"),
        ("predict kaist-k2", "Did you mean 'jin2014/kaist-k20'"),
        ("predict lot7", "specimen. Bundled"),
        ("predict dense.yaml", "bulk_density: 115000 kg/m3"),
        ("fit chilly.yaml", "warm = 20 K and cold = 77 K (assumed)"),
        ("log results --simulate --rig rig.yaml", "is a folder"),
        ("log results --simulate --resume", "is a folder"),
        # 0.1 % of 5000 kg a day, at 199.176 kJ/kg.
        ("size jin2014/kaist-eps --rig rig.yaml --target 0.1%/day", "takes 11.53 W, of which 10 W"),
    ],
)
def test_a_slip_is_named(boiloff, write, lot, command, message):
    Path("results").mkdir()
    write("long.dat", "1.5\t2.5\n" * 150_000)
    write("refit.json", '{"coefficients": {}, "record": {}}')
    write("dense.yaml", PERLITE.replace("kg/m3", "g/cm3"))
    write("chilly.yaml", PERLITE + "points: points.csv\nwarm: 20 K\n")
    outcome = boiloff(*command.split())
    assert outcome.status
    assert message in words(outcome.stderr)


def test_one_row_is_singular(boiloff, write):
    rig = write("bench.yaml", boiloff("init", "--example", "bench-dewar").stdout)
    options = ("--simulate", "--speed", "max", "--duration", "1s")
    assert "Logged 1 row to" in boiloff("log", "run.csv", "--rig", rig, *options).stderr


def test_usage(boiloff):
    assert "[[" not in boiloff("refit", "--help").stdout


@pytest.mark.parametrize(("factor", "size"), [(1e3, 5e-4), (1e-3, 5e-4), (1, 0.5)])
def test_a_thousandfold_slip_is_put_down_to_units(factor, size):
    table = points(perlite())
    table[["k_eff", "u_k_eff"]] *= factor
    warnings = fits.fit_specimen(sample(pore_size=size), table).warnings
    assert "Check the units" in warnings[0]
    assert not said(warnings, "--vary")


def test_points_without_calibration_say_so(boiloff, lot):
    table = points(perlite()).rename(columns={"u_k_eff": "u_k_eff_own"})
    assert says(fits.fit_specimen(sample(), table), OfFit.UNCALIBRATED)
    assert not fits.fit_specimen(sample(), table.assign(u_shared_flow=table.k_eff / 100)).warnings
    assert "calibration of k_eff" in words(boiloff("fit", lot).stdout)


def test_points_used_twice():
    one, copy = (fits.fit_specimen(sample(name), points(perlite())) for name in "ab")
    other = fits.fit_specimen(sample("c"), points(perlite(alpha=0.02)))
    assert says(fits.fit_correlation([one, copy]), OfRefit.SAME_POINTS, one="a", other="b")
    assert not says(fits.fit_correlation([one, other]), OfRefit.SAME_POINTS)


def test_python_predicts_from_fits(lot):
    assert says(fits.predict(load_specimen(lot), 1.0), OfPrediction.POINTS_UNUSED)
    fit = fits.fit_specimen(sample(), points(perlite(alpha=0.03)))
    found = fits.predict(fit, [0.0, 1.0])
    assert found.k_eff == pytest.approx(perlite(alpha=0.03).conductivity([0.0, 1.0]), rel=1e-4)
    assert np.all(found.band[0] < found.k_eff)
    assert found.provenance == "simulated"
    refit = fits.fit_correlation([fit], reference="none")
    assert fits.predict(sample(), 1.0, correlation=refit).model.alpha == pytest.approx(0.03, 1e-3)
    with pytest.raises(fits.ModelError, match="no value to predict from"):
        fits.predict(fits.fit_specimen(sample(), points(perlite(), pressures=[1e3, 1e4])), 1.0)


def test_wrong_types_in_python():
    with pytest.raises(fits.ModelError, match="load_specimen"):
        fits.fit_specimen("lot.yaml", points(perlite()))
    with pytest.raises(fits.ModelError, match="read_points"):
        fits.fit_specimen(sample(), "points.csv")
    with pytest.raises(fits.ModelError, match="not a str"):
        fits.predict(sample(), 1.0, correlation="correlation.yaml")


def test_an_estimate_is_marked_in_the_verdict_and_the_line(boiloff):
    verdict = boiloff("predict", "jin2014/mli-10", "jin2014/kaist-k20").stdout
    assert "mli-10 (only an estimate)" in words(verdict)
    pressure = np.geomspace(1e-3, 1e3, 50)
    axes = plot_predictions(fits.predict(fits.Multilayer(10), pressure, gap=fits.Gap(9, 1, 2, 0.1)))
    solid, dashed = axes.lines[:2]
    assert pressure[np.isfinite(solid.get_ydata())].max() < 0.1334
    assert (dashed.get_linestyle(), np.isfinite(dashed.get_ydata()[-1])) == ("--", True)
    assert solid.get_marker() == ""


def test_ranges_join_and_assumptions_are_named(boiloff, write, lot):
    mine = write("mine.yaml", PERLITE + "alpha: 0.05\n")
    arguments = ("predict", mine, "published/polystyrene-foam-46", "--rig", "rig.yaml")
    result = boiloff(*arguments, "--json").json
    first, second = result["best"]
    assert first["to"] == second["from"]
    assert result["assumptions"]["mine"]["α"] == "0.05 (from mine.yaml)"
    assert "sphere, inner diameter 2.4 m" in result["assumptions"]["mine"]["geometry"]
    shown = boiloff(*arguments).stdout
    assert "parasitic heat" in shown
    assert "pressure [Pa]" in shown


def test_the_correlation_figure_names_specimens_and_holds_its_band():
    refit = fits.fit_correlation([fits.fit_specimen(sample("lot-7"), points(perlite()))])
    axes = plot_correlation(refit)
    assert "lot-7" in [text.get_text() for text in axes.get_legend().get_texts()]
    low, high = refit.correlation.band([35, 168], prediction=True)
    assert axes.get_ylim()[0] < low.min() < high.max() < axes.get_ylim()[1]


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        ("material: vacuum\n", "Give one with --rig."),
        ("cryogen: nitrogen\n", "Give a rig with --rig"),
        ("coefficients: [1]\n", "with --correlation."),
        (HEADER + CURVE, "`boiloff init --specimen` prints"),
    ],
)
def test_only_the_command_advises_a_flag(boiloff, write, text, flag):
    with pytest.raises(InputError) as raised:
        load_specimen(write("given.yaml", text)).conductivity(1.0, 293, 77)
    assert "--" not in str(raised.value)
    assert flag in boiloff("predict", "given.yaml").stderr


def test_a_fit_advises_a_setting_as_its_caller_would_write_it(boiloff, write):
    rows = "0.001,0.834,steady\n1,1.12,steady\n10,3.18,extrapolated\n"
    write("mine.csv", "pressure [Pa],k_eff [mW/m/K],status\n" + rows)
    lot = write("mine.yaml", PERLITE + "points: mine.csv\n")
    assert "--extrapolated uses them" in boiloff("fit", lot).stderr
    fit = fit_specimen(load_specimen(lot), read_points("mine.csv"))
    assert said(fit.warnings, "extrapolated=True uses them")
