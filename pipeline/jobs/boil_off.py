"""A heat leak as boil-off in each of the ways that it is quoted, and back."""

from dataclasses import dataclass
from math import pi

from pipeline.jobs.inputs import constants, vent_pressure
from rigs.errors import InputError
from rigs.files.quantities import Quantity
from rigs.files.rig import Rig
from rigs.units import Kind, Unit

TARGET_KINDS: tuple[Kind, ...] = (
    "power",
    "mass flow",
    "liquid flow",
    "fraction rate",
    "volume flow",
)


@dataclass(frozen=True)
class Vessel:
    """What turns heat into boil-off in one rig, in SI."""

    latent_heat: float
    liquid_density: float
    vapour_factor: float  # mass evaporated over mass vented
    parasitic_heat: float
    heater_power: float  # of any fixed heater
    inventory: float | None  # of liquid, kg
    inventory_basis: str
    flow_unit: Unit | None  # the flowmeter's
    reference_density: float | None  # of the gas, at a standard flow's reference

    @property
    def other_heat(self) -> float:
        return self.parasitic_heat + self.heater_power

    @property
    def other_heat_name(self) -> str:
        return " and ".join(self._other_heats())

    def _other_heats(self) -> dict[str, float]:
        heats = {"parasitic heat": self.parasitic_heat, "heater power": self.heater_power}
        return {name: heat for name, heat in heats.items() if heat}

    def boil_off(self, heat: float) -> dict[str, float | None]:
        """From the heat through the insulation, W. The rig's other heat is added."""
        total = heat + self.other_heat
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
                return target.value
            case "mass flow":
                evaporation = target.value
            case "liquid flow":
                evaporation = target.value * self.liquid_density
            case "fraction rate" if self.inventory:
                evaporation = target.value * self.inventory
            case "fraction rate":
                raise InputError(f"--target: {target.unit.name} needs the rig's liquid_mass.")
            case _ if self.reference_density:
                evaporation = target.value * self.reference_density * self.vapour_factor
            case _:
                raise InputError(
                    f"--target: {target.unit.name} is a flow of gas, which means nothing without "
                    "a reference temperature. Give the rig a flow channel with a 'reference', or "
                    "give the target in kg/day or in L/day of liquid."
                )
        return evaporation * self.latent_heat - self.other_heat

    def assumptions(self) -> dict[str, str]:
        found = {"latent heat": f"{self.latent_heat / 1e3:.5g} kJ/kg"}
        for name, heat in self._other_heats().items():
            found[name] = f"{heat:.4g} W, included in the boil-off"
        if self.inventory:
            found["liquid"] = f"{self.inventory:.4g} kg ({self.inventory_basis})"
        return found


def _inventory(rig: Rig, liquid_density: float) -> tuple[float | None, str]:
    if rig.liquid_mass:
        return rig.liquid_mass.value, "the rig's liquid_mass"
    for gauge in rig.with_role("level").values():
        if gauge.capacity:
            return gauge.capacity.value * liquid_density, "the level gauge's capacity"
    if rig.geometry is None or rig.geometry.shape == "flat-plate":
        return None, ""
    sizes = rig.geometry.sizes
    diameter = sizes["inner_diameter"]
    height = sizes.get("inner_height") or sizes.get("length") or 2 / 3 * diameter
    return pi / 4 * diameter**2 * height * liquid_density, "the inner vessel, full"


def vessel_of(rig: Rig) -> Vessel:
    liquid = rig.fluid.saturation(vent_pressure(rig))
    meter = next(iter(rig.with_role("flow").values()), None)
    unit, density = meter.known_unit if meter else None, None
    if meter and meter.reference:
        density = rig.fluid.gas_density(meter.reference.value, meter.reference_pressure.value)
    parasitic = rig.parasitic_heat.value if rig.parasitic_heat else 0.0
    return Vessel(
        float(liquid.latent_heat),
        float(liquid.liquid_density),
        float(liquid.vapour_factor),
        parasitic,
        sum(constants(rig, "heater")),
        *_inventory(rig, float(liquid.liquid_density)),
        unit,
        density,
    )
