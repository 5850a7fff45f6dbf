"""What a step that was reached by pumping down may still lack, however flat its flow is.

In less gas the insulation's temperatures shift, which holds the flow low for hours. Gas that is
slow to leave the powder raises it meanwhile, and the two can cancel. Only time tells.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import exp, isnan

from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.settling.step_signal import StepSignal

_UNDERSHOOT = 0.2  # relative, at first, for each share of the heat that the gas had carried
_SLOWEST = 4.0  # steady windows; a slower recovery outlasts the gas, and shows in the flow
_PUMPED = 1.2  # the factor by which the pressure fell


def hidden_undershoot(signal: StepSignal, earlier: Sequence[Estimate]) -> float:
    """Its standard uncertainty at the step's end, relative. What earlier steps left carries on."""
    left, known = 0.0, [each for each in earlier if each.signal.per_kelvin]
    # Diffusion slows as k_eff falls, so the time constant times the level stays.
    seen = [e.transient.seen_time_constant * e.signal.level for e in known if e.transient]
    signals = [*(each.signal for each in known), signal]
    for before, after in pairwise(signals):
        is_pumped = (
            isnan(before.pressure + after.pressure) or before.pressure > _PUMPED * after.pressure
        )
        if not (is_pumped and after.per_kelvin):
            left = 0.0
            continue
        slowest = _SLOWEST * after.window * after.spacing
        constant = min(max(seen, default=0.0) / after.level or slowest, slowest)
        held = (after.stretch.stop - after.stretch.start) * after.spacing
        left = (left + _UNDERSHOOT * max(1 - after.level / before.level, 0.0)) * exp(
            -held / constant
        )
    return left
