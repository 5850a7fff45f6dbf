"""When a calibration must not be used, and what is doubtful about one that may."""

from collections.abc import Iterator
from math import isclose

from fits.messages import Message
from fits.readable import percent, with_uncertainty
from pipeline.commands.study.calibrations import CalibrationRun
from pipeline.commands.study.wording import BETTER_STEPS, OfCalibration
from pipeline.reduction.calibrating.applying import calibrated_gain, calibrated_meter
from pipeline.reduction.calibrating.blank import GAP, BlankCalibration
from pipeline.reduction.calibrating.heater import PLAUSIBLE_RESPONSE, HeaterCalibration
from pipeline.reduction.reduce import Reduction
from rigs.errors import InputError
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen

_USELESS = 0.1  # the relative uncertainty of a gain that is worse than any meter's own
_BEYOND_RANGE = 2.0  # times the highest calibrated flow
_CLEARLY = 3.0  # standard uncertainties


def usable_steps(found: HeaterCalibration | None, rig: Rig) -> HeaterCalibration:
    if not any(channel.constant is None for channel in rig.with_role("heater").values()):
        raise InputError(
            "its rig logs no heater. Add one to the calibration's entry, as in "
            "`rig: {channels: {heater: {role: heater, column: H, unit: W}}}`."
        )
    if found is None:
        raise InputError(
            "the heater was never stepped while the pressure and the walls were held. Hold each "
            "power for at least the rig's steady window, and check that it is in the right unit."
        )
    shown = f"{percent(found.response)} ± {percent(found.u_response)}"
    if not PLAUSIBLE_RESPONSE[0] < found.response < PLAUSIBLE_RESPONSE[1]:
        raise InputError(
            f"the boil-off shows {shown} of the heater's power, which no error of a gain explains. "
            "Check the units of both, and that the heater is in the liquid."
        )
    if found.u_response > _USELESS * found.response:
        raise InputError(f"its steps give only {shown} of the heater's power. {BETTER_STEPS}")
    return found


def of_heater(found: HeaterCalibration, rig: Rig) -> Iterator[Message]:
    if not found.u_power:
        yield OfCalibration.POWER_UNDECLARED()
    declared, u = rig.channels[found.meter].calibration.relative, found.u_fit / found.response
    if u > max(declared, rig.steady.tolerance.value):
        yield OfCalibration.POOR_GAIN(u=u)


def usable_blank(found: BlankCalibration) -> BlankCalibration:
    if found.parasitic_heat < -_CLEARLY * found.u:
        raise InputError(
            f"the parasitic heat comes to {with_uncertainty(found.parasitic_heat, found.u)} W, so "
            "its specimen conducts more than was measured in all. Check the specimen and the meter."
        )
    return found


def of_blank(found: BlankCalibration, gap: Specimen) -> Iterator[Message]:
    if not any(term.startswith(GAP) for term in found.terms):
        yield OfCalibration.GAP_UNDECLARED(name=gap.name)
    if found.parasitic_heat < 0:
        yield OfCalibration.NEGATIVE_HEAT()
    if found.widening > _CLEARLY:
        yield OfCalibration.POINTS_DISAGREE(widening=found.widening)


def of_use(calibration: CalibrationRun, declared: Rig, reduction: Reduction) -> Iterator[Message]:
    """About a run that was reduced with it, and whose rig was `declared` before that."""
    found = calibration.found
    if not isinstance(found, HeaterCalibration):
        return
    name = calibrated_meter(declared, found)
    meter = declared.channels[name]
    gain = calibrated_gain(meter, found, calibration.meter)
    if not isclose(gain * found.response, meter.gain):
        yield OfCalibration.GAIN_REPLACED(
            name=name,
            declared=meter.gain,
            measured=gain,
            source=calibration.source,
        )
    highest = max((step.point.mass_flow for step in reduction.steps), default=0.0)
    if (reach := highest * found.response / found.highest_flow) > _BEYOND_RANGE:
        yield OfCalibration.BEYOND_RANGE(reach=reach, source=calibration.source)
