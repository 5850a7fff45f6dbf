"""How each mechanism of heat transfer is drawn, in every figure."""

import numpy as np
from matplotlib.axes import Axes

from fits.arrays import FloatArray
from fits.models.insulation import Parts
from pipeline.render import style
from rigs.units import Unit

PART_STYLES = {
    "gas": (style.SKY, (0, (7, 2))),
    "contact": (style.GREEN, (0, (5, 1.5, 1, 1.5))),
    "radiation": (style.ORANGE, (0, (1, 1.2))),
}


def draw_parts(axes: Axes, pressure: FloatArray, parts: Parts, unit: Unit) -> None:
    for name, (colour, dashes) in PART_STYLES.items():
        if name in parts and np.any(parts[name] > 1e-9):
            axes.plot(
                pressure, unit.from_si(parts[name]), color=colour, ls=dashes, lw=1, label=name
            )
