"""The stages of a study in their order: calibrations, runs, fits and the refit."""

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from fits.correlation.fit import DERIVED_UNCERTAINTY, fit_correlation
from fits.correlation.law import powder_of
from fits.errors import ModelError
from fits.specimen.fit import fit_specimen
from pipeline.commands.batches import Workers
from pipeline.commands.fit.result import FitOutcome
from pipeline.commands.reduce.result import FailedRun, ReducedRun
from pipeline.commands.reduce.runs import PROCESS_DIED
from pipeline.commands.refit.result import RefitOutcome
from pipeline.commands.study.calibrations import CalibrationRun
from pipeline.commands.study.plan import StudyLog, StudyPlan, plan_study
from pipeline.commands.study.result import Study, StudySpecimen
from pipeline.commands.study.tasks import Done, StudyTask, attempt, calibrate, reduce_one
from pipeline.formats.points import combined
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import file_hashes
from pipeline.render.result_folder import ResultFolder
from pipeline.render.text import distinct_stems
from pipeline.render.units import DisplayUnits
from pipeline.render.voices import with_flags
from rigs.errors import InputError
from rigs.files.specimen import Specimen

# Told what has ended, how many things have, and how many there are.
StudyProgress = Callable[[str, int, int], None]


def run_study(
    path: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    parallel: bool = False,
    progress: StudyProgress | None = None,
) -> Study:
    """Reduce every log of a study, fit each specimen, and refit the correlation.

    Parameters
    ----------
    path
        The study file.
    out
        A folder for report.html, the tables and the figures. Without it nothing is written.
    parallel
        Use all cores, as the command does. The new processes import the main script again, so a
        script must then make this call under ``if __name__ == "__main__":``.
    progress
        Called as each log ends, with a line of text, how many have ended and how many there are.

    Returns
    -------
    Study
        A run that fails is listed in its `failures`, and does not stop the rest.

    Raises
    ------
    InputError
        For a mistake in the study file, its rigs or its specimens.
    """
    if not isinstance(path, str | PathLike):
        raise InputError(
            "path: a study is a file, as its logs are named from there. Save it first."
        )
    plan = plan_study(Path(path))
    if out is None:
        with Workers(parallel=parallel) as workers:
            return carry_out(plan, None, workers, progress)
    from pipeline.commands.study.report import write_study

    with ResultFolder(Path(out), "study") as folder, Workers(parallel=parallel) as workers:
        study = carry_out(plan, folder.files, workers, progress)
        write_study(study, folder.files)
        hashes = {str(plan.path.parent / name): digest for name, digest in study.hashes.items()}
        remarks = folder.publish(hashes, {})
    return replace(study, cautions=[*study.cautions, *remarks])


def carry_out(
    plan: StudyPlan, out: OutputFolder | None, workers: Workers, progress: StudyProgress | None
) -> Study:
    """With the report of each calibration, run and specimen under `out`, but not the study's."""
    hashes = {plan.path.name: file_hashes([plan.path])[str(plan.path)]}
    calibrations, runs = _reduce_all(plan, out, workers, progress)
    calibrated = [each for each in calibrations if isinstance(each, CalibrationRun)]
    reduced = [run for run in runs if isinstance(run, ReducedRun)]
    hashes |= _hashes([*reduced, *calibrated])
    units = DisplayUnits.of(reduced[0].rig.pressure_unit if reduced else None, plan.units)
    specimens = [
        _fitted(plan.specimens[name], f"specimens/{stem}", reduced, plan, units)
        for name, stem in zip(plan.specimens, distinct_stems(plan.specimens), strict=True)
    ]
    refit, problems = _refitted(specimens, plan, units, hashes)
    if out:
        _write_fits(specimens, out, workers)
    return Study(
        title=plan.keys.title or plan.path.stem,
        keys=plan.keys,
        units=units,
        calibrations=calibrations,
        runs=runs,
        specimens=specimens,
        refit=refit,
        cautions=[*plan.warnings, *problems],
        hashes=hashes,
    )


