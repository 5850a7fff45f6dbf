"""Reasons why a step cannot be a point, whatever its transient looks like."""

import numpy as np

from pipeline.readable import duration, percent
from pipeline.reduction.settling.tracks import Track
from pipeline.reduction.settling.transient import Transient
from pipeline.reduction.signals.series import Series

_WALLS_DISAGREE = 0.08  # of the temperature difference


def objection(
    track: Track, transient: Transient, series: Series, tolerance: float, expected: float
) -> str:
    """The reason, or "". `expected` is the time constant, s, that earlier steps showed."""
    usable, window = len(track.entries), track.window
    if usable < window:
        return f"only {duration(usable * track.spacing)} of data, less than the steady window"
    if np.mean(series.conditions.mass_flow[track.entries[-max(window, usable // 4) :]]) <= 0:
        return "no boil-off"
    if track.per_kelvin and transient.limit <= 0:
        return "the corrections exceed the measured heat"
    if track.astray > min(window * 2 / 3, usable / 3):
        return f"the boil-off left its course for the last {duration(track.astray * track.spacing)}"
    if track.shift:
        return (
            f"the boil-off was level, then moved by {percent(track.shift, 0, signed=True)} with no "
            "logged cause. Pick the level that you trust with --window"
        )
    if len(track.masked) > usable:
        return "disturbed for more than half of its time"
    if track.tails > tolerance:
        return "the boil-off does not recover between refills"
    last = track.entries[-window:]
    spread = float(np.median(series.warm_spread[last]))
    if (
        track.per_kelvin
        and spread > _WALLS_DISAGREE * series.balance.temperature_difference[last].mean()
    ):
        return f"the warm sensors disagree by {spread:.0f} K"
    held = float(np.ptp(series.time[track.entries]))
    if held < expected and not transient.seen_time_constant:
        return (
            f"held for {duration(held)}, but earlier steps show a time constant of about "
            f"{duration(expected)}"
        )
    return ""
