"""What `reduce` gives: its runs, as tables and as JSON."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from fits.messages import Message, Voice, worded
from fits.points import combined, dates_of, texts_of
from fits.readable import MISSING
from pipeline.commands.batches import FailedRun
from pipeline.commands.note import notes_json
from pipeline.commands.publishing import Outcome
from pipeline.commands.reduce.tables import exclusions_table, layers_table, result_table
from pipeline.formats.notes import Note
from pipeline.formats.points import for_csv
from pipeline.reduction.reduce import Reduction
from pipeline.reduction.vent import VentDrop
from pipeline.render.blocks import Block, Chapter, Hyperlink, Report, Table
from pipeline.render.files import OutputFolder, strict_json
from pipeline.render.provenance import provenance_section
from pipeline.render.units import ChosenUnits, DisplayUnits
from pipeline.render.voices import on_command_line
from rigs.files.rig import Rig


@dataclass(frozen=True)
class ReducedRun:
    """A reduction without its evidence: small enough to keep for a whole archive."""

    source: str
    points: pd.DataFrame
    rig: Rig
    messages: tuple[Message, ...]
    hashes: dict[str, str]
    simulated: bool
    masked: dict[str, dict[str, int]]
    excluded: list[dict[str, Any]]
    notes: tuple[Note, ...]
    happened: list[dict[str, Any]]
    vent_drop: VentDrop | None
    layers: pd.DataFrame
    report: str = ""  # its page in a batch, from the batch's own
    specimen: str = ""  # in a study: its name there, and the calibrations that it names
    calibrate_with: tuple[str, ...] = ()

    @staticmethod
    def of(reduction: Reduction, hashes: dict[str, str]) -> "ReducedRun":
        kept = ("source", "points", "rig", "messages", "simulated", "masked", "excluded", "notes")
        values = {
            name: getattr(reduction, name) for name in (*kept, "happened", "vent_drop", "layers")
        }
        return ReducedRun(hashes=hashes, **values)

    @property
    def usable_points(self) -> int:
        has_value = (self.points["k_eff"] > 0) | (self.rig.geometry is None)
        return int((has_value & (self.points["status"] != "unsettled")).sum())

    @property
    def verdict(self) -> str:
        return "done" if self.usable_points else "no usable point"

    def json(self, voice: Voice) -> dict[str, Any]:
        shape, steady = self.rig.shape_factor, self.rig.steady
        is_fitted = (self.points["method"] == "conduction fit").any()
        of_study = {"specimen": self.specimen, "calibrate_with": self.calibrate_with}
        return {
            "source": self.source,
            "error": None,
            "usable_points": self.usable_points,
            "simulated": self.simulated,
            "method": "conduction fit" if is_fitted else "steps",
            "masked": self.masked,
            "shape_factor": shape and {"method": shape.method, "value": shape.value},
            "vent_drop": self.vent_drop and asdict(self.vent_drop),
            "steady": {"window": steady.window.value, "tolerance": steady.tolerance.value},
            "rig": self.rig.document,
            "excluded": self.excluded,
            "notes": notes_json(self.notes),
            **(of_study if self.specimen else {}),
        }


def messages_of_batch(runs: Sequence[ReducedRun]) -> list[Message]:
    """Each under its run's name. What holds for all, as a rig's warning does, is said once."""
    said = [set(worded(run.messages)) for run in runs]
    common = set.intersection(*said) if len(runs) > 1 else set()
    return [
        *(
            each.about("Every run")
            for run in runs[:1]
            for each in run.messages
            if str(each) in common
        ),
        *(
            each if str(each).startswith(run.source) else each.about(run.source)
            for run in runs
            for each in run.messages
            if str(each) not in common
        ),
    ]


@dataclass(frozen=True)
class ReduceResult(Outcome):
    runs: Sequence[ReducedRun | FailedRun]
    is_batch: bool
    units: ChosenUnits | None = None

    @property
    def reduced(self) -> list[ReducedRun]:
        return [run for run in self.runs if isinstance(run, ReducedRun)]

    @property
    def done(self) -> bool:
        """Whether every run gave a usable point."""
        return all(run.verdict == "done" for run in self.runs)

    @property
    def points(self) -> pd.DataFrame:
        return combined([run.points for run in self.reduced])

    @property
    def excluded(self) -> list[dict[str, Any]]:
        return [each for run in self.reduced for each in run.excluded]

    def values(self) -> dict[str, Any]:
        return {
            "points": self.points.to_dict("records"),
            "runs": [run.json(on_command_line) for run in self.runs],
            "excluded": self.excluded,
            "events": [each for run in self.reduced for each in run.happened],
            "layers": [each for run in self.reduced for each in run.layers.to_dict("records")],
        }

    def write_files(self, out: OutputFolder) -> None:
        """Each run has written its own report."""
        out.write("result.json", strict_json(self.json()) + "\n")
        if self.is_batch:
            from pipeline.render.html import write_report

            out.write_csv("points.csv", for_csv(self.points))
            write_report(self._batch_report(), out, "reduce")

    def _batch_report(self) -> Report:
        from pipeline.figures.points import specimens_picture
        from pipeline.paper.methods import methods_chapter
        from pipeline.paper.tables import paper_tables

        if not self.reduced:
            return Report("Boil-off tests", [self._linked_summary()], self.messages, [])
        points, units = self.points, self.units_of(self.reduced[0])
        return Report(
            "Boil-off tests",
            [self._linked_summary(), *specimens_picture(points, [], units)],
            self.messages,
            [
                methods_chapter(units, self.reduced),
                Chapter("Points", self.tables()),
                provenance_section(self.hashes),
            ],
            simulated=any(run.simulated for run in self.reduced),
            subtitle=dates_of(points),
            tables=paper_tables(points, [], units),
        )

    def _linked_summary(self) -> Table:
        """With each run's specimen and dates, and a link to its own report."""
        summary, rows = self.summary(), []
        for run, (source, *rest) in zip(self.runs, summary.texts, strict=True):
            if isinstance(run, ReducedRun):
                specimen = ", ".join(texts_of(run.points, "specimen").unique()) or MISSING
                dates = dates_of(run.points) or MISSING
                rows.append([Hyperlink(source, run.report), specimen, dates, *rest])
            else:
                rows.append([source, MISSING, MISSING, *rest])
        return replace(
            summary, columns=["log", "specimen", "date", *summary.columns[1:]], rows=rows
        )

    def units_of(self, run: ReducedRun) -> DisplayUnits:
        return DisplayUnits.of(run.rig.pressure_unit, self.units)

    def tables(self) -> list[Block]:
        filled = [run for run in self.reduced if len(run.points)]
        points = [result_table(run.points, self.units_of(run), run.source) for run in filled]
        layers = [table for run in filled for table in layers_table(run.layers, self.units_of(run))]
        return [*points, *layers, *exclusions_table(self.excluded)]

    def blocks(self) -> list[Block]:
        return [*self.tables(), self.summary()] if self.is_batch else self.tables()

    def summary(self) -> Table:
        rows = []
        for run in self.runs:
            statuses = list(run.points["status"]) if isinstance(run, ReducedRun) else []
            rows.append([run.source, run.verdict, tally(statuses)])
        note = f"{len(self.runs)} log(s): {tally([run.verdict for run in self.runs])}."
        return Table(["log", "result", "points"], rows, "Summary", note)


def tally(labels: Sequence[str]) -> str:
    """As in ``5 steady, 1 unsettled``."""
    return ", ".join(f"{count} {label}" for label, count in Counter(labels).items()) or "none"
