import errno
import os
import sys
from contextlib import closing

import pytest

from pipeline.formats.run.header import RunHeader, format_header
from pipeline.formats.run.rows import Row
from pipeline.formats.run.writer import RunWriter
from rigs.errors import InputError
from rigs.files.rig import parse_rig
from tests.wine import needs_lock_errno

RIG = parse_rig({"cryogen": "neon", "channels": {"flow": {"role": "flow", "unit": "g/s"}}})
HEADER = RunHeader(RIG, None, False, "boiloff", {}, 1.0)
START = format_header(HEADER)
FIRST = "1970-01-01T00:00:01.000Z,1.000,12.25,ok\n"
SECOND = "1970-01-01T00:00:02.000Z,2.000,12.25,ok\n"
THIRD = "1970-01-01T00:00:03.000Z,3.000,12.25,ok\n"


def row(number):
    return Row(number, number, {"flow": 12.25}, [], {})


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.csv"


def resume(path, content):
    path.write_bytes(content.encode())
    with closing(RunWriter(path, existing=True)) as writer:
        if not (earlier := writer.earlier()):
            writer.begin(HEADER)
        writer.append([row(3)])
    return earlier, path.read_bytes().decode()


def test_a_file_cut_at_any_byte_resumes_with_whole_rows_only(path):
    whole = START + FIRST + SECOND
    for size in range(len(whole) + 1):
        earlier, text = resume(path, whole[:size])
        assert text.startswith(START)
        rows = [line.split(",") for line in text.removeprefix(START).splitlines()]
        assert all(cells[2] == "12.25" and len(cells) == 4 for cells in rows)
        assert len(rows) == whole[len(START) : size].count("12.25,") + 1
        assert (earlier and earlier.last) == ((len(rows) - 1,) * 2 if len(rows) > 1 else None)


def test_the_zeros_that_a_power_cut_leaves_are_dropped(path):
    earlier, text = resume(path, START + FIRST + SECOND[:30] + "\0" * 500)
    assert (earlier.torn, text) == (530, START + FIRST + THIRD)


@pytest.mark.parametrize(
    "content",
    [
        "time,flow\n1,2\n",
        "precious",
        "# my notes\n",
        (START + FIRST).replace(",", ";"),
        START + "01/01/1970 00:00,1,12.25,ok\n",
        START.replace("format 1", "format 12")[:60],
    ],
)
def test_no_other_file_is_touched(path, content):
    with pytest.raises(InputError):
        resume(path, content)
    assert path.read_bytes().decode() == content


@pytest.mark.parametrize("foreign", ["# refilled\n", "refilled, 5 kg", "a,b,c,d,e\r\n\n"])
def test_what_another_program_appends_is_kept(path, foreign):
    with closing(RunWriter(path)) as writer:
        writer.begin(HEADER)
        writer.append([row(1)])
        with path.open("ab") as file:
            file.write(foreign.encode())
        writer.append([row(2)])
    line = foreign if foreign.endswith("\n") else f"{foreign}\n"
    assert path.read_bytes().decode() == START + FIRST + line + SECOND
    earlier, text = resume(path, START + FIRST + foreign)
    assert (earlier.last, earlier.torn, text) == ((1, 1), 0, START + FIRST + line + THIRD)


def test_a_line_that_comes_while_a_resumed_logger_connects_is_kept(path):
    path.write_bytes((START + FIRST + SECOND[:9]).encode())
    with closing(RunWriter(path, existing=True)) as writer:
        writer.earlier()
        with path.open("ab") as file:
            file.write(b"# refilled\n")
        writer.append([row(3)])
    assert path.read_text().endswith("# refilled\n" + THIRD)


def test_one_writer_at_a_time_and_readers_at_any(path):
    with closing(RunWriter(path)) as writer:
        writer.begin(HEADER)
        with pytest.raises(InputError, match="exists already"):
            RunWriter(path)
        with pytest.raises(InputError):
            RunWriter(path, existing=True)
        assert path.read_text() == START


@needs_lock_errno
def test_a_second_writer_is_told_of_the_first(path):
    with closing(RunWriter(path)), pytest.raises(InputError, match="another logger"):
        RunWriter(path, existing=True)


def test_a_full_disk_is_loud_and_leaves_whole_rows(path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with closing(RunWriter(path)) as writer:
        writer.begin(HEADER)
        writer.append([row(1)])
        monkeypatch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match=r"LOGGING HAS STOPPED: No space.*resume=True"):
            writer.append([row(2)])
    assert path.read_text() == START + FIRST


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not remove an open file")
def test_a_run_that_is_deleted_while_open_is_rescued(path):
    with closing(RunWriter(path)) as writer:
        writer.begin(HEADER)
        writer.append([row(1)])
        path.unlink()
        writer.append([row(2)])
        writer.append([row(3)])
    assert path.with_name("run-rescued-1.csv").read_text() == START + FIRST + SECOND + THIRD
