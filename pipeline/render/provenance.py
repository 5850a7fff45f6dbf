"""What a result was made from."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pipeline.render.blocks import Chapter, Table
from pipeline.version import __version__


def file_hashes(paths: Iterable[Path]) -> dict[str, str]:
    """The SHA-256 of each file, by its path."""
    hashes = {}
    for path in paths:
        with path.open("rb") as file:
            hashes[str(path)] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def record(hashes: Mapping[str, str], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The `record` entry of a command's JSON: enough to repeat the result."""
    inputs = [{"path": path, "sha256": digest} for path, digest in hashes.items()]
    return {"version": __version__, "inputs": inputs, "settings": dict(settings)}


def provenance_section(hashes: Mapping[str, str]) -> Chapter:
    files = [Table(["input", "SHA-256"], list(hashes.items()))] if hashes else []
    return Chapter("Provenance", [f"Made with boiloff {__version__}.", *files])
