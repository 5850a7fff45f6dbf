"""How much liquid is left in a growing run, and for how long."""

import math
from dataclasses import dataclass

import numpy as np

from pipeline.live.tracker import Tracker
from pipeline.reduction.signals.inventory import smoothed_loss_rate

# It is low with a tenth left, or with time enough to get to the lab once half has gone. A small
# vessel that is full, or one that is cooling down, would otherwise be low from the start.
_LOW_SHARE, _LOW_TIME, _HALF = 0.1, 2 * 3600.0, 0.5
_MARGIN_SHARE, _MARGIN_TIME = 0.05, 3600.0  # by which a low level must recover
_RATE_SPAN = 1 / 3  # of a steady window: longer than a refill's surge


@dataclass(frozen=True)
class LiquidLeft:
    mass: float  # kg
    share: float  # of a full vessel; NaN if that is unknown
    time_left: float  # s at the present boil-off; inf if there is none
    has_tare: bool  # it is a scale's reading, and so may hold the vessel's own weight
    may_miss_refill: bool  # it was added up from a flowmeter

    def is_low(self, *, was_low: bool) -> bool:
        share = self.share - (_MARGIN_SHARE if was_low else 0.0)
        is_soon = self.time_left < _LOW_TIME + (_MARGIN_TIME if was_low else 0.0)
        return share < _LOW_SHARE or (is_soon and not share > _HALF)


def liquid_left(tracker: Tracker, now: float) -> LiquidLeft | None:
    """From a level gauge, or else `full_mass` and the boil-off, or else a scale; `now` is in s."""
    rig, series = tracker.rig, tracker.series
    if series is None:
        return None
    liquid = rig.fluid.saturation(series.conditions.vent_pressure[-1:])
    density, window = float(liquid.liquid_density[0]), rig.steady.window.value
    count = series.bins_in(window, at_least=3)
    if series.from_inventory:
        rate = float(smoothed_loss_rate(series.bridged_flow[-4 * count :], count, series.grain)[-1])
    else:
        rate = float(np.median(series.bridged_flow[-series.bins_in(_RATE_SPAN * window, 3) :]))
    if rig.channels[rig.rate_channel].role != "level":
        rate *= float(liquid.vapour_factor[0])
    rate = max(rate, 0.0)

    full = rig.full_mass.value if rig.full_mass else math.nan
    level, scale = (tracker.latest(role) for role in ("level", "mass"))
    has_tare = False
    if math.isfinite(level):
        (gauge,) = rig.with_role("level").values()
        if gauge.capacity and not rig.full_mass:
            full = gauge.capacity.value * density
        mass = level * density
    elif rig.full_mass and series.inventory is not None and math.isfinite(scale):
        # The series takes a refill for a knock until it has lasted, so it gives only the tare.
        earlier = slice(-count, -(count // 2))
        left = rig.full_mass.value - series.conditions.boiled_off[earlier]
        tares = series.inventory[earlier] - left / liquid.vapour_factor[0]
        tare = float(np.median(tares)) if tares.size else scale - full
        mass = min((scale - tare) * float(liquid.vapour_factor[0]), full)
    elif rig.full_mass:  # it boils on while the meter is lost
        unseen = rate * (now - series.time[-1])
        mass = float(rig.liquid_left(series.conditions.boiled_off[-1] + unseen))
    elif math.isfinite(scale):
        mass, has_tare = scale, True
    else:
        return None
    if has_tare and mass < 0:  # it was zeroed with liquid in the vessel, and so tells nothing
        return None
    mass, by_flow = max(mass, 0.0), not (series.from_inventory or math.isfinite(level))
    return LiquidLeft(mass, mass / full, mass / rate if rate else math.inf, has_tare, by_flow)
