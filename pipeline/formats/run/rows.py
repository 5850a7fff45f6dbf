"""A run file's rows: how one is written, what its cells hold, and when it is whole."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from pipeline.formats.run.header import RunHeader, inert

OK = "ok"


@dataclass(frozen=True)
class Row:
    """One sample of every channel."""

    time: float  # s since 1970, UTC
    elapsed: float
    values: Mapping[str, float | None]  # by channel, in the file's order and units
    notes: Sequence[str]  # the causes of empty cells, and events
    troubles: Mapping[str, str]  # by instrument, for those that gave nothing

    @property
    def stamp(self) -> str:
        moment = datetime.fromtimestamp(self.time, UTC)
        return moment.isoformat(timespec="milliseconds").replace("+00:00", "Z")

    @property
    def line(self) -> str:
        """As it stands in the file."""
        cells = ("" if value is None else f"{value:.10g}" for value in self.values.values())
        status = inert(" / ".join(self.notes).replace(", ", " - ")) if self.notes else OK
        return f"{self.stamp},{self.elapsed:.3f},{','.join(cells)},{status}\n"


def cell_kinds(header: RunHeader) -> tuple[Literal["stamp", "number", "text"], ...]:
    """What a row holds: the time, the elapsed seconds, each channel and the status."""
    numbers: list[Literal["number"]] = ["number"] * (1 + len(header.columns))
    return ("stamp", *numbers, "text")


def finished_rows(block: bytes, header: RunHeader) -> bytes:
    """Lines without a torn last row. One that has reached its status has all its numbers whole."""
    end = block.rfind(b"\n") + 1
    cells = 1 + max(block.count(separator, end) for separator in b",;\t")
    return block if cells >= len(cell_kinds(header)) else block[:end]


def parse_times(line: bytes, header: RunHeader) -> tuple[float, float] | None:
    """The time and the elapsed seconds of a row, if it is whole and just as it was written."""
    cells = line.decode(errors="replace").split(",")
    try:
        moment = datetime.fromisoformat(cells[0])
        whole = len(cells) == len(cell_kinds(header)) and moment.tzinfo and b"\0" not in line
        return (moment.timestamp(), float(cells[1])) if whole else None
    except (ValueError, IndexError):
        return None
