"""The log as a few hundred averages, and the kinds of error that those have.

Each kind is a covariance with a usual size. The fit finds each size from the residuals, by
restricted maximum likelihood, but leans toward the usual one: a daily drift cannot be measured in
one day.
"""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.robust import robust_sigma
from pipeline.reduction.signals.series import Series
from pipeline.reduction.weather import DAY, front_correlation, weather_correlation
from pipeline.reduction.whole_run.history import interpolation

_SHORTEST_AVERAGE, _MOST_AVERAGES = 300.0, 450  # s: longer than the memory of a meter's noise
_QUIETEST_METER = 3e-4  # relative, in one bin
_NOISE_TIME = 300.0  # s; a meter's noise is judged from means this long
# The boiling's own unrest: at least so much, relative; or this share of the noise in such a mean.
_WANDER, _WANDER_SHARE, _WANDER_TIME = 5e-4, 0.3, 1200.0
_ZERO_DRIFT = 0.002  # of the lowest boil-off; a meter's zero follows the room
_GAIN_DRIFT = 5e-4
_DRIFT_TIME = DAY / 2  # of the part of a drift that does not repeat daily
# The model's own error is a share of the heat that the insulation gives up or takes in.
_MODEL_ERROR, _MODEL_TIME = 0.01, 3 * 3600.0
_AFTER_FILL, _AFTER_FILL_TIME = 10.0, 1800.0  # times that at first, while the metal cools too
# Stratified liquid stores less than mixed liquid, and later. These are shares of what it would
# store as the vent's drop changes, and as the barometer does.
_LIQUID_ERROR, _LIQUID_TIME, _STRATIFIED = 0.02, 1200.0, 0.1
_DEEP = 0.25  # the liquid that warms hours after its surface, over that which warms at once
_TAIL = 0.1  # of the boil-off, where a burst's mask ends
_UNSEEN_BURSTS = 0.05  # relative, in one bin: a scale misses the small ones
_WRONG_SIGN = 0.25  # of the usual variance, for an error that the log shows the other way round
_REFITS = 6


@dataclass(frozen=True)
class Heats:
    """What the errors follow, W, at each bin. The last three have a column for each shape."""

    residual: FloatArray  # NaN if unusable
    stored: FloatArray  # what the insulation gives up
    in_liquid: FloatArray  # what the liquid gives up as the vent's drop changes
    barometric: FloatArray
    timing: FloatArray  # what a slip of the timing would change
    deep: FloatArray  # what as much liquid again would take, if it warmed hours later
    late: FloatArray  # of gas that sticks or leaves, at its usual size
    tails: FloatArray  # of bursts, if they were as large as the boil-off


@dataclass(frozen=True)
class ErrorKind:
    """A covariance of the averages at its usual size, and what the fit makes of that size."""

    term: str  # of the budget
    usual: FloatArray
    belief: float  # in the usual size, as a number of observations
    largest: float  # size, over the usual one; beyond it the misfit is something else
    variance: float = 1.0  # over the usual one
    direction: FloatArray | None = None  # of the misfit, if physics allows it only one sign

    @property
    def is_exceeded(self) -> bool:
        return self.variance >= self.largest**2

    @property
    def covariance(self) -> FloatArray:
        return self.variance * self.usual


