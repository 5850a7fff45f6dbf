"""Reasons why a step cannot be a point, whatever its transient looks like."""

import numpy as np

from fits.messages import Message
from pipeline.reduction.settling.step_signal import StepSignal
from pipeline.reduction.settling.transient import Transient
from pipeline.reduction.signals.series import Series
from pipeline.reduction.wording import Why

_WALLS_DISAGREE = 0.08  # of the temperature difference; their mean is then nobody's temperature


def lack(signal: StepSignal) -> Message | None:
    """The channel that the step's k_eff needs, and does not have."""
    return {"warm": Why.NO_WARM(), "heater": Why.NO_HEATER(), None: None}[signal.lacks]


def objection(
    signal: StepSignal, transient: Transient, series: Series, tolerance: float, expected: float
) -> Message | None:
    """The first that applies. `expected` is the time constant, s, that earlier steps showed."""
    usable, window = len(signal.bins), signal.window
    if usable < window:
        return Why.TOO_SHORT(length=usable * signal.spacing)
    if signal.is_dry:
        return Why.DRY()
    if np.mean(series.conditions.mass_flow[signal.bins[-max(window, usable // 4) :]]) <= 0:
        return Why.NO_BOIL_OFF()
    if signal.per_kelvin and transient.limit <= 0:
        return Why.OVERCORRECTED()
    if signal.has_departed:
        return Why.LEFT_COURSE(length=len(signal.departed) * signal.spacing)
    if shift := signal.event("shift"):
        return Why.SHIFTED(shift=shift.size)
    if len(signal.masked) > usable:
        return Why.DISTURBED()
    if signal.tails > tolerance:
        return Why.UNRECOVERED()
    last = signal.bins[-window:]
    spread = float(np.median(series.warm_spread[last]))
    difference = series.balance.temperature_difference[last].mean()
    if signal.per_kelvin and spread > _WALLS_DISAGREE * difference:
        return Why.WALLS_DISAGREE(spread=spread)
    held = float(np.ptp(series.time[signal.bins]))
    if held < expected and not transient.seen_time_constant:
        return Why.SLOW_RIG(held=held, expected=expected)
    return None
