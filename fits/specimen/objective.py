"""Weighted residuals in log k, their minimum, and their profile along one parameter."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, least_squares

from fits.arrays import FloatArray
from fits.models.insulation import Conditions, Insulation


class Range(NamedTuple):
    """The bounds of a parameter. It is searched as ``ln(value + offset)``, so it may reach 0."""

    low: float
    high: float
    offset: float = 0.0


RANGES = {
    "alpha": Range(0.0, 10.0, 1e-4),
    "pore_size": Range(1e-9, 0.1),
    "solid_conductivity": Range(1e-3, 1e3),
    "extinction": Range(0.1, 1e5),
    "emissivity": Range(1e-5, 1.0),
    "accommodation": Range(1e-3, 1.0),
    "installation_factor": Range(1e-3, 1e3),
}
_STEP = 1e-5
_AT_BOUND = 1e-2
_SCAN_POINTS = 13


@dataclass(frozen=True)
class Objective:
    """Methods take and return the search coordinates `x`, except where they say `values`."""

    base: Insulation
    names: Sequence[str]
    at: Conditions
    log_k: FloatArray
    sigma: FloatArray

    @property
    def offsets(self) -> FloatArray:
        return np.array([RANGES[name].offset for name in self.names])

    @property
    def bounds(self) -> tuple[FloatArray, FloatArray]:
        low, high, offset = np.array([RANGES[name] for name in self.names]).T
        return np.log(low + offset), np.log(high + offset)

    def values(self, x: FloatArray) -> FloatArray:
        low, high, offset = np.array([RANGES[name] for name in self.names]).T
        return np.asarray(np.clip(np.exp(x) - offset, low, high))

    def model(self, values: Sequence[float] | FloatArray) -> Insulation:
        base: Any = self.base
        changed: Insulation = replace(
            base, **dict(zip(self.names, map(float, values), strict=True))
        )
        return changed

    def residuals_at(self, values: Sequence[float] | FloatArray) -> FloatArray:
        return (self.log_k - np.log(self.model(values).total(self.at))) / self.sigma

    def residuals(self, x: FloatArray) -> FloatArray:
        return self.residuals_at(self.values(x))

    def chi_square(self, x: FloatArray) -> float:
        return float(np.sum(self.residuals(x) ** 2))

    def on_lower_bound(self, x: FloatArray, index: int) -> bool:
        return bool(x[index] - self.bounds[0][index] < _AT_BOUND)

    def starting_guess(self) -> FloatArray:
        """The first parameter from a coarse scan, the others as the model has them."""
        others = [getattr(self.base, name) + RANGES[name].offset for name in self.names[1:]]
        low, high = self.bounds
        scan = np.linspace(low[0], high[0], _SCAN_POINTS + 2)[1:-1]
        guesses = [np.clip([x, *np.log(others)], low, high) for x in scan]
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

        low, high = (bound[free] for bound in self.bounds)
        found = least_squares(
            lambda part: self.residuals(filled(part)),
            np.clip(start[free], low + 1e-6, high - 1e-6),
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

        low, high = (bound[index] for bound in self.bounds)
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
