"""The study file: the rig, the specimens and the runs of one analysis. See docs/study-file.md."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import pydantic

from rigs.errors import InputError, Mistaken, did_you_mean
from rigs.files.documents import Document, load_document
from rigs.files.specimen_schema import Listed
from rigs.schema import KeyProblem, Section, check_format_version, validate

FORMAT_VERSION = 1


def _file_or_keys(given: Any) -> str | Document:
    if not isinstance(given, str | dict):
        raise InputError("give a file's name, or 'key: value' entries.")
    return given


def as_path(name: str) -> str:
    """A name in one spelling, whichever system it was typed on."""
    return Path(name.replace("\\", "/")).as_posix()


FileOrKeys = Annotated[str | Document, pydantic.PlainValidator(_file_or_keys)]
FileName = Annotated[str, pydantic.AfterValidator(as_path)]


class ExcludeEntry(Section):
    window: str
    why: str


class DropEntry(Section):
    at: str
    why: str


class LogEntry(Section):
    """What runs and calibrations have in common."""

    specimen: FileOrKeys | None = None
    rig: FileOrKeys | None = None
    own_rig: bool = False
    exclude: Annotated[list[ExcludeEntry], Listed] = pydantic.Field(default_factory=list)
    drop: Annotated[list[DropEntry], Listed] = pydantic.Field(default_factory=list)
    windows: Annotated[list[str], Listed] = pydantic.Field(default_factory=list)
    method: Literal["auto", "steps"] = "auto"
    calibrate_with: Annotated[list[FileName], Listed] | None = None
    notes: str | None = None


class RunEntry(LogEntry):
    logs: Annotated[list[FileName], Listed, pydantic.Field(min_length=1)]
    specimen: str
    join: bool = False


class CalibrationEntry(LogEntry):
    log: FileName
    kind: Literal["heater", "blank"]

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        if self.kind == "blank" and self.specimen is None:
            raise KeyProblem("specimen", "a blank needs one, to say what was in the gap.")
        for key in ("calibrate_with", "windows"):
            if self.kind == "heater" and getattr(self, key):
                raise KeyProblem(key, "does not apply to a heater calibration.")
        return self


class FitEntry(Section):
    vary: Annotated[list[str], Listed] = pydantic.Field(default_factory=list)
    extrapolated: bool = False


class RefitEntry(Section):
    reference: Annotated[list[str], Listed] | None = None
    degree: Annotated[int, pydantic.Field(ge=0, le=2)] = 2
    derived_uncertainty: Annotated[float, pydantic.Field(gt=0)] | None = None


class StudyFile(Section):
    """The file's keys. Every path in it is relative to the file."""

    format_version: int = FORMAT_VERSION
    title: str | None = None
    notes: str | None = None
    rig: FileOrKeys | None = None
    units: dict[str, str] = pydantic.Field(default_factory=dict)
    specimens: dict[str, FileOrKeys]
    runs: Annotated[list[RunEntry], Listed, pydantic.Field(min_length=1)]
    calibrations: Annotated[list[CalibrationEntry], Listed] = pydantic.Field(default_factory=list)
    fit: FitEntry = pydantic.Field(default_factory=FitEntry)
    refit: RefitEntry = pydantic.Field(default_factory=RefitEntry)

    @pydantic.model_validator(mode="after")
    def _check(self) -> Self:
        kinds: dict[str, str] = {}
        for number, calibration in enumerate(self.calibrations):
            if calibration.log in kinds:
                raise KeyProblem(
                    f"calibrations.{number}.log", f"{calibration.log} is listed twice."
                )
            kinds[calibration.log] = calibration.kind
        for number, run in enumerate(self.runs):
            _check_listed(f"runs.{number}.specimen", run.specimen, self.specimens, "specimens")
            _check_calibrations(f"runs.{number}", run, kinds, "calibrations")
        heaters = {log: kind for log, kind in kinds.items() if kind == "heater"}
        for number, entry in enumerate(self.calibrations):
            _check_calibrations(f"calibrations.{number}", entry, heaters, "heater calibrations")
        return self


def _check_listed(key: str, name: str, known: Iterable[str], what: str) -> None:
    if name not in known:
        hint = did_you_mean(name, known) or f" They are: {', '.join(known) or 'none'}."
        raise KeyProblem(key, f"'{name}' is not among the study's {what}.{hint}")


def _check_calibrations(key: str, entry: LogEntry, kinds: dict[str, str], what: str) -> None:
    names = entry.calibrate_with or []
    for name in names:
        _check_listed(f"{key}.calibrate_with", name, kinds, what)
    if len({kinds[name] for name in names}) < len(names):
        raise KeyProblem(f"{key}.calibrate_with", "name at most one calibration of each kind.")


def load_study(path: Path) -> StudyFile:
    """Read and check a study file, without opening the files that it names."""
    try:
        document = load_document(path, Mistaken.NOT_A_STUDY())
        check_format_version(document.get("format_version") or 1, FORMAT_VERSION, str(path))
        if "runs" not in document and {"cryogen", "material"} & document.keys():
            raise InputError(f"{path}: is a rig or a specimen file, where a study file is needed.")
        return validate(StudyFile, document, str(path))
    except InputError as error:
        counted = _entries_counted(str(error))
        raise (error if counted == str(error) else InputError(counted)) from None


def _entries_counted(message: str) -> str:
    """From 1, as people count.

    >>> _entries_counted("study.yaml: runs.2.drop.0.why: this key is required.")
    'study.yaml: runs (entry 3): drop (entry 1): why: this key is required.'
    """
    listed = r"\b(runs|calibrations|exclude|drop)\.(\d+)(?:\.|: )"
    return re.sub(listed, lambda match: f"{match[1]} (entry {int(match[2]) + 1}): ", message)


def merged(rig: Document, changes: Document) -> Document:
    """A rig's document with a run's changes, key by key. An empty value removes its key.

    >>> merged({"flow": {"unit": "sccm"}, "heater": {}}, {"flow": {"gain": "2"}, "heater": None})
    {'flow': {'unit': 'sccm', 'gain': '2'}}
    """
    result = dict(rig)
    for key, change in changes.items():
        before = result.get(key)
        if change is None:
            result.pop(key, None)
        elif isinstance(change, dict) and isinstance(before, dict):
            # Another shape has other dimensions, so none of the old ones is kept.
            is_reshaped = change.get("shape", before.get("shape")) != before.get("shape")
            result[key] = change if is_reshaped else merged(before, change)
        else:
            result[key] = change
    return result
