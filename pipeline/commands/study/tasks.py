"""One run or calibration of a study, from its log to its report. These run side by side."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from fits.errors import ModelError
from pipeline.commands.reduce.result import FailedRun, ReducedRun
from pipeline.commands.reduce.runs import with_notes
from pipeline.commands.study import cautions
from pipeline.commands.study.calibrations import CalibrationRun
from pipeline.commands.study.plan import StudyLog
from pipeline.commands.study.result import BACK_TO_STUDY
from pipeline.commands.study.rig_changes import changed_document
from pipeline.formats.study import CalibrationEntry, merged
from pipeline.reading.joining import join_logs
from pipeline.reading.logs import Log
from pipeline.reading.read_log import as_log, read_log
from pipeline.reduction.calibrating.applying import with_gain, with_parasitic_heat
from pipeline.reduction.calibrating.blank import measure_blank
from pipeline.reduction.calibrating.heater import HeaterCalibration, fit_heater_steps
from pipeline.reduction.exclusions import Omission
from pipeline.reduction.reduce import Reduction, reduce_log
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import file_hashes
from pipeline.render.units import ChosenUnits
from rigs.errors import InputError
from rigs.files.documents import Document
from rigs.files.rig import Rig, parse_rig

Done = TypeVar("Done", ReducedRun, CalibrationRun)


@dataclass(frozen=True)
class StudyTask:
    log: StudyLog
    calibrations: Sequence[CalibrationRun | FailedRun]  # those that it names
    units: ChosenUnits
    out: OutputFolder | None  # the study's

    def failure(self, cause: str) -> FailedRun:
        cause = self.in_study_terms(cause).removeprefix(f"{self.log.name}: ")
        return FailedRun(self.log.name, f"{self.log.name}: {cause}")

    def in_study_terms(self, text: str) -> str:
        """With each file under its name in the study, from wherever that was run."""
        for name in (*self.log.files, *self.log.settings_files):
            text = text.replace(str(self.log.home / name), name)
        return text


def attempt(work: Callable[[StudyTask], Done], task: StudyTask) -> Done | FailedRun:
    try:
        return work(task)
    except (InputError, ModelError) as error:
        return task.failure(str(error))
    except Exception as error:  # one strange file must not cost the whole study
        return task.failure(f"{type(error).__name__}: {error}")


def reduce_one(task: StudyTask) -> ReducedRun:
    planned, calibrations = task.log, _calibrations(task)
    log, declared = _read(planned)
    rig, hashes = _calibrated(declared, calibrations), _hashes(task, calibrations)
    reduction = _reduce(task, log, rig)
    doubts = [text for each in calibrations for text in cautions.of_use(each, declared, reduction)]
    reduction = replace(reduction, warnings=(*reduction.warnings, *doubts))
    points = reduction.points  # cached, so the report and the fits both get the change
    points["calibration"] = [_shared_by(calibrations, text) for text in points["calibration"]]
    if task.out:
        from pipeline.commands.reduce.report import write_run_report

        links = [BACK_TO_STUDY, *(each.link(up="../../") for each in calibrations)]
        folder = task.out.subfolder(planned.folder)
        write_run_report(reduction, hashes, folder, task.units, links, calibrations)
    run = ReducedRun.of(reduction, hashes)
    json = run.json | {"specimen": planned.entry.specimen, "calibrate_with": planned.calibrate_with}
    return replace(run, json=json, report=f"{planned.folder}/report.html")


def calibrate(task: StudyTask) -> CalibrationRun:
    planned, calibrations = task.log, _calibrations(task)
    log, declared = _read(planned)
    rig, hashes = _calibrated(declared, calibrations), _hashes(task, calibrations)
    assert isinstance(planned.entry, CalibrationEntry)
    if planned.entry.kind == "heater":
        reduction = _reduce(task, log, rig, by_steps=True)
        tracks = [step.verdict.track for step in reduction.steps]
        steps = cautions.usable_steps(fit_heater_steps(tracks, reduction.series, rig), rig)
        # Its points are not used, so what is doubtful about them does not matter.
        of_log = [*as_log(log, rig).warnings, *map(str, reduction.series.findings)]
        warnings = [*map(task.in_study_terms, of_log), *cautions.of_heater(steps, rig)]
        run = CalibrationRun.of(reduction, steps, planned.folder, warnings, hashes)
    else:
        assert planned.specimen  # the study file guarantees it
        bare = _changed(rig, merged(rig.document, {"parasitic_heat": None}))
        reduction = _reduce(task, log, bare)
        blank = cautions.usable_blank(measure_blank(reduction, planned.specimen))
        warnings = [*reduction.warnings, *cautions.of_blank(blank, planned.specimen)]
        run = CalibrationRun.of(reduction, blank, planned.folder, warnings, hashes)
    run = replace(run, calibrate_with=planned.calibrate_with)
    if task.out:
        from pipeline.commands.study.calibration_report import write_calibration_report

        folder = task.out.subfolder(planned.folder)
        write_calibration_report(run, reduction, calibrations, task.units, folder)
    return run


def _calibrations(task: StudyTask) -> list[CalibrationRun]:
    if failed := [each.source for each in task.calibrations if isinstance(each, FailedRun)]:
        raise InputError(f"its calibration {failed[0]} failed, so it was not reduced.")
    return [each for each in task.calibrations if isinstance(each, CalibrationRun)]


def _shared_by(calibrations: Sequence[CalibrationRun], digests: str) -> str:
    """A point's `calibration`, such that runs share a measured term whatever their rigs are."""
    for each in calibrations:
        digest = hashlib.sha256(repr(each.found).encode()).hexdigest()[:6]
        digests = re.sub(rf"\b{each.term}=\w+", f"{each.term}={digest}", digests)
    return digests


