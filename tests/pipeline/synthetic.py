"""Simulated logs with known answers, made from closed forms and none of the product's code."""

import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd
import yaml
from scipy.signal import lfilter

# Nitrogen at 101 325 Pa, from the reference equation of state (Span et al. 2000).
SATURATION, LATENT_HEAT, VAPOUR_FACTOR, ENTHALPY_SLOPE = 77.355, 199_176.0, 1.00575, 0.17162
LIQUID_DENSITY, GAS_DENSITY = 806.08, {"0 degC": 1.25039, "25 degC": 1.14524}
SHAPE_FACTOR = 2 * np.pi * 0.4 * 0.6 / 0.2  # spheres of 400 and 600 mm
PARASITIC, LIQUID_MASS = 0.12, 8.0
START = pd.Timestamp("2026-02-03 09:00")

FLOW_UNITS = [
    ({"unit": "sccm", "reference": "0 degC"}, 6e7 / GAS_DENSITY["0 degC"]),
    ({"unit": "slm", "reference": "25 degC"}, 6e4 / GAS_DENSITY["25 degC"]),
    ({"unit": "g/s"}, 1e3),
]
PRESSURE_UNITS = {"torr": 133.3224, "mbar": 100.0, "Pa": 1.0, "micron": 0.1333224}
TEMPERATURE_UNITS = {"K": (1, 0), "degC": (1, -273.15), "degF": (1.8, -459.67)}


def _modes(x, amplitudes, rates):
    return np.exp(-np.outer(x, rates)) @ (np.array(amplitudes) / np.sum(amplitudes))


_N = np.arange(1, 30)
# Each falls from 1 to 0 over x, the time in units of its (slowest) time constant.
SHAPES = {
    "one exponential": lambda x: np.exp(-x),
    "two exponentials": lambda x: _modes(x, [0.55, 0.45], [1, 4.5]),
    "slab": lambda x: _modes(x, 1 / (2 * _N - 1) ** 2, (2 * _N - 1) ** 2),
    "overshoot": lambda x: _modes(x, [-0.5, 1.5], [1, 7]),
    "stretched": lambda x: np.exp(-(x**0.7)),
    "delayed": lambda x: np.where(
        x > 0.02, 2 * np.exp(-np.outer(x, _N**2)) @ (-1.0) ** (_N + 1), 1.0
    ),
    "slow tail": lambda x: _modes(x, [0.95, 0.05], [1, 0.2]),
}
PLAIN_SHAPES = ("one exponential", "two exponentials", "slab")


@dataclass
class TrueStep:
    start: float
    end: float
    pressure: float
    k_eff: float
    time_constant: float
    left: float  # the transient's mean over the last 30 min, relative to k_eff
    settles_after: float  # s until that mean is within 0.5 %


@dataclass
class Run:
    table: pd.DataFrame
    rig: dict
    steps: list

    def save(self, folder, name="log"):
        self.table.to_csv(folder / f"{name}.csv", index=False, float_format="%.7g")
        (folder / "rig.yaml").write_text(yaml.safe_dump(self.rig, sort_keys=False))
        return folder / f"{name}.csv", folder / "rig.yaml"

    def matches(self, points):
        """For each true step, the points that end within it."""
        ends = points["elapsed_end"]
        return [points[(ends > step.start + 300) & (ends <= step.end + 300)] for step in self.steps]


def correlated(rng, count, interval, memory):
    carry = np.exp(-interval / memory)
    kicks = rng.standard_normal(count) * np.sqrt(1 - carry**2)
    return lfilter([1], [1, -carry], kicks, zi=[carry * rng.standard_normal()])[0]


