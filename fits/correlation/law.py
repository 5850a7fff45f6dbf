"""The correlation ``ln α = a + bρ + cρ²``, with its uncertainty and what it assumed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import isclose
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fits.arrays import FloatArray
from fits.models.insulation import Insulation
from fits.models.powder import Powder
from fits.sample import Provenance
from fits.specimen.estimates import Z95

MAINLY_DERIVED = 0.5


class Assumption(NamedTuple):
    """What the α values of one material were fitted under, in SI."""

    material: str
    solid_conductivity: float
    extinction: float


def powers(bulk_density: ArrayLike) -> FloatArray:
    """``1, ρ, ρ²`` along a last axis."""
    return np.asarray(np.power.outer(np.asarray(bulk_density, dtype=float), np.arange(3)))


@dataclass(frozen=True)
class Correlation:
    """α against bulk density, kg/m³. Coefficients above the degree are zero.

    `covariance` and `scatter` already allow for being estimated from few specimens, so that
    1.96 of them make a 95 % interval.
    """

    coefficients: tuple[float, float, float]
    covariance: FloatArray
    scatter: float  # of one specimen's ln α about the curve
    degree: int
    density_range: tuple[float, float]
    assumptions: tuple[Assumption, ...] = ()
    specimens: Mapping[str, int] = field(default_factory=dict)  # how many, by provenance
    derived_share: float = 0.0  # of what determines the curve

    @property
    def provenance(self) -> Provenance:
        if self.specimens.get("simulated"):
            return "simulated"
        if self.derived_share > MAINLY_DERIVED:
            return "derived"
        return "digitised" if self.specimens.get("digitised") else "measured"

    @property
    def u_coefficients(self) -> FloatArray:
        """The standard uncertainties of a, b and c."""
        return np.sqrt(np.diag(self.covariance))

    def alpha(self, bulk_density: ArrayLike) -> FloatArray:
        return np.asarray(np.exp(np.clip(powers(bulk_density) @ self.coefficients, -300, 300)))

    def u_ln_alpha(self, bulk_density: ArrayLike, *, prediction: bool = False) -> FloatArray:
        """The standard uncertainty of the curve, or with `prediction` that of a new specimen."""
        terms = powers(bulk_density)
        variance = np.einsum("...i,ij,...j->...", terms, self.covariance, terms)
        return np.asarray(np.sqrt(np.maximum(variance, 0.0) + prediction * self.scatter**2))

    def band(
        self, bulk_density: ArrayLike, *, prediction: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """The 95 % confidence band of α, or the prediction band for a new specimen."""
        spread = np.exp(np.minimum(Z95 * self.u_ln_alpha(bulk_density, prediction=prediction), 300))
        return self.alpha(bulk_density) / spread, self.alpha(bulk_density) * spread

    def warnings(self, powder: Powder, material: str = "") -> list[str]:
        """Why this correlation may not hold for that powder."""
        found = []
        low, high = self.density_range
        if not low <= powder.bulk_density <= high:
            found.append(
                f"{powder.bulk_density:g} kg/m³ is outside the correlation's density range, "
                f"{low:g} to {high:g} kg/m³, so α is extrapolated."
            )
        same = [entry for entry in self.assumptions if entry.material == material]
        if material and self.assumptions and not same:
            known = ", ".join(sorted({entry.material for entry in self.assumptions}))
            found.append(f"The correlation was fitted to {known}, and to no {material}.")
        for key, symbol, unit in (
            ("solid_conductivity", "k_s", "W/m/K"),
            ("extinction", "e*", "m²/kg"),
        ):
            assumed = sorted({getattr(entry, key) for entry in same or self.assumptions})
            own = getattr(powder, key)
            if assumed and not any(isclose(own, value, rel_tol=0.01) for value in assumed):
                found.append(
                    f"The correlation assumed {key} {symbol} = "
                    f"{' or '.join(f'{value:.4g}' for value in assumed)} {unit}, and this "
                    f"specimen has {own:.4g}. α does not carry over to other assumptions."
                )
        if self.provenance == "simulated":
            found.append("The correlation rests on simulated data, so this prediction does too.")
        if self.derived_share > MAINLY_DERIVED:
            found.append("The correlation rests mainly on values derived from the paper's eq. 11.")
        return found


def powder_of(model: Insulation) -> Powder | None:
    """The model as a powder, if it is one. Only a powder has an α for α(ρ) to give or to match."""
    return model if isinstance(model, Powder) else None
