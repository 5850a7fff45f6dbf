"""Whether a step has settled, and on what value."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pipeline.reduction.disturbances import (
    course,
    dry_from,
    flow_disturbances,
    inventory_disturbances,
    noise_scale,
)
from pipeline.reduction.noise import Blocks
from pipeline.reduction.robust import BoolArray, FloatArray, IntArray
from pipeline.reduction.series import Series
from pipeline.reduction.transient import Transient, fit_transient
from pipeline.reporting.numbers import duration, percent
from rigs.rig import Rig

Status = Literal["steady", "extrapolated", "unsettled", "manual"]

# The start of a step has fast modes and the end of the ramp in it. The fit begins at the first
# of these shares of the step from which it describes the early data as well as the late.
_SKIPS = (0.04, 0.15, 0.3, 0.5)
_MISFIT = 1.7
_INSULATION_WINDOWS = 4.0
# An early answer needs a small uncertainty, a small remainder, and enough of the decay in sight.
_EARLY_U, _EARLY_REMAINDER, _EARLY_TIME_CONSTANTS = 0.025, 0.15, 2.0


@dataclass(frozen=True)
class Track:
    """A stretch of the series as one quantity, proportional to k_eff where that is known."""

    entries: IntArray  # the usable ones
    values: FloatArray  # at those, divided by `level`
    scale: FloatArray  # of their noise
    level: float  # W/K, or W where there is no temperature difference
    per_kelvin: bool
    masked: IntArray  # entries lost to refills and spikes
    astray: int  # how many of those, at the end, never came back
    ran_dry: bool

    def blocks(self, series: Series, skip: int = 0) -> Blocks:
        entries = self.entries[skip:]
        durations = None if series.durations is None else series.durations[entries]
        breaks = np.diff(entries, prepend=entries[0] - 1) > 1
        return Blocks.of(series.time[entries], self.scale[skip:], durations, breaks)


@dataclass(frozen=True)
class Verdict:
    """What a step or a window gave. Uncertainties and remainders are in units of `track.level`."""

    status: Status
    reason: str
    track: Track
    window: IntArray  # the entries that the point is the mean of
    u_mean: float  # of that mean, from noise
    u_transient: float = 0.0  # what the transient adds to it
    limit: float | None = None  # stands in for the mean
    remainder: float = float("nan")  # over the last steady window
    u_remainder: float = float("nan")
    time_left: float = float("nan")  # s until steady
    transient: Transient | None = None


def track_stretch(
    stretch: slice, series: Series, rig: Rig, disturbed: BoolArray | None = None
) -> Track | None:
    """The stretch without its disturbances, and any known ones; None if nothing is left."""
    window = series.bins_in(rig.steady.window.value, at_least=3)
    flow = series.conditions.mass_flow[stretch]
    wet = len(flow) if series.from_inventory else dry_from(flow, window)
    entries = np.arange(stretch.start, stretch.start + wet)
    heat, difference = series.balance.heat[entries], series.balance.temperature_difference[entries]
    per_kelvin = rig.geometry is not None and np.isfinite(difference).mean() >= 0.5
    values = heat / difference if per_kelvin else heat
    known = np.isfinite(values)
    if not known.any():
        return None
    entries, values = entries[known], values[known]

    # Noise is a share of the whole boil-off, of which the insulation's heat may be a small part.
    gross = series.balance.vented[entries] / (difference[known] if per_kelvin else 1.0)
    others = float(np.median(gross - values))
    astray = 0
    if series.from_inventory:
        masked, scale = inventory_disturbances(flow[:wet][known], window), np.ones(len(values))
    else:
        fitted = course(series.time[entries], values + others)
        masked, astray = flow_disturbances(values + others, fitted)
        scale = noise_scale(fitted)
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
        masked=entries[masked],
        astray=astray,
        ran_dry=wet < len(flow),
    )


def is_settled(remainder: float, u: float, tolerance: float) -> bool:
    """The remainder is within half the tolerance, and is known to within the tolerance.

    The second test is a little stricter than that: at the limit, twice the tolerance would still
    be quite possible, so the uncertainty must also rule that out.
    """
    size = abs(remainder)
    return size <= tolerance / 2 and size + 2.5 * u <= 2 * tolerance


def judge_step(track: Track, series: Series, rig: Rig) -> Verdict:
    window_length, tolerance = rig.steady.window.value, rig.steady.tolerance.value
    count = series.bins_in(window_length, at_least=3)
    last_window = track.entries[-count:]
    start, end = series.time[last_window[[0, -1]]]
    transient = _fit(track, series, count)
    if transient is None:
        spread = float(np.std(track.values[-count:])) or float("nan")
        return Verdict("unsettled", "too few readings to judge", track, last_window, spread)

    remainder, u_remainder = transient.remainder(start, end)
    objection = _objection(track, transient, series, count)
    status: Status = "unsettled"
    window, limit = last_window, None
    reason = f"{percent(remainder, signed=True)} ± {percent(u_remainder)} of transient is left"
    if objection:
        reason = objection
    elif is_settled(remainder, u_remainder, tolerance):
        status, reason, limit = "steady", "", transient.limit
        window = _settled_entries(track, transient, series, count, tolerance)
    elif len(track.entries) >= 1.5 * count and _is_pinned(
        transient, remainder, end - series.time[track.entries[0]]
    ):
        status, limit = "extrapolated", transient.limit
    elif abs(remainder) <= tolerance / 2:
        reason = f"too noisy or short to rule out a transient of {percent(u_remainder)}"

    u_mean = transient.u_of_mean(series.time[window[0]])
    if limit is None:
        u_transient = float(np.hypot(remainder, u_remainder))
        u_noise = u_mean
    else:
        u_noise = min(u_mean, transient.u_limit)
        u_transient = float(np.sqrt(transient.u_limit**2 - u_noise**2))
    wait = 0.0 if status == "steady" else _time_left(transient, end, window_length, tolerance)
    return Verdict(
        status,
        reason,
        track,
        window,
        u_noise,
        u_transient,
        limit,
        remainder,
        u_remainder,
        wait if status == "steady" or not objection else float("nan"),
        transient,
    )


def _fit(track: Track, series: Series, window: int) -> Transient | None:
    # However short the step, heat takes hours to soak through an insulation.
    plausible = _INSULATION_WINDOWS * window * series.spacing if track.per_kelvin else 0.0
    transient = None
    for share in _SKIPS:
        skip = round(share * len(track.entries))
        if transient and len(track.entries) - skip < window:
            break
        blocks = track.blocks(series, skip)
        transient = fit_transient(blocks, track.values[skip:], plausible) or transient
        if transient is None or transient.misfit < _MISFIT:
            break
    return transient


def _objection(track: Track, transient: Transient, series: Series, window: int) -> str:
    """Why no verdict on the transient can make this a point, if there is such a reason."""
    usable = len(track.entries)
    if usable < window:
        return f"only {duration(usable * series.spacing)} of data, less than the steady window"
    flow = float(np.mean(series.conditions.mass_flow[track.entries[-max(window, usable // 4) :]]))
    if flow <= 0:
        return "no boil-off"
    if track.per_kelvin and transient.limit <= 0:
        return "the corrections exceed the measured heat"
    if track.astray > min(window * 2 / 3, usable / 3):
        return (
            f"the boil-off left its course for the last {duration(track.astray * series.spacing)}"
        )
    if len(track.masked) > usable:
        return "disturbed for more than half of its time"
    return ""


def _is_pinned(transient: Transient, remainder: float, length: float) -> bool:
    return (
        transient.u_limit <= _EARLY_U * transient.limit
        and abs(remainder) <= _EARLY_REMAINDER * transient.limit
        and length >= _EARLY_TIME_CONSTANTS * transient.time_constant
    )


def _settled_entries(
    track: Track, transient: Transient, series: Series, at_least: int, tolerance: float
) -> IntArray:
    """The last window, and as much before it as has next to no transient left."""
    time = series.time[track.entries]
    first = len(time) - at_least
    for earlier in map(int, np.linspace(first, np.searchsorted(time, transient.origin), 24)):
        if abs(transient.remainder(time[earlier], time[earlier])[0]) > tolerance / 5:
            break
        first = min(first, earlier)
    return track.entries[first:]


def _time_left(transient: Transient, now: float, window: float, tolerance: float) -> float:
    """Seconds until a window's remainder is expected within half the tolerance; NaN if unknown."""
    for wait in (np.geomspace(0.01, 10, 60) * (now - transient.origin)).tolist():
        if is_settled(*transient.remainder(now + wait - window, now + wait), tolerance):
            return float(wait)
    return float("nan")
