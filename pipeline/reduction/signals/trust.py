"""Which of a channel's bins to believe, and what to tell the user about the rest."""

import numpy as np
import pandas as pd

from fits.arrays import BoolArray
from pipeline.readable import duration
from pipeline.reduction.robust import robust_sigma, rolling_median, runs, typical_spacing
from pipeline.reduction.signals.bins import Bins
from rigs.files.channels import Role

# An open thermocouple gives believable numbers between its overloads. A few stray overloads in
# a long run are no such fault, so it takes both repeats and a share of the readings.
_OPENINGS, _OPEN_SHARE = 3, 0.02
_LOCAL_BINS, _LOCAL_OPENINGS, _LOCAL_OPEN_SHARE = 61, 5, 0.1
_STUCK_BINS = 12
_SPARSE = 1800.0  # s between readings
_SILENCE = 2 * 3600.0  # s; no channel is logged that seldom on purpose
_SMALLEST_OUTLIER = {"warm": 0.003, "cold": 0.005, "barometer": 0.001, "vacuum": 0.2}  # relative


def trusted_bins(name: str, role: Role, bins: Bins) -> tuple[Bins, list[str]]:
    """The bins that hold a believable mean, and warnings that count what was masked."""
    warnings = _masked(name, bins)
    keep = bins.count > 0
    if not keep.any():
        warnings.append(f"Channel '{name}' has no valid reading. Check its column and its unit.")
    elif (silence := _longest_silence(bins)) > _SILENCE:
        warnings.append(f"Channel '{name}' goes without a reading for up to {duration(silence)}.")
    if keep.any() and role in ("warm", "cold") and bins.openings.sum() >= _OPENINGS:
        share = bins.overloads.sum() / (bins.overloads.sum() + bins.count.sum())
        flaky = np.ones(len(keep), bool) if share >= _OPEN_SHARE else _flaky_stretches(bins)
        if flaky.any():
            extent = "throughout" if flaky.all() else f"for {flaky.mean() * 100:.2g} % of the run"
            warnings.append(
                f"Channel '{name}' is open on and off ({bins.openings.sum()} times), so the "
                f"readings in between are distrusted too. It is left out {extent}."
            )
            keep &= ~flaky
    bins = bins[keep]
    if role == "flow" and (stuck := stuck_bins(bins)).any():
        seconds = (bins.last[-1] - bins.first[0]) * stuck.mean()
        warnings.append(
            f"Channel '{name}' stood at exactly one value for {duration(seconds)}, though it is "
            "noisy elsewhere. It was stuck or at the end of its range, so that time is left out."
        )
        bins = bins[~stuck]
    varies = (
        len(bins.mean) > 2 and np.ptp(bins.mean) > _SMALLEST_OUTLIER.get(role, 0) * bins.mean.min()
    )
    if role in _SMALLEST_OUTLIER and varies and not is_sparse(bins):
        centre = rolling_median(bins.mean, 7)
        noise = robust_sigma(np.diff(bins.mean) / centre[1:])
        bins = bins[np.abs(bins.mean / centre - 1) <= max(6 * noise, _SMALLEST_OUTLIER[role])]
    return bins, warnings


def is_sparse(bins: Bins) -> bool:
    """Whether the channel was noted now and then, or only when it changed."""
    time = bins.time[bins.count > 0]
    return len(time) < 2 or typical_spacing(time) > _SPARSE


def stuck_bins(bins: Bins) -> BoolArray:
    """Long runs of one value, in a channel whose noise elsewhere moves nearly every reading."""
    stuck = np.zeros(len(bins.mean), bool)
    same = np.isclose(bins.mean[1:], bins.mean[:-1], rtol=1e-12, atol=0)
    for start, stop in runs(same & (bins.changes[1:] <= 1)):
        if stop - start >= _STUCK_BINS:
            stuck[start : stop + 1] = True
    live = bins[~stuck]
    directions = np.sign(np.diff(live.mean))
    noisy = (
        len(live.mean) > _STUCK_BINS
        and live.changes.sum() >= 0.7 * live.count.sum()
        and np.mean(directions[1:] * directions[:-1] < 0) >= 0.2
    )
    return stuck & noisy


def _longest_silence(bins: Bins) -> float:
    """Seconds in which the log has rows, but this channel has no reading."""
    return max((bins.last[b - 1] - bins.first[a] for a, b in runs(bins.count == 0)), default=0.0)


def _flaky_stretches(bins: Bins) -> BoolArray:
    tallies = pd.DataFrame({"open": bins.overloads, "times": bins.openings, "valid": bins.count})
    near = tallies.rolling(_LOCAL_BINS, center=True, min_periods=1).sum()
    often = near["open"] >= _LOCAL_OPEN_SHARE * (near["open"] + near["valid"])
    flaky = often & (near["times"] >= _LOCAL_OPENINGS)
    return flaky.rolling(_LOCAL_BINS, center=True, min_periods=1).max().to_numpy() > 0


def masked_counts(bins: Bins) -> dict[str, int]:
    return {
        "overloads": int(bins.overloads.sum()),
        "impossible": int(bins.impossible.sum()),
        "spikes": int(bins.spikes.sum()),
    }


def _masked(name: str, bins: Bins) -> list[str]:
    counts = masked_counts(bins)
    nouns = {"overloads": "overload marker", "impossible": "impossible value", "spikes": "spike"}
    parts = [f"{n} {nouns[cause]}{'s' * (n > 1)}" for cause, n in counts.items() if n]
    total = bins.count.sum() + sum(counts.values())
    return [f"Channel '{name}': masked {', '.join(parts)} of {total} readings."] if parts else []
