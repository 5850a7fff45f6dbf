"""Printing: results on stdout, everything else on stderr, users' text always as plain text."""

import codecs
import contextlib
import io
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from pipeline.render.blocks import Block
from pipeline.render.text import printable

_SPELLED = {"±": "+-", "–": "-", "−": "-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "°": "deg"}


class Result(Protocol):
    """What a command gives."""

    @property
    def warnings(self) -> Sequence[str]: ...

    def blocks(self) -> Sequence[Block]: ...

    def json(self) -> Mapping[str, Any]: ...


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Say ``alpha`` or ``m3`` where a console's code page lacks the symbol."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        return name.split()[-1].lower(), error.start + 1
    plain = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELLED.get(character, plain or "?"), error.start + 1


def tolerate_any_code_page() -> None:
    codecs.register_error("boiloff-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="boiloff-spell")


def show(blocks: Iterable[Block]) -> None:
    """Print a result's paragraphs, facts and tables; its pictures are for files."""
    # Only here, so that a script that reads JSON never loads rich.
    from pipeline.render.console import print_blocks

    print_blocks(blocks)


def show_json(result: Mapping[str, Any]) -> None:
    from pipeline.render.files import strict_json

    print(strict_json(result))


def show_result(result: Result, as_json: bool, out: Path | None = None) -> None:
    """The result, its warnings, and where its report is if it was written to `out`."""
    if as_json:
        show_json(result.json())
    else:
        show(result.blocks())
    warn(result.warnings)
    if out:
        tell(f"Wrote the results to {out}. Open report.html there.")


def tell(message: str, style: str = "") -> None:
    """Progress or a remark, on stderr."""
    if sys.stderr.isatty():
        from pipeline.render.console import console

        console(stderr=True).print(printable(message), style=style)
    else:
        print(printable(message), file=sys.stderr, flush=True)


@contextlib.contextmanager
def progress(title: str) -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function to call with what has ended, how many have, and how many there are."""
    if not sys.stderr.isatty():
        yield lambda what, done, total: tell(f"[{done}/{total}] {what}")
        return
    from rich.progress import Progress

    from pipeline.render.console import console

    with Progress(console=console(stderr=True), transient=True) as bar:
        task = bar.add_task(title, total=None)
        yield lambda what, done, total: bar.update(task, completed=done, total=total)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}", "yellow")


def complain(error: object) -> None:
    for line in str(error).split("\n"):
        tell(line if line.startswith(" ") else f"error: {line}", "red")  # indented: to be copied
