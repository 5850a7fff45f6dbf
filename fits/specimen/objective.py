"""Weighted residuals in log k, their minimum, and their profile along one parameter."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq, least_squares

from fits.arrays import FloatArray
from fits.models.insulation import Conditions, Insulation, with_values

_STEP = 1e-5  # of x, for slopes
_AT_BOUND = 1e-2  # of x: this near, a value is on its bound
_INSIDE = 1e-6  # of x: the optimiser must start strictly within its bounds
_SCAN_POINTS = 13


@dataclass(frozen=True)
class Objective:
    """The fit of the fields `names` of `base` to points of `log_k`, with relative errors `sigma`.

    Methods take and return the search coordinates ``x = ln(value + offset)``, except where they
    say `values`.
    """

    base: Insulation
    names: Sequence[str]
    at: Conditions
    log_k: FloatArray
    sigma: FloatArray

    @cached_property
    def offsets(self) -> FloatArray:
        return np.array([self.base.fittable[name].offset for name in self.names])

    @cached_property
    def limits(self) -> FloatArray:
        """The lowest values and the highest, as two rows."""
        parameters = [self.base.fittable[name] for name in self.names]
        return np.array([(each.low, each.high) for each in parameters]).T

    @cached_property
    def bounds(self) -> FloatArray:
        return np.log(self.limits + self.offsets)

    def values(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.clip(np.exp(x) - self.offsets, *self.limits))

    def model(self, x: FloatArray) -> Insulation:
        return with_values(self.base, dict(zip(self.names, self.values(x).tolist(), strict=True)))

    def residuals_of(self, model: Insulation) -> FloatArray:
        return (self.log_k - np.log(model.total(self.at))) / self.sigma

    def residuals(self, x: FloatArray) -> FloatArray:
        return self.residuals_of(self.model(x))

    def chi_square(self, x: FloatArray) -> float:
        return float(np.sum(self.residuals(x) ** 2))

    def on_lower_bound(self, x: FloatArray, index: int) -> bool:
        return bool(x[index] - self.bounds[0, index] < _AT_BOUND)

    def starting_guess(self) -> FloatArray:
        """The first parameter from a coarse scan, the others as the model has them."""
        others = np.log([getattr(self.base, name) for name in self.names[1:]] + self.offsets[1:])
        low, high = self.bounds
        scan = np.linspace(low[0], high[0], _SCAN_POINTS + 2)[1:-1]
        guesses = [np.clip([x, *others], low, high) for x in scan]
        return np.asarray(min(guesses, key=self.chi_square))

    def minimum(self, start: FloatArray, held: int | None = None) -> FloatArray:
        """The best fit from this start, with one parameter optionally held there."""
        free = np.arange(len(start)) != held
        if not free.any():
            return start

        def filled(part: FloatArray) -> FloatArray:
            x = start.copy()
            x[free] = part
            return x

        low, high = self.bounds[:, free]
        found = least_squares(
            lambda part: self.residuals(filled(part)),
            np.clip(start[free], low + _INSIDE, high - _INSIDE),
            bounds=(low, high),
            xtol=1e-7,
            ftol=1e-9,
            max_nfev=100,
        )
        return filled(found.x)

    def slopes(self, x: FloatArray) -> FloatArray:
        """``∂ ln k/∂x`` at each point, one column a parameter."""
        here = self.residuals(x)
        steps = np.diag(np.where(x + _STEP < self.bounds[1], _STEP, -_STEP))
        columns = [(here - self.residuals(x + step)) / step.sum() for step in steps]
        return np.asarray(np.column_stack(columns) * self.sigma[:, None])

    def covariance(self, x: FloatArray) -> FloatArray:
        """Of the values, from the weights alone. It is vast where the data decide nothing."""
        _, singular, axes = np.linalg.svd(self.slopes(x) / self.sigma[:, None], full_matrices=False)
        inverse = axes.T / np.maximum(singular, 1e-8) ** 2 @ axes
        return np.asarray(inverse * np.outer(np.exp(x), np.exp(x)))

    def profile_end(self, best: FloatArray, index: int, step: float, rise: float) -> float | None:
        """The value at which χ², minimised over the rest, has risen so far; None past the bound.

        The search starts with this signed `step` in x, and doubles it.
        """
        floor, latest = self.chi_square(best), best

        def excess(position: float) -> float:
            nonlocal latest
            start = latest.copy()
            start[index] = position
            latest = self.minimum(start, held=index)
            return float(np.sqrt(max(self.chi_square(latest) - floor, 0.0)) - np.sqrt(rise))

        low, high = self.bounds[:, index]
        inside = best[index]
        while excess(outside := float(np.clip(inside + step, low, high))) < 0:
            if outside in (low, high):
                return None
            inside, step = outside, 2 * step
        try:
            end = brentq(excess, inside, outside, xtol=abs(step) * 1e-3)
        except ValueError:  # a second pass found a lower valley: the outer end is the safe one
            end = outside
        return float(np.exp(end) - self.offsets[index])
