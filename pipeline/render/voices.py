"""The advice of `fits` and `rigs` in the terms of the command line, which they do not know."""

import re

from fits.correlation.wording import NO_REFERENCE
from fits.prediction import FIT_POINTS
from fits.specimen.wording import USE_EXTRAPOLATED, VARY_PORE_SIZE
from rigs import errors

_TEMPLATE = "`boiloff init --specimen` prints a specimen file to start from."
_CURES: dict[type[Exception], str] = {
    errors.RigNeeded: " Give one with --rig.",
    errors.RigAsSpecimen: f" A rig goes after --rig, and {_TEMPLATE}",
    errors.RefitAsSpecimen: " Its correlation.yaml goes after --correlation.",
    errors.TableAsRig: " `boiloff init --from LOG` drafts one for a log.",
    errors.TableAsSpecimen: f"\n{_TEMPLATE}",
    errors.PressuresUnusable: " See --pressure.",
}
# A report's reader runs no command, so its advice names none.
_IN_WORDS = {
    " (--extrapolated uses them)": "",
    "To see theirs, use --reference none.": "A refit without the reference data shows theirs.",
    "--vary pore_size": "fitting the pore size too",
    "For theirs, add --fit.": "Fitting them first gives theirs.",
    " with --window": " by hand",
    " Use --cold to change it.": "",
    "give --warm and --cold": "give them the same ones",
    "`steady.window`": "the rig's steady window",
}
_STUDY_KEYS = {
    "--extrapolated": "fit: {extrapolated: true}",
    "--vary pore_size": "fit: {vary: pore_size}",
    "--reference none": "refit: {reference: none}",
    "--window": "windows",
}


def with_flags(text: str) -> str:
    """A fit's warning or error, with flags in place of the Python arguments that it advises."""
    text = text.replace(USE_EXTRAPOLATED, "--extrapolated")
    text = text.replace(NO_REFERENCE, "--reference none")
    text = text.replace(FIT_POINTS, "add --fit")
    return text.replace(VARY_PORE_SIZE, "--vary pore_size")


def without_flags(text: str) -> str:
    """The same for a command that has no such flags: without the advice."""
    return text.replace(f" ({USE_EXTRAPOLATED} uses them)", "")


def with_arguments(text: str) -> str:
    """A message of `size` for a program, with arguments in place of flags."""
    text = text.replace("add --fit", FIT_POINTS)
    return re.sub(r"(?<![\w-])--(target|pressure|warm|cold)\b", r"`\1`", text)


def in_words(text: str) -> str:
    """A warning for a report, with words in place of flags and arguments."""
    text = with_flags(text)
    for flag, words in _IN_WORDS.items():
        text = text.replace(flag, words)
    return re.sub("`([^`]+)`", r"‘\1’", text)


def with_study_keys(text: str) -> str:
    """A warning with the keys of a study file in place of the flags that it advises."""
    for flag, key in _STUDY_KEYS.items():
        text = text.replace(flag, f"`{key}`")
    return text


def with_cure(error: Exception) -> str:
    """An error's message, and the flag that mends it if there is one."""
    return f"{error}{_CURES.get(type(error), '')}"
