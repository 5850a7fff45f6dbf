"""A rig's gap to scale, with its isotherms and its thermometers."""

import numpy as np
from matplotlib.axes import Axes

from pipeline.render import style
from pipeline.render.blocks import Picture
from pipeline.render.text import plot_label
from rigs.files.rig import Rig
from rigs.shapes.shape import Cut

_MM = 1e3
_ISOTHERMS = np.linspace(0.1, 0.9, 9)
_CAPTION = (
    "The gap to scale. Isotherms divide the temperature difference in ten, for a constant "
    "conductivity, so they crowd where the heat flux is high."
)


def section_picture(rig: Rig) -> list[Picture]:
    """None for a rig with no geometry."""
    if rig.geometry is None:
        return []
    cut = rig.geometry.form.cut()
    tallness = np.ptp(cut.z) / (2 * cut.r.max())
    figure = style.new_figure(float(np.clip(1 + 3 * tallness, 1.8, 4.4)))
    has_thermometers = bool(rig.with_role("interior"))
    panels = figure.subplots(1, 1 + has_thermometers, squeeze=False)[0]
    for axes in panels:
        _draw_gap(style.tidy(axes), cut, is_labelled=axes is panels[0])
        _draw_thermometers(axes, cut, rig, is_named=axes is not panels[0])
    if has_thermometers:  # which are too close to tell apart in the whole
        r, z = np.multiply(cut.place(cut.depths[-1] / 2), _MM)
        reach = 0.75 * _MM * cut.depths[-1]
        panels[1].set(xlim=(r - reach, r + reach), ylim=(z - reach, z + reach))
    figure.legend(loc="outside upper center", ncols=4, fontsize=8.5, frameon=False)
    caption = _CAPTION + (" The second panel enlarges the thermometers." * has_thermometers)
    return [Picture("section", figure, caption)]


def _draw_gap(axes: Axes, cut: Cut, *, is_labelled: bool) -> None:
    z, hidden = cut.z * _MM, "" if is_labelled else "_"
    for r in (cut.r * _MM, -cut.r * _MM):
        outline = np.r_[r[:, 0], r[::-1, -1]], np.r_[z[:, 0], z[::-1, -1]]
        axes.fill(*outline, color="#f1ede4", lw=0)
        axes.contour(r, z, cut.rise, _ISOTHERMS, colors=style.GREY, linewidths=0.4)
        axes.plot(r[:, 0], z[:, 0], color=style.BLUE, lw=1.6, label=hidden + "cold wall")
        axes.plot(r[:, -1], z[:, -1], color=style.VERMILION, lw=1.6, label=hidden + "warm wall")
        axes.plot([], [], color=style.GREY, lw=0.4, label=hidden + "isotherms")
        hidden = "_"
    axes.use_sticky_edges = False
    axes.margins(0.06)
    axes.set(aspect="equal", xlabel="Radius (mm)", ylabel="Height (mm)")
    axes.grid(False)


def _draw_thermometers(axes: Axes, cut: Cut, rig: Rig, *, is_named: bool) -> None:
    placed = sorted(
        (c.position.value, n) for n, c in rig.with_role("interior").items() if c.position
    )
    for number, (depth, name) in enumerate(placed):
        at = np.multiply(cut.place(depth), _MM)
        label = "thermometers" if is_named and not number else None
        axes.plot(*at, "o", color=style.BLACK, ms=4 if is_named else 2, label=label)
        if is_named:
            offset = (0, 9 if number % 2 else -15)
            text = axes.annotate(plot_label(name), tuple(at), offset, textcoords="offset points")
            text.set(ha="center", fontsize=style.small_print(axes), backgroundcolor="white")
