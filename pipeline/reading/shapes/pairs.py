"""One line of labelled readings, such as ``09:00:00 Load=812.4 g, Wall: 294.2``, as its fields.

Only the places of digits matter here, so that one analysis serves every line of the same shape.
"""

import functools
import re
from dataclasses import dataclass, field

from pipeline.reading.cells.kinds import CellKind, is_flag, parse_number
from pipeline.reading.cells.spellings import STAMP_IN_TEXT
from pipeline.reading.headings import is_unit, unit_text

_NOTHING = slice(0, 0)
_LEVEL = r"\[?(?:INFO|DEBUG|WARN(?:ING)?|TRACE|NOTICE)\b *\]?:?"  # of a program's log
_GROUPED = r"\d{1,3}(?:,\d{3})+(?:\.\d+)?|\d{1,3}(?:\.\d{3})+,\d+"  # with thousands separators
_NO_VALUE = re.compile(r" *(?:=|: *[,;]|, *,|; *;)")  # after a label whose reading is missing
_IN_WORD = r"[\w°%*#$./^·\u0300-\u036f\ufffd-]"  # with accents that stand apart, and damaged bytes
_BRACKETED = r"\((?!\d+\))[^()]{1,24}\)|\[(?! *\d)[^\[\]][^\[\]]{0,23}\]"


@dataclass
class LineField:
    """Where a value stands in its line, and the label before it and the unit after it."""

    kind: CellKind
    value: slice
    label: slice = field(default_factory=lambda: _NOTHING)
    unit: slice = field(default_factory=lambda: _NOTHING)
    marked: bool = False  # tied to its label by = or :, or glued to it

    @property
    def is_labelled(self) -> bool:
        return self.label != _NOTHING


@dataclass(frozen=True, eq=False)
class LineShape:
    """A line's fields, and the text before them that is no label, such as a device's name."""

    fields: tuple[LineField, ...]
    context: tuple[slice, ...]
    ends_in_text: bool

    @functools.cached_property
    def words(self) -> list[slice]:
        """All the text that bears on what the values mean."""
        own = (part for one in self.fields for part in (one.label, one.unit))
        return [part for part in (*self.context, *own) if part != _NOTHING]


@dataclass(frozen=True)
class _Token:
    kind: str
    start: int
    end: int
    text: str


@functools.cache
def _token_pattern(decimal: str, *, grouped: bool) -> re.Pattern[str]:
    mark = r"[.,]" if decimal == "," else r"\."
    letter = r"[^\W\d]"
    digits = rf"{f'{_GROUPED}|' if grouped else ''}\d+(?:{mark}\d+|\.)?|\.\d+"
    colon = rf":(?={letter}[\w:]{{0,80}}(?:[ =]|[,;\t][-+]?\d))"  # within a name, as in CRYO:TT01
    kinds = {
        "stamp": STAMP_IN_TEXT,
        "gap": rf"(?-i:{_LEVEL})|[,;|\t]|(?<![=:] )[-=]*>|[-=]+>|(?<![=:])(?<![=:] )-(?= )",
        "mark": r"[=:]+",
        # A whole number before a colon names a channel, as in "Sensor 1: 23.4".
        "index": rf"(?<={letter} )\d+(?= ?[=:])|(?<![=:\d.])\d+(?= ?[=:] *[-+]?\d)",
        "number": (
            rf"(?:(?:(?<=[=:])|(?<=[=:] ))(?:[-+] +|[<>] *)|\+ {{2,}}|[-+])?(?:{digits})"
            r"(?:e[-+]?\d+| e[-+]\d+| ?[x×*] ?11(?:\^[-+]?\d+|-\d+|[⁻⁰¹²³⁴-⁹]+))?(?![\d.]|[-/]\d)"
        ),
        "glued": rf"{letter}+(?=\d+{mark}\d)|\w+(?=[-+]\d+{mark}\d)|^{letter}+(?=[-+]?\d+ *$)",
        "word": rf"{_BRACKETED}|[\w°%*#$?-](?:{_IN_WORD}|{colon})*",
    }
    return re.compile("|".join(f"(?P<{kind}>{form})" for kind, form in kinds.items()), re.I)


