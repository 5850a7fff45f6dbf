"""Reasons why a step cannot be a point, whatever its transient looks like."""

import numpy as np

from pipeline.reduction.findings import Finding, Why
from pipeline.reduction.settling.step_signal import Track
from pipeline.reduction.settling.transient import Transient
from pipeline.reduction.signals.series import Series

_WALLS_DISAGREE = 0.08  # of the temperature difference; their mean is then nobody's temperature


def lack(track: Track) -> Finding | None:
    """The channel that the step's k_eff needs, and does not have."""
    return {"warm": Finding(Why.NO_WARM), "heater": Finding(Why.NO_HEATER), None: None}[track.lacks]


def objection(
    track: Track, transient: Transient, series: Series, tolerance: float, expected: float
) -> Finding | None:
    """The first that applies. `expected` is the time constant, s, that earlier steps showed."""
    usable, window = len(track.entries), track.window
    if usable < window:
        return Finding(Why.TOO_SHORT, length=usable * track.spacing)
    if np.mean(series.conditions.mass_flow[track.entries[-max(window, usable // 4) :]]) <= 0:
        return Finding(Why.NO_BOIL_OFF)
    if track.per_kelvin and transient.limit <= 0:
        return Finding(Why.OVERCORRECTED)
    if track.outlying_end > min(window * 2 / 3, usable / 3):  # longer than a refill would be
        return Finding(Why.LEFT_COURSE, length=track.outlying_end * track.spacing)
    if track.shift:
        return Finding(Why.SHIFTED, shift=track.shift)
    if len(track.masked) > usable:
        return Finding(Why.DISTURBED)
    if track.tails > tolerance:
        return Finding(Why.UNRECOVERED)
    last = track.entries[-window:]
    spread = float(np.median(series.warm_spread[last]))
    difference = series.balance.temperature_difference[last].mean()
    if track.per_kelvin and spread > _WALLS_DISAGREE * difference:
        return Finding(Why.WALLS_DISAGREE, spread=spread)
    held = float(np.ptp(series.time[track.entries]))
    if held < expected and not transient.seen_time_constant:
        return Finding(Why.SLOW_RIG, held=held, expected=expected)
    return None
