"""How points are marked in every figure.

Colour and dashes tell the specimen, the marker the run, and its filling the status.
"""

import pandas as pd

from pipeline.reports.figures.canvas import Canvas
from pipeline.reports.render import style
from pipeline.reports.render.text import plot_label, shortened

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
    runs, name = list(points.groupby("run", sort=False)), shortened(name)
    for number, (run, of_run) in enumerate(runs):
        look = MARK | {"color": line["color"], "marker": canvas.next_marker()}
        for status, own in of_run.groupby("status", sort=False):
            bars = {"yerr": own["u_y"].abs(), "xerr": own["u_x"].abs(), "elinewidth": 0.7}
            looks: style.Look = bars | look | _FILLINGS.get(str(status), {})
            canvas.axes.errorbar(own["x"], own["y"], linestyle="none", zorder=5, **looks)
        if names_runs:
            parts = [name, shortened(str(run)) if len(runs) > 1 or not name else ""]
            add_key(canvas, ", ".join(filter(None, parts)) or "points", look | line)
        elif number == 0:
            add_key(canvas, f"{name or 'points'}, {len(runs)} runs", look | line)


def add_status_keys(canvas: Canvas, statuses: set[str]) -> None:
    """Explain the fillings, unless all points are steady."""
    listed = canvas.axes.get_legend_handles_labels()[1]
    for status, filling in _FILLINGS.items() if statuses - {"", "steady"} else ():
        if status in statuses and status not in listed:
            add_key(canvas, status, {"marker": "o", "color": style.BLACK} | MARK | filling)
