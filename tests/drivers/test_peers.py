"""Other people's clients against our simulators, and our drivers against their emulators."""

import asyncio
import contextlib
import importlib
import os
import subprocess
import sys

import pytest

from drivers.clock import VirtualClock
from drivers.line import Line
from drivers.simulators.serving import on_pty
from tests.drivers.setups import SETUPS, Bench, Setup, instrument, needs_pty

pytestmark = needs_pty


def peer(name):
    """`make test` installs the peers, and there a missing one is a failure."""
    return importlib.import_module(name) if "MAKELEVEL" in os.environ else pytest.importorskip(name)


@contextlib.contextmanager
def served(setup):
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
