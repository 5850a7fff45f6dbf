"""One look for every figure. Nothing here touches pyplot or matplotlib's global settings."""

from collections.abc import Sequence
from math import ceil
from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import AutoLocator, LogLocator, NullFormatter, NullLocator

from fits.readable import typeset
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
# Colour is never the only difference, as journals print in grey.
MARKERS = "os^Dvp<>hPX*"
DASHES = (
    "-",
    (0, (5, 1.5)),
    (0, (5, 1.2, 1, 1.2)),
    (0, (1, 1)),
    (0, (4, 1, 1, 1, 1, 1)),
    (0, (9, 2)),
)

COLUMN_WIDTH, PAGE_WIDTH = 3.35, 7.0  # inches: 85 and 178 mm, of a journal with two columns
_LEGEND_ROW = 0.145  # inches
_LEGEND_CHARACTERS = 62  # across a column, with some 7 taken by each entry's handle
_FAR = 1e-15, 1e15  # Pa: beyond any axis
_RANGES = "vacuum ranges"  # the group of the artists that mark them

Look = dict[str, Any]  # keyword arguments of matplotlib
POINTS: Look = {"fmt": "o", "color": BLACK, "markersize": 4, "capsize": 2, "lw": 0.8, "zorder": 5}


def new_figure(height: float = 4.4, width: float = PAGE_WIDTH) -> Figure:
    """By default as wide as a journal's page, in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def column_figure(height: float = 2.7) -> Figure:
    """As wide as a journal's column. Its lettering is 7 to 8 pt at that size."""
    return new_figure(height, COLUMN_WIDTH)


def figure_of(axes: Axes) -> Figure:
    figure = axes.figure.figure  # that of a subfigure too
    assert isinstance(figure, Figure)
    return figure


def small_print(axes: Axes) -> float:
    """The size of ticks, legends and remarks, in points. Axis labels are one point larger."""
    return 7 if figure_of(axes).get_figwidth() < 1.5 * COLUMN_WIDTH else 8.5


def tidy(axes: Axes) -> Axes:
    axes.grid(color="#dddddd", linewidth=0.5)
    axes.set_axisbelow(True)
    axes.tick_params(which="both", direction="in", labelsize=small_print(axes))
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(small_print(axes) + 1)
        axis.offsetText.set_fontsize(small_print(axes))
    return axes


def pressure_label(unit: Unit) -> str:
    return f"Cold vacuum pressure ({typeset(unit.name)})"


def conductivity_label(unit: Unit) -> str:
    return rf"$k_\mathrm{{eff}}$ ({typeset(unit.name)})"


def pressure_axis(axes: Axes, unit: Unit) -> None:
    """Make x a log axis of pressure with the vacuum ranges marked. Call it after plotting."""
    axes.set_xscale("log")
    axes.set_xlabel(pressure_label(unit))
    for artist in axes.findobj(lambda artist: artist.get_label() == f"_{_RANGES}"):
        artist.remove()
    left, right = axes.get_xlim()
    look: Look = {"transform": axes.get_xaxis_transform(), "label": f"_{_RANGES}"}
    for name, (low, high) in VACUUM_RANGES.items():
        start, end = unit.from_si(max(low, _FAR[0])), unit.from_si(min(high, _FAR[1]))
        shade = Rectangle((start, 0), end - start, 1, color="#f4f4f4", lw=0, zorder=0, **look)
        axes.add_artist(shade)  # unlike axvspan, this leaves the limits alone
        start, end = max(start, left), min(end, right)
        if end / start > (right / left) ** 0.15:  # wide enough for its name
            text = axes.text((start * end) ** 0.5, 1.01, name, ha="center", va="bottom", **look)
            text.set(fontsize=small_print(axes), color=GREY)


def mark_simulated(axes: Axes, place: Literal["bottom", "top", "below"] = "bottom") -> None:
    """Stamp a figure, so that it still says what it is when copied out of its report.

    The stamp is on the right, in whichever `place` the plot leaves free.
    """
    stamp = "SIMULATED DATA"
    if any(text.get_text() == stamp for text in axes.texts):
        return
    # The corner of the axes, the offset from it in points, and the stamp's edge that is put there.
    corner, offset, edge = {
        "bottom": ((1, 0), (-4, 5), "bottom"),
        "top": ((1, 1), (-4, -5), "top"),
        "below": ((1, 0), (0, -18), "top"),
    }[place]
    text = axes.annotate(stamp, corner, offset, "axes fraction", "offset points", ha="right")
    text.set(va=edge, fontsize=small_print(axes), color=VERMILION, zorder=7)
    # Framed and not bold: each further font is slow to embed in a PDF.
    text.set_bbox({"pad": 1.5, "facecolor": "none", "edgecolor": VERMILION, "linewidth": 0.8})


def legend_beside(axes: Axes, title: str | None = None) -> None:
    if axes.get_legend_handles_labels()[0]:
        size = small_print(axes)
        place: Look = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "handlelength": 2.8}
        axes.legend(title=title, fontsize=size, title_fontsize=size, frameon=False, **place)


def legend_below(axes: Axes) -> Figure:
    """Move the legend under a `column_figure`, which grows to hold it."""
    figure, (handles, labels) = figure_of(axes), axes.get_legend_handles_labels()
    title = None
    if legend := axes.get_legend():
        title = legend.get_title().get_text() or None
        legend.remove()
    if handles:
        columns = _legend_columns(labels)
        look: Look = {"frameon": False, "handlelength": 2.6, "columnspacing": 1, "borderpad": 0}
        look |= {"handletextpad": 0.5, "labelspacing": 0.35, "fontsize": small_print(axes)}
        look |= {"title": title, "title_fontsize": small_print(axes)}
        figure.legend(handles, labels, loc="outside lower center", ncols=columns, **look)
        figure.set_figheight(figure.get_figheight() + _LEGEND_ROW * ceil(len(labels) / columns))
    return figure


def _legend_columns(labels: Sequence[str]) -> int:
    for columns in (3, 2):
        rows = ceil(len(labels) / columns)
        widths = [7 + max(map(len, labels[n : n + rows + 1])) for n in range(0, len(labels), rows)]
        if sum(widths) <= _LEGEND_CHARACTERS:
            return columns
    return 1


def plain_log_ticks(axes: Axes, span: float, *, is_low: bool = False) -> None:
    """Label a log y axis 1, 2, 5, 10 where its ends differ by a factor `span` small enough.

    A panel that `is_low` gets two to five labels. Left to itself, matplotlib may give it none.
    """
    if is_low and span >= 100:
        axes.yaxis.set_major_locator(LogLocator(numticks=4))
        axes.yaxis.set_minor_locator(NullLocator())
    elif span < 300:
        subs = (1.0, 2.0, 5.0) if span > 4 else (1.0, 1.2, 1.5, 2.0, 2.5, 3.0, 4.0, 5.0, 6.0, 8.0)
        locator = LogLocator(subs=(1.0, 3.0) if is_low and span > 30 else subs, numticks=9)
        axes.yaxis.set_major_locator(locator if span > 1.6 else AutoLocator())
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_formatter(NullFormatter())


def conductivity_axis(axes: Axes, unit: Unit) -> None:
    """Make y a log axis of k_eff. Call it after plotting."""
    axes.set_yscale("log")
    axes.set_ylabel(conductivity_label(unit))
    low, high = axes.get_ylim()
    plain_log_ticks(axes, high / low)
    axes.yaxis.set_major_formatter("{x:g}")  # plain numbers over many decades too
