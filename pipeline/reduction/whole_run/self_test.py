"""When the conduction fit is not to be believed."""

from collections.abc import Sequence
from math import hypot

from fits.messages import Message
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.whole_run.fit import RunFit
from pipeline.reduction.wording import OfRunFit

_REFUTED = 4.5  # standard deviations, of the worst stretch's χ² or of a parameter from its prior
# Where a step's own answer is so many standard deviations away, less than usual raises a doubt.
_CONTRADICTED, _DOUBTFUL_IF_CONTRADICTED = 3.0, 2.3
_SHORT_LAG, _LITTLE_LATE_GAS = 300.0, 3.0  # s; and times the usual size


def refutation(fit: RunFit) -> Message | None:
    """Why the fit does not describe the log."""
    if fit.doubt <= _REFUTED and fit.is_plausible:
        return None
    is_in_one_place = fit.in_doubt and fit.worst.sigmas >= min(fit.largest_pull, _REFUTED)
    return OfRunFit.MISFIT(**vars(fit.worst)) if is_in_one_place else OfRunFit.NO_FIT()


def untested(fit: RunFit, own: Sequence[Estimate], fitted: Sequence[Estimate]) -> Message | None:
    """The stricter test where the pressure never moves, given both estimates of each step.

    With a long lag or much late gas, conduction can mimic any sluggish rig. Only a moving
    pressure tests that.
    """
    is_contradicted = fit.doubt > _DOUBTFUL_IF_CONTRADICTED and any(map(_contradict, own, fitted))
    is_sluggish = fit.longest_lag > _SHORT_LAG or fit.late_gas > _LITTLE_LATE_GAS
    if fit.in_doubt or is_sluggish or is_contradicted:
        return OfRunFit.UNCONVINCING()
    return None


def _contradict(own: Estimate, fitted: Estimate) -> bool:
    if own.value is None or fitted.value is None:
        return False
    return abs(fitted.value - own.value) > _CONTRADICTED * hypot(own.u, fitted.u)
