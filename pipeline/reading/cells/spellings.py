"""The ways in which dates and times are written.

Only the places of digits matter here, never their values, so that one match serves every stamp
of the same shape.
"""

import functools
import re
from dataclasses import dataclass

_MONTHS = (
    "january januar janvier janv enero ene gennaio gen januari jän",
    "february februar février févr fév febrero febbraio februari fev",
    "march märz mär mrz mars marzo maart mrt",
    "april avril avr abril abr aprile",
    "may mai mayo maggio mag mei maj",
    "june juni juin junio giugno giu",
    "july juli juillet juil julio luglio lug",
    "august août agosto ago augustus",
    "september sept septembre septiembre settembre set",
    "october oktober okt octobre octubre ottobre ott out",
    "november novembre noviembre",
    "december dezember dez décembre déc diciembre dicembre dic",
)
_MONTH_NUMBERS = {
    name: number for number, names in enumerate(_MONTHS, 1) for name in (names[:3], *names.split())
}
# Hours east of Greenwich. CST, BST and IST each name several zones, so they say nothing.
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3}
_ZONES |= {"EST": -5, "EDT": -4, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "JST": 9, "KST": 9}

_NAME = r"(?P<month>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? +)??"
_DATES = (
    r"(?P<a>\d{4}|\d\d?)(?P<mark>[-/._]|\. )(?P<b>\d\d?)(?P=mark)(?P<c>\d{4}|\d\d?)\.?",
    r"(?P<a>\d{4}) ?[年년] ?(?P<b>\d\d?) ?[月월] ?(?P<c>\d\d?) ?[日일]",
    rf"{_DAY}[-/. ]{{0,2}}{_NAME}[-/, ]{{0,2}}{_YEAR}",
    rf"{_NAME}[-/ ]+{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>\d{{4}})[-/. ]{_NAME}[-/ ]{_DAY}",
)
_FRACTION = r"(?:[.,:](?P<fraction>\d+))?"
_MORNING = r"a\.? ?m\.?|dop\.|vorm\.|π\.?μ\.?|上午|午前|오전"
_AFTERNOON = r"p\.? ?m\.?|odp\.|nachm\.|μ\.?μ\.?|下午|午後|오후"
_BEFORE = rf"(?:(?P<before>{_MORNING}|{_AFTERNOON}) ?)?"
_AFTER = rf"(?: ?(?P<after>{_MORNING}|{_AFTERNOON}))?"
_CLOCK = (
    rf"{_BEFORE}(?P<hour>\d{{1,5}}):(?P<minute>\d\d?)(?::(?P<second>\d\d?))?{_FRACTION}{_AFTER}"
)
# Beside a date, a clock is known for one even without colons.
_LOOSE_CLOCK = (
    r"(?P<hour>\d\d?)[-._h] ?(?P<minute>\d\d)(?:(?:[-._m]|min) ?(?P<second>\d\d)s?)?"
    rf"{_FRACTION}{_AFTER}"
)
_PACKED_CLOCK = rf"(?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d){_FRACTION})?"
_ZONE = (
    r"(?: ?(?P<zone>Z|(?-i:[A-Z]{3,4})))?"
    r"(?: ?(?P<sign>[+-])(?P<zone_hour>\d\d?)(?::?(?P<zone_minute>\d\d))?"
    r"(?: \(\D+\)?| (?-i:[A-Z]{3,4})|\[\D+)?)?"  # an offset may be followed by its zone's name
)
_DAYS = r"(?:(?P<days>\d+)(?: ?d(?:ays?)?,? ?|[. ](?=\d+:\d+:)|:(?=\d+:\d\d:\d\d[:.])))?"
_JOIN = r"(?:[T_:/@-]|,? +|,| - | at | \(?(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\)? )"
# Without a year, a date is known for one only by the clock after it. These months are also words.
_NO_MONTHS = "set|out|gen|mag|ago"
_YEARLESS = (
    rf"{_DAY}[-/. ]{{0,2}}(?!(?:{_NO_MONTHS})\b){_NAME}",
    rf"(?!(?:{_NO_MONTHS})\b){_NAME}[-/ ]+{_DAY}",
    r"(?P<a>\d\d?)[-/.](?P<b>\d\d?)\.?",
)
_SPACED_DATES = (
    r"(?P<a>\d{4}) (?P<b>\d\d?) (?P<c>\d\d?)",
    r"(?P<a>\d\d?) (?P<b>\d\d?) (?P<c>\d{4})",
)
_SPACED_CLOCK = rf"(?P<hour>\d\d?) (?P<minute>\d\d?) (?P<second>\d\d?){_FRACTION}"
_FORMS = (  # the commonest first, since each is compiled only when it is tried
    rf"{_WEEKDAY}{_DATES[0]}(?:{_JOIN}{_CLOCK}{_ZONE})?",
    *(rf"{_WEEKDAY}{date}(?:,? +|T| - )(?!\d{{3}}){_CLOCK}{_ZONE}" for date in _YEARLESS),
    *(rf"{_WEEKDAY}{date}(?:{_JOIN}{_CLOCK}{_ZONE})?" for date in _DATES[1:]),
    rf"{_DAYS}{_CLOCK}(?P<zone>Z)?",
    rf"{_DATES[0]}{_JOIN}{_LOOSE_CLOCK}{_ZONE}",
    rf"{_DATES[0]}[T_ ]{_PACKED_CLOCK}{_ZONE}",
    rf"(?P<a>\d{{4}})(?P<b>\d\d)(?P<c>\d\d)[T_ -]{_PACKED_CLOCK}{_ZONE}",
    rf"{_CLOCK}{_JOIN}{_DATES[0]}",
    rf"{_WEEKDAY}{_NAME} +{_DAY} {_CLOCK}{_ZONE} {_YEAR}",
    *(rf"{_CLOCK}{_JOIN}{_WEEKDAY}{date}" for date in _DATES[2:]),
    *(rf"{date} {clock}" for date in _SPACED_DATES for clock in (_CLOCK, _SPACED_CLOCK)),
)
_LONGEST = 64  # characters in a stamp

