"""What instruments say. These are the names that a driver in another package needs."""

from drivers.errors import ReplyError, SettingError, SetupError
from drivers.protocol import (
    Declared,
    Description,
    Dialogue,
    Driver,
    LineSettings,
    Reading,
    Request,
    Source,
)

__all__ = [
    "Declared",
    "Description",
    "Dialogue",
    "Driver",
    "LineSettings",
    "Reading",
    "ReplyError",
    "Request",
    "SettingError",
    "SetupError",
    "Source",
]
