"""What a command gives, and its one way into an ``--out`` folder."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol, Self, TypeVar

from fits.messages import Message, worded
from pipeline.render.blocks import Block, Report
from pipeline.render.files import OutputFolder, strict_json
from pipeline.render.provenance import record
from pipeline.render.result_folder import ResultFolder
from pipeline.render.voices import on_command_line


class Publishable(Protocol):
    def made_from(self) -> tuple[Mapping[str, str], Mapping[str, Any]]:
        """The hashes of its input files, by path, and its settings."""

    def write_files(self, out: OutputFolder) -> None: ...

    def noting(self, remarks: Sequence[Message]) -> Self:
        """With more to tell the user."""


Published = TypeVar("Published", bound=Publishable)


def publish(
    out: Path | None, command: str, job: Callable[[OutputFolder | None], Published]
) -> Published:
    """Do a job, and put its result into `out`, whole or not at all.

    The job is given the folder, for the reports of its parts. Without `out` nothing is written.
    """
    if out is None:
        return job(None)
    with ResultFolder(out, command) as folder:
        result = job(folder.files)
        result.write_files(folder.files)
        return result.noting(folder.publish(*result.made_from()))


@dataclass(frozen=True, kw_only=True)
class Outcome(ABC):
    """A result with a record of its inputs. Without ``--out`` it must load no matplotlib."""

    messages: Sequence[Message] = ()
    hashes: Mapping[str, str] = field(default_factory=dict)  # of the input files, by path
    settings: Mapping[str, Any] = field(default_factory=dict)

    @abstractmethod
    def blocks(self) -> list[Block]:
        """The result, for the terminal and the top of the report."""

    @abstractmethod
    def values(self) -> dict[str, Any]:
        """The result in SI, for the JSON."""

    @abstractmethod
    def write_files(self, out: OutputFolder) -> None: ...

    @property
    def warnings(self) -> Sequence[str]:
        return worded(self.messages, on_command_line)

    def json(self) -> dict[str, Any]:
        return self.values() | {"warnings": self.warnings, "record": record(*self.made_from())}

    def made_from(self) -> tuple[Mapping[str, str], Mapping[str, Any]]:
        return self.hashes, self.settings

    def noting(self, remarks: Sequence[Message]) -> Self:
        return replace(self, messages=[*self.messages, *remarks])


def write_page(out: OutputFolder, command: str, json: Mapping[str, Any], report: Report) -> None:
    """A command's JSON, and its report.html with the figures."""
    from pipeline.render.html import write_report

    out.write(f"{command}.json", strict_json(json) + "\n")
    write_report(report, out, command)
