"""YAML files as plain data: safe, bounded, and with every scalar left as the text that was typed.

YAML's own typing would turn the column ``010`` into 8 and ``NO`` into false, so the schemas
convert the text instead.
"""

import re
from collections.abc import Iterator, Mapping
from datetime import date
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import yaml

from fits.messages import Message
from rigs.errors import InputError, Mistaken
from rigs.files.text import decode

MAX_BYTES = 1_000_000
MAX_DEPTH = 30
MAX_VALUES = 100_000  # counted with aliases expanded
PLACEHOLDER = "FILL_IN"  # what a drafted file has where it needs the user

Document = dict[str, Any]

_NULLS = ("", "~", "null", "Null", "NULL")
_PLAIN_TAGS = {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "map", "seq")}
_HINTS = {
    "'%'": " Put a lone % in quotes.",
    r"'\t'": " Indent with spaces, not tabs.",
    "mapping values are not allowed": " Put text that holds ': ' in quotes, and check the indent.",
    "escape": " Put a Windows path in single quotes.",
}
_BINARY_TABLES = (".xls", ".xlsx", ".gz", ".zip")
_KEYED = r"\s|- |[a-z_]\w*:"  # how a line of YAML starts


def _looks_like_table(path: Path, text: str) -> bool:
    if path.suffix.lower() in _BINARY_TABLES:
        return True
    rows = [line for line in text.splitlines() if line.strip()[:1] not in ("", "#")]
    delimited = [row for row in rows if re.search(r"\S[,;\t]", row) and not re.match(_KEYED, row)]
    return len(delimited) > max(1, len(rows) / 2)


def load_document(path: Path, cure: Message | str = "") -> Document:
    """The mapping that a YAML file holds. The `cure` is for a folder or a table in its place."""

    def not_yaml(found: str) -> InputError:
        return InputError(Mistaken.NOT_YAML(found=found, cure=cure).about(str(path)))

    if path.is_dir():
        raise not_yaml("is a folder, not a YAML file")
    try:
        with path.open("rb") as file:
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    try:
        if len(content) > MAX_BYTES:
            raise InputError(f"{path}: is larger than the limit for YAML, {MAX_BYTES:,} bytes.")
        return parse_document(decode(content), str(path))
    except InputError:
        if _looks_like_table(path, content[:20_000].decode("utf-8", "ignore").replace("\0", "")):
            raise not_yaml("looks like a log or a table, not YAML") from None
        raise


def parse_document(text: str, source: str) -> Document:
    """The mapping that a YAML text holds; `source` names it in errors."""
    # Text pasted from a page or a PDF brings no-break spaces; DOS editors end on Ctrl-Z.
    text = text.replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    try:
        documents = _Builder(yaml.parse(text, Loader=yaml.SafeLoader), source).documents()
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        hint = next((hint for cue, hint in _HINTS.items() if cue in str(error.problem)), "")
        raise InputError(f"{source}{line}: not valid YAML: {error.problem}.{hint}") from None
    except yaml.YAMLError:
        raise InputError(f"{source}: holds control characters, so it is not YAML text.") from None
    if len(documents) != 1 or not isinstance(documents[0], dict):
        raise InputError(f"{source}: expected one YAML document of 'key: value' lines.")
    return _filled_in(documents[0], source)


def as_document(given: object, source: str) -> Document:
    """A program's dict as a file would hold it, with every number and path as text."""
    if not isinstance(given, Mapping):
        raise InputError(f"{source}: must be a path or a dict, not a {type(given).__name__}.")
    return _filled_in(_as_text(given, source, 0), source)


def _as_text(value: Any, where: str, depth: int) -> Any:
    if depth > MAX_DEPTH:
        raise InputError(f"{where}: nested deeper than the limit of {MAX_DEPTH} levels.")
    if isinstance(value, Mapping):
        joint = "." if depth else ": "
        return {str(k): _as_text(v, f"{where}{joint}{k}", depth + 1) for k, v in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item, where, depth + 1) for item in value]
    if value is None:
        return None
    if isinstance(value, str | Real | PathLike | date):
        return str(value).lower() if isinstance(value, bool) else str(value)
    raise InputError(
        f"{where}: must be text, a number, a list or a dict, not a {type(value).__name__}."
    )


def _filled_in(document: Document, source: str) -> Document:
    if blanks := list(_placeholders(document, "")):
        raise InputError(
            "\n".join(f"{source}: {key}: replace {PLACEHOLDER} with its value." for key in blanks)
        )
    return document


def _placeholders(value: Any, key: str) -> Iterator[str]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _placeholders(item, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for number, item in enumerate(value):
            yield from _placeholders(item, f"{key}.{number}")
    elif value == PLACEHOLDER:
        yield key


class _Builder:
    """Builds from parser events, so that limits apply before any deep or large tree exists."""

    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def documents(self) -> list[Any]:
        built = [
            self._node(next(self._events), 0)
            for event in self._events
            if isinstance(event, yaml.DocumentStartEvent)
        ]
        return [document for document in built if document is not None]

    def _refuse(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._source}, line {event.start_mark.line + 1}: {cause}")

    def _count(self, event: Any, values: int) -> None:
        self._values += values
        if self._values > MAX_VALUES:
            raise self._refuse(event, f"past the limit of {MAX_VALUES:,} values, aliases expanded.")

    def _node(self, event: Any, depth: int) -> Any:
        if depth > MAX_DEPTH:
            raise self._refuse(event, f"nested deeper than the limit of {MAX_DEPTH} levels.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refuse(event, f"the alias *{event.anchor} has no anchor before it.")
            value, size = self._anchors[event.anchor]
            self._count(event, size)
            return value
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            raise self._refuse(event, f"the tag {event.tag} is not allowed; write plain values.")
        before = self._values
        self._count(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.style is None and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> Document:
        mapping: Document = {}
        for event in self._children():
            key = self._node(event, depth + 1)
            if not isinstance(key, str):
                raise self._refuse(event, "a key must be plain text.")
            if key in mapping:
                raise self._refuse(event, f"the key '{key}' is repeated. Keep one.")
            mapping[key] = self._node(next(self._events), depth + 1)
        merged = mapping.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise InputError(f"{self._source}: '<<' must merge a mapping.")
            mapping = defaults | mapping
        return mapping
