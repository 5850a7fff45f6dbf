"""The `archive` of a rig file: what a foreign log cannot say about itself."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal
from zoneinfo import ZoneInfo, available_timezones

import pydantic

from rigs.errors import InputError, did_you_mean
from rigs.schema import Duration, Section
from rigs.units import find_unit

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.IGNORECASE)


def find_zone(name: str) -> tzinfo:
    """The time zone called ``Europe/Berlin``, ``UTC`` or ``+01:00``."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = did_you_mean(name, available_timezones())
        raise InputError(
            f"'{name}' is not a time zone such as Europe/Berlin, UTC or +01:00.{hint}"
        ) from None


def _zone(name: str) -> str:
    find_zone(name)
    return name


def _time_unit(name: str) -> str:
    find_unit(name, "time")
    return name


def _encoding(name: str) -> str:
    try:
        if b"1;a\n\xb0".decode(name, "replace").startswith("1;a\n"):
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(
        f"'{name}' is not a code page such as cp1251 or gbk. UTF-8 and UTF-16 need no setting."
    )


def _moment(given: Any) -> datetime:
    try:
        return datetime.fromisoformat(str(given))
    except ValueError:
        raise InputError(f"'{given}' is not a time such as 2026-03-14 08:00:00.") from None


def _markers(given: Any) -> Any:
    """A bare ``null`` in the list is one that the reader knows already."""
    return [one for one in given if one is not None] if isinstance(given, list) else [given]


def _names(given: Any) -> Any:
    return [one or "" for one in given] if isinstance(given, list | tuple) else [given]


class Archive(Section):
    """Settings for reading a log, each needed only where the file is ambiguous.

    docs/reading-logs.md describes them.
    """

    time_column: str | None = None
    time_unit: Annotated[str, pydantic.AfterValidator(_time_unit)] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    timezone: Annotated[str, pydantic.AfterValidator(_zone)] | None = None
    start: Annotated[datetime, pydantic.BeforeValidator(_moment)] | None = None
    interval: Duration | None = None
    decimal_mark: Literal["point", "comma"] | None = None
    missing: Annotated[tuple[str, ...], pydantic.BeforeValidator(_markers)] = ()
    encoding: Annotated[str, pydantic.AfterValidator(_encoding)] | None = None
    sheet: str | None = None
    names: Annotated[tuple[str, ...], pydantic.BeforeValidator(_names)] = ()
    name_column: Annotated[tuple[str, ...] | None, pydantic.BeforeValidator(_names)] = None
    channels_in: Literal["columns", "rows"] | None = None

    @property
    def zone(self) -> tzinfo | None:
        return find_zone(self.timezone) if self.timezone else None
