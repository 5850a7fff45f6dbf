"""One kind of line of text, as a rig file describes it: its fields, and their numbers."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from drivers import Reading
from drivers.errors import ReplyError, SettingError
from drivers.protocol import unexpected

_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|[rnt\\])")
_NUMBER = re.compile(r"[+-]? *(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NO_NUMBER = re.compile(r"[+-]?(nan|inf|ovf|ol|-+|)", re.IGNORECASE)
_OVERLOAD = 9e37  # SCPI instruments send 9.9E37 for one
_LONGEST_LINE = 1000  # characters; it bounds the time that a user's pattern can take
_DIGITS_TO_ZERO = str.maketrans("123456789", "0" * 9, " ")


def unescape(text: str) -> str:
    r"""Read ``\r`` as a carriage return however the YAML was quoted."""
    named = {"r": "\r", "n": "\n", "t": "\t", "\\": "\\"}
    return _ESCAPE.sub(lambda match: named.get(match[1]) or chr(int(match[1][1:], 16)), text)


def compiled(pattern: str, key: str) -> re.Pattern[str]:
    """A user's regular expression, or a `SettingError` of its key."""
    try:
        return re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise SettingError(key, f"is no regular expression: {error}.") from None


def _shape(number: str) -> str:
    """A number's sign and its digits up to the decimal mark: -195.81 gives ``-000.``."""
    return re.sub(r"(?<=[.,]).*", "", number).translate(_DIGITS_TO_ZERO)


@dataclass
class LineForm:
    """A line and the request for it, which a stream does not have."""

    request: str | None
    pattern: re.Pattern[str] | None
    columns: Sequence[str]
    separator: str | None
    decimal: str
    missing: re.Pattern[str] | None  # what it sends for no reading, as a field or a whole line
    example: str | None
    name: str | None = None  # of the source in its group `value`
    last_shape: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        written = unescape(self.pattern.pattern) if self.pattern else self.separator or ""
        self.spans_lines = "\r" in written or "\n" in written
        self._noise = re.compile(f"[^ -~\t{re.escape(written)}]")
        groups = self.pattern.groupindex if self.pattern else self.columns
        self.names = [self.field_name(group) for group in groups]

    def field_name(self, group: str) -> str:
        return self.name if self.name and group == "value" else group

    def fields(self, line: str) -> dict[str, str] | None:
        """None if the line has another form."""
        line = line.strip(" \r\n")
        if len(line) > _LONGEST_LINE or self._noise.search(line):
            return None
        if self.pattern:
            if not (match := self.pattern.fullmatch(line)):
                return None
            return {self.field_name(k): v.strip() for k, v in match.groupdict("").items()}
        if self.separator is None:
            cells = re.split(r"\s*[,;]\s*|\s+", line)
        else:
            cells = line.split(None if self.separator == " " else self.separator)
        if len(cells) != len(self.columns):
            return None
        return {name: cell.strip() for name, cell in zip(self.columns, cells, strict=True)}

    def decoded_fields(self, reply: str) -> dict[str, str]:
        """Of a reply that is given as Latin-1, and may be UTF-8."""
        try:
            fields = self.fields(reply.encode("latin-1").decode("utf-8"))
        except UnicodeError:
            fields = self.fields(reply)
        if fields is None:
            raise unexpected(reply, "unexpected line")
        return fields

    def parse(
        self, reply: str, wanted: Sequence[str], require: Mapping[str, str]
    ) -> tuple[dict[str, Reading], list[str]]:
        """The `wanted` readings, and the shapes of those that are numbers."""
        try:
            return self._parse(reply, wanted, require)
        except ReplyError:
            # A request with no terminator may have come back in front of the reply.
            if not (self.request and reply.startswith(self.request)):
                raise
            return self._parse(reply.removeprefix(self.request), wanted, require)

    def _parse(
        self, reply: str, wanted: Sequence[str], require: Mapping[str, str]
    ) -> tuple[dict[str, Reading], list[str]]:
        if self._is_marker(line := reply.strip()):
            return dict.fromkeys(wanted, Reading(None, f"sent {line!a}")), []
        fields = self.decoded_fields(reply)
        readings = {name: self._reading(fields[name]) for name in wanted}
        for name, text in require.items():
            if fields.get(name, text) != text:
                return dict.fromkeys(wanted, Reading(None, f"{name} is {fields[name]!a}")), []
        numbers = (fields[name] for name in wanted if readings[name].value is not None)
        return readings, [*map(_shape, numbers)]

    def _is_marker(self, text: str) -> bool:
        return bool(self.missing and len(text) <= _LONGEST_LINE and self.missing.fullmatch(text))

    def _reading(self, text: str) -> Reading:
        if _NO_NUMBER.fullmatch(text) or self._is_marker(text):
            return Reading(None, f"sent {text or 'nothing'}")
        number = text.translate(str.maketrans(",.", ".,")) if self.decimal == "," else text
        if not _NUMBER.fullmatch(number):
            raise unexpected(text, "no number in")
        value = float(number.replace(" ", ""))
        return Reading(value) if abs(value) < _OVERLOAD else Reading(None, "overload")
