"""The heat balance of the boiling liquid.

``Q = m_vent h_fg ρl/(ρl − ρv) + m_liquid (dh_l/dP) dP/dt − Q_parasitic − Q_heater``

Each correction is one function in `CORRECTIONS`. The points, the budget and the reports follow
from that table.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from rigs.cryogens import Saturation
from rigs.files.rig import Rig
from rigs.path_heats import path_heats


@dataclass(frozen=True)
class RigState:
    """What the rig was doing, in SI, at each of some times. NaN is unknown."""

    mass_flow: FloatArray
    warm: FloatArray
    cold: FloatArray  # NaN where no sensor reads: saturation then stands in
    pressure: FloatArray  # in the gap
    vent_pressure: FloatArray
    vent_pressure_rate: FloatArray
    heater: FloatArray
    boiled_off: FloatArray  # since the vessel was last full; 0 without a `full_mass`
    vent_flow: FloatArray  # that cools the vent: the mass flow without its noise
    nusselt: FloatArray  # of that cooling; one value for a run

    def __getitem__(self, which: slice | BoolArray | IntArray) -> "RigState":
        return RigState(*(getattr(self, field.name)[which] for field in fields(self)))


def _vapour(state: RigState, liquid: Saturation, rig: Rig) -> FloatArray:
    if rig.channels[rig.rate_channel].role == "level":  # it sees the evaporation itself
        return np.zeros_like(state.mass_flow)
    return state.mass_flow * liquid.latent_heat * (liquid.vapour_factor - 1)


def _barometric(state: RigState, liquid: Saturation, rig: Rig) -> FloatArray:
    return rig.liquid_left(state.boiled_off) * liquid.enthalpy_slope * state.vent_pressure_rate


def _parasitic(state: RigState, liquid: Saturation, rig: Rig) -> FloatArray:
    paths = heats_of_paths(state, liquid, rig).values()
    return 0.0 - sum(paths, rig.parasitic_at(state.boiled_off))


def heats_of_paths(state: RigState, liquid: Saturation, rig: Rig) -> dict[str, FloatArray]:
    """W. Each ends in the liquid, whatever a cold sensor reads."""
    return path_heats(rig, state.vent_flow, state.warm, liquid.temperature, float(state.nusselt[0]))


def _heater(state: RigState, liquid: Saturation, rig: Rig) -> FloatArray:
    return 0.0 - state.heater  # a plain minus would show an idle heater as −0


@dataclass(frozen=True)
class Correction:
    """A term of the balance: its heat, W, signed as it enters the sum, and a report's gloss."""

    heat: Callable[[RigState, Saturation, Rig], FloatArray]
    meaning: str = ""


CORRECTIONS = {
    "vapour": Correction(_vapour, "what stays to fill the emptied volume"),
    "barometric": Correction(_barometric, "heat stored in the liquid as the vent pressure changes"),
    "parasitic": Correction(_parasitic),
    "heater": Correction(_heater),
}


@dataclass(frozen=True)
class Balance:
    """Heats in W, and the boundary temperatures in K."""

    vented: FloatArray  # m_vent h_fg: all that eq. 9 of Jin et al. (2014) counts
    corrections: dict[str, FloatArray]
    saturation_temperature: FloatArray
    cold: FloatArray
    temperature_difference: FloatArray  # NaN unless the warm wall is the warmer

    @property
    def metered(self) -> FloatArray:
        """All the heat that the boil-off shows."""
        return self.vented + self.corrections["vapour"]

    @property
    def heat(self) -> FloatArray:
        """The heat that came through the insulation."""
        return sum(self.corrections.values(), self.vented)


def heat_balance(state: RigState, rig: Rig) -> Balance:
    """The balance at each of the state's times."""
    liquid = rig.fluid.saturation(state.vent_pressure)
    cold = np.where(np.isnan(state.cold), liquid.temperature, state.cold)
    difference = state.warm - cold
    return Balance(
        vented=state.mass_flow * liquid.latent_heat,
        corrections={name: term.heat(state, liquid, rig) for name, term in CORRECTIONS.items()},
        saturation_temperature=liquid.temperature,
        cold=cold,
        temperature_difference=np.where(difference > 0, difference, np.nan),
    )
