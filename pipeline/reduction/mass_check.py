"""The last test of a point: against the plain mass over time of its window's own readings."""

import dataclasses
from math import hypot

import numpy as np

from pipeline.reduction.balance import heat_balance
from pipeline.reduction.events.event import MASKED, bins_of
from pipeline.reduction.robust import runs
from pipeline.reduction.settling.estimate import Estimate
from pipeline.reduction.signals.series import Series
from pipeline.reduction.wording import Why
from rigs.files.rig import Rig

_SIGMAS = 3.0  # beyond the tolerance
_NO_BOIL_OFF = [kind for kind in MASKED if kind != "burst"]
_MOST_IN_DOUBT = 10  # tolerances


def checked(estimate: Estimate, series: Series, rig: Rig) -> Estimate:
    """The estimate; but `unsettled` if it cannot account for the gas that left."""
    if estimate.limit is None:
        return estimate
    tolerance, window = rig.steady.tolerance.value, estimate.window
    doubt = float(series.in_doubt.at(series.time[window]).mean())
    difference, u = _unexplained(estimate, series, rig)
    if doubt > (most := _MOST_IN_DOUBT * tolerance):
        reason = Why.IN_DOUBT(share=doubt / (1 + doubt))
    elif (of_bursts := series.withheld.u_at(series.time[window]).mean()) > most:
        reason = Why.TOO_NOISY(size=of_bursts)
    elif abs(difference) > tolerance + _SIGMAS * u:
        reason = Why.UNEXPLAINED(difference=difference)
    else:
        return estimate
    own = estimate.own | {"transient": hypot(estimate.own["transient"], difference)}
    return dataclasses.replace(estimate, status="unsettled", reason=reason, limit=None, own=own)


def _unexplained(estimate: Estimate, series: Series, rig: Rig) -> tuple[float, float]:
    """What is neither the limit, nor its transient, nor in a listed event; and its uncertainty."""
    assert estimate.limit is not None
    signal, is_plain = estimate.signal, np.zeros(len(series.time), bool)
    is_plain[estimate.window[0] : estimate.window[-1] + 1] = True
    is_plain &= ~(bins_of(signal.events, series, *_NO_BOIL_OFF) | series.excluded)
    flow, seconds = series.logged_flow[is_plain], series.seconds[is_plain]
    plain = np.average(flow, weights=seconds)
    # A scale's noise is in the first and the last reading of each stretch alone.
    count = len(runs(is_plain)) if series.from_inventory else len(flow)
    u_plain = hypot(np.std(flow), series.grain / 2) * np.sqrt(count) / len(flow)
    u_plain = hypot(u_plain, plain * series.withheld.largest / seconds.sum() / 2)  # a burst's worth

    mean = series.mean_conditions(estimate.window)
    heats = [
        heat_balance(dataclasses.replace(mean, mass_flow=np.array([each])), rig)
        for each in (plain, plain + u_plain)
    ]
    watts = signal.level * (heats[0].temperature_difference[0] if signal.per_kelvin else 1.0)
    measured, raised = (float(each.heat[0] / watts) for each in heats)
    remainder, u_remainder = np.nan_to_num([estimate.remainder, estimate.u_remainder])
    if estimate.method == "conduction fit":  # whose remainder is a share of the steady heat
        remainder, u_remainder = remainder * estimate.limit, u_remainder * estimate.limit
    u = hypot(raised - measured, u_remainder, *estimate.own.values(), *estimate.shared.values())
    return measured - estimate.limit - float(remainder), u
