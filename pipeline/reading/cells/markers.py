"""Numbers that loggers write in place of a reading."""

from collections.abc import Sequence

import numpy as np

from fits.arrays import FloatArray, IntArray
from pipeline.reading.cells.kinds import parse_number

OVERLOAD = 9e37  # SCPI's infinity is 9.9e37, and its not-a-number 9.91e37
_SENTINELS = (
    *(-999.0, -999.9, -999.99, -6999.0, -8888.0, -32768.0, 32767.0),
    *(sign * size for size in (7999.0, 9999.0, 9999.9, 99999.0, 999999.0) for sign in (-1, 1)),
)
_NEAR = 0.2  # a sentinel is a reading if others are this close to it, as in a counter


def mask_markers(values: FloatArray, missing: Sequence[str]) -> IntArray:
    """Put NaN in place of every marker. Gives the rows that held an overload or open sensor."""
    for marker in missing:
        if number := parse_number(marker):
            values[values == number.value] = np.nan
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    overloaded = np.empty(0, np.intp)
    if max(-low, high) >= OVERLOAD:
        overloaded = np.flatnonzero(np.abs(values) >= OVERLOAD)
        values[overloaded] = np.nan
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for sentinel in _SENTINELS:
        if low <= sentinel <= high and len(rows := np.flatnonzero(values == sentinel)):
            near = np.count_nonzero(np.abs(values - sentinel) < _NEAR * abs(sentinel))
            if near == len(rows):
                values[rows] = np.nan
                overloaded = np.union1d(overloaded, rows)
    return overloaded
