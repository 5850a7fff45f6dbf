"""Which of a file's several tables is the log."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from pipeline.reading.notes import ReadingNotes
from rigs.errors import InputError

_RIVAL = 0.25  # of the largest table's rows: a sheet with fewer holds notes or a summary


def choose_sheet(
    sizes: Mapping[str, int],
    titles: Sequence[str],
    path: Path,
    name: str | None,
    notes: ReadingNotes,
    *,
    noun: str = "sheet",
) -> str:
    """The title that `name` gives, or else the one of `sizes` that has most rows by far."""
    if name is None:
        tables = [title for title, size in sizes.items() if size > _RIVAL * max(sizes.values())]
        if len(tables) > 1:
            choices = " or ".join(f"'{title}'" for title in tables)
            notes.ask(f"{len(tables)} {noun}s hold a table.", "sheet", choices)
        tables = tables or list(sizes)
    else:
        tables = [title for title in titles if title.strip().casefold() == name.strip().casefold()]
        if not tables:
            listed = ", ".join(f"'{title}'" for title in titles)
            raise InputError(f"{path}: has no {noun} '{name}' (archive.sheet). It has {listed}.")
    notes.dialect.sheet = tables[0]
    return tables[0]
