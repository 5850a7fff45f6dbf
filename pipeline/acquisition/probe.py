"""Reading each instrument once, to see that a rig is wired as its file says."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from threading import Event

from drivers.errors import PortError, ReplyError, SetupError
from drivers.transport import machine_ports
from pipeline.acquisition.station import Link, Report, real_stations, started
from rigs.errors import InputError
from rigs.files.rig import Rig


@dataclass(frozen=True)
class ProbedChannel:
    value: float | None  # in `unit`, as it would be logged
    unit: str | None
    note: str  # the cause if there is no value


@dataclass(frozen=True)
class ProbedInstrument:
    name: str
    driver: str
    port: str
    identity: str | None
    readings: Mapping[str, ProbedChannel]  # by channel; empty after a failure
    failure: str | None  # the cause and the cure
    contradicts: bool  # the failure is that it disagrees with the rig file
    warnings: Sequence[str]

    @property
    def ok(self) -> bool:
        return not self.failure and all(each.value is not None for each in self.readings.values())


@dataclass(frozen=True)
class Probe:
    instruments: Sequence[ProbedInstrument]
    ports: Sequence[str] | None  # this machine's, listed only if a port could not be opened

    @property
    def ok(self) -> bool:
        return all(instrument.ok for instrument in self.instruments)


def failure(link: Link) -> str | None:
    """Why an instrument is not connected, and what to try."""
    error, line = link.error, link.instrument.line
    if error is None or isinstance(error, SetupError):
        return str(error) if error else None
    if not isinstance(error, ReplyError):
        return f"{link.trouble}."
    return (
        f"{error} on {link.instrument.port}. Check its power, cable and address, and that it is "
        f"set to {line.baudrate} baud, {line.bytesize}{line.parity}{line.stopbits:g}."
    )


def ports_if_missing(links: Sequence[Link]) -> list[str] | None:
    lost = (link for link in links if isinstance(link.error, PortError))
    return machine_ports() if any("://" not in link.instrument.port for link in lost) else None


def probe_rig(rig: Rig) -> Probe:
    """Connect to every instrument that a channel reads, read it once, and let go of it."""
    stations = real_stations(rig, Event())
    if not stations:
        raise InputError(f"{rig.source}: no channel has a `source`, so there is nothing to probe.")
    with started(stations) as links, ThreadPoolExecutor(len(stations)) as pool:
        polls = pool.map(lambda station: list(station.poll()), stations)
        reports = {name: report for poll in polls for name, report in poll}
    probed = [_probed(rig, link, reports[link.instrument.name]) for link in links]
    return Probe(probed, ports_if_missing(links))


def _probed(rig: Rig, link: Link, report: Report) -> ProbedInstrument:
    instrument = link.instrument
    return ProbedInstrument(
        name=instrument.name,
        driver=rig.instruments[instrument.name]["driver"],
        port=instrument.port,
        identity=link.description.identity if link.description else None,
        readings={
            name: ProbedChannel(reading.value, rig.channels[name].recorded_unit, reading.note)
            for name, reading in report.readings.items()
        },
        failure=failure(link),
        contradicts=isinstance(link.error, SetupError),
        warnings=tuple(link.warnings),
    )
