"""Whether a step has settled, and on what value."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from fits.arrays import IntArray
from pipeline.readable import percent
from pipeline.reduction.settling.objections import objection
from pipeline.reduction.settling.tracks import Track
from pipeline.reduction.settling.transient import Transient, fit_transient
from pipeline.reduction.signals.series import Series
from rigs.files.rig import Rig

Status = Literal["steady", "extrapolated", "unsettled", "manual"]

# The start of a step has fast modes and the end of the ramp in it. The fit begins at the first
# of these shares of the step from which it describes the early data as well as the late.
_SKIPS = (0.04, 0.15, 0.3, 0.5)
_MISFIT = 1.7
_DRIFT = 0.03  # of the pressure, over the later half of a step
_INSULATION_WINDOWS = 4.0
# An early answer needs a small uncertainty, a small remainder, and enough of the decay in sight.
_EARLY_U, _EARLY_REMAINDER, _EARLY_TIME_CONSTANTS = 0.025, 0.15, 2.0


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


def is_settled(remainder: float, u: float, tolerance: float) -> bool:
    """The remainder is within half the tolerance, and is known to within the tolerance.

    The second test is a little stricter than that: at the limit, twice the tolerance would still
    be quite possible, so the uncertainty must also rule that out.
    """
    size = abs(remainder)
    return size <= tolerance / 2 and size + 2.5 * u <= 2 * tolerance


def judge_step(track: Track, series: Series, rig: Rig, expected: float) -> Verdict:
    """`expected` is the time constant, s, that the run's earlier steps suggest, or 0."""
    window_length, tolerance = rig.steady.window.value, rig.steady.tolerance.value
    count = track.window
    last_window = track.entries[-count:]
    start, end = series.time[last_window[[0, -1]]]
    transient = _fit(track, series, expected)
    if transient is None:
        spread = float(np.std(track.values[-count:])) or float("nan")
        return Verdict("unsettled", "too few readings to judge", track, last_window, spread)

    remainder, u_remainder = transient.remainder(start, end)
    obstacle = objection(track, transient, series, tolerance, expected)
    status: Status = "unsettled"
    window, limit = last_window, None
    reason = f"{percent(remainder, signed=True)} ± {percent(u_remainder)} of transient is left"
    reason += _drift(series, track.entries[len(track.entries) // 2 :])
    if obstacle:
        reason = obstacle
    elif is_settled(remainder, u_remainder, tolerance) and transient.u_limit <= 2 * tolerance:
        status, reason, limit = "steady", "", transient.limit
        window = _settled_entries(track, transient, series, count, tolerance)
    elif len(track.entries) >= 1.5 * count and _is_pinned(
        transient, remainder, end - series.time[track.entries[0]]
    ):
        status, limit = "extrapolated", transient.limit
    elif abs(remainder) <= tolerance / 2:
        reason = f"too noisy or short to rule out a transient of {percent(transient.u_limit)}"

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
        wait if status == "steady" or not obstacle else float("nan"),
        transient,
    )


def _fit(track: Track, series: Series, expected: float) -> Transient | None:
    # However short the step, heat takes hours to soak through an insulation.
    soak = _INSULATION_WINDOWS * track.window * track.spacing if track.per_kelvin else 0.0
    plausible = max(soak, expected)
    transient = None
    for share in _SKIPS:
        skip = round(share * len(track.entries))
        if transient and len(track.entries) - skip < track.window:
            break
        blocks = track.blocks(series, skip)
        transient = fit_transient(blocks, track.values[skip:], plausible) or transient
        if transient is None or transient.misfit < _MISFIT:
            break
    return transient


def _drift(series: Series, entries: IntArray) -> str:
    """A remark on a creeping pressure, which looks like a transient that never ends."""
    time, pressure = series.time[entries], series.conditions.pressure[entries]
    known = pressure > 0
    if known.sum() < 4:
        return ""
    slope = float(np.polyfit(time[known] - time[0], np.log(pressure[known]), 1)[0])
    moved = abs(slope) * np.ptp(time) > _DRIFT
    return f", and the pressure drifts by {percent(slope * 3600, signed=True)} an hour" * bool(
        moved
    )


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
