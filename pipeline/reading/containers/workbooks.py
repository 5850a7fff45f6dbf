"""A worksheet as tab-separated text, so that one reader serves both."""

import itertools
import re
import struct
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path
from typing import IO, BinaryIO
from xml.parsers import expat

from pipeline.reading import limits
from pipeline.reading.cells.kinds import kind_of
from pipeline.reading.containers.sheets import choose_sheet
from pipeline.reading.notes import ReadingNotes
from rigs.errors import InputError

_ROWS_AT_ONCE = 20_000
_ROWS_TO_JUDGE = 200
_LAST_ROW = 1_048_576  # of any worksheet
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, LookupError, TypeError)
# An .xls sheet's DIMENSIONS record: its first and last row, and its first and last column.
_XLS_EXTENT = re.compile(rb"\0\x02\x0e\0..\0\0(..[\0\1]\0).\0(.[\0\1])\0\0", re.DOTALL)


@dataclass(frozen=True)
class _Workbook:
    titles: list[str]
    visible: list[str]
    rows: Callable[[str], Iterable[Sequence[object]]]  # of the sheet with this title


def sheet_text(
    file: BinaryIO, path: Path, name: str | None, notes: ReadingNotes
) -> Iterator[bytes]:
    """The named sheet, or the one that holds a table. Formulas give their saved values."""
    try:
        book = _open(file, path)
        judged = book.visible if name is None else []
        sizes = {title: _rows_of_values(_rows(book, title)) for title in judged}
        rows = _rows(book, choose_sheet(sizes, book.titles, path, name, notes))
        while lines := ["\t".join(row) for row in itertools.islice(rows, _ROWS_AT_ONCE)]:
            yield ("\n".join(lines) + "\n").encode(errors="replace")
    except InputError:
        raise
    except (*_DAMAGE, ValueError, RuntimeError, OverflowError, expat.ExpatError):
        raise InputError(f"{path}: the workbook is damaged. Open it and save it again.") from None


def _open(file: BinaryIO, path: Path) -> _Workbook:
    if file.read(2) != b"PK":
        _check_size(path.stat().st_size, path)
        extents = (struct.unpack("<IH", b"".join(one)) for one in _XLS_EXTENT.findall(file.read()))
        return _open_whole(file, path, sum(rows * columns for rows, columns in extents))
    with zipfile.ZipFile(file) as package:
        members = package.infolist()
        is_xlsx = any(member.filename.startswith("xl/") for member in members)
        if not is_xlsx and "content.xml" not in package.namelist():
            raise InputError(
                f"{path}: is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx."
            )
        _check_size(sum(member.file_size for member in members), path)
        if is_xlsx:
            return _open_xlsx(file)
        with package.open("content.xml") as content:
            return _open_whole(file, path, _ods_cells(content))


def _check_size(unpacked: int, path: Path) -> None:
    allowed = max(limits.EXPANSION_FREE_BYTES, limits.MAX_EXPANSION * path.stat().st_size)
    if unpacked > (limit := min(allowed, limits.MAX_WORKBOOK_BYTES)):
        raise InputError(
            f"{path}: unpacks to {unpacked:,} bytes, past the limit of {limit:,}. Save it as CSV."
        )


def _open_xlsx(file: BinaryIO) -> _Workbook:
    """openpyxl streams, so one stray cell in a far corner costs no memory, unlike in calamine."""
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    for sheet in sheets.values():
        sheet.reset_dimensions()  # other programs often write them wrongly
    visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    return _Workbook(list(sheets), visible, lambda title: sheets[title].iter_rows(values_only=True))


def _open_whole(file: BinaryIO, path: Path, cells: int) -> _Workbook:
    """An .xls or .ods workbook. calamine ends the process if its cells do not fit in memory."""
    import python_calamine as calamine

    if cells > limits.MAX_SHEET_CELLS:
        raise InputError(
            f"{path}: its sheets span {cells:,} cells, past the limit of "
            f"{limits.MAX_SHEET_CELLS:,}. Save the log's sheet as CSV or .xlsx."
        )
    file.seek(0)
    try:
        book = calamine.load_workbook(file)
        sheets = {
            one.name: (book.get_sheet_by_name(one.name), one.visible)
            for one in book.sheets_metadata
            if one.typ == calamine.SheetTypeEnum.WorkSheet
        }
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # a panic in Rust is no Exception
        raise InputError(
            f"{path}: the workbook is damaged or has a password, or it is another kind of "
            "document. Open it, and save it as CSV or .xlsx."
        ) from None
    visible = [
        title for title, own in sheets.items() if own[1] == calamine.SheetVisibleEnum.Visible
    ]
    return _Workbook(list(sheets), visible, lambda title: sheets[title][0].to_python(False))


def _ods_cells(content: IO[bytes]) -> int:
    """How many cells the sheets span. A few bytes can repeat a row or a cell a million times."""
    extents, row, column = [[0, 0]], 0, 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column
        if tag == "table:table":
            row = 0
            extents.append([0, 0])
        elif tag == "table:table-row":
            row, column = row + abs(int(attributes.get("table:number-rows-repeated", 1))), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(key.startswith("office:") for key in attributes):  # it has a value
                extents[-1] = [row, max(extents[-1][1], column)]

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    parser.ParseFile(content)
    return sum(rows * columns for rows, columns in extents)


def _rows_of_values(rows: Iterator[list[str]]) -> int:
    """A column of readings counts too, but for less than a table of two."""
    counts = [
        sum(kind_of(cell) in ("number", "stamp") for cell in row)
        for row in itertools.islice(rows, _ROWS_TO_JUDGE)
    ]
    return _ROWS_TO_JUDGE * sum(count > 1 for count in counts) + counts.count(1)


def _rows(book: _Workbook, title: str) -> Iterator[list[str]]:
    for row in itertools.islice(book.rows(title), _LAST_ROW):
        cells = list(row)
        while cells and cells[-1] in (None, ""):
            cells.pop()
        yield [_text(cell) for cell in cells]


def _text(cell: object) -> str:
    if cell is None:
        return ""
    if isinstance(cell, float) and cell.is_integer():  # a channel's number is 101, not 101.0
        return f"{cell:.0f}"
    if isinstance(cell, float):  # 1.2340, where 1.234 could pass for text with a thousands point
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    text = re.sub(r"[\t\r\n]+", " ", str(cell))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
