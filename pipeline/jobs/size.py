"""`size`, from its files and options to its result."""

from pathlib import Path

from fits.prediction import predict
from pipeline.formats.correlation import load_correlation
from pipeline.jobs.inputs import alpha_remarks, boundaries, input_files
from pipeline.jobs.own_fits import FitRequest, own_fits
from pipeline.reports.provenance import file_hashes, record
from pipeline.reports.size import SizeOutcome
from pipeline.reports.units import ChosenUnits, DisplayUnits
from rigs.boil_off import Vessel, constants
from rigs.errors import InputError
from rigs.files.quantities import Quantity
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen
from rigs.sizing import Duty, find_thickness

_EVACUATED = 0.1  # Pa: about the end of high vacuum, where gas hardly conducts in a powder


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
    fit: FitRequest | None = None,
    units: ChosenUnits | None = None,
) -> SizeOutcome:
    """Size a layer around the rig's inner vessel, for a heat leak or a boil-off.

    `pressure` is in Pa, `warm` and `cold` in K, and `convection` in W/m²/K. With `fit`, the
    specimen is first fitted to its points.
    """
    if rig.geometry is None:
        raise InputError(f"{rig.source}: geometry: is required, for the vessel to insulate.")
    if target.value <= 0:
        raise InputError("--target: must be above zero.")
    vessel, model = Vessel(rig), specimen.model
    try:
        allowed = vessel.allowed_heat(target)
    except InputError as error:
        raise InputError(f"--target: {error}") from None
    warm, cold, remarks = boundaries(specimen, rig, warm, cold)
    if warm == cold:
        raise InputError("the warm and cold boundaries are equal, so no heat flows.")
    if pressure is None:
        pressure = next(iter(constants(rig, "vacuum")), model.service_pressure)
    if pressure is None:
        pressure = min(model.listed_pressures, default=_EVACUATED)
        remarks.append(f"Assumed a vacuum of {pressure:g} Pa. Set it with --pressure.")
    correlation = load_correlation(correlation_file) if correlation_file else None
    fitted, of_fit = own_fits([specimen], fit, rig, correlated=bool(correlation))
    remarks += of_fit + alpha_remarks(specimen, correlation_file)
    subject = fitted.get(specimen.name, specimen)
    in_rig = predict(subject, pressure, warm, cold, gap=specimen.gap(rig), correlation=correlation)
    duty = Duty(pressure, warm, cold, convection)
    sizing = find_thickness(rig.geometry, in_rig.model, duty, allowed)
    hashes = file_hashes(input_files([specimen], Path(rig.source), correlation_file))
    settings = {"target": f"{target.unit.from_si(target.value):.12g} {target.unit.name}"}
    made_from = record(hashes, settings | {"fit": fit and vars(fit)})
    shown = DisplayUnits.of(rig.pressure_unit, units)
    return SizeOutcome(in_rig, sizing, duty, target, allowed, vessel, remarks, made_from, shown)
