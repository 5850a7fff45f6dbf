"""Other people's clients against our simulators, and our drivers against their emulators."""

import asyncio
import contextlib
import importlib
import os
import subprocess
import sys
import threading

import pytest

from drivers.clock import VirtualClock
from drivers.line import Line
from drivers.simulators.serving import on_pty, on_socket
from pipeline.acquisition.probe import probe_rig
from rigs.files.rig import parse_rig
from tests.drivers.setups import SETUPS, Bench, Setup, instrument
from tests.drivers.test_ascii import example
from tests.drivers.test_scanner_sensors import pt100

pytestmark = pytest.mark.slow


def peer(name):
    """`make test` installs the peers, and there a missing one is a failure."""
    return importlib.import_module(name) if "MAKELEVEL" in os.environ else pytest.importorskip(name)


@contextlib.contextmanager
def served(setup):
    if sys.platform == "win32":
        pytest.skip("Windows has no ptys")
    bench = Bench(setup, real_time=True)
    with on_pty(bench.wire) as port:
        yield port, bench.truth


def test_the_alicat_package_reads_our_meter():
    alicat = peer("alicat")

    async def read(port):
        async with alicat.FlowMeter(port) as meter:
            return await meter.get()

    with served(SETUPS["alicat"]) as (port, truth):
        frame = asyncio.run(read(port))
    assert {name: frame[name] for name in truth} == truth
    assert frame["gas"] == "N2"


PROPAR = """
import propar, sys
meter = propar.instrument(sys.argv[1])
meter.master.propar.mode = propar.PP_MODE_ASCII
meter.master.response_timeout = 5
print(round(meter.readParameter(205), 4), meter.readParameter(129).strip(), meter.readParameter(92))
chain = meter.read_parameters(meter.db.get_parameters([205, 21, 25]))
print(round(chain[0]["data"], 4), chain[2]["data"].strip())
"""


def test_bronkhorsts_own_library_reads_our_meter():
    peer("propar")
    with served(SETUPS["bronkhorst"]) as (port, truth):
        # In a process of its own, because its threads cannot be stopped.
        output = subprocess.check_output(
            [sys.executable, "-c", PROPAR, port], text=True, timeout=60
        )
    flow = str(truth["mass_flow"])
    assert output.split() == [flow, "ln/min", "SIMULATED", flow, "N2"]


def test_lake_shores_own_library_reads_our_336():
    lakeshore, bench = peer("lakeshore"), Bench(SETUPS["336"])

    class Connection:
        def write(self, text):
            bench.wire.write(f"{text}\n".encode())

        def query(self, text):
            self.write(text)
            return bench.wire.read().decode().rstrip()

        def clear(self):
            bench.wire.read()

    controller = lakeshore.Model336(connection=Connection())
    assert controller.model_number == "MODEL336"
    assert {name: controller.get_kelvin_reading(name) for name in "AB"} == bench.truth
    bench.simulator.sensor_fault = True
    assert controller.get_input_reading_status("A").temp_overrange
    with pytest.raises(lakeshore.InstrumentException):
        controller.query("NONSENSE?")


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_reads_our_mks():
    mks = peer("pymeasure.instruments.mksinst.mks974b")
    with served(SETUPS["mks"]) as (port, truth):
        gauge = mks.MKS974B(f"ASRL{port}::INSTR", visa_library="@py", timeout=10_000)
        assert (gauge.pressure, gauge.pirani_pressure) == (truth["pressure"], truth["PR1"])
        assert (gauge.unit, gauge.status) == (mks.Unit.Torr, "Ok")
        gauge.adapter.close()


def test_py2700_scans_our_keithley():
    py2700 = peer("py2700")
    with served(SETUPS["2700"]) as (port, truth):
        meter = py2700.Multimeter(f"ASRL{port}::INSTR")
        meter.set_timeout(10_000)
        meter.set_temperature_units("K")
        meter.define_channels([101], py2700.MeasurementType.dc_voltage())
        meter.define_channels([102], py2700.MeasurementType.thermocouple("T"))
        meter.setup_scan()
        readings = meter.scan(0).readings
        assert meter.query("SYST:ERR?") == '+0,"No error"'
        meter.device.close()
    assert readings[101].value == truth["101"]
    assert readings[102].value == pytest.approx(truth["102"] + 273.15)


