"""Transient conduction in the gap, ``ρc(T) ∂T/∂t = ∇·(k(T, t) ∇T)``, for any of its meshes.

With ``U = ∫ k dT`` and ``H = ∫ ρc dT``, the nodes' volumes V and the conductances K, it reads::

    V dH/dt + K U = to_cold U_cold + to_warm U_warm

So each link has the mean of k over its temperatures. The heat that reaches the liquid is::

    Q = S (U_warm − U_cold) − Σ θ V dH/dt

The first term is ``k_eff S ΔT``, and is exact on any mesh. The second is the heat that the
insulation gives up. d/dt is the second-order backward difference. Newton's method corrects the
whole history at once, so that the properties are evaluated in a few large arrays.
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial

from fits.arrays import FloatArray
from rigs.conduction.mesh import GapMesh

_SAMPLES = 9  # a polynomial through so many holds T³ exactly, and √T to 1e-5 above 77 K
_BELOW, _ABOVE = 0.8, 1.15  # of the walls: room for a coarse mesh's overshoot
_CONVERGED = 1e-4  # of the range of temperatures; the error after such a correction is its square
_MOST_CORRECTIONS = 40
_LONGEST_GROWTH = 2.4  # of a time step over the last, up to which second order is stable


class NotConverged(ArithmeticError):
    """The properties are too wild for Newton's method."""


@dataclass(frozen=True)
class TemperatureRange:
    """A property is given at `samples`, and is the polynomial through them in between."""

    low: float
    high: float

    @staticmethod
    def between(cold: float, warm: float) -> "TemperatureRange":
        return TemperatureRange(_BELOW * cold, _ABOVE * warm)

    @functools.cached_property
    def samples(self) -> FloatArray:
        """Chebyshev's points, K."""
        shares: FloatArray = np.sin(np.linspace(0, np.pi / 2, _SAMPLES)) ** 2
        return self.low + (self.high - self.low) * shares

    @functools.cached_property
    def _to_coefficients(self) -> FloatArray:
        powers = polynomial.polyvander(self._scaled(self.samples), _SAMPLES - 1)
        return np.asarray(np.linalg.inv(powers), dtype=float)

    @functools.cached_property
    def _to_integral(self) -> FloatArray:
        half = (self.high - self.low) / 2
        return np.asarray(polynomial.polyint(self._to_coefficients, lbnd=-1, scl=half))

    def _scaled(self, temperature: FloatArray) -> FloatArray:
        return 2 * (temperature - self.low) / (self.high - self.low) - 1

    def value(self, sampled: FloatArray, temperature: FloatArray) -> FloatArray:
        """The property. Both arrays have a row for each time; `sampled` may have just one."""
        return _horner(np.atleast_2d(sampled) @ self._to_coefficients.T, self._scaled(temperature))

    def integral(self, sampled: FloatArray, temperature: FloatArray) -> FloatArray:
        """Its integral over temperature, from `low` on."""
        return _horner(np.atleast_2d(sampled) @ self._to_integral.T, self._scaled(temperature))

    def weights(self, temperature: FloatArray) -> FloatArray:
        """What each sample counts in that integral, along a new last axis."""
        powers = polynomial.polyvander(self._scaled(temperature).ravel(), _SAMPLES)
        return np.asarray(powers @ self._to_integral).reshape(*temperature.shape, _SAMPLES)


def _horner(coefficients: FloatArray, x: FloatArray) -> FloatArray:
    total = np.zeros_like(x)
    for column in coefficients.T[::-1]:
        total *= x
        total += column[:, None]
    return total


