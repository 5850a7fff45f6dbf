"""The hidden list, in an ``--out`` folder, of the files there that boiloff wrote."""

import dataclasses
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

FORMAT_VERSION = 1
MANIFEST = ".boiloff-results.json"
SET_ASIDE = re.compile(r"earlier-\d+\.zip")  # an earlier result, packed to make room


@dataclass(frozen=True)
class StoredResult:
    """One command's result. Paths are relative to the folder, each with its file's SHA-256."""

    command: str
    files: dict[str, str]
    inputs: dict[str, str]
    settings: str  # as JSON


def manifest_text(results: Sequence[StoredResult]) -> str:
    stored = [dataclasses.asdict(result) for result in results]
    return json.dumps({"format_version": FORMAT_VERSION, "results": stored}, indent=1) + "\n"


def read_manifest(folder: Path) -> list[StoredResult]:
    """A missing or damaged manifest lists nothing, so that no file is taken for ours."""
    from rigs.schema import check_format_version  # `reduce` starts a worker before NumPy

    try:
        document = json.loads((folder / MANIFEST).read_bytes())
        version = document["format_version"]
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        return []
    check_format_version(version, FORMAT_VERSION, str(folder / MANIFEST))
    try:
        return [
            StoredResult(
                str(each["command"]), dict(each["files"]), dict(each["inputs"]), each["settings"]
            )
            for each in document["results"]
        ]
    except (ValueError, KeyError, TypeError):
        return []
