"""Simulated runs whose liquid, vent and gas are not ideal, with none of the product's code.

The gap is that of `drifting`, or a stack of radiating sheets, or empty. The laws differ from those
that the product fits: the bursts come at random and give back a random part of what was withheld,
the vent's drop is partly quadratic, stratified liquid is two pools, and the late gas follows a
Langmuir isotherm on three kinds of site.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.interpolate import RectBivariateSpline

from tests.pipeline import drifting
from tests.pipeline.drifting import DAY, HOUR, ONE_DAY, DriftingRun
from tests.pipeline.synthetic import (
    ENTHALPY_SLOPE,
    GAS_DENSITY,
    LATENT_HEAT,
    LIQUID_DENSITY,
    SATURATION,
    START,
    VAPOUR_FACTOR,
    correlated,
)

DOWNWARD = (1.5, 1, 1, 1, 1.5, 2)
_TICK = 5.0  # s, of the liquid and the vent
_STEFAN = 5.670374e-8


def boiling_point(excess):
    """Of nitrogen, K, so many Pa above 1 atm."""
    return SATURATION + 8.43e-5 * excess - 3.2e-10 * excess**2


def sample_errors(stem, points):
    """Of each point of a sample in `built`, against the mean of its true k between the walls."""
    truth = pd.read_csv(f"{stem}-truth.csv", index_col=0)
    kelvins = [float(name.split()[2]) for name in truth]
    log_k = RectBivariateSpline(np.log(truth.index), kelvins, np.log(truth))
    true = [
        np.exp(log_k(np.log(pressure), cold + (warm - cold) * (np.arange(200) + 0.5) / 200)).mean()
        for pressure, warm, cold in zip(points.pressure, points.warm, points.cold, strict=True)
    ]
    return points.k_eff / true - 1


def lagged(time, values, constant):
    values = np.array(values, dtype=float)
    for n, keep in enumerate(np.exp(-np.diff(time) / constant), 1):
        values[n] += (values[n - 1] - values[n]) * keep
    return values


class Sheets:
    """Radiating sheets with spacers and gas between them; with none, an empty gap."""

    def __init__(self, rng, count, area, shape_factor):
        self.count, self.area, self.shape_factor = count, area, shape_factor
        self.exchange = 1 / (2 / rng.uniform(0.03, 0.08) - 1)
        self.spacer = rng.uniform(0.01, 0.04) if count else 0.0  # W/m²/K
        self.mass = rng.uniform(0.02, 0.06)  # kg/m², of one sheet and its spacer

    def fluxes(self, temperatures, pressure):
        low, high = temperatures[:-1], temperatures[1:]
        mean = (low + high) / 2
        free = 1.0 * pressure * np.sqrt(293 / mean)
        continuum = 9.2e-5 * mean * self.shape_factor / self.area * (self.count + 1)
        linear = free * continuum / (free + continuum) + self.spacer * (mean / 185) ** 0.8
        return self.area * (self.exchange * _STEFAN * (high**4 - low**4) + linear * (high - low))

    def heat(self, time, pressure, warm, cold):
        def flows(moment, inner):
            now, hot, liquid = (np.interp(moment, time, each) for each in (pressure, warm, cold))
            return self.fluxes(np.r_[liquid, inner, hot], now)

        def warming(moment, inner):
            return np.diff(flows(moment, inner)) / (self.area * self.mass * (100 + 3.5 * inner))

        states = np.empty((len(time), 0))
        if self.count:
            start, most = np.full(self.count, warm[0]), np.ptp(time) / 200
            options = {"t_eval": time, "rtol": 1e-6, "max_step": most}
            states = solve_ivp(warming, time[[0, -1]], start, "LSODA", **options).y.T
        return np.array([flows(*each)[0] for each in zip(time, states, strict=True)])

    def k_eff(self, pressure, warm, cold=SATURATION):
        held = (np.full(2, each) for each in (pressure, warm, cold))
        return self.heat(np.array([0, 1e7]), *held)[-1] / self.shape_factor / (warm - cold)


@dataclass
class BuiltRun(DriftingRun):
    seconds: np.ndarray  # from the first row
    cold: np.ndarray  # K, at those
    drop: np.ndarray  # Pa, across the vent
    bursts: list  # when each began, s
    refills: list
    withheld: float  # the share of the heat that the bursts give back

    def errors(self, points):
        cold = np.interp(points.elapsed_end - 900, self.seconds, self.cold)
        conditions = zip(points.pressure, points.warm, cold, strict=True)
        return points.k_eff / [self.powder.k_eff(*at) for at in conditions] - 1


def built_run(
    seed,
    hours=ONE_DAY,
    *,
    bursts=False,
    drop=None,
    stratified=False,
    cooling_wall=False,
    late_gas=False,
    falling=False,
    sheets=None,
    fronts=False,
    barometer="room",
    meter="flow",
    creep=(0.05, 0.2),
    swing=1.5,
    full=10.0,
):
    """`drop` is "undeclared" or "declared", and `barometer` is "room", "vessel" or None.

    The vessel holds `full` kg. `sheets` replaces the powder. `fronts` gives rough weather, and
    a neck that follows the level.
    """
    rng, own = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    if seed % 2 and sheets is None:
        sizes = list(drifting.CYLINDERS)[rng.integers(len(drifting.CYLINDERS))]
        network, size = drifting.cylinder(sizes), drifting.CYLINDERS[sizes]
        geometry = {"shape": "enclosed-cylinder", "method": "fem"}
        keys = ("inner_diameter", "inner_height", "outer_diameter", "outer_height")
    else:
        sizes = drifting.SPHERES[rng.integers(len(drifting.SPHERES))]
        network, size = drifting.sphere(*sizes), 2 * np.pi * np.prod(sizes) / np.ptp(sizes)
        geometry, keys = {"shape": "sphere"}, ("inner_diameter", "outer_diameter")
    geometry |= {key: f"{each} m" for key, each in zip(keys, sizes, strict=True)}
    powder = drifting.Powder(rng, odd=False)

    edges = HOUR * np.concatenate([[0], np.cumsum(hours)])
    fine = [edge + np.arange(0, 1800, 15) for edge in edges[:-1]]
    grid = np.unique(np.r_[np.arange(0, edges[-1] + 150, 60.0), *fine, np.geomspace(0.5, 14, 8)])
    time = (grid[1:] + grid[:-1]) / 2
    gauge = drifting.gauge_pressures(rng, time, edges, False, creep, falling)
    if sheets is not None:
        powder, gauge = Sheets(rng, sheets, np.pi * sizes[0] ** 2, size), gauge / 20

    def wave(size, period):
        return size * np.sin(2 * np.pi * time / period + rng.uniform(0, 2 * np.pi))

    warm = rng.uniform(291, 297) + wave(swing, DAY)
    weather = wave(rng.uniform(40, 100), DAY / 2) + wave(rng.uniform(300, 900), 4.6 * DAY)
    if fronts:
        weather += _fronts(own, time)
    tabulated = np.geomspace(gauge.min(), gauge.max(), 12)
    rough = np.log([powder.k_eff(each, 294.0) * size * 216 for each in tabulated])
    load = np.exp(np.interp(np.log(gauge), np.log(tabulated), rough))
    if cooling_wall:
        warm -= own.uniform(3, 8) * lagged(time, load, own.uniform(600, 1800)) / load.max()
    per_watt, square = (own.uniform(200, 600), own.uniform(0, 0.5) / 30) if drop else (0.0, 0.0)
    cold = boiling_point(weather + per_watt * lagged(time, load * (1 + square * load), 600))

    gas = lagged(time, gauge**0.5, own.uniform(300, 1200) if late_gas else 1.0) ** 2
    if sheets is None:
        heat = drifting.conduct(network, powder, grid, gas, warm, cold)
    else:
        heat = powder.heat(time, gas, warm, cold)
    if late_gas:
        heat += _sorption(own, time, gas, network.volume.sum() * powder.density)

    ticks = np.arange(0, edges[-1] + 60, _TICK)
    neck = load.min() * np.array([0.05, 0.15] if fronts else [0.06, 0.06])
    inputs = (np.interp(ticks, time, each) for each in (heat, weather))
    vessel = _Vessel(own, bursts, stratified, per_watt, square, neck, full)
    flow, left, excess = vessel.boil(ticks, *inputs)

    rows = np.arange(30, edges[-1], own.choice([10, 30, 60]))

    def logged(values, noise=0.0, at=time):
        return np.interp(rows, at, values) + noise * rng.standard_normal(len(rows))

    channels = {
        "boil_off": {"role": meter, "column": "Boiloff"},
        "wall": {"role": "warm", "column": "Wall", "unit": "K"},
        "gap": {"role": "vacuum", "column": "Gap", "unit": "Pa"},
        "room": {"role": "barometer", "column": "Baro", "unit": "Pa"},
    }
    if meter == "flow":
        noise = 0.005 * rng.standard_normal(len(rows))
        noise += 0.003 * correlated(rng, len(rows), rows[1] - rows[0], 240)
        reading = logged(flow, at=ticks) * (1 + noise)
        reading += logged(wave(0.003 * load.min() / LATENT_HEAT, DAY))
        reading *= 6e7 / GAS_DENSITY["25 degC"]
        channels["boil_off"] |= {"unit": "sccm", "reference": "25 degC"}
    elif meter == "mass":
        reading = np.round(logged(12 + left / VAPOUR_FACTOR, 2e-4, ticks), 4)
        channels["boil_off"] |= {"unit": "kg"}
    else:
        reading = logged(left / LIQUID_DENSITY, 5e-7, ticks) / 0.013 * 100
        channels["boil_off"] |= {"unit": "%", "capacity": "13 L"}
    table = pd.DataFrame(
        {
            "Time": START + pd.to_timedelta(rows - rows[0], unit="s"),
            "Boiloff": reading,
            "Wall": logged(warm, 0.04),
            "Gap": [float(f"{value:.3g}") for value in np.exp(logged(np.log(gauge), 0.006))],
            "Baro": logged(101_325 + weather, 2.0),
        }
    )
    if barometer == "vessel":
        table["Baro"] += logged(excess, at=ticks)
    elif barometer is None:
        del channels["room"], table["Baro"]
    levels = [["35 %", f"{neck[0]:.5f} W"], ["100 %", f"{neck[1]:.5f} W"]]
    rig = {"name": "simulated", "cryogen": "nitrogen", "geometry": geometry, "channels": channels}
    rig |= {"full_mass": f"{full} kg", "parasitic_heat": {"by_level": levels}}
    if drop == "declared":
        pascals = per_watt * 20 * (1 + square * 20)
        rig["vent_drop"] = {"pressure": f"{pascals:.0f} Pa", "at": f"{2e4 / LATENT_HEAT:.4f} g/s"}
    true_cold = boiling_point(np.interp(ticks, time, weather) + excess)
    times = [[at - rows[0] for at in each] for each in (vessel.bursts, vessel.refills)]
    truth = (ticks - rows[0], true_cold, excess, *times, vessel.withheld)
    return BuiltRun(table, rig, powder, edges - rows[0], *truth)


def _fronts(rng, time):
    """Pa: a random walk of the barometer's trend, and a front of a few hPa every day or so."""
    trend = 25 / HOUR * correlated(rng, len(time), 60, 3 * HOUR)
    weather = np.cumsum(trend * np.gradient(time))
    for moment in rng.uniform(0, time[-1], rng.poisson(time[-1] / DAY)):
        weather += rng.normal(0, 120) * np.tanh((time - moment) / rng.uniform(1, 3) / HOUR)
    return weather


