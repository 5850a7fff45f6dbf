"""What each of these commands returns, and how it is written under ``--out``."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from pipeline.reports.render.blocks import Block, Report
from pipeline.reports.render.files import OutputFolder, strict_json


class Outcome(ABC):
    """Figures are drawn only in `report`, so that a run without ``--out`` loads no matplotlib."""

    command: ClassVar[str]
    hashes: Mapping[str, str]  # of the input files, by path

    @property
    @abstractmethod
    def warnings(self) -> Sequence[str]: ...

    @abstractmethod
    def blocks(self) -> list[Block]:
        """The result, for the terminal and the top of the report."""

    @abstractmethod
    def json(self) -> Mapping[str, Any]: ...

    @abstractmethod
    def report(self) -> Report: ...

    @abstractmethod
    def write_data(self, out: OutputFolder) -> None:
        """Write the tables and files that other programs read."""

    def write(self, out: OutputFolder) -> None:
        """Write the data, the JSON, and report.html with its figures."""
        from pipeline.reports.render.html import write_report

        self.write_data(out)
        out.write(f"{self.command}.json", strict_json(self.json()) + "\n")
        write_report(self.report(), out, self.command)