def _reduce_all(
    plan: StudyPlan, out: OutputFolder | None, workers: Workers, progress: StudyProgress | None
) -> tuple[list[CalibrationRun | FailedRun], list[ReducedRun | FailedRun]]:
    """Each in the study file's order."""
    calibrations: dict[str, CalibrationRun | FailedRun] = {}
    ended, total = itertools.count(1), len(plan.calibrations) + len(plan.runs)

    def stage(
        work: Callable[[StudyTask], Done], logs: Sequence[StudyLog]
    ) -> list[Done | FailedRun]:
        tasks = [
            StudyTask(log, [calibrations[name] for name in log.calibrate_with], plan.units, out)
            for log in logs
        ]
        results = {}
        for number, done in workers.run(functools.partial(attempt, work), tasks):
            result = results[number] = done or tasks[number].failure(PROCESS_DIED)
            if progress:
                progress(f"{result.source}: {result.verdict}", next(ended), total)
        return [results[number] for number in range(len(tasks))]

    for rests_on_another in (False, True):  # as a blank may on a heater run
        logs = [log for log in plan.calibrations if bool(log.calibrate_with) == rests_on_another]
        calibrations |= {each.source: each for each in stage(calibrate, logs)}
    return [calibrations[log.name] for log in plan.calibrations], stage(reduce_one, plan.runs)


def _hashes(runs: Sequence[ReducedRun | CalibrationRun]) -> dict[str, str]:
    return {name: digest for run in runs for name, digest in run.hashes.items()}


def _fitted(
    specimen: Specimen,
    folder: str,
    reduced: Sequence[ReducedRun],
    plan: StudyPlan,
    units: DisplayUnits,
) -> StudySpecimen:
    runs = [run for run in reduced if run.json["specimen"] == specimen.name]
    points = combined([run.points for run in runs])
    unfitted = StudySpecimen(specimen, runs, points, folder)
    if points.empty:
        return replace(unfitted, error="its runs gave no point.")
    if not specimen.model.fittable:
        return unfitted
    vary = [name for name in plan.keys.fit.vary if name in specimen.model.fittable]
    extrapolated = plan.keys.fit.extrapolated
    try:
        gap = specimen.gap(runs[0].rig) if specimen.model.needs_gap else None
        if gap and any(run.rig.geometry != runs[0].rig.geometry for run in runs):
            raise InputError("its k_eff depends on the gap, which differs between its runs.")
        fit = fit_specimen(specimen, points, vary=vary, extrapolated=extrapolated, gap=gap)
    except (InputError, ModelError) as error:
        return replace(unfitted, error=with_flags(str(error)))
    outcome = FitOutcome(
        fit,
        units,
        warnings=[*map(with_flags, fit.warnings)],
        hashes=_hashes(runs),
        settings={"vary": vary, "extrapolated": extrapolated},
    )
    return replace(unfitted, outcome=outcome)


def _refitted(
    specimens: Sequence[StudySpecimen], plan: StudyPlan, units: DisplayUnits, hashes: dict[str, str]
) -> tuple[RefitOutcome | None, list[str]]:
    """The correlation of the powders; or, if they give none, why."""
    fits = [each.fit for each in specimens if each.fit and powder_of(each.fit.model)]
    if not fits:
        return None, []
    degree = plan.keys.refit.degree
    u_derived = plan.keys.refit.derived_uncertainty or DERIVED_UNCERTAINTY
    try:
        refit = fit_correlation(
            fits, reference=plan.reference, degree=degree, derived_uncertainty=u_derived
        )
    except ModelError as error:
        return None, [f"The correlation was not refitted: {with_flags(str(error))}"]
    if not any(entry.is_used and not entry.bundled for entry in refit.specimens):
        return None, ["The correlation was not refitted, as no specimen of the study gave an α."]
    outcome = RefitOutcome(
        refit,
        all(each.is_complete for each in specimens),
        fits,
        units,
        warnings=[*map(with_flags, refit.warnings)],
        hashes=hashes,
        settings={"reference": plan.reference, "degree": degree, "derived_uncertainty": u_derived},
    )
    return outcome, []


def _write_fits(specimens: Sequence[StudySpecimen], out: OutputFolder, workers: Workers) -> None:
    from pipeline.commands.study.report import write_specimen

    tasks = [(each, out) for each in specimens if each.fit]
    for number, page in workers.run(write_specimen, tasks):
        if page is None:  # again here, where the error is not lost with its process
            write_specimen(tasks[number])
