"""The model's second stage: the liquid, behind a vent that resists the flow.

The vent raises the vessel's pressure by Δp, so the liquid must warm before it boils faster. The
boil-off's heat q follows the heat Q that reaches the liquid by::

    τ dq/dt = Q − q          τ = m_liquid (dh_l/dP) dΔp/dq          Δp = a q (1 + b q / 2 q_max)
"""

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.signals.series import Series
from pipeline.reduction.vent import VentDrop
from rigs.files.rig import Rig

# The centre and the standard deviation of the priors of ln a, with a in Pa/W, and of ln b.
_OPEN_VENT, _BEND = (np.log(3.0), 2.4), (-1.5, 1.5)
_KNOWN = 0.6  # the spread of ln a if the drop is known: only part of the liquid may warm
_NO_DROP = 1.0  # Pa/W
_NARROW_VENT = np.log(400.0)  # tried for the first guess
_FILLED = 0.7  # of the inner vessel, on average
_SEEN = 0.25  # the largest relative uncertainty of a lag that counts as found
_OTHER_CAUSES = 0.4  # of a fitted drop: not all liquid may warm, nor all lag be the vent's
_NUDGE = 1e-5


def liquid_mass(series: Series, rig: Rig) -> FloatArray:
    """At each bin, kg. Where the rig does not say, the vessel's size must do; a plate has none."""
    if rig.liquid_mass or rig.full_mass:
        return rig.liquid_left(series.conditions.boiled_off)
    assert rig.geometry
    density = rig.fluid.saturation(series.conditions.vent_pressure).liquid_density
    return _FILLED * rig.geometry.inner_volume * density


class VesselStage:
    """From the gap's heat at each bin, W, to what the heat balance makes of the boil-off.

    The two differ by the heat that the liquid stores. `centre` and `spread` are its priors.
    """

    def __init__(
        self, series: Series, rig: Rig, calm: FloatArray, first: int, is_moving: bool
    ) -> None:
        """`calm` is the balance's heat without noise. The model takes over at the bin `first`.

        A lag can mimic any sluggish rig, so it is sought only if the gap's pressure `is_moving`.
        """
        liquid, balance = rig.fluid.saturation(series.conditions.vent_pressure), series.balance
        other = balance.metered - balance.heat  # of the neck, the heater and the weather
        known = np.isfinite(other)
        self._other = np.interp(series.time, series.time[known], other[known])
        self._boil_off, self._first = np.maximum(calm + self._other, 0.0), first
        self._largest = float(self._boil_off[first:].max())
        self._steps = np.diff(series.time, prepend=series.time[0] - series.spacing)
        self._joules_per_pascal = np.maximum(liquid_mass(series, rig) * liquid.enthalpy_slope, 1e-9)
        self._watts_per_flow = float(np.mean(liquid.latent_heat * liquid.vapour_factor))
        self.centre, self.spread = np.array([_OPEN_VENT, _BEND]).T
        self.guesses = [self.centre, np.array([_NARROW_VENT, self.centre[1]])]
        if (drop := series.vent_drop) or not is_moving:
            watts = np.median(self._boil_off[first:]) / 2 + self._largest / 2
            per_watt = drop.at(np.array(watts / self._watts_per_flow)) / watts if drop else 0.0
            self.centre[0], self.spread[0] = np.log(max(per_watt, _NO_DROP)), _KNOWN
            self.guesses = [self.centre]

    def lag(self, parameters: FloatArray) -> FloatArray:
        """τ at each bin, s."""
        linear, bend = np.exp(parameters)
        slope = linear * (1 + bend * self._boil_off / self._largest)
        return np.asarray(self._joules_per_pascal * slope)

    def heat(self, parameters: FloatArray, gap: FloatArray) -> FloatArray:
        arriving = gap + self._other
        return self._follow(parameters, arriving[:, None], self._boil_off)[:, 0] - self._other

    def derivatives(
        self, parameters: FloatArray, gap: FloatArray, of_gap: FloatArray
    ) -> FloatArray:
        """Of `heat`: a column for each of those `of_gap`, and then for its own parameters."""
        nudged = [self.heat(parameters + step, gap) for step in _NUDGE * np.eye(len(parameters))]
        own = (np.transpose(nudged) - self.heat(parameters, gap)[:, None]) / _NUDGE
        return np.hstack([self.passed_on(parameters, of_gap), own])

    def passed_on(self, parameters: FloatArray, changes: FloatArray) -> FloatArray:
        """What the boil-off shows of each column of changes in the heat."""
        return self._follow(parameters, changes, np.zeros(len(changes)))

    def _follow(self, parameters: FloatArray, heats: FloatArray, before: FloatArray) -> FloatArray:
        """The exact solution for heats that move in straight lines from bin to bin."""
        from scipy.linalg import solve_banded

        lags = self._steps / self.lag(parameters)
        kept, mean_kept = np.exp(-lags), -np.expm1(-lags) / lags
        sources = (1 - mean_kept)[:, None] * heats
        sources[1:] += (mean_kept - kept)[1:, None] * heats[:-1]
        start = slice(self._first + 1)
        sources[start], kept[start] = before[start, None], 0.0
        band = np.array([np.ones(len(kept)), np.roll(-kept, -1)])
        return np.asarray(solve_banded((1, 0), band, sources, check_finite=False))

    def drop(self, parameters: FloatArray, covariance: FloatArray) -> VentDrop | None:
        """The drop that gives this lag, if the log shows one."""
        linear, bend = np.exp(parameters)
        slopes = np.array([1, bend / 2 / (1 + bend / 2)])  # of ln Δp at the largest flow
        if (u := float(np.sqrt(slopes @ covariance @ slopes))) > _SEEN:
            return None
        per_flow = linear * self._watts_per_flow
        quadratic = per_flow * bend / 2 * self._watts_per_flow / self._largest
        return VentDrop("fitted", per_flow, quadratic, float(np.hypot(u, _OTHER_CAUSES)))