def make_run(
    seed,
    *,
    shapes=(*PLAIN_SHAPES, "overshoot"),
    lengths=(8, 11),
    steps=5,
    meter="flow",
    gauge=True,
    noise=None,
    interval=None,
    faults=True,
    ramp=None,
):
    """A run of pressure steps, each `lengths` time constants long; all else follows the seed."""
    rng = np.random.default_rng(seed)
    interval = interval or float(rng.choice([5, 10, 20, 30, 60, 120]))
    noise = rng.uniform(0.002, 0.012) if noise is None else noise
    ramp = rng.uniform(30, 200) if ramp is None else ramp
    pressures = np.geomspace(rng.uniform(0.01, 0.1) if gauge else 3, 600, steps)
    if rng.random() < 0.3:
        pressures = pressures[::-1]
    conductivities = 1.3e-3 + 0.02 * pressures / (pressures + 120)
    time_constants = rng.uniform(2500, 5500) * (conductivities / 1.3e-3) ** -0.35
    edges = np.concatenate([[0], np.cumsum(time_constants * rng.uniform(*lengths, steps))])
    time = np.arange(0, edges[-1], interval)
    k, log_pressure, truth = np.empty(len(time)), np.empty(len(time)), []
    k_before, pressure_before = conductivities[0] * rng.uniform(1.5, 4), pressures[0] * 20
    for number, (start, end) in enumerate(itertools.pairwise(edges)):
        rows, tau = (time >= start) & (time < end), time_constants[number]
        limit, shape = conductivities[number], SHAPES[rng.choice(shapes)]
        amplitude = k_before / limit - 1
        if number and amplitude < 0 and rng.random() < 0.4:  # the gas cools the powder first
            amplitude = rng.uniform(0.1, 0.4)
        k[rows] = limit * (1 + amplitude * shape((time[rows] - start) / tau))
        approach = np.exp(-(time[rows] - start) / ramp)
        log_pressure[rows] = np.log(pressures[number]) * (1 - approach)
        log_pressure[rows] += np.log(pressure_before) * approach
        k_before, pressure_before = k[rows][-1], pressures[number]
        minutes = np.arange(30, 60 * tau, 60)
        windows = np.convolve(amplitude * shape(minutes / tau), np.ones(30) / 30, "valid")
        left = np.interp(end - start, minutes[29:], windows)
        settles = minutes[29:][np.flatnonzero(np.abs(windows) > 0.005).max(initial=0)]
        truth.append(TrueStep(start, end, pressures[number], limit, tau, left, settles))

    warm = 294 + rng.uniform(0, 1) * np.sin(2 * np.pi * time / 86400 + rng.uniform(0, 6))
    tide, phase = 2 * np.pi / 43200, rng.uniform(0, 6)
    barometer = 101_325 + 110 * np.sin(tide * time + phase)
    stored = LIQUID_MASS * ENTHALPY_SLOPE * 110 * tide * np.cos(tide * time + phase)
    heat = k * SHAPE_FACTOR * (warm - SATURATION) + PARASITIC - stored
    flow = heat / LATENT_HEAT / VAPOUR_FACTOR
    flow *= 1 + noise * 0.6 * correlated(rng, len(time), interval, rng.uniform(20, 240))
    added = np.zeros(len(time))
    for moment in rng.uniform(0, edges[-1], 3 if faults else 0):
        filling, tail = rng.uniform(120, 480), rng.uniform(100, 300)
        after = np.maximum(time - moment - filling, 0)
        flow *= 1 + (time > moment) * rng.uniform(1, 7) * np.exp(-after / tail)
        added += np.clip((time - moment) / filling, 0, 1) * 4

    def jitter(size):
        return size * rng.standard_normal(len(time))

    if meter == "flow":
        channel, per_si = FLOW_UNITS[rng.integers(len(FLOW_UNITS))]
        boil_off = flow * (1 + jitter(noise * 0.8)) * per_si
    else:
        mass = 25 + added - (np.cumsum(flow) - flow / 2) * interval
        channel, boil_off = {"unit": "kg"}, np.round((mass + jitter(0.001)) / 0.001) * 0.001
        if meter == "level":
            litres = (40 + added + (mass - added - 25) * VAPOUR_FACTOR) / LIQUID_DENSITY * 1e3
            channel, boil_off = {"unit": "%", "capacity": "80 L"}, litres / 0.8 + jitter(0.005)
    pressure_unit = str(rng.choice(list(PRESSURE_UNITS)))
    temperature_unit = str(rng.choice(list(TEMPERATURE_UNITS)))
    gain, offset = TEMPERATURE_UNITS[temperature_unit]
    table = pd.DataFrame(
        {
            "Time": START + pd.to_timedelta(time, unit="s"),
            "Boiloff": boil_off,
            "Wall": (warm + jitter(0.05)) * gain + offset,
            "Gap": np.exp(log_pressure + jitter(0.015)) / PRESSURE_UNITS[pressure_unit],
            "Baro": (barometer + jitter(3)) / 100,
        }
    )
    if faults:
        table.loc[rng.integers(len(time), size=3), "Wall"] = 9.9e37
        table.loc[rng.integers(len(time), size=6), "Boiloff"] *= rng.choice([0, 3], 6)
        for moment in rng.uniform(3600, edges[-1], 2):
            lost = (time > moment) & (time < moment + rng.uniform(300, 2400))
            table = table.drop(table.index.intersection(np.flatnonzero(lost)))
    channels = {
        "boil_off": {"role": meter, "column": "Boiloff", **channel},
        "wall": {"role": "warm", "column": "Wall", "unit": temperature_unit},
        "room": {"role": "barometer", "column": "Baro", "unit": "hPa"},
    }
    if gauge:
        channels["gap"] = {"role": "vacuum", "column": "Gap", "unit": pressure_unit}
    rig = {
        "name": "simulated",
        "cryogen": "nitrogen",
        "geometry": {"shape": "sphere", "inner_diameter": "400 mm", "outer_diameter": "600 mm"},
        "parasitic_heat": f"{PARASITIC} W",
        "liquid_mass": f"{LIQUID_MASS} kg",
        "channels": channels,
    }
    return Run(table.reset_index(drop=True), rig, truth)
