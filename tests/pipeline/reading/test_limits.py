import gzip
import io
import zipfile

import pytest

from pipeline.reading.containers import limits
from pipeline.reading.logs import read_log
from rigs.errors import InputError

TABLE = b"t [s],T\n0,1\n1,2\n"


def zipped(name, content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr(name, content)
    return packed.getvalue()


REFUSED = {
    "is empty": lambda: b"",
    "no rows of data": lambda: b"Time,Flow\n",
    "is binary": lambda: bytes(range(256)) * 20,
    r"\(\.xls\)": lambda: b"\xd0\xcf\x11\xe0" + bytes(100),
    "no .xlsx workbook": lambda: zipped("log.csv", TABLE),
    "workbook is damaged": lambda: zipped("xl/workbook.xml", "<"),
    "cut off or damaged": lambda: gzip.compress(TABLE)[:-10],
    "line longer than the limit": lambda: TABLE + b"1" * 3_000_000 + b"\n2,3\n",
    "columns, past the limit": lambda: b"1," * 6000 + b"\n",
    "expands past the limit": lambda: gzip.compress(TABLE + (b" " * 9999 + b"\n") * 3000),
    "unpacks to": lambda: zipped("xl/workbook.xml", b" " * 20_000_000),
    "limit on cells": lambda: b"t [s]" + b",a" * 4000 + b"\n" + b"1,2\n" * 100_000,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message]())


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_size(read, monkeypatch, pack):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="larger than the limit of 1,000 bytes"):
        read(pack(TABLE * 100))


def test_no_such_file(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_log(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_log(tmp_path)
