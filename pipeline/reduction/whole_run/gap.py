"""The model's first stage: the heat that the gap gives to the liquid over a run."""

import functools
from collections.abc import Callable

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.whole_run.conductivity import ConductivityModel
from pipeline.reduction.whole_run.history import PAST, BoundaryHistory
from rigs.conduction.mesh import GapMesh
from rigs.conduction.solver import Conduction, TemperatureRange

_NUDGE = 1e-5  # of a prior's spread, for derivatives
_PROFILE = 100  # temperatures between the walls


class GapStage:
    """The material, driven by the log, on one mesh. Heats are in W, at each of `time`."""

    def __init__(
        self, material: ConductivityModel, history: BoundaryHistory, mesh: GapMesh
    ) -> None:
        self.material, self._history, self._mesh = material, history, mesh
        self.time = history.time[history.first :]
        self._range = TemperatureRange.between(history.walls.min(), history.walls.max())
        # At the fill, the insulation was as warm as the wall. Each solution starts the next.
        self._temperature = np.array(history.walls[0, 1])
        self._parameters = np.empty(0)  # of that solution
        self._derivatives: tuple[FloatArray, FloatArray, FloatArray] | None = None
        self._gas = functools.lru_cache(8)(self._gas_pressure)

    def heat(self, parameters: FloatArray) -> FloatArray:
        self._solve(parameters)
        flow = self._solved.steady_flow() + self._solved.released(self._temperature)
        return flow[self._history.first :]

    def derivatives(self, parameters: FloatArray) -> FloatArray:
        """Of `heat`, with a column for each parameter."""
        return self._changes(parameters)[0][self._history.first :]

    def temperatures(self, parameters: FloatArray, depths: FloatArray) -> FloatArray:
        """K, with a column for each depth, m."""
        self._solve(parameters)
        nodes = self._temperature[:, self._mesh.at_mid_height]
        return self._mesh.thermometers(depths, nodes, self._solved.walls)[self._history.first :]

    def temperature_derivatives(self, parameters: FloatArray, depths: FloatArray) -> FloatArray:
        """Of those, with a last axis for the parameters."""
        _, nodes, walls = self._changes(parameters)
        return self._mesh.thermometers(depths, nodes, walls)[self._history.first :]

    def steady_temperatures(self, parameters: FloatArray, rises: FloatArray) -> FloatArray:
        """K, at the gauge's pressure, where ``∫ k dT`` has risen by these shares."""
        history, logged = self._history, slice(self._history.first, None)
        k = self.material.conductivity(
            parameters, history.log_pressure[logged], self._range.samples
        )
        cold, warm = history.walls[logged].T
        kelvins = np.linspace(cold, warm, _PROFILE, axis=1)
        integral = self._range.integral(k, kelvins)
        shares = (integral - integral[:, :1]) / (integral[:, -1:] - integral[:, :1])
        return np.array([np.interp(rises, *each) for each in zip(shares, kelvins, strict=True)])

    def _changes(self, parameters: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Of the heat, the nodes at mid-height and the walls, for each parameter."""
        self._solve(parameters)
        if self._derivatives is None:
            steps = _NUDGE * self.material.spread
            nudged = [self._problem(parameters + step) for step in np.diag(steps)]

            def change(field: str) -> FloatArray:
                values = np.stack([getattr(other, field) for other in nudged], axis=-1)
                return np.asarray((values - getattr(self._solved, field)[..., None]) / steps)

            changes = [change(field) for field in ("conductivity", "capacity", "walls")]
            self._derivatives = *self._solved.derivatives(self._temperature, *changes), changes[2]
        return self._derivatives

    def steady_heat(self, parameters: FloatArray) -> FloatArray:
        """``k_eff S ΔT`` at the gauge's pressure."""
        history, logged = self._history, slice(self._history.first, None)
        return self.steady_heat_at(parameters, history.log_pressure[logged], history.walls[logged])

    def steady_heat_at(
        self, parameters: FloatArray, log_pressure: FloatArray, walls: FloatArray
    ) -> FloatArray:
        """``k_eff S ΔT`` at each pressure, between its cold and its warm wall."""
        k = self.material.conductivity(parameters, log_pressure, self._range.samples)
        return np.asarray(self._mesh.shape_factor * np.diff(self._range.integral(k, walls))[:, 0])

    def heat_capacity(self, parameters: FloatArray) -> float:
        """Of all the insulation, J/K, at the mean of the walls."""
        mean = np.array([self._history.walls.mean()])
        return float(self.material.capacity(parameters, mean)[0] * self._mesh.volume.sum())

    def gradient(
        self, function: Callable[[FloatArray], FloatArray], parameters: FloatArray
    ) -> FloatArray:
        """Of any quick function of the parameters, with a column for each."""
        steps, value = _NUDGE * self.material.spread, function(parameters)
        changes = [function(parameters + step) - value for step in np.diag(steps)]
        return np.asarray(np.transpose(changes) / steps)

    def _solve(self, parameters: FloatArray) -> None:
        if not np.array_equal(parameters, self._parameters):
            problem = self._problem(parameters)
            self._temperature = problem.solve(self._temperature)
            self._solved, self._parameters, self._derivatives = problem, parameters, None

    def _problem(self, parameters: FloatArray) -> Conduction:
        history, samples = self._history, self._range.samples
        named = self.material.named(parameters)
        gas = self._gas(named["log_lag"], named["lag_trend"], named["lag_power"])
        conductivity = self.material.conductivity(parameters, gas, samples)
        walls = history.walls.copy()
        past = slice(history.first + 1)
        conductivity[past] *= np.exp(named["log_age"]) / PAST
        walls[past, 1] += named["earlier_wall"]
        capacity = self.material.capacity(parameters, samples)
        return Conduction(self._mesh, history.time, walls, self._range, conductivity, capacity)

    def _gas_pressure(self, log_lag: float, trend: float, power: float) -> FloatArray:
        """ln P in the powder: ``P^power`` follows the gauge's with a first-order lag."""
        gauge = self._history.log_pressure
        power = float(np.copysign(max(abs(power), 1e-3), power))
        target = np.exp(power * gauge)
        lags = np.diff(self._history.time) / np.exp(log_lag + trend * gauge[1:])
        # The exact step for a target that moves in a straight line.
        kept, lost = np.exp(-lags).tolist(), (np.diff(target) * np.expm1(-lags) / lags).tolist()
        behind = [0.0]
        for keep, lose in zip(kept, lost, strict=True):
            behind.append(behind[-1] * keep + lose)
        return np.asarray(np.log(target + behind) / power)
