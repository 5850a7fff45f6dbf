"""A specimen as something to conduct through, and the heat that crosses the virtual gap."""

import functools
import threading
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from math import pi

import numpy as np

from fits.arrays import FloatArray
from fits.models.insulation import Conditions
from rigs.conduction.mesh import gap_mesh
from rigs.conduction.solver import Conduction, TemperatureRange
from rigs.errors import InputError
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen
from rigs.geometry import Geometry
from rigs.quantities import parse_quantity
from rigs.shape_factors import chosen_shape_factor

_NO_GEOMETRY = {"shape": "flat-plate", "area": "0.4 m2", "thickness": "50 mm"}
_CELLS = 4
_DENSITY, _SLOWEST = 50.0, 1800.0  # kg/m³ for a specimen that gives none, up to this τ, s
_CORNERS = 1.4  # by which a vessel's corners and a cold wall's low k slow a slab's decay
_TABULATED = np.geomspace(1e-7, 1.1e5, 560)  # Pa; k between them is good to 1e-4
_LOCAL_AT = np.array([0.15, 0.5, 0.85])  # of the way from the cold wall to the warm one
_SPELL = 3600.0  # s are solved at a time
_FIRST_STEPS = np.cumsum(np.geomspace(0.5, 60, 22))  # s after a change, and then a minute each


def _specific_heat(temperature: FloatArray) -> FloatArray:
    """J/kg/K: an assumed curve, typical of glass and plastics."""
    return 1400 * temperature / (temperature + 330)


class VirtualInsulation:
    """k(T, P) and ρc(T), such that k_eff between the nominal walls is the specimen's own."""

    def __init__(
        self, rig: Rig, specimen: Specimen, pressures: Sequence[float], warm: float, cold: float
    ) -> None:
        geometry = rig.geometry or Geometry.model_validate(_NO_GEOMETRY)
        self.mesh = gap_mesh(geometry.form.elements(_CELLS), chosen_shape_factor(geometry))
        self.range, self._walls = TemperatureRange.between(cold, warm), np.array([[cold, warm]])
        for pressure in pressures:
            if not specimen.conductivity(pressure, warm, cold, rig) > 0:
                raise InputError(f"{specimen.source}: has no conductivity at {pressure:g} Pa.")
        gap = specimen.gap(rig) if specimen.model.needs_gap else None

        def model(pressure: FloatArray, warm: float, cold: float) -> FloatArray:
            return specimen.model.total(Conditions.of(pressure, warm, cold, gap))

        grid = np.union1d(_TABULATED, [pressure for pressure in pressures if pressure])
        grid = grid[model(grid, warm, cold) > 0]
        # A parabola in ln T through the model's k in three thin layers. The mean free path grows
        # with T, as if the pressure were lower.
        layers = cold + (warm - cold) * _LOCAL_AT
        felt = np.clip(np.outer(layers[1] / layers, grid), grid[0], grid[-1])
        local = np.log([model(p, t + 0.5, t - 0.5) for p, t in zip(felt, layers, strict=True)])
        parabola = np.linalg.solve(np.vander(np.log(layers)), np.nan_to_num(local - local[1]))
        shape = np.exp(np.vander(np.log(self.range.samples), 3) @ parabola).T
        scale = model(grid, warm, cold) / self._mean(shape, np.repeat(self._walls, len(grid), 0))
        self._log_pressure, self._log_k = np.log(grid), np.log(shape * scale[:, None])

        given = specimen.document.get("bulk_density")
        density = parse_quantity(str(given), "density").value if given else _DENSITY
        self._thickness = geometry.gap_thickness
        self.capacity = density * _specific_heat(self.range.samples)
        if not given:  # an empty gap or MLI stores next to nothing
            self.capacity *= min(_SLOWEST / self.time_constant(min(pressures)), 1.0)

    def _mean(self, sampled: FloatArray, walls: FloatArray) -> FloatArray:
        return np.asarray(np.diff(self.range.integral(sampled, walls)) / np.diff(walls))[:, 0]

    def conductivity(self, pressure: FloatArray) -> FloatArray:
        """W/m/K, with a row for each pressure, Pa, at the range's samples."""
        at = np.log(np.maximum(pressure, _TABULATED[0] / 1e6))
        return np.exp([np.interp(at, self._log_pressure, column) for column in self._log_k.T]).T

    def k_eff(self, pressure: float, warm: float | None = None) -> float:
        """The truth, W/m/K, at a pressure, Pa, and a warm wall, K, other than the nominal one."""
        walls = np.array([[self._walls[0, 0], warm or self._walls[0, 1]]])
        return float(self._mean(self.conductivity(np.array([pressure])), walls)[0])

    def time_constant(self, pressure: float) -> float:
        """Roughly that of the slowest decay, s: ``ρc L² / (π² k)``."""
        capacity = float(self._mean(self.capacity, self._walls)[0])
        return _CORNERS * capacity * self._thickness**2 / (pi**2 * self.k_eff(pressure))


