"""Writing files: atomically, and never over an input."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fits.messages import setting
from pipeline.render.text import spreadsheet_cell
from rigs.errors import InputError


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if value is pd.NaT or value is pd.NA:
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, datetime):
        return value.isoformat()
    return str(value) if isinstance(value, Path) else value


def strict_json(value: Mapping[str, Any]) -> str:
    """JSON with ISO times, and null for whatever is missing or not finite."""
    return json.dumps(_plain(value), indent=2, allow_nan=False)


def is_free_or_ours(path: Path, mark: str) -> bool:
    """Whether nothing has this name, or a file that starts with our `mark` and may be replaced."""
    if not path.is_file():
        return not os.path.lexists(path)
    with path.open("rb") as file:
        return file.read(len(mark)) == mark.encode()


class OutputFolder:
    """A folder to write files into. A command gets its own from a `ResultFolder`."""

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. Name a folder.").about(setting("out"))
        self.path = path
        self._inputs = tuple(inputs)

    def subfolder(self, name: str) -> "OutputFolder":
        return OutputFolder(self.path / name, self._inputs)

    def write(self, name: str, content: str | bytes) -> Path:
        """Replace a file in one step, so that a crash leaves the old one or the new one."""
        target = self.path / name
        if target.exists() and any(i.exists() and target.samefile(i) for i in self._inputs):
            raise InputError(f"{target} is an input. Choose another folder.").about(setting("out"))
        self.path.mkdir(parents=True, exist_ok=True)
        partial = self.path / f".{name}.{os.getpid()}.partial"
        try:
            with partial.open("wb") as file:
                file.write(content.encode("utf-8") if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
        return target

    def write_csv(self, name: str, table: pd.DataFrame) -> Path:
        """Write a table whose text cells no spreadsheet will run."""

        def inert(cell: Any) -> Any:
            return spreadsheet_cell(cell) if isinstance(cell, str) else _plain(cell)

        safe = table.astype(object).map(inert).rename(columns=inert)
        return self.write(name, safe.to_csv(index=False, lineterminator="\n"))
