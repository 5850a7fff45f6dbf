"""One run or calibration of a study, from its log to its report. These run side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fits.messages import Message, plain
from pipeline.commands.batches import FailedRun
from pipeline.commands.reduce.result import ReducedRun
from pipeline.commands.study import cautions
from pipeline.commands.study.calibrations import CalibrationRun, calibration_methods
from pipeline.commands.study.plan import StudyLog
from pipeline.commands.study.result import BACK_TO_STUDY
from pipeline.commands.study.rig_changes import changed_document
from pipeline.formats.notes import notes_path
from pipeline.formats.study import CalibrationEntry, merged
from pipeline.reading.joining import join_logs
from pipeline.reading.logs import Log
from pipeline.reading.read_log import as_log, read_log
from pipeline.reduction.calibrating.applying import with_gain, with_parasitic_heat
from pipeline.reduction.calibrating.blank import measure_blank
from pipeline.reduction.calibrating.heater import HeaterCalibration, fit_heater_steps
from pipeline.reduction.digests import digest
from pipeline.reduction.events.event import Omission
from pipeline.reduction.reduce import Reduction, reduce_log
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import file_hashes
from pipeline.render.units import ChosenUnits, DisplayUnits
from rigs.errors import InputError
from rigs.files.documents import Document
from rigs.files.rig import Rig, parse_rig


@dataclass(frozen=True)
class StudyTask:
    log: StudyLog
    calibrations: Sequence[CalibrationRun | FailedRun]  # those that it names
    units: ChosenUnits
    out: OutputFolder | None  # the study's

    def failure(self, cause: Message) -> FailedRun:
        cause, name = self.in_study_terms(cause), self.log.name
        return FailedRun(name, cause if str(cause).startswith(f"{name}: ") else cause.about(name))

    def in_study_terms(self, message: Message) -> Message:
        """With each file under its name in the study, from wherever that was run."""
        for name in (*self.log.files, *self.log.settings_files):
            message = message.renamed(str(self.log.home / name), name)
        return message


def reduce_one(task: StudyTask) -> ReducedRun:
    planned, calibrations = task.log, _calibrations(task)
    log, declared = _read(planned)
    rig, hashes = _calibrated(declared, calibrations), _hashes(task, calibrations)
    reduction = _reduce(task, log, rig)
    doubts = [text for each in calibrations for text in cautions.of_use(each, declared, reduction)]
    # Runs share a measured term whatever their rigs are.
    measured = {each.term: digest(repr(each.found)) for each in calibrations}
    reduction = replace(reduction, messages=(*reduction.messages, *doubts), calibrated=measured)
    if task.out:
        from pipeline.commands.reduce.report import write_run_report

        links = [BACK_TO_STUDY, *(each.link(up="../../") for each in calibrations)]
        folder = task.out.subfolder(planned.folder)
        heat = DisplayUnits.of(None, task.units).heat
        write_run_report(
            reduction, hashes, folder, task.units, links, [*calibration_methods(calibrations, heat)]
        )
    return replace(
        ReducedRun.of(reduction, hashes),
        report=f"{planned.folder}/report.html",
        specimen=str(planned.entry.specimen),
        calibrate_with=planned.calibrate_with,
    )


def calibrate(task: StudyTask) -> CalibrationRun:
    planned, calibrations = task.log, _calibrations(task)
    log, declared = _read(planned)
    rig, hashes = _calibrated(declared, calibrations), _hashes(task, calibrations)
    assert isinstance(planned.entry, CalibrationEntry)
    if planned.entry.kind == "heater":
        reduction = _reduce(task, log, rig, by_steps=True)
        signals = [step.estimate.signal for step in reduction.steps]
        steps = cautions.usable_steps(fit_heater_steps(signals, reduction.series, rig), rig)
        # Its points are not used, so what is doubtful about them does not matter.
        of_log = [*plain(as_log(log, rig).warnings), *reduction.series.messages]
        messages = [*map(task.in_study_terms, of_log), *cautions.of_heater(steps, rig)]
        run = CalibrationRun.of(reduction, steps, planned.folder, messages, hashes)
    else:
        assert planned.specimen  # the study file guarantees it
        bare = _changed(rig, merged(rig.document, {"parasitic_heat": None}))
        reduction = _reduce(task, log, bare)
        points = [step.point for step in reduction.steps]
        blank = cautions.usable_blank(
            measure_blank(points, reduction.series, bare, planned.specimen)
        )
        messages = [*reduction.messages, *cautions.of_blank(blank, planned.specimen)]
        run = CalibrationRun.of(reduction, blank, planned.folder, messages, hashes)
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


def _hashes(task: StudyTask, calibrations: Sequence[CalibrationRun]) -> dict[str, str]:
    home, logs = task.log.home, [Path(name) for name in task.log.files]
    notes = [path for path in map(notes_path, logs) if (home / path).is_file()]
    names = [*task.log.files, *(path.as_posix() for path in notes), *task.log.settings_files]
    own = {name: file_hashes([home / name])[str(home / name)] for name in names}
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
    messages = tuple(map(task.in_study_terms, reduction.messages))
    return replace(reduction, source=task.log.name, messages=messages)
