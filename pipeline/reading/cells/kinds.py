"""What a single cell holds."""

import functools
import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from pipeline.reading.cells.spellings import find_spelling
from rigs.units import identify_unit

CellKind = Literal["empty", "number", "stamp", "text", "label"]  # a label is kept as written

# The commonest markers, spelled out for the fast parser; `_MISSING` knows the rest.
COMMON_MISSING = ("", " ", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "#N/A", "null", "NULL", "-")
_MISSING = re.compile(
    r"|[-+]?nan|n\.?/?a\.?|n\.?d\.?|null|none|nil|missing|no ?data|<na>|nat|-{1,4}|[–—?.*]+"
    r"|<?undefined>?|unavailable|#[\w/]+[!?]?|#+|-?1[.,]#(?:ind|qnan)0*",
    re.IGNORECASE,
)
_OVERLOAD = re.compile(
    r"[-+]?(?:inf(?:inity)?|∞|1[.,]#inf0*|o\.?l\.?|ovl?d?|ovf|ovr?flw|open(?: ?(?:tc|t/c|circuit))?"
    r"|(?:over|under)[ _-]?(?:load|flow|range)?|burn ?out|out of range)|\+{3,}|-{5,}",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) *(?P<digits>[.,]?\d(?:[\d.,']| (?=\d{3}(?!\d)))*)"
    r"(?:(?:[eEdD]| [eE](?=[-+])| ?[x×*] ?10\^?)(?P<exponent>[-+]?\d+))?"
    r"(?P<minus>-?) ?(?P<unit>[^\d.,].{0,15})?",
    re.ASCII,
)
# As Python prints an instrument's reply: [812.4], np.float64(812.4) or b'812.4\r\n'.
_PRINTED = re.compile(r"(?:[\[(]|np\.float\d+\(|b')?([-+ ]*\d+\.[-+\deE]+)(?:\\[rn])*[\])]?")
_PLAIN = re.compile(r"\d*(?P<mark>[.,])?\d*")
_GROUPED = re.compile(
    r"[1-9]\d{0,2}(?P<group>[.,' ])\d{3}(?:(?P=group)\d{3})*(?:(?P<mark>[.,])\d*)?"
)
_EITHER = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
# What instruments say about a reading. ST, US, S and D are a balance's stable and unstable.
_FLAG = re.compile(
    r"ok(?:ay)?|good|bad|on|off|true|false|yes|no|open(?:ed)?|closed?|(?:in)?valid|(?:un)?stable"
    r"|err(?:or)?\d*|fail(?:ed)?|fault|pass|alarm|no_alarm|normal|minor|major|hi(?:gh|hi)?"
    r"|lo(?:w|lo)?|idle|run(?:ning)?|stop(?:ped)?|hold|ready|busy|auto|manual|ein|aus"
    r"|st|us|qt|gs|nt|s s|s d|s|d|[+*?!-]+",
    re.IGNORECASE,
)
_VALUE_NAME = re.compile(
    r"_?(?:(?:var|tag|raw|sensor|float_|num(?:eric)?_)[ _]?)?(?:value|val|reading|(?:mess)?wert"
    r"|valeur|valor|state|data)[ _]?#?\d*",
    re.IGNORECASE,
)
_TYPOGRAPHIC = str.maketrans("−–’", "--'")


@dataclass(frozen=True)
class Number:
    """A cell's value, and what its spelling shows."""

    value: float
    mark: str = ""  # the decimal mark that it uses or implies
    grouped: bool = False  # it has a thousands separator
    either: bool = False  # like 1,234; `value` takes the mark as decimal
    unit: str = ""


def parse_number(cell: str) -> Number | None:
    """A number in any ordinary spelling: NaN for a missing one, infinity for an overload.

    >>> [parse_number(cell).value for cell in ("+  0.28", "1.234,5", "(3)", "12 g", "BURNOUT")]
    [0.28, 1234.5, -3.0, 12.0, inf]
    """
    if not cell.isascii():
        cell = re.sub(r"(?<=\d)(?=[⁻⁰¹²³⁴-⁹])", "^", cell)  # or 10³ would become 103
        cell = unicodedata.normalize("NFKC", cell).translate(_TYPOGRAPHIC)
    text = cell.strip().strip("'\"").strip()
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif printed := _PRINTED.fullmatch(text):
        text = printed[1]
    if (match := _NUMBER.fullmatch(text)) and (number := _number(match)):
        return number
    if _OVERLOAD.fullmatch(text):
        return Number(math.inf)
    return Number(math.nan) if _MISSING.fullmatch(text) else None


def _number(match: re.Match[str]) -> Number | None:
    digits, unit = match["digits"], (match["unit"] or "").strip()
    if unit and not _is_unit(unit):
        return None
    either = not match["exponent"] and bool(_EITHER.fullmatch(digits))
    if plain := _PLAIN.fullmatch(digits):
        mark = plain["mark"] or ""
    elif (grouped := _GROUPED.fullmatch(digits)) and grouped["group"] != grouped["mark"]:
        mark = grouped["mark"] or {",": ".", ".": ","}.get(grouped["group"], "")
        digits = digits.replace(grouped["group"], "")
    else:
        return None
    value = float(f"{digits.replace(',', '.')}e{match['exponent'] or 0}")
    negative = "-" in (match["sign"], match["minus"])
    return Number(-value if negative else value, mark, not plain, either, unit)


@functools.lru_cache(maxsize=1024)
def _is_unit(text: str) -> bool:
    # In "101 (C)" the number is a channel's name.
    return text[0] not in "([/" and identify_unit(text) is not None


def kind_of(cell: str) -> CellKind:
    """Markers for missing values and overloads count as empty."""
    return _kind_of_shape(re.sub(r"[2-9]", "1", cell))


@functools.lru_cache(maxsize=16_384)
def _kind_of_shape(shape: str) -> CellKind:
    if number := parse_number(shape):
        return "number" if math.isfinite(number.value) else "empty"
    return "stamp" if find_spelling(shape) else "text"


def is_flag(text: str) -> bool:
    """Whether a word is a remark on a reading, such as ``OK``, and so names nothing."""
    return bool(_FLAG.fullmatch(text.strip()))


def is_value_name(name: str) -> bool:
    """Whether a header, such as ``Value``, leaves open what was measured."""
    return bool(_VALUE_NAME.fullmatch(name.strip()))
