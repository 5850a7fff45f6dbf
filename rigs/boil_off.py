"""A heat leak as boil-off in each of the ways that it is quoted, and back."""

import re
from statistics import fmean

from rigs.errors import InputError
from rigs.files.channels import Role
from rigs.files.rig import Rig
from rigs.path_heats import path_heats
from rigs.quantities import Quantity
from rigs.units import Kind, Unit

TARGET_KINDS: list[Kind] = ["power", "mass flow", "liquid flow", "fraction rate", "volume flow"]
_BARE_VOLUME_FLOW = re.compile(r"(m?L|c?m3|cc)/\w+|lp[mh]|ccm|cf[mh]")


def could_be_liquid(unit: Unit) -> bool:
    """Whether a unit that we read as gas, such as L/h, has no "standard" or "normal" to say so."""
    return unit.kind == "volume flow" and bool(_BARE_VOLUME_FLOW.fullmatch(unit.name))


def constants(rig: Rig | None, role: Role) -> list[float]:
    """The SI values of the rig's fixed channels of this role."""
    channels = rig.with_role(role).values() if rig else ()
    return [channel.constant.value for channel in channels if channel.constant]


def vent_pressure(rig: Rig) -> float:
    """The pressure over the liquid, Pa: a fixed barometer's, or else the rig's own."""
    return fmean(constants(rig, "barometer") or [rig.vent_pressure.value])


class Vessel:
    """What turns heat into boil-off in one rig.

    Attributes
    ----------
    latent_heat, liquid_density
        Of the cryogen, J/kg and kg/m³.
    vapour_factor
        The mass that evaporates over the mass that is vented.
    other_heats, other_heat
        The heat of the parasitic kinds and of any fixed heater, W: by name, and their sum. That of
        a vent is at the target of `allowed_heat`, and until then with no flow.
    inventory, inventory_basis
        The liquid, kg, if that is known, and what it was taken from.
    flow_unit, reference_density
        Any flowmeter's unit, and the gas's density, kg/m³, at its reference.
    """

    def __init__(self, rig: Rig, warm: float = 293.0) -> None:
        """`warm` is the warm end of its heat paths, K."""
        liquid = rig.fluid.saturation(vent_pressure(rig))
        self.latent_heat = float(liquid.latent_heat)
        self.liquid_density = float(liquid.liquid_density)
        self.vapour_factor = float(liquid.vapour_factor)
        self.rig, self._ends = rig, (warm, float(liquid.temperature))
        self.other_heats = self._other_heats(0.0)
        self.inventory, self.inventory_basis = _inventory(rig, self.liquid_density)
        meter = next(iter(rig.with_role("flow").values()), None)
        self.flow_unit = meter.known_unit if meter else None
        if (unit := self.flow_unit) and unit.kind == "molar flow":  # of this cryogen, it is a mass
            self.flow_unit = Unit(unit.name, "mass flow", unit.scale * rig.fluid.molar_mass)
        self.reference_density = None
        if meter and meter.reference:
            reference = meter.reference.value, meter.reference_pressure.value
            self.reference_density = rig.fluid.gas_density(*reference)

    @property
    def other_heat(self) -> float:
        return sum(self.other_heats.values())

    def _other_heats(self, total: float) -> dict[str, float]:
        """While so many watts boil the liquid of a full vessel."""
        flow = total / self.latent_heat / self.vapour_factor
        paths = path_heats(self.rig, flow, *self._ends)
        heats = {"parasitic heat": float(self.rig.parasitic_at(0.0))}
        heats |= {f"heat path '{name}'": float(heat) for name, heat in paths.items()}
        heats["heater power"] = sum(constants(self.rig, "heater"))
        return {name: heat for name, heat in heats.items() if heat}

    def _total(self, heat: float) -> float:
        """With the other heats, W, of which the vent's falls as the boil-off rises."""
        most = heat + sum(self._other_heats(0.0).values())
        if not (self.rig.vent_path and most > heat):
            return most
        from scipy.optimize import brentq

        return float(brentq(lambda q: heat + sum(self._other_heats(q).values()) - q, heat, most))

    def boil_off(self, heat: float) -> dict[str, float | None]:
        """The boil-off, in SI, from the heat through the insulation, W, and the other heat."""
        total = self._total(heat)
        evaporation = total / self.latent_heat
        vented = evaporation / self.vapour_factor
        return {
            "total_heat": total,
            "evaporation": evaporation,
            "liquid_flow": evaporation / self.liquid_density,
            "fraction_rate": evaporation / self.inventory if self.inventory else None,
            "hold_time": self.inventory / evaporation if self.inventory and evaporation else None,
            "mass_flow": vented,
            "standard_flow": vented / self.reference_density if self.reference_density else None,
        }

    def allowed_heat(self, target: Quantity) -> float:
        """The heat through the insulation, W, that meets a heat leak or a boil-off."""
        match target.unit.kind:
            case "power":
                self.other_heats = self._other_heats(self._total(target.value))
                return target.value
            case "mass flow":
                evaporation = target.value
            case "liquid flow":
                evaporation = target.value * self.liquid_density
            case "fraction rate" if self.inventory:
                evaporation = target.value * self.inventory
            case "fraction rate":
                raise InputError(f"{target.unit.name} needs the rig's liquid_mass.")
            case _ if self.reference_density:
                evaporation = target.value * self.reference_density * self.vapour_factor
            case _:
                raise InputError(
                    f"{target.unit.name} is read as a flow of gas, which means nothing without "
                    "a reference temperature. Give the rig a flow channel with a 'reference', or "
                    "give the target in kg/day or in L/day of liquid."
                )
        self.other_heats = self._other_heats(evaporation * self.latent_heat)
        return evaporation * self.latent_heat - self.other_heat


def _inventory(rig: Rig, liquid_density: float) -> tuple[float | None, str]:
    if rig.full_mass:
        return rig.full_mass.value, "the rig's full_mass"
    if rig.liquid_mass:
        return rig.liquid_mass.value, "the rig's liquid_mass"
    for gauge in rig.with_role("level").values():
        if gauge.capacity:
            return gauge.capacity.value * liquid_density, "the level gauge's capacity"
    if rig.geometry is None or not rig.geometry.inner_volume:
        return None, ""
    return rig.geometry.inner_volume * liquid_density, "the inner vessel, full"
