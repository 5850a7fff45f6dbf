"""Where a step is heading: a limit plus a transient, averaged over many shapes.

The shapes are one or two exponentials on a grid of time constants, each with a few prior sizes.
Given a shape and a noise the fit is linear, so its evidence is exact. The spread between the
shapes that the data allow is what makes the limit's uncertainty honest.
"""

import functools
from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray, IntArray
from pipeline.reduction.settling.noise import Blocks, Noise, u_of_mean, whiten

FEWEST_BLOCKS = 8

_TIME_CONSTANTS = 30
_REFINEMENTS, _CROWDED = 3, 0.35
_SINGLE_WEIGHT = 0.3  # the prior share of one exponential, against two
_FASTEST, _PLAUSIBLE, _SLOWEST = 1 / 70, 1 / 3, 2.0  # in lengths of the fitted stretch
# Prior sizes of an amplitude relative to the level, with their weights: small ones are favoured.
_AMPLITUDES = np.array([0.008, 0.05, 0.4, 4.0])
_AMPLITUDE_WEIGHTS = np.array([0.3, 0.3, 0.25, 0.15])
_OVERSHOOT_WEIGHT = 0.15  # of a fast part against the slow one's direction
_NOISE_FLOOR = 2e-5  # relative; keeps noise-free data from trusting one shape absolutely
_MOST_NOISES, _MOST_SHAPES = 6, 3000
_LARGE = 0.04  # an amplitude that noise and weather cannot fake
_SHAPE_DOUBT = 0.08  # of the remainder: no grid holds the true shape


@dataclass(frozen=True)
class Transient:
    """The weighted shapes. Values are relative to the `level` that the data were divided by."""

    origin: float  # s
    weights: FloatArray
    limits: FloatArray
    limit_variances: FloatArray
    time_constants: FloatArray  # shape (2, n), s
    amplitudes: FloatArray  # shape (2, n)
    covariances: FloatArray  # shape (3, n): of the first amplitude, between them, of the second
    blocks: Blocks
    noises: list[Noise]
    misfit: float  # the residuals' size in the first third over that in the rest

    @property
    def limit(self) -> float:
        return float(self.weights @ self.limits)

    @property
    def u_limit(self) -> float:
        variance = self.weights @ (self.limit_variances + (self.limits - self.limit) ** 2)
        end = self.blocks.entry_time[-1]
        return float(np.hypot(np.sqrt(variance), _SHAPE_DOUBT * self.remainder(end, end)[0]))

    def remainder(self, start: float, end: float) -> tuple[float, float]:
        """The transient's mean between two times, and its standard uncertainty."""
        span = max(end - start, 1e-6) / self.time_constants
        elapsed = max(start - self.origin, 0.0)
        left = np.exp(-elapsed / self.time_constants) * -np.expm1(-span) / span
        each = (self.amplitudes * left).sum(axis=0)
        products = np.array([left[0] ** 2, 2 * left[0] * left[1], left[1] ** 2])
        mean = float(self.weights @ each)
        variance = self.weights @ ((self.covariances * products).sum(axis=0) + (each - mean) ** 2)
        return mean, float(np.hypot(np.sqrt(max(variance, 0.0)), _SHAPE_DOUBT * mean))

    def u_of_mean(self, since: float) -> float:
        return u_of_mean(self.blocks, self.noises, since)

    @functools.cached_property
    def seen_time_constant(self) -> float:
        """That of the slowest large decay, s, if the data show it to its end; or else 0."""
        slowest = np.where(np.abs(self.amplitudes) > _LARGE, self.time_constants, 0.0).max(axis=0)
        low, middle, high = np.quantile(
            slowest, [0.1, 0.5, 0.9], weights=self.weights, method="inverted_cdf"
        )
        length = self.blocks.entry_time[-1] - self.origin
        return float(middle) if high < 2 * low and length > 2.5 * middle else 0.0

    @property
    def time_constant(self) -> float:
        """The median, over the shapes, of the time constant of most of what is left at the end."""
        end = self.blocks.entry_time[-1] - self.origin
        left = np.abs(self.amplitudes) * np.exp(-end / self.time_constants)
        each = np.where(left[0] > left[1], *self.time_constants)
        return float(np.quantile(each, 0.5, weights=self.weights, method="inverted_cdf"))


@dataclass(frozen=True)
class _Shapes:
    """Each shape's two time constants, as indices of the grid, its prior sizes and log prior."""

    fast: IntArray
    slow: IntArray
    fast_size: FloatArray  # zero for one exponential
    slow_size: FloatArray
    log_prior: FloatArray

    def __getitem__(self, which: IntArray) -> "_Shapes":
        return _Shapes(*(column[which] for column in vars(self).values()))


