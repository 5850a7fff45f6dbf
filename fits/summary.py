"""How a result shows itself at a prompt and in a notebook: a title, a short table, its warnings."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

_MOST_ROWS, _MOST_WARNINGS = 14, 4  # about half a screen
_LONGEST_CELL, _LONGEST_LINE = 48, 240  # characters


@dataclass(frozen=True)
class Summary:
    """`columns` are cells by heading. A number is shown to four digits, and None as a dash."""

    title: str
    columns: Mapping[str, Sequence[Any]]
    warnings: Sequence[str] = ()

    def rows(self) -> list[list[str]]:
        """The headings, and the rows but for the middle of a long table."""
        rows = list(zip(*self.columns.values(), strict=True))
        if len(rows) > _MOST_ROWS:
            rows[_MOST_ROWS // 2 : -(_MOST_ROWS // 2)] = [("…",) * len(self.columns)]
        return [[_cell(cell) for cell in row] for row in [self.columns, *rows]] if rows else []

    def remarks(self) -> list[str]:
        shown = [f"warning: {_plain(text, _LONGEST_LINE)}" for text in self.warnings]
        if (more := len(shown) - _MOST_WARNINGS) > 0:
            shown[_MOST_WARNINGS:] = [f"… and {more} more in .warnings"]
        return shown


def _plain(text: str, longest: int) -> str:
    """On one line, with nothing that a terminal would obey."""
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def _cell(cell: Any) -> str:
    if cell is None or cell != cell:  # NaN
        return "–"
    return f"{cell:.4g}" if isinstance(cell, float) else _plain(str(cell), _LONGEST_CELL)


class Summarised:
    """Gives a class its `repr`, and its table in a notebook. A dataclass needs ``repr=False``."""

    def _summary(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        summary = self._summary()
        rows = summary.rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        body = textwrap.indent("\n".join([*lines, *summary.remarks()]), "  ")
        return f"{type(self).__name__}: {_plain(summary.title, _LONGEST_LINE)}\n{body}".rstrip()

    def _repr_html_(self) -> str:
        def tagged(tag: str, text: str) -> str:
            return f"<{tag}>{html.escape(text)}</{tag}>"

        summary = self._summary()
        rows = [
            f"<tr>{''.join(tagged('td' if number else 'th', cell) for cell in row)}</tr>"
            for number, row in enumerate(summary.rows())
        ]
        title = tagged("b", f"{type(self).__name__}: {_plain(summary.title, _LONGEST_LINE)}")
        remarks = "".join(tagged("p", remark) for remark in summary.remarks())
        # These classes keep a notebook from reading the $ of a name as mathematics.
        body = f"{title}<table>{''.join(rows)}</table>{remarks}"
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'
