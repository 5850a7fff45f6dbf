"""Several logs' rows in one table, without counting a reading twice or mixing two sensors."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.formats.run.header import RunHeader
from pipeline.reading.columns import ColumnNotes, describe_columns
from pipeline.reading.headings import Heading, folded, units_differ
from pipeline.reading.notes import counted
from pipeline.reading.time.ordering import Times, usual_step
from rigs.errors import InputError

_SEAM_ROWS = 3  # where one file ends and the next begins, so many may be close but differ


@dataclass(frozen=True)
class Piece:
    """A log with its seconds on the common axis."""

    source: str
    table: pd.DataFrame
    seconds: Times
    columns: Mapping[str, ColumnNotes]

    @property
    def readings(self) -> list[str]:
        return [
            name
            for name, notes in self.columns.items()
            if not notes.is_time and self.table[name].dtype.kind == "f"
        ]


def common_header(headers: Mapping[str, RunHeader]) -> RunHeader | None:
    """Run files, by their source, must be of one test."""

    def test(header: RunHeader) -> tuple[object, ...]:
        return header.rig.document | {"instruments": None}, header.specimen, header.simulated

    for (one, first), (other, second) in itertools.pairwise(headers.items()):
        if test(first) != test(second):
            raise InputError(
                f"{one} and {other}: differ in their rig or specimen, or only one is simulated, "
                "so they are not one run. Reduce each by itself."
            )
    return next(iter(headers.values()), None)


def join_pieces(pieces: Sequence[Piece]) -> tuple[Piece, list[str]]:
    """The joined piece, and warnings. The pieces come in the order of their starts."""
    pieces, columns = _named_alike(pieces)
    warnings, tables, kept = [], [], []
    for index, piece in enumerate(pieces):
        table, copies = piece.table, np.zeros(len(piece.seconds), bool)
        for earlier in pieces[:index]:
            if piece.seconds[0] <= earlier.seconds[-1]:
                table, copied = _without_copies(replace(piece, table=table), earlier, columns)
                copies |= copied
        if copies.any():
            rows = counted(int(copies.sum()), "row")
            warnings.append(f"{piece.source}: dropped {rows} that an earlier file has too.")
        tables.append(table[~copies])
        kept.append(~copies)
    warnings += _apart(pieces)
    seconds = np.concatenate([p.seconds[rows] for p, rows in zip(pieces, kept, strict=True)])
    order = np.argsort(seconds, kind="stable")
    table = pd.concat(tables, ignore_index=True).take(order).reset_index(drop=True)
    for name, notes in columns.items():
        flags = [_overloaded(piece, name)[rows] for piece, rows in zip(pieces, kept, strict=True)]
        columns[name] = replace(notes, overloads=np.flatnonzero(np.concatenate(flags)[order]))
    return Piece("", table, np.round(seconds[order], 6), columns), warnings


def _named_alike(pieces: Sequence[Piece]) -> tuple[list[Piece], dict[str, ColumnNotes]]:
    """Give a column the header that it has in the first file that has it."""
    columns: dict[str, ColumnNotes] = {}
    renamed = []
    for piece in pieces:
        known = [notes.heading for notes in columns.values()]
        own: dict[str, ColumnNotes] = {}
        described = describe_columns(piece.table, piece.columns)
        for name, notes in described.items():
            twin = name if name in columns else _twin(notes.heading, known, [*own, *described])
            first = columns.setdefault(twin, notes)
            fault = first.fault or notes.fault
            if units_differ(first.heading.unit, notes.heading.unit):
                fault = (
                    f"'{twin}' is in {notes.heading.unit} in {piece.source}, but in "
                    f"{first.heading.unit} before. Reduce the files by themselves."
                )
            heading = replace(first.heading, unit=first.heading.unit or notes.heading.unit)
            columns[twin] = replace(first, heading=heading, fault=fault)
            own[twin] = notes
        renamed.append(replace(piece, table=piece.table.set_axis(list(own), axis=1), columns=own))
    return renamed, columns


def _twin(heading: Heading, known: Sequence[Heading], taken: Sequence[str]) -> str:
    twins = [
        other.name
        for other in known
        if other.name not in taken and folded(other.bare) == folded(heading.bare)
    ]
    return twins[0] if len(twins) == 1 else heading.name


def _without_copies(
    piece: Piece, earlier: Piece, columns: dict[str, ColumnNotes]
) -> tuple[pd.DataFrame, NDArray[np.bool_]]:
    """The table without the readings that the earlier file has, and the rows that this empties.

    A column in which the two files disagree gets a fault in `columns`.
    """
    shared = [name for name in piece.readings if name in earlier.readings]
    overlap = int(np.searchsorted(piece.seconds, earlier.seconds[-1], "right"))
    begin = max(int(np.searchsorted(earlier.seconds, piece.seconds[0])) - 1, 0)
    seconds, known = piece.seconds[:overlap], earlier.seconds[begin:]
    after = np.minimum(np.searchsorted(known, seconds), len(known) - 1)
    distance = np.minimum(np.abs(known[after] - seconds), np.abs(known[after - 1] - seconds))
    contested = distance < usual_step(earlier.seconds)  # else it fills a gap
    table, clashes = piece.table.copy(deep=False), []
    for name in shared:
        values = table[name].to_numpy(copy=True)
        theirs = np.round(known, 3) + 1j * earlier.table[name].to_numpy()[begin:]
        same = np.isin(np.round(seconds, 3) + 1j * values[:overlap], theirs)
        values[:overlap][same] = np.nan
        table[name] = values
        differing = contested & ~np.isnan(values[:overlap])
        if np.count_nonzero(differing) > _SEAM_ROWS and not np.isnan(theirs).all():
            clashes.append(name)
    for name in clashes:
        fault = (
            f"{earlier.source} and {piece.source} both have '{name}', with different readings at "
            "the same time. If these are two sensors, rename one; if two runs, do not join them."
        )
        if len(clashes) > len(shared) / 2 and set(piece.readings) == set(earlier.readings):
            raise InputError(fault)
        columns[name] = replace(columns[name], fault=fault)
    others = [name for name in piece.readings if name not in clashes]
    copies = np.zeros(len(table), bool)
    if shared:
        copies[:overlap] = (distance < 1e-3) & table[others][:overlap].isna().all(axis=1)
    return table, copies


def _overloaded(piece: Piece, name: str) -> NDArray[np.bool_]:
    flags = np.zeros(len(piece.seconds), bool)
    if name in piece.columns:
        flags[piece.columns[name].overloads] = True
    return flags


def _apart(pieces: Sequence[Piece]) -> list[str]:
    """Two devices that never ran together most likely differ in their clocks."""
    return [
        f"{piece.source}: shares neither a column nor any time with the other files. Check that "
        "their clocks and time zones agree."
        for piece in pieces[1:]
        if not any(
            set(piece.readings) & set(other.readings)
            or (piece.seconds[0] <= other.seconds[-1] and other.seconds[0] <= piece.seconds[-1])
            for other in pieces
            if other is not piece
        )
    ]