@dataclass(frozen=True)
class Conduction:
    """A problem to solve. Arrays have a row for each time, the first being the initial one."""

    mesh: GapMesh
    time: FloatArray  # s
    walls: FloatArray  # K: cold, warm
    range: TemperatureRange
    conductivity: FloatArray  # W/m/K at the range's samples
    capacity: FloatArray  # ρc, J/m³/K, at the samples: one row for all times

    @functools.cached_property
    def _difference(self) -> FloatArray:
        """The weights of now, the last time and the one before in d/dt."""
        step = np.diff(self.time)
        growth = np.concatenate([[0.0], step[1:] / step[:-1]])
        growth[growth > _LONGEST_GROWTH] = 0.0  # which leaves the first-order difference
        weights = [(1 + 2 * growth) / (1 + growth), -(1 + growth), growth**2 / (1 + growth)]
        return np.pad(np.array(weights) / step, ((0, 0), (1, 0)))

    def _rate(self, history: FloatArray) -> FloatArray:
        now, last, before = self._difference.reshape(3, -1, *[1] * (history.ndim - 1))
        rate = now * history
        rate[1:] += last[1:] * history[:-1]
        rate[2:] += before[2:] * history[:-2]
        return np.asarray(rate)

    def solve(self, guess: FloatArray) -> FloatArray:
        """Each node's temperature at each time, K. The first row of `guess` is the initial one."""
        mesh, span = self.mesh, self.range
        temperature = np.broadcast_to(guess, (len(self.time), len(mesh.volume)))
        inflow = span.integral(self.conductivity, self.walls) @ [mesh.to_cold, mesh.to_warm]
        for _ in range(_MOST_CORRECTIONS):
            stored = mesh.volume * self._rate(span.integral(self.capacity, temperature))
            conducted = span.integral(self.conductivity, temperature) @ mesh.conductance
            k = span.value(self.conductivity, temperature)
            lag = span.value(self.capacity, temperature) / k
            change = self._march(lag, (inflow - conducted - stored)[..., None])[..., 0] / k
            last, temperature = temperature, np.clip(temperature + change, span.low, span.high)
            if np.abs(temperature - last).max() < _CONVERGED * (span.high - span.low):
                return temperature
        raise NotConverged

    def _march(self, lag: FloatArray, sources: FloatArray) -> FloatArray:
        """The change of U that these heat sources cause, for each of their last axis.

        It solves ``V d(lag δU)/dt + K δU = sources``, where ``lag = ρc/k``.
        """
        from scipy.linalg.lapack import dpbsv

        band, held = self.mesh.band, self.mesh.volume * lag
        now, last, before = self._difference[..., None]
        diagonal = band[0] + now * held
        last = (last * np.roll(held, 1, axis=0))[..., None]
        before = (before * np.roll(held, 2, axis=0))[..., None]
        change = np.zeros_like(sources)
        for n in range(1, len(change)):
            matrix = band.copy(order="F")
            matrix[0] = diagonal[n]
            source = sources[n] - last[n] * change[n - 1] - before[n] * change[n - 2]
            _, change[n], failed = dpbsv(matrix, source, 1, len(band), 1, 1)
            if failed:
                raise NotConverged
        return change

    def steady_flow(self) -> FloatArray:
        """``k_eff S ΔT`` at each time, W."""
        potential = self.range.integral(self.conductivity, self.walls)
        return np.asarray(self.mesh.shape_factor * (potential[:, 1] - potential[:, 0]))

    def released(self, temperature: FloatArray) -> FloatArray:
        """What the liquid gets beyond that at each time, W, as the insulation cools."""
        heat = self.range.integral(self.capacity, temperature)
        return -self._rate(heat @ (self.mesh.theta * self.mesh.volume))

    def derivatives(
        self,
        temperature: FloatArray,
        conductivity: FloatArray,
        capacity: FloatArray,
        walls: FloatArray,
    ) -> tuple[FloatArray, FloatArray]:
        """How the flow into the liquid changes at each time, W, for several small changes.

        `temperature` is the solution. The others are changes of the fields of their names, with a
        last axis that numbers the changes. Also how the nodes at mid-height change, K.
        """
        mesh, span = self.mesh, self.range
        weights = span.weights(temperature)
        potential, heat = weights @ conductivity, weights @ capacity  # at fixed temperatures
        at_walls = span.weights(self.walls) @ conductivity
        at_walls += span.value(self.conductivity, self.walls)[..., None] * walls
        k = span.value(self.conductivity, temperature)
        lag = span.value(self.capacity, temperature) / k
        # δH = heat + lag (δU − potential), in which δU is the whole change of U.
        heat[1:] -= (lag[..., None] * potential)[1:]  # the initial temperatures stay
        inflow = np.column_stack([mesh.to_cold, mesh.to_warm]) @ at_walls
        change = self._march(lag, inflow - mesh.volume[:, None] * self._rate(heat))
        heat += lag[..., None] * change
        steady = mesh.shape_factor * (at_walls[:, 1] - at_walls[:, 0])
        line = mesh.at_mid_height
        warming = (change[:, line] - potential[:, line]) / k[:, line, None]
        warming[0] = 0.0
        return np.asarray(steady - self._rate((mesh.theta * mesh.volume) @ heat)), warming
