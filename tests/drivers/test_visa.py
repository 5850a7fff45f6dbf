"""The contract over GPIB, and pyvisa's own serial and socket resources against our simulators."""

import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest
import pyvisa
from pyvisa.constants import ControlFlow, Parity, StatusCode, StopBits

from drivers import LineSettings, visa
from drivers.errors import PortError
from drivers.simulators.bus import WireResource
from drivers.simulators.serving import on_pty, on_socket
from drivers.simulators.wire import FAULTS
from drivers.transport import open_port
from tests.drivers import test_contract as contract
from tests.drivers.setups import SETUPS, Bench, needs_pty

pytestmark = pytest.mark.slow

NAMES = ("34970a", "2700", "2700-one-channel", "336", "ascii-each-source")
on_gpib = pytest.mark.parametrize(
    "setup", [replace(SETUPS[name], gpib=True) for name in NAMES], ids=NAMES
)


@on_gpib
@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("connected", [True, False], ids=["polling", "connecting"])
def test_a_fault_in_any_reply(setup, fault, connected):
    contract.test_a_fault_in_any_reply(setup, fault, connected)


@on_gpib
@pytest.mark.parametrize("delay", [1.01, 1.2, 2.5, 6.0])
def test_a_late_reply(setup, delay):
    contract.test_a_late_reply_is_never_taken_for_a_later_one(setup, delay)


@on_gpib
def test_the_rest_of_the_contract(setup):
    contract.test_a_storm_of_faults(setup)
    contract.test_a_flagged_reading_is_missing_with_a_cause(setup)
    contract.test_a_power_cut_between_polls_loses_no_setting(setup)
    bench = Bench(setup)
    assert bench.poll() == bench.truth
    bench.wire.plugged = False
    assert (bench.poll(), "nothing listens" in bench.link.trouble) == ({}, True)
    bench.wire.plugged = True
    assert bench.recovers()


def test_a_scanner_with_nothing_to_say_is_not_told_to_talk():
    bench = Bench(replace(SETUPS["34970a"], gpib=True))
    assert [bench.poll() == bench.truth for _ in range(3)] == [True] * 3
    assert bench.simulator.receive(b"SYST:ERR?\n") == [b'+0,"No error"\r\n']
    visa.MessagePort("GPIB", WireResource(bench.wire), 1).read(0.1)
    assert bench.simulator.receive(b"SYST:ERR?\n")[0].startswith(b"-420")


def test_our_status_codes_are_visas():
    codes = [StatusCode(code).name for code in (visa.TIMED_OUT, *visa._CAUSES)]
    assert codes == [
        *("error_timeout", "error_resource_not_found", "error_resource_locked"),
        *("error_resource_busy", "error_no_listeners"),
    ]


def test_a_serial_resource_gets_the_line_settings_and_a_locked_one_is_refused(monkeypatch):
    resource = SimpleNamespace(session=1, lock_excl=lambda timeout: None)
    manager = SimpleNamespace(open_resource=lambda name: resource)
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda: manager)
    open_port("ASRL3::INSTR", LineSettings(57600, 7, "O", 2, xonxoff=True))
    assert (resource.baud_rate, resource.data_bits, resource.parity) == (57600, 7, Parity.odd)
    assert (resource.stop_bits, resource.flow_control) == (StopBits.two, ControlFlow.xon_xoff)

    def locked(timeout):
        raise pyvisa.VisaIOError(StatusCode.error_resource_locked)

    resource.lock_excl = locked
    with pytest.raises(PortError, match="GPIB0::9::INSTR: another program is using it"):
        open_port("GPIB0::9::INSTR", LineSettings())


@pytest.mark.parametrize("name", ["alicat", "34970a", "tpg", "mks", "ascii-stream", "modbus-rtu"])
@pytest.mark.parametrize("serve", [on_socket, pytest.param(on_pty, marks=needs_pty)])
def test_a_stream_through_pyvisa_py(name, serve, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    bench = Bench(SETUPS[name], real_time=True)
    with serve(bench.wire) as port:
        socket = f"TCPIP::127.0.0.1::{port.rpartition(':')[2]}::SOCKET"
        resource = socket if serve is on_socket else f"ASRL{port}::INSTR"
        bench.connect(lambda line: open_port(resource, line), timeout="0.5 s")
        assert bench.recovers(polls=20, wait=0.1), bench.link.trouble
        bench.station.close()


@pytest.mark.parametrize(("library", "extra"), [("pyvisa", "visa"), ("pymodbus", "modbus")])
def test_without_an_extra_the_message_says_what_to_install(
    library, extra, tmp_path, monkeypatch, boiloff
):
    rig, run = tmp_path / "rig.yaml", tmp_path / "run.csv"
    rig.write_text(boiloff("init", "--example", "process-signals").stdout)
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.setattr("pipeline.acquisition.probe.open_port", lambda *_: pytest.fail("opened"))
    monkeypatch.setattr("pipeline.acquisition.station.open_port", lambda *_: pytest.fail("opened"))
    simulate = ("--simulate", "--speed", "max", "--duration", "2s")
    results = [
        boiloff("check", rig),
        boiloff("check", rig, "--probe"),
        boiloff("log", run, "--rig", rig),
        boiloff("log", run, "--rig", rig, *simulate),
    ]
    simulates = extra == "visa"  # a simulated port is no VISA resource
    assert [each.status for each in results] == [0, 2, 2, 0 if simulates else 2]
    told = [f'pip install "boiloff[{extra}]"' in each.stderr for each in results]
    assert told == [True, True, True, not simulates]
