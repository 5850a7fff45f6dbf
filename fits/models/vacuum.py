"""An empty gap: radiation between grey walls and shields, and the residual gas."""

from dataclasses import dataclass, replace
from typing import ClassVar

from fits.constants import torr
from fits.models import gases
from fits.models.declarations import Key, Parameter, require_fraction
from fits.models.insulation import Conditions, Insulation, Parts
from fits.models.radiation import black_conductance, exchange_factor


@dataclass(frozen=True)
class Vacuum(Insulation):
    """An empty gap between grey, diffuse walls. It needs a `Gap`, and leaves out convection.

    Attributes
    ----------
    emissivity
        Of each surface that has none of its own.
    inner_emissivity, outer_emissivity, shield_emissivity
        Of the cold wall, the warm wall and the shields.
    shields
        How many floating shields stand evenly spaced between the walls.
    accommodation
        Of the gas, at every surface.
    gauge_temperature
        Where the pressure is measured, K.
    gas
        ``nitrogen``, ``air``, ``helium``, ``argon`` or ``hydrogen``.
    """

    emissivity: float = 0.05
    inner_emissivity: float | None = None
    outer_emissivity: float | None = None
    shields: int = 0
    shield_emissivity: float | None = None
    accommodation: float = 0.9
    gauge_temperature: float = gases.ROOM_TEMPERATURE
    gas: gases.Gas = "nitrogen"

    needs_gap: ClassVar = True
    estimated_above = 10 * torr  # above about this, the gas in an empty gap can circulate
    specimen_keys: ClassVar = {
        "emissivity": Key("number"),
        "inner_emissivity": Key("number"),
        "outer_emissivity": Key("number"),
        "shields": Key("count", highest=1000, zero=True),
        "shield_emissivity": Key("number"),
        "accommodation": Key("number"),
        "gauge_temperature": Key("temperature"),
        "gas": gases.GAS_KEY,
    }
    fittable: ClassVar = {
        "emissivity": Parameter(
            "emissivity", 1e-5, 1.0, assumption="wall emissivity", needs_vacuum=True
        ),
        "accommodation": Parameter("accommodation", 1e-3, 1.0, scales_gas=True),
    }

    def __post_init__(self) -> None:
        require_fraction(accommodation=self.accommodation)
        for emissivity in (self.emissivity, *self._emissivities):
            require_fraction(emissivity=emissivity)

    @property
    def _emissivities(self) -> tuple[float, ...]:
        own = self.inner_emissivity, self.outer_emissivity, self.shield_emissivity
        return tuple(self.emissivity if value is None else value for value in own)

    def parts(self, at: Conditions) -> Parts:
        gap = at.required_gap
        area_ratio = gap.inner_area / gap.outer_area
        ratios = gap.inner_area / gap.shield_areas(self.shields)

        def length(inner: float, outer: float, shield: float) -> float:
            """What turns a conductance, W/m²/K, into k_eff."""
            shields = [(shield, ratio) for ratio in ratios]
            factor = exchange_factor(inner, outer, area_ratio=area_ratio, shields=shields)
            return factor * gap.inner_area / gap.shape_factor

        conductance = gases.free_molecular_conductance(self.gas, self.gauge_temperature)
        free = length(*[self.accommodation] * 3) * conductance * at.pressure
        continuum = gases.continuum_conductivity(self.gas, at.mean_temperature)
        return {
            "gas": gases.in_series(free, continuum),
            "radiation": length(*self._emissivities) * black_conductance(at.warm, at.cold),
        }

    def ready_to_fit(self) -> tuple[Insulation, list[str]]:
        if not (self.inner_emissivity and self.outer_emissivity):
            return self, []
        note = "One emissivity was fitted for both walls. To fit one wall, give only the other's."
        return replace(self, inner_emissivity=None, outer_emissivity=None), [note]

    def warnings(self, at: Conditions) -> list[str]:
        found = gases.condensation_warnings(self.gas, at)
        if (at.pressure > self.estimated_above).any():
            found.append(
                "Convection is not modelled. In an empty gap it can set in above about 10 torr, "
                "so k_eff is a lower bound there."
            )
        return found

    def assumptions(self) -> dict[str, str]:
        inner, outer, shield = self._emissivities
        shields = f"{self.shields}, evenly spaced, of emissivity {shield:.4g}"
        return {
            "model": "empty gap between grey walls",
            "wall emissivity": f"{inner:.4g} inner, {outer:.4g} outer",
            "shields": shields if self.shields else "none",
            "gas": (
                f"{self.gas}, accommodation {self.accommodation:g}, "
                f"gauge at {self.gauge_temperature:g} K"
            ),
        }
