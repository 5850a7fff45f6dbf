"""The shapes that a transient may have, and the linear fit of each.

A shape is ``y(t) = L + A exp(−t/τ_fast) + B exp(−t/τ_slow)``, with normal priors of given sizes on
A and B (A = 0 for one exponential), and flat ones on L and on the logarithm of the noise's size.

With the data and the decays whitened and L projected out, let D hold the two decays and Λ the
priors' variances over the noise's. Then::

    C = (DᵀD + Λ⁻¹)⁻¹          (A, B) = C Dᵀy          R = yᵀy − (A, B) Dᵀy
    σ² = R / (ν − 2)            cov(A, B) = σ² C        evidence ∝ R^(−ν/2) / √det(1 + Λ DᵀD)

for ν degrees of freedom. C is 2 × 2, so it is written out, for thousands of shapes at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fits.arrays import FloatArray, IntArray
from pipeline.reduction.settling.noise import Blocks, whiten

NOISE_FLOOR = 2e-5  # relative; keeps noise-free data from trusting one shape absolutely
# Prior sizes of an amplitude relative to the level, with their weights: small ones are favoured.
AMPLITUDES = np.array([0.008, 0.05, 0.4, 4.0])
_AMPLITUDE_WEIGHTS = np.array([0.3, 0.3, 0.25, 0.15])
_SINGLE_WEIGHT = 0.3  # the prior share of one exponential, against two
# Amplitudes of opposite sign, as in an overshoot, are less likely, and need time constants this
# far apart: closer ones would cancel into any shape at all.
_OVERSHOOT_WEIGHT, _OVERSHOOT_SEPARATION = 0.15, 2.5
_TANH_AS_NORMAL = 0.85  # tanh(0.85 x) is 2 Φ(x) − 1, to within 0.02


@dataclass(frozen=True)
class Shapes:
    """Each shape's two time constants, as indices of the grid, its prior sizes and log prior."""

    grid: FloatArray  # time constants, in lengths of the fitted stretch
    fast: IntArray
    slow: IntArray
    fast_size: FloatArray  # zero for one exponential
    slow_size: FloatArray
    log_prior: FloatArray

    @staticmethod
    def on(grid: FloatArray, plausible: float, amplitudes: FloatArray) -> "Shapes":
        """All shapes of a grid. Time constants above `plausible` are ever less likely."""
        prior = np.gradient(np.log(grid)) * np.minimum(1.0, plausible / grid)
        sizes = np.arange(len(amplitudes))
        single, size = (a.ravel() for a in np.meshgrid(np.arange(len(grid)), sizes))
        fast, slow = (np.repeat(a, len(sizes) ** 2) for a in np.triu_indices(len(grid), 1))
        fast_size, slow_size = (np.resize(a, len(fast)) for a in np.meshgrid(sizes, sizes))
        single_prior = prior[single] * _AMPLITUDE_WEIGHTS[size]
        pair_prior = prior[fast] * prior[slow] * _AMPLITUDE_WEIGHTS[fast_size]
        pair_prior *= _AMPLITUDE_WEIGHTS[slow_size]
        single_prior *= _SINGLE_WEIGHT / single_prior.sum()
        pair_prior *= (1 - _SINGLE_WEIGHT) / pair_prior.sum()
        return Shapes(
            grid=grid,
            fast=np.concatenate([single, fast]),
            slow=np.concatenate([single, slow]),
            fast_size=np.concatenate([np.zeros(len(single)), amplitudes[fast_size]]),
            slow_size=amplitudes[np.concatenate([size, slow_size])],
            log_prior=np.log(np.concatenate([single_prior, pair_prior])),
        )

    def __getitem__(self, which: IntArray) -> "Shapes":
        each = {name: column[which] for name, column in vars(self).items() if name != "grid"}
        return Shapes(self.grid, **each)


class ShapeFits(NamedTuple):
    """The fit of each shape. Values are relative to the level."""

    log_evidence: FloatArray
    noise_variance: FloatArray
    limit: FloatArray
    limit_variance: FloatArray
    fast: FloatArray  # A
    slow: FloatArray  # B
    fast_variance: FloatArray
    covariance: FloatArray  # of A and B
    slow_variance: FloatArray

    @staticmethod
    def joined(parts: Sequence["ShapeFits"]) -> "ShapeFits":
        return ShapeFits(*np.concatenate(parts, axis=1))

    def best(self, count: int) -> IntArray:
        """Which fits have the most evidence."""
        return np.argpartition(-self.log_evidence, count - 1)[:count]

    def only(self, which: IntArray) -> "ShapeFits":
        return ShapeFits(*(column[which] for column in self))


