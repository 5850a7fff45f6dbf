"""Whether a step has settled, and on what value."""

from dataclasses import dataclass, field
from math import hypot
from typing import Literal

import numpy as np

from fits.arrays import IntArray
from pipeline.reduction.findings import Finding, Why
from pipeline.reduction.settling.drift import Drift
from pipeline.reduction.settling.objections import lack, objection
from pipeline.reduction.settling.step_signal import Track
from pipeline.reduction.settling.transient import Transient, fit_transient
from pipeline.reduction.signals.series import Series
from rigs.files.rig import Rig

Status = Literal["steady", "modelled", "extrapolated", "unsettled", "manual"]

# The start of a step has fast modes and the end of the ramp in it. The fit begins at the first
# of these shares of the step from which it describes the early data as well as the late.
_SKIPS = (0.04, 0.15, 0.3, 0.5)
_MISFIT = 1.7  # early residuals over late ones; correlated noise alone seldom gives more
_MIMICKED = 1 / 2  # of a step's length: a decay this slow can cancel a steady drift throughout
_INSULATION_WINDOWS = 4.0  # however short the step, heat takes hours to soak through
_WALL_MATTERS = 1 / 3  # of the tolerance; less is within what a steady step may have left
_RULED_OUT = 2.5  # standard uncertainties: one chance in 160
_NEXT_TO_NONE = 1 / 5  # of the tolerance: data with less transient join a steady point's window
# An early answer needs a small uncertainty, a small remainder, and enough of the decay in sight.
_EARLY_U, _EARLY_REMAINDER, _EARLY_TIME_CONSTANTS, _EARLY_WINDOWS = 0.025, 0.15, 2.0, 1.5


@dataclass(frozen=True)
class Verdict:
    """What a step or a window gave. Uncertainties and remainders are in units of `track.level`."""

    status: Status
    reason: Finding | None
    track: Track
    window: IntArray  # the entries that the point is the mean of
    own: dict[str, float]  # the point's own uncertainties, by term
    limit: float | None = None  # stands in for the mean
    remainder: float = float("nan")  # over the last steady window
    u_remainder: float = float("nan")
    time_left: float = float("nan")  # s until steady
    transient: Transient | None = None  # as the step method sees it
    is_held: bool = False  # steady by itself, with nothing adrift
    creeps: bool = False  # in its pressure
    is_fitted: bool = False  # by the conduction fit of the whole run, which also gives these two:
    shared: dict[str, float] = field(default_factory=dict)  # with its other points; signed
    u_weather: float = 0.0  # the weather's part, own and shared

    @property
    def u(self) -> float:
        return hypot(*self.own.values(), *self.shared.values())

    def is_enough(self, tolerance: float) -> bool:
        """Whether the step has been held long enough for its point."""
        if self.status != "modelled" or len(self.track.entries) < self.track.window:
            return self.status == "steady"
        u = self.u / (self.limit or np.nan)
        return u <= tolerance or abs(self.remainder) <= tolerance


def is_settled(remainder: float, u: float, tolerance: float) -> bool:
    """The remainder is within half the tolerance, and is known to within the tolerance.

    The second test is a little stricter than that: at the limit, twice the tolerance would still
    be quite possible, so the uncertainty must also rule that out.
    """
    size = abs(remainder)
    return size <= tolerance / 2 and size + _RULED_OUT * u <= 2 * tolerance


