"""Which of the two methods gives a step's point. docs/method.md has the same rule as a table."""

from pipeline.reduction.settling.estimate import Estimate

_AGREES = 2.0  # times the step's own uncertainty


def choose(own: Estimate, fitted: Estimate | None, tolerance: float) -> Estimate:
    """The conduction fit's estimate; or the step's own, which assumes less, if that is as good."""
    if fitted is None or fitted.value is None:
        return own
    if own.value is None:
        return fitted
    if fitted.in_doubt:
        return own
    # One step cannot show the meter's slow drift, so the fit may know better than its u suggests.
    agrees = abs(fitted.value - own.value) <= min(tolerance * own.value, _AGREES * own.u)
    return own if own.is_held and agrees else fitted
