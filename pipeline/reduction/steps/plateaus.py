"""Change points between the plateaus of a noisy flow.

The noise is correlated, so it is judged from the means of many bins, and not from neighbours.
Binary segmentation then cuts wherever two levels fit much better than one. A smooth decay gets cut
too, so a cut counts only if the flow was level before it, and jumps there.
"""

import itertools

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.robust import robust_sigma, rolling_median

_CUT_SIGMAS, _JUMP_SIGMAS = 5.0, 4.5
_LEVEL_BEFORE = 0.5  # the most that the flow may have drifted before a jump, over the jump
_SMALLEST_JUMP = 0.025
_FEWEST_BENDS = 6  # independent ones, to judge the noise by
_SHORTEST_BEFORE, _LASTING = 1.7, 3  # windows
_OUTLIER_SIGMAS = 4.0
_QUIETEST = 1e-3  # relative, in one bin


def plateau_jumps(
    level: FloatArray, is_dropout: BoolArray, window: int
) -> list[tuple[int, float, bool]]:
    """Where the logarithm of a flow jumps, away from refills and from dropouts.

    Each comes with the noise of a difference of two windows' means, and with whether the new
    level lasts for longer than a refill's tail would.
    """
    count = max(window // 2, 1)
    if len(level) < 2 * window:
        return []
    usual = rolling_median(level, 2 * window)
    is_outlier = np.abs(level - usual) > _OUTLIER_SIGMAS * robust_sigma(level - usual)
    level = np.where(is_outlier, usual, level)
    is_disturbed = is_dropout | (rolling_median(is_outlier.astype(float), 5) > 0.5)
    means = np.convolve(level, np.ones(count) / count, "valid")
    # What one bin's noise would be, if it were independent and gave the same means.
    bends = means[2 * count :] - 2 * means[count:-count] + means[: -2 * count]
    noise = max(robust_sigma(bends) * np.sqrt(count / 6), _QUIETEST)
    edges = [0, *_cuts(level, noise, max(2 * window // 3, 2)), len(level)]
    is_calm = np.ones(len(bends), bool)  # the jumps themselves are no noise
    for cut in edges[1:-1]:
        is_calm[max(cut - 3 * count, 0) : cut] = False
    if is_calm.sum() >= _FEWEST_BENDS * count:
        noise = max(float(np.sqrt(np.mean(bends[is_calm] ** 2) * count / 6)), _QUIETEST)
    return [
        (cut, noise * np.sqrt(2 / window), stop - cut >= _LASTING * window)
        for (start, cut), (_, stop) in itertools.pairwise(itertools.pairwise(edges))
        if cut - start >= _SHORTEST_BEFORE * window
        and not is_disturbed[max(cut - 2 * window, 0) : cut + window].any()
        and _is_jump(level[start:stop], cut - start, noise)
    ]


def _cuts(level: FloatArray, noise: float, shortest: int) -> list[int]:
    before = np.arange(shortest, len(level) - shortest + 1)
    if not before.size:
        return []
    excess = np.cumsum(level - level.mean())[before - 1]
    sigmas = np.abs(excess) / np.sqrt(before * (1 - before / len(level))) / noise
    if sigmas.max() < _CUT_SIGMAS:
        return []
    cut = int(before[np.argmax(sigmas)])
    later = [cut + each for each in _cuts(level[cut:], noise, shortest)]
    return [*_cuts(level[:cut], noise, shortest), cut, *later]


def _is_jump(level: FloatArray, cut: int, noise: float) -> bool:
    position = np.arange(len(level)) / cut
    design = np.column_stack([np.ones(len(level)), position, position >= 1])
    jump = np.linalg.lstsq(design, level)[0][2]
    u_jump = noise * np.sqrt(np.linalg.inv(design.T @ design)[2, 2])
    drift = np.polyfit(position[:cut], level[:cut], 1)[0]
    most_drift = abs(drift) + noise * np.sqrt(12 / cut)
    return bool(abs(jump) > max(_JUMP_SIGMAS * u_jump, _SMALLEST_JUMP, most_drift / _LEVEL_BEFORE))
