"""A study file as tasks. Every mistake in it is found here, before any log is read."""

import contextlib
import glob
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fits.messages import Message
from pipeline.commands.globbing import find_logs
from pipeline.commands.inputs import open_specimen
from pipeline.commands.refit.job import reference_sets
from pipeline.commands.study.rig_changes import changed_document
from pipeline.commands.study.wording import OfStudy
from pipeline.formats.study import LogEntry, RunEntry, StudyFile, as_path, load_study
from pipeline.render.text import distinct_stems
from pipeline.render.units import ChosenUnits, parse_units
from pipeline.render.voices import in_study
from rigs.errors import InputError
from rigs.files.documents import Document
from rigs.files.rig import Rig, load_rig, parse_rig
from rigs.files.specimen import Specimen, parse_specimen
from rigs.files.specimen_library import bundled_specimens


@dataclass(frozen=True)
class StudyLog:
    """One run or calibration. Its files are named as from the study's folder, `home`."""

    home: Path
    files: tuple[str, ...]
    entry: LogEntry
    rig: Rig | None  # None where the log is to bring its own
    specimen: Specimen | None
    settings_files: tuple[str, ...]  # the study, the rig and the specimen
    calibrate_with: tuple[str, ...]
    folder: str = ""  # of its report, in the study's
    problem: str = ""  # why it has no log

    @property
    def name(self) -> str:
        return " + ".join(self.files)


@dataclass(frozen=True)
class StudyPlan:
    path: Path
    keys: StudyFile
    units: ChosenUnits
    reference: tuple[str, ...]
    specimens: dict[str, Specimen]  # those that have runs
    calibrations: list[StudyLog]
    runs: list[StudyLog]
    messages: list[Message]


def plan_study(path: Path) -> StudyPlan:
    keys = load_study(path)
    units = parse_units(keys.units, f"{path}: units")
    reference = reference_sets(keys.refit.reference, f"{path}: refit.reference")
    planner = _Planner(path, keys)
    runs, calibrations = planner.runs(), planner.calibrations()
    used = {run.specimen for run in keys.runs}
    specimens = {name: each for name, each in planner.specimens.items() if name in used}
    fittable = {name for each in specimens.values() for name in each.model.fittable}
    if unknown := [name for name in keys.fit.vary if name not in fittable]:
        known = ", ".join(sorted(fittable))
        raise InputError(f"{path}: fit.vary: '{unknown[0]}' cannot be fitted. Choose from {known}.")
    messages = [*planner.messages, *_unused(keys, specimens)]
    return StudyPlan(path, keys, units, reference, specimens, calibrations, runs, messages)


def _unused(keys: StudyFile, specimens: dict[str, Specimen]) -> Iterator[Message]:
    entries = [*keys.runs, *keys.calibrations]
    for name in keys.specimens:
        if not any(entry.specimen == name for entry in entries):
            yield OfStudy.NO_RUN(name=name)
    for name, specimen in specimens.items():
        if specimen.points:
            yield OfStudy.POINTS_NOT_READ().about(name)
    for log in (calibration.log for calibration in keys.calibrations):
        if not any(log in (entry.calibrate_with or ()) for entry in entries):
            yield OfStudy.UNUSED_CALIBRATION(log=log)


