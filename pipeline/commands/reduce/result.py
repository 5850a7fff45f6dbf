"""What `reduce` gives: its runs, as tables and as JSON."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from pipeline.commands.note import notes_json
from pipeline.commands.reduce.tables import exclusions_table, result_table
from pipeline.formats.points import combined
from pipeline.reduction.reduce import Reduction
from pipeline.render.blocks import Block, Table
from pipeline.render.provenance import record
from pipeline.render.units import ChosenUnits, DisplayUnits
from rigs.files.rig import Rig


@dataclass(frozen=True)
class ReducedRun:
    """A reduction without its evidence: small enough to keep for a whole archive."""

    source: str
    points: pd.DataFrame
    rig: Rig
    warnings: tuple[str, ...]
    hashes: dict[str, str]
    json: dict[str, Any]
    report: str = ""  # its page in a batch, from the batch's own

    @staticmethod
    def of(reduction: Reduction, hashes: dict[str, str]) -> "ReducedRun":
        shape, rig = reduction.shape_factor, reduction.rig
        points = [step.point for step in reduction.steps]
        json = {
            "source": reduction.source,
            "error": None,
            "usable_points": sum(p.usable for p in points if shape is None or p.k_eff > 0),
            "simulated": reduction.simulated,
            "method": "conduction fit" if reduction.fit else "steps",
            "masked": reduction.masked,
            "shape_factor": shape and {"method": shape.method, "value": shape.value},
            "steady": {"window": rig.steady.window.value, "tolerance": rig.steady.tolerance.value},
            "rig": rig.document,
            "excluded": reduction.excluded,
            "notes": notes_json(reduction.notes),
        }
        return ReducedRun(reduction.source, reduction.points, rig, reduction.warnings, hashes, json)

    @property
    def verdict(self) -> str:
        return "done" if self.json["usable_points"] else "no usable point"


@dataclass(frozen=True)
class FailedRun:
    source: str
    error: str
    verdict = "failed"

    @property
    def json(self) -> dict[str, Any]:
        return {"source": self.source, "error": self.error}


@dataclass(frozen=True)
class ReduceResult:
    runs: Sequence[ReducedRun | FailedRun]
    is_batch: bool
    search_warnings: Sequence[str]
    settings: dict[str, Any]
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
        return [each for run in self.reduced for each in run.json["excluded"]]

    @property
    def hashes(self) -> dict[str, str]:
        return {path: digest for run in self.reduced for path, digest in run.hashes.items()}

    @property
    def warnings(self) -> list[str]:
        """Failures first. What holds for every run, as a rig's warning does, is said once."""
        reduced = self.reduced
        if not self.is_batch:
            return [*self.search_warnings, *reduced[0].warnings]
        first = reduced[0].warnings if len(reduced) > 1 else ()
        common = [warning for warning in first if all(warning in r.warnings for r in reduced)]
        return [
            *self.search_warnings,
            *(f"Failed: {run.error}" for run in self.runs if isinstance(run, FailedRun)),
            *(f"Every run: {warning}" for warning in common),
            *(
                warning if warning.startswith(run.source) else f"{run.source}: {warning}"
                for run in reduced
                for warning in run.warnings
                if warning not in common
            ),
        ]

    def json(self) -> dict[str, Any]:
        return {
            "points": self.points.to_dict("records"),
            "runs": [run.json for run in self.runs],
            "excluded": self.excluded,
            "warnings": self.warnings,
            "record": record(self.hashes, self.settings),
        }

    def units_of(self, run: ReducedRun) -> DisplayUnits:
        return DisplayUnits.of(run.rig.pressure_unit, self.units)

    def tables(self) -> list[Block]:
        filled = [run for run in self.reduced if len(run.points)]
        points = [result_table(run.points, self.units_of(run), run.source) for run in filled]
        return [*points, *exclusions_table(self.excluded)]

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
