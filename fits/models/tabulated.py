"""A foam or other material known only by a handbook's values."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, ClassVar

import numpy as np

from fits.arrays import BoolArray, FloatArray
from fits.constants import atm
from fits.errors import ModelError
from fits.models.declarations import Key
from fits.models.insulation import DEFAULT_COLD, DEFAULT_WARM, Conditions, Insulation, Parts
from fits.published import SAME_PRODUCT, published_points

_MARGIN = 2  # a factor: gas in the continuum conducts much the same within it


@dataclass(frozen=True)
class Tabulated(Insulation):
    """A handbook's values at one pressure, by rising mean temperature.

    Attributes
    ----------
    conductivities
        W/m/K.
    warm, cold
        The boundary temperatures of each, K.
    source
        Where they were published.
    pressure
        At which they hold, Pa.
    """

    conductivities: tuple[float, ...]
    warm: tuple[float, ...]
    cold: tuple[float, ...]
    source: str
    pressure: float = atm

    specimen_keys: ClassVar = {"conductivity": Key("conductivity"), "pressure": Key("pressure")}

    @classmethod
    def from_specimen(cls, values: Mapping[str, Any]) -> "Tabulated":
        if "conductivity" in values:
            warm, cold = values.get("warm", DEFAULT_WARM), values.get("cold", DEFAULT_COLD)
            source = values.get("source") or "the specimen file"
            pressure = values.get("pressure", atm)
            return cls((values["conductivity"],), (warm,), (cold,), source, pressure)
        if "pressure" in values:
            raise ModelError("pressure: applies only to a 'conductivity' of your own.")
        tables = tabulated_materials()
        name = values.get("reference", values["name"]).removeprefix("published/")
        if name not in tables:
            close = get_close_matches(name.lower(), tables, n=1)
            hint = f" Did you mean '{close[0]}'?" if close else ""
            raise ModelError(
                f"name: '{name}' is not in the table.{hint} Give a 'conductivity', or one of "
                f"these exact names: {', '.join(tables)}."
            )
        return tables[name]

    @property
    def listed_pressures(self) -> tuple[float, ...]:
        return (self.pressure,)

    @property
    def service_pressure(self) -> float:
        return self.pressure

    @property
    def conditions(self) -> str:
        """Where the table holds, in words."""
        if len(self.warm) == 1:
            return f"{self.pressure:g} Pa, between {self.warm[0]:g} and {self.cold[0]:g} K"
        return f"{self.pressure:g} Pa, from {min(self.cold):g} to {max(self.warm):g} K"

    def parts(self, at: Conditions) -> Parts:
        means = np.mean([self.warm, self.cold], axis=0)
        return {"total": np.asarray(np.interp(at.mean_temperature, means, self.conductivities))}

    def covers(self, pressure: FloatArray) -> BoolArray:
        return (self.pressure / _MARGIN <= pressure) & (pressure <= self.pressure * _MARGIN)

    def warnings(self, at: Conditions) -> list[str]:
        differing = [] if self.covers(at.pressure).all() else ["pressures"]
        if at.leaves("warm", self.warm) or at.leaves("cold", self.cold):
            differing.append("temperatures")
        if not differing:
            return []
        return [
            f"The table holds at {self.conditions}. At other {' and '.join(differing)} it is "
            "outside its range, and its nearest value is used unchanged."
        ]

    def describe(self) -> str:
        return f"{super().describe()} at {self.conditions}, from {self.source}"

    def assumptions(self) -> dict[str, str]:
        return {"model": "tabulated value", "source": self.source, "conditions": self.conditions}


@functools.cache
def tabulated_materials() -> Mapping[str, Tabulated]:
    """The handbook materials, by their exact names."""
    tables = {}
    for name in dict.fromkeys(p.name for p in published_points() if p.name not in SAME_PRODUCT):
        points = [point for point in published_points() if point.name == name]
        tables[name] = Tabulated(
            tuple(point.k_eff for point in points),
            tuple(point.warm for point in points),
            tuple(point.cold for point in points),
            f"{points[0].source} ({points[0].note})",
            points[0].pressure,
        )
    return tables
