"""`log`: connect, open the file, then write each sample before anyone is shown it."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from drivers.errors import SetupError
from fits.messages import Message, Voice, in_python, plain, setting, worded
from pipeline.acquisition import resuming
from pipeline.acquisition.orders import Orders
from pipeline.acquisition.probe import Probe
from pipeline.acquisition.rows import RowMaker
from pipeline.acquisition.sampling import SHORTEST_INTERVAL, LiveSchedule, virtual_rows
from pipeline.acquisition.simulation import Simulation, VirtualRig
from pipeline.acquisition.station import Link, real_stations, started
from pipeline.acquisition.wording import OfLogger
from pipeline.commands.check.probe import port_list, probe_failures, probe_warnings
from pipeline.formats.run.header import RunHeader
from pipeline.formats.run.rows import Row
from pipeline.formats.run.writer import RunWriter, refuse_existing
from pipeline.version import __version__
from rigs.errors import InputError
from rigs.files.rig import Rig, as_rig, parse_rig
from rigs.files.specimen import Specimen, parse_specimen

if TYPE_CHECKING:
    from rigs.virtual.schedule import ScheduledStep


@dataclass(frozen=True)
class LoggedRun:
    """What one call of `log_run` added to a file.

    Attributes
    ----------
    path
        Where the run is. It differs from the path given if that file was removed meanwhile.
    rows, incomplete_rows
        How many were written, and how many of those have an empty cell.
    warnings
        Those of the start, and any about the file.
    steps
        Of a simulation. Each has `start` and `end`, s, `pressure`, Pa, and the true `k_eff`, W/m/K.
        The pressure stays from one's `end` until the next begins.
    """

    path: Path
    rows: int
    incomplete_rows: int
    warnings: tuple[str, ...]
    steps: tuple["ScheduledStep", ...]


def log_run(
    path: str | PathLike[str],
    rig: Rig | str | PathLike[str] | None = None,
    *,
    interval: float | None = None,
    duration: float | None = None,
    specimen: Specimen | str | PathLike[str] | None = None,
    simulation: Simulation | None = None,
    resume: bool = False,
    stop: Event | None = None,
    on_start: Callable[[RunHeader, Sequence[str]], None] | None = None,
    on_row: Callable[[Row], None] | None = None,
    _voice: Voice = in_python,
) -> LoggedRun:
    """Log a rig into a run file.

    Parameters
    ----------
    path
        The run file. One that exists is never overwritten.
    rig
        A rig, or its file. With `resume` it defaults to the run's own.
    interval
        Between samples, s. The default is the resumed run's, or 1 s.
    duration
        How long to log from this call on, s. The default is until `stop` is set, or for a
        simulation on a fast clock, until its last step ends.
    specimen
        A specimen, its file or a bundled name. It is stored in the run, and fills a virtual dewar.
    simulation
        If given, the drivers read the virtual dewar, and no port is opened.
    resume
        Continue the file, or start it if there is none.
    stop
        Ends the run once it is set.
    on_start
        Called with the run's header and the warnings, before the first sample.
    on_row
        Called with each row once it is on the disk.

    Returns
    -------
    LoggedRun
        What this call added.
    """
    path, rig, stop = Path(path), as_rig(rig), stop or Event()
    if isinstance(specimen, str | PathLike):
        from pipeline.commands.inputs import open_specimen  # logging otherwise needs no pandas

        specimen = open_specimen(specimen)
    if interval is not None and not SHORTEST_INTERVAL <= interval < math.inf:
        raise InputError(f"must be at least {SHORTEST_INTERVAL:g} s.").about(setting("interval"))
    if duration is not None and not duration > 0:
        raise InputError("must be above zero.").about(setting("duration"))
    with contextlib.ExitStack() as stack:
        writer = earlier = None
        if resume and path.exists():
            writer = stack.enter_context(contextlib.closing(RunWriter(path, existing=True)))
            earlier = writer.earlier()
        else:
            refuse_existing(path)
        stored = earlier.header if earlier else None
        rig, virtual = _subject(path, rig, specimen, simulation, stored)
        stations = virtual.stations(stop) if virtual else real_stations(rig, stop)
        links = stack.enter_context(started(stations))
        if stop.is_set():
            return LoggedRun(path, 0, 0, (), ())

        warnings = _check_start(rig, Probe(links), must_answer=not resume)
        interval = interval or (stored.interval if stored else 1.0)
        header = _header(rig, specimen, virtual, links, interval)
        writer = writer or stack.enter_context(contextlib.closing(RunWriter(path)))
        maker = RowMaker(list((stored or header).columns))
        if earlier:
            resuming.check_same_kind(path, earlier.header, header.simulated)
            warnings += resuming.unrecorded_changes(path, earlier.header, header)
            maker.last, maker.notes = earlier.last, resuming.first_notes(earlier, header)
        else:
            writer.begin(header)
            if resume:
                warnings.append(OfLogger.NOTHING_TO_RESUME(path=path))
        if on_start:
            on_start(stored or header, list(worded(warnings, _voice)))

        orders = Orders(virtual.dewar, path) if virtual else None
        if orders and maker.last:
            maker.notes += orders.carry_out(maker.last[1] + interval)
        if virtual:
            virtual.begin_faults()
        if virtual and virtual.simulation.speed != 1:
            batches = virtual_rows(stations, virtual, interval, duration, maker)
        else:
            schedule = LiveSchedule(stations, interval, maker)
            if virtual:
                virtual.set_time(schedule.first_elapsed)
            batches = schedule.rows(duration or math.inf)
        count = incomplete = 0
        for rows in stack.enter_context(contextlib.closing(batches)):
            writer.append(rows)
            if writer.path != path:
                warnings.append(OfLogger.REMOVED(old=path.name, new=writer.path.name))
                maker.notes.append(str(warnings[-1]))
                path = writer.path
            count += len(rows)
            incomplete += sum(None in row.values.values() for row in rows)
            if on_row:
                for row in rows:
                    on_row(row)
            if orders:
                if orders.has_ended:
                    break
                maker.notes += orders.carry_out(rows[-1].elapsed + interval)
    steps = virtual.dewar.steps if virtual else ()
    return LoggedRun(path, count, incomplete, worded(warnings, _voice), steps)


def _subject(
    path: Path,
    rig: Rig | None,
    specimen: Specimen | None,
    simulation: Simulation | None,
    stored: RunHeader | None,
) -> tuple[Rig, VirtualRig | None]:
    """The rig to log, and the virtual one behind it if any."""
    virtual = None
    if rig is None:
        if stored is None:
            raise InputError("is required, unless a run file is resumed.").about(setting("rig"))
        rig = parse_rig(stored.rig.document, stored.rig.source)  # with its drivers checked
    if stored and (simulation or stored.simulation):
        resuming.check_same_kind(path, stored, simulation is not None)
    if simulation:
        if stored and stored.simulation:
            simulation = simulation.continuing(stored.simulation, str(path))
            specimen = parse_specimen(stored.specimen or {}, f"{path} (stored specimen)")
        virtual = VirtualRig(rig, specimen, simulation)
        rig = virtual.rig
    rig.check_measures_boil_off()
    if stored:
        resuming.check_same_channels(path, stored, rig)
    for name, channel in rig.channels.items():
        if channel.source is None and channel.value is None:
            raise InputError(OfLogger.NO_SOURCE(name=name).about(rig.source))
    return rig, virtual


def _check_start(rig: Rig, probe: Probe, *, must_answer: bool) -> list[Message]:
    """Stop while someone is there to mend a wrong rig; warn about what may mend itself."""
    problems = probe_failures(probe)
    if probe.ports is not None:
        problems.append(port_list(probe.ports))
    if probe.contradicts or (must_answer and len(probe.failed) == len(probe.links)):
        raise SetupError("\n".join(f"{rig.source}: {problem}" for problem in problems))
    names = [link.instrument.name for link in probe.failed]
    missing = [OfLogger.GOES_ON_WITHOUT(names=names)] if names else []
    return [*plain(problems), *missing, *plain(probe_warnings(probe))]


def _header(
    rig: Rig,
    specimen: Specimen | None,
    virtual: VirtualRig | None,
    links: Sequence[Link],
    interval: float,
) -> RunHeader:
    specimen = virtual.dewar.specimen if virtual else specimen
    return RunHeader(
        rig=rig,
        specimen=specimen.document if specimen else None,
        simulated=virtual is not None or any(link.is_simulated for link in links),
        software=f"boiloff {__version__}",
        instruments={link.instrument.name: link.identity or "" for link in links},
        interval=interval,
        simulation=virtual.record if virtual else None,
    )
