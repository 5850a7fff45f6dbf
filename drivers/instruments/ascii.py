"""Any instrument that sends a line of text: scales, barometers, microcontrollers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from drivers import Description, Dialogue, Driver, LineSettings, Reading, Request
from drivers.errors import ReplyError, SettingError
from drivers.protocol import ANY_NEWLINE, split_reply, unexpected

_ESCAPE = re.compile(r"\\(x[0-9a-fA-F]{2}|[rnt\\])")
_NUMBER = re.compile(r"[+-]? *(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NO_NUMBER = re.compile(r"[+-]?(nan|inf|ovf|ol|-+|)", re.IGNORECASE)
_OVERLOAD = 9e37  # SCPI instruments send 9.9E37 for one
_LONGEST_LINE = 1000  # characters; it bounds the time that a user's pattern can take
_MOST_LINES = 20  # read for one sample; a stream may put others between ours
_RESET = 3.0  # time-outs that a board may take to start after its port is opened


def unescape(text: str) -> str:
    r"""Read ``\r`` as a carriage return however the YAML was quoted."""
    named = {"r": "\r", "n": "\n", "t": "\t", "\\": "\\"}
    return _ESCAPE.sub(lambda match: named.get(match[1]) or chr(int(match[1][1:], 16)), text)


def _shape(number: str) -> str:
    """A number's sign and its digits up to the decimal mark: -195.81 gives ``-000.``."""
    return re.sub(r"\d", "0", re.sub(r"(?<=[.,]).*| ", "", number))


@dataclass
class Ascii(Driver):
    """An instrument whose line the rig file describes; docs/instruments.md explains the keys."""

    request: str | None = None  # without one, the instrument streams
    terminator: str | None = None
    pattern: str | None = None
    columns: tuple[str, ...] = ()
    separator: str | None = None
    decimal: Literal[".", ","] = "."
    require: dict[str, str] = field(default_factory=dict)
    identify: str | None = None
    example: str | None = None

    _last_shape: list[str] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        for key in ("request", "terminator", "separator", "identify"):
            if (text := getattr(self, key)) is not None:
                if not text or max(text) > "\xff":
                    raise SettingError(key, r"must be one or more bytes, such as '\r\n'.")
                setattr(self, key, unescape(text))
        if (self.pattern is None) == (not self.columns):
            raise SettingError("pattern", "give either `pattern` or `columns`.")
        if len(set(self.columns)) < len(self.columns):
            raise SettingError("columns", "each needs a name of its own.")
        if self.identify and not self.request:
            raise SettingError("identify", "needs `request`: a stream cannot be asked.")
        if self.decimal == "," and self.columns and self.separator in (None, ","):
            raise SettingError("separator", "is required, and no comma, with a decimal comma.")
        try:
            names = self.offers()
        except (re.error, OverflowError, RecursionError) as error:
            raise SettingError("pattern", f"is no regular expression: {error}.") from None
        if not names:
            raise SettingError("pattern", r"must name its values, as in (?P<mass>\S+) g.")
        for name in self.require:
            if name not in names:
                raise SettingError(f"require.{name}", f"is none of: {', '.join(names)}.")
        if self.example is not None and self._fields(self.example) is None:
            raise SettingError("example", "does not fit the `pattern` or `columns` as a whole.")

    @property
    def line(self) -> LineSettings:
        return LineSettings(timeout=1.0 if self.request else 3.0)

    def offers(self) -> Sequence[str]:
        return list(re.compile(self.pattern).groupindex) if self.pattern else self.columns

    def _fields(self, line: str) -> dict[str, str] | None:
        line, expected = line.strip(" \r\n"), f"\t{unescape(self.pattern or '')}{self.separator}"
        noise = any(not " " <= character <= "~" and character not in expected for character in line)
        if noise or len(line) > _LONGEST_LINE:
            return None
        if self.pattern:
            match = re.fullmatch(self.pattern, line)
            return {k: v.strip() for k, v in match.groupdict("").items()} if match else None
        if self.separator is None:
            cells = re.split(r"\s*[,;]\s*|\s+", line)
        else:
            cells = line.split(None if self.separator == " " else self.separator)
        if len(cells) != len(self.columns):
            return None
        return {name: cell.strip() for name, cell in zip(self.columns, cells, strict=True)}

    def _decoded_fields(self, reply: str) -> dict[str, str]:
        try:
            fields = self._fields(reply.encode("latin-1").decode("utf-8"))
        except UnicodeError:
            fields = self._fields(reply)
        if fields is None:
            raise unexpected(reply, "unexpected line")
        return fields

    def parse(self, reply: str) -> dict[str, Reading]:
        """The selected sources in one line, given as Latin-1."""
        fields = self._decoded_fields(reply)
        readings = {source.name: self._reading(fields[source.name]) for source in self.sources}
        for name, wanted in self.require.items():
            if fields[name] != wanted:
                return dict.fromkeys(readings, Reading(None, f"{name} is {fields[name]!a}"))
        return readings

    def _reading(self, text: str) -> Reading:
        if _NO_NUMBER.fullmatch(text):
            return Reading(None, f"sent {text or 'nothing'}")
        number = text.translate(str.maketrans(",.", ".,")) if self.decimal == "," else text
        if not _NUMBER.fullmatch(number):
            raise unexpected(text, "no number in")
        value = float(number.replace(" ", ""))
        return Reading(value) if abs(value) < _OVERLOAD else Reading(None, "overload")

    def _ask(self, text: str | None) -> Request:
        ends = (self.terminator.encode("latin-1"),) if self.terminator else ANY_NEWLINE
        expect: Literal["reply", "new line"] = "reply" if text else "new line"
        return Request((text or "").encode("latin-1"), ends, expect, ascii_only=False)

    def connect(self) -> Dialogue[Description]:
        request = self._ask(self.request)
        if not self.request:
            yield from self._confirmed(replace(request, patience=_RESET))
            return Description("ascii stream")
        # Nothing tells a late reply from a new one, so outwait every reply that is still owed.
        heard = yield replace(request, expect="anything", quiet=1.0, patience=_RESET)
        if not heard:
            raise ReplyError("no reply")
        if not split_reply(heard.encode("latin-1"), request.ends):
            raise unexpected(heard, "no terminator in")
        identity = (yield self._ask(self.identify)).strip() if self.identify else ""
        yield from self.read()
        return Description(identity or "ascii instrument")

    def read(self) -> Dialogue[dict[str, Reading]]:
        return self._confirmed(self._ask(self.request))

    def _confirmed(self, request: Request) -> Dialogue[dict[str, Reading]]:
        """A line whose numbers are as long as in the last one, or in another that follows.

        With no checksum, that is the only sign of a number that lost its start, or gained the
        start of a line that was cut.
        """
        seen, problem = [self._last_shape], ReplyError("no two lines alike")
        for _ in range(_MOST_LINES):
            reply = yield request
            if not self.request:
                request = replace(request, expect="next line")
            try:
                readings = self.parse(reply)
            except ReplyError as error:
                if self.request:
                    raise
                problem = error  # a banner, or a line about something else
                continue
            fields = self._decoded_fields(reply)
            shape = [
                _shape(fields[name]) for name, got in readings.items() if got.value is not None
            ]
            if shape in seen or not shape:
                self._last_shape = shape or self._last_shape
                return readings
            seen.append(shape)
        raise problem
