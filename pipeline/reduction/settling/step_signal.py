"""A step's usable data, as the one quantity whose settling is judged."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reduction.events.event import MASKED, Event, Kind, bins_of
from pipeline.reduction.robust import robust_sigma, runs
from pipeline.reduction.settling.noise import Blocks
from pipeline.reduction.signals.conductance import conductance_of, course, noise_scale, pace_of
from pipeline.reduction.signals.series import Series
from rigs.files.rig import Rig

_NEAR = 0.05  # relative
_EDGE, _TAIL_SIGMAS = 5, 3  # bins on each side of a refill, which tell the level there


@dataclass(frozen=True)
class StepSignal:
    """A stretch of the series without its events, proportional to k_eff where that is known."""

    stretch: slice
    events: tuple[Event, ...]  # those of the run that reach into it
    bins: IntArray  # the usable ones
    masked: IntArray  # those lost to the events, other than bursts
    values: FloatArray  # at the usable bins, divided by `level`
    scale: FloatArray  # of their noise
    level: float  # W/K, or W where there is no temperature difference
    per_kelvin: bool
    pressure: float  # Pa, where `level` is taken; NaN if unknown
    lacks: str | None  # the role without whose readings there is no k_eff
    unread_end: int  # bins at the end that lack one
    is_dry: bool  # from its start, so that these are the data of an empty vessel
    departed: IntArray  # the masked bins at its end that never came back
    tails: float  # what repeated refills leave after their masks, relative
    settling: float  # s until it stayed near its last level
    spacing: float  # s
    window: int  # bins in a steady window

    @property
    def has_departed(self) -> bool:
        """Whether it ends off its course, and has been for longer than a refill would be."""
        return len(self.departed) > min(self.window * 2 / 3, len(self.bins) / 3)

    def event(self, kind: Kind) -> Event | None:
        return next((event for event in self.events if event.kind == kind), None)

    def blocks(self, series: Series, skip: int = 0) -> Blocks:
        bins = self.bins[skip:]
        breaks = np.diff(bins, prepend=bins[0] - 1) > 1 if series.from_inventory else None
        return Blocks.of(series.time[bins], self.scale[skip:], series.seconds[bins], breaks)


def step_signal(
    stretch: slice, series: Series, events: Sequence[Event], rig: Rig
) -> StepSignal | None:
    """None if the events leave nothing of the stretch."""
    spacing, window = pace_of(stretch, series, rig)
    start, end = series.time[stretch][[0, -1]]
    events = [event for event in events if event.start <= end and start <= event.end]
    bins, is_wet = np.arange(stretch.start, stretch.stop), ~bins_of(events, series, "dry")[stretch]
    if not (found := conductance_of(bins[is_wet] if is_wet.any() else bins, window, series, rig)):
        return None
    bins, masked = found.bins, bins_of(events, series, *MASKED)[found.bins]
    if masked.all():
        return None
    lost = masked & ~bins_of(events, series, "burst")[bins]
    kept, scale, tails = ~masked, np.ones(len(bins)), 0.0
    if not series.from_inventory:
        smooth = course(series.time[bins], found.as_metered)
        scale = noise_scale(smooth)
        is_refill = bins_of(events, series, "refill", "surge")[bins]
        tails = _unrecovered((found.as_metered - smooth) / scale, lost, is_refill)
    late = slice(-max(window, int(kept.sum()) // 4), None)
    level = (
        abs(float(np.mean((found.values if found.per_kelvin else found.gross)[kept][late]))) or 1.0
    )
    values = found.values[kept] / level
    return StepSignal(
        stretch=stretch,
        events=tuple(events),
        bins=bins[kept],
        masked=bins[lost],
        values=values,
        scale=scale[kept] / scale[kept][-1],
        level=level,
        per_kelvin=found.per_kelvin,
        pressure=series.mean_pressure(bins[kept][late]),
        lacks=found.lacks,
        unread_end=found.unread_end,
        is_dry=not is_wet.any(),
        departed=bins[bins_of(events, series, "departure")[bins]],
        tails=tails,
        settling=spacing * _bins_to_settle(series.smoothed(values, 2 * window), window),
        spacing=spacing,
        window=window,
    )


def _bins_to_settle(smooth: FloatArray, window: int) -> int:
    """Until the values stay near 1, or within their noise of it."""
    noise = robust_sigma(np.diff(smooth[::window], 2)) / np.sqrt(6)
    return int(np.flatnonzero(np.abs(smooth - 1) > max(_NEAR, 5 * noise)).max(initial=0))


def _unrecovered(misfit: FloatArray, masked: BoolArray, is_refill: BoolArray) -> float:
    """With repeated refills: how far above its level before one the flow is when the mask ends."""
    rises = [
        np.median(misfit[stop : stop + _EDGE]) - np.median(misfit[start - _EDGE : start])
        for start, stop in runs(masked)
        if stop - start >= _EDGE and start >= _EDGE and stop <= len(misfit) - _EDGE
        if is_refill[start:stop].any()
    ]
    rise = float(np.median(rises)) if len(rises) > 1 else 0.0
    return rise if rise > _TAIL_SIGMAS * robust_sigma(np.diff(misfit)) else 0.0
