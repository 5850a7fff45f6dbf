"""Axes that several plots can share, as those of pandas do."""

from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from pipeline.render import style
from pipeline.render.units import DisplayUnits
from rigs.errors import InputError
from rigs.units import find_unit


@dataclass
class _Drawn:
    """What earlier plots left on some axes."""

    units: DisplayUnits | None = None
    series: int = 0
    markers: int = 0
    things: set[Hashable] = field(default_factory=set)


_DRAWN: WeakKeyDictionary[Axes, _Drawn] = WeakKeyDictionary()


def shown_figure(height: float = 4.0) -> Figure:
    """A figure that pyplot manages, so that a notebook or ``plt.show()`` shows it."""
    import matplotlib.pyplot as plt  # reports need no window

    return plt.figure(figsize=(style.PAGE_WIDTH, height), layout="constrained")


class Canvas:
    """One plot's use of its axes: it keeps their units and extent, and takes their next look."""

    def __init__(
        self, axes: Axes | None, unit: str | None = None, k_unit: str | None = None
    ) -> None:
        asked = {"pressure": find_unit(unit, "pressure")} if unit else {}
        if k_unit:
            asked["k_eff"] = find_unit(k_unit, "conductivity")
        axes = axes or shown_figure().add_subplot()
        if not isinstance(axes, Axes):
            raise InputError(f"axes: must be matplotlib Axes, not a {type(axes).__name__}.")
        if not axes.has_data():  # new, or cleared
            _DRAWN.pop(axes, None)
        self.axes, self._drawn = style.tidy(axes), _DRAWN.setdefault(axes, _Drawn())
        self._earlier = axes.dataLim.frozen() if axes.has_data() else None
        self.units = replace(self._drawn.units or DisplayUnits(), **asked)
        if (held := self._drawn.units) and held != self.units:
            raise InputError(
                f"these axes are in {held.pressure.name} and {held.k_eff.name}. Leave the units "
                "out to draw in those, or use other axes."
            )
        self._drawn.units = self.units

    @staticmethod
    def in_units(axes: Axes, units: DisplayUnits) -> "Canvas":
        return Canvas(axes, units.pressure.name, units.k_eff.name)

    @property
    def is_overlay(self) -> bool:
        return self._earlier is not None

    def is_new(self, thing: Hashable) -> bool:
        """Whether no plot on these axes has asked for it before."""
        known = thing in self._drawn.things
        self._drawn.things.add(thing)
        return not known

    def next_line(self) -> style.Look:
        """A colour and dashes. Their numbers have no common factor, so pairs seldom repeat."""
        number, self._drawn.series = self._drawn.series, self._drawn.series + 1
        colour, dashes = (each[number % len(each)] for each in (style.COLOURS, style.DASHES))
        return {"color": colour, "linestyle": dashes}

    def next_marker(self) -> str | tuple[int, int, int]:
        number, self._drawn.markers = self._drawn.markers, self._drawn.markers + 1
        if number < len(style.MARKERS):
            return style.MARKERS[number]
        turns, points = divmod(number - len(style.MARKERS), 5)
        return 3 + points, 1, 25 * (turns + 1)  # a star, turned by so many degrees

    def frame(self, x: ArrayLike, y: ArrayLike) -> None:
        """Show these values and the earlier plots. Lines that run further are cut off."""
        xs, ys = np.asarray(x), np.asarray(y)
        corners = np.array([[np.nanmin(xs), np.nanmin(ys)], [np.nanmax(xs), np.nanmax(ys)]])
        boxes = [Bbox(corners), *([self._earlier] if self._earlier else [])]
        self.axes.dataLim.set_points(Bbox.union(boxes).get_points())
        self.axes.autoscale_view()

    def label_conductivity(self, *, simulated: bool, legend_title: str | None = None) -> Axes:
        """Finish a plot of k_eff against pressure."""
        self.axes.set(xscale="log", yscale="log")
        self.axes.autoscale_view()
        style.conductivity_axis(self.axes, self.units.k_eff)
        style.pressure_axis(self.axes, self.units.pressure)
        style.legend_beside(self.axes, legend_title)
        if simulated:
            style.mark_simulated(self.axes)
        return self.axes
