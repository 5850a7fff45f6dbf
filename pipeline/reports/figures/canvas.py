"""Axes that several plots can share, as those of pandas do."""

from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from pipeline.reports.render import style
from pipeline.reports.units import DisplayUnits
from rigs.errors import InputError
from rigs.units import find_unit


@dataclass
class _Drawn:
    """What earlier plots left on some axes."""

    units: DisplayUnits | None = None
    series: int = 0
    markers: int = 0


_DRAWN: WeakKeyDictionary[Axes, _Drawn] = WeakKeyDictionary()


class Canvas:
    """One plot's use of its axes: it keeps their units and extent, and takes their next look.

    Without axes it opens a figure in pyplot, so that a notebook or ``plt.show()`` shows it.
    """

    def __init__(
        self, axes: Axes | None, unit: str | None = None, k_unit: str | None = None
    ) -> None:
        asked = {"pressure": find_unit(unit, "pressure")} if unit else {}
        if k_unit:
            asked["k_eff"] = find_unit(k_unit, "conductivity")
        if axes is None:
            import matplotlib.pyplot as plt

            axes = plt.figure(figsize=(style.PAGE_WIDTH, 4.0), layout="constrained").add_subplot()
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
        corners = np.array([[np.nanmin(x), np.nanmin(y)], [np.nanmax(x), np.nanmax(y)]])
        boxes = [Bbox(corners), *([self._earlier] if self._earlier else [])]
        self.axes.dataLim.set_points(Bbox.union(boxes).get_points())
        self.axes.autoscale_view()

    def label_conductivity(self, *, simulated: bool, legend_title: str | None = None) -> Axes:
        """Finish a plot of k_eff against pressure."""
        self.axes.set_xscale("log")
        style.conductivity_axis(self.axes, self.units.k_eff)
        style.pressure_axis(self.axes, self.units.pressure)
        style.legend_beside(self.axes, legend_title)
        if simulated:
            style.mark_simulated(self.axes)
        return self.axes
