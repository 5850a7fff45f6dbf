"""Reading what is new in a growing run file."""

import io
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from fits.arrays import FloatArray, IntArray
from pipeline.formats.run.header import TIME, RunHeader, parse_header
from pipeline.formats.run.overloads import overload_rows
from rigs.errors import InputError

_CHUNK = 4_000_000  # bytes; also far more than any header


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
        self._tail = head[: self._offset][-200:]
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
            self._tail = (self._tail + chunk[-200:])[-200:]
            if rows := self._parse(chunk):
                yield rows

    def _parse(self, chunk: bytes) -> Rows | None:
        channels = list(self.header.columns)
        table = pd.read_csv(
            io.BytesIO(chunk),
            names=range(len(channels) + 3),
            index_col=False,
            comment="#",
            dtype={0: object, len(channels) + 2: object},
            on_bad_lines="skip",
            encoding_errors="replace",
            low_memory=False,
        )
        numbers = np.array(
            [pd.to_numeric(table[n + 1], errors="coerce") for n in range(len(channels) + 1)], float
        )
        earlier = np.fmax.accumulate(np.concatenate([[self._latest], numbers[0]]))
        sound = np.flatnonzero(np.isfinite(numbers[0]) & (numbers[0] >= earlier[:-1]))
        if not sound.size:
            return None
        self._latest = earlier[-1]
        statuses = table[len(channels) + 2].iloc[sound].fillna("")
        values = dict(zip(channels, numbers[1:, sound], strict=True))
        return Rows(
            seconds=numbers[0, sound],
            values=values,
            overloads={name: overload_rows(name, values[name], statuses) for name in channels},
            last_time=str(table[0].iloc[sound[-1]]),
            last_status=str(statuses.iloc[-1]),
        )
