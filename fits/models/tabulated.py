"""A foam or other material known only by a handbook's values."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fits.arrays import FloatArray
from fits.constants import atm
from fits.models.insulation import Conditions, Insulation, Parts

_SAME_TEMPERATURE = 0.05  # relative


@dataclass(frozen=True)
class Tabulated(Insulation):
    """Conductivities at one pressure, each for a pair of boundaries, by rising mean temperature."""

    conductivities: tuple[float, ...]
    warm: tuple[float, ...]
    cold: tuple[float, ...]
    source: str
    pressure: float = atm

    @property
    def _means(self) -> FloatArray:
        return np.asarray(np.mean([self.warm, self.cold], axis=0))

    @property
    def conditions(self) -> str:
        if len(self.warm) == 1:
            return f"{self.pressure:g} Pa, between {self.warm[0]:g} and {self.cold[0]:g} K"
        return f"{self.pressure:g} Pa, from {min(self.cold):g} to {max(self.warm):g} K"

    def parts(self, at: Conditions) -> Parts:
        values = np.interp(at.mean_temperature, self._means, self.conductivities)
        return {"total": np.asarray(values)}

    def covers(self, pressure: FloatArray) -> NDArray[np.bool_]:
        return (pressure >= self.pressure / 2) & (pressure <= self.pressure * 2)

    def warnings(self, at: Conditions) -> list[str]:
        def outside(values: FloatArray, known: tuple[float, ...]) -> bool:
            low, high = min(known) * (1 - _SAME_TEMPERATURE), max(known) * (1 + _SAME_TEMPERATURE)
            return bool(((values < low) | (values > high)).any())

        differing = [] if self.covers(at.pressure).all() else ["pressures"]
        if outside(at.warm, self.warm) or outside(at.cold, self.cold):
            differing.append("temperatures")
        if not differing:
            return []
        return [
            f"The table holds at {self.conditions}. At other {' and '.join(differing)} it is "
            "outside its range, and its nearest value is used unchanged."
        ]

    def assumptions(self) -> dict[str, str]:
        return {"model": "tabulated value", "source": self.source, "conditions": self.conditions}