# Among other text, where nothing shows a stamp's ends, only real names of days and zones will do.
MONTH = rf"(?<![^\W\d])(?:{'|'.join(_MONTH_NUMBERS)})(?![^\W\d])\.?"
WEEKDAY = (
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so)\b"
)
_ORDINAL = r"\d\d?(?:st|nd|rd|th)?"
_DAY_AND_MONTH = rf"(?:{_ORDINAL}[-/. ]{{0,2}}{MONTH}|{MONTH}[-/ ]+{_ORDINAL})"
_ANY_DATE = (
    rf"(?:{_DAY_AND_MONTH}[-/, ]{{0,2}}(?:\d{{4}}|(?<!\d)\d\d)|\d{{4}}[-/. ]{MONTH}[-/ ]\d\d?"
    r"|\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d))(?![\d:]|\.\d)"
)
_ANY_CLOCK = (
    r"\d{1,4}:\d\d?(?::\d\d?(?:[.:]\d+|,\d{3}(?![\d.,]))?)?(?![\d.])(?: ?[ap]m\b(?![=:]))?"
    rf"(?:Z\b| ?(?-i:{'|'.join(_ZONES)})\b(?![=:]))?(?:[+-]\d\d:?\d\d(?![\d.]))?"
)
STAMP_IN_TEXT = (
    rf"(?:{WEEKDAY}\.?,? +)?(?:{_ANY_DATE}(?:(?:[T_@-]|,? +|,| - | at ){_ANY_CLOCK})?"
    rf"|{_DAY_AND_MONTH},? +{_ANY_CLOCK}(?:(?: [A-Z]{{3,4}})? \d{{4}}(?![\d.]))?"
    rf"|(?:\d\d?[-/]\d\d?|\d\d?\.\d\d?\.) +{_ANY_CLOCK})|{_ANY_CLOCK}(?: {_ANY_DATE})?"
)


@dataclass(frozen=True)
class Spelling:
    """Where each field's digits stand in a stamp's UTF-8 bytes, and what its words say."""

    starts: dict[str, int]
    widths: dict[str, int]
    month: int | None
    afternoon: bool | None
    zone_hours: int | None
    zone_sign: int


def find_spelling(text: str) -> Spelling | None:
    """How a cell spells a date, a time or both; None if it is neither."""
    if len(text) > _LONGEST and text.endswith(")"):  # JavaScript spells the zone's name out
        text = text[:_LONGEST]
    return _spelling(re.sub(r"[1-9]", "0", text)) if 3 < len(text) <= _LONGEST else None


@functools.lru_cache(maxsize=4096)
def _spelling(shape: str) -> Spelling | None:
    if not 2 <= len(re.findall("0+", shape)) <= 9 or ";" in shape:  # spares compiling the forms
        return None
    plain = re.sub("[\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}]", " ", shape)
    for form in _FORMS:
        if not (match := re.fullmatch(rf"[\s'\[#]*{form}[\s'\]#]*", plain, re.IGNORECASE)):
            continue
        words = {name: word for name, word in match.groupdict().items() if word}
        month = _MONTH_NUMBERS.get(words.get("month", "").lower())
        if "month" in words and month is None:
            continue
        widths = {name: len(word.encode()) for name, word in words.items() if word.isdecimal()}
        half = words.get("before") or words.get("after")
        return Spelling(
            starts={name: len(shape[: match.start(name)].encode()) for name in widths},
            widths=widths,
            month=month,
            afternoon=bool(re.fullmatch(_AFTERNOON, half, re.IGNORECASE)) if half else None,
            zone_hours=_ZONES.get(words.get("zone", "").upper()),
            zone_sign=-1 if words.get("sign") == "-" else 1,
        )
    return None
