"""Every driver, through every fault: no wrong value is recorded, and it recovers by itself.

Each runs on a plain line, and on one that sends every request back.
`Bench.poll` holds each recorded value to the truth of that very poll.
"""

import re

import pytest

from drivers.simulators.wire import FAULTS, WirePort
from tests.drivers.setups import ECHOING, SETUPS, Bench

LINES = SETUPS | ECHOING
pytestmark = pytest.mark.parametrize("setup", LINES.values(), ids=LINES)

MOST_REPLIES = 12  # in a connection or a poll


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("connected", [True, False], ids=["polling", "connecting"])
def test_a_fault_in_any_reply(setup, fault, connected):
    for position in range(MOST_REPLIES):
        bench = Bench(setup, seed=position)
        if connected:
            assert bench.poll() == bench.truth
        bench.wire.inject(fault, after=position)
        for _ in range(2 * MOST_REPLIES):
            if bench.wire.faults_pending:
                bench.poll()
        assert not bench.wire.faults_pending
        assert bench.recovers(), bench.link.trouble
        bench.wire.inject("silent")  # nothing learned from the spoiled reply blocks a reconnect
        bench.poll()
        assert bench.recovers(), bench.link.trouble


@pytest.mark.slow
@pytest.mark.parametrize("delay", [1.01, 1.2, 2.5, 6.0], ids="{} time-outs".format)
def test_a_late_reply_is_never_taken_for_a_later_one(setup, delay):
    for position in range(5):
        bench = Bench(setup)
        assert bench.poll() == bench.truth
        bench.wire.delay = delay * bench.link.instrument.line.timeout
        bench.wire.inject("late", after=position)
        for _ in range(30):
            bench.poll(wait=0.1)
        assert bench.recovers(), bench.link.trouble


@pytest.mark.slow
def test_a_storm_of_faults(setup):
    bench = Bench(setup, seed=1)
    bench.wire.fault_rate = 0.03
    good = sum(bench.poll() == bench.truth for _ in range(300))
    bench.wire.fault_rate = 0
    assert good > 100
    assert bench.recovers()


def test_a_flagged_reading_is_missing_with_a_cause(setup):
    bench = Bench(setup)
    assert bench.poll() == bench.truth
    bench.simulator.sensor_fault = True
    assert bench.poll() == dict.fromkeys(setup.units)
    bench.simulator.sensor_fault = False
    assert bench.poll() == bench.truth


def test_a_power_cut_between_polls_loses_no_setting(setup):
    bench = Bench(setup)
    assert bench.poll() == bench.truth
    bench.simulator.power_cycle()
    assert bench.recovers()
    bench.simulator.sensor_fault = True  # an open couple, which an unset scanner would not notice
    assert bench.poll() == dict.fromkeys(setup.units)


def test_an_unplugged_adapter_is_let_go_and_opened_again(setup, monkeypatch):
    bench, closed = Bench(setup), []
    monkeypatch.setattr(WirePort, "close", lambda port: closed.append(port))
    assert bench.poll() == bench.truth
    bench.station.events.clear()
    bench.wire.plugged = False
    assert bench.poll() == {}
    assert len(closed) == 1
    bench.wire.plugged = True
    assert bench.recovers()
    assert list(bench.station.events) == ["it: reconnected"]


def test_an_unforeseen_exception_shows_and_passes(setup, monkeypatch):
    bench = Bench(setup)
    assert bench.poll() == bench.truth
    with monkeypatch.context() as patch:
        patch.setattr(WirePort, "read", lambda port, wait: 1 / 0)
        assert bench.poll() == {}
    assert "ZeroDivisionError" in bench.link.trouble
    assert bench.recovers()


@pytest.mark.parametrize("chunk", [b"7", b"7" * 4096, b"\r\n"])
def test_endless_bytes_meet_a_deadline(setup, monkeypatch, chunk):
    bench = Bench(setup)
    assert bench.poll() == bench.truth
    began = bench.clock.now()
    with monkeypatch.context() as patch:
        patch.setattr(WirePort, "read", lambda port, wait: bench.clock.sleep(0.01) or chunk)
        assert bench.poll() == {}
    assert bench.clock.now() - began < 15
    assert bench.recovers()


def test_replies_may_come_a_byte_at_a_time(setup, monkeypatch):
    bench, whole, waiting = Bench(setup), WirePort.read, bytearray()

    def one_byte(port, wait):
        waiting.extend(whole(port, 0 if waiting else wait))
        return bytes([waiting.pop(0)]) if waiting else b""

    monkeypatch.setattr(WirePort, "read", one_byte)
    assert [bench.poll() == bench.truth for _ in range(3)] == [True] * 3


def test_nothing_is_tared_zeroed_or_readdressed(setup, monkeypatch):
    bench, sent, write = Bench(setup), [], WirePort.write
    monkeypatch.setattr(
        WirePort, "write", lambda port, data: sent.append(data) or write(port, data)
    )
    bench.wire.fault_rate = 0.05
    for _ in range(40):
        bench.poll()
    harmless = {
        "alicat": r"A(\?\?[MD]\*|VE|DCU 5|DCFR[TP] S)?\r",
        "bronkhorst": r":..8004[0-9A-F]+\r\n",
        "lakeshore": r"([*A-Z]+\?( \w+)?)?\r?\n",
        "pfeiffer-tpg": r"\x03|\x05|\w{3}\r",
        "mks-9xx": r"@253\w+\?;FF",
        "ascii": r"P\r|\?|[TU]\?( \w)?\n|@07PR\d\?;FF",
        "modbus": r"(?s)(.{6})?\x01[\x03\x04].{4}(..)?",
    }.get(setup.keys["driver"], r"(?!.*(CAL|REL|NULL|OFFS|ADDR|BAUD|SAV)).*\n")
    assert [data for data in sent if not re.fullmatch(harmless, data.decode("latin-1"))] == []
