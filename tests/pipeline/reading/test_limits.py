import gzip
import io
import zipfile

import pytest

from pipeline.reading import limits
from pipeline.reading.read_log import read_log
from rigs.errors import InputError

TABLE = b"t [s],T\n0,1\n1,2\n"
REPEATED = (
    '<table:table><table:table-row table:number-rows-repeated="1000000"><table:table-cell '
    'table:number-columns-repeated="90" office:value="1"/></table:table-row></table:table>'
)


def zipped(name, content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr(name, content)
    return packed.getvalue()


REFUSED = {
    "is empty": lambda: b"",
    "no rows of data": lambda: b"Time,Flow\n",
    "is binary": lambda: bytes(range(256)) * 20,
    "damaged or has a password": lambda: b"\xd0\xcf\x11\xe0" + bytes(100),
    "no .xlsx workbook": lambda: zipped("log.csv", TABLE),
    "workbook is damaged": lambda: zipped("xl/workbook.xml", "<"),
    "TDMS file is damaged": lambda: (
        b"TDSm\x0e\0\0\0\x69\x12\0\0" + bytes([40, *bytes(7)]) * 2 + b"\xff" * 40
    ),
    "span 90,000,000 cells": lambda: zipped("content.xml", REPEATED),
    "is an HDF5 file.*DataFrame": lambda: b"\x89HDF\r\n\x1a\n" + bytes(100),
    r"MATLAB \(MAT\) file.*DataFrame": lambda: (
        b"MATLAB 5.0 MAT-file, Platform: PCWIN64" + bytes(99)
    ),
    "is JSON.*DataFrame": lambda: b'{"t": [0, 1, 2],\n"T": [4, 5, 6]}',
    "is JSON.*read_log": lambda: b'{"t": 0, "T": 4}\n' * 9,
    "is JSON.*reduce_log": lambda: (b"[" + b'{"t": 0, "T": 4},' * 200_000)[:-1] + b"]",
    "XML or HTML": lambda: b"<html><table><tr><td>1</td><td>2</td></tr></table></html>",
    "has 6,000 channels": lambda: (
        b"t [s],Name,Value\n"
        + b"".join(b"%d,c%d,1\n" % (n // 6000, n % 6000) for n in range(12_000))
    ),
    "6,001 names for its readings": lambda: b"".join(
        b"09:00:00 T=1 c%d=1\n" % n for n in range(5999)
    ),
    "cut off or damaged": lambda: gzip.compress(TABLE)[:-10],
    "line longer than the limit": lambda: TABLE + b"1" * 3_000_000 + b"\n2,3\n",
    "columns, past the limit": lambda: b"1," * 6000 + b"\n",
    "expands past the limit": lambda: gzip.compress(TABLE + (b" " * 9999 + b"\n") * 3000),
    "unpacks to": lambda: zipped("xl/workbook.xml", b" " * 20_000_000),
    "limit on cells": lambda: b"t [s]" + b",a" * 4000 + b"\n" + b"1,2\n" * 100_000,
}


@pytest.mark.slow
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
