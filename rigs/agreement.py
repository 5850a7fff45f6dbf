"""Whether what an instrument says about itself agrees with the rig file."""

from drivers.errors import SetupError
from drivers.protocol import Declared, Description
from fits.constants import zero_Celsius
from rigs.cryogens import Cryogen
from rigs.files.channels import METER_ROLES, Channel
from rigs.files.instruments import Instrument, source_of
from rigs.units import Unit, identify_unit

FORMULAS: dict[Cryogen, str] = {
    "nitrogen": "N2",
    "helium": "He",
    "hydrogen": "H2",
    "parahydrogen": "H2",
    "argon": "Ar",
    "oxygen": "O2",
    "neon": "Ne",
    "methane": "CH4",
}
_TEMPERATURE_TOLERANCE = 0.15  # K: 70 °F passes for 21 °C, at 0.04 % in flow
_PRESSURE_TOLERANCE = 5e-4  # 14.7 psia passes for 1 atm, but 1 bar does not


def conversion(instrument: Instrument, channel: Channel) -> tuple[Unit, Unit] | None:
    """The driver's fixed unit and the channel's, where readings go from one to the other."""
    fixed = identify_unit(instrument.driver.fixed_unit(source_of(channel)) or "")
    wanted = fixed and identify_unit(channel.recorded_unit or "", fixed.kind)
    return (fixed, wanted) if fixed and wanted and fixed != wanted else None


def _same_unit(one: str, other: str) -> bool:
    unit = identify_unit(one) or identify_unit(one, "pressure")  # micron is also a length
    if unit is None:
        return one.lower() == other.lower()
    return identify_unit(other, unit.kind) == unit


def contradiction(name: str, channel: Channel, declared: Declared) -> str | None:
    """What is wrong with taking this channel from a source that is declared so."""
    if declared.caveat and channel.role != "monitor":
        return f"{channel.source} {declared.caveat} for channels.{name}."
    if channel.recorded_unit and not _same_unit(declared.unit, channel.recorded_unit):
        return (
            f"it reads in {declared.unit}, but channels.{name}.{channel.recorded_unit_key} is "
            f"{channel.recorded_unit}. Change one of the two."
        )
    if channel.reference is None:
        return None
    kelvin, pascal = declared.reference_temperature, declared.reference_pressure
    if kelvin is not None and abs(kelvin - channel.reference.value) > _TEMPERATURE_TOLERANCE:
        return (
            f"its {declared.unit} refer to {kelvin - zero_Celsius:.4g} degC, but "
            f"channels.{name}.reference is {channel.reference.value - zero_Celsius:.4g} degC, "
            f"which would move the heat by {(kelvin / channel.reference.value - 1) * 100:+.1f} %. "
            "Change one of the two."
        )
    expected = channel.reference_pressure.value
    if pascal is not None and abs(pascal / expected - 1) > _PRESSURE_TOLERANCE:
        return (
            f"its {declared.unit} refer to {pascal / 1000:.6g} kPa, but "
            f"channels.{name}.reference_pressure is {expected / 1000:.6g} kPa. "
            "Change one of the two."
        )
    return None


def _check_gas(instrument: Instrument, gas: str, cryogen: Cryogen) -> None:
    usual = [FORMULAS[cryogen], cryogen, cryogen.removeprefix("para")]
    names = [instrument.gas] if instrument.gas else usual
    if gas.lower() not in (name.lower() for name in names):
        raise SetupError(
            f"it is set to the gas '{gas}', but the rig expects {names[0]}. "
            f"Select that gas on the meter. If '{gas}' is the same gas, or the channel's `gain` "
            f"corrects for it, add 'gas: {gas}' to instruments.{instrument.name}."
        )


def check_agreement(
    instrument: Instrument, description: Description, cryogen: Cryogen
) -> list[str]:
    """Raise `SetupError` for a contradiction, and return warnings about what cannot be asked."""
    warnings = list(description.warnings)
    for name, channel in instrument.channels.items():
        declared = description.sources.get(source_of(channel).name)
        if declared and (problem := contradiction(name, channel, declared)):
            raise SetupError(problem)
        if channel.role in METER_ROLES and description.gas:
            _check_gas(instrument, description.gas, cryogen)
        if declared and channel.reference and declared.reference_temperature is None:
            warnings.append(
                f"does not say what its {declared.unit} refer to. The rig's "
                f"{channel.reference.value - zero_Celsius:.4g} degC is taken on trust: check it "
                "against the meter's display or certificate."
            )
    return warnings
