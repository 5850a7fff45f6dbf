"""A paper's table as LaTeX that needs no package, so it compiles in any journal's class."""

import itertools
import string
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

from fits.readable import Rounded, typeset
from pipeline.render.blocks import Cell, Heading, Table
from pipeline.render.text import printable

_LINES_A_PAGE = 34  # a float cannot break, so a longer table goes on in another
_LINE, _GUTTER = 82, 2  # characters across a page, and between two columns
_NARROWEST = 14  # characters, of a column whose text is folded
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


def _cell(cell: Cell, room: int) -> str:
    if not isinstance(cell, Rounded):
        return "--" if cell is None else _folded(cell, room)
    number = f"{cell.value} \\pm {cell.u}" if cell.u else cell.value
    if cell.exponent:
        number = f"{f'({number})' if cell.u else number} \\times 10^{{{cell.exponent}}}"
    return f"${number}$"


def _width(text: str) -> int:
    """In characters. One that pdfLaTeX lacks takes eight, as its number."""
    return len(printable(text)) + 7 * latex_text(text).count("Umathcode")


def _breakable(word: str, room: int) -> str:
    """One that may be wider than its column breaks anywhere, if it must. Capitals are wide."""
    if _width(word) <= room * 2 / 3:
        return latex_text(word)
    return r"\penalty999{}".join(map(latex_text, unicodedata.normalize("NFC", printable(word))))


def _folded(text: str, room: int, style: str = "") -> str:
    """On as many lines of `room` characters as it needs."""
    if _width(text) <= room:
        return f"{style}{{{latex_text(text)}}}" if style else latex_text(text)
    words = " ".join(_breakable(word, room) for word in text.split(" "))
    body = rf"\raggedright{style}{{{words}}}\strut"
    return rf"\parbox[t]{{{room / _LINE:.2f}\linewidth}}{{{body}}}"


def _headings(table: Table) -> list[Heading]:
    return [each if isinstance(each, Heading) else Heading(each) for each in table.columns]


def _only(table: Table, columns: Sequence[int]) -> Table:
    rows = [[row[n] for n in columns] for row in table.rows]
    grouped_by = sum(n < table.grouped_by for n in columns)
    return replace(
        table, columns=[table.columns[n] for n in columns], rows=rows, grouped_by=grouped_by
    )


def _body(table: Table) -> Table:
    """Without the columns that head its groups."""
    return _only(table, range(table.grouped_by, len(table.columns)))


def _is_text(table: Table, column: int) -> bool:
    return not any(isinstance(cell, Rounded) for cell in table.cells(column))


def _rooms(table: Table) -> list[int]:
    """Each column's width. The widest of text gives way if they do not fit the page."""
    widths = [
        max(
            _width(str(c or ""))
            for c in [*table.cells(n), h.unit + "()", "" if h.symbol else h.name]
        )
        for n, h in enumerate(_headings(table))
    ]
    excess = sum(widths) + _GUTTER * (len(widths) - 1) - _LINE
    texts = [index for index in range(len(widths)) if _is_text(table, index)]
    for index in sorted(texts, key=lambda index: -widths[index]):
        cut = max(min(excess, widths[index] - _NARROWEST), 0)
        widths[index] -= cut
        excess -= cut
    return widths


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _head(columns: Sequence[Heading]) -> list[str]:
    lines = [_line([column.symbol or latex_text(column.name) for column in columns])]
    if any(column.unit for column in columns):
        lines.append(_line([c.unit and f"({latex_text(typeset(c.unit))})" for c in columns]))
    return lines


def _height(lines: Sequence[str]) -> int:
    """A row with folded text counts as three."""
    return sum(3 if r"\parbox" in line else 1 for line in lines)


def _pages(table: Table) -> list[list[str]]:
    """The lines of the body, with a group's heading again wherever it goes on."""
    grouped, width = table.grouped_by, len(table.columns) - table.grouped_by
    rooms = _rooms(_body(table))
    across = min(max(sum(rooms) + _GUTTER * (width - 1), _LINE // 2), _LINE)
    pages: list[list[str]] = [[]]
    for group, members in itertools.groupby(table.rows, lambda row: row[:grouped]):
        title, heading = ", ".join(str(cell) for cell in group if cell), []
        if title:
            spanned = _folded(title, across, r"\emph")
            heading = [_line([rf"\multicolumn{{{width}}}{{@{{}}l@{{}}}}{{{spanned}}}"])]
        rows = list(members)
        if len(rows) < _LINES_A_PAGE <= _height(pages[-1] + heading) + len(rows) - 1:
            pages.append([])  # to keep the group together
        for number, row in enumerate(rows):
            if is_full := _height(pages[-1]) >= _LINES_A_PAGE:
                pages.append([])
            if is_full or number == 0:
                pages[-1] += heading
            pages[-1].append(_line([*map(_cell, row[grouped:], rooms)]))
    return pages


def as_latex(table: Table) -> str:
    r"""A float to ``\input``, labelled ``tab:`` and its title."""
    table = _only(table, [n for n, heading in enumerate(_headings(table)) if heading.in_latex])
    columns, pages, lines = _headings(_body(table)), _pages(table), []
    alignments = "".join("l" if _is_text(_body(table), n) else "r" for n in range(len(columns)))
    caption = latex_text(table.note).replace(r"k\_eff", r"$k_\mathrm{eff}$")
    caption = caption.replace(r"k\_s", r"$k_\mathrm{s}$").replace("e{*}", "$e^*$")
    for number, body in enumerate(pages):
        first = rf"\caption{{{caption}}}\label{{tab:{table.title}}}"
        lines += [
            r"\begin{table}[p]" if len(pages) > 1 else r"\begin{table}[htbp]",
            r"\centering",
            r"\addtocounter{table}{-1}\caption[]{Continued.}" if number else first,
            r"\smallskip\footnotesize\setlength{\tabcolsep}{4pt}\renewcommand{\arraystretch}{1.15}",
            rf"\begin{{tabular}}{{@{{}}{alignments}@{{}}}}",
            *(r"\hline", *_head(columns), r"\hline", *body, r"\hline"),
            r"\end{tabular}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"
