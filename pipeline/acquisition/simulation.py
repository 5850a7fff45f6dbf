"""The virtual dewar as something to log from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from math import inf, isclose
from threading import Event
from typing import Any

from drivers.clock import SystemClock, VirtualClock
from drivers.simulators.bus import WireResource
from drivers.simulators.wire import Wire, WirePort
from drivers.transport import Port
from drivers.visa import MessagePort, carries_messages
from fits.messages import setting
from pipeline.acquisition.station import Station, runnable_instruments
from pipeline.acquisition.wording import OfLogger
from rigs.errors import InputError
from rigs.files.instruments import by_port
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen
from rigs.virtual.flaws import named_flaws

_WITH_GPIB = ("keysight-34970a", "keithley-2700", "lakeshore")


def lockstep_rows(rig: Rig, interval: float) -> int:
    """How many rows a fast clock may run ahead of its verdicts: a sixth of a steady window."""
    return max(int(rig.steady.window.value / 6 / interval), 1)


@dataclass(frozen=True)
class Simulation:
    """How to run the virtual dewar.

    Parameters
    ----------
    pressures
        Of the gap in each step, Pa. The default is a step a decade from 0.01 to 1000 Pa.
    step
        The length of each step, s, or their lengths in turn. By default each lasts until it has
        settled.
    seed
        Of the noise, the weather and the faults; 0 by default.
    speed
        Times the real clock. Any but 1 gives virtual time stamps.
    fault_rate
        The share of replies that are spoiled, from 0 to 1.
    start
        The first virtual time stamp; by default the present.
    flaws
        Any of ``creep``, ``swing``, ``lag``, ``drift``, ``weather``, ``calibration``,
        ``bursts`` and ``back-pressure``, or ``all``.
    heater
        Steps of the rig's heater, as pairs of the time since the start, s, and the power from then
        on, W. It is off before the first. By default a logged heater gives 0.2 W throughout.
    by_hand
        The dewar holds its first pressure, is not refilled and has no end, until `boiloff practice`
        or the live page tells it otherwise.
    lockstep
        A fast clock writes every few minutes of the run, so that `on_row` can hold it back.
    """

    pressures: Sequence[float] = ()
    step: float | Sequence[float] | None = None
    seed: int | None = None
    speed: float = inf
    fault_rate: float = 0.0
    start: datetime | None = None
    flaws: Sequence[str] = ()
    heater: Sequence[tuple[float, float]] = ()
    by_hand: bool = False
    lockstep: bool = False

    @property
    def lengths(self) -> tuple[float, ...]:
        """Those of the steps that were given, s."""
        if self.step is None:
            return ()
        return tuple(self.step) if isinstance(self.step, Sequence) else (self.step,)

    def __post_init__(self) -> None:
        if not all(0 <= pressure < inf for pressure in self.pressures):
            raise InputError("must not be negative.").about(setting("pressures"))
        if not all(0 < length < inf for length in self.lengths):
            raise InputError("must be above zero.").about(setting("step"))
        if not all(0 <= number < inf for step in self.heater for number in step):
            raise InputError("heater: its times and powers must not be negative.")
        if not self.speed > 0:
            raise InputError("must be above zero.").about(setting("speed"))
        if not 0 <= self.fault_rate <= 1:
            raise InputError("must be from 0 to 100 %.").about(setting("fault_rate"))
        if self.by_hand and (len(self.pressures) > 1 or self.lengths):
            raise InputError(OfLogger.BY_HAND())
        try:
            named_flaws(self.flaws)
        except InputError as error:
            raise error.about(setting("flaws")) from None

    def continuing(self, stored: dict[str, Any], source: str) -> "Simulation":
        """With the dewar that a run began with, so that it can be resumed.

        Parameters
        ----------
        stored
            The `simulation` entry of the run file's header.
        source
            The run file's name, for messages.
        """
        try:
            seed, flaws = int(stored["seed"]), named_flaws(stored.get("flaws") or ())
            lengths = tuple(float(each["end"]) - float(each["start"]) for each in stored["steps"])
            pressures = tuple(float(each["pressure"]) for each in stored["steps"])
            heater = [(float(time), float(power)) for time, power in stored.get("heater") or ()]
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{source}: the header's 'simulation' is damaged.") from None
        by_hand = str(stored.get("by_hand")).lower() == "true"
        again = (self.lengths + self.lengths[-1:] * len(lengths))[: len(lengths)]
        same_lengths = all(map(isclose, again, lengths))
        for option, given, earlier in (
            ("seed", self.seed, seed),
            ("step", None if same_lengths else again, lengths),
            ("flaws", named_flaws(self.flaws) or None, flaws),
            ("by_hand", self.by_hand or None, by_hand),
            ("pressures", tuple(self.pressures) or None, pressures),
        ):
            if given not in (None, earlier):
                cause = f"{source} began with another. Leave it out to resume."
                raise InputError(cause).about(setting(option))
        same = replace(
            self,
            seed=seed,
            pressures=pressures,
            flaws=flaws,
            heater=heater,
            step=lengths,
            by_hand=False,
        )
        return replace(same, step=None, by_hand=True) if by_hand else same


class VirtualRig:
    """A rig's dewar and simulators, with a wire for each port. It opens no real port."""

    def __init__(self, rig: Rig, specimen: Specimen | None, simulation: Simulation) -> None:
        from rigs.virtual.bench import simulator, with_stand_ins
        from rigs.virtual.dewar import VirtualDewar

        self.rig, self.simulation = with_stand_ins(rig), simulation
        self.dewar = VirtualDewar(
            self.rig,
            specimen,
            pressures=simulation.pressures,
            lengths=simulation.lengths,
            flaws=named_flaws(simulation.flaws),
            heater=simulation.heater,
            seed=simulation.seed or 0,
            by_hand=simulation.by_hand,
        )
        new_clock = SystemClock if simulation.speed == 1 else VirtualClock
        self._clock = new_clock()
        self.set_time(0.0)
        self.instruments = by_port(runnable_instruments(self.rig, ports=False))
        self.wires = {
            port: Wire(
                [simulator(instrument, self.dewar, self._time) for instrument in sharing],
                new_clock(),  # its own, so that one port never waits for another
                seed=f"{self.dewar.seed} {port}",
                echo=bool(sharing[0].line.echo),
            )
            for port, sharing in self.instruments.items()
        }

    def set_time(self, seconds: float) -> None:
        """Move the dewar to this time. In real time it runs on from there."""
        self._set_to, self._set_at = seconds, self._clock.now()

    def _time(self) -> float:
        return self._set_to + (self._clock.now() - self._set_at)

    def begin_faults(self) -> None:
        """Start spoiling replies. The first connection comes before this, so that it succeeds."""
        for wire in self.wires.values():
            wire.fault_rate = self.simulation.fault_rate

    def _open(self, port: str) -> Port:
        wire, first = self.wires[port], self.instruments[port][0]
        if carries_messages(port) and first.driver_name in _WITH_GPIB:
            return MessagePort(port, WireResource(wire), first.line.timeout)
        return WirePort(wire)

    def stations(self, stop: Event) -> list[Station]:
        """One for each wire, on that wire's clock."""
        return [
            Station(
                self.instruments[port],
                self.rig.cryogen,
                partial(self._open, port),
                wire.clock,
                stop,
            )
            for port, wire in self.wires.items()
        ]

    @property
    def record(self) -> dict[str, Any]:
        """For the run file's header: what it takes to resume, and the truth."""
        keys = ("start", "end", "pressure", "k_eff")
        steps = [{key: float(getattr(step, key)) for key in keys} for step in self.dewar.steps]
        lengths, flaws = self.simulation.lengths, list(self.dewar.flaws)
        step = lengths[0] if len(lengths) == 1 else None
        heater = [list(map(float, each)) for each in self.simulation.heater]
        record = {"seed": self.dewar.seed, "step": step, "steps": steps, "flaws": flaws}
        if self.simulation.by_hand:
            record["by_hand"] = True
        return record | ({"heater": heater} if heater else {})
