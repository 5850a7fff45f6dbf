"""A step's usable data, as the one quantity whose settling is judged."""

from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reduction.robust import robust_sigma, rolling_median, typical_spacing
from pipeline.reduction.settling.noise import Blocks
from pipeline.reduction.signals.series import Series
from pipeline.reduction.steps import disturbances
from pipeline.reduction.steps.disturbances import Bump, late_bump
from rigs.files.rig import Rig

_NEAR = 0.05  # relative
_ENOUGH_WINDOWS = 3  # of a long step, in which a channel that was then lost gave readings
DRY = 0.3  # of the earlier boil-off; the neck of an empty vessel still breathes a little


@dataclass(frozen=True)
class Track:
    """A stretch of the series as one quantity, proportional to k_eff where that is known."""

    entries: IntArray  # the usable ones
    values: FloatArray  # at those, divided by `level`
    scale: FloatArray  # of their noise
    level: float  # W/K, or W where there is no temperature difference
    per_kelvin: bool
    pressure: float  # Pa, where `level` is taken; NaN if unknown
    masked: IntArray  # entries lost to refills and spikes
    outlying_end: int  # how many of those, at the end, never came back
    bump: Bump  # a small one at the end, which is masked too
    lacks: str | None  # the role without whose readings there is no k_eff
    unread_end: int  # entries at the end that lack one
    ran_dry: bool
    shift: float  # of a level boil-off that moved for good, relative
    tails: float  # what repeated refills leave after their masks, relative
    settling: float  # s until it stayed near its last level
    spacing: float  # s
    window: int  # entries in a steady window

    def blocks(self, series: Series, skip: int = 0) -> Blocks:
        entries = self.entries[skip:]
        durations = None if series.durations is None else series.durations[entries]
        breaks = np.diff(entries, prepend=entries[0] - 1) > 1
        return Blocks.of(series.time[entries], self.scale[skip:], durations, breaks)


def track_stretch(
    stretch: slice, series: Series, rig: Rig, disturbed: BoolArray | None = None
) -> Track | None:
    """The stretch without its disturbances, and any known ones; None if nothing is left."""
    time, flow = series.time[stretch], series.bridged_flow[stretch]
    spacing = typical_spacing(time[len(time) // 2 :]) or series.spacing  # loggers get reset
    window = max(round(rig.steady.window.value / spacing), 3)
    rate = disturbances.smoothed_loss_rate(flow, window) if series.from_inventory else flow
    leaves, share = disturbances.lasting_shift(rate, window) or (len(flow), 1.0)
    wet = leaves if share < DRY else len(flow)
    # A later shift may be a refill that the step's end cut short.
    shifted = share >= DRY and not series.from_inventory and leaves < len(flow) - 3 * window
    entries = np.arange(stretch.start, stretch.start + wet)
    heat, difference = series.balance.heat[entries], series.balance.temperature_difference[entries]

    def is_enough(values: FloatArray) -> bool:
        return bool(np.isfinite(values).sum() >= min(len(values) / 2, _ENOUGH_WINDOWS * window))

    lacks = None if is_enough(heat) else "heater"
    per_kelvin = rig.geometry is not None and is_enough(heat / difference)
    if rig.geometry and rig.with_role("warm") and not is_enough(series.conditions.warm[entries]):
        lacks = "warm"
    if not is_enough(heat):
        heat = series.balance.vented[entries]
    values = heat / difference if per_kelvin else heat
    known = np.isfinite(values) & ~series.excluded[entries]
    if not known.any():
        return None
    unread_end = int(np.argmax(np.isfinite(values)[::-1]))
    entries, values = entries[known], values[known]

    # Noise is a share of the whole boil-off, of which the insulation's heat may be a small part.
    gross = series.balance.vented[entries] / (difference[known] if per_kelvin else 1.0)
    others = float(np.median(gross - values))
    outlying_end, tails = 0, 0.0
    if series.from_inventory:
        masked = disturbances.inventory_disturbances(flow[:wet][known], window)
        scale = np.ones(len(values))
    else:
        fitted = disturbances.course(series.time[entries], values + others)
        masked, outlying_end = disturbances.flow_disturbances(values + others, fitted)
        scale = disturbances.noise_scale(fitted)
        tails = disturbances.unrecovered((values + others - fitted) / scale, masked)
    bump = Bump()
    if disturbed is None and not series.from_inventory:  # a window that was picked stays whole
        bump = late_bump(values + others, window, rig.steady.tolerance.value)
    if bump.length:
        masked[-bump.length :], outlying_end = True, 0
    if disturbed is not None:
        masked |= disturbed[entries]
    if masked.all():
        return None
    kept = ~masked
    late = slice(-max(window, int(kept.sum()) // 4), None)
    level = abs(float(np.mean((values if per_kelvin else gross)[kept][late]))) or 1.0
    return Track(
        entries=entries[kept],
        values=values[kept] / level,
        scale=scale[kept] / scale[kept][-1],
        level=level,
        per_kelvin=bool(per_kelvin),
        pressure=series.mean_pressure(entries[kept][late]),
        masked=entries[masked],
        outlying_end=outlying_end,
        bump=bump,
        lacks=lacks,
        unread_end=unread_end,
        ran_dry=share < DRY,
        shift=share - 1 if shifted else 0.0,
        tails=tails,
        settling=spacing * _entries_to_settle(values[kept] / level, window, series.from_inventory),
        spacing=spacing,
        window=window,
    )


def _entries_to_settle(values: FloatArray, window: int, from_inventory: bool) -> int:
    """Until the values stay near 1, or within their noise of it."""
    smooth = (disturbances.smoothed_loss_rate if from_inventory else rolling_median)(
        values, 2 * window
    )
    noise = robust_sigma(np.diff(smooth[::window], 2)) / np.sqrt(6)
    return int(np.flatnonzero(np.abs(smooth - 1) > max(_NEAR, 5 * noise)).max(initial=0))
