"""Reading what is new in a growing run file and its notes, with the parser of `read_log`."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from fits.messages import plain
from pipeline.formats.notes import notes_path
from pipeline.formats.run.header import TIME, RunHeader, parse_header
from pipeline.formats.run.overloads import overload_rows
from pipeline.formats.run.rows import cell_kinds, parse_times
from pipeline.reading.cells.numbers import NumberColumn
from pipeline.reading.cells.stamps import StampColumn
from pipeline.reading.containers.source import whole_lines
from pipeline.reading.run_files import is_foreign
from pipeline.reading.text.body import parse_block
from pipeline.reading.text.layout import Layout
from pipeline.reduction.annotations import Annotations, read_annotations
from rigs.errors import InputError

_CHUNK = 4_000_000  # bytes; also far more than any header
_NEAR_ENOUGH = 2000  # bytes, at which a search for a time ends
_TICK = 0.001  # s, to which a row has its time
_TAIL = 200  # bytes last read, which hold a time stamp and so tell one run from another


@dataclass(frozen=True)
class Rows:
    """Whole rows, with each channel's numbers as logged."""

    seconds: FloatArray
    values: dict[str, FloatArray]
    overloads: dict[str, IntArray]
    last_time: str
    last_moment: float | None  # the same, s since 1970
    last_status: str

    def source(self, name: str) -> tuple[FloatArray, IntArray]:
        return self.values[name], self.overloads[name]


class RunFollower:
    """Opens the file only to read, and only for a moment, so the logger never notices."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            head = file.read(_CHUNK)
        header = parse_header(head.decode("utf-8", "replace"), str(path))
        if header is None:
            raise InputError(
                f"{path}: is not a run file from `boiloff log`. Use `reduce` for other logs."
            )
        self.header: RunHeader = header
        names = head.find(f"\n{TIME},".encode())
        self._offset = head.find(b"\n", names + 1) + 1
        if names < 0 or not self._offset:
            raise InputError(f"{path}: has no line of column names as `boiloff log` writes it.")
        self._tail = head[: self._offset][-_TAIL:]
        self._first_row, self._latest = self._offset, -np.inf
        self.origin: float | None = None  # when `elapsed` was 0, s since 1970
        self._noted = (0, 0), Annotations()  # by the size and the time of their file

    @property
    def start(self) -> datetime | None:
        """The origin as a date."""
        return None if self.origin is None else datetime.fromtimestamp(self.origin, UTC)

    def annotations(self) -> Annotations:
        """The run's notes as they stand, on the axis of `elapsed`. Any thread may ask."""
        path, (seen, known) = notes_path(self.path), self._noted
        try:
            now = (path.stat().st_size, path.stat().st_mtime_ns) if path.is_file() else (0, 0)
            if now != seen and self.start:  # a stretch may reach into the future
                self._noted = now, (known := read_annotations([self.path], self.start, math.inf))
        except (OSError, InputError) as error:
            return Annotations(known.notes, tuple(plain([str(error)])))
        return known

    def was_replaced(self) -> bool:
        """Whether what was last read has gone, as when a run is started over under its name."""
        with self.path.open("rb") as file:
            file.seek(self._offset - len(self._tail))
            return file.read(len(self._tail)) != self._tail

    def new_rows(self) -> Iterator[Rows]:
        """The rows since the last call. A line is not a row until its end is there."""
        while True:
            with self.path.open("rb") as file:
                file.seek(self._offset)
                chunk = file.read(_CHUNK)
            chunk = chunk[: chunk.rfind(b"\n") + 1]
            if not chunk:
                return
            self._offset += len(chunk)
            self._tail = (self._tail + chunk[-_TAIL:])[-_TAIL:]
            if rows := self._rows(chunk, self._latest):
                self._latest = rows.seconds[-1]
                if self.origin is None:
                    times = (parse_times(line, self.header) for line in chunk.split(b"\n"))
                    self.origin = next((round(t[0] - t[1], 3) for t in times if t), None)
                yield rows

    def rows_between(self, start: float, end: float) -> Rows | None:
        """Rows that were read before, from a little before `start` to a little after `end`, s."""
        with self.path.open("rb") as file:
            first, last = self._bracket(file, start)[0], self._bracket(file, end + _TICK)[1]
            file.seek(first)
            lines = file.read(max(last - first, 0))
        return self._rows(lines, -np.inf) if lines else None

    def _bracket(self, file: BinaryIO, elapsed: float) -> tuple[int, int]:
        """The starts of two lines close together, with the first row of that time between them."""
        low, high = self._first_row, self._offset
        while high - low > _NEAR_ENOUGH:
            file.seek((low + high) // 2)
            file.readline()
            middle, times = file.tell(), None
            if middle >= high:
                break
            while times is None and file.tell() < high and (line := file.readline()):
                times = parse_times(line, self.header)
            low, high = (middle, high) if times and times[1] < elapsed else (low, middle)
        return low, high

    def _rows(self, chunk: bytes, after: float) -> Rows | None:
        """Those that carry the time on. What is already shown cannot be sorted again."""
        lines = b"".join(whole_lines([chunk], self.path))
        block = parse_block(lines, Layout(",", ".", cell_kinds(self.header)))
        (stamps,) = (one for one in block.columns if isinstance(one, StampColumn))
        elapsed, *channels, status = (one for one in block.columns if isinstance(one, NumberColumn))
        # Another program's line must not move the time on, or no later row would count.
        is_row = (stamps.dates > 0) & ~is_foreign(channels[-1], status)
        seconds = np.where(is_row & np.isfinite(elapsed.values), elapsed.values, np.nan)
        sound = np.flatnonzero(seconds >= np.fmax.accumulate(np.r_[after, seconds])[:-1])
        if not sound.size:
            return None
        statuses = pd.Series(status.as_text()[sound], dtype=object)
        named = zip(self.header.columns, channels, strict=True)
        values = {name: channel.values[sound] for name, channel in named}
        overloads = {name: overload_rows(name, values[name], statuses) for name in values}
        line = lines.split(b"\n")[block.lines[sound[-1]]]
        stamp = line.partition(b",")[0].decode(errors="replace")
        times = parse_times(line, self.header)
        moment = times[0] if times else None
        return Rows(seconds[sound], values, overloads, stamp, moment, statuses.iloc[-1] or "")
