"""A step's data as a small linear problem, and the noises that it may have.

Boil-off noise is correlated over minutes, and nobody knows for how many. So each estimate is
averaged over a family of noises, white plus first-order autoregressive, by their likelihood.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reduction.robust import typical_spacing

_MOST_BLOCKS = 100  # enough for any transient, and a covariance of this size factors at once
_CORRELATED_SHARES = (0.1, 0.4, 0.97)  # of the variance: little, some, nearly all
_MEMORIES = 0.6 * 2.0 ** np.arange(6)  # correlation times, in blocks
_LONGEST_MEMORY = 1 / 7  # of the step; slower noise cannot be told from a transient
# White noise is as likely as all shares of one memory, and each longer memory is less so.
_WHITE_LOG_PRIOR, _LOG_PRIOR_PER_MEMORY = np.log(len(_CORRELATED_SHARES)), -0.4
_WALKS = (0.01, 0.1, 1.0, 30.0)  # a random walk's variance in one block, over the white noise's


@dataclass(frozen=True)
class Blocks:
    """Averages a step's bins into at most about a hundred blocks.

    Differences of a scale's readings are summed up again first: their noise lies in the readings,
    and a slope through all of them beats a difference of two. Each unbroken stretch between
    refills then has an offset of its own.
    """

    bin_time: FloatArray
    starts: IntArray
    weights: FloatArray  # of each bin in its block
    stretch: IntArray  # of each block
    durations: FloatArray | None  # of each bin, if they are to be summed up
    scale: FloatArray  # of each block's noise, relative; all ones for a scale's readings

    @staticmethod
    def of(
        time: FloatArray, scale: FloatArray, seconds: FloatArray, breaks: BoolArray | None
    ) -> "Blocks":
        """Each bin stands for so many `seconds`. Only a scale's bins have `breaks`."""
        stretch = np.zeros(len(time), int) if breaks is None else np.cumsum(breaks, dtype=int)
        spacing = typical_spacing(time) or 1.0
        size = math.ceil(len(time) / _MOST_BLOCKS)
        number = np.floor((time - time[0] + spacing / 2) / (size * spacing))
        starts = np.flatnonzero(
            (np.diff(number, prepend=-1) != 0) | (np.diff(stretch, prepend=-1) != 0)
        )
        block_scale = np.add.reduceat(scale, starts) / np.diff(starts, append=len(time))
        weights, durations = (seconds, None) if breaks is None else (np.ones(len(time)), seconds)
        return Blocks(time, starts, weights, stretch[starts], durations, block_scale)

    @property
    def sizes(self) -> FloatArray:
        return np.add.reduceat(self.weights, self.starts)

    @property
    def time(self) -> FloatArray:
        return np.asarray(np.add.reduceat(self.bin_time * self.weights, self.starts) / self.sizes)

    def observe(self, columns: FloatArray) -> FloatArray:
        """What the blocks hold of each column of bins."""
        if self.durations is not None:
            columns = np.cumsum(columns * self.durations[:, None], axis=0) / self.durations.sum()
        totals = np.add.reduceat(columns * self.weights[:, None], self.starts, axis=0)
        return np.asarray(totals / (self.sizes * self.scale)[:, None])

    @property
    def offsets(self) -> FloatArray:
        """Columns that take up the unknown inventory at the start of each stretch."""
        if self.durations is None:
            return np.empty((len(self.starts), 0))
        return np.equal.outer(self.stretch, np.unique(self.stretch)).astype(float)

    @property
    def freedom(self) -> int:
        """The degrees of freedom that a level and the offsets leave."""
        return len(self.starts) - int(self.offsets.shape[1]) - 1

    def noises(self) -> Iterator[tuple[float, FloatArray]]:
        """Each candidate's log prior and its covariance between blocks, up to a factor."""
        time = self.time
        white = np.diag(self.sizes.max() / self.sizes)
        lags = np.abs(time[:, None] - time)
        spacing, length = typical_spacing(time) or 1.0, time[-1] - time[0]
        yield _WHITE_LOG_PRIOR, white
        memories = spacing * _MEMORIES
        for rank, memory in enumerate(memories[memories <= _LONGEST_MEMORY * length]):
            correlated = np.exp(-lags / memory)
            for share in _CORRELATED_SHARES:
                yield _LOG_PRIOR_PER_MEMORY * rank, (1 - share) * white + share * correlated
        if self.durations is not None:  # a wandering rate is a random walk in the inventory
            walk = np.minimum.outer(time - time[0], time - time[0]) / spacing
            for weight in _WALKS:
                yield 0.0, white + weight * walk


@dataclass(frozen=True)
class NoiseModel:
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


def u_of_mean(blocks: Blocks, noises: list[NoiseModel], since: float) -> float:
    """The standard uncertainty of the level measured from the time `since` on."""
    late = blocks.time >= min(since, blocks.time[max(len(blocks.starts) - 3, 0)])
    level = blocks.observe(np.ones((len(blocks.bin_time), 1)))[late]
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
    freedom = blocks.freedom
    if freedom < 1:
        return float("nan")
    evidence, variances = [], []
    for log_prior, covariance in blocks.noises():
        white, cost = whiten(covariance, blocks.offsets, columns)
        level, data = white.T
        norm = level @ level
        misfit = max(float(((data - level * (level @ data) / norm) ** 2).sum()), 1e-300)
        evidence.append(log_prior + cost - np.log(norm) / 2 - freedom / 2 * np.log(misfit))
        variances.append(misfit / max(freedom - 2, 1) / norm)
    return float(np.sqrt(np.average(variances, weights=np.exp(evidence - np.max(evidence)))))
