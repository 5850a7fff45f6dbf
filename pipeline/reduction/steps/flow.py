"""Steps seen in the boil-off alone, for logs without a vacuum gauge.

A transient only ever slows down. So a step begins where the flow, having been calm, moves much
more than it just did, and does not come back as it would after a refill.
"""

from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.robust import (
    distance_to,
    local_noise,
    rolling_median,
    runs,
    shifted,
    trailing_range,
)
from pipeline.reduction.signals.inventory import smoothed_loss_rate
from pipeline.reduction.signals.series import Series
from pipeline.reduction.steps.plateaus import plateau_jumps
from rigs.files.rig import Rig

_SMALLEST_STEP = 0.025  # relative; weather moves an uncorrected flow by less within hours
_SPANS = (0.5, 1.0, 2.0, 4.0)  # in steady windows, within which a move is sought
_ONSET_SIGMAS, _LASTING_SIGMAS = 5, 3  # beyond the noise: where a move starts, and where it leads
_CALMER = 2  # a move is this many times the unrest before it
_NOISE_SPANS = 12  # over which the noise is taken
_LASTING_SHARE = 0.8  # of the smallest step, as a slow one may not be complete
_STILL_DECAYING = 1.5  # a move under this many times the drift before it only continues that
_WAY_BACK = 0.7  # of an overshoot's rise; a smaller fall soon after it is no new step
_COMPARED, _WILD = 4, 3  # windows at the end of two steps; and spreads, beyond which a bin is wild
_FLOOR = 1e-4  # of the largest flow, to take the logarithm of none


@dataclass(frozen=True, order=True)
class _Onset:
    leaves: int  # where the old step ends
    begins: int  # where the new one does
    noise: float
    is_sure: bool = False  # as it lies between two long plateaus


