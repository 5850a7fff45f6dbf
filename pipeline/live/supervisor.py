"""The logger's own watch over its run, for its terminal and for `--on-event`."""

import contextlib
import math
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.acquisition.simulation import Simulation, lockstep_rows
from pipeline.formats.run.header import RunHeader
from pipeline.live.events import EventCommand, RunEvent
from pipeline.render.units import ChosenUnits

if TYPE_CHECKING:
    from pipeline.live.monitor import RunMonitor, Snapshot

_FIRST_PAUSE, _PAUSE = 0.5, 2.0  # s between looks at the run, at least
_SHARE = 0.2  # of the time, at most, so that reducing a long run delays no sample


class Supervisor:
    """Looks at the run from a thread of its own. Only a virtual clock in lockstep waits."""

    def __init__(
        self,
        path: Path,
        command: EventCommand | None = None,
        simulation: Simulation | None = None,
        units: ChosenUnits | None = None,
    ) -> None:
        self.snapshot: Snapshot | None = None
        self.state = "starting"
        self._path, self.command, self.units = path, command, units
        self._is_lockstep = bool(simulation and simulation.lockstep and simulation.speed != 1)
        # A clock with no speed of its own is late for nothing, so it can wait for a script too.
        self._awaits_command = bool(
            simulation and simulation.by_hand and simulation.speed == math.inf
        )
        self._monitor: RunMonitor | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)
        self._stride = self._unseen = 0  # rows
        self._looked = time.monotonic()

    def finish(self, error: BaseException | None) -> None:
        """Tell of the last rows' events, and then of the logger's end."""
        self._closing.set()
        if not (self.command and self._stride):  # nobody to tell, or the run never began
            return
        if self._thread.is_alive():
            self._thread.join()
        self._look()
        cause = f": {error}" if error else ", as it was asked to."
        message = f"The logger has stopped{cause}"
        self.command.fire(RunEvent("logger-stopped", time.time(), self._path, message))

    def start(self, header: RunHeader) -> None:
        with contextlib.suppress(Exception):  # `_look` reports it
            # Loading these holds up every thread, so it is done before the first sample is due.
            import pipeline.live.monitor  # noqa: F401
            from fits.fluids import coolprop

            coolprop()
        self._stride = lockstep_rows(header.rig, header.interval)
        if not self._is_lockstep:
            self._thread.start()

    def follow(self) -> None:
        """Called after each row."""
        self._unseen += 1
        is_due = self._unseen >= self._stride or time.monotonic() - self._looked > _PAUSE
        if self._is_lockstep and self._stride and is_due:
            self._look()
            if self.command and self._awaits_command:
                self.command.wait()
            self._unseen, self._looked = self._unseen % self._stride, time.monotonic()

    def _watch(self) -> None:
        pause = _FIRST_PAUSE
        while not self._closing.wait(pause):
            began = time.perf_counter()
            self._look()
            pause = max(_PAUSE, (time.perf_counter() - began) / _SHARE)

    def _look(self) -> None:
        try:
            from pipeline.live.monitor import RunMonitor

            self._monitor = self._monitor or RunMonitor(
                self._path, self._fire, is_logger=True, units=self.units
            )
            self.snapshot = self._monitor.refresh()
            self.state = self.snapshot.state
        except Exception as error:
            self.snapshot, self.state = None, f"unknown, but logging goes on ({error})"

    def _fire(self, event: RunEvent) -> None:
        if self.command:
            self.command.fire(event)
