"""Overloads in a run file, where they are empty cells with their cause in `status`."""

import re

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from pipeline.formats.run.header import inert


def overload_rows(channel: str, values: FloatArray, statuses: "pd.Series[str]") -> IntArray:
    """The rows in which this channel was open or out of range, rather than merely unread."""
    empty = np.flatnonzero(np.isnan(values))
    if not empty.size:
        return empty
    cause = re.compile(rf"(^|/ )_?{re.escape(inert(channel))}: [^/]*(overload|open|over range)")
    notes = statuses.iloc[empty]
    overloaded = [note for note in notes.unique() if isinstance(note, str) and cause.search(note)]
    return empty[notes.isin(overloaded).to_numpy()]