def _shapes(grid: FloatArray, plausible: float, amplitudes: FloatArray) -> _Shapes:
    """`grid` holds the time constants; those above `plausible` are ever less likely."""
    liking = np.gradient(np.log(grid)) * np.minimum(1.0, plausible / grid)
    sizes = np.arange(len(amplitudes))
    single, size = (a.ravel() for a in np.meshgrid(np.arange(len(grid)), sizes))
    fast, slow = (np.repeat(a, len(sizes) ** 2) for a in np.triu_indices(len(grid), 1))
    fast_size, slow_size = (np.resize(a, len(fast)) for a in np.meshgrid(sizes, sizes))
    single_prior = liking[single] * _AMPLITUDE_WEIGHTS[size]
    pair_prior = liking[fast] * liking[slow] * _AMPLITUDE_WEIGHTS[fast_size]
    pair_prior *= _AMPLITUDE_WEIGHTS[slow_size]
    single_prior *= _SINGLE_WEIGHT / single_prior.sum()
    pair_prior *= (1 - _SINGLE_WEIGHT) / pair_prior.sum()
    return _Shapes(
        fast=np.concatenate([single, fast]),
        slow=np.concatenate([single, slow]),
        fast_size=np.concatenate([np.zeros(len(single)), amplitudes[fast_size]]),
        slow_size=amplitudes[np.concatenate([size, slow_size])],
        log_prior=np.log(np.concatenate([single_prior, pair_prior])),
    )


def _refined(grid: FloatArray, shapes: _Shapes, evidence: FloatArray) -> FloatArray:
    """More time constants around any that holds much of the weight, as clean data would have."""
    weights = np.exp(evidence - evidence.max())
    held = np.bincount(shapes.slow, weights, len(grid))
    held += np.bincount(shapes.fast, weights * (shapes.fast_size > 0), len(grid))
    crowded = np.flatnonzero(held > _CROWDED * weights.sum())
    between = np.unique(crowded[:, None] * 3 + np.arange(-5, 6)).clip(0, 3 * len(grid) - 3) / 3
    index = np.union1d(np.arange(len(grid)), between)
    return np.asarray(np.exp(np.interp(index, np.arange(len(grid)), np.log(grid))))