class Averages:
    """Triangular averages of the usable bins, each relative to the whole boil-off's heat.

    For a scale, whose bins are differences, such an average is the slope between two means.
    """

    def __init__(
        self, series: Series, usable: BoolArray, boil_off: FloatArray, times: FloatArray
    ) -> None:
        from scipy.sparse import diags_array

        self._series, self._boil_off = series, boil_off
        weights = usable * series.seconds / np.median(series.seconds)
        triangles = interpolation(_thinned(times), series.time).T @ diags_array(weights)
        counts = triangles.sum(axis=1)
        kept = np.flatnonzero(counts >= 0.5)
        self._means = diags_array(1 / counts[kept]) @ triangles[kept]
        self._relative = self._means @ diags_array(1 / boil_off)
        self.time: FloatArray = self._means @ series.time

    def of(self, heat: FloatArray) -> FloatArray:
        """The averages of a heat, W, or of columns of them, given at each bin."""
        return np.asarray(self._relative @ np.nan_to_num(heat))

    def error_kinds(self, heats: Heats, weather: float) -> dict[str, ErrorKind]:
        """`weather` is the standard deviation of what that leaves in the heat, W."""
        apart = np.abs(self.time[:, None] - self.time)
        daily = np.cos(2 * np.pi * apart / DAY) * np.exp(-apart / (5 * DAY))
        drift = (daily + np.exp(-((apart / _DRIFT_TIME) ** 2) / 2)) / 2
        per_watt = self.of(np.ones(len(heats.stored)))
        zero = _ZERO_DRIFT * per_watt / per_watt.max()
        since = self.time - self._series.time[0]
        after_fill = 1 + _AFTER_FILL * np.exp(-since / _AFTER_FILL_TIME)
        model = _MODEL_ERROR * self.of(heats.stored) * after_fill
        kinds = self._meter_noise(heats.residual, np.exp(-apart / _WANDER_TIME)) | {
            "timing": ErrorKind("noise", np.diag(self.of(heats.timing) ** 2), 2, 4),
            "drift": ErrorKind("drift", (np.outer(zero, zero) + _GAIN_DRIFT**2) * drift, 4, 8),
            "model": ErrorKind(
                "transient", np.outer(model, model) * np.exp(-apart / _MODEL_TIME), 4, 2.5
            ),
        }
        in_liquid, barometric = self.of(heats.in_liquid), self.of(heats.barometric)
        deep, late = _DEEP * self.of(heats.deep), self.of(heats.late)
        of_liquid = np.outer(in_liquid, in_liquid) * np.exp(-apart / _LIQUID_TIME)
        stratified = np.outer(barometric, barometric) * np.exp(-apart / _DRIFT_TIME)
        kinds |= {
            "liquid": ErrorKind("transient", _LIQUID_ERROR**2 * of_liquid, 1, 8),
            "deep liquid": ErrorKind("transient", deep @ deep.T, 1, np.inf, direction=deep.sum(1)),
            "stratified": ErrorKind("weather", _STRATIFIED**2 * stratified, 1, 8),
            "late gas": ErrorKind("late_gas", late @ late.T, 1, np.inf),
        }
        if heats.tails.size:
            tails = self.of(heats.tails)
            kinds["tails"] = ErrorKind("noise", _TAIL**2 * tails @ tails.T, 2, np.inf)
        if weather:
            usual = weather**2 * np.outer(per_watt, per_watt)
            kinds["weather"] = ErrorKind("weather", usual * weather_correlation(apart), 8, 3)
            kinds["fronts"] = ErrorKind("weather", usual * front_correlation(apart), 1, 12)
        return kinds

    def _meter_noise(self, residual: FloatArray, wander: FloatArray) -> dict[str, ErrorKind]:
        """A part in proportion to the flow and a fixed one, from the scatter between bins."""
        from scipy.sparse import diags_array

        def white(weights: Any, sigma: float) -> ErrorKind:
            return ErrorKind("noise", sigma**2 * (weights @ weights.T).toarray(), 1, 3)

        series, lowest = self._series, float(self._boil_off.min())
        count = series.bins_in(_NOISE_TIME)
        mean = np.ones(count) / count
        if not series.from_inventory:
            means = np.convolve(residual / self._boil_off, mean, "valid")
            in_mean = robust_sigma(means[count:] - means[:-count]) / np.sqrt(2)
            noise = max(in_mean * np.sqrt(count), _QUIETEST_METER)
            unrest = max(_WANDER, _WANDER_SHARE * in_mean)
            return {
                "wander": ErrorKind("noise", unrest**2 * wander, 1, 5),
                "meter": white(self._means, noise),
                "floor": white(self._relative, noise * lowest / 2),
            }
        rate = 1 / series.seconds
        differences = diags_array([rate, -rate], offsets=[0, 1], shape=(len(rate), len(rate) + 1))
        lost = np.convolve(np.cumsum(np.nan_to_num(residual) * series.seconds), mean, "valid")
        bends = lost[2 * count :] - 2 * lost[count:-count] + lost[: -2 * count]
        digit = series.digit * float(np.median(self._boil_off) / np.median(series.calm_flow))
        reading = max(robust_sigma(bends) * np.sqrt(count / 6), abs(digit) / 12**0.5)
        kinds = {
            "wander": ErrorKind("noise", (3 * _WANDER) ** 2 * wander, 1, 5),
            "floor": white(self._relative @ differences, reading),
        }
        if series.withheld.value.any():
            unseen = white(self._means, _UNSEEN_BURSTS)
            kinds["bursts"] = dataclasses.replace(unseen, largest=np.inf)
        return kinds


def _thinned(times: FloatArray) -> FloatArray:
    kept = [times[0]]
    for time in times[1:]:
        if time - kept[-1] >= _SHORTEST_AVERAGE:
            kept.append(time)
    stride = int(np.ceil(len(kept) / _MOST_AVERAGES))
    return np.array([*kept[:-1:stride], times[-1]])


def resized(
    kinds: dict[str, ErrorKind], fixed: FloatArray, misfit: FloatArray
) -> dict[str, ErrorKind]:
    """The kinds at the sizes that explain `misfit`.

    `fixed` is the rest of the covariance. Each variance v is moved toward the ratio of the misfit
    that its kind explains to the degrees of freedom that it takes (MacKay's update).
    """
    for _ in range(_REFITS):
        precision = np.linalg.inv(fixed + sum(kind.covariance for kind in kinds.values()))
        pull, updated = precision @ misfit, {}
        for name, kind in kinds.items():
            explained = kind.variance**2 * (pull @ kind.usual @ pull)
            freedom = kind.variance * np.vdot(precision, kind.usual)
            variance = (explained + kind.belief) / (freedom + kind.belief)
            if kind.direction is not None and kind.direction @ pull < 0:
                variance = _WRONG_SIGN
            updated[name] = dataclasses.replace(kind, variance=min(variance, kind.largest**2))
        kinds = updated
    return kinds
