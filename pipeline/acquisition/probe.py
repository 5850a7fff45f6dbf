"""Reading each instrument once, to see that a rig is wired as its file says."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import cached_property, partial
from threading import Event

from drivers.clock import Clock, SystemClock, VirtualClock
from drivers.errors import PortError, SetupError
from drivers.protocol import Reading
from drivers.transport import Port, is_serial_device, machine_ports, open_port
from pipeline.acquisition.diagnosis import Cause, likely_cause
from pipeline.acquisition.recording import Playback, Recorder
from pipeline.acquisition.station import Link, Station, runnable_instruments
from pipeline.formats.transcript import Conversation, PortEvent, Transcript
from rigs.errors import InputError
from rigs.files.instruments import Instrument, by_port
from rigs.files.rig import Rig


@dataclass(frozen=True)
class Probe:
    """What is known of a rig's instruments: any `readings` by channel, and `events` by name.

    If the events were played back from a transcript, that is `replayed`.
    """

    links: Sequence[Link]
    readings: Mapping[str, Reading] = field(default_factory=dict)
    events: Mapping[str, Sequence[PortEvent]] = field(default_factory=dict)
    replayed: Transcript | None = None

    @property
    def ok(self) -> bool:
        complete = all(each.value is not None for each in self.readings.values())
        return complete and not self.failed and not self.changed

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
        return machine_ports() if any(map(is_serial_device, lost)) and not self.replayed else None

    @property
    def changed(self) -> dict[str, tuple[float | None, float | None]]:
        """The channels that a replay reads otherwise than its transcript has them: then and now."""
        conversations = self.replayed.conversations.values() if self.replayed else ()
        then = {name: value for each in conversations for name, value in each.readings.items()}
        pairs = {
            name: (then[name], now.value) for name, now in self.readings.items() if name in then
        }
        return {name: pair for name, pair in pairs.items() if pair[0] != pair[1]}

    def cause(self, link: Link) -> Cause | None:
        """The likely one of an instrument's failure, if its bytes were recorded and tell."""
        if link.instrument.name not in self.events:
            return None
        sharing = (each for each in self.links if each.instrument.port == link.instrument.port)
        others_answer = any(not each.error for each in sharing)
        return likely_cause(link, self.events[link.instrument.name], others_answer=others_answer)

    def transcript(self, rig: Rig) -> Transcript:
        conversations = {
            link.instrument.name: Conversation(
                self.events[link.instrument.name],
                link.trouble or None,
                {
                    name: self.readings[name].value
                    for name in link.instrument.channels
                    if name in self.readings
                },
            )
            for link in self.links
        }
        return Transcript(
            rig.document, conversations, any(each.is_simulated for each in self.links)
        )


def _probe_port(
    rig: Rig, sharing: Sequence[Instrument], opener: Callable[[], Port], clock: Clock, stop: Event
) -> Probe:
    """One instrument after another, so that each has its own events."""
    recorder, links, readings, events = Recorder(opener, clock), [], dict[str, Reading](), {}
    try:
        for instrument in sharing:
            recorder.begin()
            station = Station([instrument], rig.cryogen, recorder.open, clock, stop)
            station.start()
            for _, poll in station.poll():
                readings.update(poll.readings)
            links += station.links
            events[instrument.name] = recorder.events
    finally:
        recorder.release()
    return Probe(links, readings, events)


def _joined(parts: Sequence[Probe], replayed: Transcript | None = None) -> Probe:
    return Probe(
        [link for part in parts for link in part.links],
        {name: each for part in parts for name, each in part.readings.items()},
        {name: each for part in parts for name, each in part.events.items()},
        replayed,
    )


def _instruments(rig: Rig, *, ports: bool) -> list[Instrument]:
    if instruments := runnable_instruments(rig, ports=ports):
        return instruments
    raise InputError(f"{rig.source}: no channel has a `source`, so there is nothing to probe.")


def probe_rig(rig: Rig) -> Probe:
    """Connect to every instrument that a channel reads, read it once, and let go of it."""
    ports, stop = by_port(_instruments(rig, ports=True)).values(), Event()

    def probe(sharing: list[Instrument]) -> Probe:
        opener = partial(open_port, sharing[0].port, sharing[0].line)
        return _probe_port(rig, sharing, opener, SystemClock(), stop)

    with ThreadPoolExecutor(len(ports)) as pool:
        try:
            return _joined(list(pool.map(probe, ports)))
        finally:
            stop.set()


def replay_rig(rig: Rig, transcript: Transcript) -> Probe:
    """Probe with a transcript in place of the instruments. It opens no port, and takes no time."""
    parts = []
    for instrument in _instruments(rig, ports=False):
        if instrument.name not in transcript.conversations:
            raise InputError(
                f"{rig.source}: instruments.{instrument.name}: is not in the transcript, which has "
                f"{', '.join(transcript.conversations) or 'none'}."
            )
        clock, events = VirtualClock(), transcript.conversations[instrument.name].events
        playback = partial(Playback, events, clock)
        parts.append(_probe_port(rig, [instrument], playback, clock, Event()))
    return _joined(parts, transcript)
