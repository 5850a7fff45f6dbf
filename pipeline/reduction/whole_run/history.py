"""What drives the conduction: the logged pressure and walls, on the solver's time steps."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.robust import robust_sigma, rolling_median, runs
from pipeline.reduction.signals.series import Series

# The time before the log is always this long, and the fit sets its true length by scaling k.
PAST = 1e7  # s
_PAST_TIMES = -PAST * (1 - np.concatenate([[0.0], np.geomspace(0.004, 1, 17)[:-1]]))
_FIRST_STEP, _GROWTH, _LONGEST_STEP = 60.0, 1.25, 1800.0  # s; a transient slows as it ages
_MOST_LONG_STEPS = 300  # a run of many days takes longer ones
# Within one time step, ln P and the warm wall, K, move and bend by no more than these.
_MOST_MOVED, _MOST_BENT = np.array([0.15, 3.0]), np.array([0.01, 0.7])
_WORTH_A_CUT = 30.0  # in variances of the noise; chance gives about 15 among thousands of bins
_QUIETEST_GAUGE = 0.001  # relative
_NOISE_BINS = 10  # are averaged to judge the gauge's noise, as that of neighbours is correlated


@dataclass(frozen=True)
class BoundaryHistory:
    """One value for each of the solver's times, s. Those up to `first` are before the log."""

    time: FloatArray
    log_pressure: FloatArray  # at the gauge
    walls: FloatArray  # K: cold, warm
    first: int

    def halved(self) -> "BoundaryHistory":
        """The same with twice as many time steps."""

        def twice(values: FloatArray) -> FloatArray:
            middles = (values[1:] + values[:-1]) / 2
            return np.insert(values, np.arange(1, len(values)), middles, axis=0)

        return BoundaryHistory(
            twice(self.time), twice(self.log_pressure), twice(self.walls), 2 * self.first
        )


def gauge_course(series: Series) -> FloatArray:
    """ln P at each bin, without the gauge's noise, and bridged where it gave no reading.

    The flow does not follow that noise, so a fit to it would find k too flat in pressure.
    """
    pressure = series.conditions.pressure
    known = pressure > 0
    for start, stop in runs(series.excluded):  # the gauge counts there only if the pressure moved
        sides = pressure[[max(start - 1, 0), min(stop, len(pressure) - 1)]]
        if abs(np.log(sides[1] / sides[0])) < _MOST_MOVED[0]:
            known[start + 1 : stop - 1] = False
    time, logarithm = series.time[known], np.log(pressure[known])
    weights = gauge_noise(series)[known] ** -2.0
    return np.interp(series.time, time, _straight_pieces(time, logarithm, weights))


def gauge_noise(series: Series) -> FloatArray:
    """Relative, at each bin: what it would be if it were independent and gave the same means."""
    pressure = series.conditions.pressure
    logarithm = np.log(pressure[pressure > 0])
    count = len(logarithm) // _NOISE_BINS
    means = logarithm[: count * _NOISE_BINS].reshape(count, _NOISE_BINS).mean(axis=1)
    noise = robust_sigma(np.diff(means, 2)) * np.sqrt(_NOISE_BINS / 6)
    return np.hypot(max(noise, _QUIETEST_GAUGE), series.gauge.resolution / pressure)


def _straight_pieces(time: FloatArray, values: FloatArray, weights: FloatArray) -> FloatArray:
    """Lines through the values. A line is cut in two for as long as two fit much better."""
    fitted, pieces = values.copy(), [(0, len(time))]
    while pieces:
        start, stop = pieces.pop()
        if stop - start < 3:
            continue
        x, y, w = time[start:stop] - time[start], values[start:stop], weights[start:stop]
        head, tail = _line_misfits(x, y, w), _line_misfits(x[-1] - x[::-1], y[::-1], w[::-1])
        split = head[:-1] + tail[-2::-1]
        if head[-1] - split.min() > _WORTH_A_CUT:
            cut = start + 1 + int(np.argmin(split))
            pieces += [(start, cut), (cut, stop)]
        else:
            fitted[start:stop] = np.polyval(np.polyfit(x, y, 1, w=np.sqrt(w)), x)
    return fitted


