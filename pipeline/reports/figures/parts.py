"""How each mechanism of heat transfer is drawn, in every figure."""

import numpy as np
from matplotlib.axes import Axes

from fits.arrays import FloatArray
from fits.models.insulation import Parts
from pipeline.reports.render import style

PART_STYLES = {
    "gas": (style.SKY, (0, (5, 2))),
    "contact": (style.GREEN, (0, (5, 1.5, 1, 1.5))),
    "radiation": (style.ORANGE, (0, (1, 1.2))),
}


def draw_parts(axes: Axes, pressure: FloatArray, parts: Parts) -> None:
    for name, (colour, dashes) in PART_STYLES.items():
        if name in parts and np.any(parts[name] > 1e-9):
            axes.plot(pressure, parts[name] * 1e3, color=colour, ls=dashes, lw=1.3, label=name)


def fit_conductivity_axis(axes: Axes, k_eff: FloatArray, below: float) -> None:
    """A log axis around these values, W/m/K, with room under them for the parts."""
    axes.set_yscale("log")
    axes.set_ylim(float(np.nanmin(k_eff)) * 1e3 / below, float(np.nanmax(k_eff)) * 1e3 * 1.6)
    style.conductivity_axis(axes)
    axes.yaxis.set_major_formatter("{x:g}")  # plain numbers over many decades too