class LinearProblem:
    """The data under one candidate noise. `columns` are a constant, the data, then the decays."""

    def __init__(
        self, blocks: Blocks, log_prior: float, covariance: FloatArray, columns: FloatArray
    ) -> None:
        self.freedom = blocks.freedom
        white, cost = whiten(covariance, blocks.offsets, columns)
        level = white[:, 0]
        self.level_norm = float(level @ level)
        means = level @ white[:, 1:] / self.level_norm
        centred = white[:, 1:] - np.outer(level, means)
        self.data_mean, self.decay_means = means[0], means[1:]
        self.data, self.decays = centred[:, 0], centred[:, 1:]
        self.base = log_prior + cost - np.log(self.level_norm) / 2
        self.floor = NOISE_FLOOR**2 * self.level_norm

    def rough_fit(self) -> tuple[float, float]:
        """This noise's log evidence and variance, with all the decays at once for a curve."""
        q, r = np.linalg.qr(self.decays)
        freedom = self.freedom - len(r)
        misfit = float(((self.data - q @ (q.T @ self.data)) ** 2).sum()) + self.floor
        volume = float(np.log(np.abs(np.diag(r)) + 1e-300).sum())
        return self.base - volume - freedom / 2 * np.log(misfit), misfit / freedom

    def solve(self, shapes: Shapes, rough_variance: float) -> ShapeFits:
        """The equations at the top, with Λ from the noise's `rough_variance`."""
        gram, projection = self.decays.T @ self.decays, self.decays.T @ self.data
        i, j = shapes.fast, shapes.slow
        prior_a, prior_b = (
            shapes.fast_size**2 / rough_variance,
            shapes.slow_size**2 / rough_variance,
        )
        # 1 + Λ DᵀD, which stays regular where the fast amplitude's prior is zero.
        m_aa, m_bb = 1 + prior_a * gram[i, i], 1 + prior_b * gram[j, j]
        determinant = np.maximum(m_aa * m_bb - prior_a * prior_b * gram[i, j] ** 2, 1.0)
        c_aa, c_bb = prior_a * m_bb / determinant, prior_b * m_aa / determinant
        c_ab = -prior_a * prior_b * gram[i, j] / determinant
        a = c_aa * projection[i] + c_ab * projection[j]
        b = c_ab * projection[i] + c_bb * projection[j]
        misfit = self.data @ self.data - a * projection[i] - b * projection[j]
        misfit = np.maximum(misfit, 0.0) + self.floor
        variance = misfit / (self.freedom - 2)
        mean_a, mean_b = self.decay_means[i], self.decay_means[j]
        spread = mean_a**2 * c_aa + 2 * mean_a * mean_b * c_ab + mean_b**2 * c_bb
        fits = ShapeFits(
            log_evidence=self.base - self.freedom / 2 * np.log(misfit) - np.log(determinant) / 2,
            noise_variance=variance,
            limit=self.data_mean - a * mean_a - b * mean_b,
            limit_variance=(1 / self.level_norm + spread) * variance,
            fast=a,
            slow=b,
            fast_variance=c_aa * variance,
            covariance=c_ab * variance,
            slow_variance=c_bb * variance,
        )
        log_prior = shapes.log_prior + np.log(_prior_of_signs(shapes, fits))
        return fits._replace(log_evidence=fits.log_evidence + log_prior)


def _prior_of_signs(shapes: Shapes, fits: ShapeFits) -> FloatArray:
    """The factor by which amplitudes of one sign are preferred to an overshoot.

    Their chance of one sign is exact when they are independent, opposed, or centred on zero.
    """
    u_fast, u_slow = np.sqrt(fits.fast_variance + 1e-300), np.sqrt(fits.slow_variance + 1e-300)
    fast_sign = np.tanh(_TANH_AS_NORMAL * fits.fast / u_fast)
    slow_sign = np.tanh(_TANH_AS_NORMAL * fits.slow / u_slow)
    opposed = 2 / np.pi * np.arcsin(np.clip(-fits.covariance / (u_fast * u_slow), 0, 1))
    same = (1 - opposed) * (1 + fast_sign * slow_sign) / 2
    same += opposed * np.abs(fast_sign + slow_sign) / 2
    apart = shapes.grid[shapes.slow] > _OVERSHOOT_SEPARATION * shapes.grid[shapes.fast]
    overshoot = np.where(apart, _OVERSHOOT_WEIGHT, 1e-9)
    factor = 2 * (same + overshoot * (1 - same)) / (1 + overshoot)
    return np.where(shapes.fast_size > 0, factor, 1.0)
