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
from fits.points import Provenance
from fits.specimen.estimates import Z95
from fits.summary import Summarised, Summary

MAINLY_DERIVED = 0.5  # of the leverage: above it, the curve is more eq. 11 than evidence
_ASSUMED_KEYS = {"solid_conductivity": ("k_s", "W/m/K"), "extinction": ("e*", "m²/kg")}
_SAME_ASSUMPTION = 0.01  # relative; a value typed to three digits is the same value


class Assumption(NamedTuple):
    """What the α values of one material were fitted under, in SI."""

    material: str
    solid_conductivity: float
    extinction: float


def powers(bulk_density: ArrayLike, degree: int = 2) -> FloatArray:
    """``1, ρ, ρ²`` up to the degree, along a last axis."""
    return np.asarray(np.power.outer(np.asarray(bulk_density, dtype=float), np.arange(degree + 1)))


def finite_exp(exponent: ArrayLike) -> FloatArray:
    """Far outside its densities a parabola would overflow; e^±300 is plainly absurd, but finite."""
    return np.asarray(np.exp(np.clip(exponent, -300, 300)))


@dataclass(frozen=True, repr=False)
class Correlation(Summarised):
    """The deformation factor against bulk density: ``ln α = a + bρ + cρ²``, with ρ in kg/m³.

    `covariance` and `scatter` already allow for being estimated from few specimens, so that
    1.96 of them make a 95 % interval.

    Attributes
    ----------
    coefficients
        a, b in m³/kg, and c in m⁶/kg². Those above the degree are zero.
    covariance
        Of the three coefficients, in their units.
    scatter
        The standard deviation of one specimen's ln α about the curve.
    degree
        0, 1 or 2.
    density_range
        The lowest and highest bulk density of the specimens, kg/m³.
    assumptions
        Each material, with the k_s in W/m/K and the e* in m²/kg that its α values rest on.
    specimens
        How many there were, by provenance.
    derived_share
        The share of the leverage that belongs to values derived from eq. 11, from 0 to 1.

    References
    ----------
    Jin et al. (2014), eq. 11, which has this form.
    """

    coefficients: tuple[float, float, float]
    covariance: FloatArray
    scatter: float
    degree: int
    density_range: tuple[float, float]
    assumptions: tuple[Assumption, ...] = ()
    specimens: Mapping[str, int] = field(default_factory=dict)
    derived_share: float = 0.0

    def _summary(self) -> Summary:
        low, high = self.density_range
        title = f"ln α = a + bρ + cρ² from {low:g} to {high:g} kg/m³, {self.provenance}"
        values, u = list(self.coefficients), list(self.u_coefficients)
        return Summary(title, {"coefficient": "abc", "value": values, "u": u})

    @property
    def provenance(self) -> Provenance:
        """What a prediction from this curve may claim to be."""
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
        """α on the curve.

        Parameters
        ----------
        bulk_density
            In kg/m³.
        """
        return finite_exp(powers(bulk_density) @ self.coefficients)

    def u_ln_alpha(self, bulk_density: ArrayLike, *, prediction: bool = False) -> FloatArray:
        """The standard uncertainty of ln α.

        Parameters
        ----------
        bulk_density
            In kg/m³.
        prediction
            Give that of a new specimen, which includes the scatter, and not that of the curve.
        """
        terms = powers(bulk_density)
        variance = np.maximum(np.einsum("...i,ij,...j->...", terms, self.covariance, terms), 0.0)
        return np.asarray(np.sqrt(variance + self.scatter**2 if prediction else variance))

    def band(
        self, bulk_density: ArrayLike, *, prediction: bool = False
    ) -> tuple[FloatArray, FloatArray]:
        """The lower and upper ends of the 95 % band of α.

        Parameters
        ----------
        bulk_density
            In kg/m³.
        prediction
            Give the prediction band, which holds a new specimen, and not the confidence band.
        """
        spread = finite_exp(Z95 * self.u_ln_alpha(bulk_density, prediction=prediction))
        return self.alpha(bulk_density) / spread, self.alpha(bulk_density) * spread

    def warnings(self, powder: Powder, material: str = "") -> list[str]:
        """Why this correlation may not hold for a powder, as sentences.

        Parameters
        ----------
        powder
            Its bulk density, k_s and e* are compared with those of the refit.
        material
            Its material, such as ``perlite``, if that is known.
        """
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
        for key, (symbol, unit) in _ASSUMED_KEYS.items():
            assumed = sorted({getattr(entry, key) for entry in same or self.assumptions})
            own = getattr(powder, key)
            if assumed and not any(isclose(own, v, rel_tol=_SAME_ASSUMPTION) for v in assumed):
                found.append(
                    f"The correlation assumed {key} {symbol} = "
                    f"{' or '.join(f'{value:.4g}' for value in assumed)} {unit}, and this "
                    f"specimen has {own:.4g}. α does not carry over to other assumptions."
                )
        if self.provenance == "simulated":
            found.append("The correlation rests on simulated data, so this prediction does too.")
        if self.derived_share > MAINLY_DERIVED:
            found.append("The correlation rests mainly on values derived from Jin et al. (2014).")
        return found


def powder_of(model: Insulation) -> Powder | None:
    """The model as a powder, if it is one. Only a powder has an α for α(ρ) to give or to match."""
    return model if isinstance(model, Powder) else None