def test_daqmon_scans_our_34970a():
    daqmon = peer("daqmon.instrument")
    with served(SETUPS["34970a"]) as (port, truth):
        scanner = daqmon.HP34970A(port)
        scanner.open()
        assert "34970A" in scanner.idn()
        scanner.configure_thermocouple([101, 103], "T")
        scanner.configure_dc_voltage([102])
        scanner.set_scan_list([103, 102, 101])
        scanner.enable_channel_in_readings()
        readings = scanner.query_readings_with_channels("READ?")
        assert scanner.query("SYST:ERR?") == '+0,"No error"'
        scanner.close()
    assert readings == [(truth[name], int(name)) for name in sorted(truth)]


def converse(setup, respond):
    """Connect and read through an emulator's function from bytes to bytes."""
    clock, waiting = VirtualClock(), []

    class Port:
        def write(self, data):
            waiting.append(respond(data))

        def read(self, wait):
            clock.sleep(0 if waiting else wait)
            return waiting.pop(0) if waiting else b""

    line, driver = Line(Port(), clock), instrument(setup).driver
    return line.run(driver.connect(), 1.0), line.run(driver.read(), 1.0)


@pytest.mark.parametrize(
    ("model", "unit", "second"),
    [("TPG261", "mbar", None), ("TPG262", "mbar", 0.024), ("TPG362", "hPa", 0.024)],
)
def test_our_driver_reads_labmcps_tpg(model, unit, second):
    emulator = peer("labmcp_pfeiffer_tpg.simulator").TPGSimulator(model, clock=lambda: 0.0)
    about, readings = converse(SETUPS["tpg"], emulator.handle_bytes)
    assert about.sources["1"].unit == unit
    assert readings["1"].value == pytest.approx(8e-5, rel=0.1)  # as its documentation states
    assert readings["2"].value == (second and pytest.approx(second, rel=0.1))


def test_our_driver_reads_labmcps_lake_shore():
    emulator = peer("labmcp_lakeshore.simulator").LakeShoreSimulator(clock=lambda: 0.0)

    def respond(data):
        reply = data.strip() and emulator.handle(data.decode().strip())
        return f"{reply}\r\n".encode() if reply else b""

    about, readings = converse(SETUPS["336"], respond)
    assert "MODEL336" in about.identity
    assert readings["A"].value == pytest.approx(4.2, abs=0.05)
    assert (readings["B"].value, readings["B"].note) == (None, "under range")  # platinum at 4.2 K
    with pytest.raises(Exception, match="input D is switched off"):
        converse(Setup({"driver": "lakeshore"}, {"D": "K"}), respond)


def test_daqmon_reads_our_34970as_resistors_and_loop():
    daqmon = peer("daqmon.instrument")
    with served(SETUPS["34970a-resistors"]) as (port, truth):
        scanner = daqmon.HP34970A(port)
        scanner.open()
        scanner.configure_resistance_4w([101])
        scanner.configure_resistance_2w([103])
        scanner.configure_dc_current([121])
        scanner.set_scan_list([101, 103, 121])
        scanner.enable_channel_in_readings()
        readings = [value for value, _ in scanner.query_readings_with_channels("READ?")]
        scanner.close()
    assert readings == pytest.approx(
        [pt100(truth["101"]), truth["103"], truth["121"] / 1e3], rel=1e-4
    )


def test_our_example_reads_labmcps_scale():
    emulator = peer("labmcp_mettler_toledo.simulator").MTSICSSimulator(load_g=52.18734)

    def respond(data):
        return f"{emulator.handle(data.decode())}\r\n".encode()

    about, readings = converse(example("shared-port", "scale", mass="g"), respond)
    assert "XS205DU" in about.identity
    assert readings["mass"].value == pytest.approx(52.18734, abs=0.01)
    emulator.load_g = 1e4
    _, readings = converse(example("shared-port", "scale", mass="g"), respond)
    assert (readings["mass"].value, readings["mass"].note) == (None, "sent 'S +'")


@contextlib.contextmanager
def pymodbus_server(framing, registers):
    """Its own server on this machine, at the address 7, with registers from 100 on."""
    server, simulator = peer("pymodbus.server"), peer("pymodbus.simulator")
    data = simulator.SimData(100, values=registers, datatype=simulator.DataType.REGISTERS)
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    async def start():
        device = simulator.SimDevice(7, simdata=[data])
        running = server.ModbusTcpServer(device, framer=framing, address=("127.0.0.1", 0))
        await running.serve_forever(background=True)
        return running

    running = asyncio.run_coroutine_threadsafe(start(), loop).result(30)
    try:
        yield f"socket://127.0.0.1:{running.transport.sockets[0].getsockname()[1]}"
    finally:
        asyncio.run_coroutine_threadsafe(running.shutdown(), loop).result(30)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@pytest.mark.parametrize(("ours", "theirs"), [("tcp", "socket"), ("rtu", "rtu")])
