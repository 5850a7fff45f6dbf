"""Multilayer insulation: the ideal limit of ASTM C740, and the Lockheed equation."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from fits.arrays import BoolArray, FloatArray
from fits.constants import torr
from fits.models import gases
from fits.models.declarations import Key, Parameter, require_fraction, require_positive
from fits.models.insulation import HIGH_VACUUM, Conditions, Insulation, Parts
from fits.models.radiation import black_conductance


def ideal_emittance(layers: int, emissivity: float, *, black_walls: bool = False) -> float:
    """Effective emittance of floating shields, between walls like them or black ones (ASTM C740).

    >>> round(ideal_emittance(9, 0.4), 6)
    0.025
    """
    if black_walls:
        return emissivity / (layers * (2 - emissivity) + emissivity)
    return emissivity / ((layers + 1) * (2 - emissivity))


def _power_slope(warm: FloatArray, cold: FloatArray, power: float) -> FloatArray:
    """``(T_hᵖ − T_cᵖ)/(T_h − T_c)``, also where the two are equal."""
    equal = np.abs(warm - cold) < 1e-6
    slope = (warm**power - cold**power) / np.where(equal, 1.0, warm - cold)
    return np.where(equal, power * warm ** (power - 1), slope)


def lockheed_conductances(
    at: Conditions, *, layers: int, layer_density: float, emissivity: float = 0.031
) -> Parts:
    """Heat flux over ``T_h − T_c``, W/m²/K, by mechanism. `layer_density` is per metre.

    Keller, Cunnington and Glassford, NASA CR-134477, for silk net spacers and nitrogen in high
    vacuum, with the coefficients that public codes quote.
    """
    return {
        "gas": 1.46e4 * at.pressure / torr * _power_slope(at.warm, at.cold, 0.52) / layers,
        "contact": 8.95e-8 * (layer_density / 100) ** 2.56 * at.mean_temperature / (layers + 1),
        "radiation": 5.39e-10 * emissivity * _power_slope(at.warm, at.cold, 4.67) / layers,
    }


@dataclass(frozen=True)
class Multilayer(Insulation):
    """A blanket of reflectors on the inner wall. It needs a `Gap`.

    Attributes
    ----------
    layers
        How many reflectors.
    layer_density
        Layers per metre.
    emissivity
        Of one reflector.
    installation_factor
        Scales the heat flux, for seams and penetrations.
    model
        ``lockheed``, or ``ideal`` for radiation alone.
    gas
        ``nitrogen``, ``air``, ``helium``, ``argon`` or ``hydrogen``.

    References
    ----------
    Keller, Cunnington and Glassford, NASA CR-134477; ASTM C740 for the ideal limit.
    """

    layers: int
    layer_density: float = 2000.0
    emissivity: float = 0.031
    installation_factor: float = 1.0
    model: Literal["lockheed", "ideal"] = "lockheed"
    gas: gases.Gas = "nitrogen"

    needs_gap: ClassVar = True
    specimen_keys: ClassVar = {
        "layers": Key("count", required=True, highest=10_000),
        "layer_density": Key("layer density"),
        "emissivity": Key("number"),
        "installation_factor": Key("number", highest=1000),
        "model": Key("choice", choices=("lockheed", "ideal")),
        "gas": gases.GAS_KEY,
    }
    fittable: ClassVar = {
        "installation_factor": Parameter(
            "installation factor", 1e-3, 1e3, assumption="installation factor", needs_vacuum=True
        )
    }

    def __post_init__(self) -> None:
        require_fraction(emissivity=self.emissivity)
        require_positive(layers=self.layers, layer_density=self.layer_density)
        require_positive(installation_factor=self.installation_factor)

    @property
    def thickness(self) -> float:
        """The blanket's own thickness, m."""
        return self.layers / self.layer_density

    blanket_thickness = thickness

    def with_layers(self, count: int) -> "Multilayer":
        return replace(self, layers=count)

    @property
    def estimated_above(self) -> float:
        return HIGH_VACUUM if self.model == "lockheed" else np.inf

    def parts(self, at: Conditions) -> Parts:
        gap = at.required_gap
        length = self.installation_factor * gap.inner_area / gap.shape_factor
        if self.model == "ideal":
            emittance = ideal_emittance(self.layers, self.emissivity)
            return {"radiation": length * emittance * black_conductance(at.warm, at.cold)}
        conductances = lockheed_conductances(
            at, layers=self.layers, layer_density=self.layer_density, emissivity=self.emissivity
        )
        parts = {name: length * conductance for name, conductance in conductances.items()}
        conductance = gases.free_molecular_conductance
        free = parts["gas"] * conductance(self.gas) / conductance("nitrogen")
        continuum = gases.continuum_conductivity(self.gas, at.mean_temperature)
        return parts | {"gas": gases.in_series(free, continuum)}

    def covers(self, pressure: FloatArray) -> BoolArray:
        return pressure <= (HIGH_VACUUM if self.model == "ideal" else np.inf)

    def warnings(self, at: Conditions) -> list[str]:
        found = gases.condensation_warnings(self.gas, at)
        if self.model == "ideal":
            found.append("Ideal MLI has no spacers and no gas: it is a lower bound, in any vacuum.")
        elif self.only_estimates(at.pressure).any():
            found.append(
                "The Lockheed equation holds in high vacuum, up to 1e-3 torr. Above that, k_eff "
                "is an estimate."
            )
        if self.model == "lockheed" and self.gas != "nitrogen":
            found.append(
                f"The Lockheed gas term is for nitrogen. Scaled to {self.gas}, it is an estimate."
            )
        if at.gap and self.thickness > at.gap.thickness * (1 + 1e-9):
            found.append(
                f"The blanket, {self.thickness * 1e3:.3g} mm thick, does not fit the gap of "
                f"{at.gap.thickness * 1e3:.3g} mm."
            )
        return found

    def assumptions(self) -> dict[str, str]:
        ideal = self.model == "ideal"
        return {
            "model": "ideal MLI (ASTM C740)" if ideal else "Lockheed equation (NASA CR-134477)",
            "blanket": (
                f"{self.layers} layers at {self.layer_density / 100:.4g} per cm, "
                f"{self.thickness * 1e3:.3g} mm thick"
            ),
            "layer emissivity": f"{self.emissivity:g}",
            "installation factor": f"{self.installation_factor:.4g}",
            "gas": "ignored" if ideal else self.gas,
        }
