"""The `archive` of a rig file: what a foreign log cannot say about itself."""

from typing import Literal

from rigs.schema import Section


class Archive(Section):
    """Settings for reading a log, each needed only where the file is ambiguous."""

    time_column: str | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: str | None = None
