"""Simulated runs on a rig that drifts, with the conduction in the powder really solved.

Nothing here comes from the product. It takes finite volumes where the product takes elements,
Crank-Nicolson steps of 15 to 60 s, and other property laws: two pore sizes, Sutherland's gas, an
Einstein solid, and a solid conductivity with a plateau.
"""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import yaml
from scipy.linalg import solveh_banded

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

HOUR, DAY = 3600.0, 86400.0
FOUR_DAYS, ONE_DAY = (30, 20, 16, 12, 8, 6), (12, 2, 2, 1.5, 1, 1)
# Sizes in m; the cylinders' shape factors are those of tests/checks/shape_factors.csv.
SPHERES = [(0.3, 0.38), (0.4, 0.5), (0.25, 0.32)]
CYLINDERS = {(0.2, 0.4, 0.3, 0.5): 8.22179, (0.1, 0.4, 0.15, 0.45): 7.21014}
CYLINDERS[0.1, 0.15, 0.2, 0.25] = 2.084
FULL_MASS = 9.0
_BOILING_SLOPE = 8.37e-5  # K/Pa, nitrogen at 1 atm


class Powder:
    def __init__(self, rng, odd):
        self.solid, self.knee = rng.uniform(3e-4, 9e-4), rng.uniform(60, 400)
        self.radiation = rng.uniform(1.5e-4, 6e-4)
        self.gas, self.coarse = rng.uniform(1.1, 2.0), rng.uniform(0.4, 0.85)
        self.half = np.exp(rng.uniform(np.log(25), np.log(120))) * np.array([1, rng.uniform(5, 30)])
        self.density, self.einstein = rng.uniform(40, 110), rng.uniform(250, 450)
        self.bump = (rng.choice([-0.25, 0.25]), rng.uniform(0, 3)) if odd else (0, 0)

    def k(self, t, pressure):
        free = 0.0255 * (t / 295) ** 1.5 * (295 + 112) / (t + 112)
        path = (t + 0.4 * t**2 / (t + 112)) / 231
        pores = self.coarse / (1 + self.half[0] * path / pressure)
        pores = pores + (1 - self.coarse) / (1 + self.half[1] * path / pressure)
        solid = self.solid * t / (t + self.knee) * (185 + self.knee) / 185
        size, centre = self.bump  # a k(P) that no pore gives
        odd = 1 + size * np.exp(-((np.log(pressure) - centre) ** 2) / 2)
        return (solid + self.radiation * (t / 185) ** 3 + self.gas * free * pores) * odd

    def capacity(self, t):
        x = self.einstein / t
        return self.density * (650 * x**2 * np.exp(x) / np.expm1(x) ** 2 + 0.7 * t)

    def k_eff(self, pressure, warm, cold=SATURATION):
        nodes, weights = np.polynomial.legendre.leggauss(12)
        return weights @ self.k(cold + (warm - cold) * (nodes + 1) / 2, pressure) / 2


@dataclass
class Network:
    """Cells 0 to n − 1; n is the cold wall and n + 1 the warm one. Conductances are in m."""

    volume: np.ndarray
    first: np.ndarray
    second: np.ndarray
    conductance: np.ndarray

    def step(self, t, walls, k, capacity, seconds, implicit):
        """The cells' temperatures after a time step, with the walls' at its middle."""
        n, (a, b) = len(t), (self.first, self.second)
        g, every = self.conductance * k, np.concatenate([t, walls])
        flow = g * (every[b] - every[a])
        gain = np.bincount(a, flow, n + 2) - np.bincount(b, flow, n + 2)
        inner = b < n
        band = np.zeros(((b - a)[inner].max() + 1, n))
        band[0] = implicit * (np.bincount(a, g, n + 2) + np.bincount(b, g, n + 2))[:n]
        band[0] += self.volume * capacity / seconds
        band[(b - a)[inner], a[inner]] = -implicit * g[inner]
        change = solveh_banded(band, gain[:n], lower=True, check_finite=False)
        cold = b == n
        return change, g[cold] @ (t[a[cold]] + implicit * change[a[cold]] - walls[0])


