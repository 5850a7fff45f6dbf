"""A result's way into its ``--out`` folder: whole, unmixed, and over no one else's file.

It is written into a hidden folder there, and moved into place once it is complete.
"""

import contextlib
import dataclasses
import json
import os
import re
import shutil
import time
import uuid
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from fits.messages import Code, Message, setting
from pipeline.formats.manifest import MANIFEST, StoredResult, manifest_text, read_manifest
from pipeline.reading.notes import first_few
from pipeline.render.files import OutputFolder, strict_json
from pipeline.render.provenance import file_hashes
from rigs.errors import InputError

_REPORT = "report.html"
_PARTIAL = ".boiloff-partial-"
_ABANDONED = 7 * 86400  # s; no batch runs for so long, so its process was killed
# A command that takes long should learn of the likeliest obstacles before it starts.
_OFTEN_EDITED = (_REPORT, "points.csv", "tables.xlsx", "table-points.csv", "table-points.tex")
_CHECKED_FIRST = {
    "reduce": _OFTEN_EDITED,
    "study": _OFTEN_EDITED,
    "demo": (*_OFTEN_EDITED, "study.yaml"),
}
_RUN = ("points.csv", "timeline.png", "timeline.svg", "k_eff.png", "k_eff.svg")
_FIT = ("fit.json", "residuals.csv", "fit.png", "fit.svg")
_REFIT = ("correlation.yaml", "specimens.csv", "correlation.png", "correlation.svg")
# What each command of release 1.0.0 wrote, with no manifest. The first of each is its JSON.
_UNLISTED = {
    "reduce": ("result.json", *_RUN, *(f"runs/*/{name}" for name in (*_RUN, _REPORT))),
    "fit": _FIT,
    "refit": ("refit.json", *_REFIT),
    "predict": ("predict.json", "prediction.csv", "comparison.png", "comparison.svg"),
    "demo": (
        *("demo.json", "demo-rig.yaml", "k_eff.png", "k_eff.svg", *_REFIT),
        *(f"demo-kaist-*/{name}" for name in ("run.csv", "specimen.yaml", *_RUN, _REPORT)),
        *(f"demo-kaist-*/fit/{name}" for name in (*_FIT, _REPORT)),
    ),
}


class OfFolder(Code):
    SET_ASIDE = "{folder} held the result of {made}. It is kept in {archive}."
    REPLACED = "Replaced the earlier result in {folder}: {changes} changed."


