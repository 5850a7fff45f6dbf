"""An invented material, as the one file that a new model takes. Its law is no one's physics."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fits.models.declarations import Key, Parameter
from fits.models.insulation import Insulation

HIGHEST_PRESSURE = 100.0  # Pa


@dataclass(frozen=True)
class Felt(Insulation):
    """Fibres that conduct `fibre_conductivity`, W/m/K, and gas that adds 0.1 mW/m/K for each Pa."""

    fibre_conductivity: float = 1e-3

    specimen_keys: ClassVar = {"fibre_conductivity": Key("conductivity")}
    fittable: ClassVar = {"fibre_conductivity": Parameter("k_f [mW/m/K]", 1e-6, 1.0, scale=1e-3)}

    def parts(self, at):
        fibres = np.full_like(at.pressure, self.fibre_conductivity)
        return {"gas": 1e-4 * at.pressure, "fibres": fibres}

    def covers(self, pressure):
        return pressure <= HIGHEST_PRESSURE

    def warnings(self, at):
        return [] if self.covers(at.pressure).all() else ["Felt holds only up to 100 Pa."]

    def assumptions(self):
        return {"model": "invented felt"}
