"""Where a step is heading: a limit plus a transient, averaged over many shapes and noises.

Each pair of a shape and a noise is a linear fit whose evidence is exact (see `shapes`). With
weights w in proportion to that evidence, any quantity x has::

    x̄ = Σ w x          u(x)² = Σ w (var x + (x − x̄)²)

The second term, the spread between the shapes that the data allow, is what makes u honest.
"""

import functools
from dataclasses import dataclass

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.settling.noise import Blocks, NoiseModel, u_of_mean
from pipeline.reduction.settling.shapes import (
    AMPLITUDES,
    NOISE_FLOOR,
    LinearProblem,
    ShapeFits,
    Shapes,
)

_FEWEST_FREEDOMS = 7  # two amplitudes, two time constants, and some left to tell the noise by
_TIME_CONSTANTS = 30  # on the first grid, about 20 % apart
_FASTEST, _PLAUSIBLE, _SLOWEST = 1 / 70, 1 / 3, 2.0  # in lengths of the fitted stretch
# Clean data put their weight on one node. The grid is then made three times finer around it.
_REFINEMENTS, _CROWDED = 3, 0.35
_ROUGH_BASIS = (0.04, 0.7)  # time constants that can follow any transient, to rank the noises
_MOST_NOISES, _MOST_SHAPES = 6, 3000  # the rest carry no weight
_UNLIKELY = 5  # in log evidence below the best noise: under 1 %
_LARGE = 0.04  # an amplitude that noise and weather cannot fake
_SEEN = 2.5  # time constants that must be in sight to have seen a decay to its end
_SHAPE_DOUBT = 0.08  # of the remainder: no grid holds the true shape


@dataclass(frozen=True)
class Transient:
    """The weighted shapes. Values are relative to the `level` that the data were divided by."""

    weights: FloatArray
    fits: ShapeFits
    time_constants: FloatArray  # s; a row of the fast ones and a row of the slow
    blocks: Blocks
    noises: list[NoiseModel]
    misfit: float  # the residuals' size in the first third over that in the rest

    @property
    def origin(self) -> float:
        """When the fitted data begin, s."""
        return float(self.blocks.bin_time[0])

    @property
    def limit(self) -> float:
        return float(self.weights @ self.fits.limit)

    @property
    def u_limit(self) -> float:
        variance = self.weights @ (self.fits.limit_variance + (self.fits.limit - self.limit) ** 2)
        end = self.blocks.bin_time[-1]
        return float(np.hypot(np.sqrt(variance), _SHAPE_DOUBT * self.remainder(end, end)[0]))

    def remainder(self, start: float, end: float) -> tuple[float, float]:
        """The transient's mean between two times, s, and its standard uncertainty."""
        span = max(end - start, 1e-6) / self.time_constants
        elapsed = max(start - self.origin, 0.0)
        fast, slow = np.exp(-elapsed / self.time_constants) * -np.expm1(-span) / span
        fits = self.fits
        each = fits.fast * fast + fits.slow * slow
        own = fits.fast_variance * fast**2 + fits.slow_variance * slow**2
        own += 2 * fits.covariance * fast * slow
        mean = float(self.weights @ each)
        variance = max(self.weights @ (own + (each - mean) ** 2), 0.0)
        return mean, float(np.hypot(np.sqrt(variance), _SHAPE_DOUBT * mean))

    def u_of_mean(self, since: float) -> float:
        return u_of_mean(self.blocks, self.noises, since)

    @functools.cached_property
    def seen_time_constant(self) -> float:
        """That of the slowest large decay, s, if the data show it to its end; or else 0."""
        large = np.abs([self.fits.fast, self.fits.slow]) > _LARGE
        slowest = np.where(large, self.time_constants, 0.0).max(axis=0)
        low, middle, high = (self._quantile(slowest, share) for share in (0.1, 0.5, 0.9))
        return middle if high < 2 * low and np.ptp(self.blocks.bin_time) > _SEEN * middle else 0.0

    @property
    def time_constant(self) -> float:
        """The median, over the shapes, of the time constant of most of what is left at the end."""
        decayed = np.exp(-np.ptp(self.blocks.bin_time) / self.time_constants)
        fast, slow = np.abs([self.fits.fast, self.fits.slow]) * decayed
        return self._quantile(
            np.where(fast > slow, self.time_constants[0], self.time_constants[1]), 0.5
        )

    def _quantile(self, values: FloatArray, share: float) -> float:
        return float(np.quantile(values, share, weights=self.weights, method="inverted_cdf"))


