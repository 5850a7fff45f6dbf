"""A log's notes on its own time axis, and what they mean for the reduction."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import pandas as pd

from fits.messages import Message, plain
from pipeline.formats.notes import Note, notes_path, read_notes
from pipeline.reduction.events.event import Event
from pipeline.reduction.wording import OfRun

_BEYOND = 60.0  # s outside a log, as a growing one may have been read just before the note came


@dataclass(frozen=True)
class Annotations:
    """Notes in time order, with `start` and `end` in seconds on the log's axis."""

    notes: tuple[Note, ...] = ()
    messages: tuple[Message, ...] = ()

    @property
    def exclusions(self) -> list[Event]:
        return [
            Event(n.start, n.end, "excluded", why=n.text) for n in self.notes if n.end is not None
        ]

    @property
    def refills(self) -> list[float]:
        return [note.start for note in self.notes if note.refilled]


def read_annotations(logs: Sequence[Path], origin: datetime | None, length: float) -> Annotations:
    """The notes beside a run's files.

    Parameters
    ----------
    logs
        The files of one run.
    origin
        The time at which the run's seconds are 0; None if it has no dates.
    length
        Its last row's time, s.
    """
    notes, messages = list[Note](), list[Message]()
    for log in {notes_path(log): log for log in logs}.values():
        notebook = read_notes(log)
        messages += plain(notebook.warnings)
        for note in notebook.notes:
            shift = _shift(note.origin, origin, is_joined=len(logs) > 1)
            start = note.start + shift
            end = start if note.end is None else note.end + shift
            if start <= length + _BEYOND and end >= -_BEYOND:
                start, end = (min(max(each, 0.0), length) for each in (start, end))
                placed = {
                    "origin": origin,
                    "start": start,
                    "end": None if note.end is None else end,
                }
                notes.append(note.model_copy(update=placed))
            else:
                unused = OfRun.NOTE_ELSEWHERE(number=note.number, text=note.text)
                messages.append(unused.about(str(notes_path(log))))
    return Annotations(tuple(sorted(notes, key=lambda note: note.start)), tuple(messages))


def _shift(noted: datetime | None, origin: datetime | None, *, is_joined: bool) -> float:
    """Seconds from the log's origin to a note's; NaN if that cannot be told."""
    if noted is None:
        return float("nan") if is_joined else 0.0
    if origin is None:
        return float("nan")
    moment = pd.Timestamp(noted)
    if (moment.tzinfo is None) != (origin.tzinfo is None):  # a zone was since set, or taken away
        moment = moment.tz_localize(origin.tzinfo, ambiguous=True, nonexistent="shift_forward")
    return (moment - pd.Timestamp(origin)).total_seconds()