def _stretched(start, end, cells, ratio):
    widths = ratio ** np.arange(cells)
    return start + (end - start) * np.concatenate([[0], np.cumsum(widths)]) / widths.sum()


def sphere_radii(inner, outer, cells=36):
    """Of the cold wall, of each cell's middle and of the warm wall."""
    edges = _stretched(inner / 2, outer / 2, cells, 1.05)
    return np.concatenate([edges[:1], (edges[1:] + edges[:-1]) / 2, edges[-1:]])


def sphere(inner, outer, cells=36):
    edges, radii = _stretched(inner / 2, outer / 2, cells, 1.05), sphere_radii(inner, outer, cells)
    first = np.concatenate([[0], np.arange(cells)])
    second = np.concatenate([[cells], np.arange(1, cells), [cells + 1]])
    volume = 4 / 3 * np.pi * np.diff(edges**3)
    return Network(volume, first, second, -4 * np.pi / np.diff(1 / radii))


@functools.cache
def cylinder(sizes, across=14, along=8):
    """The upper half in (r, z), doubled, with the cells numbered round the corner."""
    radius, top, wall, lid = np.array(sizes) / 2
    r = np.r_[_stretched(radius, 0, along, 1.6)[:0:-1], _stretched(radius, wall, across, 1.17)]
    z = np.r_[_stretched(top, 0, along, 1.6)[:0:-1], _stretched(top, lid, across, 1.17)]
    count = along + across
    cells = [(i, j) for i in range(count) for j in range(count) if max(i, j) >= along]
    number = {cell: n for n, cell in enumerate(sorted(cells, key=lambda c: (c[1] - c[0], c[0])))}
    n, links, volume = len(cells), [], np.empty(len(cells))
    mid_r, mid_z = (r[1:] + r[:-1]) / 2, (z[1:] + z[:-1]) / 2
    for (i, j), own in number.items():
        ring, height = 2 * np.pi * (r[i + 1] ** 2 - r[i] ** 2), z[j + 1] - z[j]
        volume[own] = ring * height
        for di, dj in ((1, 0), (-1, 0), (0, 1), (0, -1)):
            if min(i + di, j + dj) < 0:
                continue
            other = number.get((i + di, j + dj), n + (di + dj > 0))
            if di:
                far = mid_r[i + di] if other < n else r[i + (di > 0)]
                link = 4 * np.pi * height / abs(np.log(far / mid_r[i]))
            else:
                far = mid_z[j + dj] if other < n else z[j + (dj > 0)]
                link = ring / abs(far - mid_z[j])
            if other > own:
                links.append((own, other, link))
    first, second, conductance = map(np.array, zip(*links, strict=True))
    network = Network(volume, first, second, conductance)
    _, shape_factor = network.step(np.zeros(n), np.array([0.0, 1.0]), 1.0, 0.0, 1.0, 1.0)
    assert abs(shape_factor / CYLINDERS[sizes] - 1) < 0.005
    network.conductance *= CYLINDERS[sizes] / shape_factor
    return network


def conduct(network, powder, time, pressure, warm, cold, kept=None):
    """The heat into the liquid at the middle of each time step, from a warm start.

    The cells' temperatures then are added to any list `kept`.
    """
    t, heat = np.full(len(network.volume), warm[0]), []
    change = np.zeros(len(t))
    for n, seconds in enumerate(np.diff(time)):
        walls = np.array([cold[n], warm[n]])
        for _ in range(3 if n < 30 else 1):
            middle = np.concatenate([np.clip(t + change / 2, cold[n], 330), walls])
            a, b = middle[network.first], middle[network.second]
            gauss = (a + b) / 2 + np.array([[-1], [1]]) * (a - b) / 12**0.5
            k, capacity = powder.k(gauss, pressure[n]).mean(axis=0), powder.capacity(middle[:-2])
            change, flow = network.step(t, walls, k, capacity, seconds, 1.0 if n < 8 else 0.55)
        if kept is not None:
            kept.append(t + change / 2)
        t = t + change
        heat.append(flow)
    return np.array(heat)