@functools.lru_cache(maxsize=16_384)
def line_shape(shape: str, decimal: str) -> LineShape:
    """The fields of a line whose digits have all been made 1."""
    # Commas can stand inside numbers only where they do not part the fields.
    grouped = bool(re.search(r"[^\W\d] ?[=:] ?[-+]?[\d.]+,", shape)) and not re.search(
        r",[^\d ]|[^\d],", shape
    )
    tokens = [
        _Token(
            "word" if match.lastgroup == "index" else match.lastgroup or "", *match.span(), match[0]
        )
        for match in _token_pattern(decimal, grouped=grouped).finditer(shape)
    ]
    fields: list[LineField] = []
    context: list[slice] = []
    between: list[_Token] = []
    for token, following in zip(tokens, [*tokens[1:], None], strict=False):
        kind = _value_kind(token, between, following)
        if kind is None:
            between.append(token)
            continue
        found = LineField(kind, slice(token.start, token.end))
        units_follow = bool(fields) and _units_follow(fields, tokens[-1])
        phrases = _phrases(_without_unit(between, fields, found, units_follow=units_follow))
        last = next((one for one in reversed(between) if one.kind != "gap"), None)
        found.marked = bool(phrases and last and last.kind in ("mark", "glued"))
        if phrases and (found.marked or (kind != "stamp" and not is_flag(shape[phrases[-1]]))):
            found.label = phrases.pop()
        if not any(one.kind == "number" and one.is_labelled for one in fields):
            context += [
                phrase
                for phrase in phrases
                if not (is_flag(shape[phrase]) or _NO_VALUE.match(shape, phrase.stop))
            ]
        fields.append(found)
        between = []
    rest = _phrases(_without_unit(between, fields, None, units_follow=True))
    return LineShape(tuple(fields), tuple(context), bool(rest))


def _value_kind(token: _Token, between: list[_Token], following: _Token | None) -> CellKind | None:
    """A word is a value where it stands in for a number, or can only be its label's."""
    if token.kind in ("stamp", "number"):
        return "stamp" if token.kind == "stamp" else "number"
    if token.kind != "word" or not between or (following and following.kind == "mark"):
        return None
    if parse_number(token.text) and any(one.kind == "word" for one in between):
        return None if token.text.isdigit() else "number"  # a marker such as NaN
    if between[-1].kind != "mark" or len(between) < 2:
        return None
    tight = between[-1].text == "=" and between[-1].end == token.start
    alone = following is None or following.kind == "gap"
    return "text" if tight or alone or is_flag(token.text) else None


def _units_follow(fields: list[LineField], last: _Token) -> bool:
    """In ``812 g 294 K`` the words are units, and in ``T 294 F 600`` they are labels."""
    return fields[-1].marked or last.kind == "word"


def _without_unit(
    between: list[_Token],
    fields: list[LineField],
    following: LineField | None,
    *,
    units_follow: bool,
) -> list[_Token]:
    """Give the last number its unit, if the text after it starts with one."""
    at = 1 if between[1:] and between[0].text in (",", ";", "\t") else 0
    if not (fields and fields[-1].kind == "number" and between[at:]) or between[at].kind != "word":
        return between
    word, rest = between[at], between[at + 1 :]
    if rest and rest[0].kind == "word" and is_unit(word.text + rest[0].text):  # deg C
        word, rest = _Token("word", word.start, rest[0].end, word.text + rest[0].text), rest[1:]
    glued = word.start == fields[-1].value.stop
    is_last_word = not any(one.kind in ("word", "glued") for one in rest)
    if rest and rest[0].kind == "mark":
        return between
    if is_unit(unit_text(word.text)) and not is_last_word:
        is_its_unit = True
    elif is_unit(unit_text(word.text)):
        is_its_unit = following is None or units_follow or glued
    else:
        closed = rest[0].kind == "gap" and not is_last_word if rest else following is None
        closed |= [one.text for one in rest[1:]] == ["="] and word.text.islower()  # 2 kgf T=4
        odd = bool(re.search(r"[/%°]", word.text)) and not is_last_word
        is_its_unit = not at and not is_flag(word.text) and (glued or odd or closed)
    if not is_its_unit:
        return between
    if not (glued and word.text == "i"):  # InfluxDB's mark of a whole number
        fields[-1].unit = slice(word.start, word.end)
    return rest


def _phrases(tokens: list[_Token]) -> list[slice]:
    """Runs of words, which end at a separator or at a mark."""
    phrases: list[slice] = []
    previous = None
    for token in tokens:
        if token.kind in ("word", "glued"):
            joins = previous and previous.kind == "word" and not previous.text.startswith("[")
            start = phrases.pop().start if joins else token.start
            phrases.append(slice(start, token.end))
        previous = token
    return phrases
