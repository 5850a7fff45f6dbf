"""A paper's table as LaTeX that needs no package, so it compiles in any journal's class."""

import itertools
import string
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from pipeline.readable import Rounded, typeset
from pipeline.reports.render.paper_table import Cell, PaperColumn, PaperTable
from pipeline.reports.render.text import printable

_LINES_A_PAGE = 34  # a float cannot break, so a longer table goes on in another
_LINE, _NUMBER_WIDTH = 80, 9  # characters across a page, and those that another column takes
_SPELLED = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\`{}",
    "[": "{[}",  # these two would be read as options of the line break before them
    "*": "{*}",
    "–": "--",
    "—": "---",
    "‘": "{`}",
    "’": "'",
    "“": "{``}",
    "”": "''",
    "±": r"$\pm$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "−": "$-$",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "²": "$^2$",
    "³": "$^3$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
}
# TeX has no commands for the Greek letters that look like Latin ones.
_SPELLED |= {
    letter: f"$\\{name if letter.islower() else name.capitalize()}$"
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _character(character: str) -> str:
    if character in _SPELLED or character.isascii():
        return _SPELLED.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    if parts[0] in string.ascii_letters and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    # pdfLaTeX would stop at it, and shows its number instead. XeLaTeX and LuaLaTeX set it.
    return f"\\ifdefined\\Umathcode {character}\\else{{[U+{ord(character):04X}]}}\\fi{{}}"


def latex_text(text: str) -> str:
    r"""Text that TeX sets as it stands, and in which it finds no command.

    >>> print(latex_text("50% of lot_7 -- α"))
    50\% of lot\_7 -{}- $\alpha$
    """
    plain = unicodedata.normalize("NFC", printable(text))
    parts = [_character(character) for character in plain]
    for index in range(1, len(plain)):
        if plain[index - 1] == plain[index] == "-":
            parts[index] = "{}-"
    return "".join(parts)


def _cell(cell: Cell) -> str:
    if not isinstance(cell, Rounded):
        return "--" if cell is None else latex_text(cell)
    number = f"{cell.value} \\pm {cell.u}" if cell.u else cell.value
    if cell.exponent:
        number = f"{f'({number})' if cell.u else number} \\times 10^{{{cell.exponent}}}"
    return f"${number}$"


def _alignment(column: PaperColumn, others: int) -> str:
    if not column.is_text:
        return "r"
    longest = max(len(str(cell)) for cell in column.cells)
    room = max(_LINE - others * _NUMBER_WIDTH, 2 * _NUMBER_WIDTH)
    return "l" if longest <= room else rf"p{{{room / _LINE:.2f}\linewidth}}"


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _head(columns: Sequence[PaperColumn]) -> list[str]:
    lines = [_line([column.symbol or latex_text(column.name) for column in columns])]
    if any(column.unit for column in columns):
        lines.append(_line([c.unit and f"({latex_text(typeset(c.unit))})" for c in columns]))
    return lines


def _pages(table: PaperTable) -> list[list[str]]:
    """The lines of the body, with a group's heading again wherever it goes on."""
    grouped, width = table.grouped_by, len(table.columns) - table.grouped_by
    pages: list[list[str]] = [[]]
    for group, members in itertools.groupby(table.rows, lambda row: row[:grouped]):
        title = latex_text(", ".join(str(cell) for cell in group if cell))
        heading = [_line([rf"\multicolumn{{{width}}}{{l}}{{\emph{{{title}}}}}"])] if title else []
        rows = list(members)
        if len(rows) < _LINES_A_PAGE <= len(pages[-1]) + len(rows):  # keep the group together
            pages.append([])
        for number, row in enumerate(rows):
            if is_full := len(pages[-1]) >= _LINES_A_PAGE:
                pages.append([])
            if is_full or number == 0:
                pages[-1] += heading
            pages[-1].append(_line([_cell(cell) for cell in row[grouped:]]))
    return pages


def as_latex(table: PaperTable) -> str:
    r"""A float to ``\input``, labelled ``tab:`` and its name."""
    grouped_by = sum(column.in_latex for column in table.columns[: table.grouped_by])
    table = replace(table, columns=[c for c in table.columns if c.in_latex], grouped_by=grouped_by)
    columns, pages, lines = table.columns[table.grouped_by :], _pages(table), []
    alignments = "".join(_alignment(column, len(columns) - 1) for column in columns)
    caption = latex_text(table.caption).replace(r"k\_eff", r"$k_\mathrm{eff}$")
    caption = caption.replace(r"k\_s", r"$k_\mathrm{s}$").replace("e{*}", "$e^*$")
    for number, body in enumerate(pages):
        first = rf"\caption{{{caption}}}\label{{tab:{table.name}}}"
        lines += [
            r"\begin{table}[p]" if len(pages) > 1 else r"\begin{table}[htbp]",
            r"\centering",
            r"\addtocounter{table}{-1}\caption[]{Continued.}" if number else first,
            r"\smallskip\footnotesize\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.15}",
            rf"\begin{{tabular}}{{@{{}}{alignments}@{{}}}}",
            *(r"\hline", *_head(columns), r"\hline", *body, r"\hline"),
            r"\end{tabular}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"