class ResultFolder:
    """Within its `with` block, write to `files` and then `publish`. Until then nothing changes."""

    def __init__(self, path: Path, command: str) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path} is a file. Name a folder.").about(setting("out"))
        self.path, self.command = path, command
        self._partial = path / f"{_PARTIAL}{uuid.uuid4().hex[:8]}"
        self.files = OutputFolder(self._partial / "new")

    def __enter__(self) -> Self:
        self._refuse_to_replace(_CHECKED_FIRST.get(self.command, ()), self._earlier(), ())
        for left in self.path.glob(f"{_PARTIAL}*"):
            if time.time() - left.stat().st_mtime > _ABANDONED:
                shutil.rmtree(left, ignore_errors=True)
        self._is_new = not self.path.exists()
        self.files.path.mkdir(parents=True)
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self._partial, ignore_errors=True)
        if self._is_new:
            with contextlib.suppress(OSError):  # it is empty only if nothing was published
                self.path.rmdir()

    def publish(self, hashes: Mapping[str, str], settings: Mapping[str, Any]) -> list[Message]:
        """Put the files in place, given the inputs' `hashes`. Returns what the user must know."""
        written = [path for path in sorted(self.files.path.rglob("*")) if path.is_file()]
        new = StoredResult(
            self.command,
            {_relative(Path(p), self.files.path): h for p, h in file_hashes(written).items()},
            {_relative(Path(path), self.path): digest for path, digest in hashes.items()},
            json.dumps(json.loads(strict_json(settings)), sort_keys=True),
        )
        earlier = self._earlier()
        self._refuse_to_replace(new.files, earlier, new.inputs)
        kept, leaving = _part(earlier, new)
        moves, remarks = list[tuple[Path, Path]](), list[Message]()
        for old in kept:
            if _REPORT in old.files:
                name = f"report-{old.command}.html"
                self._refuse_to_replace([name], earlier, new.inputs)
                moves.append((self.path / _REPORT, self.path / name))
                old.files[name] = old.files.pop(_REPORT)
        removed = []
        for old in leaving:
            needed = {name: digest for name, digest in old.files.items() if name in new.inputs}
            names = [name for name in old.files if name not in needed]
            removed += names
            if needed:
                kept.append(dataclasses.replace(old, files=needed))
            if names and not _is_repeated(old, new):
                packed = self._pack(names, taken=[target for _, target in moves])
                moves.append((self._partial / packed.name, packed))
                inputs = first_few([Path(name).name for name in old.inputs], 5)
                made = f"`{old.command}`" + (f" from {inputs}" if inputs else "")
                remarks.append(OfFolder.SET_ASIDE(folder=self.path, made=made, archive=packed))
            elif changes := _changes(old, new):
                remarks.append(OfFolder.REPLACED(folder=self.path, changes=changes))
        self.files.write(MANIFEST, manifest_text([*kept, new]))
        if (self.path / MANIFEST).exists():
            removed.append(MANIFEST)
        _move_all(
            [(self.path / name, self._partial / "old" / name) for name in removed]
            + moves
            + [(self.files.path / name, self.path / name) for name in (MANIFEST, *new.files)]
        )
        for folder in sorted({up for name in removed for up in Path(name).parents[:-1]})[::-1]:
            with contextlib.suppress(OSError):  # it still holds something
                (self.path / folder).rmdir()
        return remarks

    def _earlier(self) -> list[StoredResult]:
        """The folder's results, with only the files that are still as they were written."""
        results = read_manifest(self.path)
        listed = {name for result in results for name in result.files}
        results = [
            dataclasses.replace(result, files=dict(found.items() & result.files.items()))
            for result in results
            if (found := self._hashes(result.files))
        ]
        for command in _UNLISTED:
            if _UNLISTED[command][0] not in listed and (result := self._unlisted(command, listed)):
                results.append(result)
                listed |= result.files.keys()
        return results

    def _hashes(self, names: Iterable[str]) -> dict[str, str]:
        """Of those that are plain files inside the folder."""
        paths = {name: self.path / name for name in names if not name.startswith("..")}
        return {
            name: file_hashes([path])[str(path)]
            for name, path in paths.items()
            if path.is_file() and _relative(path, self.path).casefold() == name.casefold()
        }

    def _unlisted(self, command: str, listed: set[str]) -> StoredResult | None:
        """A result with no manifest, known by its JSON. It is never simply replaced."""
        try:
            document = json.loads((self.path / _UNLISTED[command][0]).read_bytes())
            _ = document["warnings"], document["coefficients" if command == "demo" else "record"]
            inputs = {
                _relative(Path(each["path"]), self.path): each["sha256"]
                for each in document.get("record", {}).get("inputs", ())
            }
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            return None
        paths = [path for pattern in _UNLISTED[command] for path in self.path.glob(pattern)]
        paths += [path for path in self.path.glob("report*.html") if _maker(path) == command]
        names = {path.relative_to(self.path).as_posix() for path in paths} - listed
        return StoredResult(command, self._hashes(sorted(names)), inputs, settings="")

    def _refuse_to_replace(
        self, names: Iterable[str], earlier: Sequence[StoredResult], inputs: Iterable[str]
    ) -> None:
        ours = {name.casefold(): self.path / name for result in earlier for name in result.files}
        for name in names:
            target = self.path / name
            if name in inputs:
                raise InputError(f"{target} is an input. Choose another folder.").about(
                    setting("out")
                )
            way = [self.path / up for up in Path(name).parents[:-1]]
            blocking = [up for up in way if up.is_symlink() or up.is_file()]
            own = ours.get(name.casefold())  # which on Windows may be spelled in another case
            if target.is_symlink() or (target.exists() and not (own and own.samefile(target))):
                blocking.append(target)
            if blocking:
                raise InputError(
                    f"{blocking[0]} is in the way, and was not written by boiloff or has "
                    "been edited since. Move it, or choose another folder. Nothing was changed."
                ).about(setting("out"))

    def _pack(self, names: Sequence[str], taken: Sequence[Path]) -> Path:
        """Zip these files in the hidden folder, and return the place that the archive will get."""
        number = 1
        while (place := self.path / f"earlier-{number}.zip") in taken or os.path.lexists(place):
            number += 1
        with (self._partial / place.name).open("wb") as file:
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as pack:
                for name in names:
                    pack.write(self.path / name, name)
            file.flush()
            os.fsync(file.fileno())
        return place


def _relative(path: Path, folder: Path) -> str:
    """So that a project can be moved with its results."""
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another of Windows' drives
        return path.resolve().as_posix()


def _maker(report: Path) -> str | None:
    head = report.read_bytes()[:1000] if report.is_file() else b""
    found = re.search(rb'<meta name="generator" content="boiloff ([a-z]+)">', head)
    return found[1].decode() if found else None


def _part(
    earlier: Sequence[StoredResult], new: StoredResult
) -> tuple[list[StoredResult], list[StoredResult]]:
    """The results that stay, and those that go.

    One stays only as another stage of the same work, as a reduction does beside the fit of its
    points: it gave the new result an input or shares one with it, and nothing of it is outdated.
    """
    kept, leaving = list[StoredResult](), list[StoredResult]()
    for old in earlier:
        is_linked = (old.files | old.inputs).items() & new.inputs.items()
        clashes = old.command == new.command or (old.files.keys() & new.files) - {_REPORT}
        gone = {name for each in leaving for name in each.files} - new.inputs.keys()
        changed = any(new.inputs.get(name, digest) != digest for name, digest in old.inputs.items())
        is_stale = changed or old.inputs.keys() & (gone | new.files.keys())
        (kept if is_linked and not clashes and not is_stale else leaving).append(old)
    return kept, leaving


def _is_repeated(old: StoredResult, new: StoredResult) -> bool:
    """Whether the same command is run on the same files again, and perhaps on more."""
    return old.command == new.command and bool(old.settings) and old.inputs.keys() <= {*new.inputs}


def _changes(old: StoredResult, new: StoredResult) -> str:
    if not _is_repeated(old, new):
        return ""
    changed = [Path(name).name for name, now in new.inputs.items() if old.inputs.get(name) != now]
    return first_few(changed + (["the options"] if old.settings != new.settings else []), 5)


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """All or none, as when Windows refuses to move a file that is open in a spreadsheet."""
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            source.rename(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.rename(source)
        raise
