import struct
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers import ReplyError, Source
from drivers.instruments import alicat, bronkhorst, lakeshore, mks, pfeiffer, scanner
from drivers.instruments.ascii import Ascii
from drivers.protocol import ANY_NEWLINE, split_reply

BOARD = Ascii(columns=("n", "v"))
BOARD.select(Source("v"))


def propar(reply):
    value = bronkhorst.decode_answer(reply, 3, bronkhorst.FLOW, 5)
    return value and struct.unpack(">f", value)[0]


def mks_value(reply):
    return mks.parse_pressure(mks.parse_reply(reply, 253) or "", "O").value


# How an instrument writes a number, how we read it, and the relative resolution.
PARSERS = {
    "alicat": (
        lambda x: f"A +14.633 {x:+013.6f}     N2",
        lambda reply: float(alicat.parse_frame(reply, "A", 2).numbers[1]),
        1e-4,
    ),
    "bronkhorst": (lambda x: f":0803022145{struct.pack('>f', x).hex().upper()}", propar, 1e-7),
    "scanner": (
        lambda x: f"{x:+.8E},101",
        lambda reply: scanner.parse_scan(reply, [Source("101")])["101"].value,
        1e-8,
    ),
    "lakeshore": (lambda x: f"{x:+.6f}", lambda r: lakeshore.parse_reading(r, "000").value, 1e-4),
    "pfeiffer": (lambda x: f"0,{x:.4E}", lambda r: pfeiffer.parse_pressure(r).value, 1e-4),
    "mks": (lambda x: f"@253ACK{x:.3E}".replace("E+0", "E+").replace("E-0", "E-"), mks_value, 1e-3),
    "ascii": (lambda x: f"12034,{x!r}", lambda reply: BOARD.parse(reply)["v"].value, 0),
}
each_parser = pytest.mark.parametrize(
    ("write", "read", "resolution"), PARSERS.values(), ids=PARSERS
)
values = st.floats(0.01, 2000)


@each_parser
@given(value=values)
def test_a_number_comes_back(write, read, resolution, value):
    assert read(write(value)) == pytest.approx(value, rel=resolution)


@each_parser
@given(value=values, position=st.integers(0, 60), noise=st.sampled_from("\0\x1c_~?\x85\xa0²ÿ"))
def test_a_noise_byte_never_changes_the_value(write, read, resolution, value, position, noise):
    reply = write(value)
    position %= len(reply)
    with suppress(ReplyError):
        assert read(reply[:position] + noise + reply[position + 1 :]) == read(reply)


@each_parser
@given(one=values, other=values)
def test_two_replies_run_together_are_refused(write, read, resolution, one, other):
    with pytest.raises(ReplyError):
        read(write(one) + write(other))


@each_parser
@given(text=st.text("0123456789+-.,:E@ACK ") | st.binary().map(lambda b: b.decode("latin-1")))
def test_any_text_gives_a_number_or_our_own_error(write, read, resolution, text):
    for reply in (text, write(1.0)[:7] + text):
        with suppress(ReplyError):
            assert isinstance(read(reply), float | None)


@given(
    reply=st.text("@ACK0123456789.E-", min_size=1).map(str.encode),
    ends=st.sampled_from([ANY_NEWLINE, (b"\r\n",), (b";FF",)]),
    trailing=st.binary(),
)
def test_framing_whole_bytewise_and_with_trailing_bytes(reply, ends, trailing):
    whole = reply + ends[0]
    assert [split_reply(whole[:size], ends) for size in range(len(whole))] == [None] * len(whole)
    assert split_reply(whole + trailing, ends) == (reply, trailing)
