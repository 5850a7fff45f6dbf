"""A rig with a calibration's result in place of what its file declares.

The result is written into the rig's document, so it enters the budget as any declared value does,
and the runs that have it share it in a fit.
"""

from pipeline.reduction.calibrating.blank import BlankCalibration
from pipeline.reduction.calibrating.heater import HeaterCalibration
from rigs.errors import InputError
from rigs.files.channels import Channel
from rigs.files.documents import Document
from rigs.files.parasitic import HeatByLevel
from rigs.files.rig import Rig
from rigs.quantities import split_spread


def calibrated_meter(rig: Rig, found: HeaterCalibration) -> str:
    """The name of the channel that the heater run calibrated."""
    if found.meter not in rig.rate_channels and len(rig.rate_channels) > 1:
        raise InputError(f"its heater run calibrated '{found.meter}', which is none of its meters.")
    return found.meter if found.meter in rig.rate_channels else rig.rate_channel


def calibrated_gain(meter: Channel, found: HeaterCalibration, calibrated: Channel) -> float:
    """The `gain` for a run's meter, which was the channel `calibrated` in the heater run."""
    if meter.role != calibrated.role:
        raise InputError(
            f"its boil-off is measured as a {meter.role}, but its heater run's as a "
            f"{calibrated.role}, so that calibration does not apply."
        )
    conversions = [(each.logged_unit, each.unit) for each in (meter, calibrated)]
    if any(logged for logged, _ in conversions) and conversions[0] != conversions[1]:
        return meter.gain / found.response  # each gain also converts from its own logged unit
    return found.gain


def with_gain(rig: Rig, found: HeaterCalibration, calibrated: Channel) -> Document:
    """The calibration replaces the meter's uncertainty in %. That of its zero remains."""
    name = calibrated_meter(rig, found)
    document, meter = rig.document, rig.channels[name]
    channel = document["channels"][name]
    gain = calibrated_gain(meter, found, calibrated)
    fixed = [text for text in meter.uncertainty if split_spread(text)[1] != "%"]
    channel.pop("span", None)  # which stands for the keys below
    channel |= {
        "logged_unit": meter.logged_unit,
        "gain": f"{gain:.6g}",
        "uncertainty": [f"{100 * found.u_gain / abs(found.gain):.3g} %", *fixed],
    }
    for key in ("offset", "zero"):
        if (shift := meter.shift(key)) and (unit := meter.known_unit):
            value, u = (part * gain / meter.gain / unit.scale for part in (shift.value, shift.u))
            channel[key] = f"{value:.6g} {unit.name} +- {abs(u):.3g} {unit.name}"
    return document


def with_parasitic_heat(rig: Rig, found: BlankCalibration) -> Document:
    """A heat that follows the level keeps its slope, and is moved to pass through the blank's."""

    def typed(heat: float) -> str:
        return f"{max(heat, 0.0):.6g} W +- {found.u:.3g} W"

    declared = rig.parasitic_heat
    if not isinstance(declared, HeatByLevel):
        return rig.document | {"parasitic_heat": typed(found.parasitic_heat)}
    if found.level is None:
        raise InputError("its parasitic heat follows the level, so its blank needs `full_mass`.")
    shift = found.parasitic_heat - float(declared.at(found.level))
    rows = [[f"{100 * at.value:g} %", typed(heat.value + shift)] for at, heat in declared.by_level]
    return rig.document | {"parasitic_heat": {"by_level": rows}}
