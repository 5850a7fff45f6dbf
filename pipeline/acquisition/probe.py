"""Reading each instrument once, to see that a rig is wired as its file says."""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property
from threading import Event

from drivers.errors import PortError, SetupError
from drivers.protocol import Reading
from drivers.transport import machine_ports
from pipeline.acquisition.station import Link, real_stations, started
from rigs.errors import InputError
from rigs.files.rig import Rig


@dataclass(frozen=True)
class Probe:
    """What is known of a rig's instruments, with any `readings` by channel."""

    links: Sequence[Link]
    readings: Mapping[str, Reading] = field(default_factory=dict)

    @property
    def ok(self) -> bool:
        return not self.failed and all(each.value is not None for each in self.readings.values())

    @property
    def failed(self) -> list[Link]:
        return [link for link in self.links if link.error]

    @property
    def contradicts(self) -> bool:
        """Whether an instrument disagrees with the rig file."""
        return any(isinstance(link.error, SetupError) for link in self.links)

    @cached_property
    def ports(self) -> list[str] | None:
        """This machine's, listed only if one could not be opened."""
        lost = [link.instrument.port for link in self.links if isinstance(link.error, PortError)]
        return machine_ports() if any("://" not in port for port in lost) else None


def probe_rig(rig: Rig) -> Probe:
    """Connect to every instrument that a channel reads, read it once, and let go of it."""
    stations = real_stations(rig, Event())
    if not stations:
        raise InputError(f"{rig.source}: no channel has a `source`, so there is nothing to probe.")
    readings: dict[str, Reading] = {}
    with started(stations) as links, ThreadPoolExecutor(len(stations)) as pool:
        for polls in pool.map(lambda station: list(station.poll()), stations):
            for _, poll in polls:
                readings.update(poll.readings)
    return Probe(links, readings)
