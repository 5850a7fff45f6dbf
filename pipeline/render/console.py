"""Blocks laid out for the terminal's width."""

import sys
from collections.abc import Iterable, Iterator

import rich.box
import rich.console
import rich.table
from rich.cells import cell_len
from rich.text import Text

from pipeline.render.blocks import Block, Facts, Picture, Table
from pipeline.render.text import printable

_PIPE_WIDTH = 250  # a file or a pipe has no edge at which to fold a table
_GUTTER = 2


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


def _narrowest(table: Table, column: int) -> int:
    """The width at which this column breaks no number and no word."""
    cells = [printable(row[column]) for row in table.texts]
    unbroken = cells if table.is_numeric(column) else " ".join(cells).split()
    return max(map(cell_len, [*unbroken, *table.columns[column].split()]), default=1)


def _render(table: Table, width: int) -> Iterator[rich.table.Table]:
    """The table in as many parts as the width takes. Each part repeats the first column."""
    narrowest = [min(_narrowest(table, n), width - 2 * _GUTTER) for n in range(len(table.columns))]

    def spare(part: list[int]) -> int:
        return width - sum(narrowest[column] + _GUTTER for column in part)

    parts = [[0]]
    for column in range(1, len(table.columns)):
        if len(parts[-1]) > 1 and spare([*parts[-1], column]) < 0:
            parts.append([0])
        parts[-1].append(column)
    for part in parts:
        rendered = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, padding=(0, 1, 0, 0))
        room = max(spare(part), 0)
        for column in part:
            texts = [table.columns[column], *(row[column] for row in table.texts)]
            extra = min(max(cell_len(printable(text)) for text in texts) - narrowest[column], room)
            room -= extra
            rendered.add_column(
                Text(printable(texts[0])),
                justify="right" if table.is_numeric(column) else "left",
                overflow="fold",
                width=narrowest[column] + extra,
            )
        for row in table.texts:
            rendered.add_row(*(Text(printable(row[column])) for column in part))
        yield rendered


def print_blocks(blocks: Iterable[Block]) -> None:
    """Pictures are for files, and are passed over."""
    out = console()
    for block in blocks:
        if isinstance(block, Picture):
            continue
        if isinstance(block, str):
            out.print(printable(block), soft_wrap=not out.is_terminal)
        elif block.title:
            out.print(printable(block.title), style="bold", soft_wrap=True)
        if isinstance(block, Table):
            for number, part in enumerate(_render(block, out.width)):
                if number:
                    out.line()
                out.print(part)
            if block.note:
                out.print(printable(block.note), style="dim", soft_wrap=not out.is_terminal)
        elif isinstance(block, Facts):
            width = max(map(len, block.items), default=0)
            for label, value in block.items.items():
                out.print(printable(f"{label:<{width}}  {value}"), soft_wrap=True)
        out.print()
