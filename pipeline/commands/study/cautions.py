"""When a calibration must not be used, and what is doubtful about one that may."""

from collections.abc import Iterator
from math import isclose

from fits.readable import percent, with_uncertainty
from pipeline.commands.study.calibrations import CalibrationRun
from pipeline.reduction.calibrating.applying import calibrated_gain
from pipeline.reduction.calibrating.blank import GAP, BlankCalibration
from pipeline.reduction.calibrating.heater import PLAUSIBLE_RESPONSE, HeaterCalibration
from pipeline.reduction.reduce import Reduction
from rigs.errors import InputError
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen

_USELESS = 0.1  # the relative uncertainty of a gain that is worse than any meter's own
_BEYOND_RANGE = 2.0  # times the highest calibrated flow
_CLEARLY = 3.0  # standard uncertainties
_BETTER_STEPS = "Hold larger steps for longer, and return to zero at the end."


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
        raise InputError(f"its steps give only {shown} of the heater's power. {_BETTER_STEPS}")
    return found


def of_heater(found: HeaterCalibration, rig: Rig) -> Iterator[str]:
    if not found.u_power:
        yield "The heater declares no `uncertainty`, so that of the gain leaves its power out."
    declared, u = rig.channels[rig.rate_channel].calibration.relative, found.u_fit / found.response
    if u > max(declared, rig.steady.tolerance.value):
        yield f"The steps fix the gain only to {percent(u)}. {_BETTER_STEPS}"


def usable_blank(found: BlankCalibration) -> BlankCalibration:
    if found.parasitic_heat < -_CLEARLY * found.u:
        raise InputError(
            f"the parasitic heat comes to {with_uncertainty(found.parasitic_heat, found.u)} W, so "
            "its specimen conducts more than was measured in all. Check the specimen and the meter."
        )
    return found


def of_blank(found: BlankCalibration, gap: Specimen) -> Iterator[str]:
    if not any(term.startswith(GAP) for term in found.terms):
        yield (
            f"The known gap, {gap.name}, states no uncertainty, so that of the parasitic heat is "
            "too small. Give its values a `+-`, as in `emissivity: 0.05 +- 0.01`."
        )
    if found.parasitic_heat < 0:
        yield "The parasitic heat is negative within its uncertainty, and its runs take it as zero."
    if found.widening > _CLEARLY:
        yield (
            f"Its points disagree by {found.widening:.1f} times their errors, which were widened "
            "to match. The gap may not be what its specimen says."
        )


def of_use(calibration: CalibrationRun, declared: Rig, reduction: Reduction) -> Iterator[str]:
    """About a run that was reduced with it, and whose rig was `declared` before that."""
    found = calibration.found
    if not isinstance(found, HeaterCalibration):
        return
    meter = declared.channels[declared.rate_channel]
    gain = calibrated_gain(meter, found, calibration.meter)
    if not isclose(gain * found.response, meter.gain):
        yield (
            f"Its rig gives '{declared.rate_channel}' the gain {meter.gain:g}, but the "
            f"{gain:.4g} that {calibration.source} measured is used in its place."
        )
    highest = max((step.point.mass_flow for step in reduction.steps), default=0.0)
    if (reach := highest * found.response / found.highest_flow) > _BEYOND_RANGE:
        yield (
            f"Its boil-off reaches {reach:.2g} times the highest in {calibration.source}. The gain "
            "holds there only if the meter is linear."
        )
