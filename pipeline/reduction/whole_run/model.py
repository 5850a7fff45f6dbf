"""The boil-off over a run, as a chain of stages: the gap, and then the vessel with its vent.

Each stage has its own parameters and priors, which stand one after another in the fit's array.
"""

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.whole_run.gap import GapStage
from pipeline.reduction.whole_run.history import interpolation
from pipeline.reduction.whole_run.vessel import VesselStage


class RunModel:
    """Heats are in W, at each of the bins' times."""

    def __init__(self, gap: GapStage, vessel: VesselStage, time: FloatArray) -> None:
        self.gap, self.vessel, self._time = gap, vessel, time
        self.centre = np.r_[gap.material.centre, vessel.centre]
        self.spread = np.r_[gap.material.spread, vessel.spread]
        self.of_gap = slice(len(gap.material.centre))
        self.of_vessel = slice(self.of_gap.stop, None)
        self._to_bins, self._refinement = interpolation(gap.time, time), np.zeros(len(time))

    def refine(self, fine: GapStage, parameters: FloatArray) -> None:
        """From now on, add what a finer mesh gives beyond the gap's own at these parameters."""
        heat = np.interp(self._time, fine.time, fine.heat(parameters[self.of_gap]))
        self._refinement += heat - self.gap_heat(parameters)

    def expect_vessel_lag(self, seconds: float) -> None:
        """Move the prior up to this, as something other than the steps has shown it."""
        usual = float(np.median(self.vessel.lag(self.centre[self.of_vessel])))
        self.centre[self.of_vessel.start] += np.log(max(seconds / usual, 1.0))

    def gap_heat(self, parameters: FloatArray) -> FloatArray:
        return np.asarray(self._to_bins @ self.gap.heat(parameters[self.of_gap]) + self._refinement)

    def steady_heat(self, parameters: FloatArray) -> FloatArray:
        return np.asarray(self._to_bins @ self.gap.steady_heat(parameters[self.of_gap]))

    def heat(self, parameters: FloatArray) -> FloatArray:
        """What the heat balance should show."""
        return self.vessel.heat(parameters[self.of_vessel], self.gap_heat(parameters))

    def derivatives(self, parameters: FloatArray) -> FloatArray:
        """Of `heat`, with a column for each parameter."""
        of_gap = self._to_bins @ self.gap.derivatives(parameters[self.of_gap])
        return self.vessel.derivatives(
            parameters[self.of_vessel], self.gap_heat(parameters), of_gap
        )
