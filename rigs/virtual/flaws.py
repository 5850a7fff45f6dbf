"""The ways in which the virtual dewar can be as imperfect as a real one."""

from collections.abc import Iterable

from rigs.errors import InputError, did_you_mean

FLAWS = ("creep", "swing", "lag", "drift", "weather", "calibration")
CREEP = (0.05, 0.2)  # by which share the pressure rises within a step, drawn for each
SWING = 1.5  # K, of the warm wall each day
LAG = (300.0, 900.0)  # s, of the gas in the insulation behind the gauge
DRIFT = 0.003  # of the lowest flow: the daily swing of a flowmeter's zero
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
