"""Figures for print, and plots that share axes."""

import re

import matplotlib.pyplot as plt
import numpy as np
import pytest
from matplotlib.text import Text

import fits
import pipeline
from fits.specimen.estimates import used_points
from pipeline.figures.points import specimens_picture
from pipeline.render import style
from pipeline.render.blocks import Report
from pipeline.render.files import OutputFolder
from pipeline.render.html import write_report
from pipeline.render.units import DisplayUnits
from rigs import InputError


@pytest.fixture(autouse=True)
def no_window():
    plt.switch_backend("agg")
    yield
    plt.close("all")


def keys(axes):
    handles, labels = axes.get_legend_handles_labels()
    return dict(zip(labels, handles, strict=True))


def test_all_specimens_with_their_fits_can_be_told_apart_in_grey(fitted):
    both = [fitted("a", 0.01), fitted("b", 0.03, runs=("b1.csv", "b2.csv"))]
    axes = pipeline.plot_specimens(both, unit="mbar", k_unit="W/m/K")
    found = keys(axes)
    assert list(found) == ["a", "b, b1", "b, b2"]
    assert len({line.get_marker() for line in found.values()}) == 3
    curves = [line for line in axes.lines if len(line.get_xdata()) > 50]
    assert len({line.get_linestyle() for line in curves}) == 2
    for curve, alpha in zip(curves, (0.01, 0.03), strict=True):
        true = fits.Powder.of("perlite", bulk_density=61, pore_size=517e-6, alpha=alpha)
        assert curve.get_ydata() == pytest.approx(true.conductivity(curve.get_xdata() * 100), 1e-3)
    assert axes.containers[0][0].get_xdata() == pytest.approx([1e-4, 1e-2, 1, 100])


def test_fits_may_come_singly_or_as_a_studys_and_anything_else_is_named(fitted):
    fit = fitted()
    assert [list(keys(pipeline.plot_specimens(each))) for each in (fit, {"a": fit})] == [["a"]] * 2
    for function in (pipeline.plot_specimens, pipeline.plot_points, pipeline.run_study):
        with pytest.raises(InputError, match=r"^(fits|points|path): "):
            function({"pressure": [1.0]})


def test_a_fit_without_a_value_has_no_curve(fitted):
    axes = pipeline.plot_specimens([fitted(pressure=(1e3, 1e4, 5e4))])
    assert max(len(line.get_xdata()) for line in axes.lines) == 3


def test_thirty_runs_have_thirty_markers(fitted):
    points = used_points([fitted()])
    axes = pipeline.plot_points(points.loc[[0] * 30].assign(source=[f"{n}.csv" for n in range(30)]))
    assert len({each[0].get_marker() for each in axes.containers}) == 30
    assert list(keys(axes)) == ["a, 30 runs"]


@pytest.mark.slow
@pytest.mark.pictures
def test_the_pdf_is_a_column_wide_and_holds_its_lettering(tmp_path, fitted):
    many = [fitted(f"a specimen with a long name, $lot {n}", 0.01 * n) for n in range(1, 5)]
    (picture,) = specimens_picture(used_points(many), many, DisplayUnits())
    write_report(Report("", [picture], [], []), OutputFolder(tmp_path), "study")
    pdf = (tmp_path / "k_eff.pdf").read_bytes()
    width = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    assert width / 72 * 25.4 == pytest.approx(85, abs=0.5)
    assert b"/Type3" not in pdf
    figure = picture.figure
    assert min(text.get_fontsize() for text in figure.findobj(Text) if text.get_text()) >= 7
    drawn = figure.get_tightbbox()
    assert 0 <= drawn.x0 < drawn.x1 <= figure.get_figwidth()


@pytest.mark.parametrize("span", [6, 29, 31, 101, 1e4, 1e9])
@pytest.mark.parametrize("low", [4.7e-7, 1.1, 230])
def test_a_low_panel_of_a_timeline_has_a_scale_that_can_be_read(low, span):
    axes = style.tidy(style.new_figure(0.6).add_axes((0.1, 0.1, 0.8, 0.8)))
    axes.set(yscale="log", ylim=(low, low * span))
    style.plain_log_ticks(axes, span, is_low=True)
    assert 2 <= sum(low <= tick <= low * span for tick in axes.get_yticks()) <= 5


def test_a_plot_opens_in_pyplot_and_the_next_draws_over_it(fitted):
    low, high = fitted("low", 0.003), fitted("high", 0.05, pressure=(1e-4, 1.0, 9e4))
    ax = pipeline.plot_fit(low, unit="torr")
    assert pipeline.plot_fit(high, ax=ax) is ax
    pipeline.plot_points(used_points([low]), ax, label="again")
    pipeline.plot_predictions(fits.predict(low, [0.1, 10.0]), ax=ax)
    assert [plt.figure(number) for number in plt.get_fignums()] == [ax.figure]
    named = [keys(ax)[name] for name in ("low", "high", "again", "low, predicted")]
    assert len({line.get_color() for line in named}) == 4
    assert len(ax.get_legend().get_texts()) == len(keys(ax))
    for points in (each[0] for each in ax.containers):
        for values, (least, most) in zip(
            points.get_data(), (ax.get_xlim(), ax.get_ylim()), strict=True
        ):
            assert least < min(values) <= max(values) < most
    assert max(ax.containers[1][0].get_xdata()) == pytest.approx(9e4 / 133.322, 1e-4)
    assert [text.get_text() for text in ax.texts].count("soft vacuum") == 1
    ax.plot([1e5], [500])
    assert np.less([1e5, 500], [ax.get_xlim()[1], ax.get_ylim()[1]]).all()


def test_axes_never_hold_two_units(fitted):
    ax = pipeline.plot_fit(fit := fitted(), unit="torr")
    with pytest.raises(InputError, match="these axes are in torr"):
        pipeline.plot_fit(fit, ax=ax, unit="Pa")
    ax.clear()
    assert "(Pa)" in pipeline.plot_fit(fit, ax=ax).get_xlabel()


def test_two_refits_share_their_specimens(fitted):
    fit = fitted()
    ax = pipeline.plot_correlation(fits.fit_correlation([fit]))
    pipeline.plot_correlation(fits.fit_correlation([fit], degree=1), ax=ax, label="line")
    labels = ax.get_legend_handles_labels()[1]
    assert (labels.count("a"), labels.count("line"), labels.count("refit")) == (1, 1, 1)