class _Planner:
    def __init__(self, path: Path, keys: StudyFile) -> None:
        self.path, self.home, self.keys = path, path.parent, keys
        self.messages: list[Message] = []
        with self._blaming("rig"):
            self.rig = self._rig(keys.rig) if keys.rig else None
        self.specimens = {}
        for name, given in keys.specimens.items():
            with self._blaming(f"specimens.{name}"):
                self.specimens[name] = self._specimen(given, name)

    @contextlib.contextmanager
    def _blaming(self, where: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            # Keys typed into the study have the study as their source, which is said only once.
            text = error.message.worded(in_study)
            lines = [line.removeprefix(f"{self.path}: ") for line in text.split("\n")]
            raise InputError("\n".join(f"{self.path}: {where}: {line}" for line in lines)) from None

    def _rig(self, given: str | Document) -> Rig:
        if isinstance(given, str):
            return load_rig(self.home / as_path(given))
        return parse_rig(given, str(self.path), check_drivers=False)

    def _specimen(self, given: str | Document, name: str | None = None) -> Specimen:
        """Under the study's own `name` for it."""
        if isinstance(given, str) and given in bundled_specimens():
            given = {"reference": given}  # its `derived` label is not that of the study's points
        if isinstance(given, dict):
            return parse_specimen(
                given | ({"name": name} if name else {}), str(self.path), self.path
            )
        specimen = open_specimen(self.home / as_path(given))
        if name is None:
            return specimen
        return parse_specimen(specimen.document | {"name": name}, specimen.source, specimen.path)

    def _log(self, entry: LogEntry, files: Sequence[str]) -> StudyLog:
        rig, rig_file = (None, None) if entry.own_rig else (self.rig, self.keys.rig)
        if isinstance(entry.rig, str):
            rig, rig_file = self._rig(entry.rig), entry.rig
        elif entry.rig and rig:
            rig = self._rig(changed_document(rig, entry.rig))
        specimen, specimen_file = None, entry.specimen
        if isinstance(entry.specimen, str) and entry.specimen in self.specimens:
            specimen = self.specimens[entry.specimen]
            specimen_file = self.keys.specimens[entry.specimen]
        elif entry.specimen:
            specimen = self._specimen(entry.specimen)
        named = [as_path(each) for each in (rig_file, specimen_file) if isinstance(each, str)]
        settings = (self.path.name, *(name for name in named if (self.home / name).is_file()))
        calibrations = tuple(entry.calibrate_with or ())
        return StudyLog(self.home, tuple(files), entry, rig, specimen, settings, calibrations)

    def calibrations(self) -> list[StudyLog]:
        logs = []
        for number, entry in enumerate(self.keys.calibrations, 1):
            with self._blaming(f"calibrations (entry {number})"):
                log = self._log(entry, [entry.log])
            if entry.kind == "blank" and entry.calibrate_with is None:
                log = replace(log, calibrate_with=self._heater_of_blank(entry.log))
            logs.append(log)
        return _with_folders(logs, "calibrations")

    def _heater_of_blank(self, blank: str) -> tuple[str, ...]:
        """A blank is read with the meter of its runs, so it takes the gain that they all take."""
        named = [run.calibrate_with or [] for run in self.keys.runs]
        heaters = {tuple(log for log in logs if log != blank) for logs in named if blank in logs}
        if len(heaters) > 1:
            self.messages.append(OfStudy.SEVERAL_HEATERS().about(blank))
        return heaters.pop() if len(heaters) == 1 else ()

    def runs(self) -> list[StudyLog]:
        names = [name for run in self.keys.runs for name in run.logs]
        names += [calibration.log for calibration in self.keys.calibrations]
        outright = {(self.home / name).resolve() for name in names}
        logs: list[StudyLog] = []
        for number, entry in enumerate(self.keys.runs, 1):
            with self._blaming(f"runs (entry {number})"):
                for log in self._runs_of(entry, outright):
                    self._refuse_twice(log, logs)
                    logs.append(log)
        return _with_folders(logs, "runs")

    def _runs_of(self, entry: RunEntry, outright: set[Path]) -> list[StudyLog]:
        log, files, failed = self._log(entry, entry.logs), list[str](), []
        for name in entry.logs:
            try:
                files += self._files(name, outright)
            except InputError:
                problem = "matches no log. Paths are relative to the study file."
                failed.append(replace(log, files=(name,), problem=problem))
        files = list(dict.fromkeys(files))
        if entry.join:
            return [replace(log, files=tuple(files))] if files and not failed else failed
        for key in ("exclude", "drop", "windows"):
            if getattr(entry, key) and len(files) > 1:
                raise InputError(
                    f"{key} belongs to one run, and these are {len(files)}. Give that log an entry "
                    "of its own, or add `join: true` if they are one run."
                )
        return [*(replace(log, files=(file,)) for file in files), *failed]

    def _files(self, name: str, outright: set[Path]) -> list[str]:
        """A pattern or a folder leaves out the logs that have entries of their own."""
        path = self.home / name
        if path.is_file() or not (path.is_dir() or glob.has_magic(name)):
            return [name]
        pattern = path if path.is_dir() else Path(glob.escape(str(self.home)), name)
        found = find_logs([str(pattern)])
        self.messages += found.messages
        return [
            (file if Path(name).is_absolute() else file.relative_to(self.home)).as_posix()
            for file in found.files
            if file.resolve() not in outright
        ]

    def _refuse_twice(self, log: StudyLog, earlier: Sequence[StudyLog]) -> None:
        paths = {(self.home / file).resolve() for file in log.files}
        for other in earlier:
            windows = set(log.entry.windows), set(other.entry.windows)
            if all(windows) and windows[0].isdisjoint(windows[1]):
                continue  # one log may hold the tests of two specimens
            for file in other.files:
                if (self.home / file).resolve() in paths:
                    raise InputError(f"{file} is in an earlier run too, and would count twice.")


def _with_folders(logs: Sequence[StudyLog], parent: str) -> list[StudyLog]:
    stems = distinct_stems(Path(log.files[0].removesuffix(".gz")).stem for log in logs)
    return [replace(log, folder=f"{parent}/{stem}") for log, stem in zip(logs, stems, strict=True)]
