"""What a fit minimises: the points' residuals in ln k, and a prior for each shared term."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import exp
from typing import Any

import lmfit
import numpy as np
from scipy.optimize import brentq, least_squares, leastsq

from fits.arrays import FloatArray
from fits.errors import ModelError
from fits.models.insulation import Conditions, Insulation, with_values
from fits.specimen.terms import Term

_STEP = 1e-6  # of x, for slopes
_AT_BOUND = 1e-2  # of x: this near, a value is on its bound
_INSIDE = 1e-6  # of x: the optimiser must start strictly within its bounds
_SCAN_POINTS = 13
_FARTHEST = 30.0  # in ln: a trial step that moves anything further would overflow
_LEAST_SHARE = 1e-6  # of a k_eff, which a trial step's shifts must leave of it
_IMPOSSIBLE = 1e40  # the k_eff of a model that cannot exist, so that the step is refused
_UNDETERMINED = 1e-8  # a singular value below which the data decide nothing


@dataclass(frozen=True)
class Objective:
    """The fit of the fields `names` of `base` to points of `k_eff`, with relative errors `sigma`.

    Methods take the search coordinates x: ``ln(value + offset)`` of each parameter, and then the
    pull z of each term, in its standard uncertainties. The sum of squares is::

        Σ [ln(k_eff + Σ z·shift) − ln model(P·exp(Σ z·gain) + Σ z·zero)]² / σ²  +  Σ (z / width)²
    """

    base: Insulation
    names: Sequence[str]
    at: Conditions
    k_eff: FloatArray
    sigma: FloatArray
    terms: tuple[Term, ...] = ()

    @cached_property
    def offsets(self) -> FloatArray:
        return np.array([self.base.fittable[name].offset for name in self.names])

    @cached_property
    def limits(self) -> FloatArray:
        """The lowest values of the parameters and the highest, as two rows."""
        parameters = [self.base.fittable[name] for name in self.names]
        return np.array([(each.low, each.high) for each in parameters]).T

    @cached_property
    def bounds(self) -> FloatArray:
        free = np.outer([-np.inf, np.inf], np.ones(len(self.terms)))
        return np.hstack([np.log(self.limits + self.offsets), free])

    @cached_property
    def widths(self) -> FloatArray:
        return np.array([term.width for term in self.terms])

    @cached_property
    def _shifts(self) -> dict[str, FloatArray]:
        """Each kind of shift, with a row for each term and a column for each point."""
        none = np.zeros_like(self.k_eff)
        return {
            key: np.reshape([getattr(term, key) + none for term in self.terms], (-1, len(none)))
            for key in ("k_eff", "gain", "zero")
        }

    @cached_property
    def _gas(self) -> FloatArray:
        return np.array([term.gas for term in self.terms])

    @cached_property
    def _in_model(self) -> list[int]:
        """The coordinates that change the model's fields or its pressures."""
        moving = [bool(t.inputs) or np.any(t.gain) or np.any(t.zero) for t in self.terms]
        return np.flatnonzero([True] * len(self.names) + moving).tolist()

    @cached_property
    def _latest(self) -> dict[bytes, tuple[FloatArray, FloatArray]]:
        """The last answer of `_split`, by those coordinates. Most steps leave them as they are."""
        return {}

    def values(self, x: FloatArray) -> FloatArray:
        """Of the parameters, in SI."""
        return np.asarray(np.clip(np.exp(x[: len(self.names)]) - self.offsets, *self.limits))

    def pulls(self, x: FloatArray) -> FloatArray:
        return x[len(self.names) :]

    def unpulled(self, x: FloatArray) -> FloatArray:
        """The same parameters, with each of this objective's terms at zero."""
        return np.concatenate([x[: len(self.names)], np.zeros(len(self.terms))])

    def model(self, x: FloatArray) -> Insulation:
        changed = dict(zip(self.names, self.values(x).tolist(), strict=True))
        for term, pull in zip(self.terms, self.pulls(x).tolist(), strict=True):
            for name, by in term.inputs.items():
                factor = exp(min(pull * by, _FARTHEST))
                changed[name] = changed.get(name, getattr(self.base, name)) * factor
        return with_values(self.base, changed)

    def _pressures(self, x: FloatArray) -> FloatArray:
        """The points', Pa, corrected by the gauges' pulls. That of a zero can make one negative."""
        pulls, shifts = self.pulls(x), self._shifts
        gain = np.exp(np.minimum(pulls @ shifts["gain"], _FARTHEST))
        return np.asarray(self.at.pressure * gain + pulls @ shifts["zero"])

    def conditions(self, x: FloatArray) -> Conditions:
        """The points', at the sizes of those pressures."""
        return Conditions(np.abs(self._pressures(x)), self.at.warm, self.at.cold, self.at.gap)

    def corrected(self, x: FloatArray) -> FloatArray:
        """The points' k_eff, W/m/K, corrected by the pulls."""
        shifted = self.k_eff + self.pulls(x) @ self._shifts["k_eff"]
        return np.maximum(shifted, _LEAST_SHARE * self.k_eff)

    def _split(self, x: FloatArray, at: Conditions) -> tuple[FloatArray, FloatArray]:
        """The model's gas part and the rest of its k_eff, W/m/K."""
        none = np.zeros_like(at.pressure)
        try:
            parts = dict(self.model(x).parts(at))
        except ModelError:
            if not self.pulls(x).any():
                raise
            return none, none + _IMPOSSIBLE  # such as a porosity pulled beyond 1
        return parts.pop("gas", none), sum(parts.values(), none)

    def _parts(self, x: FloatArray, at: Conditions | None = None) -> tuple[FloatArray, FloatArray]:
        """As `_split`, with the gas part scaled by its pulls; by default at the points."""
        if at is not None:
            gas, rest = self._split(x, at)
        else:
            if (key := x[self._in_model].tobytes()) not in self._latest:
                self._latest.clear()
                gas, rest = self._split(x, self.conditions(x))
                # The gas part goes straight on through P = 0, as a kink would hide the zero from u.
                self._latest[key] = np.copysign(gas, self._pressures(x)), rest
            gas, rest = self._latest[key]
        gas = gas * exp(min(float(self.pulls(x) @ self._gas), _FARTHEST))
        return np.maximum(gas, (_LEAST_SHARE - 1) * rest), rest

    def expected(self, x: FloatArray, at: Conditions | None = None) -> FloatArray:
        """ln k_eff of the model with its pulls, by default at the points."""
        gas, rest = self._parts(x, at)
        return np.asarray(np.log(gas + rest))

    def residuals(self, x: FloatArray) -> FloatArray:
        """The points', and then the priors', each in its standard uncertainty."""
        points = (np.log(self.corrected(x)) - self.expected(x)) / self.sigma
        return np.concatenate([points, self.pulls(x) / self.widths])

    def chi_square(self, x: FloatArray) -> float:
        return float(np.sum(self.residuals(x) ** 2))

    def nudged(self, x: FloatArray, index: int) -> tuple[FloatArray, float]:
        """x after a small step in one coordinate, and that step. It avoids what is impossible."""
        highest = self.bounds[1, index] - _STEP if index < len(self.names) else 0.0
        step = _STEP if x[index] <= highest else -_STEP
        moved = x.copy()
        moved[index] += step
        return moved, step

    def slopes(self, x: FloatArray, skipped: int | None = None) -> FloatArray:
        """How far the model rises over each point, in ln k, for each coordinate: one a column."""
        slopes = np.zeros((len(self.k_eff), len(x)))
        gas, rest = self._parts(x)
        of_gas = self._gas[:, None] * (gas / (gas + rest))
        slopes[:, len(self.names) :] = (of_gas - self._shifts["k_eff"] / self.corrected(x)).T
        here = np.log(gas + rest)
        for index in self._in_model:
            if index != skipped:
                moved, step = self.nudged(x, index)
                slopes[:, index] = (self.expected(moved) - here) / step
        return slopes

    def jacobian(self, x: FloatArray, skipped: int | None = None) -> FloatArray:
        """Of `residuals`. The column of a `skipped` parameter is left at zero."""
        priors = np.eye(len(self.terms), len(x), len(self.names)) / self.widths[:, None]
        return np.vstack([-self.slopes(x, skipped) / self.sigma[:, None], priors])

    def on_lower_bound(self, x: FloatArray, index: int) -> bool:
        return bool(x[index] - self.bounds[0, index] < _AT_BOUND)

    def starting_guess(self) -> FloatArray:
        """The first parameter from a coarse scan, the others as the model has them, no pull."""
        others = np.log([getattr(self.base, name) for name in self.names[1:]] + self.offsets[1:])
        low, high = self.bounds[:, : len(self.names)]
        scan = np.linspace(low[0], high[0], _SCAN_POINTS + 2)[1:-1]
        guesses = [self.unpulled(np.clip([x, *others], low, high)) for x in scan]
        return np.asarray(min(guesses, key=self.chi_square))

    def _within_bounds(self, x: FloatArray) -> FloatArray:
        return np.asarray(np.clip(x, self.bounds[0] + _INSIDE, self.bounds[1] - _INSIDE))

    def solve(self, start: FloatArray) -> "Solution":
        """The best fit, by lmfit. Terms that `start` lacks begin at zero."""
        size = len(self.names)
        start = self._within_bounds(np.pad(start, (0, size + len(self.terms) - len(start))))
        parameters = lmfit.Parameters()
        for name, value, low, high in zip(
            self.names, self.values(start), *self.limits, strict=True
        ):
            parameters.add(name, float(value), min=float(low), max=float(high))
        for term, pull in zip(self.terms, self.pulls(start), strict=True):
            name = "pull_" + re.sub(r"\W+", "_", term.name, flags=re.ASCII).strip("_")
            while name in parameters:
                name += "_"
            parameters.add(name, float(pull))

        with np.errstate(all="ignore"):  # lmfit's own errors, where the data decide nothing
            result = lmfit.minimize(
                self._trial_residuals,
                parameters,
                method="least_squares",
                Dfun=self._trial_jacobian,
                scale_covar=False,
                x_scale=np.concatenate([np.exp(start[:size]), self.widths]),
                max_nfev=400,
            )
        return Solution(self, self._coordinates(result.params), result)

    # Methods and not closures, as lmfit's result keeps them and must pass between processes.
    def _coordinates(self, trial: Any) -> FloatArray:
        x, size = np.array([parameter.value for parameter in trial.values()]), len(self.names)
        x[:size] = np.log(x[:size] + self.offsets)
        return x

    def _trial_residuals(self, trial: Any) -> FloatArray:
        return self.residuals(self._coordinates(trial))

    def _trial_jacobian(self, trial: Any) -> FloatArray:
        x, size = self._coordinates(trial), len(self.names)
        by_value = self.jacobian(x)
        by_value[:, :size] /= np.exp(x[:size])
        return by_value

    def _minimum(self, start: FloatArray, held: int) -> FloatArray:
        """The best fit with one parameter held. A profile takes many, so SciPy is called bare."""
        free = np.arange(len(start)) != held
        if not free.any():
            return start

        # The search is over the move from `start`: from a tiny pull it would take only tiny steps.
        def moved(by: FloatArray) -> FloatArray:
            x = start.copy()
            x[free] += by
            return x

        def residuals(by: FloatArray) -> FloatArray:
            return self.residuals(moved(by))

        def jacobian(by: FloatArray) -> FloatArray:
            return self.jacobian(moved(by), held)[:, free]

        none = np.zeros(free.sum())
        if len(self.names) == 1:  # pulls have no bounds
            return moved(leastsq(residuals, none, Dfun=jacobian, ftol=1e-4, full_output=True)[0])
        start = np.where(free, self._within_bounds(start), start)
        room = (self.bounds - start)[:, free]
        found = least_squares(residuals, none, jacobian, bounds=room, ftol=1e-7, max_nfev=100)
        return moved(found.x)

    def profile_end(self, best: FloatArray, index: int, step: float, rise: float) -> float | None:
        """The value at which χ², minimised over the rest, has risen so far; None past the bound.

        The search starts with this signed `step` in x, and doubles it.
        """
        floor, latest = self.chi_square(best), best
        known = {float(best[index]): -float(np.sqrt(rise))}

        def excess(position: float) -> float:
            nonlocal latest
            if position not in known:
                start = latest.copy()
                start[index] = position
                latest = self._minimum(start, index)
                risen = max(self.chi_square(latest) - floor, 0.0)
                known[position] = float(np.sqrt(risen) - np.sqrt(rise))
            return known[position]

        low, high = self.bounds[:, index]
        inside = float(best[index])
        while excess(outside := float(np.clip(inside + step, low, high))) < 0:
            if outside in (low, high):
                return None
            inside, step = outside, 2 * step
        end = brentq(excess, inside, outside, xtol=abs(step) * 5e-3)
        return float(np.exp(end) - self.offsets[index])


