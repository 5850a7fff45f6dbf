"""The pressures that the virtual dewar is taken through, and how long each is held."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil, exp, log

from fits.errors import ModelError
from rigs.errors import InputError, Mistaken
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen
from rigs.virtual.insulation import VirtualInsulation

DEFAULT_PRESSURES = (0.01, 0.1, 1.0, 10.0, 100.0, 1000.0)  # Pa
NO_PRESSURE = 1e-12  # Pa; stands in for none, which has no logarithm

_COOL_DOWN, _OVERSHOOT = 2.0, 0.3  # the slowest part of a transient at its start, relative
_SETTLED = 1e-3  # of the heat: what is left of it when a step's last steady windows begin
_ROUNDING, _SHORTEST = 1800, 7200  # s


@dataclass(frozen=True)
class ScheduledStep:
    """One pressure of the schedule, Pa, and the true k_eff there. Times are the run's `elapsed`."""

    start: float
    end: float
    pressure: float
    k_eff: float
    creep: float = 0.0  # by which share the pressure has risen at the end


def default_pressures(rig: Rig, specimen: Specimen, warm: float, cold: float) -> list[float]:
    """Six decades if a gauge is logged, as far as the specimen is known there; else one step."""
    gauge = next(iter(rig.with_role("vacuum").values()), None)
    if gauge and gauge.constant:
        return [gauge.constant.value]
    known = []
    for pressure in DEFAULT_PRESSURES:
        try:
            specimen.conductivity(pressure, warm, cold, rig)
        except ModelError:
            continue
        known.append(pressure)
    if not known:
        raise InputError(
            Mistaken.PRESSURES(cause="give pressures in its range.").about(specimen.source)
        )
    return known if gauge else known[:1]


def schedule(
    insulation: VirtualInsulation,
    pressures: Sequence[float],
    lengths: Sequence[float],
    creeps: Sequence[float],
    window: float,
) -> tuple[ScheduledStep, ...]:
    """The steps. The last of the `lengths`, s, repeats; with none, each lasts until steady."""
    steps: list[ScheduledStep] = []
    for number, (pressure, creep) in enumerate(zip(pressures, creeps, strict=True)):
        if lengths:
            length = lengths[min(number, len(lengths) - 1)]
        else:
            size = _OVERSHOOT if steps else _COOL_DOWN
            settling = insulation.time_constant(pressure) * log(size / _SETTLED)
            length = max(_ROUNDING * ceil((settling + 2 * window) / _ROUNDING), _SHORTEST)
        start = steps[-1].end if steps else 0.0
        steps.append(
            ScheduledStep(start, start + length, pressure, insulation.k_eff(pressure), creep)
        )
    return tuple(steps)


def cut_short(steps: Sequence[ScheduledStep], time: float) -> tuple[ScheduledStep, ...]:
    """The schedule up to a time, s, with the same pressures until then."""
    *earlier, last = [step for step in steps if step.start < time]
    if time < last.end:
        held = (time - last.start) / (last.end - last.start)
        last = replace(last, end=time, creep=last.creep * held)
    return (*earlier, last)


def pressure_at(steps: Sequence[ScheduledStep], time: float, lag: float) -> float:
    """Pa, where ln P follows each change with the time constant `lag`."""
    behind = held = 0.0
    for number, step in enumerate(steps):
        if number and step.start > time:
            break
        target = log(max(step.pressure, NO_PRESSURE))
        until = min(time, steps[number + 1].start) if number + 1 < len(steps) else time
        since = max(until - step.start, 0.0)
        behind = (held + behind - target) * exp(-since / lag) if number else 0.0
        held = target + log(1 + step.creep * min(since / (step.end - step.start), 1.0))
    return exp(held + behind)
