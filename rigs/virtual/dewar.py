"""A dewar whose every quantity is a function of time, so that any run can be resumed or repeated.

The heat Q through the gap is solved for, with the rig's own shape factor. The liquid obeys

``m_vent h_fg ρl/(ρl − ρv) = Q + Q_parasitic + Q_heater − m_liquid (dh_l/dP) dP/dt``
"""

import random
import threading
from collections.abc import Sequence
from dataclasses import replace
from math import cos, exp, inf, pi, sin

from rigs.errors import InputError, Mistaken
from rigs.files.channels import Role
from rigs.files.rig import Rig
from rigs.files.specimen import Specimen, parse_specimen
from rigs.vent_tube import LAMINAR
from rigs.virtual import flaws as sizes
from rigs.virtual.boiling import Boiling
from rigs.virtual.insulation import VirtualGap, VirtualInsulation
from rigs.virtual.paths import VirtualPaths
from rigs.virtual.schedule import ScheduledStep, cut_short, default_pressures, pressure_at, schedule

DEFAULT_SPECIMEN = {
    "name": "virtual-perlite",
    "material": "perlite",
    "bulk_density": "60 kg/m3",
    "particle_size": "500 um",
    "provenance": "simulated",
}
ROOM = 293.15  # K

DAY = 86400.0
_VALVE = 20.0  # s, in which the gauge follows a change of pressure
_VOLUME = 0.025  # m³, for a rig that gives neither a liquid mass nor a capacity
_TARE = 12.0  # kg
_HEATER = 0.2  # W, where a heater is logged and has no steps
_BOILING_LAG = 300.0  # s: the liquid superheats a little before it boils faster
_WEATHER = ((8e-4, 12 * 3600.0), (4e-3, 4.3 * DAY))  # relative amplitude and period, s
_REFILL_AT = 0.7  # of the liquid, boiled away
_REFILL_TIME = 120.0  # s
_REFILL_SURGE = 4.0  # of the flow
_EMPTY_FLOW = 0.02  # of the usual one: the cold gas of an empty vessel still expands
_GRID = 10.0  # s, of the inventory's integration


def _fixed(rig: Rig, role: Role) -> float | None:
    values = [c.constant.value for c in rig.with_role(role).values() if c.constant]
    return sum(values) / len(values) if values else None