@dataclass(frozen=True)
class Solution:
    """An objective, its minimum `x`, and lmfit's own result."""

    objective: Objective
    x: FloatArray
    result: Any

    @cached_property
    def residuals(self) -> FloatArray:
        return self.objective.residuals(self.x)

    @property
    def chi_square(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def freedom(self) -> int:
        """Each term adds a parameter and a prior, so it leaves this as it is."""
        return len(self.residuals) - len(self.x)

    @property
    def pulls(self) -> FloatArray:
        return self.objective.pulls(self.x)

    @cached_property
    def jacobian(self) -> FloatArray:
        return self.objective.jacobian(self.x)

    @cached_property
    def influence(self) -> FloatArray:
        """How far each coordinate moves for one standard error of each point, then each prior.

        Its product with its transpose is the covariance. It is vast where the data decide nothing.
        """
        basis, singular, axes = np.linalg.svd(self.jacobian, full_matrices=False)
        return np.asarray(axes.T / np.maximum(singular, _UNDETERMINED) @ basis.T)

    def refitted(self, **changes: Any) -> "Solution":
        """The fit from here, with other `sigma` or `terms`."""
        return replace(self.objective, **changes).solve(self.x)

    def curve_error(self, at: Conditions) -> FloatArray:
        """The standard error of the model's ln k, including what its gas part was pulled by."""
        objective, x = self.objective, self.x
        here = objective.expected(x, at)
        nudges = (objective.nudged(x, index) for index in range(len(x)))
        slopes = np.stack([(objective.expected(y, at) - here) / step for y, step in nudges], -1)
        off = here - np.log(objective.model(x).total(at))
        return np.asarray(np.sqrt(np.sum((slopes @ self.influence) ** 2, axis=-1) + off**2))
