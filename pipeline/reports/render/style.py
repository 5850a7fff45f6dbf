"""One look for every figure. Nothing here touches pyplot or matplotlib's global settings."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter

from rigs.units import VACUUM_RANGES, Unit

# Okabe and Ito's palette, which people with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, BLACK = COLOURS = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#000000",
)
GREY = "#6b6b6b"

K_EFF_LABEL = r"$k_\mathrm{eff}$ (mW/m/K)"

Look = dict[str, Any]  # keyword arguments of matplotlib
POINTS: Look = {"fmt": "o", "color": BLACK, "markersize": 4, "capsize": 2.5, "lw": 1, "zorder": 5}
_RANGE_NAME: Look = {"ha": "center", "va": "bottom", "fontsize": 8, "color": GREY}
_STAMP: Look = {"ha": "right", "va": "bottom", "fontsize": 9, "color": VERMILION, "weight": "bold"}


def new_figure(height: float = 4.4, width: float = 7.2) -> Figure:
    """A figure as wide as a journal's page, in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def tidy(axes: Axes) -> Axes:
    axes.grid(color="#dddddd", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.tick_params(which="both", direction="in", labelsize=9)
    return axes


def pressure_axis(axes: Axes, unit: Unit) -> None:
    """Make x a log axis of pressure with the vacuum ranges marked. Call it after plotting."""
    axes.set_xscale("log")
    axes.set_xlabel(f"Cold vacuum pressure ({unit.name})")
    left, right = axes.get_xlim()
    for name, (low, high) in VACUUM_RANGES.items():
        start, end = max(unit.from_si(low), left), min(unit.from_si(high), right)
        if start >= end:
            continue
        axes.axvspan(start, end, color="#000000", alpha=0.045, linewidth=0, zorder=0)
        if end / start > (right / left) ** 0.08:  # wide enough for its name
            above = axes.get_xaxis_transform()
            axes.text((start * end) ** 0.5, 1.01, name, transform=above, **_RANGE_NAME)
    axes.set_xlim(left, right)


def mark_simulated(axes: Axes) -> None:
    """Stamp a figure, so that it still says what it is when copied out of its report."""
    axes.text(0.99, 0.02, "SIMULATED DATA", transform=axes.transAxes, **_STAMP)


def legend_beside(axes: Axes, title: str | None = None) -> None:
    axes.legend(title=title, fontsize=8, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def plain_log_ticks(axes: Axes, span: float) -> None:
    """Label a log y axis 1, 2, 5, 10 where its ends differ by a factor `span` small enough."""
    if span < 300:
        subs = (1.0, 2.0, 5.0) if span > 4 else (1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0)
        axes.yaxis.set_major_locator(LogLocator(subs=subs) if span > 1.6 else AutoLocator())
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())


def conductivity_axis(axes: Axes) -> None:
    """Make y a log axis of k_eff in mW/m/K. Call it after plotting."""
    axes.set_yscale("log")
    axes.set_ylabel(K_EFF_LABEL)
    low, high = axes.get_ylim()
    plain_log_ticks(axes, high / low)
