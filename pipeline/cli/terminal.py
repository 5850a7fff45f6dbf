"""Printing: results on stdout, everything else on stderr, users' text always as plain text."""

import codecs
import io
import sys
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import rich.box
import rich.console
import rich.table
from rich.text import Text

from pipeline.reporting.blocks import Block, Facts, Table
from pipeline.reporting.text import printable

_PIPE_WIDTH = 250  # a file or a pipe has no edge at which to fold a table
_SPELLED = {"±": "+-", "–": "-", "−": "-", "×": "x", "·": "*", "≤": "<=", "≥": ">=", "°": "deg"}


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


def console(*, stderr: bool = False) -> rich.console.Console:
    """A console that reads no markup in what it is given."""
    stream = sys.stderr if stderr else sys.stdout
    return rich.console.Console(
        file=stream,
        markup=False,
        emoji=False,
        highlight=False,
        width=None if stream.isatty() else _PIPE_WIDTH,
    )


def render(table: Table) -> rich.table.Table:
    rendered = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
    for index, column in enumerate(table.columns):
        rendered.add_column(
            Text(printable(column)),
            justify="right" if table.is_numeric(index) else "left",
            overflow="fold",
        )
    for row in table.rows:
        rendered.add_row(*(Text(printable(cell)) for cell in row))
    return rendered


def show(blocks: Iterable[Block]) -> None:
    """Print a result's paragraphs, facts and tables; its pictures are for files."""
    out = console()
    for block in blocks:
        if isinstance(block, str):
            out.print(printable(block), soft_wrap=True)
        elif isinstance(block, Table | Facts):
            if block.title:
                out.print(printable(block.title), style="bold", soft_wrap=True)
            if isinstance(block, Table):
                out.print(render(block))
                if block.note:
                    out.print(printable(block.note), style="dim", soft_wrap=True)
            else:
                width = max(map(len, block.items), default=0)
                for label, value in block.items.items():
                    out.print(printable(f"{label:<{width}}  {value}"), soft_wrap=True)
        else:
            continue
        out.print()


def show_json(result: Mapping[str, Any]) -> None:
    from pipeline.reporting.files import strict_json

    print(strict_json(result))


def tell(message: str, style: str = "") -> None:
    """Progress or a remark, on stderr."""
    console(stderr=True).print(printable(message), style=style, soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        tell(f"warning: {warning}", "yellow")


def complain(error: object) -> None:
    for line in str(error).split("\n"):
        tell(f"error: {line}", "red")
