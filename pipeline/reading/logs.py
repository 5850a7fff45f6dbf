"""A log: a file's columns on one time axis."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rigs.errors import InputError
from rigs.rig import Rig


@dataclass(frozen=True)
class Column:
    name: str
    unit: str | None
    values: NDArray[np.float64]
    overloads: NDArray[np.intp]


@dataclass(frozen=True)
class Log:
    paths: tuple[Path, ...]
    table: pd.DataFrame
    seconds: NDArray[np.float64]
    start: pd.Timestamp | None
    header: Any
    warnings: tuple[str, ...]

    def column(self, name: str, unit: str | None = None) -> Column:
        for header in self.table:
            if name.lower() in (str(header).lower(), re.sub(r" \[.*", "", str(header)).lower()):
                values = self.table[header].to_numpy(float, copy=True)
                overloads = np.flatnonzero(np.abs(values) >= 9e37)
                values[overloads] = np.nan
                return Column(str(header), unit, values, overloads)
        raise InputError(f"{self.paths[0]}: no column '{name}'.")


def read_log(path: str | PathLike[str], rig: Rig | None = None) -> Log:
    table = pd.read_csv(path, comment="#")
    stamps = pd.to_datetime(table.iloc[:, 0])
    seconds = (stamps - stamps[0]).dt.total_seconds().to_numpy()
    header = None
    with Path(path).open(encoding="utf-8") as file:
        if (text := file.read(1_000_000)).startswith("#"):
            from pipeline.runs.header import parse_header

            header = parse_header(text, str(path))
            seconds = table["elapsed [s]"].to_numpy(float)
    return Log((Path(path),), table, seconds, stamps[0], header, ())


def join_logs(logs: Sequence[Log]) -> Log:
    (log,) = logs
    return log
