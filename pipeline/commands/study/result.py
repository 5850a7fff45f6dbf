"""What `study` gives: its calibrations, runs, fits and refit, as tables and as JSON."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fits.correlation.result import CorrelationFit
from fits.messages import Message, worded
from fits.points import combined, dates_of
from fits.readable import MISSING, significant, typeset, with_uncertainty
from fits.specimen.estimates import Estimate, SpecimenFit, used_points
from fits.summary import Summarised, Summary
from pipeline.commands.batches import FailedRun
from pipeline.commands.fit.result import FitOutcome
from pipeline.commands.reduce.result import ReducedRun, messages_of_batch, tally
from pipeline.commands.reduce.tables import exclusions_table
from pipeline.commands.refit.result import RefitOutcome
from pipeline.commands.study.calibrations import CalibrationRun
from pipeline.commands.study.wording import OfStudy
from pipeline.formats.study import StudyFile
from pipeline.render.blocks import Block, Hyperlink, Table
from pipeline.render.provenance import record
from pipeline.render.units import DisplayUnits
from pipeline.render.voices import in_study
from rigs.files.specimen import Specimen

BACK_TO_STUDY = Hyperlink("The whole study", "../../report.html")


@dataclass(frozen=True)
class StudySpecimen:
    """A specimen with its runs. It has no fit if that failed, or its model has nothing to fit."""

    specimen: Specimen
    runs: Sequence[ReducedRun]
    points: pd.DataFrame  # all that its runs gave
    folder: str  # of its report, in the study's
    outcome: FitOutcome | None = None
    error: Message | None = None

    @property
    def fit(self) -> SpecimenFit | None:
        return self.outcome.fit if self.outcome else None

    @property
    def is_complete(self) -> bool:
        return not self.error and (self.fit is None or self.fit.is_of_one_specimen)

    @property
    def used(self) -> pd.DataFrame:
        """The points of its fit; with none, those that a fit would take."""
        if self.fit:
            return used_points([self.fit])
        return self.points[~self.points["status"].isin(["unsettled", "extrapolated"])]

    def json(self) -> dict[str, Any]:
        parameters = self.fit.parameters if self.fit else {}
        alpha = parameters.get("alpha", Estimate())
        return {
            "name": self.specimen.name,
            "material": self.specimen.material,
            "provenance": self.fit.provenance if self.fit else self.specimen.provenance,
            "alpha": alpha.value,
            "u_alpha": alpha.u,
            "parameters": {name: vars(estimate) for name, estimate in parameters.items()},
            "error": self.error and self.error.worded(in_study),
            "points": self.used.to_dict("records"),
        }

    def row(self) -> list[str]:
        name, fit = self.specimen.name, self.fit
        fitted = [_parameter(fit, each) for each in fit.parameters] if fit else []
        return [
            Hyperlink(name, f"{self.folder}/report.html") if fit else name,
            self.specimen.material,
            typeset(str(self.specimen.document.get("bulk_density", MISSING))),
            str(len(self.runs)),
            str(len(self.used)),
            "; ".join(fitted) or ("failed" if self.error else "nothing to fit"),
        ]


def _parameter(fit: SpecimenFit, name: str) -> str:
    estimate, parameter = fit.parameters[name], fit.model.fittable[name]
    if estimate.value and estimate.u:
        value = with_uncertainty(estimate.value / parameter.scale, estimate.u / parameter.scale)
        return f"{parameter.label} = {value}"
    if estimate.upper_limit:
        return f"{parameter.label} < {significant(estimate.upper_limit / parameter.scale, 2)}"
    return f"{parameter.label} is not determined"


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(Summarised):
    """What `run_study` returns. Its `points`, `fits` and `correlation` are in SI.

    Attributes
    ----------
    title
        Of the study file, or else its name.
    keys, units, calibrations, runs, specimens, refit, cautions, hashes
        What the report is made from. These are not public; `json` has their numbers.
    """

    title: str
    keys: StudyFile
    units: DisplayUnits
    calibrations: Sequence[CalibrationRun | FailedRun]
    runs: Sequence[ReducedRun | FailedRun]
    specimens: Sequence[StudySpecimen]
    refit: RefitOutcome | None
    cautions: Sequence[Message]  # about the study as a whole
    hashes: Mapping[str, str]  # of its files, named as from its folder

    def _summary(self) -> Summary:
        headings = ("name", "material", "alpha", "u_alpha")
        rows = [each.json() for each in self.specimens]
        columns = {heading: [row[heading] for row in rows] for heading in headings}
        columns["points"] = [len(row["points"]) for row in rows]
        title = f"{self.title}, SIMULATED" if is_simulated(self) else self.title
        return Summary(title, columns, self.warnings)

    @property
    def points(self) -> pd.DataFrame:
        """Of all runs, with the columns of points.csv. Those that were dropped are not there."""
        return combined([run.points for run in self._reduced])

    @property
    def fits(self) -> dict[str, SpecimenFit]:
        """Of each specimen that has one, by its name in the study."""
        return {each.specimen.name: each.fit for each in self.specimens if each.fit}

    @property
    def correlation(self) -> CorrelationFit | None:
        """The refit of α against bulk density; None if no powder gave one."""
        return self.refit.refit if self.refit else None

    @property
    def excluded(self) -> list[dict[str, Any]]:
        """Every stretch and point that was left out, as in `Reduction.excluded`."""
        return [
            each
            for runs in (self._reduced, self._calibrated)
            for run in runs
            for each in run.excluded
        ]

    @property
    def failures(self) -> list[str]:
        """What failed and why, as sentences. It is empty if everything gave its result."""
        return [*worded(_failures(self), in_study)]

    @property
    def warnings(self) -> list[str]:
        """The failures, and then all else to read before the numbers are used."""
        return [*worded(all_messages(self), in_study)]

    @property
    def _reduced(self) -> list[ReducedRun]:
        return [run for run in self.runs if isinstance(run, ReducedRun)]

    @property
    def _calibrated(self) -> list[CalibrationRun]:
        return [each for each in self.calibrations if isinstance(each, CalibrationRun)]

    def json(self) -> dict[str, Any]:
        """What ``boiloff study --json`` prints."""
        unknown = {"flow_gain": None, "parasitic_heat": None, "error": None}
        calibrations = [
            {"log": entry.log, "kind": entry.kind} | unknown | each.json(in_study)
            for entry, each in zip(self.keys.calibrations, self.calibrations, strict=True)
        ]
        refit = self.refit.values() if self.refit else None
        return {
            "title": self.title,
            "specimens": [each.json() for each in self.specimens],
            "coefficients": refit and refit["coefficients"],
            "refit": refit,
            "calibrations": calibrations,
            "runs": [run.json(in_study) for run in self.runs],
            "excluded": self.excluded,
            "warnings": self.warnings,
            "record": record(self.hashes, self.keys.model_dump(exclude_defaults=True)),
        }

    def blocks(self) -> list[Block]:
        """The tables that the command prints."""
        refit = self.refit.summary() if self.refit else []
        return [specimens_table(self), *refit, *logs_tables(self)]


def _failures(study: Study) -> Iterator[Message]:
    yield from (
        log.error for log in (*study.calibrations, *study.runs) if isinstance(log, FailedRun)
    )
    yield from (
        OfStudy.NO_USABLE_POINT().about(run.source)
        for run in study._reduced
        if not run.usable_points
    )
    for each in study.specimens:
        if not each.is_complete:
            yield (each.error or OfStudy.CONTRADICTORY()).about(f"The fit of {each.specimen.name}")


def all_messages(study: Study) -> list[Message]:
    fitted = [(each.specimen.name, each.outcome) for each in study.specimens if each.outcome]
    return [
        *(failure.about("Failed") for failure in _failures(study)),
        *study.cautions,
        *(each.about(run.source) for run in study._calibrated for each in run.messages),
        *messages_of_batch(study._reduced),
        *(each.about(name) for name, outcome in fitted for each in outcome.messages),
        *(study.refit.messages if study.refit else ()),
    ]


def is_simulated(study: Study) -> bool:
    runs = (run.simulated for run in study._reduced)
    return any(runs) or any(each.simulated for each in study._calibrated)


def specimens_table(study: Study) -> Table:
    columns = ["specimen", "material", "bulk density", "runs", "points", "fit"]
    note = "± is one standard uncertainty."
    if is_simulated(study):
        note += " It rests on SIMULATED data, and is not a measurement."
    return Table(columns, [each.row() for each in study.specimens], "Specimens", note)


def logs_tables(study: Study) -> list[Table]:
    """The runs, the calibrations, and what was left out."""
    runs = [
        [
            Hyperlink(run.source, run.report),
            run.specimen,
            dates_of(run.points) or MISSING,
            tally(list(run.points["status"])),
            ", ".join(run.calibrate_with) or MISSING,
        ]
        if isinstance(run, ReducedRun)
        else [run.source, MISSING, MISSING, "failed", MISSING]
        for run in study.runs
    ]
    calibrations = [
        [each.link(), entry.kind, each.result(study.units.heat)]
        if isinstance(each, CalibrationRun)
        else [each.source, entry.kind, "failed"]
        for entry, each in zip(study.keys.calibrations, study.calibrations, strict=True)
    ]
    columns = ["log", "specimen", "date", "points", "calibrated with"]
    if not calibrations:
        return [
            Table(columns[:-1], [run[:-1] for run in runs], "Runs"),
            *exclusions_table(study.excluded),
        ]
    return [
        Table(columns, runs, "Runs"),
        Table(["log", "kind", "result"], calibrations, "Calibrations"),
        *exclusions_table(study.excluded),
    ]
