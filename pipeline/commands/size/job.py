"""`size`, from its files and options to its result."""

from collections.abc import Mapping
from math import inf
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fits.correlation.law import Correlation
from fits.messages import setting
from fits.prediction import predict
from fits.specimen.estimates import SpecimenFit
from pipeline.commands.fit.on_request import FitRequest, own_fits
from pipeline.commands.inputs import alpha_remarks, boundaries, input_files, open_specimen
from pipeline.commands.size.result import SizedInsulation, SizeOutcome
from pipeline.commands.wording import OfInputs
from pipeline.formats.correlation import load_correlation
from pipeline.render.provenance import file_hashes, record
from pipeline.render.units import ChosenUnits, DisplayUnits
from rigs.boil_off import TARGET_KINDS, Vessel, constants
from rigs.errors import InputError
from rigs.files.rig import Rig, load_rig
from rigs.files.specimen import Specimen
from rigs.quantities import Quantity, parse_option
from rigs.sizing import Duty, find_thickness

if TYPE_CHECKING:
    from fits.correlation.result import CorrelationFit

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
    correlation: Correlation | Path | None = None,
    fit: FitRequest | SpecimenFit | None = None,
    units: ChosenUnits | None = None,
) -> SizeOutcome:
    """Size a layer around the rig's inner vessel, for a heat leak or a boil-off.

    `pressure` is in Pa, `warm` and `cold` in K, and `convection` in W/m²/K. `fit` is the
    specimen's, or a request to make one from its points.
    """
    if rig.geometry is None:
        raise InputError(f"{rig.source}: geometry: is required, for the vessel to insulate.")
    if target.value <= 0:
        raise InputError("must be above zero.").about(setting("target"))
    warm, cold, remarks = boundaries(specimen, rig, warm, cold)
    if rig.geometry.shape_factor:
        remarks.append(OfInputs.GIVEN_SHAPE_FACTOR())
    vessel, model = Vessel(rig, warm), specimen.model
    try:
        allowed = vessel.allowed_heat(target)
    except InputError as error:
        raise error.about(setting("target")) from None
    if warm == cold:
        raise InputError("the warm and cold boundaries are equal, so no heat flows.")
    if pressure is None:
        pressure = next(iter(constants(rig, "vacuum")), model.service_pressure)
    if pressure is None:
        pressure = min(model.listed_pressures, default=_EVACUATED)
        remarks.append(OfInputs.ASSUMED_VACUUM(pressure=pressure))
    correlation_file = correlation if isinstance(correlation, Path) else None
    correlation = load_correlation(correlation) if isinstance(correlation, Path) else correlation
    request = fit if isinstance(fit, FitRequest) else None
    fitted, of_fit = own_fits([specimen], request, rig, correlated=bool(correlation))
    subject = fit if isinstance(fit, SpecimenFit) else fitted.get(specimen.name, specimen)
    remarks += of_fit + ([] if fit or correlation else alpha_remarks(specimen, None))
    in_rig = predict(subject, pressure, warm, cold, gap=specimen.gap(rig), correlation=correlation)
    duty = Duty(pressure, warm, cold, convection)
    sizing = find_thickness(rig.geometry, in_rig.model, duty, allowed)
    hashes = file_hashes(input_files([specimen], Path(rig.source), correlation_file))
    settings = {"target": f"{target.unit.from_si(target.value):.12g} {target.unit.name}"}
    made_from = record(hashes, settings | {"fit": request and vars(request)})
    shown = DisplayUnits.of(rig.pressure_unit, units)
    return SizeOutcome(in_rig, sizing, duty, target, allowed, vessel, remarks, made_from, shown)


def size_insulation(
    specimen: Specimen | SpecimenFit | Mapping[str, Any] | str | PathLike[str],
    rig: Rig | Mapping[str, Any] | str | PathLike[str],
    target: float | str,
    *,
    pressure: float | None = None,
    warm: float | None = None,
    cold: float | None = None,
    convection: float | None = None,
    correlation: "Correlation | CorrelationFit | None" = None,
) -> SizedInsulation:
    """Find the thickness of insulation that meets a heat leak or a boil-off.

    Parameters
    ----------
    specimen
        What `rigs.load_specimen` takes or returns, or the `fits.fit_specimen` result of one.
    rig
        What `rigs.load_rig` takes or returns. Its geometry gives the vessel to insulate.
    target
        The heat through the insulation, W, or text with a unit, such as ``"0.5 %/day"``.
    pressure
        Of the gas in the insulation, Pa. By default the rig's fixed one, or the material's usual.
    warm, cold
        The boundary temperatures, K. By default those of the specimen or the rig.
    convection
        The outer surface's coefficient, W/m²/K. `warm` is then the air's temperature.
    correlation
        Gives a powder's α, as in `fits.predict`.

    Returns
    -------
    SizedInsulation
        Its `thickness` is None if none can meet the target, and its `warnings` then say why.

    Raises
    ------
    InputError
        If the rig has no geometry, or the target or a condition cannot be used.
    """
    fit = specimen if isinstance(specimen, SpecimenFit) else None
    if isinstance(specimen, SpecimenFit):
        given = specimen.specimen
        loaded = given if isinstance(given, Specimen) else Specimen(**vars(given))
    else:
        loaded = open_specimen(specimen)
    for name, value in {"warm": warm, "cold": cold, "convection": convection}.items():
        if value is not None and not (isinstance(value, Real) and 0 < value < inf):
            raise InputError(f"{name}: must be a number above zero, in SI, not {value!r}.")
    if pressure is not None and not (isinstance(pressure, Real) and 0 <= pressure < inf):
        raise InputError(f"pressure: must be an absolute pressure in Pa, not {pressure!r}.")
    curve: Any = getattr(correlation, "correlation", correlation)
    text = target if isinstance(target, str) else f"{target} W"
    outcome = run_size(
        loaded,
        load_rig(rig),
        parse_option("target", text, *TARGET_KINDS),
        pressure=pressure,
        warm=warm,
        cold=cold,
        convection=convection,
        correlation=curve,
        fit=fit,
    )
    return outcome.result()
