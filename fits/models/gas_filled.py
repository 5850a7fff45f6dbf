"""Gas-filled powder and fibre, after Nusselt and Bayer (Atrey, NPTEL Cryogenic Engineering 33)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import BoolArray, FloatArray
from fits.constants import atm, sigma
from fits.errors import ModelError
from fits.models import gases
from fits.models.declarations import Key, require_positive
from fits.models.insulation import Conditions, Insulation, Parts

_CONTINUUM_FROM = 20  # times P½: the gas is then within 5 % of its full conductivity
_AMBIENT_FROM = 9e4  # Pa: the model is meant for the open air, so it always competes there


def nusselt_bayer_conductivity(
    gas: ArrayLike, temperature: ArrayLike, *, solid: float, solid_fraction: float, diameter: float
) -> FloatArray:
    """``1/k = V/k_s + 1/(k_g/(1 − V) + 4σT³d/V)``, W/m/K, for gas in the continuum."""
    radiation = 4 * sigma * np.asarray(temperature, dtype=float) ** 3 * diameter / solid_fraction
    voids = np.asarray(gas, dtype=float) / (1 - solid_fraction) + radiation
    return np.asarray(1 / (solid_fraction / solid + 1 / voids))


@dataclass(frozen=True)
class GasFilled(Insulation):
    """Powder or fibre that is not evacuated.

    Attributes
    ----------
    solid_fraction
        The share of the volume that is solid.
    particle_size
        The diameter of a grain or a fibre, m.
    solid_conductivity
        k_s, W/m/K.
    gas
        ``nitrogen``, ``air``, ``helium``, ``argon`` or ``hydrogen``.

    References
    ----------
    Nusselt and Bayer, as given by Atrey, NPTEL Cryogenic Engineering, lecture 33.
    """

    solid_fraction: float
    particle_size: float
    solid_conductivity: float
    gas: gases.Gas = "nitrogen"

    service_pressure = atm
    specimen_keys: ClassVar = {
        "particle_size": Key("length", required=True),
        "solid_conductivity": Key("conductivity", required=True),
        "solid_fraction": Key("number"),
        "porosity": Key("number"),
        "solid_density": Key("density"),
        "gas": gases.GAS_KEY,
    }

    @classmethod
    def from_specimen(cls, values: Mapping[str, Any]) -> "GasFilled":
        fractions = [values["solid_fraction"]] if "solid_fraction" in values else []
        if "porosity" in values:
            fractions.append(1 - values["porosity"])
        if "bulk_density" in values and "solid_density" in values:
            fractions.append(values["bulk_density"] / values["solid_density"])
        if len(fractions) != 1:
            raise ModelError(
                "give exactly one of solid_fraction, porosity, or solid_density with bulk_density."
            )
        gas = values.get("gas", cls.gas)
        return cls(fractions[0], values["particle_size"], values["solid_conductivity"], gas)

    def __post_init__(self) -> None:
        require_positive(particle_size=self.particle_size, k_s=self.solid_conductivity)
        if not 0 < self.solid_fraction < 1:
            raise ModelError(f"solid_fraction: {self.solid_fraction:g} is not between 0 and 1.")

    @property
    def lowest_pressure(self) -> float:
        """The pressure, Pa, from which the gas between the particles is a continuum."""
        return _CONTINUUM_FROM * gases.half_pressure(self.gas, self.particle_size)

    def parts(self, at: Conditions) -> Parts:
        gas = gases.continuum_conductivity(self.gas, at.mean_temperature)
        bed = {
            "solid": self.solid_conductivity,
            "solid_fraction": self.solid_fraction,
            "diameter": self.particle_size,
        }
        dark = nusselt_bayer_conductivity(gas, 0.0, **bed)  # at 0 K nothing radiates
        total = nusselt_bayer_conductivity(gas, at.mean_temperature, **bed)
        return {"gas": dark, "radiation": total - dark}

    def covers(self, pressure: FloatArray) -> BoolArray:
        return pressure >= min(self.lowest_pressure, _AMBIENT_FROM)

    def warnings(self, at: Conditions) -> list[str]:
        found = gases.condensation_warnings(self.gas, at)
        if (at.pressure < self.lowest_pressure).any():
            found.append(
                f"The gas-filled model needs continuum gas, above about {self.lowest_pressure:.2g} "
                "Pa here. Below that it is outside its range and overstates k_eff; use a powder."
            )
        return found

    def assumptions(self) -> dict[str, str]:
        return {
            "model": "gas-filled powder or fibre (Nusselt and Bayer), at the mean temperature",
            "solid fraction": f"{self.solid_fraction:.4g}",
            "diameter": f"{self.particle_size * 1e6:.4g} µm",
            "solid conductivity k_s": f"{self.solid_conductivity:.4g} W/m/K",
            "gas": self.gas,
        }
