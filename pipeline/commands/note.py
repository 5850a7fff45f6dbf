"""`note`: add to, take back from and list the notes beside a log."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fits.messages import worded
from fits.readable import duration
from pipeline.formats.notes import Note, add_note, withdraw_note
from pipeline.reading.logs import Log
from pipeline.reading.read_log import read_log
from pipeline.reduction.annotations import Annotations, read_annotations
from pipeline.reduction.windows import on_this_pc, parse_time, parse_window
from pipeline.render.blocks import Block, Table
from pipeline.render.voices import on_command_line
from rigs.errors import InputError


@dataclass(frozen=True)
class NoteResult:
    """The notes that stand, and the number of one that was just added or withdrawn."""

    annotations: Annotations
    added: int | None
    withdrawn: int | None

    @property
    def warnings(self) -> Sequence[str]:
        return worded(self.annotations.messages, on_command_line)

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
            "warnings": self.warnings,
        }


def run_note(
    path: Path,
    text: str | None,
    *,
    at: str | None,
    exclude: str | None,
    refilled: bool,
    withdraw: int | None,
    rig: Path | None,
) -> NoteResult:
    """Add the note or withdraw one, if asked to, and return those that stand."""
    if exclude and (at or refilled):
        raise InputError("--exclude: goes with neither --at nor --refilled. Make two notes.")
    if withdraw is not None and (text or at or exclude or refilled):
        raise InputError("--withdraw: takes only the note's number.")
    if text is None and refilled:
        text = "Refilled"
    if text is None and (at or exclude):
        raise InputError("give the note's text, or the reason for leaving the stretch out.")
    log = read_log(path, rig)
    if log.header and log.start is not None:  # the operator reads this PC's clock, as the page does
        zone = on_this_pc(log.start.to_pydatetime(warn=False)).tzinfo
        log = replace(log, start=log.start.tz_convert(zone))
    added = withdrawn = None
    if withdraw is not None:
        withdrawn = withdraw_note(path, withdraw).number
    elif text is not None:
        start, end = parse_window(exclude, log, "exclude") if exclude else (_seconds(at, log), None)
        origin = None if log.start is None else log.start.to_pydatetime(warn=False)
        note = Note(text=text, origin=origin, start=start, end=end, refilled=refilled)
        added = add_note(path, note).number
    return NoteResult(read_annotations([path], log.start, log.seconds[-1]), added, withdrawn)


def _seconds(at: str | None, log: Log) -> float:
    last = float(log.seconds[-1])
    if at is None:
        return last
    try:
        seconds = parse_time(at.strip(), log)
    except InputError as error:
        raise InputError(f"--at {at}: {error}") from None
    if not 0 <= seconds <= last:
        begins = f"starts at {log.start:%Y-%m-%d %H:%M:%S %Z} and " if log.start else ""
        raise InputError(f"--at {at}: is not in the log, which {begins}lasts {duration(last)}.")
    return seconds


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
