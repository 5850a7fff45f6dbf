"""Several meters, or several gauges, as one channel, with a record of which was in use."""

import dataclasses
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from fits.messages import Message
from fits.readable import term_of
from pipeline.reduction.signals.bins import Bins
from pipeline.reduction.signals.overlap import CONTRADICTION, Comparison, compare, slopes
from pipeline.reduction.signals.ranges import believed, shares_of
from pipeline.reduction.signals.readings import calibration_of
from pipeline.reduction.signals.trust import stuck_bins
from pipeline.reduction.wording import OfChannel
from rigs.files.rig import Rig

# Of meters and of gauges: the factor within which two agree at all, and the relative uncertainty
# that weights one that declares none.
_OF_METERS, _OF_GAUGES = (1.25, 0.01), (3.0, 0.1)
_NAMED = 0.05  # the least share with which an instrument is named
_UNSEEN = 0.02  # of the bins; fewer lie between two ranges, or in a refill


@dataclass(frozen=True)
class Usage:
    """Arrays have a row for each instrument."""

    names: tuple[str, ...]
    time: FloatArray  # s, of each bin in which one counts
    shares: FloatArray  # there
    declared: FloatArray  # its gain and its zero, as `overlap` has them
    is_declared: BoolArray  # and not only assumed
    comparison: Comparison

    def mean_shares(self, start: float, end: float) -> FloatArray:
        """Between these times, s; or at the nearest reading."""
        first = min(int(np.searchsorted(self.time, start)), len(self.time) - 1)
        stop = max(int(np.searchsorted(self.time, end, "right")), first + 1)
        return np.asarray(self.shares[:, first:stop].mean(axis=1))

    def in_use(self, start: float, end: float) -> list[str]:
        """The one that counts most comes first."""
        shares = self.mean_shares(start, end)
        return [self.names[n] for n in np.argsort(-shares).tolist() if shares[n] >= _NAMED]

    def errors(self, start: float, end: float, reading: float) -> dict[str, float]:
        """What +1u of each one's gain and zero does to a reading, and the comparison's own part."""
        slope = slopes(self.declared, self.mean_shares(start, end), reading)
        moves = slope @ self.comparison.left * np.repeat(self.is_declared, 2)
        terms = [term_of("flow", name) + part for name in self.names for part in ("", "_zero")]
        own = max(float(slope @ self.comparison.noise @ slope), 0.0) ** 0.5
        return dict(zip(terms, moves.tolist(), strict=True)) | {"run_overlap": own}

    def correction(self, name: str, reading: float) -> float:
        """The factor that the comparison puts on a reading of this one."""
        alone = np.array([each == name for each in self.names], dtype=float)
        return float(1 - slopes(self.declared, alone, reading) @ self.comparison.theta / reading)


def merged(
    binned: Sequence[Bins], names: tuple[str, ...], rig: Rig, known: Usage | None = None
) -> tuple[Bins, Usage | None, list[Message]]:
    """An excerpt takes the comparison that is `known` from its whole run."""
    channels = [rig.channels[name] for name in names]
    is_gauge = channels[0].role == "vacuum"
    alike, assumed = _OF_GAUGES if is_gauge else _OF_METERS
    factors = np.array([[dict(each.gas_factor).get(rig.gas, 1.0)] for each in channels])
    values = factors * [bins.mean for bins in binned]
    limits = factors * [rig.limits_of(each) for each in channels]
    declared = np.array([dataclasses.astuple(calibration_of(rig, each)) for each in channels])
    declared[:, 1:] *= factors
    is_declared = np.asarray(declared.any(axis=1))
    declared[~is_declared, 0] = assumed

    is_clipped = np.array([bins.outside > 0 for bins in binned])
    is_inside = (limits[:, :1] < values) & (values < limits[:, 1:]) & ~is_clipped
    is_stuck = np.array([_stuck(bins) for bins in binned])
    verdict = believed(values, limits, is_inside, is_stuck, alike)
    # A meter that reads too little may have been shut off, but a gauge that does so is right.
    counts = is_inside if len(names) == 1 else verdict.counts & ~(verdict.is_denied & is_gauge)
    comparison = known.comparison if known else compare(values, verdict.in_range, declared, alike)
    u = np.hypot(declared[:, :1] * values, declared[:, 1:])
    shares = shares_of(values, limits, u, counts) if len(names) > 1 else counts.astype(float)
    gains, zeros = (comparison.theta.reshape(-1, 2) * declared).T[..., None]
    mean = np.sum(np.nan_to_num(values * (1 - gains) - zeros) * shares, axis=0)

    is_read = np.asarray(counts.any(axis=0))
    bins = _of_the_leaders(binned, np.argmax(shares, axis=0))
    unseen = np.where(is_read, 0, np.sum([each.count for each in binned], axis=0))
    bins = dataclasses.replace(
        bins,
        mean=np.where(is_read, mean, np.nan),
        count=bins.count * is_read,
        flicker=bins.flicker * factors[np.argmax(shares, axis=0), 0],
        overloads=bins.overloads + _passed_on(np.max([b.outside for b in binned], 0), is_read),
        outside=0 * bins.outside,
        impossible=bins.impossible * (not channels[0].range),  # as a zero below its range is
    )
    usage = Usage(names, bins.time[is_read], shares[:, is_read], declared, is_declared, comparison)
    messages = [*_differences(comparison, names, rig, is_gauge)]
    if np.mean(unseen > 0) > _UNSEEN:
        messages.append(OfChannel.OUT_OF_RANGE(names=list(names), share=np.mean(unseen > 0)))
    return bins, usage if len(names) > 1 and is_read.any() else None, messages


def _stuck(bins: Bins) -> BoolArray:
    stuck = np.zeros(len(bins.mean), bool)
    stuck[bins.count > 0] = stuck_bins(bins[bins.count > 0])
    return np.asarray(stuck)


def _of_the_leaders(binned: Sequence[Bins], leader: IntArray) -> Bins:
    columns = ([getattr(bins, field.name) for bins in binned] for field in fields(Bins))
    return Bins(*(np.array(each)[leader, np.arange(len(leader))] for each in columns))


def _passed_on(above: IntArray, is_read: BoolArray) -> IntArray:
    """Rows above every range count as overloads of the next bin that is kept."""
    totals, tally = np.cumsum(np.where(is_read, 0, above)), np.zeros(len(above), np.intp)
    tally[np.flatnonzero(is_read)] = np.diff(totals[np.flatnonzero(is_read)], prepend=0)
    return tally


def _differences(
    comparison: Comparison, names: Sequence[str], rig: Rig, is_gauge: bool
) -> Iterator[Message]:
    unit = rig.pressure_unit
    for each in comparison.worst:
        if each.sigmas > CONTRADICTION:
            first, second = (names[n] for n in each.pair)
            level = unit.from_si(each.level) if is_gauge else each.level * 3.6e6
            where = {"level": level, "unit": unit.name if is_gauge else "g/h"}
            yield OfChannel.DISAGREE(
                first=first, second=second, size=each.size, sigmas=each.sigmas, **where
            )
