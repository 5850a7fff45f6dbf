"""Clock readings to time that passes evenly: midnight, summer time and time zones."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reading.cells.stamps import DAY, HOUR
from pipeline.reading.clock.ordering import usual_step
from pipeline.reading.notes import ReadingNotes, at

_SLOT = 900  # every zone changes its offset on a quarter of an hour
_TURN = 0.75  # of a clock's period: a shorter step back is a reset, not the next turn
_CHANGE_MONTHS = (3, 4, 9, 10, 11)  # in either hemisphere


def unwrap(clock: FloatArray, period: float) -> FloatArray:
    """Count the turns of a clock that has no date."""
    steps = np.diff(clock, prepend=clock[0])
    forward, backward = steps < -_TURN * period, steps > _TURN * period
    if clock.max() > period or not forward.any():
        return clock
    return clock + period * (np.cumsum(forward) - np.cumsum(backward))


def to_utc(wall: FloatArray, zone: tzinfo, lines: IntArray, notes: ReadingNotes) -> FloatArray:
    """Local times in the order recorded. An hour that comes twice is told apart by that order."""
    slots = np.floor(wall / _SLOT)
    starts = np.flatnonzero(np.r_[True, slots[1:] != slots[:-1]])
    lengths = np.diff(starts, append=len(wall))
    local = pd.to_datetime((slots[starts] * _SLOT).astype(np.int64), unit="s")

    def offsets(summer: bool) -> FloatArray:
        placed = local.tz_localize(zone, ambiguous=np.full(len(local), summer), nonexistent="NaT")
        return np.asarray((local - placed.tz_convert(None)).total_seconds(), np.float64)

    one, other = offsets(True), offsets(False)
    early, late = np.maximum(one, other), np.minimum(one, other)
    if np.isnan(early).any():
        skipped = lines[starts[np.isnan(early)]]
        notes.warn(
            f"the time at {at(skipped[:1])} does not exist in {zone}, so the clock ignores summer "
            "time and is read as it stands. Set archive.timezone to its fixed offset."
        )
        return wall - float(np.nan_to_num(early[np.argmax(~np.isnan(early))]))
    offset: FloatArray = np.repeat(early, lengths)
    late = np.repeat(late, lengths)
    twice = np.flatnonzero(offset != late)
    for rows in filter(len, np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1)):
        steps = np.diff(wall[rows])
        if len(steps) and (steps.min() < -usual_step(wall) / 2 or usual_step(wall) >= HOUR):
            second = rows[np.argmin(steps) + 1 :]
            offset[second] = late[second]
        elif rows[0] == 0:
            offset[rows] = late[rows]
        elif rows[-1] < len(wall) - 1 and np.ptp(wall[rows]) > HOUR / 2:
            notes.warn(
                f"summer time ends in {zone} after {at(lines[rows[:1]])}, but the stamps do not go "
                "back, which leaves a dropout of an hour. If the clock ignores summer time, set "
                "archive.timezone to its fixed offset."
            )
    return wall - offset


def without_summer_time(
    wall: FloatArray, lines: IntArray, dated: bool, notes: ReadingNotes
) -> FloatArray:
    """With no zone given: undo an hour that repeats at night, and point out one that is skipped."""
    step = usual_step(wall)
    if not 0 < step <= HOUR / 2:
        return wall
    slack = max(2 * step, 60)
    steps = np.diff(wall)
    jumps = np.flatnonzero(np.abs(steps - step) > HOUR - min(slack, HOUR / 4))
    jumps = jumps[np.abs(np.abs(steps[jumps] - step) - HOUR) <= slack] + 1
    jumps = jumps[_at_a_change(wall[jumps], slack, dated)]
    # One misplaced row jumps there and back.
    before, after = steps[np.maximum(jumps - 2, 0)], steps[np.minimum(jumps, len(steps) - 1)]
    lasting = np.abs(before) + np.abs(after) < HOUR / 2 + 2 * step
    jumps = jumps[lasting | (jumps == 1) | (jumps == len(steps))]
    back, ahead = jumps[steps[jumps - 1] < 0], jumps[steps[jumps - 1] > 0]
    if len(ahead):
        notes.warn(
            f"the clock skips an hour at {at(lines[ahead])}, which is kept as a dropout. If summer "
            "time began there, set archive.timezone in the rig file, as in Europe/Berlin."
        )
    if len(back):
        notes.warn(
            f"the clock goes back an hour at {at(lines[back])}, which is taken as the end of "
            "summer time. To confirm it, set archive.timezone in the rig file, as in Europe/Berlin."
        )
        return wall + HOUR * np.searchsorted(back, np.arange(len(wall)), "right")
    return wall


def _at_a_change(wall: FloatArray, slack: float, dated: bool) -> BoolArray:
    """Clocks change on the hour, late at night, in spring or in autumn."""
    night = ((wall + HOUR) % DAY < 5 * HOUR + slack) & (wall % HOUR <= slack)
    months = wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12 + 1
    return night & np.isin(months, _CHANGE_MONTHS) if dated else night
