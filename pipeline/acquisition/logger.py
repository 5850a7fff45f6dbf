"""Logging a run: connect, open the file, then write each sample before anyone is shown it."""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

from drivers.errors import SetupError
from drivers.simulators.base import SERIAL
from pipeline.acquisition import resuming
from pipeline.acquisition.probe import failure, ports_if_missing
from pipeline.acquisition.simulation import Simulation, VirtualRig
from pipeline.acquisition.station import Link, real_stations, started
from pipeline.acquisition.timeline import SHORTEST_INTERVAL, Timeline
from pipeline.formats.run.header import RunHeader
from pipeline.formats.run.rows import Row
from pipeline.formats.run.writer import Earlier, RunWriter, refuse_existing
from pipeline.version import __version__
from rigs.errors import InputError
from rigs.files.rig import Rig, as_rig, parse_rig

if TYPE_CHECKING:
    from rigs.files.specimen import Specimen
    from rigs.virtual.insulation import Step


@dataclass(frozen=True)
class LoggedRun:
    """What one call of `log_run` added to a file."""

    path: Path
    rows: int
    incomplete_rows: int  # with an empty cell
    warnings: tuple[str, ...]
    steps: tuple["Step", ...]  # of a simulation: each has start, end, pressure and the true k_eff


def log_run(
    path: str | PathLike[str],
    rig: Rig | str | PathLike[str] | None = None,
    *,
    interval: float | None = None,
    duration: float | None = None,
    specimen: "Specimen | None" = None,
    simulation: Simulation | None = None,
    resume: bool = False,
    stop: Event | None = None,
    on_start: Callable[[RunHeader, Sequence[str]], None] | None = None,
    on_row: Callable[[Row], None] | None = None,
) -> LoggedRun:
    """Log a rig into a run file for `duration` seconds more, or until `stop` is set.

    With a `simulation`, the drivers read the virtual dewar instead of any port, and on a fast
    clock the run ends with its pressure schedule. With `resume`, the rig and the `interval`
    default to the file's; otherwise the interval is 1 s. `on_start` gets the header and the
    warnings, and `on_row` gets each row once it is on the disk.
    """
    path, rig, stop = Path(path), as_rig(rig), stop or Event()
    if interval is not None and not SHORTEST_INTERVAL <= interval < math.inf:
        raise InputError(f"--interval: must be at least {SHORTEST_INTERVAL:g} s.")
    if duration is not None and not duration > 0:
        raise InputError("--duration: must be above zero.")
    with contextlib.ExitStack() as stack:
        writer = earlier = None
        if resume and path.exists():
            writer = stack.enter_context(contextlib.closing(RunWriter(path, existing=True)))
            earlier = writer.earlier()
        else:
            refuse_existing(path)
        rig, virtual = _subject(path, rig, specimen, simulation, earlier)
        interval = interval or (earlier.header.interval if earlier else 1.0)
        stations = virtual.stations(stop) if virtual else real_stations(rig, stop)
        links = stack.enter_context(started(stations))
        if stop.is_set():
            return LoggedRun(path, 0, 0, (), ())

        warnings = _check_start(rig, links, must_answer=not resume)
        header = _header(rig, specimen, virtual, links, interval)
        writer = writer or stack.enter_context(contextlib.closing(RunWriter(path)))
        if earlier:
            resuming.check_same_kind(path, earlier.header, header.simulated)
            warnings += resuming.unrecorded_changes(path, earlier.header, header)
        else:
            writer.begin(header)
            warnings += [f"{path} held no run to resume, so this one is new."] * resume
        stored = earlier.header if earlier else header
        if on_start:
            on_start(stored, warnings)

        last, notes = (earlier.last, _resumed(earlier, header)) if earlier else (None, [])
        timeline = Timeline(list(stored.columns), interval, duration, last, notes)
        count = incomplete = 0
        for rows in stack.enter_context(contextlib.closing(timeline.rows(stations, virtual))):
            writer.append(rows)
            if writer.path != path:
                warnings.append(f"{path.name} was removed, so the run is in {writer.path.name}")
                timeline.notes.append(warnings[-1])
                path = writer.path
            for row in rows:
                count, incomplete = count + 1, incomplete + (None in row.values.values())
                if on_row:
                    on_row(row)
    steps = virtual.dewar.steps if virtual else ()
    return LoggedRun(path, count, incomplete, tuple(warnings), steps)