def fit_transient(blocks: Blocks, values: FloatArray, plausible: float) -> Transient | None:
    """Fit values that are near 1 at the end. None if there are too few to tell anything.

    Time constants up to `plausible` seconds count as likely, even if the data are shorter.
    """
    freedom = len(blocks.starts) - blocks.offsets.shape[1] - 1
    if freedom < FEWEST_BLOCKS - 1:
        return None
    time = blocks.entry_time
    elapsed = (time - time[0]) / (time[-1] - time[0])

    def observed(grid: FloatArray) -> FloatArray:
        decays = np.exp(-elapsed[:, None] / grid)
        return blocks.observe(np.column_stack([np.ones(len(time)), values, decays]))

    def problem(noise: tuple[float, FloatArray], columns: FloatArray) -> _Problem:
        return _Problem(*noise, blocks.offsets, columns, freedom)

    supple = observed(np.geomspace(0.04, 0.7, min(4, freedom // 3)))
    ranked = [(*problem(noise, supple).rough_fit(), noise) for noise in blocks.noises()]
    ranked.sort(key=lambda candidate: -candidate[0])
    likely = [(size, n) for score, size, n in ranked[:_MOST_NOISES] if score > ranked[0][0] - 5]

    likely_up_to = max(_PLAUSIBLE, plausible / (time[-1] - time[0]))
    grid = np.geomspace(_FASTEST, max(_SLOWEST, 2 * likely_up_to), _TIME_CONSTANTS)
    size, noise = likely[0]
    for _ in range(_REFINEMENTS):
        sketch = _shapes(grid, likely_up_to, _AMPLITUDES[-2:-1])
        evidence = problem(noise, observed(grid)).solve(sketch, grid, size)[0]
        coarser, grid = grid, _refined(grid, sketch, evidence)
        if len(grid) == len(coarser):
            break

    # The likeliest noise picks the shapes that are worth trying under the others.
    shapes, columns = _shapes(grid, likely_up_to, _AMPLITUDES), observed(grid)
    solved = problem(noise, columns).solve(shapes, grid, size)
    worthwhile = np.argpartition(-solved[0], _MOST_SHAPES)[:_MOST_SHAPES]
    shapes = shapes[worthwhile]
    others = (problem(noise, columns).solve(shapes, grid, size) for size, noise in likely[1:])
    solved = np.concatenate([solved[:, worthwhile], *others], axis=1)
    time_constants = grid * (time[-1] - time[0])

    kept = np.argpartition(-solved[0], _MOST_SHAPES - 1)[:_MOST_SHAPES]
    evidence, variance, limit, limit_variance, *rest = solved[:, kept]
    weights = np.exp(evidence - evidence.max())
    weights /= weights.sum()
    which_noise, shape = np.divmod(kept, len(shapes.slow))
    noises = []
    for number, (_, (_, covariance)) in enumerate(likely):
        if (weight := float(weights[which_noise == number].sum())) > 1e-6:
            size = (weights * variance)[which_noise == number].sum() / weight
            noises.append(Noise(weight, covariance * size))

    amplitudes, indices = np.array(rest[:2]), np.array([shapes.fast[shape], shapes.slow[shape]])
    mean_amplitudes = np.bincount(indices.ravel(), (amplitudes * weights).ravel(), len(grid))
    residuals = columns[:, 1] - columns[:, 0] * (weights @ limit) - columns[:, 2:] @ mean_amplitudes
    return Transient(
        origin=float(time[0]),
        weights=weights,
        limits=limit,
        limit_variances=limit_variance,
        time_constants=time_constants[indices],
        amplitudes=amplitudes,
        covariances=np.array(rest[2:]),
        blocks=blocks,
        noises=noises,
        misfit=_early_misfit(residuals, blocks),
    )


def _early_misfit(residuals: FloatArray, blocks: Blocks) -> float:
    if blocks.offsets.size:
        residuals = residuals - blocks.offsets @ np.linalg.lstsq(blocks.offsets, residuals)[0]
    early, late = np.split(residuals, [len(residuals) // 3])
    return float(np.sqrt(np.mean(early**2)) / max(np.std(late), 5 * _NOISE_FLOOR))


class _Problem:
    """The fit under one noise, with the limit projected out."""

    def __init__(
        self,
        log_prior: float,
        covariance: FloatArray,
        offsets: FloatArray,
        columns: FloatArray,
        freedom: int,
    ) -> None:
        self.freedom = freedom
        white, cost = whiten(covariance, offsets, columns)
        level = white[:, 0]
        self.level_norm = float(level @ level)
        self.means = level @ white[:, 1:] / self.level_norm
        centred = white[:, 1:] - np.outer(level, self.means)
        self.data, self.decays = centred[:, 0], centred[:, 1:]
        self.base = log_prior + cost - np.log(self.level_norm) / 2
        self.floor = _NOISE_FLOOR**2 * self.level_norm

    def rough_fit(self) -> tuple[float, float]:
        """This noise's log evidence and variance, with all the decays at once for a curve."""
        q, r = np.linalg.qr(self.decays)
        freedom = self.freedom - len(r)
        misfit = float(((self.data - q @ (q.T @ self.data)) ** 2).sum()) + self.floor
        volume = float(np.log(np.abs(np.diag(r)) + 1e-300).sum())
        return self.base - volume - freedom / 2 * np.log(misfit), misfit / freedom

    def solve(self, shapes: _Shapes, grid: FloatArray, rough_variance: float) -> FloatArray:
        """Rows: log evidence, noise variance, limit, its variance, amplitudes, their covariance."""
        gram, reach = self.decays.T @ self.decays, self.decays.T @ self.data
        fast, slow = shapes.fast, shapes.slow
        # Amplitudes are solved for in units of their prior size, which makes that prior a 1.
        p, q = shapes.fast_size / rough_variance**0.5, shapes.slow_size / rough_variance**0.5
        a, d = np.diag(gram)[fast] * p * p + 1, np.diag(gram)[slow] * q * q + 1
        b = gram[fast, slow] * p * q
        determinant = np.maximum(a * d - b * b, 1.0)
        pp, pq, qq = d * p * p / determinant, -b * p * q / determinant, a * q * q / determinant
        first, second = pp * reach[fast] + pq * reach[slow], pq * reach[fast] + qq * reach[slow]
        misfit = self.data @ self.data - first * reach[fast] - second * reach[slow]
        misfit = np.maximum(misfit, 0.0) + self.floor
        variance = misfit / (self.freedom - 2)

        same = _chance_of_one_sign(first, second, pp * variance, pq * variance, qq * variance)
        overshoot = np.where(grid[slow] > 2.5 * grid[fast], _OVERSHOOT_WEIGHT, 1e-9)
        signs = np.where(p > 0, 2 * (same + overshoot * (1 - same)) / (1 + overshoot), 1.0)
        evidence = self.base + shapes.log_prior - self.freedom / 2 * np.log(misfit)
        evidence += np.log(signs / np.sqrt(determinant))

        m, n = self.means[1:][fast], self.means[1:][slow]
        limit = self.means[0] - first * m - second * n
        spread = 1 / self.level_norm + m * m * pp + 2 * m * n * pq + n * n * qq
        scaled = (term * variance for term in (spread, pp, pq, qq))
        limit_variance, *covariances = scaled
        return np.array([evidence, variance, limit, limit_variance, first, second, *covariances])


def _chance_of_one_sign(
    first: FloatArray, second: FloatArray, pp: FloatArray, pq: FloatArray, qq: FloatArray
) -> FloatArray:
    """For two normal amplitudes; exact when they are independent, opposed, or centred on zero."""
    u_first, u_second = np.sqrt(pp + 1e-300), np.sqrt(qq + 1e-300)
    one, two = np.tanh(0.85 * first / u_first), np.tanh(0.85 * second / u_second)  # 2 Φ − 1
    opposed = 2 / np.pi * np.arcsin(np.clip(-pq / (u_first * u_second), 0, 1))
    return np.asarray((1 - opposed) * (1 + one * two) / 2 + opposed * np.abs(one + two) / 2)
