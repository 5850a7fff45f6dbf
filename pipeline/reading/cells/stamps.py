"""A column of time stamps as numbers, by arithmetic on all stamps of one shape at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fits.arrays import BoolArray, FloatArray, IntArray
from pipeline.reading.cells.spellings import Spelling, find_spelling

Int32Array = NDArray[np.int32]  # half the memory of IntArray, and dates fit
STAMP_DTYPE = "S64"
NO_ZONE = np.iinfo(np.int16).min
HOUR, DAY = 3600, 86_400  # s
# A date keeps its three fields in the order written, as FORM AA BB YYYY or FORM YYYY BB CC.
YEAR_FIRST, YEAR_LAST, SHORT_YEAR = 1, 2, 3
FORM = 100_000_000
LOCAL_DATES = YEAR_LAST * FORM  # from here up, the order of the fields is open
NO_YEAR = 1896  # stands in where a date has none: a leap year that no logger can mean
_CENTURY_TURN = 69  # two-digit years run from 1969 to 2068, as in POSIX
_FRACTION_DIGITS = 6  # microseconds, which is all that a float holds of a date


@dataclass(frozen=True)
class StampColumn:
    """Dates as written (0 for none), seconds into the day (NaN) and zones in minutes."""

    dates: Int32Array
    clock: FloatArray
    zones: NDArray[np.int16]
    two_fields: bool = False  # some clock is like 12:30, which could be minutes and seconds

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, rows: BoolArray | IntArray) -> "StampColumn":
        return StampColumn(self.dates[rows], self.clock[rows], self.zones[rows], self.two_fields)

    @property
    def present(self) -> BoolArray:
        return (self.dates > 0) | ~np.isnan(self.clock)

    @property
    def has_dates(self) -> bool:
        return bool(np.count_nonzero(self.dates) > np.count_nonzero(self.present) / 2)

    @property
    def is_yearless(self) -> bool:
        first = int(self.dates[np.argmax(self.dates > 0)])
        return (first % 10_000 if first >= LOCAL_DATES else first % FORM // 10_000) == NO_YEAR

    @property
    def has_clock(self) -> bool:
        """A spreadsheet gives a bare date the clock 00:00."""
        return bool((self.clock > 0).any()) or not self.has_dates


class GrowingStamps:
    """Takes in a column block by block, so that each block's memory serves the next."""

    def __init__(self) -> None:
        self._dates, self._clock, self._zones = bytearray(), bytearray(), bytearray()
        self._two_fields = False

    def add(self, part: StampColumn) -> None:
        self._dates += part.dates.data
        self._clock += part.clock.data
        self._zones += part.zones.data
        self._two_fields |= part.two_fields

    def whole(self) -> StampColumn:
        dates, zones = np.frombuffer(self._dates, np.int32), np.frombuffer(self._zones, np.int16)
        return StampColumn(dates, np.frombuffer(self._clock, np.float64), zones, self._two_fields)


def _full_year(year: Int32Array) -> Int32Array:
    """The year that two digits stand for."""
    return (year + np.where(year < _CENTURY_TURN, 2000, 1900)).astype(np.int32)


def _civil_days(year: Int32Array, month: Int32Array, day: Int32Array) -> FloatArray:
    """Days since 1970, NaN for a date that does not exist or that no logger can mean."""
    first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    start = first.astype("datetime64[D]").astype(np.int64)
    length = (first + 1).astype("datetime64[D]").astype(np.int64) - start
    valid = (month >= 1) & (month <= 12) & (day >= 1) & (day <= length)
    return np.where(valid & (year >= 1890) & (year < 2200), start + day - 1, np.nan)


def days_from_parts(*parts: FloatArray) -> FloatArray:
    """Days since 1970, from columns of years, months and days that may hold anything."""
    year, month, day = (np.clip(np.nan_to_num(part), 0, 9999).astype(np.int32) for part in parts)
    return _civil_days(np.where(year < 100, _full_year(year), year), month, day)


