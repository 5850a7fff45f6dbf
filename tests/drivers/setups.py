"""One instrument of each kind, whose readings differ by source and from one poll to the next."""

import sys
from dataclasses import dataclass, field
from threading import Event

import pytest

from drivers.clock import SystemClock, VirtualClock
from drivers.protocol import Declared
from drivers.registry import simulator_for
from drivers.simulators.base import Signal
from drivers.simulators.wire import Wire, WirePort
from pipeline.acquisition.station import Station
from rigs.files.channels import Channel
from rigs.files.instruments import build_instruments

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no ptys")


@dataclass(frozen=True)
class Setup:
    keys: dict
    units: dict  # by source
    thermocouples: dict = field(default_factory=dict)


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
}


def instrument(setup, port="wire", **keys):
    channels = {
        source: Channel(
            role="monitor",
            source=f"it.{source}",
            unit=unit,
            thermocouple=setup.thermocouples.get(source),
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
        self.wire = Wire([self.simulator], self.clock, seed=seed)
        self.connect(lambda line: WirePort(self.wire))

    def connect(self, open_port, **keys):
        it = instrument(self.setup, **keys)
        self.station = Station([it], "nitrogen", lambda: open_port(it.line), self.clock, Event())
        self.link = self.station.links[0]

    @property
    def truth(self):
        """Three digits, which every instrument can send."""
        sources = enumerate(self.setup.units)
        return {source: round(21.1 + 20 * n + self.polls % 180 / 10, 1) for n, source in sources}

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
