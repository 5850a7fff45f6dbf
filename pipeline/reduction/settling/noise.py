"""A step's data as a small linear problem, and the noises that it may have.

Boil-off noise is correlated over minutes, and nobody knows for how many. So each estimate is
averaged over a family of noises, white plus first-order autoregressive, by their likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reduction.robust import typical_spacing

_MOST_BLOCKS = 100
_CORRELATED_SHARES = (0.1, 0.4, 0.97)


@dataclass(frozen=True)
class Blocks:
    """Averages a step's entries into at most about a hundred blocks.

    Differences of a scale's readings are summed up again first: their noise lies in the readings,
    and a slope through all of them beats a difference of two. Each unbroken stretch between
    refills then has an offset of its own.
    """

    entry_time: FloatArray
    starts: IntArray
    sizes: IntArray
    stretch: IntArray  # of each block
    durations: FloatArray | None  # of each entry, if they are to be summed up
    scale: FloatArray  # of each block's noise, relative

    @staticmethod
    def of(
        time: FloatArray, scale: FloatArray, durations: FloatArray | None, breaks: BoolArray
    ) -> "Blocks":
        stretch = np.cumsum(breaks & (durations is not None), dtype=np.intp)
        spacing = typical_spacing(time) or 1.0
        size = -(-len(time) // _MOST_BLOCKS)
        number = np.floor((time - time[0] + spacing / 2) / (size * spacing))
        starts = np.flatnonzero(
            (np.diff(number, prepend=-1) != 0) | (np.diff(stretch, prepend=-1) != 0)
        )
        sizes = np.diff(starts, append=len(time))
        block_scale = np.add.reduceat(scale, starts) / sizes if durations is None else sizes**0.0
        return Blocks(time, starts, sizes, stretch[starts], durations, block_scale)

    @property
    def time(self) -> FloatArray:
        return np.asarray(np.add.reduceat(self.entry_time, self.starts) / self.sizes)

    def observe(self, columns: FloatArray) -> FloatArray:
        """What the blocks hold of each column of entries."""
        if self.durations is not None:
            columns = np.cumsum(columns * self.durations[:, None], axis=0) / self.durations.sum()
        means = np.add.reduceat(columns, self.starts, axis=0) / self.sizes[:, None]
        return np.asarray(means / self.scale[:, None])

    @property
    def offsets(self) -> FloatArray:
        """Columns that take up the unknown inventory at the start of each stretch."""
        labels = np.unique(self.stretch) if self.durations is not None else self.stretch[:0]
        return np.equal.outer(self.stretch, labels).astype(float)

    def noises(self) -> Iterator[tuple[float, FloatArray]]:
        """Each candidate's log prior and its covariance between blocks, up to a factor."""
        time = self.time
        white = np.diag(self.sizes.max() / self.sizes)
        lags = np.abs(time[:, None] - time)
        spacing, length = typical_spacing(time) or 1.0, time[-1] - time[0]
        yield np.log(3.0), white
        memories = spacing * 0.6 * 2.0 ** np.arange(6)
        for rank, memory in enumerate(memories[memories <= length / 7]):
            correlated = np.exp(-lags / memory)
            for share in _CORRELATED_SHARES:
                yield -0.4 * rank, (1 - share) * white + share * correlated
        if self.durations is not None:  # a wandering rate is a random walk in the inventory
            walk = np.minimum.outer(time - time[0], time - time[0]) / spacing
            for weight in (0.01, 0.1, 1.0, 30.0):
                yield 0.0, white + weight * walk


@dataclass(frozen=True)
class Noise:
    """One candidate noise, with its posterior weight."""

    weight: float
    covariance: FloatArray


def whiten(
    covariance: FloatArray, offsets: FloatArray, columns: FloatArray
) -> tuple[FloatArray, float]:
    """Columns with unit noise and the offsets removed, and the log evidence that this costs."""
    lower = np.linalg.cholesky(covariance)
    white = np.linalg.solve(lower, np.column_stack([offsets, columns]))
    cost = -float(np.log(np.diag(lower)).sum())
    count = offsets.shape[1]
    if not count:
        return white, cost
    q, r = np.linalg.qr(white[:, :count])
    rest = white[:, count:]
    return rest - q @ (q.T @ rest), cost - float(np.log(np.abs(np.diag(r))).sum())


def u_of_mean(blocks: Blocks, noises: list[Noise], since: float) -> float:
    """The standard uncertainty of the level measured from the time `since` on."""
    late = blocks.time >= min(since, blocks.time[max(len(blocks.starts) - 3, 0)])
    level = blocks.observe(np.ones((len(blocks.entry_time), 1)))[late]
    offsets = blocks.offsets[late]
    offsets = offsets[:, offsets.any(axis=0)]
    variance = 0.0
    for noise in noises:
        white, _ = whiten(noise.covariance[np.ix_(late, late)], offsets, level)
        variance += noise.weight / max(float((white**2).sum()), 1e-300)
    return float(np.sqrt(variance))


def u_of_plain_mean(blocks: Blocks, values: FloatArray) -> float:
    """The standard uncertainty of the values' mean, taking any drift in them for noise."""
    columns = blocks.observe(np.column_stack([np.ones(len(values)), values]))
    freedom = len(columns) - blocks.offsets.shape[1] - 1
    if freedom < 1:
        return float("nan")
    evidence, variances = [], []
    for log_prior, covariance in blocks.noises():
        white, cost = whiten(covariance, blocks.offsets, columns)
        level, data = white.T
        misfit = max(float(((data - level * (level @ data) / (level @ level)) ** 2).sum()), 1e-300)
        evidence.append(log_prior + cost - np.log(level @ level) / 2 - freedom / 2 * np.log(misfit))
        variances.append(misfit / max(freedom - 2, 1) / (level @ level))
    return float(np.sqrt(np.average(variances, weights=np.exp(evidence - np.max(evidence)))))
