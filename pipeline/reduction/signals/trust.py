"""Which of a channel's bins to believe, and why not the rest."""

import numpy as np
import pandas as pd

from fits.arrays import BoolArray
from fits.messages import Message
from fits.readable import count
from pipeline.reduction.robust import robust_sigma, rolling_median, runs, typical_spacing
from pipeline.reduction.signals.bins import Bins
from pipeline.reduction.wording import OfChannel
from rigs.files.channels import THERMOMETER_ROLES, Role

# An open thermocouple gives believable numbers between its overloads. A few stray overloads in
# a long run are no such fault, so it takes both repeats and a share of the readings.
_OPENINGS, _OPEN_SHARE = 3, 0.02
_LOCAL_BINS, _LOCAL_OPENINGS, _LOCAL_OPEN_SHARE = 61, 5, 0.1  # the same, within an hour
_STUCK_BINS = 12  # a noisy meter never repeats its mean so often by chance
# A noisy channel changes in most readings, and its bins often turn round.
_NOISY_CHANGES, _NOISY_TURNS = 0.7, 0.2
_RESTS = 5  # a flow that stands low so often is resting between the pulses of a valve
_SPARSE = 1800.0  # s between readings
_SILENCE = 2 * 3600.0  # s; no channel is logged that seldom on purpose
# A bin is an outlier if it is this far from its neighbours, relatively, and far beyond the noise.
_SMALLEST_OUTLIER = {"warm": 0.003, "cold": 0.005, "barometer": 0.001, "vacuum": 0.2}
_SMALLEST_OUTLIER |= {"neck": 0.02, "interior": 0.02}
_OUTLIER_SIGMAS, _NEIGHBOURS = 6, 7
_NOUNS = {
    "overloads": "overload marker",
    "impossible": "impossible value",
    "spikes": "spike",
    "outside": "out-of-range value",
}


def trusted_bins(name: str, role: Role, bins: Bins) -> tuple[Bins, list[Message]]:
    """The bins that hold a believable mean, and what was left out."""
    messages, counts = [], masked_counts(bins)
    if masked := sum(counts.values()):
        total = bins.count.sum() + masked
        named = [count(number, _NOUNS[cause]) for cause, number in counts.items() if number]
        messages.append(OfChannel.MASKED(name=name, counts=named, total=total))
    keep = bins.count > 0
    if not keep.any():
        return bins[keep], [*messages, OfChannel.NO_READING(name=name)]
    if (silence := _longest_silence(bins)) > _SILENCE:
        messages.append(OfChannel.SILENT(name=name, length=silence))
    if role in THERMOMETER_ROLES and (flaky := _flaky_bins(bins)).any():
        messages.append(OfChannel.OPEN(name=name, times=bins.openings.sum(), share=flaky.mean()))
        keep &= ~flaky
    bins = bins[keep]
    if role == "flow" and (stuck := stuck_bins(bins)).any():
        length = (bins.last[-1] - bins.first[0]) * stuck.mean()
        messages.append(OfChannel.STUCK(name=name, length=length))
        bins = bins[~stuck]
    if role in _SMALLEST_OUTLIER and len(bins.mean) > 2 and not is_sparse(bins):
        bins = _without_outliers(bins, _SMALLEST_OUTLIER[role])
    return bins, messages


def _without_outliers(bins: Bins, smallest: float) -> Bins:
    if np.ptp(bins.mean) <= smallest * bins.mean.min():
        return bins
    centre = rolling_median(bins.mean, _NEIGHBOURS)
    noise = robust_sigma(np.diff(bins.mean) / centre[1:])
    return bins[np.abs(bins.mean / centre - 1) <= max(_OUTLIER_SIGMAS * noise, smallest)]


def is_sparse(bins: Bins) -> bool:
    """Whether the channel was noted now and then, or only when it changed."""
    time = bins.time[bins.count > 0]
    return len(time) < 2 or typical_spacing(time) > _SPARSE


def stuck_bins(bins: Bins, changes: float = _NOISY_CHANGES) -> BoolArray:
    """Long runs of one value, in a channel whose noise elsewhere moves this share of readings."""
    stuck = np.zeros(len(bins.mean), bool)
    same = np.isclose(bins.mean[1:], bins.mean[:-1], rtol=1e-12, atol=0)
    for start, stop in runs(same & (bins.changes[1:] <= 1)):
        if stop - start >= _STUCK_BINS:
            stuck[start : stop + 1] = True
    live = bins[~stuck]
    if len(runs(stuck)) >= _RESTS and live.mean.size and bins.mean[stuck].mean() < live.mean.mean():
        return np.zeros_like(stuck)
    directions = np.sign(np.diff(live.mean))
    noisy = (
        len(live.mean) > _STUCK_BINS
        and live.changes.sum() >= changes * live.count.sum()
        and np.mean(directions[1:] * directions[:-1] < 0) >= _NOISY_TURNS
    )
    return stuck & noisy


def _longest_silence(bins: Bins) -> float:
    """Seconds in which the log has rows, but this channel has no reading."""
    return max((bins.last[b - 1] - bins.first[a] for a, b in runs(bins.count == 0)), default=0.0)


def _flaky_bins(bins: Bins) -> BoolArray:
    """Where a thermocouple is open on and off: throughout, or in spells with a margin."""
    overloads = bins.overloads.sum()
    if bins.openings.sum() < _OPENINGS:
        return np.zeros(len(bins.count), bool)
    if overloads >= _OPEN_SHARE * (overloads + bins.count.sum()):
        return np.ones(len(bins.count), bool)
    tallies = pd.DataFrame({"open": bins.overloads, "times": bins.openings, "valid": bins.count})
    near = tallies.rolling(_LOCAL_BINS, center=True, min_periods=1).sum()
    often = near["open"] >= _LOCAL_OPEN_SHARE * (near["open"] + near["valid"])
    flaky = often & (near["times"] >= _LOCAL_OPENINGS)
    return flaky.rolling(_LOCAL_BINS, center=True, min_periods=1).max().to_numpy() > 0


def masked_counts(bins: Bins) -> dict[str, int]:
    """How many readings were left out, by cause."""
    return {
        "overloads": int(bins.overloads.sum()),
        "impossible": int(bins.impossible.sum()),
        "spikes": int(bins.spikes.sum()),
    } | ({"outside": int(bins.outside.sum())} if bins.outside.any() else {})