def days_in_order(dates: Int32Array, order: str) -> FloatArray:
    """Dates as days since 1970, taking those that leave it open in this order, such as ``dmy``."""
    form, digits = np.divmod(dates, FORM)
    a, b, c = digits // 1_000_000, digits // 10_000 % 100, digits % 10_000
    year = np.where(form == SHORT_YEAR, _full_year(c), c)
    if order == "ymd":
        local = np.where(form == SHORT_YEAR, _civil_days(_full_year(a), b, c), np.nan)
    else:
        local = _civil_days(year, b, a) if order == "dmy" else _civil_days(year, a, b)
    iso = _civil_days(digits // 10_000, digits // 100 % 100, digits % 100)
    return np.where(form == YEAR_FIRST, iso, np.where(form >= YEAR_LAST, local, np.nan))


def parse_stamps(cells: NDArray[np.bytes_] | list[bytes]) -> StampColumn:
    """Read fixed-width UTF-8 cells. One that is no stamp gets neither date nor clock."""
    count = len(cells)
    dates, clock = np.zeros(count, np.int32), np.full(count, np.nan)
    zones = np.full(count, NO_ZONE, np.int16)
    two_fields = False
    words = np.ascontiguousarray(cells, STAMP_DTYPE).view(np.uint64).reshape(count, 8)
    used = next((word for word in range(1, 8) if not words[:, word].any()), 8)
    characters = np.ascontiguousarray(words[:, :used]).view(np.uint8)
    for shape, rows in _shapes(characters):
        if spelling := find_spelling(shape):
            fields = _fields(characters[rows], spelling)
            dates[rows] = _dates(fields, spelling)
            if "hour" in fields:
                clock[rows] = seconds = _clock(fields, spelling)
                dates[rows] *= ~np.isnan(seconds)  # an impossible clock spoils its date too
                bare = fields.keys() == {"hour", "minute"}
                two_fields |= bare and spelling.afternoon is None
            if "zone_hour" in fields:
                minutes = fields["zone_hour"] * 60 + fields.get("zone_minute", 0)
                zones[rows] = spelling.zone_sign * np.minimum(minutes, 14 * 60)
            elif spelling.zone_hours is not None:
                zones[rows] = spelling.zone_hours * 60
    return StampColumn(dates, clock, zones, two_fields)


def _shapes(characters: NDArray[np.uint8]) -> Iterator[tuple[str, slice | IntArray]]:
    """Each distinct cell once its digits are zeroed, with the rows that have it."""
    if not len(characters):
        return
    digits = characters - np.uint8(ord("0"))
    digits *= digits < 10
    shapes = characters - digits
    words = shapes.view(np.uint64)
    changed = np.zeros(len(words) - 1, bool)
    for word in words.T:
        changed |= word[1:] != word[:-1]
    starts = np.flatnonzero(np.r_[True, changed])
    texts = shapes[starts].view(f"S{shapes.shape[1]}")[:, 0]
    distinct, runs = np.unique(texts, return_inverse=True)
    groups: Sequence[slice | IntArray] = [slice(None)]
    if len(distinct) > 1:
        labels = np.repeat(runs, np.diff(starts, append=len(shapes)))
        groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    for shape, rows in zip(distinct, groups, strict=True):
        yield shape.decode(errors="replace"), rows


def _fields(characters: NDArray[np.uint8], spelling: Spelling) -> dict[str, Int32Array]:
    fields = {}
    for name, start in spelling.starts.items():
        end = start + min(spelling.widths[name], _FRACTION_DIGITS)
        number = characters[:, start].astype(np.int32)
        for place in range(start + 1, end):
            number *= 10
            number += characters[:, place]
        fields[name] = number - ord("0") * int("1" * (end - start))
    return fields


def _dates(fields: dict[str, Int32Array], spelling: Spelling) -> Int32Array | int:
    if spelling.month:
        year = fields.get("year", NO_YEAR)
        if spelling.widths.get("year") == 2:
            year = _full_year(fields["year"])
        return YEAR_FIRST * FORM + year * 10_000 + spelling.month * 100 + fields["day"]
    if "a" not in fields:
        return 0
    if "c" not in fields:
        return YEAR_LAST * FORM + fields["a"] * 1_000_000 + fields["b"] * 10_000 + NO_YEAR
    a, b, c = fields["a"], fields["b"], fields["c"]
    first, last = spelling.widths["a"], spelling.widths["c"]
    if first == 4:
        return 0 if last == 4 else YEAR_FIRST * FORM + a * 10_000 + b * 100 + c
    if last == 1:  # no year is written with one digit
        return 0 if first == 1 else YEAR_FIRST * FORM + _full_year(a) * 10_000 + b * 100 + c
    if last == 2 and first == 2:
        return SHORT_YEAR * FORM + a * 1_000_000 + b * 10_000 + c
    return YEAR_LAST * FORM + a * 1_000_000 + b * 10_000 + (c if last == 4 else _full_year(c))


def _clock(fields: dict[str, Int32Array], spelling: Spelling) -> FloatArray:
    dated = "a" in fields or "day" in fields
    hour, minute, second = fields["hour"], fields["minute"], fields.get("second", 0)
    valid = (minute < 60) & (second <= 60)
    if spelling.afternoon is not None:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * spelling.afternoon)
    if dated:
        valid &= hour <= 24
    seconds = (hour * HOUR + minute * 60 + second).astype(np.float64)
    if "days" in fields:
        seconds += fields["days"] * float(DAY)
    if "fraction" in fields:
        if "second" not in fields:  # 49:41.1 is how a spreadsheet shows minutes and seconds
            seconds /= 60
            valid &= not dated
        digits = min(spelling.widths["fraction"], _FRACTION_DIGITS)
        seconds += fields["fraction"] / 10.0**digits
    seconds[~valid] = np.nan
    return seconds