def _subject(
    path: Path,
    rig: Rig | None,
    specimen: "Specimen | None",
    simulation: Simulation | None,
    earlier: Earlier | None,
) -> tuple[Rig, VirtualRig | None]:
    """The rig to log, and the virtual one behind it if any."""
    stored, virtual = earlier.header if earlier else None, None
    if rig is None:
        if stored is None:
            raise InputError("--rig: is required, unless a run file is resumed.")
        rig = parse_rig(stored.rig.document, stored.rig.source)  # now with its drivers checked
    if stored and (simulation or stored.simulation):
        resuming.check_same_kind(path, stored, simulation is not None)
    if simulation:
        if stored and stored.simulation:
            from rigs.files.specimen import parse_specimen

            simulation = simulation.continuing(stored.simulation, str(path))
            specimen = parse_specimen(stored.specimen or {}, f"{path} (stored specimen)")
        virtual = VirtualRig(rig, specimen, simulation)
        rig = virtual.rig
    rig.check_measures_boil_off()
    if stored:
        resuming.check_same_channels(path, stored, rig)
    for name, channel in rig.channels.items():
        if channel.source is None and channel.value is None:
            raise InputError(
                f"{rig.source}: channels.{name}.source: is required for logging, as in "
                "meter.mass_flow. To log without instruments, add --simulate."
            )
    return rig, virtual


def _check_start(rig: Rig, links: Sequence[Link], *, must_answer: bool) -> list[str]:
    """Stop while someone is there to mend a wrong rig; warn about what may mend itself."""
    failed = [link for link in links if link.error]
    problems = [f"instruments.{link.instrument.name}: {failure(link)}" for link in failed]
    if (ports := ports_if_missing(links)) is not None:
        problems.append(f"This machine's ports: {', '.join(ports) or 'none'}.")
    contradicted = any(isinstance(link.error, SetupError) for link in failed)
    if contradicted or (must_answer and len(failed) == len(links)):
        raise SetupError("\n".join(f"{rig.source}: {problem}" for problem in problems))
    if failed:
        names = ", ".join(link.instrument.name for link in failed)
        problems.append(f"Logging goes on without {names}, and keeps trying to connect.")
    return problems + [f"{link.instrument.name} {text}" for link in links for text in link.warnings]


def _header(
    rig: Rig,
    specimen: "Specimen | None",
    virtual: VirtualRig | None,
    links: Sequence[Link],
    interval: float,
) -> RunHeader:
    specimen = virtual.dewar.specimen if virtual else specimen
    identities = {
        link.instrument.name: link.description.identity if link.description else ""
        for link in links
    }
    # A simulator also gives itself away, in case its port was copied into another rig by hand.
    served = any(link.instrument.simulated for link in links) or SERIAL in str(identities.values())
    return RunHeader(
        rig=rig,
        specimen=specimen.document if specimen else None,
        simulated=virtual is not None or served,
        software=f"boiloff {__version__}",
        instruments=identities,
        interval=interval,
        simulation=virtual.record if virtual else None,
    )


def _resumed(earlier: Earlier, header: RunHeader) -> list[str]:
    notes = ["resumed"]
    if earlier.torn:
        notes.append(f"dropped a torn line of {earlier.torn} bytes")
    if header.software != earlier.header.software:
        notes.append(f"now with {header.software}")
    for name, identity in header.instruments.items():
        if identity and identity != earlier.header.instruments.get(name):
            notes.append(f"{name}: connected to {identity}")
    return notes
