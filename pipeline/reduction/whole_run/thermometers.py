"""Thermometers in the insulation, as further observations of the conduction fit.

They see the stored heat directly, which the flow shows only at second hand.
"""

from dataclasses import dataclass
from math import hypot

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.budget import u_of_reading
from pipeline.reduction.robust import robust_sigma
from pipeline.reduction.signals.series import Series
from pipeline.reduction.whole_run.errors import Averages
from pipeline.reduction.whole_run.gap import GapStage
from pipeline.reduction.whole_run.history import interpolation
from pipeline.reduction.whole_run.misfits import chance_sigmas
from pipeline.reduction.whole_run.model import RunModel
from pipeline.reduction.whole_run.search import Observed, Solution, search
from rigs.files.rig import Rig

# What is assumed beyond a sensor's declaration: K, and a share of the gap in its position.
_CALIBRATION, _PLACING, _QUIETEST = 0.3, 0.005, 0.03
# The model's smooth k(T) misses each steady temperature by so many K, alike over so much of ln P.
_SHAPE, _SHAPE_REACH = 0.7, 1.5
_TRANSIENT, _WANDER, _MODEL_TIME = 0.02, 0.1, 3 * 3600.0  # of its distance from steady; K; and s
_CONTRADICTION = 4.5  # standard deviations
_NUDGE = 0.01  # of the gap
_FEWEST_BINS = 24


@dataclass(frozen=True)
class Interior:
    """What the fit made of the thermometers, by their names."""

    to_steady: dict[str, FloatArray]  # K that each has yet to move, at each bin
    contradicted: tuple[str, ...]


class Thermometers:
    """The model's temperatures have a column for each, and are corrected to a finer mesh."""

    def __init__(
        self, series: Series, rig: Rig, model: RunModel, fine: GapStage, parameters: FloatArray
    ) -> None:
        assert rig.geometry
        self._series, self._model, self._channels = series, model, rig.with_role("interior")
        self._thickness, self._cut = rig.geometry.gap_thickness, rig.geometry.form.cut()
        self._depths = np.array([c.position.value for c in self._channels.values() if c.position])
        self._to_bins, own = interpolation(model.gap.time, series.time), parameters[model.of_gap]
        self._refinement = interpolation(fine.time, series.time) @ fine.temperatures(
            own, self._depths
        )
        self._refinement -= self._to_bins @ model.gap.temperatures(own, self._depths)

    def _values(self, parameters: FloatArray, deeper: float = 0.0) -> FloatArray:
        rough = self._model.gap.temperatures(parameters[self._model.of_gap], self._depths + deeper)
        return np.asarray(self._to_bins @ rough + self._refinement)

    def _to_steady(self, parameters: FloatArray) -> FloatArray:
        rises, own = self._cut.rise_at(self._depths), parameters[self._model.of_gap]
        steady = self._to_bins @ self._model.gap.steady_temperatures(own, rises)
        return np.asarray(steady - self._values(parameters))

    def _observed(
        self, name: str, parameters: FloatArray, allowed: BoolArray, log_pressure: FloatArray
    ) -> tuple[Observed, FloatArray]:
        """One thermometer, and what a metre more of depth does to its averages."""
        series, model, channel = self._series, self._model, self._channels[name]
        read, n = series.thermometers[name], list(self._channels).index(name)
        averages = Averages(series, allowed & np.isfinite(read), np.ones(len(read)), model.gap.time)
        step = _NUDGE * self._thickness
        placing = (
            averages.of((self._values(parameters, step) - self._values(parameters))[:, n]) / step
        )
        transient = _TRANSIENT * averages.of(self._to_steady(parameters)[:, n])
        apart, level = np.abs(averages.time[:, None] - averages.time), averages.of(log_pressure)
        assert channel.position
        u_depth = hypot(channel.position.u, _PLACING * self._thickness)
        noise = np.eye(len(apart)) * max(robust_sigma(np.diff(read, 2)) / 6**0.5, _QUIETEST) ** 2
        noise += hypot(u_of_reading(channel, float(np.nanmean(read))), _CALIBRATION) ** 2
        noise += u_depth**2 * np.outer(placing, placing)
        noise += _SHAPE**2 * np.exp(-(((level[:, None] - level) / _SHAPE_REACH) ** 2) / 2)
        noise += (np.outer(transient, transient) + _WANDER**2) * np.exp(-apart / _MODEL_TIME)

        def slopes(at: FloatArray) -> FloatArray:
            of_gap = model.gap.temperature_derivatives(at[model.of_gap], self._depths)[:, n]
            others = len(at) - of_gap.shape[1]
            return np.pad(averages.of(self._to_bins @ of_gap), ((0, 0), (0, others)))

        def values(at: FloatArray) -> FloatArray:
            return averages.of(self._values(at)[:, n])

        return Observed(averages.of(read), noise, values, slopes), placing

    def fit(
        self,
        start: FloatArray,
        flow: Observed,
        spread: FloatArray,
        allowed: BoolArray,
        log_pressure: FloatArray,
    ) -> tuple[FloatArray, Observed, Interior]:
        """With the flow, from its own best fit. One that contradicts the rest is left out."""
        names = [
            name
            for name in self._channels
            if np.isfinite(self._series.thermometers[name][allowed]).sum() >= _FEWEST_BINS
        ]
        own = {name: self._observed(name, start, allowed, log_pressure) for name in names}
        parameters, observed, centre = start, flow, self._model.centre
        while own:
            joint = Observed.joined([flow, *(each for each, _ in own.values())])
            found = search(start, joint, centre, spread)[1]
            sigmas = _doubts(Solution.at(found, joint, centre, spread), own, len(flow.data))
            if max(sigmas.values()) <= _CONTRADICTION:
                parameters, observed = found, joint
                break
            del own[max(sigmas, key=sigmas.__getitem__)]
        to_steady = dict(zip(self._channels, self._to_steady(parameters).T, strict=True))
        return parameters, observed, Interior(to_steady, tuple(n for n in names if n not in own))


def _doubts(
    solution: Solution, own: dict[str, tuple[Observed, FloatArray]], first: int
) -> dict[str, float]:
    """How far each is from what all else predicts, in its position or as a whole."""
    sigmas = {}
    for name, (_, placing) in own.items():
        rows = slice(first, first := first + len(placing))
        pull, left = solution.pull[rows], solution.left[rows, rows]
        misplaced = abs(placing @ pull) / np.sqrt(placing @ left @ placing)
        sigmas[name] = max(float(misplaced), chance_sigmas(pull, left))
    return sigmas
