"""A log: a file's columns on one time axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pipeline.formats.run.header import RunHeader
from pipeline.reading.columns import Column, ColumnNotes, find_column
from pipeline.reading.joining import Piece, common_header, join_pieces
from pipeline.reading.surveys import survey_log
from rigs.errors import InputError
from rigs.files.rig import Rig, as_rig

__all__ = ["Column", "Log", "join_logs", "read_log"]


@dataclass(frozen=True)
class Log:
    """A log in time order: row ``i`` was recorded at ``start + seconds[i]``.

    Attributes
    ----------
    paths
        The files that it was read from.
    table
        The file's columns in the file's units, with NaN for what is missing or overloaded.
    seconds
        From the first row. It never decreases.
    start
        None if the file has no dates, and with a time zone only if that is known.
    header
        What one of our own run files says about itself.
    warnings
        What was dropped or mended.
    """

    paths: tuple[Path, ...]
    table: pd.DataFrame
    seconds: NDArray[np.float64]
    start: pd.Timestamp | None
    header: RunHeader | None
    warnings: tuple[str, ...]
    _columns: Mapping[str, ColumnNotes] = field(default_factory=dict, repr=False)

    def column(self, name: str, unit: str | None = None) -> Column:
        """The column with this header, given with or without its unit.

        Raises `InputError` if there is not exactly one, or if the file contradicts `unit`.
        """
        return find_column(self.table, self._columns, name, unit, _source(self))


def read_log(path: str | PathLike[str], rig: Rig | str | PathLike[str] | None = None) -> Log:
    """Read a run file or another logger's export: text, gzipped text or .xlsx.

    The rig's `archive` settles what the file leaves ambiguous. Without the setting that is
    needed, `InputError` names it.
    """
    rig = as_rig(rig)
    survey = survey_log(Path(path), rig.archive if rig else None)
    if survey.notes.questions or survey.seconds is None:
        raise InputError("\n".join(f"{path}: {question}" for question in survey.notes.questions))
    return Log(
        (Path(path),),
        survey.table,
        survey.seconds,
        survey.start,
        survey.header,
        tuple(survey.notes.warnings),
        survey.columns,
    )


def join_logs(logs: Sequence[Log]) -> Log:
    """One log from the files of a run that was rolled over, or logged by several devices.

    Rows that two files share are kept once. A device's columns are NaN on another's rows.
    """
    if not logs:
        raise InputError("there are no logs to join.")
    if len(logs) == 1:
        return logs[0]
    starts = [_aligned_start(log, logs[0]) for log in logs]
    timed = sorted(zip(starts, logs, strict=True), key=lambda pair: (pair[0], _source(pair[1])))
    start = timed[0][0]
    pieces = [
        Piece(_source(log), log.table, log.seconds + (own - start).total_seconds(), log._columns)
        for own, log in timed
    ]
    header = common_header({_source(log): log.header for _, log in timed if log.header})
    joined, remarks = join_pieces(pieces)
    earlier = [f"{_source(log)}: {warning}" for _, log in timed for warning in log.warnings]
    paths = tuple(path for _, log in timed for path in log.paths)
    warnings = (*earlier, *remarks)
    return Log(paths, joined.table, joined.seconds, start, header, warnings, joined.columns)


def _source(log: Log) -> str:
    return " + ".join(map(str, log.paths))


def _aligned_start(log: Log, first: Log) -> pd.Timestamp:
    if log.start is None:
        raise InputError(
            f"{_source(log)}: has no dates, so it cannot be joined to another file on time. "
            "Give its start as archive.start in the rig file, or reduce each file by itself."
        )
    if first.start is not None and (log.start.tzinfo is None) != (first.start.tzinfo is None):
        local, zoned = (log, first) if log.start.tzinfo is None else (first, log)
        raise InputError(
            f"{_source(local)}: is in local time, but {_source(zoned)} has a time zone, so they "
            "cannot be joined. Set archive.timezone in the rig file, as in Europe/Berlin."
        )
    return log.start