def _sorption(rng, time, gas, powder_mass):
    """W: what the gas gives up as it sticks to the cold grains, and takes as it leaves."""
    heat, joules = np.zeros(len(time)), rng.uniform(300, 1500) * powder_mass
    for half in (0.1, 2.0, 40.0) * np.exp(rng.uniform(-1, 1, 3)):
        covered = lagged(time, gas / (gas + half), rng.uniform(0.5, 2) * HOUR)
        heat += joules * np.gradient(covered, time)
    return heat


class _Vessel:
    """The liquid, which may superheat or stratify, behind a vent that may resist the flow."""

    def __init__(self, rng, bursts, stratified, per_watt, square, neck, full):
        self.full = full
        self.rng, self.per_watt, self.square, self.neck = rng, per_watt, square, neck
        self.withheld = rng.uniform(0.02, 0.05) if bursts else 0.0
        self.between, self.quickness = rng.uniform(1, 2) * HOUR, rng.uniform(40, 150)
        self.surface = rng.uniform(0.3, 0.7) if stratified else 1.0  # the share that is saturated
        self.mixing = rng.uniform(2, 6) * HOUR
        self.bursts, self.refills = [], []

    def _next_burst(self, now):
        return now + self.between * self.rng.gamma(4, 1 / 4)

    def boil(self, ticks, heat, weather):
        """At each tick: the vented flow, kg/s, the liquid, kg, and the vent's drop, Pa."""
        mass, stored, releasing, vented, deep = self.full, 0.0, 0.0, 0.0, weather[0]
        due, filled, topping, found = self._next_burst(0), -np.inf, 0.0, []
        rises = np.gradient(weather, ticks)
        for now, gap, room, rise in np.column_stack([ticks, heat, weather, rises]).tolist():
            level = (mass / self.full - 0.35) / 0.65
            power = gap + self.neck[0] + (self.neck[1] - self.neck[0]) * level
            if self.withheld and now >= due:
                part = 1.0 if self.rng.random() < 0.8 else self.rng.uniform(0.05, 0.4)
                releasing, stored = releasing + part * stored, (1 - part) * stored
                due = self._next_burst(now)
                self.bursts.append(now)
            released = releasing * -np.expm1(-_TICK / self.quickness)
            stored, releasing = stored + self.withheld * power * _TICK, releasing - released
            power = (1 - self.withheld) * power + released / _TICK

            excess, per_pascal = self.per_watt * vented * (1 + self.square * vented), mass
            per_pascal *= ENTHALPY_SLOPE * (1 - 7e-6 * excess)
            warming = (room + excess - deep) / self.mixing
            deep += warming * _TICK
            power -= per_pascal * (self.surface * rise + (1 - self.surface) * warming)
            lag = self.surface * per_pascal * self.per_watt * (1 + 2 * self.square * vented)
            vented = power + (vented - power) * (np.exp(-_TICK / lag) if lag else 0.0)

            boiled = vented / (LATENT_HEAT - 0.109 * (room + excess))
            flow, mass = boiled / (VAPOUR_FACTOR + 5.4e-8 * excess), mass - boiled * _TICK
            if mass < 0.35 * self.full and now > filled + 240:
                filled, topping = now, (self.full - mass) / 240
                self.refills.append(now)
                flash = self.rng.uniform(2, 8)
            if now < filled + 240:
                mass += topping * _TICK
            if now < filled + HOUR:
                flow *= 1 + flash * np.exp(-max(now - filled - 240, 0) / 90)
            found.append((flow, mass, excess))
        return np.array(found).T
