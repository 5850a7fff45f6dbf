"""Bursts as the conduction fit sees them, against its own calm flow.

That shows them beside a step too. Behind a narrow vent each has a long tail, which the fit allows
for instead of losing so much of the log.
"""

import dataclasses

import numpy as np

from fits.arrays import BoolArray, FloatArray
from pipeline.reduction.events.surges import SIDE, SMALLEST_SURGE, surge_spans
from pipeline.reduction.signals.series import Series
from pipeline.reduction.signals.withheld import Share, withheld_share

_TAIL, _OWN_FADING = 5.0, 100.0  # time constants; and a burst's own, s, behind an open vent
_FAINT, _SLOWEST = 1e-3, 0.2  # of the boil-off; and e-folds, in a sixth of the steady window


class Bursts:
    """From the model's heat, W, and the bins that tell nothing of them, such as a refill's."""

    def __init__(self, heat: FloatArray, series: Series, is_unseen: BoolArray, window: int) -> None:
        self._series, self._is_unseen, time = series, is_unseen, series.time
        liquid = series.balance.metered - series.balance.heat + heat
        ratio = series.balance.metered / liquid
        self._ratio = np.where(np.isfinite(ratio) & ~is_unseen, ratio, 1.0)
        known = np.isfinite(liquid)
        per_watt = np.abs(series.logged_flow).sum() / np.abs(series.balance.metered).sum()
        self.calm = np.interp(time, time[known], liquid[known]) * per_watt
        # The model has taken out what the pressure and the heater explain.
        still = {"pressure": np.ones(len(time)), "heater": np.zeros(len(time))}
        calm = dataclasses.replace(
            series, conditions=dataclasses.replace(series.conditions, **still)
        )
        level = self._ratio
        if series.from_inventory:  # whose noise is a mass, and no share of the flow
            level = np.median(self.calm) + (self._ratio - 1) * self.calm
        spans = surge_spans(level, calm, window, series.grain)
        self.spans = [span for span in spans if self._is_burst(*span, window)]
        self.is_burst, self.is_tail = np.zeros((2, len(time)), bool)
        self._tails, lag = [], self._decay(window // 6)
        self.vent_lag = lag - max(_OWN_FADING, series.spacing)  # s, by which they fade more slowly
        for start, stop in self.spans:
            self.is_burst[start:stop] = True
            end = int(np.searchsorted(time, time[stop - 1] + _TAIL * lag))
            self.is_tail[stop:end] = True
            self._tails.append((slice(stop, end), (time[stop:end] - time[stop - 1]) / lag))
        self.is_tail &= ~self.is_burst

    def _is_burst(self, start: int, stop: int, window: int) -> bool:
        """The model may rise a little late at a step, but a burst goes beyond where it rises to."""
        flow, reach = (self._ratio * self.calm)[start:stop], max(window // 4, 2)
        ahead = [self.calm[n : n + reach].max() for n in range(start, stop)]
        is_seen = not self._is_unseen[max(start - SIDE, 0) : start + 1].any()
        return bool(is_seen and np.max(flow / ahead) > 1 + SMALLEST_SURGE)

    def _decay(self, count: int) -> float:
        """The time constant, s, with which bursts fade in their last `count` bins."""
        ends = np.array([stop - 1 for start, stop in self.spans if stop - start > count], dtype=int)
        if not (ends.size and count):
            return self._series.spacing
        before, last = (max(np.median(self._ratio[at] - 1), _FAINT) for at in (ends - count, ends))
        return float(count * self._series.spacing / max(np.log(before / last), _SLOWEST))

    def shapes(self) -> FloatArray:
        """Columns that span each tail, relative to the boil-off and of about its size."""
        columns = np.zeros((len(self._ratio), 2 * len(self._tails)))
        for number, (bins, since) in enumerate(self._tails):
            columns[bins, 2 * number] = np.exp(-since)
            columns[bins, 2 * number + 1] = since * np.exp(-since) / 3  # for a τ that is off
        return columns

    def tails(self) -> FloatArray:
        """Their best fit, relative to the boil-off."""
        found = np.zeros(len(self._ratio))
        for bins, since in self._tails:
            shape = np.exp(-since) * ~self.is_burst[bins]
            if shape.any():
                found[bins] += shape * (shape @ (self._ratio - 1 - found)[bins]) / (shape @ shape)
        return found

    def share(self) -> Share:
        """Each burst's mass is all that the flow has beyond the model, up to the next."""
        series, starts = self._series, np.array([start for start, _ in self.spans])
        is_excess = self.is_burst | self.is_tail
        excess = np.where(is_excess, (self._ratio - 1) * self.calm * series.seconds, 0.0)
        masses = np.add.reduceat(excess, starts)
        if self.is_burst[-1]:  # the log ended before its gas had left
            masses[-1] = np.nan
        return withheld_share(series.time, self.calm, starts, masses, ~self._is_unseen)