def judge_step(track: Track, series: Series, rig: Rig, expected: float, drift: Drift) -> Verdict:
    """`expected` is the time constant, s, that the run's earlier steps suggest, or 0."""
    tolerance, window = rig.steady.tolerance.value, track.entries[-track.window :]
    start, end = series.time[window[[0, -1]]]
    soak = _INSULATION_WINDOWS * track.window * track.spacing if track.per_kelvin else 0.0
    lagging = drift.wall_lag if drift.wall_lag > _WALL_MATTERS * tolerance else 0.0
    is_adrift = bool(drift.creep or lagging)
    slowest = max(soak, expected, drift.delay if is_adrift else 0.0)  # plausible time constant
    transient = _fit(track, series, slowest)
    if transient is None:
        spread = float(np.std(track.values[-track.window :])) or float("nan")
        return Verdict(
            "unsettled",
            lack(track) or Finding(Why.TOO_FEW),
            track,
            window,
            {"noise": spread, "transient": 0.0},
        )
    remainder, u_remainder = transient.remainder(start, end)
    reason = lack(track) or objection(track, transient, series, tolerance, expected)
    held = float(np.ptp(series.time[track.entries]))
    hidden = drift.heat_rate * max(slowest, _MIMICKED * held)
    if not reason and hidden > tolerance:
        reason = Finding(Why.DRIFT_HIDES, hourly=drift.creep * 3600, hidden=hidden)
    elif not reason and (hidden + lagging > tolerance or (is_adrift and held < drift.delay)):
        reason = Finding(Why.SLOW_AND_ADRIFT, delay=drift.delay)
    status: Status = "unsettled"
    if reason:
        wait = float("nan")
    elif is_settled(remainder, u_remainder, tolerance) and transient.u_limit <= 2 * tolerance:
        status, wait = "steady", 0.0
        window = _settled_entries(track, transient, series, tolerance)
    else:
        wait = _time_left(transient, end, rig.steady.window.value, tolerance)
        reason = Finding(Why.TRANSIENT, remainder=remainder, u=u_remainder)
        # A drift that bends the flow a little moves its extrapolation a lot.
        if hidden + lagging <= tolerance / 2 and _is_pinned(transient, remainder, track, series):
            status = "extrapolated"
        elif abs(remainder) <= tolerance / 2:
            reason = Finding(Why.TOO_NOISY, size=transient.u_limit)
    u_mean = transient.u_of_mean(series.time[window[0]])
    if status == "unsettled":
        u_transient = float(np.hypot(remainder, u_remainder))
    else:
        u_mean = min(u_mean, transient.u_limit)
        u_transient = float(np.sqrt(transient.u_limit**2 - u_mean**2))
    return Verdict(
        status=status,
        reason=reason,
        track=track,
        window=window,
        own={"noise": u_mean, "transient": hypot(u_transient, hidden / 2, lagging)},
        limit=None if status == "unsettled" else transient.limit,
        remainder=remainder,
        u_remainder=u_remainder,
        time_left=wait,
        transient=transient,
        creeps=bool(drift.creep),
        is_held=status == "steady" and not is_adrift,
    )


def _fit(track: Track, series: Series, plausible: float) -> Transient | None:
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


def _is_pinned(transient: Transient, remainder: float, track: Track, series: Series) -> bool:
    return bool(
        len(track.entries) >= _EARLY_WINDOWS * track.window
        and transient.u_limit <= _EARLY_U * transient.limit
        and abs(remainder) <= _EARLY_REMAINDER * transient.limit
        and np.ptp(series.time[track.entries]) >= _EARLY_TIME_CONSTANTS * transient.time_constant
    )


def _settled_entries(
    track: Track, transient: Transient, series: Series, tolerance: float
) -> IntArray:
    """The last window, and as much before it as has next to no transient left."""
    time = series.time[track.entries]
    first = len(time) - track.window
    for earlier in map(int, np.linspace(first, np.searchsorted(time, transient.origin), 24)):
        if abs(transient.remainder(time[earlier], time[earlier])[0]) > _NEXT_TO_NONE * tolerance:
            break
        first = min(first, earlier)
    return track.entries[first:]


def _time_left(transient: Transient, now: float, window: float, tolerance: float) -> float:
    """Seconds until a window's remainder is expected within half the tolerance; NaN if unknown."""
    for wait in (np.geomspace(0.01, 10, 60) * (now - transient.origin)).tolist():
        if is_settled(*transient.remainder(now + wait - window, now + wait), tolerance):
            return float(wait)
    return float("nan")
