"""One instrument of each kind, whose readings differ by source and from one poll to the next."""

import sys
from dataclasses import dataclass, field, replace
from threading import Event

import pytest

from drivers.clock import SystemClock, VirtualClock
from drivers.protocol import Declared
from drivers.registry import simulator_for
from drivers.simulators.base import Signal
from drivers.simulators.bus import WireResource
from drivers.simulators.wire import Wire, WirePort
from drivers.visa import MessagePort
from pipeline.acquisition.station import Station
from rigs.files.channels import Channel
from rigs.files.instruments import build_instruments

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")


@dataclass(frozen=True)
class Setup:
    keys: dict
    units: dict  # by source
    thermocouples: dict = field(default_factory=dict)
    sensors: dict = field(default_factory=dict)  # more keys of the channel, by source
    echo: bool = False
    gpib: bool = False


RESISTORS = {"121": "%", "101": "degC", "102": "degC", "103": "ohm"}
SENSORS = {
    "121": {"span": ["0 %", "100 %"]},
    "101": {"rtd": "Pt100", "wires": 4},
    "102": {"rtd": "Pt1000", "wires": 2, "leads": "1.5 ohm"},
}
REGISTERS = {
    "a": {"at": 0, "table": "input", "type": "float32", "order": "CDAB"},
    "b": {"at": "0x0D0A", "table": "holding", "type": "int32", "order": "ABCD", "scale": 0.1},
    "ok": {"at": 2, "table": "input", "type": "uint16", "mask": "0x10"},
}
MODBUS = {"driver": "modbus", "registers": REGISTERS, "require": {"ok": 16}}


SETUPS = {
    "alicat": Setup({"driver": "alicat"}, {"mass_flow": "SCCM", "pressure": "PSIA"}),
    "bronkhorst": Setup({"driver": "bronkhorst"}, {"mass_flow": "ln/min"}),
    "34970a": Setup(
        {"driver": "keysight-34970a"},
        {"103": "degC", "101": "degC", "102": "V"},
        {"101": "T", "103": "K"},
    ),
    "2700": Setup({"driver": "keithley-2700"}, {"102": "degC", "101": "V"}, {"102": "T"}),
    "336": Setup({"driver": "lakeshore"}, {"A": "K", "B": "K"}),
    "218": Setup({"driver": "lakeshore"}, {"1": "K", "5": "K"}),
    "tpg": Setup({"driver": "pfeiffer-tpg"}, {"1": "mbar", "2": "mbar"}),
    "mks": Setup({"driver": "mks-9xx"}, {"pressure": "Torr", "PR1": "Torr"}),
    "ascii-request": Setup(
        {"driver": "ascii", "request": r"P\r", "pattern": r"(?P<m>\S+) g", "example": "1.00 g"},
        {"m": "g"},
    ),
    "ascii-stream": Setup({"driver": "ascii", "columns": ["a", "b"]}, {"a": "K", "b": "K"}),
    "ascii-one-number": Setup({"driver": "ascii", "columns": ["a"]}, {"a": "K"}),
    "ascii-unterminated": Setup({"driver": "ascii", "request": "?", "columns": ["a"]}, {"a": "K"}),
    "ascii-each-source": Setup(
        {
            "driver": "ascii",
            "requests": {"a": r"T? A\n", "b": r"T? B\n", "unit": r"U?\n"},
            "require": {"unit": "K"},
        },
        {"a": "K", "b": "K"},
    ),
    "ascii-addressed": Setup(
        {
            "driver": "ascii",
            "address": "07",
            "terminator": ";FF",
            "requests": {"a": "@{address}PR1?;FF", "b": "@{address}PR2?;FF"},
            "pattern": "@{address}ACK(?P<value>.+)",
            "example": "@{address}ACK7.602E+2",
        },
        {"a": "Torr", "b": "Torr"},
    ),
    "34970a-resistors": Setup({"driver": "keysight-34970a"}, RESISTORS, sensors=SENSORS),
    "2700-resistors": Setup({"driver": "keithley-2700"}, RESISTORS, sensors=SENSORS),
    "2700-one-channel": Setup({"driver": "keithley-2700"}, {"105": "degC"}, {"105": "K"}),
    "224": Setup({"driver": "lakeshore"}, {"C3": "K", "D2": "K"}),
    "331": Setup({"driver": "lakeshore", "model": "331"}, {"A": "K"}),
    "modbus-rtu": Setup(MODBUS, {"a": "K", "b": "K"}),
    "modbus-tcp": Setup(MODBUS | {"framing": "tcp"}, {"a": "K", "b": "K"}),
}
ECHOING = {f"{name}-echoing": replace(setup, echo=True) for name, setup in SETUPS.items()}


def instrument(setup, port="wire", **keys):
    channels = {
        source: Channel(
            role="monitor",
            source=f"it.{source}",
            unit=unit,
            thermocouple=setup.thermocouples.get(source),
            **setup.sensors.get(source, {}),
        )
        for source, unit in setup.units.items()
    }
    return build_instruments({"it": setup.keys | {"port": port} | keys}, channels)[0]


class Bench:
    """A station and the simulator that it reads, in this process unless it is given a port."""

    def __init__(self, setup, *, real_time=False, seed=0):
        self.setup, self.polls = setup, 0
        self.clock = SystemClock() if real_time else VirtualClock()
        signals = {
            source: Signal(lambda source=source: self.truth[source], Declared(unit))
            for source, unit in setup.units.items()
        }
        driver = instrument(setup).driver
        self.simulator = simulator_for(driver)(driver, signals)
        self.wire = Wire([self.simulator], self.clock, seed=seed, echo=setup.echo)
        if setup.gpib:
            self.connect(lambda line: MessagePort("GPIB", WireResource(self.wire), line.timeout))
        else:
            self.connect(lambda line: WirePort(self.wire))

    def connect(self, open_port, **keys):
        it = instrument(self.setup, **keys)
        self.station = Station([it], "nitrogen", lambda: open_port(it.line), self.clock, Event())
        self.link = self.station.links[0]

    @property
    def truth(self):
        """Three digits, which every instrument can send."""
        sources = enumerate(self.setup.units)
        truth = {source: round(21.1 + 20 * n + self.polls % 180 / 10, 1) for n, source in sources}
        if "121" in truth:  # a loop, in mA
            truth["121"] = round(truth["121"] / 4, 3)
        return truth

    def poll(self, wait=1.0):
        """The values recorded, after checking that each is true or missing with a cause."""
        self.polls += 1
        self.clock.sleep(wait)
        self.station.mend()
        ((_, report),) = self.station.poll()
        assert bool(report.readings) != bool(report.trouble)
        values = {name: reading.value for name, reading in report.readings.items()}
        for name, reading in report.readings.items():
            assert reading.value == self.truth[name] or (reading.value is None and reading.note)
        return values

    def recovers(self, polls=12, wait=1.0):
        return any(self.poll(wait) == self.truth for _ in range(polls))
