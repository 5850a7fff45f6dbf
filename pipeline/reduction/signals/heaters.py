"""Heaters that were logged only when their setting changed."""

import dataclasses

import numpy as np

from fits.arrays import FloatArray
from pipeline.reduction.signals.bins import bin_number
from pipeline.reduction.signals.readings import Readings

# A channel that is polled has many readings, at an even pace, that often repeat or turn round.
_MANY, _EVEN, _RESTING = 20, 0.8, 0.2
_SELDOM = 1800.0  # s; a heater noted less often than this was noted by hand


def is_logged_on_change(seconds: FloatArray, heater: Readings) -> bool:
    """If not, a silence means that the channel was lost, and the power is unknown."""
    read = ~np.isnan(heater.values)
    if read.all() or not read.any():
        return False
    pauses, moves = np.diff(seconds[read]), np.diff(heater.values[read])
    if len(pauses) < _MANY or (usual := np.median(pauses)) > _SELDOM:
        return True
    is_even = np.mean(pauses <= 2 * usual) >= _EVEN
    # A pulsed heater turns round evenly too, but never repeats a value.
    is_pulsed = moves.all() and np.median(np.abs(moves)) > np.nanmax(np.abs(heater.values)) / 2
    return bool(is_pulsed or not is_even or np.mean(moves[1:] * moves[:-1] <= 0) < _RESTING)


def held(seconds: FloatArray, heater: Readings, width: float) -> Readings:
    """Each row with the mean power of its bin, as each setting holds until the next."""
    read = ~np.isnan(heater.values)
    changes = np.append(seconds[read], seconds[-1] + width)
    energy = np.concatenate([[0.0], np.cumsum(heater.values[read] * np.diff(changes))])
    start = bin_number(seconds, width) * width
    known_from = np.maximum(start, changes[0])
    gained = np.interp(start + width, changes, energy) - np.interp(known_from, changes, energy)
    power = gained / np.where(seconds >= changes[0], start + width - known_from, np.nan)
    return dataclasses.replace(heater, values=power)
