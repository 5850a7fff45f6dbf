"""A file as blocks of whole UTF-8 lines, whatever its packing, encoding and line ends."""

import codecs
import gzip
import itertools
import json
import re
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from pipeline.reading import limits
from pipeline.reading.notes import ReadingNotes
from rigs.errors import InputError
from rigs.files.archive import Archive
from rigs.files.text import narrow_encoding, wide_encoding

BLOCK_BYTES = 2_000_000  # small enough that one odd cell slows only its own block
_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]")
_COLOURS = re.compile(rb"\x1b\[[\d;]*m")  # in a terminal's capture
_CONTROL_SHARE = 0.04  # text has next to none of them, and random bytes have a tenth
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
# Their layouts are arbitrary, so only the user can say where the table is.
_FREE_FORMATS = {
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d\.\d MAT-file": "a MATLAB (MAT) file",
    rb"CDF[\1\2\5]": "a NetCDF file",
    rb"PAR1": "a Parquet file",
    rb"SQLite format": "an SQLite database",
    rb"(?:.{512}){1,4}\x89HDF\r\n": "an HDF5 file",  # after a block of the user's own
}
_OTHER_FORMATS = {
    b"TDSm": "a binary TDMS file",
    b"TDSh": "the index of a TDMS file, with no readings",
    b"%PDF": "a PDF",
    b"\xfd7zXZ": "packed with xz",
    b"BZh9": "packed with bzip2",
    b"7z\xbc\xaf": "packed with 7-Zip",
}


def read_blocks(path: Path, archive: Archive, notes: ReadingNotes) -> Iterator[bytes]:
    """At least one block. Each ends in a line feed, except where the file itself does not."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: is a folder. Name a file in it.")
        _check_size(path.stat().st_size, path)
        with path.open("rb") as file:
            magic = file.peek(8)
            if magic.startswith(_WORKBOOKS):
                from pipeline.reading.containers.workbooks import sheet_text

                yield from whole_lines(sheet_text(file, path, archive.sheet, notes), path)
            elif magic.startswith(b"\x1f\x8b"):
                yield from _text(_unpacked(file, path), path, archive.encoding, notes)
            else:
                chunks = iter(lambda: file.read(BLOCK_BYTES), b"")
                yield from _text(chunks, path, archive.encoding, notes)
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip file is cut off or damaged. Copy it again.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def is_tdms(path: Path) -> bool:
    """Whether a file is LabVIEW's TDMS. Any trouble with it is left for `read_blocks` to name."""
    try:
        if path.is_file() and path.stat().st_size <= limits.MAX_BYTES:
            with path.open("rb") as file:
                return file.read(4) == b"TDSm"
    except OSError:
        pass
    return False


def _check_size(size: int, path: Path) -> None:
    if size > limits.MAX_BYTES:
        raise InputError(
            f"{path}: is larger than the limit of {limits.MAX_BYTES:,} bytes. Split it."
        )


def _unpacked(file: BinaryIO, path: Path) -> Iterator[bytes]:
    with gzip.GzipFile(fileobj=file) as unpacked:
        while chunk := unpacked.read(BLOCK_BYTES):
            size = unpacked.tell()
            _check_size(size, path)
            if size > max(limits.EXPANSION_FREE_BYTES, limits.MAX_EXPANSION * file.tell()):
                raise InputError(
                    f"{path}: expands past the limit of {limits.MAX_EXPANSION} times its packed "
                    "size. If it is a real log, unpack it first."
                )
            yield chunk


