"""The files that a command line's names, folders and patterns stand for."""

import functools
import glob
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from fits.messages import Message
from pipeline.commands.wording import OfInputs
from pipeline.formats.manifest import SET_ASIDE, read_manifest
from rigs.errors import InputError

LOG_SUFFIXES: tuple[str, ...] = (".csv", ".tsv", ".txt", ".dat", ".log", ".lvm", ".asc", ".prn")
LOG_SUFFIXES += (".xlsx", ".xlsm", ".xls", ".ods", ".tdms", ".gz")
_NEVER_LOGS = (".yaml", ".yml", ".json", ".jsonl", ".html", ".png", ".svg", ".pdf", ".md", ".lock")
# The first headings of the tables that we write. They tell one that was renamed or saved again.
_RESULT_HEADINGS = (
    "source specimen start end status",  # points.csv
    "pressure pa warm k cold k k_eff w m k u_k_eff_own",  # residuals.csv
    "name material bulk_density",  # specimens.csv
    "specimen pressure pa warm k cold k k_eff",  # prediction.csv
)
_HEAD = 400  # bytes, which hold those headings even in UTF-16


@dataclass(frozen=True)
class Found:
    files: list[Path]
    is_batch: bool  # false for one file, named outright
    messages: list[Message]


def find_logs(names: Sequence[str]) -> Found:
    """Folders are searched in depth. Patterns are expanded here, as Windows shells do not."""
    files: list[Path] = []
    passed_over: list[Path] = []
    is_batch, results_in = len(names) > 1, functools.cache(_results_in)
    for name in names:
        path = Path(name).expanduser()
        if path.suffix.lower() in (".yaml", ".yml") and not glob.has_magic(name):
            raise InputError(f"{path}: is not a log. Put --rig or --specimen before it.")
        if path.is_file() or not (path.is_dir() or glob.has_magic(name)):
            files.append(path)  # a missing one fails in its turn, without stopping a batch
            continue
        is_batch = True
        matches = [path] if path.is_dir() else map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        found = []
        for match in sorted(matches):
            if not match.is_dir():
                found += [] if _is_no_log(match, match.parent, results_in) else [match]
                continue
            for file in sorted(match.rglob("*")):
                if file.is_file() and not _is_no_log(file, match, results_in):
                    kind = found if file.suffix.lower() in LOG_SUFFIXES else passed_over
                    kind.append(file)
        if not found:
            raise InputError(f"{name}: holds no log. Looked for {', '.join(LOG_SUFFIXES)}.")
        files += found
    unique: dict[Path, Path] = {}
    for file in files:
        unique.setdefault(file.resolve(), file)
    passed_over = [file for file in passed_over if file.resolve() not in unique]
    messages = []
    if passed_over:
        shown = ", ".join(map(str, passed_over[:5])) + (", ..." if len(passed_over) > 5 else "")
        messages.append(OfInputs.PASSED_OVER(number=len(passed_over), files=shown))
    return Found(list(unique.values()), is_batch, messages)


def _results_in(folder: Path) -> set[Path]:
    """The files that an ``--out`` wrote there. The demo's include logs, so they do not count."""
    results = [result for result in read_manifest(folder) if result.command != "demo"]
    return {folder / name for result in results for name in result.files}


def _is_no_log(file: Path, root: Path, results_in: Callable[[Path], set[Path]]) -> bool:
    """Hidden files, an editor's lock files, and our own settings and results."""
    hidden = any(part.startswith((".", "~$")) for part in file.relative_to(root).parts)
    by_name = hidden or file.name == "points.csv" or file.suffix.lower() in _NEVER_LOGS
    if by_name or SET_ASIDE.fullmatch(file.name):
        return True
    return any(file in results_in(folder) for folder in file.parents) or _is_result(file)


def _is_result(file: Path) -> bool:
    """By its headings, for a table that was copied out of its folder or has no manifest."""
    if not file.is_file():
        return False
    try:
        with file.open("rb") as stream:
            head = stream.read(_HEAD).replace(b"\0", b"").lower()
    except OSError:  # it fails in its turn, with its cause
        return False
    return b" ".join(re.findall(rb"\w+", head)).decode().startswith(_RESULT_HEADINGS)