def test_our_driver_reads_pymodbuss_server(ours, theirs):
    client = peer("pymodbus.client").ModbusTcpClient
    kinds, words = client.DATATYPE, client.convert_to_registers
    registers = words(-12.5, kinds.FLOAT32) + words(-70000, kinds.INT32, word_order="little")
    registers += words(1 / 3, kinds.FLOAT64) + words(-2, kinds.INT16)
    ours_ = {
        "a": {"at": 100, "table": "holding", "type": "float32", "order": "ABCD"},
        "b": {"at": 102, "table": "input", "type": "int32", "order": "CDAB", "scale": 0.01},
        "c": {"at": 104, "table": "holding", "type": "float64", "order": "ABCD"},
        "d": {"at": 108, "table": "input", "type": "int16"},
        "absent": {"at": 40001, "table": "holding", "type": "int16"},
    }

    def probe(port, names):
        keys = {"driver": "modbus", "port": port, "framing": ours, "address": 7, "registers": ours_}
        channels = {name: {"role": "monitor", "source": f"plc.{name}"} for name in names}
        channels["mass"] = {"role": "mass", "unit": "kg"}
        return probe_rig(
            parse_rig({"cryogen": "argon", "instruments": {"plc": keys}, "channels": channels})
        )

    with pymodbus_server(theirs, registers) as port:
        good, bad = probe(port, "abcd"), probe(port, ["absent"])
    values = [each.value for each in good.readings.values()]
    assert values == [-12.5, -700, pytest.approx(1 / 3, rel=1e-14), -2]
    assert "exception 2: no such register" in bad.links[0].trouble


@pytest.mark.parametrize(("name", "framing"), [("modbus-tcp", "socket"), ("modbus-rtu", "rtu")])
def test_pymodbuss_client_reads_our_simulator_and_cannot_write(name, framing):
    bench = Bench(SETUPS[name], real_time=True)
    with on_socket(bench.wire) as url:
        port = int(url.rpartition(":")[2])
        with peer("pymodbus.client").ModbusTcpClient("127.0.0.1", port=port, framer=framing) as it:
            a = it.read_input_registers(0, count=2).registers
            b = it.read_holding_registers(0x0D0A, count=2).registers
            assert it.write_register(0, 1).exception_code == 1
    a = it.convert_from_registers(a, it.DATATYPE.FLOAT32, word_order="little")
    b = it.convert_from_registers(b, it.DATATYPE.INT32) / 10
    assert {"a": a, "b": b} == pytest.approx(bench.truth)


SIMULATED_VISA = """
spec: "1.0"
devices:
  scanner:
    eom:
      GPIB INSTR: {q: "\\n", r: "\\n"}
      USB INSTR: {q: "\\n", r: ""}
      ASRL INSTR: {q: "\\n", r: "\\r\\n"}
      TCPIP INSTR: {q: "\\n", r: "\\n"}
    dialogues:
      - {q: "*IDN?", r: "HEWLETT-PACKARD,34970A,0,13-2-2"}
      - {q: "SYST:ERR?", r: '+0,"No error"'}
      - {q: "READ?", r: "+4.27150000E-03,101"}
resources:
  GPIB0::9::INSTR: {device: scanner}
  USB0::0x0957::0x2007::MY1::INSTR: {device: scanner}
  ASRL1::INSTR: {device: scanner}
  TCPIP0::localhost::inst0::INSTR: {device: scanner}
"""


@pytest.mark.parametrize(
    "resource",
    [
        *("GPIB0::9::INSTR", "USB0::0x0957::0x2007::MY1::INSTR", "ASRL1::INSTR"),
        *("TCPIP0::localhost::inst0::INSTR", "GPIB0::10::INSTR"),
    ],
)
def test_our_driver_reads_pyvisa_sims_scanner(resource, tmp_path, monkeypatch):
    peer("pyvisa_sim")
    (tmp_path / "visa.yaml").write_text(SIMULATED_VISA)
    monkeypatch.setenv("PYVISA_LIBRARY", f"{tmp_path / 'visa.yaml'}@sim")
    flow = {"role": "flow", "source": "it.101", "unit": "g/s", "logged_unit": "mV", "gain": 1}
    instruments = {"it": {"driver": "keysight-34970a", "port": resource}}
    probe = probe_rig(
        parse_rig({"cryogen": "argon", "instruments": instruments, "channels": {"flow": flow}})
    )
    if "::10::" in resource:
        assert probe.links[0].trouble == f"cannot open {resource}: no such resource"
        assert probe.ports is None
    else:
        assert probe.readings["flow"].value == pytest.approx(4.2715), probe.links[0].trouble
