"""The pressure schedule, and how conduction through the insulation follows it."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, exp, log, pi

from fits.errors import ModelError
from rigs.errors import InputError, PressuresUnusable
from rigs.files.quantities import parse_quantity
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen

DEFAULT_PRESSURES = (0.01, 0.1, 1.0, 10.0, 100.0, 1000.0)  # Pa

_THICKNESS = 0.05  # m, for a rig with no geometry
_DENSITY = 50.0  # kg/m³, for a specimen that gives none
_HEAT_CAPACITY = 400.0  # J/kg/K, typical of glass and plastics between 77 and 293 K
_FASTEST, _SLOWEST = 180.0, 3600.0  # s, of the time constant
_COOL_DOWN = 3.0  # the first heat flow, over its steady value
_SETTLED = 3e-4  # of the transient, left when a step's last steady window begins
_ODD = (1, 3, 5, 7)
_MODES = [(n * n, 1 / (n * n) / sum(1 / (m * m) for m in _ODD)) for n in _ODD]


@dataclass(frozen=True)
class ScheduledStep:
    """One pressure of the schedule, and the truth about it. Times are the run's `elapsed`."""

    start: float
    end: float
    pressure: float
    k_eff: float
    time_constant: float
    initial: float  # the apparent conductivity at the start

    def apparent(self, time: float) -> float:
        """``Q/(S ΔT)``: k_eff, and the heat that a slab gives up through its decaying modes."""
        age = max(time - self.start, 0.0) / self.time_constant
        left = sum(weight * exp(-rate * age) for rate, weight in _MODES) if age < 30 else 0.0
        return self.k_eff + (self.initial - self.k_eff) * left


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
        raise PressuresUnusable(f"{specimen.source}: give pressures in its range.")
    return known if gauge else known[:1]


def schedule(
    rig: Rig,
    specimen: Specimen,
    pressures: Sequence[float],
    step_length: float | None,
    warm: float,
    cold: float,
) -> tuple[ScheduledStep, ...]:
    """The steps. Without a `step_length`, each lasts until it has been settled for a while."""
    thickness = rig.geometry.gap_thickness if rig.geometry else _THICKNESS
    given = specimen.document.get("bulk_density")
    density = parse_quantity(str(given), "density").value if given else _DENSITY
    steps: list[ScheduledStep] = []
    for pressure in pressures:
        k_eff = float(specimen.conductivity(pressure, warm, cold, rig))
        if not k_eff > 0:
            raise InputError(f"{specimen.source}: has no conductivity at {pressure:g} Pa.")
        diffusion = density * _HEAT_CAPACITY * thickness**2 / (pi**2 * k_eff)
        time_constant = min(max(diffusion, _FASTEST), _SLOWEST)
        start = steps[-1].end if steps else 0.0
        initial = steps[-1].apparent(start) if steps else _COOL_DOWN * k_eff
        settling = time_constant * log(max(abs(initial / k_eff - 1) / _SETTLED, 1.0))
        length = step_length or 1800 * max(ceil((settling + 2 * rig.steady.window.value) / 1800), 4)
        steps.append(ScheduledStep(start, start + length, pressure, k_eff, time_constant, initial))
    return tuple(steps)