@dataclass
class DriftingRun:
    table: pd.DataFrame
    rig: dict
    powder: Powder
    edges: np.ndarray  # of the steps, s from the first row

    def save(self, folder, name="log"):
        self.table.to_csv(folder / f"{name}.csv", index=False, float_format="%.7g")
        (folder / "rig.yaml").write_text(yaml.safe_dump(self.rig, sort_keys=False))
        return folder / f"{name}.csv", folder / "rig.yaml"

    def errors(self, points):
        """Of each point's k_eff, relative to the truth at its own pressure and warm wall."""
        truth = [self.powder.k_eff(*at) for at in zip(points.pressure, points.warm, strict=True)]
        return points.k_eff / truth - 1


def drifting_run(
    seed,
    hours=ONE_DAY,
    *,
    shape=None,
    sweep=False,
    awkward=False,
    barometer=True,
    neck=False,
    meter="flow",
    creep=(0.05, 0.2),
    swing=1.5,
    falling=False,
    odd=False,
    interval=60.0,
):
    """Steps of so many hours; or with `sweep`, the first step and then four decades in the second.

    Even seeds have a sphere. `awkward` starts the log late, and lets the gas lag the gauge.
    """
    rng = np.random.default_rng(seed)
    powder = Powder(rng, odd)
    if (shape or ("cylinder" if seed % 2 else "sphere")) == "sphere":
        sizes = SPHERES[rng.integers(len(SPHERES))]
        network, geometry = sphere(*sizes), {"shape": "sphere"}
        keys = ("inner_diameter", "outer_diameter")
    else:
        sizes = list(CYLINDERS)[rng.integers(len(CYLINDERS))]
        network, geometry = cylinder(sizes), {"shape": "enclosed-cylinder", "method": "fem"}
        keys = ("inner_diameter", "inner_height", "outer_diameter", "outer_height")
    geometry |= {key: f"{size} m" for key, size in zip(keys, sizes, strict=True)}

    edges = HOUR * np.concatenate([[0], np.cumsum(hours)])
    pieces = [
        np.arange(0, edges[-1] + 90, 60.0),
        *(edge + np.arange(0, 1800, 15) for edge in edges),
    ]
    grid = np.unique(np.concatenate([*pieces[:-1], np.geomspace(0.5, 14, 8)]))
    time = (grid[1:] + grid[:-1]) / 2
    gauge = gauge_pressures(rng, time, edges, sweep, creep, falling)
    lag, power = rng.uniform(300, 900) if awkward else 1.0, rng.choice([1e-3, 1.0])
    gas = gauge**power
    for n in range(1, len(gas)):
        gas[n] += (gas[n - 1] - gas[n]) * np.exp((time[n - 1] - time[n]) / lag)

    def wave(size, period):
        return size * np.sin(2 * np.pi * time / period + rng.uniform(0, 2 * np.pi))

    warm = rng.uniform(291, 297) + wave(swing, DAY)
    weather = wave(rng.uniform(40, 100), DAY / 2) + wave(rng.uniform(300, 900), 4.6 * DAY)
    cold = SATURATION + _BOILING_SLOPE * weather
    heat = conduct(network, powder, grid, gas ** (1 / power), warm, cold)

    neck_heat = np.array([0.05, 0.1]) * heat.min() if neck else np.full(2, 0.06 * heat.min())
    mass, refills, flow, left = FULL_MASS, [], np.empty(len(time)), np.empty(len(time))
    latent = LATENT_HEAT - 0.109 * weather
    for n, rise in enumerate(np.gradient(weather, time)):
        parasitic = neck_heat[0] + np.diff(neck_heat)[0] * (mass / FULL_MASS - 0.4) / 0.6
        stored = (mass if neck else FULL_MASS) * ENTHALPY_SLOPE * rise
        flow[n] = (heat[n] + parasitic - stored) / latent[n] / VAPOUR_FACTOR
        boiled = flow[n] * VAPOUR_FACTOR * (grid[n + 1] - grid[n])
        left[n], mass = mass - boiled / 2, mass - boiled
        if mass < 0.4 * FULL_MASS:
            mass = FULL_MASS
            refills.append(grid[n + 1])

    start = rng.uniform(1, 4) * HOUR if awkward else 0.0
    rows = np.arange(start + 30, edges[-1], interval)

    def logged(values, noise=0.0):
        return np.interp(rows, time, values) + noise * rng.standard_normal(len(rows))

    channels = {
        "boil_off": {"role": meter, "column": "Boiloff"},
        "wall": {"role": "warm", "column": "Wall", "unit": "K"},
        "gap": {"role": "vacuum", "column": "Gap", "unit": "Pa"},
        "room": {"role": "barometer", "column": "Baro", "unit": "Pa"},
    }
    if meter == "flow":
        noise = 0.005 * rng.standard_normal(len(rows))
        noise += 0.003 * correlated(rng, len(rows), interval, 240)
        for refill in refills:
            noise += 1.5 * (rows > refill) * np.exp(-np.maximum(rows - refill - 180, 0) / 200)
        reading = logged(flow) * (1 + noise) + logged(wave(0.003 * flow.min(), DAY))
        reading *= 6e7 / GAS_DENSITY["25 degC"]
        channels["boil_off"] |= {"unit": "sccm", "reference": "25 degC"}
    elif meter == "mass":
        reading = np.round(logged(12 + left / VAPOUR_FACTOR, 3e-4), 4)
        channels["boil_off"] |= {"unit": "kg"}
    else:
        reading = logged(left / (LIQUID_DENSITY - 3.8e-4 * weather), 1e-6) / 0.012 * 100
        channels["boil_off"] |= {"unit": "%", "capacity": "12 L"}
    table = pd.DataFrame(
        {
            "Time": START + pd.to_timedelta(rows - rows[0], unit="s"),
            "Boiloff": reading,
            "Wall": logged(warm, 0.04),
            "Gap": [float(f"{value:.3g}") for value in np.exp(logged(np.log(gauge), 0.006))],
            "Baro": logged(101_325 + weather, 2.0),
        }
    )
    rig = {"name": "simulated", "cryogen": "nitrogen", "geometry": geometry, "channels": channels}
    if neck:
        levels = [["40 %", f"{neck_heat[0]:.5f} W"], ["100 %", f"{neck_heat[1]:.5f} W"]]
        rig |= {"full_mass": f"{FULL_MASS} kg", "parasitic_heat": {"by_level": levels}}
    else:
        rig |= {"liquid_mass": f"{FULL_MASS} kg", "parasitic_heat": f"{neck_heat[0]:.5f} W"}
    if not barometer:
        del channels["room"], table["Baro"]
    return DriftingRun(table, rig, powder, edges - rows[0])


def gauge_pressures(rng, time, edges, sweep, creep, falling, highest=110):
    """At the gauge, Pa. A valve takes minutes to a new value, and the shut gap then creeps."""
    lowest = rng.uniform(0.008, 0.03)
    if sweep:
        decades = 4 * np.clip((time - edges[1]) / (edges[-1] - edges[1]), 0, 1)
        return lowest * 10**decades
    targets = np.concatenate([[lowest], np.geomspace(0.25, highest, len(edges) - 2)])
    targets = (targets * rng.uniform(0.75, 1.3, len(targets)))[:: -1 if falling else 1]
    pressure, before, valve = np.empty(len(time)), targets[0], rng.uniform(60, 200)
    for start, end, target in zip(edges, edges[1:], targets, strict=False):
        since = time[time >= start] - start
        held = target * (1 + rng.uniform(*creep) * since / (end - start))
        pressure[time >= start] = held * (before / target) ** np.exp(-since / valve)
        before = np.interp(end, time, pressure)
    return pressure