def split_by_flow(stretch: slice, series: Series, rig: Rig) -> list[slice]:
    """The steps within a stretch over which no logged control changes."""
    window = series.bins_in(rig.steady.window.value, at_least=max(series.resolving(stretch), 4))
    time, flow = series.time[stretch], series.bridged_flow[stretch]
    if len(flow) < 2 * window:
        return [stretch]
    blur = window // 2 if series.from_inventory else 0
    if blur:
        flow = smoothed_loss_rate(flow, window, series.grain)
    # On an even grid, a decay across a dropout does not look like a jump.
    grid = np.arange(time[0], time[-1] + series.spacing / 2, series.spacing)
    logarithm = np.log(np.maximum(flow, max(_FLOOR * float(np.abs(flow).max()), 1e-30)))
    level = np.interp(grid, time, rolling_median(logarithm, 3))
    smooth = rolling_median(level, 2 * window)  # refills are gone, edges are not

    onsets: list[_Onset] = []
    for share in _SPANS:
        span = max(round(share * window), 2)
        for onset in _onsets(level, smooth, span, window):
            if all(abs(onset.begins - other.begins) > max(2 * span, window) for other in onsets):
                onsets.append(onset)
    onsets = _lasting(sorted(onsets), smooth, window)
    is_dropout = distance_to(time, grid) > 2 * series.spacing
    # Noise may have hidden others, within the steps that those leave.
    begins, ends = [0, *(o.begins for o in onsets)], [*(o.leaves for o in onsets), len(level)]
    for begin, end in [] if blur else zip(begins, ends, strict=True):
        jumps = [
            _Onset(max(cut - window // 3, 0), cut, noise, is_sure)
            for cut, noise, is_sure in plateau_jumps(
                level[begin:end], is_dropout[begin:end], window
            )
        ]
        onsets += [
            _Onset(begin + jump.leaves, begin + jump.begins, jump.noise)
            for jump in _lasting(jumps, smooth[begin:end], window)
        ]

    steps, start = [], stretch.start
    for onset in sorted(onsets):
        leaves, begins = np.searchsorted(time, grid[[max(onset.leaves - blur, 0), onset.begins]])
        steps.append(slice(start, stretch.start + int(leaves)))
        start = stretch.start + int(begins)
    return _distinct([*steps, slice(start, stretch.stop)], series, window)


def _distinct(steps: list[slice], series: Series, window: int) -> list[slice]:
    """Joined wherever the gas itself shows no change. A median can jump where the mean does not."""
    kept = steps[:1]
    for step in steps[1:]:
        sides = [
            _mean(series.bridged_flow[each][-_COMPARED * window :], series)
            for each in (kept[-1], step)
        ]
        (before, u_before), (after, u_after) = sides
        is_same = abs(after - before) < _ONSET_SIGMAS * np.hypot(u_before, u_after)
        kept.append(slice(kept.pop().start, step.stop) if is_same else step)
    return kept


def _mean(flow: FloatArray, series: Series) -> tuple[float, float]:
    """With its standard error. Refills and spikes, which are rare, are left out."""
    if len(flow) < 3:
        return np.nan, np.nan
    low, middle, high = np.percentile(flow, [20, 50, 80])
    reach = _WILD * (high - low) + 2 * series.grain
    flow = flow[np.abs(flow - middle) <= reach]
    noise = np.sqrt(np.mean(np.diff(flow) ** 2) / 2)
    if series.from_inventory:  # whose noise is in the first and the last reading alone
        return float(flow.mean()), float(np.hypot(noise, series.grain / 2) / len(flow))
    return float(flow.mean()), float(noise / np.sqrt(len(flow)))


def _onsets(level: FloatArray, smooth: FloatArray, span: int, window: int) -> list[_Onset]:
    """Where the flow starts a move that shows within `span` bins."""
    calm = max(2 * span, 3 * window // 2)
    if len(level) < calm + span:
        return []
    unrest = trailing_range(smooth, calm)
    ahead = shifted(smooth, span) - smooth
    recent = rolling_median(level, span)
    noise = local_noise(shifted(recent, span) - recent, span, _NOISE_SPANS * max(span, window))
    smallest = np.maximum(_SMALLEST_STEP, _ONSET_SIGMAS * noise)

    near, found = rolling_median(level, 5), []
    for start, stop in runs(np.abs(ahead) > np.maximum(smallest, _CALMER * unrest)):
        peak = start + int(np.argmax(np.abs(ahead[start:stop])))
        origin, direction = smooth[start - span // 2], np.sign(ahead[peak])
        gone = (smooth[start : peak + span + 1] - origin) * direction
        begins = leaves = start + int(np.argmax(gone >= min(gone.max() / 2, smallest[start])))
        while leaves > start - span and (near[leaves - 1] - origin) * direction > 0:
            leaves -= 1
        # A gentle start hides in the noise for a while, so end the old step earlier still.
        found.append(_Onset(max(leaves - 2 - (begins - leaves) // 3, 0), begins, noise[start]))
    return found


def _lasting(onsets: list[_Onset], smooth: FloatArray, window: int) -> list[_Onset]:
    """The onsets that lead somewhere new: not a refill, nor the way back from an overshoot."""

    def before(index: int) -> float:
        return float(np.median(smooth[max(index - window, 0) : max(index, 1)]))

    kept: list[_Onset] = []
    ends = [*(onset.leaves for onset in onsets[1:]), len(smooth)]
    for onset, end in zip(onsets, ends, strict=False):
        level = before(onset.leaves)
        move, drift = before(end) - level, level - before(onset.leaves - window)
        still_decaying = move * drift > 0 and abs(move) < _STILL_DECAYING * abs(drift)
        smallest = max(_LASTING_SHARE * _SMALLEST_STEP, _LASTING_SIGMAS * onset.noise)
        if (abs(move) < smallest or still_decaying) and not onset.is_sure:
            continue
        if kept and onset.leaves - kept[-1].begins < 2 * window:
            rise = level - before(kept[-1].leaves)
            way_back = move * rise < 0 and abs(move) < _WAY_BACK * abs(rise)
            if onset.leaves <= kept[-1].begins or way_back:
                continue
        kept.append(onset)
    return kept
