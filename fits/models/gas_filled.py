"""Gas-filled powder and fibre, after Nusselt and Bayer (Atrey, NPTEL Cryogenic Engineering 33)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fits.arrays import FloatArray
from fits.constants import sigma
from fits.errors import ModelError
from fits.models import gases
from fits.models.insulation import Conditions, Insulation, Parts, require_positive

_CONTINUUM_FROM = 20  # times P½: the gas is then within 5 % of its full conductivity


def nusselt_bayer_conductivity(
    gas: ArrayLike, temperature: ArrayLike, *, solid: float, solid_fraction: float, diameter: float
) -> FloatArray:
    """``1/k = V/k_s + 1/(k_g/(1 − V) + 4σT³d/V)``, W/m/K, for gas in the continuum."""
    radiation = 4 * sigma * np.asarray(temperature, dtype=float) ** 3 * diameter / solid_fraction
    voids = np.asarray(gas, dtype=float) / (1 - solid_fraction) + radiation
    return np.asarray(1 / (solid_fraction / solid + 1 / voids))


@dataclass(frozen=True)
class GasFilled(Insulation):
    """Powder or fibre that is not evacuated. `particle_size` is a fibre's diameter."""

    solid_fraction: float
    particle_size: float
    solid_conductivity: float
    gas: gases.Gas = "nitrogen"

    def __post_init__(self) -> None:
        require_positive(particle_size=self.particle_size, k_s=self.solid_conductivity)
        if not 0 < self.solid_fraction < 1:
            raise ModelError(f"solid_fraction: {self.solid_fraction:g} is not between 0 and 1.")

    @property
    def lowest_pressure(self) -> float:
        return _CONTINUUM_FROM * gases.half_pressure(self.gas, self.particle_size)

    def parts(self, at: Conditions) -> Parts:
        gas = gases.continuum_conductivity(self.gas, at.mean_temperature)
        dark, total = (
            nusselt_bayer_conductivity(
                gas,
                temperature,
                solid=self.solid_conductivity,
                solid_fraction=self.solid_fraction,
                diameter=self.particle_size,
            )
            for temperature in (0.0, at.mean_temperature)
        )
        return {"gas": dark, "radiation": total - dark}

    def covers(self, pressure: FloatArray) -> NDArray[np.bool_]:
        return pressure >= min(self.lowest_pressure, 9e4)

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
