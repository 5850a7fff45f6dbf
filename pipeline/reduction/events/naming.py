"""What each surge is. Gas that left the vessel is heat, unless a cause is known.

docs/method.md has `kind_of` as a table.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reduction.events.event import Kind, Past, spans_of
from pipeline.reduction.events.surges import SIDE, Surge, has_gained
from pipeline.reduction.robust import shifted
from pipeline.reduction.signals.series import Series
from pipeline.reduction.signals.withheld import TRAIN
from rigs.files.rig import Rig

# Bursts come in a train: `TRAIN` small ones, or so many others, usually no further apart.
_MANY, _APART = 8, 4 * 3600.0  # s
# Nobody refills so often so soon. Large surges that are further apart, s, may be a filler's.
_FEW, _FILLER = 4, 5400.0
_LARGE = 420.0  # s of the calm flow. Liquid withholds a few per cent for an hour or two.
_STANDS_OUT, _FAR_LARGER = 2.0, 3.0  # factors in a surge's gas
_IMPOSSIBLE = 30.0  # times the calm flow, in a single row
_MUCH_GONE, _NEARLY_FULL = 1 / 3, 0.1  # of the liquid, boiled off since the last fill


@dataclass(frozen=True)
class Signs:
    """What the log tells of one surge."""

    on_scale: bool = False  # or on a level gauge, either of which gains in a refill
    is_noted: bool = False  # as a refill
    at_start: bool = False  # with no calm before it, so that it belongs to the first fill
    is_wild: bool = False  # a single row that is impossible, or too rare to matter
    in_train: bool = False  # one of many that are alike and follow each other closely
    as_filler: bool = (
        False  # that train is large, and slow or short enough for an automatic filler's
    )
    beside_bursts: bool = False  # the run has a train or an earlier burst
    has_flash: bool = False  # it has the shape of a refill's flash gas
    is_large: bool = False  # it holds more gas than liquid withholds
    is_due: bool = False  # much of the liquid has gone
    is_needless: bool = False  # it is small, and `full_mass` says that little liquid has gone


def kind_of(signs: Signs) -> Kind:
    """A `surge` is one that cannot be told from a burst or from a refill."""
    if signs.on_scale:
        return "stray" if signs.is_large and not signs.in_train else "burst"
    if signs.is_noted:
        return "refill"
    if signs.at_start or signs.is_wild:
        return "stray"
    if signs.in_train:
        return "surge" if signs.as_filler else "burst"
    if signs.has_flash and (signs.is_large or (signs.is_due and not signs.beside_bursts)):
        return "refill"
    return "burst" if signs.beside_bursts or (signs.has_flash and signs.is_needless) else "surge"


def kind_on_scale(bins: IntArray, series: Series) -> Kind | None:
    """Of a disturbance of a scale. A small loss is gas that left the vessel, and so is none."""
    if has_gained(bins, series):
        return "refill"
    calm = series.calm_flow[bins]
    moves = (series.logged_flow[bins] - calm) * series.seconds[bins]
    return None if np.abs(moves).sum() / 2 < moves.sum() < _LARGE * calm.mean() else "stray"


def real_rows(
    strays: BoolArray, flow: FloatArray, course: FloatArray, least: float | None
) -> BoolArray:
    """The single strays that are gas: possible ones that are many, and over `least` of it all."""
    is_single = strays & ~np.r_[False, strays[:-1]] & ~np.r_[strays[1:], False]
    rows: BoolArray = is_single & (flow < _IMPOSSIBLE * course)
    if least is None:
        return rows
    rows &= flow > course
    return rows & bool(rows.sum() >= TRAIN and (flow - course)[rows].sum() > least * course.sum())


def name_surges(
    surges: Sequence[Surge], series: Series, rig: Rig, noted: Sequence[int], past: Past
) -> list[Kind]:
    """The vessel was seen full at the `noted` bins."""
    if not surges:
        return []
    boiled = np.cumsum(series.calm_flow * series.seconds)
    full, window = _capacity(series, rig), series.bins_in(rig.steady.window.value)
    company = _Company(surges, series, boiled, full, rig.steady.tolerance.value)
    kinds: list[Kind] = []
    filled = [(0, -past.boiled_off), *((at, boiled[at]) for at in noted)]
    earlier = [start for start, _ in spans_of(past.events, "burst", "surge")]
    onsets = np.r_[earlier, series.time[[each.start for each in surges if not each.is_single]]]
    continues_train = bool(earlier) and _is_train(onsets, _MANY)
    has_train = company.has_train or continues_train or bool(spans_of(past.events, "burst"))
    for n, surge in enumerate(surges):
        gone = (boiled[surge.start] - max(at for at in filled if at[0] <= surge.start)[1]) / full
        is_full = rig.full_mass is not None and gone < _NEARLY_FULL
        is_row = bool(company.is_row[n])
        is_possible = surge.length < _IMPOSSIBLE * series.seconds[surge.start]
        signs = Signs(
            on_scale=series.from_inventory,
            is_noted=any(surge.start - window // 3 <= at <= surge.stop + window for at in noted),
            at_start=surge.start <= 2 * SIDE,
            is_wild=is_row and not (is_possible and company.rows_count),
            in_train=company.rows_in_train if is_row else bool(company.is_member[n]),
            as_filler=company.as_filler and not is_row,
            beside_bursts=has_train or "burst" in kinds,
            has_flash=surge.refill_end is not None,
            is_large=surge.length > _LARGE * (_FAR_LARGER if is_full else 1),
            is_due=bool(gone >= _MUCH_GONE),
            is_needless=rig.full_mass is not None and surge.length <= _LARGE,
        )
        kinds.append(kind_of(signs))
        if kinds[-1] == "refill":
            filled.append((surge.stop, boiled[surge.stop - 1]))
    return kinds


class _Company:
    """The surges as a whole. `boiled` is the mass up to each bin, and `full` the vessel's, kg."""

    def __init__(
        self, surges: Sequence[Surge], series: Series, boiled: FloatArray, full: float, least: float
    ) -> None:
        starts, lengths = [s.start for s in surges], np.array([s.length for s in surges])
        onsets, is_single = series.time[starts], np.array([s.is_single for s in surges])
        small = onsets[~is_single & (lengths <= _STANDS_OUT * _LARGE)]
        self.has_train = _is_train(small, TRAIN) or _is_train(onsets[~is_single], _MANY)
        self.has_train |= _is_train(onsets[~is_single], _FEW, _FILLER)

        # A slow logger sees a burst or a pulse as a single high row.
        self.is_row = is_single & np.array([s.refill_end is None for s in surges])
        self.rows_in_train = self.has_train or _is_train(onsets[is_single], _MANY)
        rows_matter = lengths[is_single].sum() > least * series.seconds.sum()
        self.rows_count = self.rows_in_train or bool(is_single.sum() >= TRAIN and rows_matter)

        self.is_member, self.as_filler = np.zeros(len(surges), bool), False
        if self.has_train:
            cycles = np.diff(boiled[starts], prepend=0.0)  # kg since the surge before
            # Over two cycles, as a burst may give back what the one before had left.
            masses = np.array([s.mass for s in surges])
            shares = (masses + shifted(masses, -1)) / (cycles + shifted(cycles, -1)).clip(1e-12)
            usual_share, usual_length = (np.median(x[~is_single]) for x in (shares, lengths))
            is_alike = (shares <= _STANDS_OUT * usual_share) | (
                lengths <= _STANDS_OUT * usual_length
            )
            self.is_member = is_alike & (series.from_inventory | ~(cycles / full >= _MUCH_GONE))
            is_slow = not _is_train(onsets, _MANY, _FILLER)
            self.as_filler = bool(usual_length > _STANDS_OUT * _LARGE and is_slow)


def _is_train(onsets: FloatArray, fewest: int, apart: float = _APART) -> bool:
    return len(onsets) >= fewest and bool(np.median(np.diff(onsets)) <= apart)


def _capacity(series: Series, rig: Rig) -> float:
    """The liquid after a fill, kg, as far as the rig tells; else NaN."""
    if given := rig.full_mass or rig.liquid_mass:
        return given.value
    liquid = rig.fluid.saturation(float(series.conditions.vent_pressure[0]))
    volume = rig.geometry.inner_volume if rig.geometry else 0.0
    return volume * float(liquid.liquid_density) or np.nan
