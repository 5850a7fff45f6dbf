"""`size`, from its files and options to its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fits.constants import atm
from fits.models.gas_filled import GasFilled
from fits.models.insulation import Insulation
from fits.models.measured import Measured
from fits.models.mli import Multilayer
from fits.models.tabulated import Tabulated
from fits.prediction import predict
from pipeline.formats.correlation import load_correlation
from pipeline.jobs.boil_off import Vessel, vessel_of
from pipeline.jobs.inputs import boundaries, constants, input_files
from pipeline.jobs.predict import alpha_remarks
from pipeline.readable import significant
from pipeline.reports.predict import boil_off_columns
from pipeline.reports.provenance import file_hashes, record
from pipeline.reports.render.blocks import Block, Facts
from rigs.errors import InputError
from rigs.files.quantities import Quantity
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen
from rigs.gap import gap_of
from rigs.sizing import Duty, Sizing, find_thickness

_EVACUATED = 0.1  # Pa


@dataclass(frozen=True)
class SizeOutcome:
    name: str
    sizing: Sizing
    duty: Duty
    allowed_heat: float
    vessel: Vessel
    provenance: str
    warnings: Sequence[str]
    record: Mapping[str, Any]

    def _values(self) -> dict[str, Any]:
        layer = self.sizing.layer
        values = {"thickness": layer.thickness, "k_eff": layer.k_eff, "heat": layer.heat}
        layers = layer.model.layers if isinstance(layer.model, Multilayer) else None
        found = {**values, "layers": layers, **self.vessel.boil_off(layer.heat)}
        return found if self.sizing.met else dict.fromkeys(found)

    def json(self) -> dict[str, Any]:
        return {
            "specimen": self.name,
            **self._values(),
            "allowed_heat": self.allowed_heat,
            "critical_radius": self.sizing.critical_radius,
            **vars(self.duty),
            "provenance": self.provenance,
            "warnings": self.warnings,
            "record": self.record,
        }

    def blocks(self) -> list[Block]:
        if not self.sizing.met:
            return [f"{self.name}: no thickness can meet the target."]
        values, duty = self._values(), self.duty
        facts = {"thickness": f"{significant(values['thickness'] * 1e3, 4)} mm"}
        if values["layers"]:
            facts["layers"] = str(values["layers"])
        facts["k_eff"] = f"{significant(values['k_eff'] * 1e3)} mW/m/K"
        facts["conditions"] = f"{duty.pressure:g} Pa, between {duty.warm:.4g} and {duty.cold:.4g} K"
        if duty.convection:
            facts["outer surface"] = f"{float(self.sizing.layer.at.warm):.1f} K"
        for key, (heading, size) in boil_off_columns(self.vessel).items():
            facts[heading] = significant(values[key] and values[key] / size)
        simulated = ", from simulated data" if self.provenance == "simulated" else ""
        return [Facts(facts | self.vessel.assumptions(), f"{self.name}{simulated}")]


def _usual_pressure(model: Insulation) -> float:
    if isinstance(model, Tabulated):
        return model.pressure
    if isinstance(model, Measured):
        return min(model.pressures)
    return float(atm) if isinstance(model, GasFilled) else _EVACUATED


def _conversion(target: Quantity, allowed: float, vessel: Vessel) -> str:
    """How a boil-off became a heat, as a sentence to append."""
    if target.unit.kind == "power":
        return ""
    text = f" A boil-off of {target.unit.from_si(target.value):.6g} {target.unit.name}"
    if target.unit.kind == "fraction rate":
        text += f" of {vessel.inventory:.4g} kg ({vessel.inventory_basis})"
    text += f" takes {allowed + vessel.other_heat:.4g} W"
    if vessel.other_heat and allowed > 0:
        text += f", of which {vessel.other_heat:.4g} W is the rig's {vessel.other_heat_name}"
    return f"{text}."


def _why_not(sizing: Sizing, allowed: float, vessel: Vessel) -> str:
    if allowed <= 0:
        return (
            f"No thickness can meet the target: the rig's {vessel.other_heat_name}, "
            f"{vessel.other_heat:.3g} W, alone boils off more."
        )
    return (
        f"No thickness can meet the target of {allowed:.4g} W through the insulation: the best, "
        f"{sizing.layer.thickness:.3g} m, still lets {sizing.layer.heat:.4g} W through."
    )


def run_size(
    specimen: Specimen,
    rig: Rig,
    target: Quantity,
    *,
    pressure: float | None = None,
    warm: float | None = None,
    cold: float | None = None,
    convection: float | None = None,
    correlation_file: Path | None = None,
) -> SizeOutcome:
    """Size a layer around the rig's inner vessel, for a heat leak or a boil-off."""
    if rig.geometry is None:
        raise InputError(f"{rig.source}: geometry: is required, for the vessel to insulate.")
    if target.value <= 0:
        raise InputError("--target: must be above zero.")
    vessel = vessel_of(rig)
    allowed = vessel.allowed_heat(target)
    warm, cold, warnings = boundaries(specimen, rig, warm, cold)
    if warm == cold:
        raise InputError("the warm and cold boundaries are equal, so no heat flows.")
    if pressure is None:
        pressure = next(iter(constants(rig, "vacuum")), None)
    if pressure is None:
        pressure = _usual_pressure(specimen.model)
        if not isinstance(specimen.model, Tabulated | GasFilled):
            warnings.append(f"Assumed a vacuum of {pressure:g} Pa. Set it with --pressure.")
    correlation = load_correlation(correlation_file) if correlation_file else None
    warnings += alpha_remarks(specimen, correlation=correlation is not None)
    gap = gap_of(rig.geometry)
    prediction = predict(specimen, pressure, warm, cold, gap=gap, correlation=correlation)
    duty = Duty(pressure, warm, cold, convection)
    sizing = find_thickness(rig.geometry, prediction.model, duty, allowed)
    if not sizing.met:
        warnings.insert(0, _why_not(sizing, allowed, vessel) + _conversion(target, allowed, vessel))
    # Those that depend on the gap are asked again, for the gap that was found.
    in_rig = prediction.model.warnings(prediction.at)
    warnings += [warning for warning in prediction.warnings if warning not in in_rig]
    warnings += [*sizing.warnings, *sizing.layer.model.warnings(sizing.layer.at)]
    if prediction.band:
        rise = float(prediction.band[1][0] / prediction.k_eff[0] - 1)
        warnings.append(f"At 95 %, k_eff may be {rise * 100:.2g} % higher. No margin is included.")
    if target.unit.kind == "power" and vessel.other_heat:
        warnings.append(
            f"The target is the heat through the insulation. The rig's {vessel.other_heat_name}, "
            f"{vessel.other_heat:.3g} W, comes on top."
        )
    hashes = file_hashes(input_files([specimen], Path(rig.source), correlation_file))
    settings = {"target": f"{target.unit.from_si(target.value):.12g} {target.unit.name}"}
    return SizeOutcome(
        specimen.name,
        sizing,
        duty,
        allowed,
        vessel,
        prediction.provenance,
        warnings,
        record(hashes, settings),
    )
