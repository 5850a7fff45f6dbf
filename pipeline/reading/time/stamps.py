"""A column of time stamps as numbers, by arithmetic on all stamps of one shape at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline.reading.time.spellings import Spelling, find_spelling

STAMP_DTYPE = "S64"
NO_ZONE = np.iinfo(np.int16).min
DAY = 86_400
# A date keeps its three fields in the order written, as FORM AA BB YYYY or FORM YYYY BB CC.
YEAR_FIRST, YEAR_LAST, SHORT_YEAR = 1, 2, 3
FORM = 100_000_000
_CENTURY_TURN = 69  # two-digit years run from 1969 to 2068, as in POSIX
_FRACTION_DIGITS = 6


@dataclass(frozen=True)
class Stamps:
    """Dates as written (0 for none), seconds into the day (NaN) and zones in minutes."""

    dates: NDArray[np.int32]
    clock: NDArray[np.float64]
    zones: NDArray[np.int16]
    two_fields: bool = False  # some clock is like 12:30, which could be minutes and seconds

    def __len__(self) -> int:
        return len(self.dates)

    def __getitem__(self, rows: NDArray[np.bool_]) -> "Stamps":
        return Stamps(self.dates[rows], self.clock[rows], self.zones[rows], self.two_fields)

    @property
    def present(self) -> NDArray[np.bool_]:
        return (self.dates > 0) | ~np.isnan(self.clock)

    @property
    def has_dates(self) -> bool:
        return bool(np.count_nonzero(self.dates) > np.count_nonzero(self.present) / 2)

    @property
    def has_clock(self) -> bool:
        """A spreadsheet gives a bare date the clock 00:00."""
        return bool((self.clock > 0).any()) or not self.has_dates


class GrowingStamps:
    """Takes in a column block by block, so that each block's memory serves the next."""

    def __init__(self) -> None:
        self._dates, self._clock, self._zones = bytearray(), bytearray(), bytearray()
        self._two_fields = False

    def add(self, part: Stamps) -> None:
        self._dates += part.dates.data
        self._clock += part.clock.data
        self._zones += part.zones.data
        self._two_fields |= part.two_fields

    def whole(self) -> Stamps:
        return Stamps(
            np.frombuffer(self._dates, np.int32),
            np.frombuffer(self._clock, np.float64),
            np.frombuffer(self._zones, np.int16),
            self._two_fields,
        )


def full_year(year: NDArray[np.int32]) -> NDArray[np.int32]:
    return (year + np.where(year < _CENTURY_TURN, 2000, 1900)).astype(np.int32)


def parse_stamps(cells: NDArray[np.bytes_]) -> Stamps:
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
                dated = "a" in fields or "day" in fields
                seconds = _clock(fields, spelling, dated)
                clock[rows] = seconds
                dates[rows] *= ~np.isnan(seconds)
                bare = fields.keys() == {"hour", "minute"}
                two_fields |= bare and spelling.afternoon is None
            if "zone_hour" in fields:
                minutes = fields["zone_hour"] * 60 + fields.get("zone_minute", 0)
                zones[rows] = spelling.zone_sign * np.minimum(minutes, 14 * 60)
            elif spelling.zone_hours is not None:
                zones[rows] = spelling.zone_hours * 60
    return Stamps(dates, clock, zones, two_fields)


def _shapes(characters: NDArray[np.uint8]) -> Iterator[tuple[str, slice | NDArray[np.intp]]]:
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
    distinct, runs = np.unique(
        shapes[starts].view(f"S{shapes.shape[1]}")[:, 0], return_inverse=True
    )
    groups: Sequence[slice | NDArray[np.intp]] = [slice(None)]
    if len(distinct) > 1:
        labels = np.repeat(runs, np.diff(starts, append=len(shapes)))
        groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
    for shape, rows in zip(distinct, groups, strict=True):
        yield shape.decode(errors="replace"), rows


def _fields(characters: NDArray[np.uint8], spelling: Spelling) -> dict[str, NDArray[np.int32]]:
    fields = {}
    for name, (start, end) in spelling.spans.items():
        end = min(end, start + _FRACTION_DIGITS)
        number = characters[:, start].astype(np.int32)
        for place in range(start + 1, end):
            number *= 10
            number += characters[:, place]
        fields[name] = number - ord("0") * int("1" * (end - start))
    return fields


def _width(spelling: Spelling, name: str) -> int:
    start, end = spelling.spans[name]
    return end - start


def _dates(fields: dict[str, NDArray[np.int32]], spelling: Spelling) -> NDArray[np.int32] | int:
    if spelling.month:
        year = fields["year"] if _width(spelling, "year") == 4 else full_year(fields["year"])
        return YEAR_FIRST * FORM + year * 10_000 + spelling.month * 100 + fields["day"]
    if "a" not in fields:
        return 0
    a, b, c = fields["a"], fields["b"], fields["c"]
    first, last = _width(spelling, "a"), _width(spelling, "c")
    if first == 4:
        return 0 if last == 4 else YEAR_FIRST * FORM + a * 10_000 + b * 100 + c
    if last == 1:  # no year is written with one digit
        return 0 if first == 1 else YEAR_FIRST * FORM + full_year(a) * 10_000 + b * 100 + c
    if last == 2 and first == 2:
        return SHORT_YEAR * FORM + a * 1_000_000 + b * 10_000 + c
    return YEAR_LAST * FORM + a * 1_000_000 + b * 10_000 + (c if last == 4 else full_year(c))


def _clock(
    fields: dict[str, NDArray[np.int32]], spelling: Spelling, dated: bool
) -> NDArray[np.float64]:
    hour, minute, second = fields["hour"], fields["minute"], fields.get("second", 0)
    valid = (minute < 60) & (second <= 60)
    if spelling.afternoon is not None:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * spelling.afternoon)
    if dated:
        valid &= hour <= 24
    seconds = (hour * 3600 + minute * 60 + second).astype(np.float64)
    if "days" in fields:
        seconds += fields["days"] * float(DAY)
    if "fraction" in fields:
        if "second" not in fields:  # 49:41.1 is how a spreadsheet shows minutes and seconds
            seconds /= 60
            valid &= not dated
        digits = min(_width(spelling, "fraction"), _FRACTION_DIGITS)
        seconds += fields["fraction"] / 10.0**digits
    seconds[~valid] = np.nan
    return seconds
