"""Readings averaged into bins of about a minute, so that all later work is small.

A bin depends on its own rows alone, so a growing log can be binned piece by piece.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from pipeline.reduction.readings import Readings
from pipeline.reduction.robust import SIGMA_PER_MAD, BoolArray, FloatArray, IntArray
from rigs.rig import Rig

_SPIKE_SIGMAS = 8.0
_SPIKE_SHARE = 0.03  # of the value; anything smaller is left to average out
_ROWS_TO_JUDGE_A_SPIKE = 10


@dataclass(frozen=True)
class Bins:
    """One channel. Each array has an entry for each bin in which the log has a row."""

    first: FloatArray  # time of the bin's first and last row, s
    last: FloatArray
    time: FloatArray  # mean time of its valid readings, NaN if it has none
    mean: FloatArray
    count: IntArray
    overloads: IntArray
    openings: IntArray  # times that the channel went from a reading to an overload
    impossible: IntArray
    spikes: IntArray

    def __getitem__(self, which: slice | BoolArray) -> "Bins":
        return Bins(*(getattr(self, field.name)[which] for field in fields(self)))

    @staticmethod
    def joined(pieces: Sequence["Bins"]) -> "Bins":
        columns = ([getattr(piece, field.name) for piece in pieces] for field in fields(Bins))
        return Bins(*map(np.concatenate, columns))

    def regrouped(self, width: float) -> "Bins":
        """The same readings in bins that are `width` wide."""
        starts = _starts(self.first, width)
        count, *tallies = (
            np.add.reduceat(tally, starts)
            for tally in (self.count, self.overloads, self.openings, self.impossible, self.spikes)
        )
        time, mean = (
            _ratio(np.add.reduceat(np.nan_to_num(values) * self.count, starts), count)
            for values in (self.time, self.mean)
        )
        last = np.maximum.reduceat(self.last, starts)
        return Bins(self.first[starts], last, time, mean, count, *tallies)


def bin_width(rig: Rig) -> float:
    """Seconds: a minute, or less if the steady window would hold fewer than 30 bins."""
    return min(60.0, rig.steady.window.value / 30)


def bin_channels(
    seconds: FloatArray, readings: dict[str, Readings], rig: Rig, width: float
) -> dict[str, Bins]:
    starts = _starts(seconds, width)
    return {
        # A heater's pulses are real power, and must stay in its mean.
        name: _bin(seconds, channel, starts, despike=rig.channels[name].role != "heater")
        for name, channel in readings.items()
    }


def bin_number(seconds: FloatArray, width: float) -> FloatArray:
    return np.floor(seconds / width + 1e-6)  # the nudge keeps a rounded stamp in its bin


def _starts(seconds: FloatArray, width: float) -> IntArray:
    return np.flatnonzero(np.diff(bin_number(seconds, width), prepend=-np.inf))


def _bin(seconds: FloatArray, readings: Readings, starts: IntArray, *, despike: bool) -> Bins:
    def tally(flags: BoolArray) -> IntArray:
        owners = np.searchsorted(starts, np.flatnonzero(flags), side="right") - 1
        return np.bincount(owners, minlength=len(starts))

    sizes = np.diff(starts, append=len(seconds))
    values, overloads = readings.values, readings.overloads
    spikes = _spikes(values, starts, sizes) if despike else np.zeros(len(values), bool)
    openings = overloads.copy()
    if overloads.any():
        logged = np.flatnonzero(overloads | ~np.isnan(values))
        openings[logged[1:]] &= ~overloads[logged[:-1]]
    unusable = np.isnan(values) | spikes
    count = sizes - tally(unusable)
    time, mean = (
        _ratio(np.add.reduceat(np.where(unusable, 0.0, column), starts), count)
        for column in (seconds, values)
    )
    tallies = map(tally, (overloads, openings, readings.impossible, spikes))
    return Bins(seconds[starts], seconds[starts + sizes - 1], time, mean, count, *tallies)


def _spikes(values: FloatArray, starts: IntArray, sizes: IntArray) -> BoolArray:
    """Readings far from the rest of their own bin."""
    high, low = np.fmax.reduceat(values, starts), np.fmin.reduceat(values, starts)
    wide = (high - low > _SPIKE_SHARE * np.abs(high + low) / 2) & (sizes >= _ROWS_TO_JUDGE_A_SPIKE)
    spikes = np.zeros(len(values), bool)
    if not wide.any():
        return spikes
    rows = np.repeat(wide, sizes)
    owner = np.repeat(np.arange(wide.sum()), sizes[wide])
    suspects = pd.Series(values[rows])
    grouped = suspects.groupby(owner)
    centre = grouped.median().to_numpy()
    distance = (suspects - centre[owner]).abs()
    sigma = SIGMA_PER_MAD * distance.groupby(owner).median().to_numpy()
    limit = np.maximum(_SPIKE_SIGMAS * sigma, _SPIKE_SHARE * np.abs(centre))
    # With no scatter to judge by, a coarse or pulse-counting meter would lose its signal.
    limit[(sigma == 0) | (grouped.count().to_numpy() < _ROWS_TO_JUDGE_A_SPIKE)] = np.inf
    spikes[rows] = distance.to_numpy() > limit[owner]
    return spikes


def _ratio(total: FloatArray, count: IntArray) -> FloatArray:
    return np.asarray(total / np.where(count > 0, count, np.nan))
