"""Stretches and points that a person leaves out, each with the reason."""

from dataclasses import dataclass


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


@dataclass(frozen=True)
class Exclusion:
    """The same in seconds from the log's first row."""

    start: float
    end: float
    why: str
    is_point: bool = False  # only the step's point is left out, and its data still serve the others