def _hashes(task: StudyTask, calibrations: Sequence[CalibrationRun]) -> dict[str, str]:
    path_of = task.log.home.joinpath
    paths = [*with_notes([*map(path_of, task.log.files)]), *map(path_of, task.log.settings_files)]
    own = {task.in_study_terms(path): digest for path, digest in file_hashes(paths).items()}
    return own | {name: digest for each in calibrations for name, digest in each.hashes.items()}


def _read(planned: StudyLog) -> tuple[Log, Rig]:
    """The log, and its rig before any calibration."""
    if planned.problem:
        raise InputError(planned.problem)
    log = join_logs(list(_logs(planned)))
    if planned.rig:
        return log, planned.rig
    if log.header is None:
        raise InputError("is not a boiloff run file, so the study must give it a `rig`.")
    changes = planned.entry.rig if isinstance(planned.entry.rig, dict) else {}
    return log, _changed(log.header.rig, changed_document(log.header.rig, changes))


def _logs(planned: StudyLog) -> Iterator[Log]:
    for name in planned.files:
        if not (planned.home / name).is_file():
            raise InputError(f"{name}: is not a file. Paths are relative to the study file.")
        yield read_log(planned.home / name, planned.rig)


def _changed(rig: Rig, document: Document) -> Rig:
    return parse_rig(document, rig.source, check_drivers=False)


def _calibrated(rig: Rig, calibrations: Sequence[CalibrationRun]) -> Rig:
    for each in calibrations:
        if isinstance(each.found, HeaterCalibration):
            rig = _changed(rig, with_gain(rig, each.found, each.meter))
        else:
            rig = _changed(rig, with_parasitic_heat(rig, each.found))
    return rig


def _reduce(task: StudyTask, log: Log, rig: Rig, *, by_steps: bool = False) -> Reduction:
    entry = task.log.entry
    reduction = reduce_log(
        log,
        rig,
        specimen=task.log.specimen,
        windows=entry.windows,
        method="steps" if by_steps else entry.method,
        exclude=[Omission(each.window, each.why) for each in entry.exclude],
        drop=[Omission(each.at, each.why) for each in entry.drop],
    )
    warnings = tuple(map(task.in_study_terms, reduction.warnings))
    return replace(reduction, source=task.log.name, warnings=warnings)