class VirtualGap:
    """The heat into the liquid, solved in spells as it is asked for. It is filled at time 0.

    `conditions` gives the pressure in the insulation, Pa, and the cold and the warm wall, K, at a
    time. `changes` are the times at which a new spell begins with short time steps.
    """

    def __init__(
        self,
        insulation: VirtualInsulation,
        conditions: Callable[[float], tuple[float, float, float]],
        changes: Sequence[float],
    ) -> None:
        self._insulation, self._conditions, self._changes = insulation, conditions, changes
        self._starts, self._states = [0.0], [np.array(conditions(0.0)[2])]
        self._lock = threading.Lock()
        self._spell = functools.lru_cache(2)(self._solve)

    def heat(self, time: float) -> float:
        """W."""
        times, heat, _, _ = self._spell_at(time)
        return float(np.interp(time, times, heat))

    def temperature(self, time: float, depth: float) -> float:
        """At mid-height, K, so many metres from the cold wall."""
        times, _, nodes, walls = self._spell_at(time)
        read = self._insulation.mesh.thermometers(np.array([depth]), nodes, walls)
        return float(np.interp(time, times, read[:, 0]))

    def _spell_at(self, time: float) -> tuple[FloatArray, ...]:
        with self._lock:
            while self._starts[-1] <= max(time, 0.0):
                self._spell(len(self._starts) - 1)
            number = max(bisect_right(self._starts, time) - 1, 0)
            return self._spell(number)

    def change_at(self, time: float) -> None:
        """Forget what was solved beyond this time, as the conditions will be others."""
        with self._lock:
            self._changes = [*(change for change in self._changes if change < time), time]
            kept = max(bisect_left(self._starts, time), 1)
            del self._starts[kept:], self._states[kept:]
            self._spell.cache_clear()

    def _solve(self, number: int) -> tuple[FloatArray, ...]:
        """The times, and at each the heat, the nodes at mid-height and the walls."""
        start, insulation = self._starts[number], self._insulation
        end = min([start + _SPELL, *(change for change in self._changes if change > start)])
        since = np.concatenate([[0], _FIRST_STEPS, np.arange(_FIRST_STEPS[-1] + 60, _SPELL, 60)])
        time = np.append(start + since[since < 0.999 * (end - start)], end)
        pressure, *walls = np.transpose([self._conditions(moment) for moment in time])
        problem = Conduction(
            insulation.mesh,
            time,
            np.transpose(walls),
            insulation.range,
            insulation.conductivity(pressure),
            insulation.capacity,
        )
        temperature = problem.solve(self._states[number])
        if number == len(self._starts) - 1:
            self._starts.append(end)
            self._states.append(temperature[-1].copy())
        heat, line = (
            problem.steady_flow() + problem.released(temperature),
            insulation.mesh.at_mid_height,
        )
        return time[1:], heat[1:], temperature[1:, line], problem.walls[1:]
