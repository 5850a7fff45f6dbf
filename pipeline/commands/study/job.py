"""The stages of a study in their order: calibrations, runs, fits and the refit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike
from pathlib import Path

from fits.correlation.fit import DERIVED_UNCERTAINTY, fit_correlation
from fits.correlation.law import powder_of
from fits.errors import ModelError
from fits.messages import Message
from fits.points import combined
from fits.specimen.fit import fit_specimen
from pipeline.commands.batches import FailedRun, Progress, Workers, counting
from pipeline.commands.fit.result import FitOutcome
from pipeline.commands.publishing import publish
from pipeline.commands.reduce.result import ReducedRun
from pipeline.commands.refit.result import RefitOutcome
from pipeline.commands.study.calibrations import CalibrationRun
from pipeline.commands.study.plan import StudyLog, StudyPlan, plan_study
from pipeline.commands.study.result import Study, StudySpecimen
from pipeline.commands.study.tasks import StudyTask, calibrate, reduce_one
from pipeline.commands.study.wording import OfStudy
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import file_hashes
from pipeline.render.text import distinct_stems
from pipeline.render.units import DisplayUnits
from rigs.errors import InputError
from rigs.files.specimen import Specimen


def run_study(
    path: str | PathLike[str],
    out: str | PathLike[str] | None = None,
    *,
    parallel: bool = False,
    progress: Progress | None = None,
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
    with Workers(parallel=parallel) as workers:
        folder = None if out is None else Path(out)
        return publish(
            folder,
            "study",
            lambda files: _Written(
                carry_out(plan, files, workers, progress), plan.path.parent, workers
            ),
        ).study


@dataclass(frozen=True)
class _Written:
    """A study on its way into a folder. Its files are named as from `home`."""

    study: Study
    home: Path
    workers: Workers

    def made_from(self) -> tuple[dict[str, str], dict[str, object]]:
        return {str(self.home / name): digest for name, digest in self.study.hashes.items()}, {}

    def write_files(self, out: OutputFolder) -> None:
        from pipeline.commands.study.report import study_page, write_study

        write_study(self.study, out, self.workers, partial(study_page, self.study))

    def noting(self, remarks: Sequence[Message]) -> "_Written":
        return replace(self, study=replace(self.study, cautions=[*self.study.cautions, *remarks]))


def carry_out(
    plan: StudyPlan, out: OutputFolder | None, workers: Workers, progress: Progress | None
) -> Study:
    """With the report of each calibration and run under `out`."""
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
    return Study(
        title=plan.keys.title or plan.path.stem,
        keys=plan.keys,
        units=units,
        calibrations=calibrations,
        runs=runs,
        specimens=specimens,
        refit=refit,
        cautions=[*plan.messages, *problems],
        hashes=hashes,
    )


def _reduce_all(
    plan: StudyPlan, out: OutputFolder | None, workers: Workers, progress: Progress | None
) -> tuple[list[CalibrationRun | FailedRun], list[ReducedRun | FailedRun]]:
    """Each in the study file's order."""
    calibrations: dict[str, CalibrationRun | FailedRun] = {}
    on_end = counting(progress, len(plan.calibrations) + len(plan.runs))

    def tasks(logs: Sequence[StudyLog]) -> list[StudyTask]:
        return [
            StudyTask(log, [calibrations[name] for name in log.calibrate_with], plan.units, out)
            for log in logs
        ]

    for rests_on_another in (False, True):  # as a blank may on a heater run
        logs = [log for log in plan.calibrations if bool(log.calibrate_with) == rests_on_another]
        calibrations |= {
            each.source: each for each in workers.run_batch(calibrate, tasks(logs), on_end)
        }
    runs = workers.run_batch(reduce_one, tasks(plan.runs), on_end)
    return [calibrations[log.name] for log in plan.calibrations], runs


def _hashes(runs: Sequence[ReducedRun | CalibrationRun]) -> dict[str, str]:
    return {name: digest for run in runs for name, digest in run.hashes.items()}


def _fitted(
    specimen: Specimen,
    folder: str,
    reduced: Sequence[ReducedRun],
    plan: StudyPlan,
    units: DisplayUnits,
) -> StudySpecimen:
    runs = [run for run in reduced if run.specimen == specimen.name]
    points = combined([run.points for run in runs])
    unfitted = StudySpecimen(specimen, runs, points, folder)
    if points.empty:
        return replace(unfitted, error=OfStudy.NO_POINT())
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
        return replace(unfitted, error=error.message)
    outcome = FitOutcome(
        fit,
        units,
        messages=fit.messages,
        hashes=_hashes(runs),
        settings={"vary": vary, "extrapolated": extrapolated},
    )
    return replace(unfitted, outcome=outcome)


def _refitted(
    specimens: Sequence[StudySpecimen], plan: StudyPlan, units: DisplayUnits, hashes: dict[str, str]
) -> tuple[RefitOutcome | None, list[Message]]:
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
        return None, [OfStudy.NOT_REFITTED(cause=error.message)]
    if not any(entry.is_used and not entry.bundled for entry in refit.specimens):
        return None, [OfStudy.NO_ALPHA()]
    outcome = RefitOutcome(
        refit,
        all(each.is_complete for each in specimens),
        fits,
        units,
        messages=refit.messages,
        hashes=hashes,
        settings={"reference": plan.reference, "degree": degree, "derived_uncertainty": u_derived},
    )
    return outcome, []
