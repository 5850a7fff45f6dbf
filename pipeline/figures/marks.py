"""How points are marked in every figure.

Colour and dashes tell the specimen, the marker the run, and its filling the status.
"""

import re

import pandas as pd

from pipeline.figures.canvas import Canvas
from pipeline.render import style
from pipeline.render.text import plot_label, shortened

AT_ZERO = "at zero pressure"
MARK: style.Look = {"markersize": 4.5, "markeredgewidth": 0.7, "markerfacecoloralt": "white"}
MOST_NAMED = 24  # runs or specimens; a longer legend would be taller than its figure
_FILLINGS: dict[str, style.Look] = {
    "steady": {},
    "modelled": {"fillstyle": "bottom"},
    "manual": {"fillstyle": "left"},
    "extrapolated": {"markerfacecolor": "white"},
    "unsettled": {"markerfacecolor": "white", "alpha": 0.4},
    AT_ZERO: {"marker": "$\\leftarrow$", "markersize": 8},
}


def add_key(canvas: Canvas, label: str, look: style.Look) -> None:
    looks: style.Look = {"linestyle": "none", "linewidth": 1.1} | look
    canvas.axes.plot([], [], label=plot_label(label), **looks)


def draw_runs(
    canvas: Canvas, points: pd.DataFrame, name: str, line: style.Look, *, names_runs: bool = True
) -> None:
    """One specimen's points, with a key for each run that shows the `line` of its curve too.

    The columns are `run`, `status`, and `x`, `u_x`, `y` and `u_y` in the units of the axes.
    """
    runs = list(points.groupby("run", sort=False))
    for number, (run, of_run) in enumerate(runs):
        look = MARK | {"color": line["color"], "marker": canvas.next_marker()}
        for status, own in of_run.groupby("status", sort=False):
            bars = {"yerr": own["u_y"].abs(), "xerr": own["u_x"].abs(), "elinewidth": 0.7}
            looks: style.Look = bars | look | _FILLINGS.get(str(status), {})
            canvas.axes.errorbar(own["x"], own["y"], linestyle="none", zorder=5, **looks)
        if names_runs:
            shown = str(run) if len(runs) > 1 or not name else ""
            add_key(canvas, _run_key(name, shown), look | line)
        elif number == 0:
            add_key(canvas, f"{shortened(name) or 'points'}, {len(runs)} runs", look | line)


def _run_key(specimen: str, run: str) -> str:
    """As short as a journal's column needs: no file's ending, and no name twice.

    >>> _run_key("k20", "2024/k20_run1.csv"), _run_key("k20", "k200.csv"), _run_key("k20", "")
    ('2024/k20_run1', 'k20, k200', 'k20')
    """
    run = run.removesuffix(".csv")
    is_named = re.search(rf"(^|/){re.escape(specimen)}[-_ ]", run) and shortened(run) == run
    parts = [run] if is_named else [specimen, run]
    return ", ".join(shortened(part) for part in parts if part) or "points"


def add_status_keys(canvas: Canvas, statuses: set[str]) -> None:
    """Explain the fillings, unless all points are steady."""
    listed = canvas.axes.get_legend_handles_labels()[1]
    for status, filling in _FILLINGS.items() if statuses - {"", "steady"} else ():
        if status in statuses and status not in listed:
            add_key(canvas, status, {"marker": "o", "color": style.BLACK} | MARK | filling)
