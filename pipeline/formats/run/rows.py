"""A run file's rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from pipeline.formats.run.header import inert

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


def parse_times(line: str, width: int) -> tuple[float, float] | None:
    """The time and the elapsed seconds of a row, if it has all its `width` cells."""
    cells = line.split(",")
    try:
        moment = datetime.fromisoformat(cells[0])
        whole = len(cells) == width and moment.tzinfo is not None and "\0" not in line
        return (moment.timestamp(), float(cells[1])) if whole else None
    except (ValueError, IndexError):
        return None
