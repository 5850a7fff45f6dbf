"""The heat balance of the boiling liquid.

``Q = m_vent h_fg ρl/(ρl − ρv) + m_liquid (dh_l/dP) dP/dt − Q_parasitic − Q_heater``
"""

from dataclasses import dataclass, fields

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from rigs.cryogens import saturation
from rigs.files.rig import Rig


@dataclass(frozen=True)
class Conditions:
    """What the rig was doing, in SI, at each of some times. NaN is unknown."""

    mass_flow: FloatArray
    warm: FloatArray
    cold: FloatArray  # NaN where no sensor reads: saturation then stands in
    pressure: FloatArray  # in the gap
    vent_pressure: FloatArray
    vent_pressure_rate: FloatArray
    heater: FloatArray

    def __getitem__(self, which: slice | BoolArray | IntArray) -> "Conditions":
        return Conditions(*(getattr(self, field.name)[which] for field in fields(self)))


@dataclass(frozen=True)
class Balance:
    """Heats in W, each signed as it enters the sum, and the boundary temperatures."""

    vented: FloatArray  # m_vent h_fg: all that eq. 9 of Jin et al. (2014) counts
    vapour: FloatArray
    barometric: FloatArray
    parasitic: FloatArray
    heater: FloatArray
    saturation_temperature: FloatArray
    cold: FloatArray
    temperature_difference: FloatArray  # NaN unless the warm wall is the warmer

    @property
    def heat(self) -> FloatArray:
        """The heat that came through the insulation."""
        return self.vented + self.vapour + self.barometric + self.parasitic + self.heater


def heat_balance(conditions: Conditions, rig: Rig) -> Balance:
    liquid = saturation(rig.cryogen, conditions.vent_pressure)
    vented = conditions.mass_flow * liquid.latent_heat
    # A level gauge sees the evaporation itself; a meter or a scale misses the vapour that stays.
    sees_evaporation = rig.channels[rig.rate_channel].role == "level"
    liquid_mass = rig.liquid_mass.value if rig.liquid_mass else 0.0
    cold = np.where(np.isnan(conditions.cold), liquid.temperature, conditions.cold)
    difference = conditions.warm - cold
    return Balance(
        vented=vented,
        vapour=vented * (0.0 if sees_evaporation else liquid.vapour_factor - 1),
        barometric=liquid_mass * liquid.enthalpy_slope * conditions.vent_pressure_rate,
        parasitic=np.full_like(vented, -rig.parasitic_heat.value if rig.parasitic_heat else 0.0),
        heater=0.0 - conditions.heater,
        saturation_temperature=liquid.temperature,
        cold=cold,
        temperature_difference=np.where(difference > 0, difference, np.nan),
    )
