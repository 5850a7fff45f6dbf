"""Readings averaged into bins of about a minute, so that all later work is small.

A bin depends on its own rows alone, so a growing log can be binned piece by piece.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, fields

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reduction.robust import SIGMA_PER_MAD
from pipeline.reduction.signals.readings import Readings, is_merged
from pipeline.reduction.signals.weights import row_weights
from rigs.files.channels import METER_ROLES, RATE_ROLES, Channel
from rigs.files.rig import Rig

FEWEST_BINS = 30  # in a window, so that its noise can be told
_SPIKE_SIGMAS = 8.0  # noise with heavy tails never gets this far
_SPIKE_SHARE = 0.03  # of the value; anything smaller is left to average out
_ROWS_TO_JUDGE_A_SPIKE = 10  # fewer give no usable scatter
_FLICKERS = 3  # one or two may be chance
_ROWS_WORTH_THREADS = 200_000
_NO_ROWS = np.empty(0, np.intp)
_TALLIES = ("count", "overloads", "openings", "impossible", "spikes", "outside", "changes")
_SUMS = ("weight", "leeway", *_TALLIES)


@dataclass(frozen=True)
class Bins:
    """One channel. Each array has a value for each bin in which the log has a row."""

    first: FloatArray  # time of the bin's first and last row, s
    last: FloatArray
    time: FloatArray  # mean time of its valid readings, NaN if it has none
    mean: FloatArray
    count: IntArray
    weight: FloatArray  # of the mean: the count, or for a flow the time that its rows stand for
    leeway: (
        FloatArray  # what `weight × mean` spans, as moves between uneven rows may be early or late
    )
    overloads: IntArray
    openings: IntArray  # times that the channel went from a reading to an overload
    impossible: IntArray
    spikes: IntArray
    outside: IntArray  # its range. A meter's or a gauge's are those above it, and stay in the mean.
    changes: IntArray  # readings that differ from the one before; of an inventory, that rise
    flicker: FloatArray  # the smallest move that may be one digit, or inf if none

    def __getitem__(self, which: slice | BoolArray) -> "Bins":
        return Bins(*(getattr(self, field.name)[which] for field in fields(self)))

    @staticmethod
    def joined(pieces: Sequence["Bins"]) -> "Bins":
        columns = ([getattr(piece, field.name) for piece in pieces] for field in fields(Bins))
        return Bins(*map(np.concatenate, columns))

    @property
    def resolution(self) -> float:
        """One digit of the instrument, or 0 if it never showed one."""
        seen = self.flicker[np.isfinite(self.flicker)]
        return float(seen.min()) if seen.size >= _FLICKERS else 0.0

    def regrouped(self, width: float) -> "Bins":
        """The same readings in bins that are `width` wide."""
        return self.grouped(_starts(self.first, width))

    def grouped(self, starts: IntArray) -> "Bins":
        """The same readings in fewer bins, which begin at these."""
        tallies = {name: np.add.reduceat(getattr(self, name), starts) for name in _SUMS}

        def mean(values: FloatArray) -> FloatArray:
            total = np.add.reduceat(np.nan_to_num(values) * self.weight, starts)
            return _ratio(total, tallies["weight"])

        return Bins(
            first=self.first[starts],
            last=np.maximum.reduceat(self.last, starts),
            time=mean(self.time),
            mean=mean(self.mean),
            flicker=np.minimum.reduceat(self.flicker, starts),
            **tallies,
        )


def bin_width(rig: Rig) -> float:
    """Seconds: a minute, or less if the steady window would hold too few bins."""
    return min(60.0, rig.steady.window.value / FEWEST_BINS)


def bin_channels(
    seconds: FloatArray,
    readings: dict[str, Readings],
    rig: Rig,
    width: float,
    *,
    is_even: bool = False,
) -> dict[str, Bins]:
    """A piece of a log cannot show its pace, so a caller that knows it to be even says so."""
    starts = _starts(seconds, width)

    def binned(name: str) -> Bins:
        return _bin(seconds, readings[name], starts, rig.channels[name], rig, is_even)

    if len(seconds) < _ROWS_WORTH_THREADS:
        return {name: binned(name) for name in readings}
    with ThreadPoolExecutor(2) as pool:
        return dict(zip(readings, pool.map(binned, readings), strict=True))


def bin_number(seconds: FloatArray, width: float) -> FloatArray:
    return np.floor(seconds / width + 1e-6)  # the nudge keeps a rounded stamp in its bin


def _starts(seconds: FloatArray, width: float) -> IntArray:
    return np.flatnonzero(np.diff(bin_number(seconds, width), prepend=-np.inf))


def _bin(
    seconds: FloatArray,
    readings: Readings,
    starts: IntArray,
    channel: Channel,
    rig: Rig,
    is_even: bool,
) -> Bins:
    def owners(rows: IntArray) -> IntArray:
        return np.searchsorted(starts, rows, side="right") - 1

    def tally(rows: IntArray) -> IntArray:
        return np.bincount(owners(rows), minlength=len(starts))

    role, sizes = channel.role, np.diff(starts, append=len(seconds))
    values, unusable = readings.values, np.isnan(readings.values)
    overloads = openings = np.flatnonzero(readings.overloads)
    if overloads.size:  # one opens anew if a valid reading came since the last
        empty_so_far = np.searchsorted(np.flatnonzero(unusable), overloads)
        openings = overloads[np.diff(overloads - empty_so_far, prepend=-1) > 0]
    # A heater's pulses are real power and a flow's are real gas, so both stay in the mean.
    spikes = _NO_ROWS if role in ("heater", *METER_ROLES) else _spikes(values, starts, sizes)
    unusable[spikes], outside = True, _NO_ROWS
    if channel.range:
        low, high = rig.limits_of(channel)
        if is_merged(channel):
            outside = np.flatnonzero((values >= high) & ~unusable)
        else:
            outside = np.flatnonzero(((values < low) | (values > high)) & ~unusable)
            unusable[outside] = True
    count = sizes - tally(np.flatnonzero(unusable))
    rows = np.flatnonzero(~unusable) if role in (*RATE_ROLES, "vacuum") else _NO_ROWS
    moves, flicker = np.diff(values[rows]), np.full(len(starts), np.inf)
    weight, by_row, leeway = count.astype(float), None, np.zeros(len(starts))
    if readings.spans is not None:
        by_row = np.where(unusable, 0.0, readings.spans)
        weight = np.add.reduceat(by_row, starts)
    elif role == "flow" and not is_even and (uneven := row_weights(seconds[rows])) is not None:
        by_row = np.bincount(rows, uneven[0], len(seconds))
        leeway += np.bincount(owners(rows[1:]), moves * uneven[1], len(starts))
        weight = np.add.reduceat(by_row, starts)

    def mean(column: FloatArray) -> FloatArray:
        if unusable.any():
            column = np.where(unusable, 0.0, column)
        total = np.add.reduceat(column if by_row is None else column * by_row, starts)
        return _ratio(total, weight)

    if role in ("mass", "level"):
        changes, sizes_seen = tally(rows[1:][moves > 0]), digit_sizes(values[rows])
    else:
        changes = count - tally(rows[1:][moves == 0])
        sizes_seen = np.where(moves[1:] == -moves[:-1], np.abs(moves[1:]), 0.0)
    seen = np.flatnonzero(sizes_seen)
    np.minimum.at(flicker, owners(rows[seen]), sizes_seen[seen])
    return Bins(
        first=seconds[starts],
        last=seconds[starts + sizes - 1],
        time=mean(seconds if readings.spans is None else seconds - readings.spans / 2),
        mean=mean(values),
        count=count,
        weight=weight,
        leeway=leeway,
        overloads=tally(overloads),
        openings=tally(openings),
        impossible=tally(np.flatnonzero(readings.impossible)),
        spikes=tally(spikes),
        outside=tally(outside),
        changes=changes,
        flicker=flicker,
    )


def digit_sizes(inventory: FloatArray) -> FloatArray:
    """At each reading of a falling scale, a move that may be one digit, or 0.

    If it never stands still, it falls by some digits and then by one more.
    """
    moves = np.diff(inventory)
    changes = np.abs(np.diff(moves, prepend=moves[:1]))
    is_digit = changes > 1e-12 * np.abs(inventory).max(initial=0)  # and no rounding of a float
    return np.where(is_digit & moves.all(), np.minimum(changes, np.abs(moves)), np.abs(moves))


def _spikes(values: FloatArray, starts: IntArray, sizes: IntArray) -> IntArray:
    """The rows of readings far from the rest of their own bin."""
    high, low = np.fmax.reduceat(values, starts), np.fmin.reduceat(values, starts)
    wide = (high - low > _SPIKE_SHARE * np.abs(high + low) / 2) & (sizes >= _ROWS_TO_JUDGE_A_SPIKE)
    found = [_NO_ROWS]
    for size in np.unique(sizes[wide]):  # bins of one size make a rectangle, which sorts quickly
        rows = starts[wide & (sizes == size), None] + np.arange(size)
        block = values[rows]
        count = size - np.isnan(block).sum(axis=1, keepdims=True)
        centre = np.take_along_axis(np.sort(block), count // 2, axis=1)
        distance = np.abs(block - centre)
        sigma = SIGMA_PER_MAD * np.take_along_axis(np.sort(distance), count // 2, axis=1)
        limit = np.maximum(_SPIKE_SIGMAS * sigma, _SPIKE_SHARE * np.abs(centre))
        # With no scatter to judge by, a coarse or pulse-counting meter would lose its signal.
        limit[(sigma == 0) | (count < _ROWS_TO_JUDGE_A_SPIKE)] = np.inf
        found.append(rows[distance > limit])
    return np.concatenate(found)


def _ratio(total: FloatArray, weight: FloatArray) -> FloatArray:
    return np.asarray(total / np.where(weight > 0, weight, np.nan))
