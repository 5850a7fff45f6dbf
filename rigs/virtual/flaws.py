"""The ways in which the virtual dewar can be as imperfect as a real one."""

from collections.abc import Iterable

from rigs.errors import InputError, did_you_mean

FLAWS = ("creep", "swing", "lag", "drift", "weather", "calibration", "bursts", "back-pressure")
CREEP = (0.05, 0.2)  # by which share the pressure rises within a step, drawn for each
SWING = 1.5  # K, of the warm wall each day
LAG = (300.0, 900.0)  # s, of the gas in the insulation behind the gauge
DRIFT = 0.003  # of the lowest flow: the daily swing of a flowmeter's zero
WITHHELD = (0.02, 0.05)  # the share of the heat that superheats the liquid
BETWEEN_BURSTS, BURST_TIME = (3600.0, 7200.0), 60.0  # s, drawn for each; and s in which one fades
FLASH_TIME = 300.0  # s in which a refill's gas then fades, as that is far more than a burst's
VENT_LAG = (360.0, 1000.0)  # s, of a full vessel's boil-off behind its heat
LARGEST_DROP = 0.12  # of the vent pressure, at the highest flow
NUSSELT = (3.0, 7.0)  # of a vent, with the flaw `calibration`
CALIBRATION = 2.0  # the most standard uncertainties by which a sensor is off


def named_flaws(names: Iterable[str]) -> tuple[str, ...]:
    """These names in their usual order, with ``all`` spelled out."""
    names = set(names)
    if unknown := names - {*FLAWS, "all"}:
        hint = did_you_mean(min(unknown), FLAWS)
        raise InputError(
            f"'{min(unknown)}' is not a flaw.{hint} Choose from {', '.join(FLAWS)}, all."
        )
    return tuple(flaw for flaw in FLAWS if flaw in names or "all" in names)
