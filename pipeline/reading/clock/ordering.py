"""Rows into the order in which they were recorded, whatever the clock did meanwhile.

A row goes by its line in the file, which is also what a warning names.
"""

import itertools

import numpy as np
import pandas as pd

from fits.arrays import BoolArray, FloatArray, IntArray
from fits.readable import duration
from pipeline.reading.cells.stamps import DAY
from pipeline.reading.notes import ReadingNotes, at, counted
from pipeline.reading.tables import ParsedTable

_JITTER_STEPS = 5  # a row this few steps early or late is merely out of order
_STRAY_ROWS = 5  # more rows than this in a stretch are a clock's setting, not a glitch
_SMALL_SHARE = 0.1  # of a log: any more is a part of it, and no accident
_SCRAMBLED = 0.05  # of the steps: no clock is set back this often, so the rows were shuffled
_ROWS_SAMPLED = 200_000  # enough for a median
_LONG_DROPOUT = 300 * DAY  # a logger may well be read out months after its last reading


def usual_step(times: FloatArray) -> float:
    """The median step between rows whose times differ; 0 if none do."""
    steps = np.abs(np.diff(times[:_ROWS_SAMPLED]))
    steps = steps[steps > 0]
    return float(np.median(steps)) if len(steps) else 0.0


def is_newest_first(times: FloatArray, period: float | None) -> bool:
    """Whether time mostly runs backward, on a clock that may start again after `period`."""
    later, earlier = times[1:], times[:-1]
    back = later < earlier
    if period:
        back &= earlier - later < period / 2  # else the clock has gone round
    return bool(np.count_nonzero(back) > 2 * np.count_nonzero(later > earlier))


def put_in_order(
    times: FloatArray, lines: IntArray, table: ParsedTable, dated: bool, notes: ReadingNotes
) -> tuple[FloatArray, IntArray]:
    """Times that never decrease, and their lines.

    What is only misplaced is sorted. Where the clock was set back, the file's order is kept.
    """
    if not (times[1:] < times[:-1]).any():
        return times, lines
    if dated:
        copies = _copies(times, lines, table)
        notes.drop(lines[copies], "that repeat earlier rows")
        times, lines = times[~copies], lines[~copies]
    scrambled = np.count_nonzero(times[1:] < times[:-1]) > max(_SCRAMBLED * len(times), 3)
    if not scrambled:
        times, lines = _mended(times, lines, dated, notes)
    elif not dated and len(np.unique(times)) < len(times) / 2:
        ask_for_interval("its time", notes)
    if len(misplaced := lines[1:][np.diff(times) < 0]):
        places = f"{counted(len(misplaced), 'place')} ({at(misplaced)})"
        notes.warn(f"sorted the rows by time, which was out of order in {places}.")
    order = np.argsort(times, kind="stable")
    return times[order], lines[order]


def ask_for_interval(counter: str, notes: ReadingNotes) -> None:
    """Note that what seemed to tell the time only counts within each block of rows."""
    cause = f"{counter} starts again in every block of rows, so it is no time axis."
    notes.ask(cause, "interval", "the time between rows, as in 1 s")


def _copies(times: FloatArray, lines: IntArray, table: ParsedTable) -> BoolArray:
    """Rows that were downloaded or pasted twice have an earlier twin, in time and in values."""
    hashes = np.zeros(len(table.lines), np.uint64)
    for column in table.numbers.values():
        hashes = hashes * np.uint64(1_000_003) + pd.util.hash_array(column.values)
    hashes = hashes[np.searchsorted(table.lines, lines)]
    order = np.lexsort((hashes, times))
    copies = np.zeros(len(times), bool)
    copies[order[1:]] = (np.diff(times[order]) == 0) & (np.diff(hashes[order]) == 0)
    behind = times < np.maximum.accumulate(times)
    copies &= behind | np.r_[False, behind[:-1]]
    return copies


def _jumps(times: FloatArray, step: float) -> list[int]:
    return (np.flatnonzero(np.diff(times) < -_JITTER_STEPS * step) + 1).tolist()


def _mended(
    times: FloatArray, lines: IntArray, dated: bool, notes: ReadingNotes
) -> tuple[FloatArray, IntArray]:
    """Without stray rows that fit nowhere, and following on where the clock was set back."""
    step = usual_step(times)
    kept = ~_strays(times, step)
    sound = times[kept]
    jumps = _jumps(sound, step)
    if jumps and not (dated and _are_apart(np.split(sound, jumps))):
        back = sound[jumps[0] - 1] - sound[jumps[0]]
        notes.warn(
            f"time jumps back by {duration(back)} at {at(lines[kept][jumps])}, as when a clock is "
            "reset or a logger restarts. The rows keep the file's order and follow on without a "
            "pause, so later times differ from their stamps. If these are two runs, split the file."
        )
        mended = _following_on(sound, jumps, step)
    else:
        strays, margin = times[~kept], 2 * _STRAY_ROWS * step
        inside = (strays > sound.min() - margin) & (strays < sound.max() + margin)
        kept[~kept] = inside & ~np.isin(strays, sound)
        mended = times[kept]
    notes.drop(lines[~kept], "whose time is far from that of the rows around")
    return mended, lines[kept]


def _strays(times: FloatArray, step: float) -> BoolArray:
    """A few rows that leave the sequence, which then goes on as if they were not there."""
    stray = np.zeros(len(times), bool)
    short = min(_STRAY_ROWS, int(_SMALL_SHARE * len(times)))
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


def _are_apart(stretches: list[FloatArray]) -> bool:
    """Whether these are pieces of one record, put together in the wrong order."""
    spans = sorted((stretch.min(), stretch.max()) for stretch in stretches)
    dropouts = np.array([later[0] - earlier[1] for earlier, later in itertools.pairwise(spans)])
    # A clock that was set back can land anywhere; pieces of one record nearly touch.
    covered = sum(end - start for start, end in spans)
    return bool((dropouts >= 0).all() and dropouts.sum() <= _SMALL_SHARE * covered)


def _following_on(times: FloatArray, jumps: list[int], step: float) -> FloatArray:
    steps = np.diff(times, prepend=times[0])
    corrections = np.zeros(len(times))
    for jump, end in zip(jumps, [*jumps[1:], len(times)], strict=True):
        corrections[jump] = shift = step - steps[jump]
        forward = jump + int(np.argmax(steps[jump:end]))
        if shift / 2 < steps[forward] and shift > DAY:  # the clock was put right again
            corrections[forward] = -min(shift, steps[forward] - step)
    return times + np.cumsum(corrections)


def without_lone_ends(
    times: FloatArray, lines: IntArray, notes: ReadingNotes
) -> tuple[FloatArray, IntArray]:
    """A clock that was not yet set, or a garbled year, puts a few rows ages from the rest."""
    if times[-1] - times[0] < _LONG_DROPOUT:
        return times, lines
    dropouts = np.flatnonzero(np.diff(times) > max(_LONG_DROPOUT, 1000 * usual_step(times))) + 1
    short = min(_STRAY_ROWS, int(_SMALL_SHARE * len(times)))
    first = max(dropouts[dropouts <= short], default=0)
    end = min(dropouts[dropouts >= len(times) - short], default=len(times))
    notes.drop(np.r_[lines[:first], lines[end:]], "whose date is far from all the others")
    if len(inner := dropouts[(dropouts > first) & (dropouts < end)]):
        ahead = duration(times[inner[0]] - times[inner[0] - 1])
        notes.warn(f"time jumps ahead by {ahead} at {at(lines[inner])}.")
    return times[first:end], lines[first:end]
