"""A log's notes, as a table and as JSON."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pipeline.formats.notes import Note
from pipeline.reduction.annotations import Annotations
from pipeline.reports.render.blocks import Block, Table


def _moment(note: Note, seconds: float | None) -> pd.Timestamp | None:
    if note.origin is None or seconds is None:
        return None
    return pd.Timestamp(note.origin) + pd.Timedelta(milliseconds=round(seconds * 1e3))


def _when(note: Note) -> str:
    ends = [note.start] if note.end is None else [note.start, note.end]
    if note.origin is None:
        return " to ".join(f"{seconds / 3600:.2f} h" for seconds in ends)
    return " to ".join(f"{_moment(note, seconds):%Y-%m-%d %H:%M %Z}".strip() for seconds in ends)


def _effect(note: Note) -> str:
    if note.end is not None:
        return "left out"
    return "vessel full" if note.refilled else ""


def notes_table(notes: Sequence[Note]) -> list[Table]:
    """No table if there is no note."""
    rows = [[str(note.number), _when(note), _effect(note), note.text] for note in notes]
    return [Table(["#", "when", "effect", "note"], rows, "Notes")] if rows else []


def notes_json(notes: Sequence[Note]) -> list[dict[str, Any]]:
    return [
        {
            "number": note.number,
            "start": _moment(note, note.start),
            "end": _moment(note, note.end),
            "elapsed_start": note.start,
            "elapsed_end": note.end,
            "refilled": note.refilled,
            "text": note.text,
        }
        for note in notes
    ]


@dataclass(frozen=True)
class NoteResult:
    """The notes that stand, and the number of one that was just added or withdrawn."""

    annotations: Annotations
    added: int | None
    withdrawn: int | None

    def blocks(self) -> list[Block]:
        notes = self.annotations.notes
        if self.added is not None:
            return [*notes_table([note for note in notes if note.number == self.added])]
        if self.withdrawn is not None:
            return [f"Withdrew note {self.withdrawn}."]
        return [*notes_table(notes)] or ["There are no notes."]

    def json(self) -> dict[str, Any]:
        return {
            "notes": notes_json(self.annotations.notes),
            "added": self.added,
            "withdrawn": self.withdrawn,
            "warnings": self.annotations.warnings,
        }
