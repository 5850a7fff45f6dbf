"""Several logs' rows in one table, without counting a reading twice or mixing two sensors."""

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fits.arrays import BoolArray
from pipeline.formats.run.header import RunHeader
from pipeline.reading.clock.ordering import usual_step
from pipeline.reading.headings import folded, units_differ
from pipeline.reading.logs import ColumnNotes, Log, column_notes, is_simulated, source_of
from pipeline.reading.notes import counted
from rigs.errors import InputError

_SEAM_ROWS = 3  # where one file ends and the next begins, so many may be close but differ
_DECIMALS = 3  # two files agree on a reading's time to the millisecond


def join_logs(logs: Sequence[Log]) -> Log:
    """One log from the files of a run that was rolled over, or logged by several devices.

    Parameters
    ----------
    logs
        In any order. Each must have dates, and all or none a time zone.

    Returns
    -------
    Log
        Rows that two files share are kept once. A device's columns are NaN on another's rows.
    """
    if not logs:
        raise InputError("there are no logs to join.")
    if len(logs) == 1:
        return logs[0]
    start, logs = _on_one_axis(logs)
    header = _common_header(logs)
    logs, columns = _named_alike(logs)
    warnings = [f"{source_of(log)}: {warning}" for log in logs for warning in log.warnings]
    tables, times, kept = [], [], []
    for index, log in enumerate(logs):
        table, copies = log.table, np.zeros(len(log.seconds), bool)
        for earlier in logs[:index]:
            if log.seconds[0] <= earlier.seconds[-1]:
                table, copied = _without_copies(replace(log, table=table), earlier, columns)
                copies |= copied
        if copies.any():
            rows = counted(int(copies.sum()), "row")
            warnings.append(f"{source_of(log)}: dropped {rows} that an earlier file has too.")
        tables.append(table[~copies])
        times.append(log.seconds[~copies])
        kept.append(~copies)
    seconds = np.concatenate(times)
    order = np.argsort(seconds, kind="stable")
    table = pd.concat(tables, ignore_index=True).take(order).reset_index(drop=True)
    for name, notes in columns.items():
        flags = [_overloaded(log, name)[rows] for log, rows in zip(logs, kept, strict=True)]
        columns[name] = replace(notes, overloads=np.flatnonzero(np.concatenate(flags)[order]))
    paths = tuple(path for log in logs for path in log.paths)
    seconds = np.round(seconds[order], 6)
    warnings += _apart(logs)
    simulated = any(map(is_simulated, logs))
    return Log(paths, table, seconds, start, header, tuple(warnings), columns, (), simulated)


def _on_one_axis(logs: Sequence[Log]) -> tuple[pd.Timestamp, list[Log]]:
    """The earliest start, and the logs in the order of their starts, with seconds from that one."""
    timed: list[tuple[pd.Timestamp, Log]] = []
    for log in logs:
        if log.start is None:
            raise InputError(
                f"{source_of(log)}: has no dates, so it cannot be joined to another file on time. "
                "Give its start as archive.start in the rig file, or reduce each file by itself."
            )
        if timed and (log.start.tzinfo is None) != (timed[0][0].tzinfo is None):
            local, zoned = map(source_of, (logs[0], log) if log.start.tzinfo else (log, logs[0]))
            raise InputError(
                f"{local}: is in local time, but {zoned} has a time zone, so they cannot be "
                "joined. Set archive.timezone in the rig file, as in Europe/Berlin."
            )
        timed.append((log.start, log))
    timed.sort(key=lambda pair: (pair[0], source_of(pair[1])))
    start = timed[0][0]
    moved = [
        replace(log, seconds=log.seconds + (own - start).total_seconds()) for own, log in timed
    ]
    return start, moved


def _common_header(logs: Sequence[Log]) -> RunHeader | None:
    """Run files must be of one test."""

    def test(header: RunHeader) -> tuple[object, ...]:
        return header.rig.document | {"instruments": None}, header.specimen, header.simulated

    headers = {source_of(log): log.header for log in logs if log.header}
    for (one, first), (other, second) in itertools.pairwise(headers.items()):
        if test(first) != test(second):
            raise InputError(
                f"{one} and {other}: differ in their rig or specimen, or only one is simulated, "
                "so they are not one run. Reduce each by itself."
            )
    return next(iter(headers.values()), None)


