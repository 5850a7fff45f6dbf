"""A tube that its own boil-off cools. From the cold end, x = 0, with T the wall's temperature::

    d/dx (k A dT/dx) = Nu π k_gas (T − T_gas) = m c_p dT_gas/dx
    T(0) = T_gas(0) = T_cold          T(L) = T_warm

The liquid gets ``k A dT/dx`` at x = 0. Radiation down the tube, the gas's own conduction and any
exchange with the insulation are left out.
"""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from math import floor, log, pi

import numpy as np

from fits.arrays import FloatArray
from rigs.cryogens import Cryogen, vent_gas
from rigs.materials import Material

# That of developed laminar flow; and the standard uncertainty of ln Nu for a real tube.
LAMINAR, U_LOG_NUSSELT = 4.36, log(1.5)
_CELLS, _ROUNDS = 220, 8
_NOTHING = 1e-9  # of the uncooled heat, so that its logarithm stays finite
# Solutions are kept at these flows, kg/s, and at these distances in ln Nu and in the warm end, K.
_FLOWS, _NUSSELT_STEP, _WARM_STEP = np.geomspace(1e-9, 1e-3, 22), 0.2, 30.0


@dataclass(frozen=True)
class VentTube:
    material: Material
    area: float  # of its wall, m²
    length: float  # m
    cryogen: Cryogen
    cold: float  # K, the usual boiling point

    def solve(
        self, flows: FloatArray, warm: float, nusselt: float
    ) -> tuple[FloatArray, FloatArray]:
        """The heat at each flow, W, and a row of the wall's temperatures from end to end, K."""
        from scipy.linalg import solve_banded

        step, (kelvins, gas_k, gas_cp) = self.length / _CELLS, vent_gas(self.cryogen, self.cold)
        wall = gas = np.tile(np.linspace(self.cold, warm, _CELLS + 1), (len(flows), 1))
        for _ in range(_ROUNDS):  # each is linear, with the properties of the round before
            of_wall, of_gas = ((each[:, 1:] + each[:, :-1]) / 2 for each in (wall, gas))
            link = self.material.conductivity(of_wall) * self.area / step
            carried = flows[:, None] * np.interp(of_gas, kelvins, gas_cp)
            units = nusselt * pi * np.interp(of_gas, kelvins, gas_k) * step / carried
            ends = np.zeros((len(flows), _CELLS + 1, 2))
            ends[:, 0], ends[:, -1, 0] = self.cold, warm
            found = solve_banded((3, 3), _equations(link, carried, units), ends.ravel())
            wall, gas = np.moveaxis(found.reshape(ends.shape), 2, 0)
        heat = link[:, 0] * (wall[:, 1] - wall[:, 0]) - carried[:, 0] * (gas[:, 1] - gas[:, 0]) / 2
        return heat, wall

    def cooling(self, flow: FloatArray, warm: FloatArray, nusselt: float) -> FloatArray:
        """The heat, as a share of that with no flow."""
        return np.exp(self._between(flow, warm, nusselt, lambda heat, wall: np.log(heat)))

    def rise(self, flow: FloatArray, warm: FloatArray, nusselt: float, at: float) -> FloatArray:
        """The wall's ``(T − T_cold) / ΔT``, so many metres from the cold end."""
        cell, part = divmod(min(at / self.length * _CELLS, _CELLS - 1e-9), 1)
        weights = np.array([1 - part, part])
        return self._between(flow, warm, nusselt, lambda _, w: w[:, int(cell) :][:, :2] @ weights)

    def _between(
        self,
        flow: FloatArray,
        warm: FloatArray,
        nusselt: float,
        pick: Callable[[FloatArray, FloatArray], FloatArray],
    ) -> FloatArray:
        """From the kept solutions: a spline in the flow, and straight lines in the other two."""
        from scipy.interpolate import CubicSpline

        log_flow, total = np.log(np.clip(flow, *_FLOWS[[0, -1]])), np.zeros(np.shape(flow))
        x, y = log(nusselt / LAMINAR) / _NUSSELT_STEP, (warm - self.cold) / _WARM_STEP
        y = np.maximum(np.nan_to_num(y, nan=np.fmax.reduce(y, axis=None, initial=1.0)), 1.0)
        for i, j in itertools.product(
            {floor(x), -floor(-x)}, range(floor(y.min()), floor(y.max()) + 2)
        ):
            weight = (1 - abs(x - i)) * np.maximum(1 - np.abs(y - j), 0.0)
            total += weight * CubicSpline(np.log(_FLOWS), pick(*_kept(self, i, j)))(log_flow)
        return total


@functools.lru_cache(512)
def _kept(tube: VentTube, i: int, j: int) -> tuple[FloatArray, FloatArray]:
    """Both as shares."""
    warm = tube.cold + j * _WARM_STEP
    heat, wall = tube.solve(_FLOWS, warm, LAMINAR * np.exp(i * _NUSSELT_STEP))
    uncooled = tube.material.integral(tube.cold, warm) * tube.area / tube.length
    return np.maximum(heat / uncooled, _NOTHING), (wall - tube.cold) / (warm - tube.cold)


def _equations(link: FloatArray, carried: FloatArray, units: FloatArray) -> FloatArray:
    """The band of all flows' matrices. The unknowns are the wall and the gas at each node in turn.

    Each cell has the wall's conductance and the gas's ``m c_p``, W/K, and their number of transfer
    units.
    """
    rows = np.zeros((7, len(link), _CELLS + 1, 2))  # by the unknown's distance, from −3 to 3
    wall, gas = rows[:, :, 1:-1, 0], rows[:, :, 1:, 1]
    # What a node conducts away, the gas takes up between the middles of its two cells.
    wall[1], wall[3], wall[5] = link[:, :-1], -link[:, :-1] - link[:, 1:], link[:, 1:]
    wall[2], wall[4], wall[6] = carried[:, :-1] / 2, np.diff(carried) / 2, -carried[:, 1:] / 2
    # The gas's exact approach to a wall whose temperature is a straight line.
    left, mean_left = np.exp(-units), -np.expm1(-units) / units
    gas[0], gas[1], gas[2], gas[3] = left - mean_left, -left, mean_left - 1, 1.0
    rows[3, :, 0], rows[3, :, -1, 0] = 1.0, 1.0
    return np.array([np.roll(row, n - 3) for n, row in enumerate(rows.reshape(7, -1))])[::-1]
