"""A study file to start from, as commented YAML."""

import re
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import resources
from typing import Any

import jinja2

from pipeline.commands.init.rig_file import escaped, quoted
from rigs.files.documents import Document

_PLAIN = re.compile(r"(?!null$)\w(?:[\w ./+-]*\w)?(?: %)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class DraftedLog:
    name: str
    kind: str  # of a calibration; empty for a run
    specimen: str
    channels: Mapping[str, Document | None]  # the changes to the rig's
    own_rig: bool


def study_draft(
    *,
    title: str,
    rig_file: str | None,
    rig_text: str | None,
    specimens: Mapping[str, str | Document],
    logs: Sequence[DraftedLog],
    passed_over: Mapping[str, str],
) -> str:
    """`rig_text` is the draft of a rig file, to be set into the study where it has none."""
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True)
    environment.filters |= {"yaml": _on_one_line, "comment": escaped}
    text = resources.files("pipeline.commands.init").joinpath("study.yaml.jinja").read_text("utf-8")
    # Without its first line, which says that it is a file, and its name, which is one log's.
    keys = re.sub(r"(?m)^name: .*\n", "", (rig_text or "").partition("\n")[2])
    one_of_a_kind = {log.kind: log.name for log in logs if log.kind}
    return environment.from_string(text).render(
        title=title,
        rig_file=rig_file,
        rig_keys=textwrap.indent(keys, "  "),
        specimens=specimens,
        runs=[log for log in logs if not log.kind],
        calibrations=[log for log in logs if log.kind],
        calibrate_with=list(one_of_a_kind.values()),
        passed_over=passed_over,
    )


def _on_one_line(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{_on_one_line(key)}: {_on_one_line(item)}" for key, item in value.items())
        return "{" + ", ".join(pairs) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_on_one_line, value)) + "]"
    if value is None:
        return "null"
    return str(value) if _PLAIN.fullmatch(str(value)) else quoted(str(value))
