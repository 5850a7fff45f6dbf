"""A paper's tables as CSV and as a workbook, with numbers as numbers and text as text."""

import csv
import io
import re
from collections.abc import Sequence

from fits.readable import Rounded
from pipeline.render.blocks import Cell, Table
from pipeline.render.text import printable, spreadsheet_cell

_WIDEST_COLUMN = 50  # characters
_NOT_XML = re.compile("[\ufffe\uffff]")


def _split(table: Table) -> dict[str, list[Cell]]:
    """The cells by heading, with each uncertainty in a column of its own."""
    found: dict[str, list[Cell]] = {}
    for number, heading in enumerate(table.columns):
        pairs = [c.apart() if isinstance(c, Rounded) else (c, None) for c in table.cells(number)]
        found[str(heading)] = [value for value, _ in pairs]
        if any(u for _, u in pairs):
            found[f"u_{heading}"] = [u for _, u in pairs]
    return found


def as_csv(table: Table) -> str:
    def written(cell: Cell) -> str:
        return spreadsheet_cell(cell) if isinstance(cell, str) else str(cell or "")

    text, columns = io.StringIO(), _split(table)
    rows = [list(columns), *zip(*columns.values(), strict=True)]
    csv.writer(text, lineterminator="\n").writerows(map(written, row) for row in rows)
    # Without a byte-order mark, Excel reads whatever is not ASCII in the local code page.
    return text.getvalue() if text.getvalue().isascii() else f"\ufeff{text.getvalue()}"


def _number_format(number: Rounded) -> str:
    """Excel's code for the same digits, trailing zeros included."""
    decimals = len(number.value.partition(".")[2])
    digits = "0." + "0" * decimals if decimals else "0"
    return f"{digits}E+00" if number.exponent else digits


def as_workbook(tables: Sequence[Table]) -> bytes:
    """A sheet for each table, and a last one with their captions."""
    import openpyxl
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    sheets = {table.title: _split(table) for table in tables}
    sheets["captions"] = {"sheet": list(sheets), "caption": [table.note for table in tables]}
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for name, columns in sheets.items():
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for across, (heading, cells) in enumerate(columns.items(), 1):
            for down, content in enumerate([heading, *cells], 1):
                cell = sheet.cell(down, across)
                if isinstance(content, Rounded):
                    cell.value, cell.number_format = float(str(content)), _number_format(content)
                elif content:
                    cell.value = _NOT_XML.sub("\ufffd", printable(content))
                    # Not a formula or an error code, even after someone edits the cell.
                    cell.data_type, cell.number_format = "s", "@"
            sheet.cell(1, across).font = Font(bold=True)
            width = max(len(str(content or "")) for content in [heading, *cells]) + 2
            sheet.column_dimensions[get_column_letter(across)].width = min(width, _WIDEST_COLUMN)
    content_of_file = io.BytesIO()
    book.save(content_of_file)
    return content_of_file.getvalue()
