"""The temperatures in the insulation, and the conductivity between them, at each pressure."""

import itertools
from collections.abc import Sequence

import numpy as np

from fits.readable import significant, typeset
from pipeline.reduction.layers import Layer
from pipeline.render import style
from pipeline.render.blocks import Picture
from pipeline.render.units import DisplayUnits

_CAPTION = (
    "Steady temperatures in the insulation, and the mean conductivity of each layer between them. "
    "A horizontal line spans a layer's temperatures, and bars are one standard uncertainty."
)


def layers_picture(layers: Sequence[Layer], units: DisplayUnits, *, simulated: bool) -> Picture:
    figure = style.new_figure(3.4)
    profile, conductivity = map(style.tidy, figure.subplots(1, 2))
    degrees, unit = units.temperature, units.k_eff
    for n, (number, group) in enumerate(itertools.groupby(layers, key=lambda each: each.point)):
        own = list(group)
        stations = [own[0].inner, *(layer.outer for layer in own)]
        look: style.Look = {"color": style.COLOURS[n % len(style.COLOURS)], "ms": 3.5, "lw": 0.8}
        look["marker"] = style.MARKERS[n % len(style.MARKERS)]
        pressure = significant(units.pressure.from_si(own[0].pressure), 2)
        profile.errorbar(
            [1e3 * each.depth for each in stations],
            [degrees.from_si(each.temperature) for each in stations],
            [each.u_temperature / degrees.scale for each in stations],
            [1e3 * each.u_depth for each in stations],
            label=f"{number}: {pressure} {typeset(units.pressure.name)}",
            **look,
        )
        ends = degrees.from_si(np.array([[x.inner.temperature, x.outer.temperature] for x in own]))
        k, u = np.array([[layer.k, layer.u_k] for layer in own]).T / unit.scale
        conductivity.errorbar(ends.mean(axis=1), k, u, np.ptp(ends, axis=1) / 2, ls="", **look)
    temperature = f"Temperature ({typeset(degrees.name)})"
    profile.set(xlabel="Distance from the cold wall (mm)", ylabel=temperature)
    conductivity.set(xlabel=temperature)
    style.conductivity_axis(conductivity, unit)
    conductivity.set_ylabel(f"$k$ ({typeset(unit.name)})")
    figure.legend(loc="outside right center", fontsize=style.small_print(profile), frameon=False)
    if simulated:
        style.mark_simulated(profile)
    return Picture("layers", figure, _CAPTION)
