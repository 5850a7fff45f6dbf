"""Rows into the order in which they were recorded, whatever the clock did meanwhile."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.readable import duration
from pipeline.reading.notes import Notes, Question, at, counted
from pipeline.reading.time.stamps import DAY

Times = NDArray[np.float64]
Rows = NDArray[np.intp]

_JITTER_STEPS = 5  # a row this few steps early or late is merely out of order
_STRAY_ROWS = 5
_LONG_GAP = 300 * DAY  # a logger may well be read out months after its last reading


@dataclass(frozen=True)
class Ordered:
    """Times that never decrease, and the row that each belongs to (None: all, as they stand)."""

    times: Times
    rows: Rows | None


def usual_step(times: Times) -> float:
    steps = np.abs(np.diff(times[:200_000]))
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 0.0


def is_newest_first(times: Times, period: float | None) -> bool:
    later, earlier = times[1:], times[:-1]
    back = later < earlier
    if period:
        back &= earlier - later < period / 2  # else the clock has gone round
    return bool(np.count_nonzero(back) > 2 * np.count_nonzero(later > earlier))


def put_in_order(
    times: Times,
    lines: Rows,
    fingerprints: Callable[[], NDArray[np.uint64]],
    dated: bool,
    notes: Notes,
) -> Ordered:
    """Sort what is only misplaced. Where the clock was set back, keep the file's order."""
    rows = None
    if (times[1:] < times[:-1]).any():
        rows = np.arange(len(times))
        if dated:
            rows = _without_copies(times, fingerprints(), lines, notes)
        step = usual_step(times[rows])
        kept = times[rows]
        backward = np.count_nonzero(kept[1:] < kept[:-1])
        scrambled = backward > max(len(rows) / 20, 3)
        if scrambled and len(np.unique(kept)) < len(rows) / 2 and not dated:
            cause = "its time starts again in every block of rows, so it is no time axis."
            notes.questions.append(Question(cause, "interval", "the time between rows, as in 1 s"))
        elif not scrambled:
            times = times.copy()
            rows = _mended(times, rows, step, lines, dated, notes)
        misplaced = np.flatnonzero(np.diff(times[rows]) < 0) + 1
        if len(misplaced):
            notes.warnings.append(
                f"sorted the rows by time, which was out of order in "
                f"{counted(len(misplaced), 'place')} ({at(lines[rows[misplaced]])})."
            )
        rows = rows[np.argsort(times[rows], kind="stable")]
        times = times[rows]
    return _without_lone_ends(Ordered(times, rows), lines, notes) if dated else Ordered(times, rows)


def _without_copies(
    times: Times, fingerprints: NDArray[np.uint64], lines: Rows, notes: Notes
) -> Rows:
    """Rows that were downloaded or pasted twice have an earlier twin, in time and in values."""
    order = np.lexsort((fingerprints, times))
    twin = (np.diff(times[order]) == 0) & (np.diff(fingerprints[order]) == 0)
    copies = np.zeros(len(times), bool)
    copies[order[1:][twin]] = True
    behind = times < np.maximum.accumulate(times)
    copies &= behind | np.r_[False, behind[:-1]]
    notes.drop(lines[copies], "that repeat earlier rows")
    return np.flatnonzero(~copies)


def _jumps(times: Times, step: float) -> list[int]:
    return (np.flatnonzero(np.diff(times) < -_JITTER_STEPS * step) + 1).tolist()


def _mended(times: Times, rows: Rows, step: float, lines: Rows, dated: bool, notes: Notes) -> Rows:
    """The rows to keep; `times` is changed in place where the clock was set back."""
    stray = _strays(times[rows], step)
    strays, rows = rows[stray], rows[~stray]
    kept = times[rows]
    jumps = _jumps(kept, step)
    if jumps and not (dated and _are_apart(np.split(kept, jumps))):
        back = kept[jumps[0] - 1] - kept[jumps[0]]
        notes.warnings.append(
            f"time jumps back by {duration(back)} at {at(lines[rows[jumps]])}, as when a clock is "
            "reset or a logger restarts. The rows keep the file's order and follow on without a "
            "gap, so later times differ from their stamps. If these are two runs, split the file."
        )
        times[rows] = _following_on(kept, jumps, step)
        fits = np.zeros(len(strays), bool)
    else:
        margin = 2 * _STRAY_ROWS * step
        inside = (times[strays] > kept.min() - margin) & (times[strays] < kept.max() + margin)
        fits = inside & ~np.isin(times[strays], kept)
    notes.drop(lines[strays[~fits]], "whose time is far from that of the rows around")
    return np.sort(np.r_[rows, strays[fits]])


def _strays(times: Times, step: float) -> NDArray[np.bool_]:
    """A few rows that leave the sequence, which then goes on as if they were not there."""
    stray = np.zeros(len(times), bool)
    short = min(_STRAY_ROWS, len(times) // 10)
    for jump in _jumps(times, step):
        half = (times[jump - 1] - times[jump]) / 2
        for count in range(1, _STRAY_ROWS + 1):
            before, after = jump - count, jump + count
            if before > 0 and times[before - 1] <= times[jump] < times[before] - half:
                stray[before:jump] = True
            elif after < len(times) and times[after - 1] + half < times[jump - 1] <= times[after]:
                stray[jump:after] = True
            elif count <= short and before == 0:
                stray[:jump] = True
            elif count <= short and after == len(times):
                stray[jump:] = True
            else:
                continue
            break
    return stray


def _are_apart(stretches: list[Times]) -> bool:
    """Whether these are pieces of one record, put together in the wrong order."""
    spans = sorted((stretch.min(), stretch.max()) for stretch in stretches)
    gaps = np.array([later[0] - earlier[1] for earlier, later in itertools.pairwise(spans)])
    # A clock that was set back can land anywhere; pieces of one record nearly touch.
    covered = sum(end - start for start, end in spans)
    return bool((gaps >= 0).all() and gaps.sum() <= covered / 10)


def _following_on(times: Times, jumps: list[int], step: float) -> Times:
    steps = np.diff(times, prepend=times[0])
    corrections = np.zeros(len(times))
    for jump, end in zip(jumps, [*jumps[1:], len(times)], strict=True):
        corrections[jump] = shift = step - steps[jump]
        forward = jump + int(np.argmax(steps[jump:end]))
        if shift / 2 < steps[forward] and shift > DAY:  # the clock was put right again
            corrections[forward] = -min(shift, steps[forward] - step)
    return times + np.cumsum(corrections)


def _without_lone_ends(ordered: Ordered, lines: Rows, notes: Notes) -> Ordered:
    """A clock that was not yet set, or a garbled year, puts a few rows ages from the rest."""
    times = ordered.times
    if times[-1] - times[0] < _LONG_GAP:
        return ordered
    rows = np.arange(len(times)) if ordered.rows is None else ordered.rows
    gaps = np.flatnonzero(np.diff(times) > max(_LONG_GAP, 1000 * usual_step(times))) + 1
    short = min(_STRAY_ROWS, len(times) // 10)
    first = max(gaps[gaps <= short], default=0)
    end = min(gaps[gaps >= len(times) - short], default=len(times))
    notes.drop(lines[np.r_[rows[:first], rows[end:]]], "whose date is far from all the others")
    if len(inner := gaps[(gaps > first) & (gaps < end)]):
        ahead = duration(times[inner[0]] - times[inner[0] - 1])
        notes.warnings.append(f"time jumps ahead by {ahead} at {at(lines[rows[inner]])}.")
    return Ordered(times[first:end], rows[first:end])
