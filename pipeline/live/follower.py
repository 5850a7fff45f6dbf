"""Reading what is new in a growing run file, with the parser that `read_log` uses."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from pipeline.formats.run.header import TIME, RunHeader, parse_header
from pipeline.formats.run.overloads import overload_rows
from pipeline.formats.run.rows import cell_kinds
from pipeline.reading.containers.source import whole_lines
from pipeline.reading.text.body import parse_block
from pipeline.reading.text.layout import Layout
from pipeline.reading.text.numbers import NumberColumn
from rigs.errors import InputError

_CHUNK = 4_000_000  # bytes; also far more than any header
_TAIL = 200  # bytes last read, which hold a time stamp and so tell one run from another


@dataclass(frozen=True)
class Rows:
    """Whole rows, with each channel's numbers as logged."""

    seconds: FloatArray
    values: dict[str, FloatArray]
    overloads: dict[str, IntArray]
    last_time: str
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
        self._latest = -np.inf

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
            if rows := self._rows(b"".join(whole_lines([chunk], self.path))):
                yield rows

    def _rows(self, lines: bytes) -> Rows | None:
        """Those that carry the time on. What is already shown cannot be sorted again."""
        block = parse_block(lines, Layout(",", ".", cell_kinds(self.header)))
        elapsed, *channels, status = (one for one in block.columns if isinstance(one, NumberColumn))
        latest = np.fmax.accumulate(np.r_[self._latest, elapsed.values])
        sound = np.flatnonzero(np.isfinite(elapsed.values) & (elapsed.values >= latest[:-1]))
        if not sound.size:
            return None
        self._latest = latest[-1]
        statuses = pd.Series(status.as_text()[sound], dtype=object)
        named = zip(self.header.columns, channels, strict=True)
        values = {name: channel.values[sound] for name, channel in named}
        overloads = {name: overload_rows(name, values[name], statuses) for name in values}
        stamp = (
            lines.split(b"\n")[block.lines[sound[-1]]].partition(b",")[0].decode(errors="replace")
        )
        return Rows(elapsed.values[sound], values, overloads, stamp, statuses.iloc[-1] or "")
