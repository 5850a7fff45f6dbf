"""The report of a study, which links to that of each specimen, run and calibration."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from fits.points import combined, dates_of
from fits.readable import listed
from pipeline.commands.batches import Workers
from pipeline.commands.publishing import write_page
from pipeline.commands.reduce.result import ReducedRun
from pipeline.commands.study.calibrations import CalibrationRun, calibration_methods
from pipeline.commands.study.result import (
    BACK_TO_STUDY,
    Study,
    StudySpecimen,
    all_messages,
    is_simulated,
    logs_tables,
    specimens_table,
)
from pipeline.figures.points import specimens_picture
from pipeline.formats.points import for_csv
from pipeline.paper.apparatus import as_typeset
from pipeline.paper.methods import methods_chapter
from pipeline.paper.tables import paper_tables
from pipeline.render.blocks import Block, Chapter, Hyperlink, Report, Table
from pipeline.render.files import OutputFolder
from pipeline.render.provenance import provenance_section
from rigs.files.documents import Document


def write_study(
    study: Study, out: OutputFolder, workers: Workers, own_page: Callable[[OutputFolder], None]
) -> None:
    """Its data files, its `own_page`, and the page of each specimen that was fitted."""
    _write_data(study, out)
    pages = [partial(_write_specimen, each, out) for each in study.specimens if each.fit]
    workers.run_all([partial(own_page, out), *pages])


def study_page(study: Study, out: OutputFolder) -> None:
    write_page(out, "study", study.json(), study_report(study))


def _write_data(study: Study, out: OutputFolder) -> None:
    """The files that other commands read."""
    out.write_csv("points.csv", for_csv(study.points))
    if study.refit:
        study.refit.write_data(out)


def _write_specimen(specimen: StudySpecimen, top: OutputFolder) -> None:
    """A specimen's fit, in its folder of the study's."""
    out = top.subfolder(specimen.folder)
    assert specimen.outcome
    specimen.outcome.write_data(out)
    runs = [Hyperlink(f"Its run {run.source}", f"../../{run.report}") for run in specimen.runs]
    report = replace(specimen.outcome.report(), links=[BACK_TO_STUDY, *runs])
    write_page(out, "fit", specimen.outcome.json(), report)


def study_report(study: Study) -> Report:
    units, fits = study.units, list(study.fits.values())
    points = combined([each.used for each in study.specimens])
    runs = [run for run in study.runs if isinstance(run, ReducedRun)]
    applied = {name for run in runs for name in run.calibrate_with}
    calibrations = [
        each
        for each in study.calibrations
        if isinstance(each, CalibrationRun) and each.source in applied
    ]
    result: list[Block] = [
        *_incomplete(study),
        *filter(None, [study.keys.notes]),
        specimens_table(study),
        *specimens_picture(points, fits, units),
        *logs_tables(study),
        *_changes_table(study),
    ]
    chapters = []
    if runs:
        sentences, refit = calibration_methods(calibrations, units.heat), study.correlation
        chapters.append(
            methods_chapter(units, runs, fits, refit, calibrations=sentences, points=points)
        )
    if study.refit:
        blocks = [*study.refit.summary(), *study.refit.evidence()]
        chapters.append(Chapter("The correlation of α with bulk density", blocks))
    return Report(
        study.title,
        result,
        all_messages(study),
        [*chapters, provenance_section(study.hashes)],
        simulated=is_simulated(study),
        subtitle=dates_of(study.points),
        tables=paper_tables(points, fits, units),
    )


def _incomplete(study: Study) -> list[str]:
    """Said first, as the tables and the figure look whole without what failed."""
    failed = [log.source for log in (*study.calibrations, *study.runs) if log.verdict != "done"]
    failed += [f"the fit of {s.specimen.name}" for s in study.specimens if not s.is_complete]
    if not failed:
        return []
    return [f"This study is incomplete, as it has no result from {listed(failed)}."]


def _changes_table(study: Study) -> list[Table]:
    """What the study file says of single logs, beyond their specimens and exclusions."""
    entries = [(", ".join(run.logs), run) for run in study.keys.runs]
    rows = [
        [name, text]
        for name, entry in [*entries, *((each.log, each) for each in study.keys.calibrations)]
        if (text := "; ".join([*_changes(entry.rig), *filter(None, [entry.notes])]))
    ]
    return [Table(["log", "change or note"], rows, "Changes to the rig, and notes")] if rows else []


def _changes(rig: str | Document | None) -> list[str]:
    """A phrase for each key of the rig, and for each of its channels.

    >>> _changes({"full_mass": None, "channels": {"flow": {"gain": "1.02", "column": ["A", "B"]}}})
    ['full_mass: removed', 'flow: gain 1.02, column A and B']
    >>> _changes({"parasitic_heat": "0.1 W +- 5 %"})
    ['parasitic_heat: 0.1 W ± 5 %']
    """
    if not isinstance(rig, dict):
        return [f"the rig of {rig}"] if rig else []
    keys = {key: value for key, value in rig.items() if key != "channels"}
    channels = rig.get("channels")
    keys |= channels if isinstance(channels, dict) else {}
    return [f"{key}: {_phrase(key, value)}" for key, value in keys.items()]


def _phrase(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} {_phrase(name, item)}" for name, item in value.items())
    if isinstance(value, list):
        return " and ".join(_phrase(key, item) for item in value)
    return "removed" if value is None else as_typeset(key, value)
