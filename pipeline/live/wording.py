"""A growing run's verdicts and alarms, as sentences."""

import math
from collections.abc import Sequence

from fits.messages import without_settings
from fits.readable import duration, percent, significant
from pipeline.formats.run.header import inert
from pipeline.live.liquid import LiquidLeft
from pipeline.reduction.point import Point
from pipeline.render.units import DisplayUnits, in_unit
from rigs.files.rig import Rig

TOO_EARLY = "Too early to tell: collecting the first data."
CHANGING = "The conditions are changing. Waiting for them to hold."
RAN_DRY = "The boil-off has collapsed. Has the liquid run out?"
MOVE_ON = "You can move to the next step."

_WAIT_STEP = 300  # s; a time left is known no better


def _roughly(seconds: float) -> str:
    return duration(max(round(seconds / _WAIT_STEP), 1) * _WAIT_STEP)


def point_text(point: Point, units: DisplayUnits) -> str:
    """Its k_eff, or its heat where the rig gives no k_eff."""
    if math.isfinite(point.k_eff):
        return f"{in_unit(units.k_eff, point.k_eff, point.u_k_eff)} {units.k_eff.name}"
    return f"{in_unit(units.heat, point.heat, point.u_heat)} {units.heat.name}"


def found(point: Point, units: DisplayUnits) -> str:
    return f"{point.status.capitalize()} at {point_text(point, units)}."


def not_yet(point: Point, units: DisplayUnits) -> str:
    wait = _roughly(point.time_left) if math.isfinite(point.time_left) else None
    if point.status in ("extrapolated", "modelled"):
        outlook = f" Steady in about {wait}." if wait else ""
        return f"Settling toward {point_text(point, units)}.{outlook}"
    reason = point.reason and point.reason.worded(without_settings)
    return f"Not steady: {reason}" + (f" Steady in very roughly {wait}." if wait else "")


def instruments_of(names: Sequence[str], rig: Rig) -> tuple[str, ...]:
    sources = (rig.channels[name].source for name in names)
    return tuple(dict.fromkeys(source.partition(".")[0] for source in sources if source))


def channels_text(names: Sequence[str], rig: Rig) -> str:
    """As in ``'top', 'side' (scanner)``."""
    listed, instruments = ", ".join(f"'{name}'" for name in names), instruments_of(names, rig)
    return f"{listed} ({', '.join(instruments)})" if instruments else listed


def lost(names: Sequence[str], rig: Rig, age: float, status: str = "") -> str:
    """With whatever a row's `status` says about them."""
    subjects = tuple(f"{inert(name)}: " for name in (*names, *instruments_of(names, rig)))
    causes = [part for part in status.split(" / ") if part.startswith(subjects)]
    cause = f" The log says: {causes[0].rstrip('.')}." if causes else ""
    return f"No reading of {channels_text(names, rig)} for {duration(round(age))}.{cause}"


def back(names: Sequence[str], rig: Rig) -> str:
    return f"Readings of {channels_text(names, rig)} are back."


def recovering(names: Sequence[str], rig: Rig) -> str:
    return f"Readings of {channels_text(names, rig)} are back, but must stay for a while."


def distrusted(names: Sequence[str], rig: Rig, age: float) -> str:
    return (
        f"No believable reading of {channels_text(names, rig)} for {duration(round(age))}: "
        "it is stuck at one value, or open on and off."
    )


def stopped(age: float) -> str:
    return f"No new data for {duration(round(age))}. Has the logger stopped?"


def liquid_text(liquid: LiquidLeft) -> str:
    share = f" ({percent(liquid.share, 0)})" if math.isfinite(liquid.share) else ""
    left = f"{significant(liquid.mass)} kg{share} of liquid is left"
    if not liquid.mass:
        return "No liquid is left."
    if math.isfinite(liquid.time_left):
        left += f", for about {_roughly(liquid.time_left)} at this boil-off"
    return f"{left}, if the scale reads zero when empty." if liquid.has_tare else f"{left}."


def low(liquid: LiquidLeft) -> str:
    cure = " If this stays after a refill, note it as Refilled." if liquid.may_miss_refill else ""
    return f"The liquid is low. {liquid_text(liquid)}{cure}"
