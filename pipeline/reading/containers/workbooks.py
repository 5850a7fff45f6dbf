"""A worksheet as tab-separated text, so that one reader serves both."""

import itertools
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import openpyxl

from pipeline.reading.containers import limits
from pipeline.reading.notes import ReadingNotes
from pipeline.reading.text.cells import kind_of
from rigs.errors import InputError

_ROWS_AT_ONCE = 20_000
_ROWS_TO_JUDGE = 200
_RIVAL = 0.25  # of the largest table's rows: a sheet with fewer holds notes or a summary
_LAST_ROW = 1_048_576  # of any worksheet
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, SyntaxError, LookupError, TypeError)


def sheet_text(
    file: BinaryIO, path: Path, name: str | None, notes: ReadingNotes
) -> Iterator[bytes]:
    """The named sheet, or the one that holds a table. Formulas give their saved values."""
    try:
        _check_package(file, path)
        with warnings.catch_warnings(action="ignore"):  # about styles, which we do not read
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _choose(book.worksheets, path, name, notes)
        notes.understood["sheet"] = sheet.title
        rows = _rows(sheet)
        while lines := ["\t".join(row) for row in itertools.islice(rows, _ROWS_AT_ONCE)]:
            yield ("\n".join(lines) + "\n").encode(errors="replace")
    except InputError:
        raise
    except (*_DAMAGE, ValueError, RuntimeError):
        raise InputError(f"{path}: the workbook is damaged. Open it and save it again.") from None


def _check_package(file: BinaryIO, path: Path) -> None:
    with zipfile.ZipFile(file) as package:
        members = package.infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise InputError(
            f"{path}: is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx."
        )
    size = sum(member.file_size for member in members)
    allowed = max(limits.EXPANSION_FREE_BYTES, limits.MAX_EXPANSION * path.stat().st_size)
    if size > (limit := min(allowed, limits.MAX_WORKBOOK_BYTES)):
        raise InputError(
            f"{path}: unpacks to {size:,} bytes, past the limit of {limit:,}. Save it as CSV."
        )


def _choose(sheets: list[Any], path: Path, name: str | None, notes: ReadingNotes) -> Any:
    if name is not None:
        for sheet in sheets:
            if sheet.title.strip().casefold() == name.strip().casefold():
                return sheet
        titles = ", ".join(f"'{sheet.title}'" for sheet in sheets)
        raise InputError(f"{path}: has no sheet '{name}' (archive.sheet). It has {titles}.")
    sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    sizes = [_rows_of_values(sheet) for sheet in sheets]
    tables = [
        sheet for sheet, size in zip(sheets, sizes, strict=True) if size > _RIVAL * max(sizes)
    ]
    if len(tables) > 1:
        titles = " or ".join(f"'{sheet.title}'" for sheet in tables)
        notes.ask(f"{len(tables)} sheets hold a table.", "sheet", titles)
    return (tables or sheets)[0]


def _rows_of_values(sheet: Any) -> int:
    rows = itertools.islice(_rows(sheet), _ROWS_TO_JUDGE)
    return sum(sum(kind_of(cell) in ("number", "stamp") for cell in row) > 1 for row in rows)


def _rows(sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # other programs often write them wrongly
    for row in itertools.islice(sheet.iter_rows(values_only=True), _LAST_ROW):
        cells = list(row)
        while cells and cells[-1] is None:
            cells.pop()
        yield [_text(cell) for cell in cells]


def _text(cell: object) -> str:
    if cell is None:
        return ""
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
