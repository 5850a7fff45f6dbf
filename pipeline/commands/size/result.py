"""The result of `size`, as facts, JSON and warnings."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fits.constants import day, liter
from fits.messages import Code, Message, plain, worded
from fits.prediction import Prediction
from fits.readable import significant
from fits.summary import Summarised, Summary
from pipeline.commands.predict.result import boil_off_cells, vessel_facts
from pipeline.render.blocks import Block, Facts
from pipeline.render.units import DisplayUnits
from pipeline.render.voices import on_command_line
from rigs.boil_off import Vessel, could_be_liquid
from rigs.quantities import Quantity
from rigs.sizing import Duty, Sizing

_MEANINGS = {
    "power": "through the insulation",
    "mass flow": "of liquid evaporated",
    "liquid flow": "of liquid",
    "fraction rate": "of the liquid",
    "volume flow": "of vented gas",
}


class OfSizing(Code):
    OTHERS_SUFFICE = (
        "No thickness can meet the target: the rig's {others}, {heat:.3g} W, alone boils off more."
    )
    UNREACHABLE = (
        "No thickness can meet the target of {allowed:.4g} W through the insulation: the best, "
        "{thickness:.3g} m, still lets {heat:.4g} W through."
    )
    AS_HEAT = "A boil-off of {target} takes {heat:.4g} W{share}."
    READ_AS_GAS = (
        "The target, {target}, is read as vented gas at the flowmeter's reference.",
        "If you mean liquid, give {liquid:.6g} L/day.",
    )
    NO_MARGIN = "At 95 %, k_eff may be {rise} % higher. No margin is included."
    OTHERS_ON_TOP = (
        "The target is the heat through the insulation. The rig's {others}, {heat:.3g} W, comes on "
        "top."
    )
    BELOW_CRITICAL = (
        "The vessel is below the critical radius, {radius:.3g} mm: the first {peak:.3g} mm of "
        "insulation raise the heat flow."
    )
    GAP_WIDENED = "The blanket is thicker than the rig's gap, which was widened to hold it."
    ANY_WIDTH = "In high vacuum an empty gap's heat hardly depends on its width."
    ALREADY_MET = "{what} already meets the target."
    THICKER_MISSES = "A thickness from {start:.4g} mm {end} would miss the target."


@dataclass(frozen=True, repr=False)
class SizedInsulation(Summarised):
    """What `size_insulation` returns, in SI. The values are None if no thickness meets the target.

    Attributes
    ----------
    name
        The specimen's.
    thickness
        Of the insulation, m.
    layers
        How many, for MLI.
    k_eff
        Over the whole gap, W/m/K.
    heat
        Through the insulation, W.
    evaporation
        Of the liquid, kg/s, with the rig's other heats.
    provenance
        ``simulated`` if any input was, and otherwise ``derived``.
    warnings
        What was assumed, and what no margin covers.
    """

    name: str
    thickness: float | None
    layers: int | None
    k_eff: float | None
    heat: float | None
    evaporation: float | None
    provenance: str
    warnings: tuple[str, ...]

    def _summary(self) -> Summary:
        values = {
            "thickness [m]": self.thickness,
            **({"layers": self.layers} if self.layers else {}),
            "k_eff [W/m/K]": self.k_eff,
            "heat [W]": self.heat,
            "evaporation [kg/s]": self.evaporation,
        }
        columns = {heading: [value] for heading, value in values.items()}
        return Summary(f"{self.name}, {self.provenance}", columns, self.warnings)


@dataclass(frozen=True)
class SizeOutcome:
    """What `run_size` returns."""

    in_rig: Prediction  # for the rig's own gap
    sizing: Sizing
    duty: Duty
    target: Quantity
    allowed_heat: float  # W, through the insulation
    vessel: Vessel
    remarks: Sequence[Message]  # on the inputs
    record: Mapping[str, Any]
    units: DisplayUnits

    @property
    def _typed_target(self) -> str:
        unit = self.target.unit
        return f"{unit.from_si(self.target.value):.6g} {unit.name}"

    def _values(self) -> dict[str, Any]:
        layer = self.sizing.layer
        found = {
            "thickness": layer.thickness,
            "k_eff": layer.k_eff,
            "heat": layer.heat,
            "layers": self.sizing.layers,
            "k_blanket": layer.k_blanket,
            "gap": layer.at.required_gap.thickness if self.sizing.layers else None,
            **self.vessel.boil_off(layer.heat),
        }
        return found if self.sizing.met else dict.fromkeys(found)

    def result(self) -> SizedInsulation:
        values = self._values()
        return SizedInsulation(
            name=self.in_rig.name,
            **{key: values[key] for key in ("thickness", "layers", "k_eff", "heat", "evaporation")},
            provenance=self.in_rig.provenance,
            warnings=worded(self.messages),
        )

    def json(self) -> dict[str, Any]:
        return {
            "specimen": self.in_rig.name,
            **self._values(),
            "allowed_heat": self.allowed_heat,
            "critical_radius": self.sizing.critical_radius,
            **vars(self.duty),
            "provenance": self.in_rig.provenance,
            "warnings": self.warnings,
            "record": self.record,
        }

    def blocks(self) -> list[Block]:
        name, layer, duty = self.in_rig.name, self.sizing.layer, self.duty
        if not self.sizing.met:
            return [f"{name}: no thickness can meet the target."]
        facts = {
            "target": f"{self._typed_target} {_MEANINGS[self.target.unit.kind]}",
            "thickness": f"{significant(layer.thickness * 1e3, 4)} mm",
        }
        k, pressure, degrees = self.units.k_eff, self.units.pressure, self.units.temperature
        k_eff = f"{significant(k.from_si(layer.k_eff))} {k.name}"
        if k_blanket := layer.k_blanket:
            facts["layers"] = str(self.sizing.layers)
            facts["k of blanket"] = (
                f"{significant(k.from_si(k_blanket))} {k.name}, over that thickness"
            )
            gap = layer.at.required_gap.thickness
            k_eff += f", over the whole gap of {significant(gap * 1e3, 4)} mm"
        facts["k_eff"] = k_eff
        facts["conditions"] = (
            f"{pressure.from_si(duty.pressure):g} {pressure.name}, between "
            f"{degrees.from_si(duty.warm):.4g} and {degrees.from_si(duty.cold):.4g} {degrees.name}"
        )
        if duty.convection:
            facts["outer surface"] = f"{degrees.from_si(float(layer.at.warm)):.1f} {degrees.name}"
        facts |= boil_off_cells(self._values(), self.vessel, self.units)
        facts |= vessel_facts(self.vessel, self.units)
        simulated = ", from simulated data" if self.in_rig.provenance == "simulated" else ""
        return [Facts(facts, name + simulated)]

    @property
    def warnings(self) -> Sequence[str]:
        return worded(self.messages, on_command_line)

    @property
    def messages(self) -> list[Message]:
        in_rig, layer, vessel = self.in_rig, self.sizing.layer, self.vessel
        found = [*self.remarks] if self.sizing.met else [*self._why_not(), *self.remarks]
        if could_be_liquid(self.target.unit):
            liquid = self.target.value / liter * day
            found.append(OfSizing.READ_AS_GAS(target=self._typed_target, liquid=liquid))
        # The model's own depend on the gap, so they are asked again for the gap that was found.
        stale = in_rig.model.warnings(in_rig.at)
        found += [message for message in in_rig.messages if str(message) not in stale]
        found += [*self._on_the_thickness(), *plain(layer.model.warnings(layer.at))]
        if in_rig.band:
            rise = significant(100 * (in_rig.band[1][0] / in_rig.k_eff[0] - 1), 2)
            found.append(OfSizing.NO_MARGIN(rise=rise))
        if self.target.unit.kind == "power" and vessel.other_heat:
            others = " and ".join(vessel.other_heats)
            found.append(OfSizing.OTHERS_ON_TOP(others=others, heat=vessel.other_heat))
        return found

    def _on_the_thickness(self) -> Iterator[Message]:
        sizing, layer = self.sizing, self.sizing.layer
        if sizing.critical_radius and sizing.peak > 0:
            yield OfSizing.BELOW_CRITICAL(
                radius=sizing.critical_radius * 1e3, peak=sizing.peak * 1e3
            )
        if sizing.layers and sizing.met and layer.thickness > self.in_rig.at.required_gap.thickness:
            yield OfSizing.GAP_WIDENED()
        if layer.model.needs_gap and not sizing.layers:
            yield OfSizing.ANY_WIDTH()
        if layer.thickness == 0:
            what = "The narrowest gap" if layer.model.needs_gap else "The bare vessel"
            yield OfSizing.ALREADY_MET(what=what)
        if misses := sizing.misses:
            end = f"to {misses[1] * 1e3:.4g} mm" if len(misses) > 1 else "upward"
            yield OfSizing.THICKER_MISSES(start=misses[0] * 1e3, end=end)

    def _why_not(self) -> Iterator[Message]:
        """Why no thickness will do, and how a boil-off became a heat."""
        allowed, vessel, layer = self.allowed_heat, self.vessel, self.sizing.layer
        kind, others = self.target.unit.kind, " and ".join(vessel.other_heats)
        if allowed <= 0:
            yield OfSizing.OTHERS_SUFFICE(others=others, heat=vessel.other_heat)
        else:
            yield OfSizing.UNREACHABLE(allowed=allowed, thickness=layer.thickness, heat=layer.heat)
        if kind != "power":
            target, share = self._typed_target, ""
            if kind == "fraction rate":
                target += f" of {vessel.inventory:.4g} kg ({vessel.inventory_basis})"
            if vessel.other_heat and allowed > 0:
                share = f", of which {vessel.other_heat:.4g} W is the rig's {others}"
            yield OfSizing.AS_HEAT(target=target, heat=allowed + vessel.other_heat, share=share)
