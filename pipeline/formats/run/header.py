r"""The `#` header of a run file, and its line of column names.

The header is YAML behind `# `. Every text in it is escaped (``\x2c`` for a comma) down to ASCII
with no separator or double quote, so each line is one inert cell to a spreadsheet and comes back
unchanged whatever separator and code page the file is saved with.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from math import inf
from typing import Any

import yaml

from fits.messages import Code
from rigs.errors import InputError
from rigs.files.documents import parse_document
from rigs.files.rig import Rig, parse_rig
from rigs.schema import check_format_version

FORMAT_VERSION = 1
MARK = "# boiloff run file format"
OPENING = f"{MARK} {FORMAT_VERSION}\n"
TIME, ELAPSED, STATUS = "time", "elapsed [s]", "status"

_END = "# end of header"
# A few lines may have been put above it, such as the "sep=," that Excel understands.
_FIRST_LINE = re.compile(rf'(?:[^\r\n]*[\r\n]){{0,8}}?\ufeff? *"?{MARK} ([^\s",;|]*)')
_LINE = re.compile(r"([^\r\n]*)(?:\r*\n|\r|$)")
_NEEDS_ESCAPE = re.compile(r'[\x00-\x1f\x7f,;|"\\]')  # and all that is not ASCII
_ESCAPED = re.compile(r"\\(x[0-9a-f]{2}|u[0-9a-f]{4}|U000[0-9a-f]{5}|U0010[0-9a-f]{4})")


class OfRunFile(Code):
    DAMAGED = (
        "the run file's header is damaged: {cause}.",
        "Restore it from a copy, or delete every line that starts with # and give the rig with "
        "{use[rig]}.",
    )
    EXISTS = "exists already.", "Add {use[resume=True]} to continue it, or name a new file."
    STOPPED = (
        "LOGGING HAS STOPPED: {cause}. The rows so far are safe.",
        "Make room on the disk or mend it, then go on with {use[resume=True]}.",
    )


@dataclass(frozen=True)
class RunHeader:
    """All that a run file says about itself."""

    rig: Rig
    specimen: dict[str, Any] | None  # the specimen file's document
    simulated: bool
    software: str
    instruments: dict[str, str]  # each instrument's identity, by its name in the rig
    interval: float  # s
    simulation: dict[str, Any] | None = None  # the virtual dewar's seed, steps and true k_eff

    @property
    def labels(self) -> dict[str, str]:
        """Each logged channel's column name without its unit, by the channel's name.

        The two are the same unless the name would break the file or collide with another column.
        Look a channel's column up through this.
        """
        names = [name for name, channel in self.rig.channels.items() if channel.value is None]
        taken = {TIME, "elapsed", STATUS}
        plain_first = sorted(names, key=lambda name: _label(name) != name)
        labels = {name: claim_name(_label(name), taken) for name in plain_first}
        return {name: labels[name] for name in names}

    @property
    def columns(self) -> dict[str, str]:
        """Each logged channel's whole column name, `label [unit]`, in the file's order."""
        columns = {}
        for name, label in self.labels.items():
            unit = self.rig.channels[name].recorded_unit
            columns[name] = f"{label} [{_label(unit)}]" if unit else label
        return columns


def inert(text: str) -> str:
    """Text as one CSV cell that needs no quotes, starts no comment and is no formula.

    >>> inert('=A1, "x" #2')
    '_=A1_ _x_ _2'
    """
    spaced = " ".join(text.split())
    plain = "".join(c if c.isprintable() and c not in '#,;|"' else "_" for c in spaced)
    return f"_{plain}" if plain[:1] in "=+-@" else plain


def claim_name(stem: str, taken: set[str]) -> str:
    """The first of ``stem``, ``stem_2`` and so on that is not taken in any case; it then is."""
    name, number = stem, 1
    while name.casefold() in taken:
        number += 1
        name = f"{stem}_{number}"
    taken.add(name.casefold())
    return name


def _label(text: str) -> str:
    return inert(text.replace("[", "(").replace("]", ")"))


def format_header(header: RunHeader) -> str:
    """The start of a run file, up to and including its line of column names."""
    content = {
        "software": header.software,
        "simulated": header.simulated,
        "interval": header.interval,
        "instruments": header.instruments,
        "specimen": header.specimen,
        **({"simulation": header.simulation} if header.simulation else {}),
        "rig": header.rig.document,
    }
    body = yaml.safe_dump(_each_text(content, _escape), sort_keys=False, width=inf)
    comments = "".join(f"# {line}\n" for line in body.splitlines())
    return f"{OPENING}{comments}{_END}\n{column_line(header)}\n"


def column_line(header: RunHeader) -> str:
    """The line of column names, without its end."""
    return ",".join([TIME, ELAPSED, *header.columns.values(), STATUS])


def parse_header(text: str, source: str) -> RunHeader | None:
    """The header at the start of a decoded file, or None if it is no run file."""
    first = _FIRST_LINE.match(text)
    if not first:
        return None
    check_format_version(first[1], FORMAT_VERSION, source)
    body = "\n".join(_header_lines(text, first.end(), source))
    content = _each_text(parse_document(body, source), _unescape)
    rig, specimen = content.get("rig"), content.get("specimen")
    instruments, simulated = content.get("instruments") or {}, str(content.get("simulated")).lower()
    try:
        interval = float(content.get("interval"))
    except (TypeError, ValueError):
        interval = 0.0
    for key, sound in {
        "rig": isinstance(rig, dict),
        "specimen": isinstance(specimen, dict | None),
        "simulation": isinstance(content.get("simulation"), dict | None),
        "instruments": isinstance(instruments, dict),
        "simulated": simulated in ("true", "false"),
        "interval": 0 < interval < inf,
    }.items():
        if not sound:
            raise _damaged(source, f"its '{key}' is missing or unreadable")
    return RunHeader(
        rig=parse_rig(rig, f"{source} (stored rig)", check_drivers=False),
        specimen=specimen,
        simulated=simulated == "true",
        software=str(content.get("software") or ""),
        instruments={name: str(identity or "") for name, identity in instruments.items()},
        interval=interval,
        simulation=content.get("simulation"),
    )


def _damaged(source: str, cause: str) -> InputError:
    return InputError(OfRunFile.DAMAGED(cause=cause).about(source))


def _header_lines(text: str, start: int, source: str) -> Iterator[str]:
    """The YAML, line for line, without the quotes and empty cells that a spreadsheet adds."""
    for match in _LINE.finditer(text, start):
        line = match[1].strip('\ufeff\t ,;|"')
        if line == _END:
            return
        if line and not line.startswith("#"):
            break
        yield line[2:]
    raise _damaged(source, f"the line '{_END}' is missing")


def _each_text(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, Mapping):
        return {change(str(key)): _each_text(item, change) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_each_text(item, change) for item in value]
    if value is None or type(value) in (bool, int, float):
        return value
    return change(str(value))


def _escape(text: str) -> str:
    plain = _NEEDS_ESCAPE.sub(lambda match: f"\\x{ord(match[0]):02x}", text)
    return plain.encode("ascii", "backslashreplace").decode()


def _unescape(text: str) -> str:
    return _ESCAPED.sub(lambda match: chr(int(match[1][1:], 16)), text)
