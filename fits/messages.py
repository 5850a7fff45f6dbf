"""One kind of message, for every warning, reason and error: a code, its facts, and what to do.

A code holds the words. Its advice names a setting as Python spells it, as in ``{use[windows]}``,
and a voice spells that for the reader: as a flag, as a key of a study, or in words. Advice on a
setting that the reader does not have is left out.
"""

import math
import string
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, Self

from fits.readable import MISSING, count, duration

Voice = Callable[[str], str | None]  # a setting as its reader spells it; None if there is none


def in_python(setting: str) -> str | None:
    """The voice of the library. A whole command is no advice for a program."""
    if setting.startswith("boiloff "):
        return None
    return f"`{setting}`" if setting.isidentifier() else setting


def without_settings(setting: str) -> None:
    """The voice of a stored text, whose reader may use any front end."""


class Code(Enum):
    """A kind of message: what was found, and then each sentence of advice.

    Facts are in SI. Beside Python's own formats there are ``duration``, ``hours``, ``count NOUN``,
    and a closing ``%`` for a fraction. A list is written with commas, or as ``sentences``.
    """

    def __init__(self, text: str, *advice: str) -> None:
        self.text, self.advice = text, advice

    def __call__(self, **facts: Any) -> "Message":
        return Message(self, facts)


class Plain(Code):
    """For what arrives as a finished sentence, as from a user's own model or a file's reader."""

    TEXT = "{text}"
    SETTING = "{name:setting}{value}"


@dataclass(frozen=True, eq=False)
class Message:
    """`subjects` say what it is about, such as a file and a point in it.

    >>> class Why(Code):
    ...     SHORT = "Only {held:duration} of data.", "Pick a stretch with {use[windows]}."
    >>> message = Why.SHORT(held=600).about("run.csv")
    >>> str(message)
    'run.csv: Only 10 min of data. Pick a stretch with `windows`.'
    >>> message.worded(without_settings)
    'run.csv: Only 10 min of data.'
    """

    code: Code
    facts: Mapping[str, Any]
    subjects: "tuple[str | Message, ...]" = ()

    def about(self, subject: "str | Message") -> "Message":
        return replace(self, subjects=(subject, *self.subjects))

    def worded(self, voice: Voice) -> str:
        words = _Words(voice)
        sentences = [words.format(self.code.text, use=words, **self.facts)]
        for advice in self.code.advice:
            words = _Words(voice)
            sentence = words.format(advice, use=words, **self.facts)
            sentences += [] if words.lacks_setting else [sentence]
        subjects = [words.format_field(subject, "") for subject in self.subjects]
        return ": ".join([*subjects, " ".join(filter(None, sentences))])

    def __str__(self) -> str:
        return self.worded(in_python)

    def renamed(self, old: str, new: str) -> "Message":
        """With a file under another name."""

        def swap(fact: Any) -> Any:
            return fact.replace(old, new) if isinstance(fact, str) else fact

        facts = {name: swap(fact) for name, fact in self.facts.items()}
        return Message(self.code, facts, tuple(map(swap, self.subjects)))


def plain(texts: Iterable[str]) -> list[Message]:
    return [Plain.TEXT(text=text) for text in texts]


def setting(name: str, value: str = "") -> Message:
    """A setting, and what was given for it, as the subject of a message."""
    return Plain.SETTING(name=name, value=f" {value}" if value else "")


def worded(messages: Iterable[Message], voice: Voice = in_python) -> tuple[str, ...]:
    """As the `warnings` of a result: plain strings, each said once."""
    return tuple(dict.fromkeys(message.worded(voice) for message in messages))


class Refusal(ValueError):
    """An error that a user can mend. Its text is its `message` in the voice of the library."""

    def __init__(self, message: object = "", *others: object) -> None:
        self.message = message if isinstance(message, Message) else Plain.TEXT(text=str(message))
        super().__init__(str(self.message), *others)

    def about(self, subject: str | Message) -> Self:
        return type(self)(self.message.about(subject))


class _Words(string.Formatter):
    def __init__(self, voice: Voice) -> None:
        self._voice, self.lacks_setting = voice, False

    def __getitem__(self, name: str) -> str:
        spelled = self._voice(name)
        self.lacks_setting |= spelled is None
        return spelled or name

    def format_field(self, value: Any, style: str) -> str:
        if isinstance(value, Message):
            return value.worded(self._voice)
        if style == "sentences":
            return " ".join(worded(value, self._voice))
        if isinstance(value, list | tuple):
            return ", ".join(self.format_field(each, style) for each in value)
        if style == "setting":
            return self[value]
        if style == "duration":
            return duration(value)
        if style == "hours":
            return f"{value / 3600:.1f}"
        if style.startswith("count "):
            return count(value, style.removeprefix("count "))
        if style.endswith("%"):
            return f"{100 * value:{style[:-1]}} %" if math.isfinite(value) else MISSING
        return format(value, style)
