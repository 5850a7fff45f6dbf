"""The error for anything that a user can mend in a file or on the command line."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, the cause and the cure."""


class RigNeeded(InputError):
    """A material has no conductivity of its own, and no geometry was given."""


class RigAsSpecimen(InputError):
    """A rig file was given in place of a specimen file."""


class RefitAsSpecimen(InputError):
    """The result of a refit was given in place of a specimen file."""


class TableAsRig(InputError):
    """A log, a table or a folder was given in place of a rig file."""


class TableAsSpecimen(InputError):
    """A log, a table or a folder was given in place of a specimen file."""


class PressuresUnusable(InputError):
    """A simulation cannot use the pressures that were asked for, or its default ones."""


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A hint to append to a message, or nothing. It is never used to accept a near miss."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.6)
    return f" Did you mean '{by_lower_case[close[0]]}'?" if close else ""
