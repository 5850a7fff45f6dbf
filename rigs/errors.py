"""The error for anything that a user can mend in a file or on the command line."""

import difflib
from collections.abc import Iterable

from fits.messages import Code, Refusal

_SPECIMEN_TEMPLATE = "{use[boiloff init --specimen]} prints a specimen file to start from."


class InputError(Refusal):
    """Bad input. The message names the file, the line or key, the cause and the cure."""


class Mistaken(Code):
    """One kind of file or setting was given where another belongs."""

    NO_GEOMETRY = (
        "the material {material} has no conductivity of its own, so it needs a rig with a "
        "geometry.",
        "Give one with {use[rig]}.",
    )
    RIG_AS_SPECIMEN = (
        "looks like a rig file, not a specimen file.",
        "Give a rig with {use[rig]}.",
        _SPECIMEN_TEMPLATE,
    )
    REFIT_AS_SPECIMEN = (
        "looks like the result of a refit, not a specimen file.",
        "Give its correlation.yaml with {use[correlation]}.",
    )
    NOT_YAML = "{found}. {cure}"
    NOT_A_RIG = "Give the rig file here.", "{use[boiloff init --from LOG]} drafts one for a log."
    NOT_A_SPECIMEN = "{cure}", _SPECIMEN_TEMPLATE
    NOT_A_STUDY = "Give the study file here.", "{use[boiloff init --study FOLDER]} drafts one."
    PRESSURES = "{cause}", "See {use[pressures]}."


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A hint to append to a message, or nothing. It is never used to accept a near miss."""
    by_lower_case = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.6)
    return f" Did you mean '{by_lower_case[close[0]]}'?" if close else ""