def fit_transient(blocks: Blocks, values: FloatArray, plausible: float) -> Transient | None:
    """Fit values that are near 1 at the end. None if there are too few to tell anything.

    Time constants up to `plausible` seconds count as likely, even if the data are shorter.
    """
    if blocks.freedom < _FEWEST_FREEDOMS:
        return None
    length = np.ptp(blocks.bin_time)
    elapsed = (blocks.bin_time - blocks.bin_time[0]) / length

    def observed(grid: FloatArray) -> FloatArray:
        decays = np.exp(-elapsed[:, None] / grid)
        return blocks.observe(np.column_stack([np.ones(len(values)), values, decays]))

    def solved(noise: _Candidate, shapes: Shapes, columns: FloatArray) -> ShapeFits:
        problem = LinearProblem(blocks, noise.log_prior, noise.covariance, columns)
        return problem.solve(shapes, noise.variance)

    basis = np.geomspace(*_ROUGH_BASIS, min(4, blocks.freedom // 3))
    likeliest, *others = noises = _likely_noises(blocks, observed(basis))
    likely_up_to = max(_PLAUSIBLE, plausible / length)
    grid = np.geomspace(_FASTEST, max(_SLOWEST, 2 * likely_up_to), _TIME_CONSTANTS)
    for _ in range(_REFINEMENTS):
        sketch = Shapes.on(grid, likely_up_to, AMPLITUDES[-2:-1])
        grid = _refined(sketch, solved(likeliest, sketch, observed(grid)))
        if len(grid) == len(sketch.grid):
            break

    # The likeliest noise picks the shapes that are worth trying under the others.
    shapes, columns = Shapes.on(grid, likely_up_to, AMPLITUDES), observed(grid)
    fits = solved(likeliest, shapes, columns)
    worthwhile = fits.best(_MOST_SHAPES)
    shapes = shapes[worthwhile]
    fits = ShapeFits.joined([fits.only(worthwhile), *(solved(n, shapes, columns) for n in others)])
    kept = fits.best(_MOST_SHAPES)
    which_noise, which_shape = np.divmod(kept, len(worthwhile))
    fits, shapes = fits.only(kept), shapes[which_shape]
    weights = np.exp(fits.log_evidence - fits.log_evidence.max())
    weights /= weights.sum()

    weighted_noises = []
    for number, noise in enumerate(noises):
        own = which_noise == number
        if (weight := float(weights[own].sum())) > 1e-6:
            variance = weights[own] @ fits.noise_variance[own] / weight
            weighted_noises.append(NoiseModel(weight, noise.covariance * variance))
    amplitudes = np.bincount(shapes.fast, weights * fits.fast, len(grid))
    amplitudes += np.bincount(shapes.slow, weights * fits.slow, len(grid))
    residuals = columns[:, 1] - columns[:, 0] * (weights @ fits.limit) - columns[:, 2:] @ amplitudes
    time_constants = length * grid[[shapes.fast, shapes.slow]]
    misfit = _early_misfit(residuals, blocks)
    return Transient(weights, fits, time_constants, blocks, weighted_noises, misfit)


@dataclass(frozen=True)
class _Candidate:
    log_prior: float
    covariance: FloatArray
    log_evidence: float  # these two are from a rough fit
    variance: float


def _likely_noises(blocks: Blocks, columns: FloatArray) -> list[_Candidate]:
    """The noises that a flexible curve leaves plausible, the likeliest first."""
    ranked = [
        _Candidate(*noise, *LinearProblem(blocks, *noise, columns).rough_fit())
        for noise in blocks.noises()
    ]
    ranked.sort(key=lambda noise: -noise.log_evidence)
    least = ranked[0].log_evidence - _UNLIKELY
    return [noise for noise in ranked[:_MOST_NOISES] if noise.log_evidence > least]


def _refined(shapes: Shapes, fits: ShapeFits) -> FloatArray:
    """The grid, with more time constants around any that holds much of the weight."""
    nodes = np.arange(len(shapes.grid))
    weights = np.exp(fits.log_evidence - fits.log_evidence.max())
    held = np.bincount(shapes.slow, weights, len(nodes))
    held += np.bincount(shapes.fast, weights * (shapes.fast_size > 0), len(nodes))
    crowded = np.flatnonzero(held > _CROWDED * weights.sum())
    thirds = np.unique(3 * crowded[:, None] + np.arange(-5, 6)).clip(0, 3 * nodes[-1])
    return np.asarray(np.exp(np.interp(np.union1d(nodes, thirds / 3), nodes, np.log(shapes.grid))))


def _early_misfit(residuals: FloatArray, blocks: Blocks) -> float:
    if blocks.offsets.size:
        residuals = residuals - blocks.offsets @ np.linalg.lstsq(blocks.offsets, residuals)[0]
    early, late = np.split(residuals, [len(residuals) // 3])
    return float(np.sqrt(np.mean(early**2)) / max(np.std(late), 5 * NOISE_FLOOR))