def _named_alike(logs: Sequence[Log]) -> tuple[list[Log], dict[str, ColumnNotes]]:
    """Give a column the header that it has in the first file that has it."""
    columns: dict[str, ColumnNotes] = {}
    renamed = []
    for log in logs:
        known = {name: folded(notes.heading.bare) for name, notes in columns.items()}
        own: dict[str, ColumnNotes] = {}
        for name, notes in column_notes(log).items():
            bare, taken = folded(notes.heading.bare), {*own, *log.table.columns}
            twins = [other for other in known if known[other] == bare and other not in taken]
            twin = twins[0] if len(twins) == 1 and name not in columns else name
            first = columns.setdefault(twin, notes)
            fault = first.fault or notes.fault
            if units_differ(first.heading.unit, notes.heading.unit):
                fault = (
                    f"'{twin}' is in {notes.heading.unit} in {source_of(log)}, but in "
                    f"{first.heading.unit} before. Reduce the files by themselves."
                )
            heading = replace(first.heading, unit=first.heading.unit or notes.heading.unit)
            columns[twin] = replace(first, heading=heading, fault=fault)
            own[twin] = notes
        renamed.append(replace(log, table=log.table.set_axis(list(own), axis=1), _columns=own))
    return renamed, columns


def _readings(log: Log) -> list[str]:
    timeless = [name for name, notes in log._columns.items() if not notes.is_time]
    return [name for name in timeless if log.table[name].dtype.kind == "f"]


def _without_copies(
    log: Log, earlier: Log, columns: dict[str, ColumnNotes]
) -> tuple[pd.DataFrame, BoolArray]:
    """The table without the readings that the earlier file has, and the rows that this empties.

    A column in which the two files disagree gets a fault in `columns`.
    """
    shared = [name for name in _readings(log) if name in _readings(earlier)]
    overlap = int(np.searchsorted(log.seconds, earlier.seconds[-1], "right"))
    begin = max(int(np.searchsorted(earlier.seconds, log.seconds[0])) - 1, 0)
    seconds, known = log.seconds[:overlap], earlier.seconds[begin:]
    after = np.minimum(np.searchsorted(known, seconds), len(known) - 1)
    distance = np.minimum(np.abs(known[after] - seconds), np.abs(known[after - 1] - seconds))
    contested = distance < usual_step(earlier.seconds)  # else it fills a dropout
    table, clashes = log.table.copy(deep=False), []
    for name in shared:
        values = table[name].to_numpy(copy=True)
        # A complex number holds a time and its reading, so that both are matched at once.
        theirs = np.round(known, _DECIMALS) + 1j * earlier.table[name].to_numpy()[begin:]
        same = np.isin(np.round(seconds, _DECIMALS) + 1j * values[:overlap], theirs)
        values[:overlap][same] = np.nan
        table[name] = values
        differing = contested & ~np.isnan(values[:overlap])
        if np.count_nonzero(differing) > _SEAM_ROWS and not np.isnan(theirs).all():
            clashes.append(name)
    for name in clashes:
        fault = (
            f"{source_of(earlier)} and {source_of(log)} both have '{name}', with different "
            "readings at the same time. If these are two sensors, rename one; if two runs, do not "
            "join them."
        )
        if len(clashes) > len(shared) / 2 and set(_readings(log)) == set(_readings(earlier)):
            raise InputError(fault)
        columns[name] = replace(columns[name], fault=fault)
    others = [name for name in _readings(log) if name not in clashes]
    copies = np.zeros(len(table), bool)
    if shared:
        simultaneous = distance < 10.0**-_DECIMALS
        copies[:overlap] = simultaneous & table[others][:overlap].isna().all(axis=1)
    return table, copies


def _overloaded(log: Log, name: str) -> BoolArray:
    flags = np.zeros(len(log.seconds), bool)
    if name in log._columns:
        flags[log._columns[name].overloads] = True
    return flags


def _apart(logs: Sequence[Log]) -> list[str]:
    """Two devices that never ran together most likely differ in their clocks."""
    return [
        f"{source_of(log)}: shares neither a column nor any time with the other files. Check "
        "that their clocks and time zones agree."
        for log in logs[1:]
        if not any(
            set(_readings(log)) & set(_readings(other))
            or (log.seconds[0] <= other.seconds[-1] and other.seconds[0] <= log.seconds[-1])
            for other in logs
            if other is not log
        )
    ]
