"""One thing that happened in a run. Both methods, the timeline and the live page read a list."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fits.arrays import BoolArray
from pipeline.reduction.signals.series import Series

Kind = Literal[
    "refill",  # with its flash gas, or the hard boiling around it
    "burst",  # of superheated liquid: masked, and its gas spread over the time before it
    "surge",  # a burst or a refill, for all that the log tells: masked, and its gas put into u
    "pulses",  # the gas leaves in cycles, so each bin was widened to hold whole ones
    "stray",  # far from the boil-off's course, as a spike or a knock is
    "departure",  # a stray that had not come back when its step ended
    "bump",  # a small move late in a level step
    "shift",  # a level boil-off moved for good, with no logged cause
    "dry",  # the boil-off collapsed, until it came back
    "excluded",  # a person left this stretch out
    "dropped",  # a person left this step's point out; its data still serve the others
]
NAMES: dict[Kind, str] = {
    "refill": "refill",
    "burst": "burst",
    "surge": "burst or refill",
    "pulses": "pulses",
    "stray": "wild readings",
    "departure": "departure",
    "bump": "bump",
    "shift": "shift",
    "dry": "dry vessel",
}
MASKED: tuple[Kind, ...] = ("refill", "burst", "surge", "stray", "departure", "bump")


@dataclass(frozen=True, order=True)
class Event:
    """Times are in seconds from the log's first row."""

    start: float
    end: float
    kind: Kind
    size: float = 0.0  # of a bump or a shift, relative
    why: str = ""  # as a person gave it

    @staticmethod
    def of(kind: Kind, series: Series, first: int, last: int, size: float = 0.0) -> "Event":
        """From its first bin and its last."""
        return Event(float(series.first[first]), float(series.last[last]), kind, size)


@dataclass(frozen=True)
class Past:
    """What came before a stretch that is searched by itself, as the end of a growing run is."""

    boiled_off: float = 0.0  # kg short of full at its first bin
    events: Sequence[Event] = ()


@dataclass(frozen=True)
class Omission:
    """Something to leave out of a reduction, as it is typed.

    Parameters
    ----------
    window
        For `exclude`, a stretch such as ``"5h..6h"``. For `drop`, one time such as ``"8h"``.
    why
        The reason, for the report.
    """

    window: str
    why: str = "no reason was given"


def spans_of(events: Iterable[Event], *kinds: Kind) -> list[tuple[float, float]]:
    """The start and the end of each event of these kinds."""
    return [(event.start, event.end) for event in events if event.kind in kinds]


def bins_of(events: Iterable[Event], series: Series, *kinds: Kind) -> BoolArray:
    """The bins that lie wholly within an event of these kinds."""
    inside = np.zeros(len(series.time), bool)
    for start, end in spans_of(events, *kinds):
        inside[
            np.searchsorted(series.first, start) : np.searchsorted(series.last, end, "right")
        ] = True
    return inside