def _line_misfits(x: FloatArray, y: FloatArray, weights: FloatArray) -> FloatArray:
    """χ² of a line through the first value, the first two, and so on."""
    y = y - y[0]
    n, sx, sy, sxx, sxy, syy = np.cumsum(weights * [x**0, x, y, x * x, x * y, y * y], axis=1)
    spread = np.maximum(sxx - sx * sx / n, 1e-30)
    return np.asarray(syy - sy * sy / n - (sxy - sx * sy / n) ** 2 / spread)


def boundary_history(series: Series, log_pressure: FloatArray) -> BoundaryHistory:
    """Time steps that are short wherever something has just changed, and the inputs at them."""
    balance, known = series.balance, np.isfinite(series.balance.temperature_difference)
    warm = np.interp(series.time, series.time[known], series.conditions.warm[known])
    # A cold sensor's noise would shake the heat flow; the barometer knows the changes better.
    boiling = balance.saturation_temperature
    cold = boiling + np.median((balance.cold - boiling)[known])
    time = _times(series.time, np.column_stack([log_pressure, rolling_median(warm, 5)]))
    shares = interpolation(time, series.time).T
    counts = shares.sum(axis=1)

    def mean(values: FloatArray) -> FloatArray:
        bridged = np.interp(time, series.time, values)
        return np.where(counts >= 1, shares @ values / np.maximum(counts, 1), bridged)

    past = (len(_PAST_TIMES), 0)
    return BoundaryHistory(
        time=np.concatenate([time[0] + _PAST_TIMES, time]),
        log_pressure=np.pad(np.interp(time, series.time, log_pressure), past, mode="edge"),
        walls=np.pad(np.column_stack([mean(cold), mean(warm)]), (past, (0, 0)), mode="edge"),
        first=len(_PAST_TIMES),
    )


def _times(time: FloatArray, inputs: FloatArray) -> FloatArray:
    longest = max(_LONGEST_STEP, np.ptp(time) / _MOST_LONG_STEPS)
    bins, step = [0], _FIRST_STEP
    while (start := bins[-1]) < len(time) - 1:
        allowed = max(int(np.searchsorted(time, time[start] + step, side="right")) - 1, start + 1)
        end = allowed
        while end > start + 1 and not _is_straight(time[start : end + 1], inputs[start : end + 1]):
            end -= 1 + (end - start) // 16
        bins.append(end)
        is_cut = end < allowed or not _is_straight(time[[start, end]], inputs[[start, end]])
        step = min(_GROWTH * (time[end] - time[start] if is_cut else step), longest)
    times = [time[:1]]
    for start, end in itertools.pairwise(time[bins]):  # a dropout takes several
        times.append(np.linspace(start, end, int(np.ceil((end - start) / longest)) + 1)[1:])
    return np.concatenate(times)


def _is_straight(time: FloatArray, inputs: FloatArray) -> bool:
    moved = inputs[-1] - inputs[0]
    chord = inputs[0] + np.outer((time - time[0]) / (time[-1] - time[0]), moved)
    return bool((np.abs(moved) <= _MOST_MOVED).all() and (abs(inputs - chord) <= _MOST_BENT).all())


def interpolation(nodes: FloatArray, wanted: FloatArray) -> Any:
    """The sparse matrix that takes values at the nodes to straight lines at the wanted times."""
    from scipy.sparse import csr_array

    left = np.clip(np.searchsorted(nodes, wanted, side="right") - 1, 0, len(nodes) - 2)
    share = np.clip((wanted - nodes[left]) / np.diff(nodes)[left], 0, 1)
    rows = np.arange(len(wanted))
    places = np.concatenate([rows, rows]), np.concatenate([left, left + 1])
    return csr_array((np.concatenate([1 - share, share]), places), shape=(len(wanted), len(nodes)))