class VirtualDewar:
    """`steps` holds the schedule with each true k_eff; after it, the last pressure stays.

    A dewar that is run `by_hand` holds its first pressure and is never refilled, until it is told.
    """

    def __init__(
        self,
        rig: Rig,
        specimen: Specimen | None = None,
        *,
        pressures: Sequence[float] = (),
        lengths: Sequence[float] = (),
        seed: int = 0,
        flaws: Sequence[str] = (),
        heater: Sequence[tuple[float, float]] = (),
        by_hand: bool = False,
    ) -> None:
        self.rig, self.seed, self.flaws = rig, seed, flaws
        self.specimen = specimen = specimen or parse_specimen(DEFAULT_SPECIMEN)
        self.warm = _fixed(rig, "warm") or specimen.warm or ROOM
        self._fixed_cold = _fixed(rig, "cold")
        heaters = rig.with_role("heater").values()
        self._fixed_heat = sum(each.constant.value for each in heaters if each.constant)
        self._logged_heaters = sum(each.constant is None for each in heaters)
        self._heater = sorted(heater) or [(-inf, _HEATER)]
        if heater and not self._logged_heaters:
            raise InputError(f"{rig.source}: heater steps need a channel with the role heater.")

        # Weather that the rig does not log cannot be corrected for, so it counts as a flaw.
        self._mean_pressure = _fixed(rig, "barometer") or rig.vent_pressure.value
        logged = any(channel.value is None for channel in rig.with_role("barometer").values())
        phase = random.Random(f"{seed} weather").uniform
        self._waves = [
            (size * self._mean_pressure, 2 * pi / period, phase(0, 2 * pi))
            for size, period in (_WEATHER if logged or "weather" in flaws else ())
        ]
        self._ends = (0.995 * self._mean_pressure, 1.005 * self._mean_pressure)
        liquid = rig.fluid.saturation(self._ends)
        self._boiling_point = liquid.temperature.tolist()
        self._latent_heat = liquid.latent_heat.tolist()
        self._vapour_factor = liquid.vapour_factor.tolist()
        self._enthalpy_slope = liquid.enthalpy_slope.tolist()
        self._liquid_density = float(liquid.liquid_density.mean())

        level = next(iter(rig.with_role("level").values()), None)
        if rig.full_mass:
            self.full = rig.full_mass.value
        elif level and level.capacity:
            self.full = 0.95 * level.capacity.value * self._liquid_density
        else:
            self.full = rig.liquid_mass.value if rig.liquid_mass else _VOLUME * self._liquid_density

        cold = self._fixed_cold or sum(self._boiling_point) / 2
        if self.warm <= cold:
            raise InputError(f"{rig.source}: the warm wall must be above {cold:.4g} K.")
        gauge = _fixed(rig, "vacuum")
        if gauge is not None and any(pressure != gauge for pressure in pressures):
            cause = f"{rig.source} fixes the vacuum with a constant `value`."
            raise InputError(Mistaken.PRESSURES(cause=cause))
        pressures = pressures or default_pressures(rig, specimen, self.warm, cold)
        pressures = pressures[:1] if by_hand else pressures
        self.insulation = VirtualInsulation(rig, specimen, pressures, self.warm, cold)
        draw = random.Random(f"{seed} flaws").uniform
        self._gas_lag = _VALVE + (draw(*sizes.LAG) if "lag" in flaws else 0.0)
        self._swing, self._phase = sizes.SWING if "swing" in flaws else 0.0, draw(0, 2 * pi)
        creeps = [draw(*sizes.CREEP) if "creep" in flaws else 0.0 for _ in pressures]
        self.steps = schedule(self.insulation, pressures, lengths, creeps, rig.steady.window.value)
        self.by_hand, self.end = by_hand, inf if by_hand else self.steps[-1].end
        self._refill_nodes: set[int] = set()
        self._gap = VirtualGap(self.insulation, self._in_gap, [step.start for step in self.steps])
        lowest = min(step.k_eff for step in self.steps) * self.insulation.mesh.shape_factor
        self.lowest_flow = lowest * (self.warm - cold) / self._latent_heat[0]
        self._per_watt = self._vent_resistance(cold)
        nusselt = random.Random(f"{rig.name} tube").uniform(*sizes.NUSSELT)
        per_flow = sum(self._latent_heat) * sum(self._vapour_factor) / 4
        self._paths = VirtualPaths(
            rig, self.warm, cold, per_flow, nusselt if "calibration" in flaws else LAMINAR
        )
        self._lock = threading.Lock()
        self._rewind()

    def _vent_resistance(self, cold: float) -> float:
        """Pa/W: as the rig declares it, or as the flaw draws it."""
        if drop := self.rig.vent_drop:
            watts = self.rig.mass_flow_of(drop.at) * self._latent_heat[0]
            return float(drop.pressure.value / watts)
        if "back-pressure" not in self.flaws:
            return 0.0
        lag = random.Random(f"{self.seed} vent").uniform(*sizes.VENT_LAG)
        # By hand, gas may be let in up to the end of the usual schedule.
        reach = default_pressures(self.rig, self.specimen, self.warm, cold) if self.by_hand else []
        k_eff = [*(step.k_eff for step in self.steps), *map(self.insulation.k_eff, reach[-1:])]
        highest = max(k_eff) * self.insulation.mesh.shape_factor
        largest = sizes.LARGEST_DROP * self._mean_pressure / (highest * (self.warm - cold))
        return min(lag / (self.full * self._enthalpy_slope[0]), largest)

    def set_pressure(self, time: float, pressure: float) -> ScheduledStep:
        """Hold a pressure, Pa, from a time on, s, in place of what is left of the schedule."""
        draw = random.Random(f"{self.seed} creep {time}").uniform
        creep = draw(*sizes.CREEP) if "creep" in self.flaws else 0.0
        window = self.rig.steady.window.value
        (step,) = schedule(self.insulation, [pressure], (), [creep], window)
        step = replace(step, start=time, end=time + step.end)
        self.steps, self.end = (*cut_short(self.steps, time), step), inf
        self._gap.change_at(time)
        return step

    def refill(self, time: float) -> None:
        """Begin to fill the vessel just after a time, s."""
        self._refill_nodes.add(int(time // _GRID) + 1)

    def placed_value(self, role: Role, position: float, time: float) -> float:
        """What a perfect thermometer reads on the vent or in the gap, K, at this position, m."""
        if role == "interior":
            return self._gap.temperature(time, position)
        flow, warm = self.true_value("flow", time), self.true_value("warm", time)
        return self._paths.temperature(position, flow, warm)

    def true_value(self, role: Role, time: float) -> float:
        """In SI: a flow in kg/s, a level in m³."""
        match role:
            case "flow":
                boiled, since_refill = self._inventory(time)
                surge = self._surge(since_refill)
                is_ideal, drop = self._boiling.is_ideal, self._boiling.drop
                evaporation = self._evaporation(time, boiled) if is_ideal else self._rate
                return surge * evaporation / self._now(self._vapour_factor, time, drop)
            case "total":
                self._inventory(time)
                rest = self._surge(time - self._refilled_at) * self._rate * (time % _GRID)
                return (self._evaporated + rest) / self._now(self._vapour_factor, 0.0)
            case "mass":
                lost = self._inventory(time)[0] / self._now(self._vapour_factor, 0.0)
                return _TARE + self.full - lost
            case "level":
                return (self.full - self._inventory(time)[0]) / self._liquid_density
            case "cold":
                if self._per_watt:
                    self._inventory(time)  # which brings the drop up to date
                return self._fixed_cold or self._now(self._boiling_point, time, self._boiling.drop)
            case "vacuum":
                return pressure_at(self.steps, time, _VALVE)
            case "barometer":
                return self._mean_pressure + sum(a * sin(w * time + p) for a, w, p in self._waves)
            case "heater":
                return self._heater_power(time)
        return self.warm + self._swing * sin(2 * pi * time / DAY + self._phase)

    def _surge(self, since_refill: float) -> float:
        """The factor by which a refill's flash gas raises the flow."""
        fading = sizes.FLASH_TIME if "bursts" in self.flaws else _REFILL_TIME / 2
        return 1 + _REFILL_SURGE * exp(-since_refill / fading)

    def _heater_power(self, time: float, lag: float = 0.0) -> float:
        """W, as set; or as it shows in the boil-off, which follows with the time constant `lag`."""
        power = before = 0.0
        for start, setting in self._heater:
            if start <= time:
                power += (setting - before) * (1 - exp((start - time) / lag) if lag else 1.0)
                before = setting
        return power

    def _in_gap(self, time: float) -> tuple[float, float, float]:
        pressure = pressure_at(self.steps, time, self._gas_lag)
        cold = self._fixed_cold or self._now(self._boiling_point, time)
        return pressure, cold, self.true_value("warm", time)

    def _now(self, ends: list[float], time: float, drop: float = 0.0) -> float:
        """A saturation property at the vent pressure of the moment, and so many Pa more."""
        low, high = self._ends
        share = (self.true_value("barometer", time) + drop - low) / (high - low)
        return ends[0] + share * (ends[1] - ends[0])

    def _evaporation(self, time: float, boiled: float, step: float = 0.0) -> float:
        """In kg/s. With a `step`, s, the liquid that is not ideal moves on by that."""
        heat = self._gap.heat(time) + float(self.rig.parasitic_at(boiled)) + self._fixed_heat
        heat += self._logged_heaters * self._heater_power(time, _BOILING_LAG)
        rise = sum(a * w * cos(w * time + p) for a, w, p in self._waves)
        heat -= float(self.rig.liquid_left(boiled)) * self._now(self._enthalpy_slope, time) * rise
        heat += self._paths.heat(heat, self.true_value("warm", time))
        if step and not self._boiling.is_ideal:
            joules_per_pascal = (self.full - boiled) * self._enthalpy_slope[0]
            heat = self._boiling.step(heat, time, step, joules_per_pascal)
        evaporation = heat / self._now(self._latent_heat, time, self._boiling.drop)
        return evaporation if boiled < self.full else _EMPTY_FLOW * evaporation

    def _rewind(self) -> None:
        self._node, self._boiled, self._evaporated = 0, 0.0, 0.0
        self._refilled_at, self._refilled = -inf, 0.0
        self._boiling = Boiling(self.seed, "bursts" in self.flaws, self._per_watt)
        self._rate = self._evaporation(_GRID / 2, 0.0, _GRID)

    def _inventory(self, time: float) -> tuple[float, float]:
        """The mass by which the vessel is short of full, and the time since the last refill."""
        with self._lock:
            if time < (self._node - 1) * _GRID:  # threads may ask a little out of order
                self._rewind()
            while (self._node + 1) * _GRID <= time:
                self._boiled = min(self._boiled + self._rate * _GRID, self.full)
                surge = self._surge((self._node + 0.5) * _GRID - self._refilled_at)
                self._evaporated += surge * self._rate * _GRID
                self._node += 1
                self._rate = self._evaporation((self._node + 0.5) * _GRID, self._boiled, _GRID)
                is_due = not self.by_hand and self._boiled > _REFILL_AT * self.full
                if is_due or self._node in self._refill_nodes:
                    self._refilled_at, self._refilled = self._node * _GRID, self._boiled
                    self._boiled = 0.0
            since_refill = max(time - self._refilled_at, 0.0)
            to_pour = self._refilled * max(1 - since_refill / _REFILL_TIME, 0.0)
            return self._boiled + self._rate * (time - self._node * _GRID) + to_pour, since_refill
