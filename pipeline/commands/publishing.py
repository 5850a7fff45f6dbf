"""What `fit`, `refit` and `predict` return, and how it is written under ``--out``."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from pipeline.render.blocks import Block, Report
from pipeline.render.files import OutputFolder, strict_json
from pipeline.render.provenance import record
from pipeline.render.result_folder import ResultFolder


@dataclass(frozen=True, kw_only=True)
class Outcome(ABC):
    """Figures are drawn only in `report`, so that a run without ``--out`` loads no matplotlib."""

    command: ClassVar[str]
    warnings: Sequence[str]
    hashes: Mapping[str, str]  # of the input files, by path
    settings: Mapping[str, Any]

    @abstractmethod
    def blocks(self) -> list[Block]:
        """The result, for the terminal and the top of the report."""

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """The result in SI, for the JSON."""

    @abstractmethod
    def report(self) -> Report: ...

    @abstractmethod
    def write_data(self, out: OutputFolder) -> None:
        """Write the tables and files that other programs read."""

    def json(self) -> dict[str, Any]:
        made_from = record(self.hashes, self.settings)
        return self.values() | {"warnings": self.warnings, "record": made_from}

    def write(self, folder: Path) -> Self:
        """Publish the result. What became of an earlier one is added to the warnings."""
        with ResultFolder(folder, self.command) as result:
            self.write_files(result.files)
            remarks = result.publish(self.hashes, self.settings)
        return replace(self, warnings=[*self.warnings, *remarks])

    def write_files(self, out: OutputFolder) -> None:
        """Write the data, the JSON, and report.html with its figures."""
        from pipeline.render.html import write_report

        self.write_data(out)
        out.write(f"{self.command}.json", strict_json(self.json()) + "\n")
        write_report(self.report(), out, self.command)