def _text(
    chunks: Iterator[bytes], path: Path, code_page: str | None, notes: ReadingNotes
) -> Iterator[bytes]:
    head = next(chunks, b"")
    for magic, kind in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise InputError(f"{path}: is {kind}. Save it as CSV or .xlsx.")
    encoding = wide_encoding(head)
    if free := _free_format(head, encoding):
        raise InputError(
            f"{path}: is {free}, in which a table can be laid out in any way. Load it into a "
            "pandas DataFrame with a time column and headers like 'Flow [sccm]', and give that to "
            "pipeline.read_log or pipeline.reduce_log, or save it as CSV."
        )
    sample = head[:4096]
    if not encoding and len(_CONTROLS.findall(sample)) > 3 + _CONTROL_SHARE * len(sample):
        raise InputError(f"{path}: is binary, not text. Export it as CSV or .xlsx.")
    notes.dialect.encoding = encoding or "utf-8"
    chunks = itertools.chain([head.removeprefix(codecs.BOM_UTF8)], chunks)
    if encoding:
        decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
        chunks = (decoder.decode(chunk).encode(errors="replace") for chunk in chunks)
    for block in whole_lines(chunks, path):
        if b"\x1b" in block:
            block = _COLOURS.sub(b"", block)
        if not block.isascii():
            if (found := narrow_encoding(block)) != "utf-8":
                notes.dialect.encoding = found = code_page or found
            # Files that were appended to one another keep a byte-order mark each.
            block = block.decode(found, errors="replace").replace("\ufeff", "").encode()
        yield block


def _free_format(head: bytes, encoding: str | None) -> str | None:
    for pattern, kind in _FREE_FORMATS.items():
        if re.match(pattern, head, re.DOTALL):
            return kind
    if (
        not head[:64]
        .decode(encoding or "utf-8", "replace")
        .lstrip("\ufeff \t\r\n")
        .startswith(tuple("[{<"))
    ):
        return None
    text = head.decode(encoding or "utf-8", "replace").lstrip("\ufeff \t\r\n")
    if text.startswith("<"):  # a table may follow some settings in XML
        is_markup = re.match(r"<[?!A-Za-z]", text) and re.search(r"</[\w:]+>|/>", text[-300:])
        return "XML or HTML" if is_markup else None
    try:
        _, end = json.JSONDecoder().raw_decode(text)
    except (ValueError, RecursionError):  # it may run on past this block
        return "JSON" if re.match(r'\[\s*[\[{]|\{\s*"', text) and len(head) >= BLOCK_BYTES else None
    return "JSON" if text[end:].lstrip()[:1] in ("", "[", "{", ",") else None


def whole_lines(chunks: Iterable[bytes], path: Path) -> Iterator[bytes]:
    """Chunks cut again at line ends. A short end stays with the lines that it is judged beside."""
    held = rest = b""
    for chunk in chunks:
        text = _without_holes(rest + chunk) if b"\0" in chunk else rest + chunk
        end = len(text[-2:].rstrip(b"\r")) + max(len(text) - 2, 0)  # its \n may come next
        cut = max(text.rfind(b"\n", 0, end), text.rfind(b"\r", 0, end)) + 1
        block, rest = _line_feeds(text[:cut]), text[cut:]
        if len(rest) > limits.MAX_LINE_BYTES or _has_long_line(block):
            raise InputError(
                f"{path}: has a line longer than the limit of {limits.MAX_LINE_BYTES:,} bytes, "
                "so it is not a table with one row a line."
            )
        if held and block and len(chunk) >= BLOCK_BYTES / 8:
            yield held
            held = b""
        held += block
    yield held + _line_feeds(rest.rstrip(b"\x1a"))  # DOS ends a file with Ctrl-Z


def _without_holes(text: bytes) -> bytes:
    """A power cut leaves zero bytes in place of lost rows, and the row before them is cut."""
    *before, last = re.split(rb"\0{8,}", text)
    whole = [piece[: piece.rfind(b"\n") + 1] + b"(lost)\n" for piece in before]
    return b"".join([*whole, last]).replace(b"\0", b"")


def _line_feeds(text: bytes) -> bytes:
    if b"\r" not in text:
        return text
    without = text.replace(b"\r", b"")
    if len(text) - len(without) == text.count(b"\r\n"):
        return without
    return text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")


def _has_long_line(block: bytes) -> bool:
    start = 0
    while len(block) - start > limits.MAX_LINE_BYTES:
        start = block.rfind(b"\n", start, start + limits.MAX_LINE_BYTES + 1) + 1
        if not start:
            return True
    return False
