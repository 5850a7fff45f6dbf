"""Users' text, made inert for wherever it is going."""

import re
import unicodedata
from collections.abc import Iterable

_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_DIRECTION_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


def printable(text: str) -> str:
    """Control characters spelled out, so that none can move a cursor or start a line."""
    return "".join(
        character.encode("unicode_escape").decode("ascii")
        if unicodedata.category(character) in ("Cc", "Cs") or character in _DIRECTION_OVERRIDES
        else character
        for character in text
    )


def plot_label(text: str) -> str:
    """Text that matplotlib shows as it is: no mathematics, and not hidden from a legend."""
    label = printable(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def spreadsheet_cell(text: str) -> str:
    """Text that no spreadsheet runs as a formula, whichever separator it splits the line at."""
    return re.sub(r"(^|[;,])([\s\"]*[=+\-@])", r"\1'\2", printable(text))


def file_stem(text: str) -> str:
    """A name that is one plain file name on every system."""
    stem = re.sub(r"[^\w.-]+", "-", text).strip(".-")[:60].rstrip(".") or "unnamed"
    return f"_{stem}" if _WINDOWS_DEVICES.match(stem) else stem


def shortened(name: str, longest: int = 24) -> str:
    """Without its middle, as names that share a start often differ at the end."""
    half = longest // 2
    return name if len(name) <= longest else f"{name[: half - 1]}…{name[-half:]}"


def distinct_stems(texts: Iterable[str]) -> list[str]:
    """A file name for each, numbered where two would be one on Windows.

    >>> distinct_stems(["run", "Run", "a/b"])
    ['run', 'Run-2', 'a-b']
    """
    names: dict[str, str] = {}
    for stem in map(file_stem, texts):
        name, number = stem, 1
        while name.casefold() in names:
            number += 1
            name = f"{stem}-{number}"
        names[name.casefold()] = name
    return list(names.values())
